//! `mapple init`: a starter file with a program's own names.

mod like;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use mapple_core::decide::inventory::{Feature, Features};
use mapple_core::rules::Keyword;
use mapple_core::{Kind, Memory};
use mapple_record::profile::{Privilege, Profile, Requirement, Shape, Source, Task};

use super::report::summary::{self, percent, share, time};
use crate::destination::{Destination, cannot_write};
use crate::failure::Outcome;
use crate::input;
use crate::profile::{self, names};
use crate::terminal::{self, count, printable};
use crate::tune::launcher::{self, Launcher};
use crate::tune::score::Judge;

const EXAMPLES: &str = "\
Examples:
  mapple init -- ./app -ll:cpu 4
  mapple init --out app.mpl -- mpirun -n 2 ./app
  mapple init --profile run.json
  mapple init --like own.jsonl --out app.mpl";

const PREFACE: &str = "\
## Every rule is commented out, so this file changes nothing. To try one, remove its `# ` and run
## with -mapple:file. Other mapping functions are cyclic, block_cyclic and hierarchical_block.
## Another `Layout` gives a wrong answer if a kernel assumes its strides without declaring them.
";

const FEWEST_TASKS: usize = 5;
const MOST_SOURCES: usize = 3;

/// Run a program once, and write a starter mapper with its real task and region names
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The mapper to write
    #[arg(short, long, value_name = "FILE", default_value = "mapper.mpl")]
    out: PathBuf,
    /// Replace that file if it exists
    #[arg(long)]
    force: bool,
    /// Give every task, and not only those that hold 95% of the time
    #[arg(long)]
    all: bool,
    /// Use what -mapple:profile wrote, instead of running a command
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "command")]
    profile: Vec<PathBuf>,
    /// Write the rules that repeat the decisions in this log, to take the place of a C++ mapper
    #[arg(long, value_name = "LOG", conflicts_with_all = ["command", "profile", "all"])]
    like: Option<PathBuf>,
    /// The program with its arguments, and any launcher before it
    #[arg(last = true, required_unless_present_any = ["profile", "like"])]
    command: Vec<OsString>,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Outcome {
    let destination = Destination::new(&arguments.out, arguments.force)?;
    if let Some(log) = &arguments.like {
        return like::run(log, &destination, out);
    }
    let profile = match &arguments.command[..] {
        [] => profile::load(&arguments.profile)?,
        command => observe(command, &destination)?,
    };
    let every: Vec<_> = profile.tasks.iter().filter(|task| !task.top_level).collect();
    let (tasks, rest) = every.split_at(if arguments.all { every.len() } else { costliest(&every) });
    let mut text = format!(
        "## For a program that ran on {}; its costliest task is first.\n{PREFACE}",
        profile.machine
    );
    for task in tasks {
        text += "\n";
        text.extend(
            describe(&profile, task).iter().map(|line| format!("## {}\n", printable(line))),
        );
        text.extend(rules(&profile, task).iter().map(|rule| format!("# {rule}\n")));
    }
    if !rest.is_empty() {
        let share = percent(share(cost(rest), cost(&every)));
        let rest = count(rest.len(), "other task");
        text += &format!("\n## `mapple init --all` also gives {rest}, with {share} of the time.\n");
    }
    destination.write(&text)?;
    let (name, tasks) = (input::name(&destination.path), count(tasks.len(), "task"));
    Ok(writeln!(out, "Wrote {name}, with rules to uncomment for {tasks}.")?)
}

fn cost(tasks: &[&Task]) -> f64 {
    tasks.iter().map(|task| task.cost()).sum()
}

/// How many of `tasks`, which are in order of cost, hold 95% of the time. A few fit on a screen anyway.
fn costliest(tasks: &[&Task]) -> usize {
    let is_enough = |&taken: &usize| cost(&tasks[..taken]) >= 0.95 * cost(tasks);
    (FEWEST_TASKS..tasks.len()).find(is_enough).unwrap_or(tasks.len())
}

fn observe(command: &[OsString], destination: &Destination) -> Outcome<Profile> {
    let launcher = Launcher::new(command, Judge::default())?;
    let folder = destination.beside(&format!(".{}.profiling", std::process::id()));
    fs::create_dir(&folder).map_err(|error| cannot_write(&folder, &error))?;
    terminal::tell(&format!("running {} once, to learn its names", command[0].display()));
    let result = launcher.profile(None, &folder, f64::INFINITY, &|| {});
    launcher::clear(&folder);
    launcher.pass_on_interruption();
    Ok(result?.2)
}

