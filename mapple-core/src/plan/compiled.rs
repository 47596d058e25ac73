//! Owners from a program, through a table where one fits.
//!
//! The table has a cell for each combination of [`Axis`] classes. A block or cyclic mapping has
//! about as many cells as processors, whatever the launch's volume.

use once_cell::sync::OnceCell;

use super::Owner;
use super::axis::Axis;
use crate::Launch;
use crate::program::Program;

const MOST_CELLS: usize = 1 << 22;
/// Bounds the time to fill the table, in operations.
const MOST_WORK: usize = 1 << 28;

#[derive(Debug)]
pub struct Compiled {
    program: Program,
    /// One for each dimension, or none if some dimension is too long to classify.
    pub axes: Vec<Axis>,
    /// The size of the table, if there can be one.
    cells: Option<usize>,
    /// Filled on first use: slicing a small part of a launch does not need it.
    table: OnceCell<Vec<i32>>,
}

impl Compiled {
    pub fn new(program: Program, launch: &Launch) -> Self {
        let classify = |dimension| Axis::classify(&program, dimension, launch.extents());
        let axes: Vec<_> =
            (0..launch.rank()).map(classify).collect::<Option<_>>().unwrap_or_default();
        let cells = axes
            .iter()
            .try_fold(1_usize, |cells, axis| cells.checked_mul(axis.representatives.len()));
        let fits = !axes.is_empty() && program.range().within(i32::MIN.into(), i32::MAX.into());
        let cells = cells
            .filter(|&cells| fits && cells <= MOST_CELLS && cells * program.len() <= MOST_WORK);
        Self { program, axes, cells, table: OnceCell::new() }
    }

    /// The owner codes by class, last dimension fastest.
    pub fn table(&self) -> Option<&[i32]> {
        let cells = self.cells?;
        Some(self.table.get_or_init(|| {
            let representatives: Vec<_> =
                self.axes.iter().map(|axis| &axis.representatives[..]).collect();
            let mut table = vec![0; cells];
            self.program.sweep(&representatives, &mut table, |code| code as i32);
            table
        }))
    }

    /// The answer for a point, if loads from filled tables are enough to give it.
    #[inline]
    pub fn look_up(&self, origin: &[i64], point: &[i64]) -> Option<Owner> {
        let table = self.table.get().filter(|_| point.len() == origin.len())?;
        let mut cell = 0;
        for ((axis, low), at) in self.axes.iter().zip(origin).zip(point) {
            let class = *axis.classes.get(at.wrapping_sub(*low) as usize)?;
            cell = cell * axis.representatives.len() + class as usize;
        }
        table.get(cell).map(|&code| Owner(code.into()))
    }

    /// `coordinate` gives a point of the launch, counted from its lower bound.
    pub fn owner(&self, coordinate: impl Fn(usize) -> i64) -> Owner {
        let Some(table) = self.table() else { return Owner(self.program.evaluate(coordinate)) };
        let axes = self.axes.iter().enumerate();
        let cell = axes.fold(0, |cell, (dimension, axis)| {
            cell * axis.representatives.len() + axis.class(coordinate(dimension))
        });
        Owner(table[cell].into())
    }

    /// The owner of every combination of `coordinates`, last dimension fastest.
    pub fn fill(&self, coordinates: &[&[i64]], out: &mut [Owner]) {
        let pays_off =
            self.table.get().is_some() || self.cells.is_some_and(|cells| 2 * cells <= out.len());
        match pays_off.then(|| self.table()).flatten() {
            Some(table) if !out.is_empty() => {
                let classes = |(axis, line): (&Axis, &&[i64])| {
                    line.iter().map(|&at| axis.class(at) as u32).collect()
                };
                let classes: Vec<Vec<u32>> =
                    self.axes.iter().zip(coordinates).map(classes).collect();
                gather(&self.axes, &classes, table, out);
            }
            _ => self.program.sweep(coordinates, out, Owner),
        }
    }

    /// With the table, whether or not it is filled yet.
    pub fn bytes(&self) -> usize {
        let program = self.program.len() * size_of::<crate::program::Node>() * 2;
        program
            + 4 * self.cells.unwrap_or(0)
            + self.axes.iter().map(|axis| size_of::<Axis>() + axis.bytes()).sum::<usize>()
    }
}

fn gather(axes: &[Axis], classes: &[Vec<u32>], table: &[i32], out: &mut [Owner]) {
    if axes.len() == 1 {
        return out
            .iter_mut()
            .zip(&classes[0])
            .for_each(|(owner, &class)| *owner = Owner(table[class as usize].into()));
    }
    let (cells, length) =
        (table.len() / axes[0].representatives.len(), out.len() / classes[0].len());
    // A layer of a class that was seen before is a copy of that one.
    let mut seen = rustc_hash::FxHashMap::default();
    for (layer, &class) in classes[0].iter().enumerate() {
        match seen.insert(class, layer) {
            Some(earlier) => {
                out.copy_within(earlier * length..(earlier + 1) * length, layer * length)
            }
            None => gather(
                &axes[1..],
                &classes[1..],
                &table[class as usize * cells..][..cells],
                &mut out[layer * length..][..length],
            ),
        }
    }
}
