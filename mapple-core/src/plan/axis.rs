//! Sorts the coordinates of one dimension into classes that a program cannot tell apart.

use rustc_hash::FxHashMap;

use crate::program::{Program, Range};

/// Longer dimensions keep only their runs, found without visiting every coordinate.
const MOST_TABULATED: i64 = 1 << 18;
const MOST_RUNS: usize = 1 << 16;
/// Bound the time and the scratch memory spent on one dimension.
const MOST_WORK: usize = 1 << 26;
const MOST_VALUES: usize = 1 << 23;

#[derive(Debug, Default)]
pub struct Axis {
    /// The first coordinate of each class.
    pub representatives: Vec<i64>,
    /// Where each run of one class starts, in order.
    pub run_starts: Vec<i64>,
    run_classes: Vec<u32>,
    /// The class of every coordinate; empty for a long dimension.
    pub classes: Vec<u32>,
}

impl Axis {
    /// `None` if that would take too much time or memory.
    pub fn classify(program: &Program, dimension: usize, extents: &[i64]) -> Option<Self> {
        let view = program.view_of(dimension);
        let extent = extents[dimension];
        let is_affordable = |length: usize| {
            length * view.len() <= MOST_WORK && length * view.output_count() <= MOST_VALUES
        };
        if extent <= MOST_TABULATED && is_affordable(extent as usize) {
            Some(Self::tabulate(&view, dimension, extents))
        } else if view.widest_lookup() <= MOST_RUNS as u64 {
            Self::find_runs(&view, extent)
        } else {
            None
        }
    }

    fn tabulate(view: &Program, dimension: usize, extents: &[i64]) -> Self {
        let length = extents[dimension] as usize;
        let columns = view.columns(dimension, extents);
        let mut axis = Self { classes: vec![0; length], ..Self::default() };
        // Each output refines the classes so far, which stay numbered in order of first appearance.
        for column in columns.chunks_exact(length.max(1)) {
            let mut refined = FxHashMap::default();
            let mut previous = None;
            for (class, &value) in axis.classes.iter_mut().zip(column) {
                let (key, fresh) = ((*class, value), refined.len() as u32);
                *class = match previous {
                    Some((previous_key, class)) if previous_key == key => class,
                    _ => *refined.entry(key).or_insert(fresh),
                };
                previous = Some((key, *class));
            }
        }
        for coordinate in 0..length {
            axis.extend(coordinate as i64, axis.classes[coordinate]);
        }
        axis
    }

    fn find_runs(view: &Program, extent: i64) -> Option<Self> {
        let mut axis = Self::default();
        let mut classes = FxHashMap::default();
        let (mut start, mut work) = (0, 0);
        while start < extent {
            let outputs = view.outputs_over(Range::only(start))?;
            // Gallops forward while the outputs provably stay the same, then homes in on the end.
            let (mut end, mut step, mut growing) = (start, 1_i64, true);
            while step > 0 {
                work += view.len() * 8;
                let further = end.saturating_add(step);
                let holds =
                    further < extent && view.outputs_over(Range::new(start, further)).is_some();
                end = if holds { further } else { end };
                growing &= holds;
                step = if growing { step.saturating_mul(2) } else { step / 2 };
            }
            let fresh = classes.len() as u32;
            axis.extend(start, *classes.entry(outputs).or_insert(fresh));
            if axis.run_starts.len() > MOST_RUNS || work > MOST_WORK {
                return None;
            }
            start = end + 1;
        }
        Some(axis)
    }

    #[inline]
    fn extend(&mut self, coordinate: i64, class: u32) {
        if self.run_classes.last() != Some(&class) {
            self.run_starts.push(coordinate);
            self.run_classes.push(class);
            if class as usize == self.representatives.len() {
                self.representatives.push(coordinate);
            }
        }
    }

    /// The index of the run that holds a coordinate of the launch.
    pub fn run(&self, coordinate: i64) -> usize {
        self.run_starts.partition_point(|&start| start <= coordinate) - 1
    }

    pub fn class(&self, coordinate: i64) -> usize {
        self.classes
            .get(coordinate as usize)
            .map_or_else(|| self.run_classes[self.run(coordinate)], |&class| class) as usize
    }

    pub fn bytes(&self) -> usize {
        8 * (self.representatives.capacity() + self.run_starts.capacity())
            + 4 * (self.run_classes.capacity() + self.classes.capacity())
    }
}
