//! A launch cut into cells: boxes in which every point has the same owner.
//!
//! A block mapping has about one cell per processor, so its size does not matter.

use mapple_core::{Owner, Plan};

use crate::failure::{Failure, Outcome};
use crate::input;
use crate::shapes::format_extents;
use crate::terminal::Progress;

/// Each is a few seconds' work.
const MOST_CELLS: u64 = 1 << 25;
const MOST_CELLS_UNCOMPILED: u64 = 1 << 17;

pub struct Cells<'a> {
    plan: &'a Plan,
    task: &'a str,
    /// Where the cells start in each dimension; `None` where every coordinate starts one.
    starts: Vec<Option<&'a [i64]>>,
    counts: Vec<u64>,
}

/// A box of points, from `first` with the extents `widths`.
pub struct Cell {
    pub first: Vec<i64>,
    pub widths: Vec<i64>,
    pub owner: Owner,
}

impl<'a> Cells<'a> {
    /// Refuses a launch with too many cells to visit.
    pub fn of(plan: &'a Plan, task: &'a str) -> Outcome<Self> {
        let extents = plan.launch().extents();
        let starts: Vec<_> =
            (0..extents.len()).map(|dimension| plan.run_starts(dimension)).collect();
        let counts = (starts.iter().zip(extents))
            .map(|(starts, &extent)| starts.map_or(extent as u64, |starts| starts.len() as u64));
        let cells = Self { plan, task, counts: counts.collect(), starts };
        let most = if plan.is_compiled() { MOST_CELLS } else { MOST_CELLS_UNCOMPILED };
        if cells.count() > most {
            return Err(Failure::Call(format!(
                "a {} launch under this mapping is over the limit of {most} pieces to look at one by one; try smaller extents",
                format_extents(extents)
            )));
        }
        Ok(cells)
    }

    fn count(&self) -> u64 {
        self.counts.iter().copied().fold(1, u64::saturating_mul)
    }

    /// Visits every cell, last dimension fastest, and stops at the first fault.
    pub fn visit(
        &self,
        progress: &mut Progress,
        mut visit: impl FnMut(&Cell) -> Outcome,
    ) -> Outcome {
        let rank = self.counts.len();
        let mut index = vec![0; rank];
        let mut cell = Cell { first: vec![0; rank], widths: vec![0; rank], owner: Owner::FAULT };
        let (mut changed, count) = (0, self.count());
        for number in 0..count {
            for (dimension, &index) in index.iter().enumerate().skip(changed) {
                let start = self.start(dimension, index);
                cell.first[dimension] = self.plan.launch().origin()[dimension] + start;
                cell.widths[dimension] = self.start(dimension, index + 1) - start;
            }
            cell.owner = self.plan.owner(&cell.first);
            if cell.owner.is_fault() {
                return Err(input::fault(self.plan, self.task, &cell.first));
            }
            visit(&cell)?;
            changed = (0..rank).rfind(|&at| index[at] + 1 < self.counts[at]).unwrap_or(0);
            index[changed] += 1;
            index[changed + 1..].fill(0);
            progress.within_part(number, count);
        }
        Ok(())
    }

    /// The launch's extent, for the index after the last.
    fn start(&self, dimension: usize, index: u64) -> i64 {
        let end = self.plan.launch().extents()[dimension];
        self.starts[dimension]
            .map_or(index as i64, |starts| starts.get(index as usize).copied().unwrap_or(end))
    }
}
