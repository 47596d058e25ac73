//! The few things in a run that a mapper could change, each with its size and what to try.

use std::collections::BTreeMap;
use std::path::Path;

use mapple_analysis::place::place;
use mapple_analysis::traffic::Program;
use mapple_record::profile::{Load, Profile, Task, Traffic};
use serde::Serialize;

use super::summary::{bytes, percent, share, time};
use crate::profile::{self, names};
use crate::terminal::count;

pub const NO_FINDING: &str = "Nothing stands out in its traffic, load, copies or replay.";
/// Of a run's time or bytes. Less is not worth a reader's attention.
const LEAST_SHARE: f64 = 0.1;

#[derive(Serialize)]
pub struct Finding {
    pub what: String,
    pub remedy: String,
}

/// `profile` lists its idle processors too, and `name` is what a command would be given for it.
pub fn of(profile: &Profile, program: Option<&Program<'_>>, name: &str) -> Vec<Finding> {
    let traffic = program.and_then(|it| needless_traffic(it, name));
    [lost_replay(profile), traffic, idle_processors(profile, name), bouncing(profile)]
        .into_iter()
        .flatten()
        .collect()
}

fn lost_replay(profile: &Profile) -> Option<Finding> {
    let obstacle = profile.replay_obstacles.first()?;
    let mapped =
        profile.tasks.iter().filter(|it| it.traced).map(|it| it.count.saturating_sub(it.replayed));
    Some(Finding {
        what: format!(
            "Replay was lost, and Legion analysed {} of its traces anew: {obstacle}.",
            count(mapped.fold(0, u64::saturating_add), "task")
        ),
        remedy: "Leave the traced tasks out of that rule.".to_owned(),
    })
}

fn needless_traffic(program: &Program<'_>, name: &str) -> Option<Finding> {
    let profile = program.profile;
    let (file, text) = profile.mapper.as_ref().map_or(("", ""), |it| (&it.file, &it.text));
    let before =
        program.cost(&profile::load_mapper(profile, Path::new(file), text).ok()?).ok()?.bytes;
    (before != Default::default()).then_some(())?;
    let after = place(program, &profile.machine, Some("placed"), &mut || {}).ok()??.cost.bytes;
    let levels = [
        ("nodes", before.nodes, after.nodes),
        ("the memories of a node", before.memories, after.memories),
    ];
    let (level, before, after) = levels.into_iter().find(|it| it.1 > 0)?;
    (share(after as f64, before as f64) <= 1.0 - LEAST_SHARE).then(|| Finding {
        what: format!(
            "Another placement would move {} between {level}, in place of {}.",
            bytes(after),
            bytes(before)
        ),
        remedy: format!("Run `mapple place --profile {name} --out placed.mpl`."),
    })
}

fn idle_processors(profile: &Profile, name: &str) -> Option<Finding> {
    let mut kinds = BTreeMap::<_, Vec<&Load>>::new();
    profile.processors.iter().for_each(|it| kinds.entry(it.kind).or_default().push(it));
    let sum = |loads: &[&Load]| loads.iter().map(|it| it.seconds).sum::<f64>();
    let (kind, loads) = kinds.into_iter().max_by(|a, b| sum(&a.1).total_cmp(&sum(&b.1)))?;
    let (most, mean) =
        (loads.iter().map(|it| it.seconds).fold(0.0, f64::max), sum(&loads) / loads.len() as f64);
    let idle = loads.iter().filter(|it| it.count == 0).count();
    if idle == 0 && share(most - mean, profile.seconds) < LEAST_SHARE {
        return None;
    }
    let task = profile
        .tasks
        .iter()
        .find(|task| task.count > 0 && task.launches.iter().any(|it| it.kind == kind))?;
    let points = task.launches.iter().map(|it| it.launch().map_or(0, |it| it.volume())).max()?;
    let selector = names::selector(&task.name).unwrap_or("*".into());
    let remedy = if !task.has_index_launch() {
        format!(
            "The costliest task is a single one: try `LoadBalance {selector}`, or spread it with `SingleTaskMap`."
        )
    } else if points < loads.len() as u64 {
        format!(
            "`{}` is launched over only {}: give the program more pieces.",
            task.name,
            count(points, "point")
        )
    } else {
        format!(
            "Try `LoadBalance {selector}`, or run `mapple place --profile {name} --out placed.mpl`."
        )
    };
    let (all, most, mean) = (count(loads.len(), kind.0.name()), time(most), time(mean));
    let idle = if idle > 0 { format!(", and {idle} ran nothing") } else { String::new() };
    Some(Finding {
        what: format!("The busiest of {all} ran for {most} against a mean of {mean}{idle}."),
        remedy,
    })
}

/// Copies within a node that go both ways, again and again.
fn bouncing(profile: &Profile) -> Option<Finding> {
    let is_repeated = |it: &&Traffic| it.from.node == it.to.node && it.count > 2;
    let goes_back = |it: &&Traffic| {
        profile.copies.iter().any(|back| {
            back.from == it.to
                && back.to == it.from
                && 10 * u128::from(back.bytes) >= it.bytes.into()
        })
    };
    let largest =
        profile.copies.iter().filter(is_repeated).filter(goes_back).max_by_key(|it| it.bytes)?;
    let ends = [&largest.from.memory, &largest.to.memory];
    let is_within = largest.from == largest.to;
    let alike = profile.copies.iter().filter(is_repeated).filter(|it| {
        (it.from == it.to) == is_within
            && ends.contains(&&it.from.memory)
            && ends.contains(&&it.to.memory)
    });
    let (moved, seconds) =
        alike.fold((0_u64, 0.0), |sum, it| (sum.0.saturating_add(it.bytes), sum.1 + it.seconds));
    // Where copies are not timed, a gigabyte counts as a second.
    let cost = share(
        if seconds > 0.0 { seconds } else { moved as f64 / 1e9 } / profile.ranks.len() as f64,
        profile.seconds,
    );
    let task: &Task = profile
        .tasks
        .iter()
        .rev()
        .max_by_key(|it| it.copied_bytes)
        .filter(|_| cost >= LEAST_SHARE)?;
    let region = task.regions.iter().find(|it| ends.contains(&&it.memory))?;
    let data = region.names.last().and_then(|it| names::selector(it)).unwrap_or("*".into());
    let sharers =
        || profile.tasks.iter().flat_map(|it| &it.regions).filter(|it| it.tree == region.tree);
    let (between, remedy) = match &region.layout {
        _ if !is_within => (
            format!("{} and {}", ends[0], ends[1]),
            if ends.iter().any(|it| *it == "FBMEM") {
                format!("Try `Region * {data} * ZCMEM`, or run its tasks on one kind with `Task`.")
            } else {
                format!("Try `Region * {data} * {}`.", region.memory)
            },
        ),
        Some(layout) if sharers().any(|it| it.layout.is_some() && it.layout != region.layout) => (
            format!("layouts in {}", ends[0]),
            format!("Try `Layout * {data} * {layout}`, and check the answer."),
        ),
        _ => (
            format!("instances in {}", ends[0]),
            format!("Try `Layout * {data} * RootBounds`, so that its tasks share one."),
        ),
    };
    let what = format!(
        "{} went back and forth between {between}, in about {} of the run.",
        bytes(moved),
        percent(cost)
    );
    Some(Finding { what, remedy })
}
