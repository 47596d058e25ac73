//! Answers a sharding functor about one launch. Legion asks point by point, so answers are worked out
//! for a block of points at once, which the functor reads by itself until a point falls outside.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::shards::ShardTable;
use crate::Plan;

/// Blocks stay in the cache.
const MOST_BLOCK_POINTS: u64 = 1 << 15;

/// About how many cells of a block can be filled in the time of one lone answer.
const CELLS_PER_CALL: u64 = 32;

pub struct Sharder {
    plan: Arc<Plan>,
    table: Arc<ShardTable>,
    /// The block's lower corner, and then its upper one.
    corners: Vec<i64>,
    offsets: Vec<Vec<u32>>,
    cells: Vec<u32>,
    /// The point that Legion would ask about next, in a dense launch, and how many to prepare then.
    expected: Vec<i64>,
    next_points: u64,
    /// The work so far, in cells. A table for the whole launch is made once it would cost no more.
    spent: u64,
}

impl Sharder {
    pub fn new(plan: Arc<Plan>, table: Arc<ShardTable>) -> Self {
        let (corners, offsets, cells, expected) = Default::default();
        Self { plan, table, corners, offsets, cells, expected, next_points: 0, spent: 0 }
    }

    pub fn corners(&self) -> &[i64] {
        &self.corners
    }

    /// By coordinate, from the lower corner. A point's add up to its cell. A line has none.
    pub fn offsets(&self, axis: usize) -> &[u32] {
        self.offsets.get(axis).map_or(&[], Vec::as_slice)
    }

    pub fn cells(&self) -> &[u32] {
        &self.cells
    }

    /// The point's shard, and whether there is a new block.
    #[inline]
    pub fn shard(&mut self, point: &[i64]) -> (u32, bool) {
        let shard = self.table.shard_of(&self.plan, self.plan.owner(point));
        (shard, self.plan.launch().contains(point) && self.look_ahead(point))
    }

    fn look_ahead(&mut self, point: &[i64]) -> bool {
        let (plan, launch) = (&*self.plan, self.plan.launch());
        self.spent += CELLS_PER_CALL;
        if plan.table_size().is_some_and(|size| size as u64 <= self.spent) {
            let whole = [launch.origin(), &launch.upper()].concat();
            if point.len() == 1 {
                self.fill(whole);
            } else {
                let tables =
                    plan.tabulate(|it| self.table.shard_of(plan, it)).expect("it has a size");
                (self.corners, (self.offsets, self.cells)) = (whole, tables);
            }
        } else if point == self.expected {
            // Blocks grow while the questions come in order, so a sparse launch wastes little.
            self.fill(self.block_from(point));
            self.next_points = (16 * self.next_points).min(MOST_BLOCK_POINTS);
            self.spent += self.cells.len() as u64;
        } else {
            self.next_points = 16;
            expect_after(point, plan, &mut self.expected);
            return false;
        }
        expect_after(&self.corners[point.len()..], &self.plan, &mut self.expected);
        true
    }

    /// Whole lines while they fit, and then as many as fit from the point on.
    fn block_from(&self, point: &[i64]) -> Vec<i64> {
        let (launch, mut room) = (self.plan.launch(), self.next_points as i64);
        let sides = point.iter().zip(launch.origin()).zip(launch.extents());
        let lasts = sides.map(|((&first, &low), &extent)| {
            let length = (extent - (first - low)).min(room);
            room = if length == extent { room / length } else { 1 };
            first + (length - 1)
        });
        point.iter().copied().chain(lasts).collect()
    }

    fn fill(&mut self, corners: Vec<i64>) {
        let (plan, (low, high)) = (&*self.plan, corners.split_at(corners.len() / 2));
        let mut volume = 1;
        self.offsets.resize(low.len(), Vec::new());
        for ((offsets, first), last) in self.offsets.iter_mut().zip(low).zip(high) {
            let length = (last - first + 1) as u32;
            offsets.clear();
            offsets.extend((0..if low.len() > 1 { length } else { 0 }).map(|step| step * volume));
            volume *= length;
        }
        self.cells.resize(volume as usize, 0);
        // Shard N is usually on node N, and without the table the loop vectorises.
        if self.cells.len() >= self.table.entries() && self.table.is_identity() {
            plan.owners_within(low, high, &mut self.cells, |it| {
                (plan.node(it) as i32).max(0) as u32
            });
        } else {
            plan.owners_within(low, high, &mut self.cells, |it| self.table.shard_of(plan, it));
        }
        self.corners = corners;
    }
}

/// First dimension fastest.
fn expect_after(point: &[i64], plan: &Plan, next: &mut Vec<i64>) {
    let (launch, mut carries) = (plan.launch(), true);
    next.clear();
    for ((&at, &low), &extent) in point.iter().zip(launch.origin()).zip(launch.extents()) {
        let wraps = carries && at - low == extent - 1;
        next.push(if wraps { low } else { at + i64::from(carries) });
        carries = wraps;
    }
}

/// Equal, on every rank, for plans that one sharding functor can serve. Legion keeps each functor for
/// good, and a program may never repeat a tag, so a plan that reads one goes by its answers.
pub fn identity(plan: &Plan, version: u64) -> u64 {
    let (mut hasher, launch) = (DefaultHasher::new(), plan.launch());
    let add = |low: &[i64], high: &[i64], owner| (low, high, plan.target(owner)).hash(&mut hasher);
    if plan.call().inputs.tag == 0 || plan.slices(launch.origin(), &launch.upper(), add).is_err() {
        (version, plan.call()).hash(&mut hasher);
    }
    hasher.finish()
}
