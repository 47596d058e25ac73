//! A launch cut into cells: sets of points with one owner, whose neighbours are alike too.
//!
//! Each dimension's runs are grouped by their class and by that of the run before. A block or a
//! cyclic mapping then has about one cell per processor, so its size does not matter.

use mapple_core::{Owner, Plan};
use rustc_hash::FxHashMap;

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
    /// For each dimension; `None` where every coordinate is a group of its own.
    groupings: Vec<Option<Grouping>>,
    counts: Vec<u64>,
}

/// Runs of one dimension.
#[derive(Clone, Copy, Default)]
pub struct Group {
    /// Its lowest coordinate, counted from the launch's lower bound.
    pub first: i64,
    pub runs: i64,
    pub coordinates: i64,
}

struct Grouping {
    /// In the order of their first coordinates.
    groups: Vec<Group>,
    /// Where each run starts, and where its group does.
    runs: Vec<(i64, i64)>,
}

/// The points that lie in a group of each dimension.
pub struct Cell {
    pub first: Vec<i64>,
    pub groups: Vec<Group>,
    pub owner: Owner,
}

impl Grouping {
    fn of(plan: &Plan, dimension: usize) -> Option<Self> {
        let (starts, classes) = (plan.run_starts(dimension)?, plan.run_classes(dimension)?);
        let (mut groups, mut runs) = (Vec::<Group>::new(), Vec::new());
        let mut numbers = FxHashMap::default();
        for (run, &start) in starts.iter().enumerate() {
            let before = run.checked_sub(1).map(|before| classes[before]);
            let number = *numbers.entry((classes[run], before)).or_insert_with(|| {
                groups.push(Group { first: start, ..Group::default() });
                groups.len() - 1
            });
            let end = starts.get(run + 1).unwrap_or(&plan.launch().extents()[dimension]);
            groups[number].runs += 1;
            groups[number].coordinates += end - start;
            runs.push((start, groups[number].first));
        }
        Some(Self { groups, runs })
    }
}

impl<'a> Cells<'a> {
    /// Refuses a launch with too many cells to visit.
    pub fn of(plan: &'a Plan, task: &'a str) -> Outcome<Self> {
        let extents = plan.launch().extents();
        let groupings: Vec<_> = (0..extents.len()).map(|at| Grouping::of(plan, at)).collect();
        let counts = groupings.iter().zip(extents).map(|(grouping, &extent)| {
            grouping.as_ref().map_or(extent as u64, |grouping| grouping.groups.len() as u64)
        });
        let cells = Self { plan, task, counts: counts.collect(), groupings };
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

    /// Visits every cell, last dimension fastest, and stops at the launch's first fault.
    pub fn visit(
        &self,
        progress: &mut Progress,
        mut visit: impl FnMut(&Cell) -> Outcome,
    ) -> Outcome {
        let rank = self.counts.len();
        let mut index = vec![0; rank];
        let groups = vec![Group::default(); rank];
        let mut cell = Cell { first: vec![0; rank], groups, owner: Owner::FAULT };
        let (mut changed, count) = (0, self.count());
        for number in 0..count {
            for (dimension, &index) in index.iter().enumerate().skip(changed) {
                let group = match &self.groupings[dimension] {
                    Some(grouping) => grouping.groups[index as usize],
                    None => Group { first: index as i64, runs: 1, coordinates: 1 },
                };
                cell.first[dimension] = self.plan.launch().origin()[dimension] + group.first;
                cell.groups[dimension] = group;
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

    /// The absolute starts of a dimension's runs, each with the start of its group. Empty where
    /// every coordinate is a group.
    pub fn runs(&self, dimension: usize) -> impl Iterator<Item = (i64, i64)> + '_ {
        let low = self.plan.launch().origin()[dimension];
        let runs = self.groupings[dimension].iter().flat_map(|grouping| &grouping.runs);
        runs.map(move |(start, first)| (low + start, low + first))
    }
}
