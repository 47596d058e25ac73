//! Holds every way of asking a plan to the direct meaning. The fuzzer shares this file.

use std::collections::HashMap;

use mapple_core::{Launch, Owner, Plan};

/// Launches up to this volume are compared whole.
const MOST_POINTS: u64 = 4000;
/// Direct evaluation is slow, so it sees a spread of this many points in each box.
const MOST_EVALUATED: usize = 48;

/// `plan` must be fresh: slices are cut before and after lookups have filled its tables.
pub fn assert_agrees(plan: &Plan) {
    let launch = plan.launch();
    let boxes = boxes(launch, if plan.is_compiled() { MOST_POINTS } else { 64 });
    let cold: Vec<_> = boxes.iter().map(|part| paint(plan, part)).collect();
    if boxes[0] == *launch {
        let mut owners = vec![Owner::FAULT; launch.volume() as usize];
        plan.owners(&mut owners);
        let singly: Vec<_> = launch.points().map(|point| plan.owner(&point)).collect();
        assert_eq!(owners, singly, "`owners` against `owner`");
    }
    for (part, cold) in boxes.iter().zip(cold) {
        let points: Vec<_> = part.points().collect();
        let owners: Vec<_> = points.iter().map(|point| plan.owner(point)).collect();
        let mut in_legions_order: Vec<_> = points.iter().zip(&owners).collect();
        in_legions_order.sort_by(|a, b| a.0.iter().rev().cmp(b.0.iter().rev()));
        let mut batch = vec![Owner::FAULT; points.len()];
        plan.owners_within(part.origin(), &part.upper(), &mut batch, |owner| owner);
        assert!(batch.iter().eq(in_legions_order.iter().map(|pair| pair.1)), "`owners_within`");
        // The odd stride moves along every dimension.
        points
            .iter()
            .step_by((points.len() / MOST_EVALUATED) | 1)
            .for_each(|at| assert_at(plan, at));
        let fault = owners.iter().position(|owner| owner.is_fault());
        fault.into_iter().for_each(|first| assert_at(plan, &points[first]));
        let expected = fault.map_or(Ok(owners), |first| Err(points[first].clone()));
        assert_eq!(cold, expected, "slices of {part:?} from a fresh plan");
        assert_eq!(paint(plan, part), expected, "slices of {part:?}");
    }
    let mut outside = launch.upper();
    outside[0] += 1;
    assert!(plan.owner(&outside).is_fault() && plan.fault("t", &outside).is_some());
}

/// For a launch that has few slices, however many points: they tile it, with the right corners.
pub fn assert_tiles(plan: &Plan) {
    let launch = plan.launch();
    let slices = match cut(plan, launch) {
        Ok(slices) => slices,
        Err(point) => return assert!(plan.evaluate(&point).result.is_err(), "{point:?} is sound"),
    };
    // Products of vast extents are compared modulo 2^128.
    let volume = |part: &Launch| {
        part.extents().iter().fold(1_u128, |volume, &extent| volume.wrapping_mul(extent as u128))
    };
    let covered = slices.iter().fold(0_u128, |sum, slice| sum.wrapping_add(volume(&slice.0)));
    assert_eq!(covered, volume(launch));
    for (index, (slice, owner)) in slices.iter().enumerate().step_by(slices.len() / 24 + 1) {
        for corner in [slice.origin(), &slice.upper()] {
            assert_eq!(plan.owner(corner), *owner, "at {corner:?}");
            assert_at(plan, corner);
        }
        let is_apart = |other: &Launch| {
            (0..launch.rank()).any(|at| {
                let end = |part: &Launch| part.origin()[at] + part.extents()[at];
                end(slice) <= other.origin()[at] || end(other) <= slice.origin()[at]
            })
        };
        assert!(slices[..index].iter().all(|other| is_apart(&other.0)), "{slice:?} overlaps");
    }
}

pub fn assert_at(plan: &Plan, point: &[i64]) {
    let (owner, direct) = (plan.owner(point), plan.evaluate(point).result);
    assert_eq!(plan.target(owner), direct.clone().ok(), "at {point:?}, which gives {direct:?}");
    assert_eq!(owner.is_fault(), direct.is_err());
    assert!(direct.map_or(plan.node(owner) < 0, |target| plan.node(owner) == target.node));
}

/// The launch if it is small, then small boxes at both ends and where blocks tend to meet.
fn boxes(launch: &Launch, most_points: u64) -> Vec<Launch> {
    let side = if launch.rank() > 2 { 3 } else { 6 };
    let around = |sixths: i64| {
        let extents: Vec<_> = launch.extents().iter().map(|&extent| extent.min(side)).collect();
        let low = |at: usize| {
            let (extent, low) = (launch.extents()[at], launch.origin()[at]);
            low + (extent / 6 * sixths + extent % 6 - side / 2).clamp(0, extent - extents[at])
        };
        Launch::new(&(0..launch.rank()).map(low).collect::<Vec<_>>(), &extents).unwrap()
    };
    match launch.volume() <= most_points {
        true => vec![launch.clone(), around(3)],
        false => [0, 2, 3, 6].map(around).to_vec(),
    }
}

pub fn cut(plan: &Plan, part: &Launch) -> Result<Vec<(Launch, Owner)>, Vec<i64>> {
    let mut slices = Vec::new();
    let result = plan.slices(part.origin(), &part.upper(), |low, high, owner| {
        let extents: Vec<_> = low.iter().zip(high).map(|(low, high)| high - low + 1).collect();
        assert!(part.contains(low) && part.contains(high) && !extents.contains(&0));
        slices.push((Launch::new(low, &extents).unwrap(), owner));
    });
    assert!(result.is_ok() || slices.is_empty(), "nothing is visited before a fault");
    result.map(|()| slices)
}

/// The owner that the slices of a box give each of its points, which they must cover once.
pub fn paint(plan: &Plan, part: &Launch) -> Result<Vec<Owner>, Vec<i64>> {
    let mut painted = HashMap::new();
    for (slice, owner) in cut(plan, part)? {
        for point in slice.points() {
            assert_eq!(painted.insert(point, owner), None, "{slice:?} overlaps another slice");
        }
    }
    Ok(part.points().map(|point| *painted.get(&point).expect("every point is covered")).collect())
}
