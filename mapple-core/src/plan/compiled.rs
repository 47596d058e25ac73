//! Owners from a program, through a table where one fits.
//!
//! The table has a cell for each combination of [`Axis`] classes. A block or cyclic mapping has
//! about as many cells as processors, whatever the launch's volume.

use once_cell::sync::OnceCell;

use super::Owner;
use super::axis::Axis;
use crate::Launch;
use crate::program::{Order, Program};

/// A larger table would miss the cache so often that running the program is faster.
const MOST_CELLS: usize = 1 << 18;
/// Bounds the time to fill the table, in operations.
const MOST_WORK: usize = 1 << 28;
/// Bounds the entries that a program with no table keeps for single points.
const MOST_LOOKED_UP: usize = 1 << 16;

#[derive(Debug)]
pub struct Compiled {
    program: Program,
    /// One for each dimension, or none if some dimension is too long to classify.
    pub axes: Vec<Axis>,
    /// The size of the table, if there can be one.
    pub cells: Option<usize>,
    /// Filled on first use: slicing a small part of a launch does not need it.
    table: OnceCell<Vec<i32>>,
    /// Where there is no table, the program for single points, also made on first use.
    shortened: OnceCell<Program>,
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
        Self { program, axes, cells, table: OnceCell::new(), shortened: OnceCell::new() }
    }

    /// The owner codes by class, last dimension fastest.
    pub fn table(&self) -> Option<&[i32]> {
        let cells = self.cells?;
        Some(self.table.get_or_init(|| {
            let representatives: Vec<_> =
                self.axes.iter().map(|axis| &axis.representatives[..]).collect();
            let mut table = vec![0; cells];
            self.program
                .sweep(&representatives, Order::LastFastest, &mut table, |code| code as i32);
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

    /// `coordinate` gives a point of `launch`, counted from its lower bound.
    pub fn owner(&self, launch: &Launch, coordinate: impl Fn(usize) -> i64) -> Owner {
        let Some(table) = self.table() else {
            let shorten = || self.program.with_lookups(launch.extents(), MOST_LOOKED_UP);
            return Owner(self.shortened.get_or_init(shorten).evaluate(coordinate));
        };
        let axes = self.axes.iter().enumerate();
        let cell = axes.fold(0, |cell, (dimension, axis)| {
            cell * axis.representatives.len() + axis.class(coordinate(dimension))
        });
        Owner(table[cell].into())
    }

    /// The owner of every combination of `coordinates`.
    pub fn fill<T: Copy>(
        &self,
        coordinates: &[&[i64]],
        order: Order,
        out: &mut [T],
        convert: impl Fn(Owner) -> T,
    ) {
        let pays_off =
            self.table.get().is_some() || self.cells.is_some_and(|cells| 2 * cells <= out.len());
        match pays_off.then(|| self.table()).flatten() {
            Some(table) if !out.is_empty() => {
                let (row, starts) = self.cells_by_row(coordinates, order);
                gather(table, &row, &starts, out, |code| convert(Owner(code.into())));
            }
            _ => self.program.sweep(coordinates, order, out, |code| convert(Owner(code))),
        }
    }

    /// Splits a grid into rows: the cells of one row from its start, and the start of each row.
    fn cells_by_row(&self, coordinates: &[&[i64]], order: Order) -> (Vec<u32>, Vec<u32>) {
        /// A row shorter than this is not worth a loop of its own.
        const SHORTEST_ROW: usize = 64;
        let (mut row, mut starts) = (vec![0], vec![0]);
        for dimension in order.dimensions(coordinates.len()) {
            let stride: usize =
                self.axes[dimension + 1..].iter().map(|axis| axis.representatives.len()).product();
            let offsets = coordinates[dimension]
                .iter()
                .map(|&at| (self.axes[dimension].class(at) * stride) as u32);
            let cells =
                if row.len() < SHORTEST_ROW && starts.len() == 1 { &mut row } else { &mut starts };
            *cells = match cells[..] {
                [only] => offsets.map(|offset| only + offset).collect(),
                _ => {
                    offsets.flat_map(|offset| cells.iter().map(move |cell| cell + offset)).collect()
                }
            };
        }
        (row, starts)
    }

    /// With the table, whether or not it is filled yet.
    pub fn bytes(&self) -> usize {
        self.program.bytes()
            + self.cells.map_or(8 * MOST_LOOKED_UP, |cells| 4 * cells)
            + self.axes.iter().map(|axis| size_of::<Axis>() + axis.bytes()).sum::<usize>()
    }
}

fn gather<T: Copy>(
    table: &[i32],
    row: &[u32],
    starts: &[u32],
    out: &mut [T],
    convert: impl Fn(i32) -> T,
) {
    // A row that starts where one of the last few did is a copy of that one.
    const MOST_BEHIND: usize = 16;
    // A cyclic mapping's row repeats itself, so most of it can be copied too.
    let recurrence = (1..row.len()).find(|&at| row[at] == row[0] && row[at - 1] != row[0]);
    let period = recurrence.filter(|&at| row.starts_with(&row[at..])).unwrap_or(row.len());
    for (index, &start) in starts.iter().enumerate() {
        let (earlier, rest) = out.split_at_mut(index * row.len());
        let own = &mut rest[..row.len()];
        match (index.saturating_sub(MOST_BEHIND)..index).rfind(|&twin| starts[twin] == start) {
            Some(twin) => own.copy_from_slice(&earlier[twin * row.len()..][..row.len()]),
            None => {
                let cells = &table[start as usize..];
                own.iter_mut()
                    .zip(&row[..period])
                    .for_each(|(own, &cell)| *own = convert(cells[cell as usize]));
                let mut filled = period;
                while filled < own.len() {
                    own.copy_within(..filled.min(own.len() - filled), filled);
                    filled *= 2;
                }
            }
        }
    }
}
