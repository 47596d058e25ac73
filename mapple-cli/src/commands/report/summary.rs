//! The content of a report, whatever its form.

use std::collections::BTreeSet;
use std::path::Path;

use mapple_analysis::traffic::Program;
use mapple_core::Report;
use mapple_record::KindName;
use mapple_record::profile::{Load, Profile, Requirement, Source, Store, Task};
use serde::Serialize;

use super::findings::{self, Finding};
use super::notes;
use crate::profile;
use crate::shapes::format_extents;
use crate::terminal::count;

/// Idle processors are listed only on a machine up to this size.
const MOST_PROCESSORS: i64 = 1 << 16;

#[derive(Serialize)]
pub struct Summary {
    #[serde(flatten)]
    pub profile: Profile,
    pub idle_rules: Vec<IdleRule>,
    /// What the figures leave out.
    pub notes: Vec<String>,
    /// The tasks that it launches again and again. Empty if there are none, or that is not known.
    pub loop_tasks: BTreeSet<String>,
    pub findings: Vec<Finding>,
    #[serde(skip)]
    are_copies_timed: bool,
}

#[derive(Serialize)]
pub struct IdleRule {
    pub line: usize,
    pub text: String,
    pub message: String,
    pub hint: String,
}

impl Summary {
    /// `name` is what a command would be given for it.
    pub fn of(mut profile: Profile, name: &str) -> Self {
        let are_copies_timed =
            profile.copies.is_empty() || profile.copies.iter().any(|copy| copy.seconds > 0.0);
        let mut notes = notes::of(&profile, are_copies_timed);
        let idle_rules = idle_rules(&profile).unwrap_or_else(|report| {
            let reason = report.diagnostics.first().map_or("", |first| &first.message);
            notes.push(format!("The mapper's rules could not be checked here: {reason}."));
            Vec::new()
        });
        add_idle_processors(&mut profile);
        let program = Program::of(&profile).ok();
        let loop_tasks = program.iter().flat_map(Program::looped_tasks).map(String::from).collect();
        let findings = findings::of(&profile, program.as_ref(), name);
        profile.flow = None;
        Self { profile, idle_rules, notes, loop_tasks, findings, are_copies_timed }
    }

    /// The timed tasks, those of the loop apart from the others, with the words for a heading.
    pub fn phases(&self) -> Vec<(&'static str, Vec<&Task>)> {
        let (looped, other): (Vec<_>, Vec<_>) =
            self.timed_tasks().partition(|it| self.loop_tasks.contains(&it.name));
        if looped.is_empty() || other.is_empty() {
            return vec![("", [looped, other].concat())];
        }
        vec![(" in the loop", looped), (" in set-up or at the end", other)]
    }

    pub fn headline(&self) -> String {
        let Profile { machine, mapper, tasks, seconds, copies, indirect_bytes, .. } = &self.profile;
        let ran = tasks.iter().map(|task| u128::from(task.count)).sum::<u128>();
        let sum = |between_nodes: bool| {
            let chosen =
                copies.iter().filter(|copy| !between_nodes || copy.from.node != copy.to.node);
            let unplaced = if between_nodes { 0 } else { *indirect_bytes };
            bytes(chosen.map(|copy| copy.bytes).fold(unplaced, u64::saturating_add))
        };
        let file = mapper.as_ref().map_or("no mapper file", |mapper| &mapper.file);
        let crossed = if machine.nodes() > 1 {
            let bound = if *indirect_bytes > 0 { "at least " } else { "" };
            format!(", {bound}{} of it between nodes", sum(true))
        } else {
            "".into()
        };
        let (ran, took, copied) = (count(ran, "task"), time(*seconds), sum(false));
        format!("{ran} in {took} on {machine} under {file}; {copied} copied{crossed}.")
    }

    /// All but the top-level task, which is not timed.
    pub fn timed_tasks(&self) -> impl Iterator<Item = &Task> {
        self.profile.tasks.iter().filter(|task| task.count > 0)
    }

    /// Each task's time by the line that launched it, the longest first.
    pub fn sources(&self) -> Vec<(&Task, &Source)> {
        let tasks = self.profile.tasks.iter();
        let mut all =
            Vec::from_iter(tasks.flat_map(|task| task.sources.iter().map(move |it| (task, it))));
        all.sort_by(|a, b| b.1.seconds.total_cmp(&a.1.seconds));
        all
    }

