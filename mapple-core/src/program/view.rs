//! The part of a program that reads one coordinate alone.

use std::sync::Arc;

use super::{Instruction, Order, Program};
use crate::table::Table;

impl Program {
    /// A program whose outputs are all that this one learns from one coordinate alone. Two values
    /// of the coordinate that give equal outputs there are interchangeable here.
    pub fn view_of(&self, dimension: usize) -> Self {
        Self::extract(&self.nodes, self.tables.clone(), &self.frontier(dimension))
    }

    /// The nodes that read just this coordinate, and that the rest of the program reads.
    fn frontier(&self, dimension: usize) -> Vec<usize> {
        let own = 1 << dimension;
        let mixed = self.nodes.iter().filter(|node| node.dimensions & !own != 0);
        let read =
            mixed.flat_map(|node| node.instruction.operands()).chain(self.outputs.iter().copied());
        let mut frontier: Vec<_> =
            read.filter(|&index| self.nodes[index].dimensions == own).collect();
        frontier.sort_unstable();
        frontier.dedup();
        frontier
    }

    /// Each output of a view along the whole of its dimension, one after another.
    pub fn columns(&self, dimension: usize, extents: &[i64]) -> Vec<i64> {
        let line: Vec<_> = (0..extents[dimension]).collect();
        let mut coordinates = vec![&[0][..]; extents.len()];
        coordinates[dimension] = &line;
        let mut columns = vec![0; line.len() * self.output_count()];
        self.sweep(&coordinates, Order::LastFastest, &mut columns, |value| value);
        columns
    }

    /// The same program, but it looks up what it computed from one coordinate alone, in tables of
    /// at most `room` entries. A single point then costs little more than what mixes coordinates.
    pub fn with_lookups(&self, extents: &[i64], mut room: usize) -> Self {
        /// For each output, a view shorter than this is as fast as a lookup.
        const FEWEST_NODES: usize = 4;
        let (mut nodes, mut tables) = (self.nodes.clone(), self.tables.clone());
        for (coordinate, node) in self.nodes.iter().enumerate() {
            let Instruction::Coordinate(dimension) = node.instruction else { continue };
            let (view, length) = (self.view_of(dimension), extents[dimension] as usize);
            let entries = length.saturating_mul(view.output_count());
            if entries > room || view.len() < FEWEST_NODES * view.output_count() {
                continue;
            }
            room -= entries;
            let columns = view.columns(dimension, extents);
            for (index, column) in self.frontier(dimension).into_iter().zip(columns.chunks(length))
            {
                if index != coordinate {
                    nodes[index].instruction = Instruction::Lookup(tables.len(), coordinate);
                    tables.push(Arc::new(Table::of(column)));
                }
            }
        }
        Self::extract(&nodes, tables, &self.outputs)
    }
}
