//! Cuts a launch into the slices of each processor.

use std::collections::HashMap;

use mapple_core::decide::{batches, deal_members};
use mapple_core::{Plan, Processor, Target};

use crate::convert::launch_within;
use crate::guard::{Failure, print};
use crate::shared::{Place, Slice};
use crate::subject::Ruled;

/// Realm's time to build a sparse index space grows faster than its size.
const MOST_BOXES: usize = 1 << 10;

/// `has_sets` is whether a point may get a set of processors.
pub fn cut(
    subject: &Ruled,
    plan: &Plan,
    has_sets: bool,
    boxes: &[i64],
) -> Result<Vec<Slice>, Failure> {
    if plan.may_print() {
        run_prints(subject, plan, boxes)?;
    }
    if subject.key.is_concurrent && has_sets {
        return a_member_each(subject, plan, boxes);
    }
    let mut slices: Vec<Slice> = Vec::new();
    let mut open = HashMap::new();
    subject.visit_slices(plan, boxes, |low, high, owner| {
        let number = open.entry(owner).or_insert(slices.len());
        if slices.get(*number).is_none_or(|slice| slice.corners.len() == MOST_BOXES * 2 * low.len())
        {
            *number = slices.len();
            let Target { kind, node, processors } = plan.target(owner).expect("it is no fault");
            let place = Processor { kind, node, index: processors[0] }.into();
            slices.push(Slice { place, corners: Vec::new(), is_batch: false });
        }
        slices[*number].corners.extend(low.iter().chain(high));
    })?;
    Ok(slices)
}

/// Legion takes slices in order and stops at one that waits, so the processors take turns. Another
/// node cuts its own.
pub fn in_batches(
    slices: Vec<Slice>,
    rank: usize,
    here: u32,
    is_limited: impl Fn(Place) -> bool,
) -> Vec<Slice> {
    let (mut turns, mut ordered) = (HashMap::<Processor, usize>::new(), Vec::new());
    for slice @ Slice { place, .. } in slices {
        let cut = if is_limited(place) { batches(&slice.corners, rank) } else { Vec::new() };
        if cut.len() < 2 || place.node != here {
            ordered.push((0, Slice { is_batch: cut.len() > 1, ..slice }));
            continue;
        }
        let turn = turns.entry(place.into()).or_default();
        for corners in cut {
            *turn += 1;
            ordered.push((*turn, Slice { place, corners, is_batch: true }));
        }
    }
    ordered.sort_by_key(|&(turn, _)| turn);
    ordered.into_iter().map(|(_, slice)| slice).collect()
}

/// Each point of a concurrent launch needs a processor of its own. Legion reports those that still
/// collide.
fn a_member_each(subject: &Ruled, plan: &Plan, boxes: &[i64]) -> Result<Vec<Slice>, Failure> {
    let points = points(plan, boxes)?;
    let targets: Result<Vec<_>, _> =
        points.iter().map(|point| subject.target(plan, point)).collect();
    let slice = |(at, point): (Processor, Vec<i64>)| Slice {
        place: at.into(),
        corners: point.repeat(2),
        is_batch: false,
    };
    Ok(deal_members(&targets?).into_iter().zip(points).map(slice).collect())
}

/// Stops after the first point that faults, whose output is the most useful.
fn run_prints(subject: &Ruled, plan: &Plan, boxes: &[i64]) -> Result<(), Failure> {
    for point in points(plan, boxes)? {
        let evaluation = plan.evaluate(&point);
        evaluation.printed.iter().for_each(|line| print(&format!("{line}\n")));
        if evaluation.result.is_err() {
            return Err(subject.fault(plan, &point));
        }
    }
    Ok(())
}

fn points(plan: &Plan, boxes: &[i64]) -> Result<Vec<Vec<i64>>, Failure> {
    let mut points = Vec::new();
    for corners in boxes.chunks_exact(2 * plan.launch().rank()) {
        points.extend(launch_within(corners)?.points());
    }
    Ok(points)
}
