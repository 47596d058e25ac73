//! The totals so far as a profile, with estimates for what a replay does not report.

use std::collections::{BTreeMap, HashMap};

use mapple_core::Processor;
use mapple_record::KindName;
use mapple_record::profile::{Load, Profile, Shape, Store, Task, Traffic};

use super::totals::{Sum, Totals, seconds};

/// The node and kind of each, by ID.
pub type Memories = BTreeMap<u64, (u32, &'static str)>;

pub fn snapshot(head: &Profile, totals: &Totals, memories: &Memories) -> Profile {
    let mut tasks = totals.tasks.clone();
    for (name, task) in &mut tasks {
        let shapes = totals.shapes.get(name).into_iter().flatten();
        task.launches =
            shapes.map(|(it, points)| Shape { points: points.clone(), ..it.clone() }).collect();
    }
    let mut processors = Vec::from_iter(extrapolate_runs(totals, &mut tasks).into_values());
    processors.sort_by_key(|load| (load.kind.0.name(), load.node, load.index));
    let mut tasks = Vec::from_iter(tasks.into_values());
    let has_replays = tasks.iter().any(|task| task.traced);
    let copies = traffic(totals, memories, head.counted_dimensions.is_none(), has_replays);
    let sum =
        |all: &BTreeMap<_, Sum>| all.values().fold(0_u64, |sum, it| sum.saturating_add(it.bytes));
    extrapolate_bytes(&mut tasks, sum(&totals.copies).saturating_sub(sum(&totals.timed_copies)));
    Profile {
        seconds: totals.spans.values().map(|span| seconds(span.0, span.1)).fold(0.0, f64::max),
        tasks,
        processors,
        copies,
        abridged: totals.is_abridged,
        ..head.clone()
    }
}

/// A run that was not timed gets the mean of its task's others.
fn extrapolate_runs(
    totals: &Totals,
    tasks: &mut BTreeMap<String, Task>,
) -> HashMap<Processor, Load> {
    let load = |(&at, &Sum { count, seconds, .. }): (&Processor, &Sum)| {
        let (kind, node, index) = (KindName(at.kind), at.node, at.index);
        (at, Load { kind, node, index, count, seconds, extrapolated: 0 })
    };
    let mut loads: HashMap<_, _> = totals.processors.iter().map(load).collect();
    for ((name, processor, provenance), &count) in &totals.untimed {
        let (Some(task), Some(load)) = (tasks.get_mut(name), loads.get_mut(processor)) else {
            continue;
        };
        let timed = &totals.tasks[name];
        let seconds =
            count as f64 * timed.seconds / (timed.count - timed.extrapolated).max(1) as f64;
        task.seconds += seconds;
        (load.seconds, load.extrapolated) = (load.seconds + seconds, load.extrapolated + count);
        let sources =
            task.sources.iter_mut().filter(|it| Some(&it.provenance) == provenance.as_ref());
        sources.for_each(|source| source.seconds += seconds);
    }
    loads
}

/// The bytes that no report told of go to the replayed tasks, as those of their recordings did.
fn extrapolate_bytes(tasks: &mut [Task], unreported: u64) {
    let expected = |task: &Task| {
        task.copied_bytes as f64 * task.replayed as f64 / (task.count - task.replayed).max(1) as f64
    };
    let share = (unreported as f64 / tasks.iter().map(expected).sum::<f64>()).min(1.0);
    for task in tasks.iter_mut().filter(|task| task.copied_bytes > 0) {
        task.extrapolated_bytes = (expected(task) * share) as u64;
        task.copy_seconds *= 1.0 + task.extrapolated_bytes as f64 / task.copied_bytes as f64;
        task.copied_bytes = task.copied_bytes.saturating_add(task.extrapolated_bytes);
    }
}

/// Unless every copy `is_counted`, Legion's reports may know of more.
fn traffic(
    totals: &Totals,
    memories: &Memories,
    is_counted: bool,
    has_replays: bool,
) -> Vec<Traffic> {
    let store = |id: u64| {
        let home @ &(node, memory) = memories.get(&id)?;
        let index = memories.range(..id).filter(|other| other.1 == home).count() as u32;
        Some(Store { node, memory: memory.to_owned(), index })
    };
    let mut counted = totals.copies.clone();
    for (ends, timed) in totals.timed_copies.iter().filter(|_| !is_counted) {
        let known = counted.entry(*ends).or_default();
        *known = if timed.bytes > known.bytes { *timed } else { *known };
    }
    let entry = |(ends, Sum { count, bytes, .. }): ((u64, u64), Sum)| {
        let timed = totals.timed_copies.get(&ends).copied().unwrap_or_default();
        let is_extrapolated = has_replays && (1..bytes).contains(&timed.bytes);
        let scale = if is_extrapolated { bytes as f64 / timed.bytes as f64 } else { 1.0 };
        let (from, to, seconds) = (store(ends.0)?, store(ends.1)?, timed.seconds * scale);
        Some(Traffic { from, to, count, bytes, seconds, is_extrapolated })
    };
    counted.into_iter().filter_map(entry).collect()
}
