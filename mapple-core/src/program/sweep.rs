//! Runs a program over a whole grid of points, a row at a time.

use super::lanes::{Lane, Operand};
use super::{Instruction, Program};

/// Rows this long keep a typical program's values in the first-level cache.
const MOST_LANES: usize = 1024;
/// Shorter rows would spend their time between operations.
const FEWEST_LANES: usize = 16;
/// Beyond this length, writing in order counts for more than a longer row.
const AMPLE_LANES: usize = 64;
/// Bounds the scratch memory of a very long program.
const MOST_VALUES: usize = 1 << 18;

/// Which dimension of a grid varies fastest in memory.
#[derive(Clone, Copy, Debug)]
pub enum Order {
    FirstFastest,
    LastFastest,
}

impl Order {
    /// From the fastest to the slowest.
    pub fn dimensions(self, rank: usize) -> impl DoubleEndedIterator<Item = usize> {
        (0..rank).map(move |step| match self {
            Self::FirstFastest => step,
            Self::LastFastest => rank - 1 - step,
        })
    }
}

impl Program {
    /// Evaluates every combination of the given coordinates. `out` gets the whole grid for the
    /// first output, then for the next.
    pub fn sweep<T>(
        &self,
        coordinates: &[&[i64]],
        order: Order,
        out: &mut [T],
        convert: impl Fn(i64) -> T,
    ) {
        if out.is_empty() {
            return;
        }
        let fits = |most: i64| self.nodes.iter().all(|node| node.range.within(-most - 1, most));
        if fits(i16::MAX.into()) {
            Sweep::<i16>::new(self, coordinates, order).run(out, convert);
        } else if fits(i32::MAX.into()) {
            Sweep::<i32>::new(self, coordinates, order).run(out, convert);
        } else {
            Sweep::<i64>::new(self, coordinates, order).run(out, convert);
        }
    }
}

struct Sweep<'a, L> {
    program: &'a Program,
    coordinates: &'a [&'a [i64]],
    order: Order,
    /// The dimension along which rows run.
    along: usize,
    lanes: usize,
    /// One row for each node.
    rows: Vec<L>,
    /// The value of each node that is the same along a row.
    scalars: Vec<i64>,
    /// Whether a node's row is read even if it is the same throughout.
    needs_row: Vec<bool>,
}

impl<'a, L: Lane> Sweep<'a, L> {
    fn new(program: &'a Program, coordinates: &'a [&'a [i64]], order: Order) -> Self {
        // The fastest of the longest, which is written most nearly in order.
        let along = order
            .dimensions(coordinates.len())
            .rev()
            .max_by_key(|&dimension| coordinates[dimension].len().min(AMPLE_LANES));
        let along = along.unwrap_or(0);
        let lanes = (MOST_VALUES / program.len())
            .clamp(FEWEST_LANES, MOST_LANES)
            .min(coordinates[along].len());
        let mut needs_row = vec![false; program.len()];
        let varying = program.nodes.iter().filter(|node| node.varies_along(along));
        let read = varying
            .filter(|node| matches!(node.instruction, Instruction::Select(..)))
            .flat_map(|node| node.instruction.operands())
            .chain(program.outputs.iter().copied());
        read.for_each(|index| needs_row[index] = true);
        let (rows, scalars) = (vec![L::default(); lanes * program.len()], vec![0; program.len()]);
        Self { program, coordinates, order, along, lanes, rows, scalars, needs_row }
    }

    fn run<T>(mut self, out: &mut [T], convert: impl Fn(i64) -> T) {
        let (line, cells) = (self.coordinates[self.along], out.len() / self.program.outputs.len());
        let faster = self
            .order
            .dimensions(self.coordinates.len())
            .take_while(|&dimension| dimension != self.along);
        let stride: usize = faster.map(|dimension| self.coordinates[dimension].len()).product();
        let mut position = vec![0; self.coordinates.len()];
        for (chunk, values) in line.chunks(self.lanes).enumerate() {
            let mut changed = None;
            for row in 0..cells / line.len() {
                self.evaluate_row(values, &position, changed);
                let first =
                    (row / stride * line.len() + chunk * self.lanes) * stride + row % stride;
                for (grid, &output) in out.chunks_exact_mut(cells).zip(&self.program.outputs) {
                    let results = self.rows[output * self.lanes..][..values.len()]
                        .iter()
                        .map(|&value| convert(value.into()));
                    if stride == 1 {
                        grid[first..]
                            .iter_mut()
                            .zip(results)
                            .for_each(|(cell, result)| *cell = result);
                    } else {
                        grid[first..]
                            .iter_mut()
                            .step_by(stride)
                            .zip(results)
                            .for_each(|(cell, result)| *cell = result);
                    }
                }
                changed = Some(self.advance(&mut position));
            }
        }
    }

    /// Steps to the next row, and returns the dimensions that moved as a bit set.
    fn advance(&self, position: &mut [usize]) -> u64 {
        let mut moved = 0;
        for dimension in
            self.order.dimensions(position.len()).filter(|&dimension| dimension != self.along)
        {
            moved |= 1 << dimension;
            position[dimension] += 1;
            if position[dimension] < self.coordinates[dimension].len() {
                break;
            }
            position[dimension] = 0;
        }
        moved
    }

    /// Recomputes the nodes that depend on a `changed` dimension, or all of them for `None`.
    fn evaluate_row(&mut self, values: &[i64], position: &[usize], changed: Option<u64>) {
        for (index, node) in self.program.nodes.iter().enumerate() {
            if changed.is_some_and(|changed| node.dimensions & changed == 0) {
                continue;
            }
            let (earlier, own) = self.rows.split_at_mut(index * self.lanes);
            let own = &mut own[..values.len()];
            let row = |operand: usize| &earlier[operand * self.lanes..][..values.len()];
            match node.instruction {
                instruction if !node.varies_along(self.along) => {
                    let coordinate =
                        |dimension: usize| self.coordinates[dimension][position[dimension]];
                    self.scalars[index] =
                        instruction.evaluate(&self.scalars, &self.program.tables, coordinate);
                    if self.needs_row[index] {
                        own.fill(L::narrow(self.scalars[index]));
                    }
                }
                Instruction::Apply(operation, a, b) => {
                    let ranges = [a, b].map(|operand| self.program.nodes[operand].range);
                    let [a, b] = [a, b].map(|operand| {
                        if self.program.nodes[operand].varies_along(self.along) {
                            Operand::Row(row(operand))
                        } else {
                            Operand::Scalar(L::narrow(self.scalars[operand]))
                        }
                    });
                    L::apply(operation, own, a, b, ranges);
                }
                Instruction::Select(condition, yes, no) => {
                    for (((own, &condition), &yes), &no) in
                        own.iter_mut().zip(row(condition)).zip(row(yes)).zip(row(no))
                    {
                        *own = if condition == L::default() { no } else { yes };
                    }
                }
                Instruction::Lookup(table, position) => {
                    self.program.tables[table].gather(row(position), own, L::narrow)
                }
                Instruction::Coordinate(_) | Instruction::Constant(_) => {
                    own.iter_mut().zip(values).for_each(|(own, &value)| *own = L::narrow(value));
                }
            }
        }
    }
}
