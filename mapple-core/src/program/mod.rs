//! What is left of a mapping function once all but the point is known: straight-line integer code.

mod builder;
mod lanes;
mod operation;
mod range;
mod simplify;
mod sweep;
mod view;

use std::cell::RefCell;
use std::sync::Arc;

pub use builder::{Builder, Term};
pub use operation::Operation;
pub use range::Range;
pub use sweep::Order;

use crate::table::Table;

/// Operands are the indices of earlier nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    Constant(i64),
    /// Of the point, counted from the launch's lower bound.
    Coordinate(usize),
    Apply(Operation, usize, usize),
    /// A condition that is 0 or 1, then the value for 1 and the value for 0.
    Select(usize, usize, usize),
    /// One of the program's tables, then a position that is inside it.
    Lookup(usize, usize),
}

impl Instruction {
    fn operands(self) -> impl Iterator<Item = usize> {
        let (operands, count) = match self {
            Self::Constant(_) | Self::Coordinate(_) => ([0; 3], 0),
            Self::Apply(_, a, b) => ([a, b, 0], 2),
            Self::Lookup(_, position) => ([position, 0, 0], 1),
            Self::Select(condition, yes, no) => ([condition, yes, no], 3),
        };
        operands.into_iter().take(count)
    }

    #[inline]
    fn evaluate(
        self,
        values: &[i64],
        tables: &[Arc<Table>],
        coordinate: impl Fn(usize) -> i64,
    ) -> i64 {
        match self {
            Self::Constant(value) => value,
            Self::Coordinate(dimension) => coordinate(dimension),
            Self::Apply(operation, a, b) => operation.apply(values[a], values[b]),
            Self::Lookup(table, position) => tables[table].get(values[position]),
            Self::Select(condition, yes, no) => {
                values[if values[condition] == 0 { no } else { yes }]
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    instruction: Instruction,
    /// Its values over the whole launch.
    range: Range,
    /// The coordinates that it depends on, as a bit set.
    dimensions: u64,
}

impl Node {
    fn varies_along(&self, dimension: usize) -> bool {
        self.dimensions >> dimension & 1 == 1
    }
}

#[derive(Debug)]
pub struct Program {
    nodes: Vec<Node>,
    outputs: Vec<usize>,
    tables: Vec<Arc<Table>>,
}

impl Program {
    /// The part of `nodes` that `outputs` need.
    fn extract(nodes: &[Node], tables: Vec<Arc<Table>>, outputs: &[usize]) -> Self {
        let mut needed = vec![false; nodes.len()];
        outputs.iter().for_each(|&output| needed[output] = true);
        for index in (0..nodes.len()).rev() {
            if needed[index] {
                nodes[index].instruction.operands().for_each(|operand| needed[operand] = true);
            }
        }
        let (mut kept, mut moved) = (Vec::new(), vec![0; nodes.len()]);
        for (index, node) in nodes.iter().enumerate().filter(|(index, _)| needed[*index]) {
            let instruction = match node.instruction {
                Instruction::Apply(operation, a, b) => {
                    Instruction::Apply(operation, moved[a], moved[b])
                }
                Instruction::Select(condition, yes, no) => {
                    Instruction::Select(moved[condition], moved[yes], moved[no])
                }
                Instruction::Lookup(table, position) => Instruction::Lookup(table, moved[position]),
                leaf => leaf,
            };
            moved[index] = kept.len();
            kept.push(Node { instruction, ..*node });
        }
        Self { nodes: kept, outputs: outputs.iter().map(|&output| moved[output]).collect(), tables }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// The most entries that one lookup may reach.
    pub fn widest_lookup(&self) -> u64 {
        let positions = self.nodes.iter().filter_map(|node| match node.instruction {
            Instruction::Lookup(_, position) => Some(self.nodes[position].range),
            _ => None,
        });
        positions.map(|range| range.high.abs_diff(range.low) + 1).max().unwrap_or(0)
    }

    /// Of its nodes, and of the tables that it made from tuples; a file's tables are the policy's.
    pub fn bytes(&self) -> usize {
        let own = self.tables.iter().filter(|table| table.len() <= crate::limits::TUPLE_LENGTH);
        2 * size_of_val(&self.nodes[..]) + own.map(|table| table.bytes()).sum::<usize>()
    }

    /// The range of the first output.
    pub fn range(&self) -> Range {
        self.nodes[self.outputs[0]].range
    }

    /// The first output at one point.
    pub fn evaluate(&self, coordinate: impl Fn(usize) -> i64) -> i64 {
        thread_local!(static VALUES: RefCell<Vec<i64>> = const { RefCell::new(Vec::new()) });
        VALUES.with_borrow_mut(|values| {
            values.clear();
            for node in &self.nodes {
                values.push(node.instruction.evaluate(values, &self.tables, &coordinate));
            }
            values[self.outputs[0]]
        })
    }

    /// The outputs of a program over one coordinate, if they are provably the same throughout `span`.
    pub fn outputs_over(&self, span: Range) -> Option<Vec<i64>> {
        let mut ranges: Vec<Range> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            ranges.push(match node.instruction {
                Instruction::Constant(value) => Range::only(value),
                Instruction::Coordinate(_) => span,
                Instruction::Apply(operation, a, b) => operation.range(ranges[a], ranges[b]),
                Instruction::Lookup(table, position) => {
                    self.tables[table].range_over(ranges[position])
                }
                Instruction::Select(condition, yes, no) => {
                    Range::select(ranges[condition], ranges[yes], ranges[no])
                }
            });
        }
        self.outputs.iter().map(|&output| ranges[output].single_value()).collect()
    }
}
