//! Where a launch is sent, and what its rules leave of the base mapper's options.

use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::FxHashSet;

use crate::decide::inventory::Feature;
use crate::decide::workarounds::Workaround;
use crate::decide::{Base, Placing, Schedule, Subject};
use crate::rules::Directive;
use crate::{Kind, Processor};

/// For each kind, how many tasks a `Task` rule has dealt out to it on this rank.
#[derive(Debug, Default)]
pub struct Turns([AtomicUsize; Kind::ALL.len()]);

impl Turns {
    pub fn take(&self, kind: Kind) -> usize {
        self.0[kind as usize].fetch_add(1, Ordering::Relaxed)
    }
}

/// Whether a function chooses its shards and slices. The tasks of a must-epoch launch are placed
/// later, and together.
pub fn is_placed(subject: &Subject, placing: &Placing) -> bool {
    placing.placement.is_some() && !subject.facts.is_must_epoch
}

/// For `task.parent`. A replicated parent is in many places, and its shards must agree on one.
pub fn parent(processor: Processor, is_replicated: bool) -> Processor {
    if is_replicated { Processor { node: 0, index: 0, ..processor } } else { processor }
}

/// The kinds whose schedules hold for the whole launch, which the base mapper starts on `start`.
pub fn launch_kinds(placing: &Placing, start: Kind) -> Vec<Kind> {
    let ruled: Vec<_> = placing.kinds().iter().collect();
    if ruled.is_empty() { vec![start] } else { ruled }
}

/// For a launch that no function places. A `Task` rule keeps the base mapper's node if that has the
/// kind, and takes its processors of the kind in turn. `here` is where the launch is now.
pub fn of_kind(
    subject: &Subject,
    placing: &Placing,
    base_choice: Processor,
    here: Processor,
    turn: impl FnOnce(Kind) -> usize,
) -> Processor {
    match placing.kind {
        Some((kind, _)) if kind != base_choice.kind => {
            if subject.facts.is_top_level && kind == here.kind {
                return here;
            }
            let machine = subject.mapper.machine();
            let wanted = if kind == Kind::Io { here.node } else { base_choice.node };
            let node = machine.nearest_with(kind, wanted);
            let must_stay = subject.features.has(Feature::SameAddressSpace)
                || subject.facts.is_local_function
                || subject.facts.is_top_level;
            if node != wanted && must_stay {
                return base_choice;
            }
            Processor { kind, node, index: (turn(kind) % machine.per_node(kind) as usize) as i64 }
        }
        _ => base_choice,
    }
}

/// For a slice that `DefaultMapper` made on the node `here`. It keeps slices by their domain alone, and
/// rules change which launches it has seen.
pub fn within_address_space(subject: &Subject, slice: Processor, here: i64) -> Processor {
    let must_stay = subject.features.has(Feature::SameAddressSpace)
        && subject.facts.base == Base::Default
        && subject.facts.workarounds.has(Workaround::SliceCacheIgnoresTag);
    if must_stay { Processor { node: here, ..slice } } else { slice }
}

/// Legion needs a shard where a replicated task was sent.
pub fn among_replicas(schedule: &Schedule, processor: Processor) -> Processor {
    match schedule.replica_nodes.as_slice() {
        nodes @ [first, ..] if !nodes.contains(&(processor.node as u32)) => {
            Processor { node: (*first).into(), ..processor }
        }
        _ => processor,
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Replication {
    pub asks_base: bool,
    /// Those of the shards, unless the base mapper names some. Empty if there is only one.
    pub shards: Vec<Processor>,
}

/// For a task that would have run at `home`.
pub fn replication(subject: &Subject, schedule: &Schedule, home: Processor) -> Replication {
    let nodes = &schedule.replica_nodes;
    // `DefaultMapper` also orders the top-level task's shards by MPI rank.
    let is_everywhere = nodes.len() as i64 == subject.mapper.machine().nodes();
    let shards = nodes.iter().map(|&node| Processor { node: node.into(), ..home });
    // The rule asked for this call, and was set aside only afterwards.
    let is_withdrawn = subject.features.has(Feature::MovesAcquiredData)
        && !subject.features.has(Feature::BaseReplicates)
        && subject.selected.of(Directive::ControlReplicate).next().is_some();
    Replication {
        asks_base: (nodes.is_empty() && !is_withdrawn)
            || (subject.facts.is_top_level && is_everywhere),
        shards: shards.filter(|_| nodes.len() > 1).collect(),
    }
}

/// Whether a task must be neither inlined nor stolen.
pub fn keeps_its_processor(subject: &Subject, placing: &Placing, schedule: &Schedule) -> bool {
    is_placed(subject, placing)
        || placing.kind.is_some()
        || schedule.is_counted
        || schedule.replica_nodes.len() > 1
}

/// Inlined, it would get its parent's instances, which a rule may have laid out for the parent alone.
pub fn avoids_inlining(subject: &Subject, has_changed_layouts: bool) -> bool {
    has_changed_layouts && subject.facts.has_regions
}

/// Legion corrupts its memory when a point of a concurrent launch is mapped on another rank than its
/// shard's. A point can be sent there only if some rank has no shard.
pub fn maps_at_origin(subject: &Subject, moves_data: bool, parent_shards: u64) -> bool {
    let facts = &subject.facts;
    moves_data
        && facts.is_concurrent
        && !facts.is_must_epoch
        && parent_shards < subject.mapper.machine().nodes() as u64
        && facts.workarounds.has(Workaround::ConcurrentPointMapsRemotely)
}

/// The schedule that a whole launch's options follow: that of a kind whose tasks are counted, if
/// it has one. The tasks of a must-epoch launch get their kinds later.
pub fn strictest<'a>(
    subject: &Subject,
    placing: &Placing,
    start: Kind,
    schedule_for: impl Fn(Kind) -> &'a Schedule,
) -> &'a Schedule {
    let kinds =
        if subject.facts.is_must_epoch { vec![start] } else { launch_kinds(placing, start) };
    let strictest = kinds.into_iter().map(schedule_for).min_by_key(|it| !it.is_counted);
    strictest.expect("there is a kind")
}

/// Whether the base mapper must be watched for giving each rank one of the launch's `points`.
pub fn may_bind_to_ranks(subject: &Subject, points: u64) -> bool {
    let (facts, nodes) = (&subject.facts, subject.mapper.machine().nodes());
    facts.base == Base::Program
        && facts.operation.is_none()
        && !facts.is_must_epoch
        && nodes > 1
        && points == nodes as u64
}

/// `nodes` has the node of each point of such a launch.
pub fn is_bound_to_ranks(nodes: &[i64]) -> bool {
    nodes.iter().collect::<FxHashSet<_>>().len() == nodes.len()
}
