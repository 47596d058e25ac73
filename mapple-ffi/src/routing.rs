//! The processors that a launch, its slices and its shards go to.

use std::sync::atomic::Ordering;

use mapple_core::decide::Base;
use mapple_core::decide::internal::admission::is_batch;
use mapple_core::decide::internal::{destinations, slices};
use mapple_core::{self as core, Processor};

use crate::convert::launch_within;
use crate::guard::{Failure, guarded, locked, or_stop, print};
use crate::launch::Launch;
use crate::shared::{Batch, Replication, Slice};

pub fn destination(launch: &Launch, base_choice: u64, here: u64) -> u64 {
    or_stop(|| {
        let from = launch.name(base_choice);
        let to = send_to(launch, from, launch.name(here))?;
        Ok(if to == from { base_choice } else { launch.id(to) })
    })
}

/// The program's mapper may not keep to the kind that it was sent.
pub fn slice_destination(launch: &Launch, base_choice: u64) -> u64 {
    or_stop(|| {
        let (decider, from) = (&launch.subject.decider, launch.name(base_choice));
        if decider.facts().base != Base::Program {
            let to = destinations::within_address_space(
                decider,
                from,
                launch.context().topology.rank.into(),
            );
            return Ok(if to == from { base_choice } else { launch.id(to) });
        }
        let to = Processor { index: from.index, ..send_to(launch, from, from)? };
        Ok(if to.kind == from.kind { base_choice } else { launch.id(to) })
    })
}

pub fn operation_processor(launch: &Launch, point: &[i64], parent: u64) -> u64 {
    or_stop(|| {
        let Some(core::Target { kind, node, processors }) = launch.target(point)? else {
            return Ok(parent);
        };
        Ok(launch.id(Processor { kind, node, index: processors[0] }))
    })
}

pub fn replication(launch: &Launch, sent_to: u64) -> Replication {
    guarded(|| {
        let (decider, schedule) = (&launch.subject.decider, launch.schedule_on(sent_to));
        let ruled = destinations::replication(decider, schedule, launch.name(sent_to));
        Replication {
            asks_base: ruled.asks_base,
            shards: ruled.shards.into_iter().map(|it| launch.id(it)).collect(),
        }
    })
}

pub fn slices(launch: &Launch, boxes: &[i64], may_wait: bool, may_join: bool) -> Vec<Slice> {
    or_stop(|| {
        let (plan, mut cut) = (launch.plan(), cut(launch, boxes)?);
        // A batch is sliced twice, which would print twice.
        if may_wait && !plan.may_print() {
            let is_batched = |at: Processor| launch.schedule_for(at.kind).is_batched;
            cut = slices::in_batches(
                cut,
                plan.launch(),
                launch.context().topology.rank.into(),
                is_batched,
            );
        }
        let mut unions = locked(&launch.mapper.unions);
        let slice = |slices::Slice { processor, corners, is_batch }| {
            let is_one_space = may_join && unions.joins(&corners, plan.launch().rank());
            Slice { processor: launch.id(processor), corners, is_batch, is_one_space }
        };
        Ok(cut.into_iter().map(slice).collect())
    })
}

pub fn admit_batch(launch: &Launch, batch: &mut Batch) -> bool {
    guarded(|| {
        let schedule = || launch.schedule_on(batch.sent_to);
        if !is_batch(batch.launch_points, batch.points) || !schedule().is_batched {
            return true;
        }
        launch.context().has_batches.store(true, Ordering::Relaxed);
        let (mut lengths, mut since) =
            (locked(&launch.mapper.queue_lengths), batch.since.checked_sub(1));
        let length = lengths.entry(batch.here).or_default();
        let is_admitted = locked(&launch.context().pacer).admit(length, batch.points, &mut since);
        batch.since = since.map_or(0, |tick| tick + 1);
        is_admitted
    })
}

fn send_to(launch: &Launch, base_choice: Processor, here: Processor) -> Result<Processor, Failure> {
    let (decider, placing) = (&launch.subject.decider, launch.placing());
    let chosen = match launch.is_placed() {
        _ if decider.acting_rules().all().next().is_none() => return Ok(base_choice),
        // An index launch is sliced here, whatever kind its points get.
        true if launch.subject.key.is_index => return Ok(here),
        true => cut(launch, &[0, 0])?[0].processor,
        false => destinations::of_kind(decider, placing, base_choice, here, |kind| {
            launch.context().turns.take(kind)
        }),
    };
    Ok(destinations::among_replicas(launch.schedule_for(chosen.kind), chosen))
}

/// Also runs the function's `print` calls, up to the first point that faults.
fn cut(launch: &Launch, boxes: &[i64]) -> Result<Vec<slices::Slice>, Failure> {
    let (plan, mut points) = (launch.plan(), Vec::new());
    let is_dealt = launch.subject.key.is_concurrent && launch.placing().has_sets;
    for corners in
        boxes.chunks_exact(2 * plan.launch().rank()).filter(|_| is_dealt || plan.may_print())
    {
        points.extend(launch_within(corners)?.points());
    }
    for point in points.iter().filter(|_| plan.may_print()) {
        let evaluation = plan.evaluate(point);
        evaluation.printed.iter().for_each(|line| print(&format!("{line}\n")));
        evaluation.result.map_err(|_| launch.subject.fault(plan, point))?;
    }
    let cut =
        if is_dealt { slices::cut_concurrent(plan, points) } else { slices::cut(plan, boxes) };
    cut.map_err(|point| launch.subject.fault(plan, &point))
}