    pub fn task_seconds(&self) -> f64 {
        self.timed_tasks().map(|task| task.seconds).sum()
    }

    /// A copy's time or a task's bytes, or a dash where a zero would only mean "not measured".
    pub fn of_copies(&self, figure: String) -> String {
        if self.are_copies_timed { figure } else { "-".to_owned() }
    }
}

fn idle_rules(profile: &Profile) -> Result<Vec<IdleRule>, Report> {
    let Some(used) = &profile.mapper else { return Ok(Vec::new()) };
    let mapper = profile::load_mapper(profile, Path::new(&used.file), &used.text)?;
    let Report { file, diagnostics } = profile::check(&mapper, profile);
    let idle = diagnostics.into_iter().map(|found| IdleRule {
        line: file.line(found.span),
        text: file.text()[file.line_around(found.span).range()].trim().to_owned(),
        message: found.message,
        hint: found.hint,
    });
    Ok(idle.collect())
}

fn add_idle_processors(profile: &mut Profile) {
    let Profile { machine, processors, ranks, .. } = profile;
    let busy: BTreeSet<_> =
        processors.iter().map(|load| (load.kind, load.node, load.index)).collect();
    for kind in machine.kinds().iter().map(KindName) {
        let per_node = machine.per_node(kind.0);
        let nodes = ranks.iter().map(|&rank| i64::from(rank));
        let all = nodes.flat_map(|node| (0..per_node).map(move |index| (node, index)));
        for (node, index) in all.take(MOST_PROCESSORS as usize) {
            if !busy.contains(&(kind, node, index)) {
                processors.push(Load {
                    kind,
                    node,
                    index,
                    count: 0,
                    seconds: 0.0,
                    extrapolated: 0,
                });
            }
        }
    }
    processors.sort_by_key(|load| (load.kind, load.node, load.index));
}

pub fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { (part / whole).clamp(0.0, 1.0) } else { 0.0 }
}

/// A figure, with a mark if it is partly extrapolated.
pub fn marked(figure: String, is_extrapolated: bool) -> String {
    if is_extrapolated { format!("~{figure}") } else { figure }
}

pub fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

pub fn time(seconds: f64) -> String {
    match seconds {
        0.0 => "0 s".to_owned(),
        ..0.001 => format!("{:.0} µs", seconds * 1e6),
        ..1.0 => format!("{:.1} ms", seconds * 1e3),
        _ => format!("{seconds:.2} s"),
    }
}

pub fn bytes(bytes: u64) -> String {
    indicatif::DecimalBytes(bytes).to_string()
}

pub fn processor(Load { kind, node, index, .. }: &Load) -> String {
    format!("{} {node}:{index}", kind.0)
}

pub fn store(Store { node, memory, index }: &Store) -> String {
    format!("{memory} {node}:{index}")
}

pub fn variants(task: &Task) -> String {
    task.variant_set().to_string()
}

/// As in `8x8 on GPU, single on CPU`.
pub fn launches(task: &Task) -> String {
    let shapes = task.launches.iter().map(|shape| {
        let extents =
            if shape.is_index() { format_extents(&shape.extents) } else { "single".into() };
        format!("{extents} on {}", shape.kind.0)
    });
    abridge(shapes.collect())
}

/// One for each requirement, as in `0: writes tiles < grid, in FBMEM`.
pub fn regions(task: &Task) -> Vec<String> {
    let describe = |region: &Requirement| {
        let privilege = format!("{:?}", region.privilege).to_lowercase();
        let names = if region.names.is_empty() {
            "an unnamed region".into()
        } else {
            region.names.join(" < ")
        };
        format!("{privilege} {names} in {}", region.memory)
    };
    let by_index = task.regions.chunk_by(|a, b| a.index == b.index);
    by_index
        .map(|same| format!("{}: {}", same[0].index, abridge(same.iter().map(describe).collect())))
        .collect()
}

fn abridge(items: BTreeSet<String>) -> String {
    const MOST: usize = 3;
    let more = items.len().saturating_sub(MOST);
    let shown = items.into_iter().take(MOST).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}
