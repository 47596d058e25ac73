//! Cuts a launch into the slices of each processor.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::decide::{batches, deal_members};
use crate::{Launch, Plan, Processor, Target};

/// Realm's time to build a sparse index space grows faster than its size.
pub const MOST_BOXES: usize = 1 << 10;
/// A sparse index space costs more than a few slices do.
pub const FEWEST_JOINED: usize = 16;
/// A mapper cannot free an index space, so later shapes stay as boxes.
pub const MOST_BOXES_JOINED: usize = 1 << 17;

/// Boxes of one processor, each as a lower corner and then an upper one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slice {
    pub processor: Processor,
    pub corners: Vec<i64>,
    /// Legion is to ask again on that processor, which may make it wait.
    pub is_batch: bool,
}

/// The error is a point that has no processor.
pub fn cut(plan: &Plan, boxes: &[i64]) -> Result<Vec<Slice>, Vec<i64>> {
    let rank = plan.launch().rank();
    let (mut slices, mut open) = (Vec::<Slice>::new(), FxHashMap::default());
    for corners in boxes.chunks_exact(2 * rank) {
        plan.slices(&corners[..rank], &corners[rank..], |low, high, owner| {
            let number = open.entry(owner).or_insert(slices.len());
            if slices.get(*number).is_none_or(|it| it.corners.len() == MOST_BOXES * 2 * rank) {
                *number = slices.len();
                let Target { kind, node, processors } = plan.target(owner).expect("it is no fault");
                let processor = Processor { kind, node, index: processors[0] };
                slices.push(Slice { processor, corners: Vec::new(), is_batch: false });
            }
            slices[*number].corners.extend(low.iter().chain(high));
        })?;
    }
    Ok(slices)
}

/// Each point of a concurrent launch needs a processor of its own, so it gets another member of its
/// set. Legion reports those that still collide.
pub fn cut_concurrent(plan: &Plan, points: Vec<Vec<i64>>) -> Result<Vec<Slice>, Vec<i64>> {
    let target = |point: &Vec<i64>| plan.target(plan.owner(point)).ok_or_else(|| point.clone());
    let targets = points.iter().map(target).collect::<Result<Vec<_>, _>>()?;
    let slice = |(processor, point): (_, Vec<i64>)| Slice {
        processor,
        corners: point.repeat(2),
        is_batch: false,
    };
    Ok(deal_members(&targets).into_iter().zip(points).map(slice).collect())
}

/// Legion takes slices in order and stops at one that waits, so the processors take turns. Another
/// node than `here` cuts its own.
pub fn in_batches(
    slices: Vec<Slice>,
    launch: &Launch,
    here: i64,
    is_batched: impl Fn(Processor) -> bool,
) -> Vec<Slice> {
    let (mut turns, mut ordered) = (FxHashMap::<Processor, usize>::default(), Vec::new());
    for slice @ Slice { processor, .. } in slices {
        let cut =
            if is_batched(processor) { batches(&slice.corners, launch.rank()) } else { Vec::new() };
        if cut.len() < 2 || processor.node != here {
            ordered.push((0, Slice { is_batch: cut.len() > 1, ..slice }));
            continue;
        }
        let turn = turns.entry(processor).or_default();
        for corners in cut {
            *turn += 1;
            ordered.push((*turn, Slice { processor, corners, is_batch: true }));
        }
    }
    ordered.sort_by_key(|&(turn, _)| turn);
    ordered.into_iter().map(|(_, slice)| slice).collect()
}

/// The sparse index spaces that one mapper has made. They serve any task and any version of the file.
#[derive(Debug, Default)]
pub struct Unions {
    by_rank: FxHashMap<usize, FxHashSet<Vec<i64>>>,
    boxes: usize,
}

impl Unions {
    /// Legion pays for each slice, so many small boxes become one sparse space.
    pub fn joins(&mut self, corners: &[i64], rank: usize) -> bool {
        let boxes = corners.len() / (2 * rank);
        if boxes < FEWEST_JOINED {
            return false;
        }
        let known = self.by_rank.entry(rank).or_default();
        known.contains(corners)
            || (self.boxes + boxes <= MOST_BOXES_JOINED && {
                self.boxes += boxes;
                known.insert(corners.to_vec())
            })
    }
}