fn describe(profile: &Profile, task: &Task) -> Vec<String> {
    let share = percent(share(task.seconds, profile.tasks.iter().map(|task| task.seconds).sum()));
    let mut lines = vec![
        format!(
            "{}: {} in {}, {share} of the time",
            task.name,
            count(task.count, "task"),
            time(task.seconds)
        ),
        format!("  variants: {}; launches: {}", summary::variants(task), summary::launches(task)),
    ];
    lines.extend(summary::regions(task).iter().map(|region| format!("  region {region}")));
    let line = |source: &Source| {
        let place = source.provenance.rsplit('/').next().unwrap_or_default();
        format!("{place} ({})", time(source.seconds))
    };
    if !task.sources.is_empty() {
        let sources = Vec::from_iter(task.sources.iter().take(MOST_SOURCES).map(line));
        lines.push(format!("  launched from {}", sources.join(", ")));
    }
    let risks =
        BTreeSet::from_iter(reliances(profile, task).iter().map(|it| (it.predicate(), it.risk())));
    lines.extend(risks.iter().map(|(predicate, risk)| format!("  It {predicate}: {risk}.")));
    if names::selector(&task.name).is_none() {
        lines.push("  A rule cannot hold this name; select it with a glob.".to_owned());
    }
    lines
}

/// Its features for which a rule that names it can change the answer.
fn reliances(profile: &Profile, task: &Task) -> Features {
    let mut features = Features::default();
    for shape in &task.launches {
        let facts = profile::launch_facts(profile, task, shape);
        let is_own = profile.own_mapper && (facts.is_concurrent || facts.is_must_epoch);
        features |= facts.features | Features::of(Feature::OwnConcurrent, is_own);
    }
    let has_own_layout = task.regions.iter().any(|it| profile::has_own_layout(profile, it));
    features |= Features::of(Feature::OwnLayout, has_own_layout);
    // Its rules select regions one by one, and never an output.
    features.iter().filter(|it| !it.risk().is_empty() && *it != Feature::Output).collect()
}

/// Each works alone, and all work together.
fn rules(profile: &Profile, task: &Task) -> Vec<String> {
    let reliances = reliances(profile, task);
    let is_safe = |rule: &String| {
        let statement = rule.split(' ').next().and_then(Keyword::parse);
        statement.is_none_or(|it| reliances.needing_name(it).is_none())
    };
    rules_to_try(profile, task).into_iter().filter(is_safe).collect()
}

fn rules_to_try(profile: &Profile, task: &Task) -> Vec<String> {
    let Some(name) = names::selector(&task.name) else { return Vec::new() };
    let mut rules = Vec::new();
    let mut kinds: Vec<_> =
        profile.machine.kinds().iter().filter(|&kind| task.variant_set().contains(kind)).collect();
    kinds.sort_by_key(|&kind| !task.launches.iter().any(|shape| shape.kind.0 == kind));
    if kinds.len() > 1 {
        rules.push(format!(
            "Task {name} {}",
            Vec::from_iter(kinds.iter().map(|kind| kind.name())).join(" ")
        ));
    }
    if task.has_index_launch() {
        rules.extend([format!("IndexTaskMap {name} block"), format!("LoadBalance {name}")]);
    }
    // With one source line, its name says as much.
    let provenances = task.sources.iter().map(|source| source.provenance.as_str());
    let sites = provenances.clone().take(MOST_SOURCES).filter(|_| task.sources.len() > 1);
    for provenance in sites {
        let is_index =
            |shape: &Shape| shape.is_index() && shape.provenance.as_deref() == Some(provenance);
        rules.extend(names::site(provenance, provenances.clone()).map(|site| {
            match task.launches.iter().any(is_index) {
                true => format!("IndexTaskMap {name}{site} block"),
                false => format!("Priority {name}{site} 1"),
            }
        }));
    }
    // A rule that names an inner task would give it instances that it does not need.
    let held = || task.regions.iter().filter(|region| !region.is_virtual());
    let selector = |region: &Requirement| {
        let outermost = region.names.last().and_then(|name| names::selector(name));
        outermost.unwrap_or_else(|| region.index.to_string())
    };
    for region in BTreeSet::from_iter(held().map(selector)) {
        if let Some(&kind) = kinds.first() {
            let mut memories: Vec<_> = profile.memories_of(kind).collect();
            memories.sort_by_key(|&memory| {
                memory != if kind == Kind::Gpu { Memory::Framebuffer } else { Memory::System }
            });
            let memories = Vec::from_iter(memories.iter().map(|memory| memory.name())).join(" ");
            rules.extend(
                (!memories.is_empty()).then(|| format!("Region {name} {region} {kind} {memories}")),
            );
        }
        rules.push(format!("Layout {name} {region} * SOA F_order"));
    }
    let read = held().filter(|region| region.privilege == Privilege::Reads && region.exclusive);
    let read = BTreeSet::from_iter(read.map(|region| region.index));
    let read = Vec::from_iter(read.iter().map(u32::to_string)).join(", ");
    rules.extend((!read.is_empty()).then(|| format!("GarbageCollect {name} {read}")));
    rules.extend((task.count > 1).then(|| format!("Backpressure {name} 2")));
    rules.push(format!("Priority {name} 1"));
    rules
}
