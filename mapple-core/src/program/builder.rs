//! Builds a program, folding constants and sharing equal nodes as it goes.
//!
//! Given only constants it builds nothing, which is how one evaluator serves both a plan and the
//! direct evaluation of a point.

use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Instruction, Node, Operation, Program, Range};
use crate::table::Table;

/// How deep into a sum a remainder is pushed.
const MOST_SUMMANDS: usize = 6;

/// An integer that is known, or that depends on the point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Known(i64),
    Node(usize),
}

impl Term {
    pub const FALSE: Self = Self::Known(0);
    pub const TRUE: Self = Self::Known(1);

    pub fn known(self) -> Option<i64> {
        if let Self::Known(value) = self { Some(value) } else { None }
    }
}

impl From<i64> for Term {
    fn from(value: i64) -> Self {
        Self::Known(value)
    }
}

impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.known().map_or_else(|| "?".to_owned(), |value| value.to_string()).fmt(out)
    }
}

#[derive(Default)]
pub struct Builder {
    pub(super) nodes: Vec<Node>,
    shared: FxHashMap<Instruction, usize>,
    tables: Vec<Arc<Table>>,
    /// By fingerprint.
    table_numbers: FxHashMap<u64, usize>,
}

macro_rules! shorthands {
    ($($name:ident => $operation:ident),+) => {
        $(pub fn $name(&mut self, a: Term, b: Term) -> Term { self.apply(Operation::$operation, a, b) })+
    };
}

impl Builder {
    // On truth values, which are 0 and 1, `min` is "and" and `max` is "or".
    shorthands!(add => Add, subtract => Subtract, multiply => Multiply, divide => Divide,
        remainder => Remainder, min => Min, max => Max, less => Less, equal => Equal);

    pub fn not(&mut self, truth: Term) -> Term {
        self.subtract(Term::TRUE, truth)
    }

    pub fn clamp(&mut self, term: Term, low: i64, high: i64) -> Term {
        let raised = self.max(term, low.into());
        self.min(raised, high.into())
    }

    /// Any point of a box, counted from its lower bound.
    pub fn point(&mut self, extents: &[i64]) -> Vec<Term> {
        let coordinate = |(dimension, extent): (usize, &i64)| {
            let range = Range::new(0, (extent - 1).max(0));
            self.intern(Instruction::Coordinate(dimension), range, 1 << dimension)
        };
        extents.iter().enumerate().map(coordinate).collect()
    }

    pub fn range(&self, term: Term) -> Range {
        match term {
            Term::Known(value) => Range::only(value),
            Term::Node(index) => self.nodes[index].range,
        }
    }

    /// The coordinates that a term depends on, as a bit set.
    pub fn dimensions(&self, term: Term) -> u64 {
        if let Term::Node(index) = term { self.nodes[index].dimensions } else { 0 }
    }

    pub fn apply(&mut self, operation: Operation, a: Term, b: Term) -> Term {
        let range = operation.range(self.range(a), self.range(b));
        if let Some(value) = range.single_value() {
            return value.into();
        }
        if let Some(simpler) = self.simplify(operation, a, b) {
            return simpler;
        }
        let a = match (operation, b) {
            (Operation::Remainder, Term::Known(modulus @ 1..)) => {
                self.reduce_summands(a, modulus, MOST_SUMMANDS)
            }
            _ => a,
        };
        let instruction = Instruction::Apply(operation, self.index(a), self.index(b));
        self.intern(
            instruction,
            operation.range(self.range(a), self.range(b)),
            self.dimensions(a) | self.dimensions(b),
        )
    }

    pub fn select(&mut self, condition: Term, yes: Term, no: Term) -> Term {
        if condition == Term::FALSE {
            return no;
        }
        if condition == Term::TRUE || yes == no {
            return yes;
        }
        let instruction =
            Instruction::Select(self.index(condition), self.index(yes), self.index(no));
        let dimensions = self.dimensions(condition) | self.dimensions(yes) | self.dimensions(no);
        self.intern(instruction, self.range(yes).hull(self.range(no)), dimensions)
    }

    /// The range of `position` must lie inside the table.
    pub fn lookup(&mut self, table: &Arc<Table>, position: Term) -> Term {
        let range = table.range_over(self.range(position));
        if let Some(value) = range.single_value() {
            return value.into();
        }
        let known = self.table_numbers.get(&table.fingerprint).copied();
        let number = known.filter(|&number| self.tables[number] == *table).unwrap_or_else(|| {
            self.table_numbers.insert(table.fingerprint, self.tables.len());
            self.tables.push(Arc::clone(table));
            self.tables.len() - 1
        });
        let instruction = Instruction::Lookup(number, self.index(position));
        self.intern(instruction, range, self.dimensions(position))
    }

    pub fn finish(mut self, output: Term) -> Program {
        let output = self.index(output);
        Program::extract(&self.nodes, self.tables, &[output])
    }

    fn index(&mut self, term: Term) -> usize {
        match term {
            Term::Node(index) => index,
            Term::Known(value) => self.node(Instruction::Constant(value), Range::only(value), 0),
        }
    }

    fn intern(&mut self, instruction: Instruction, range: Range, dimensions: u64) -> Term {
        range
            .single_value()
            .map_or_else(|| Term::Node(self.node(instruction, range, dimensions)), Term::Known)
    }

    fn node(&mut self, instruction: Instruction, range: Range, dimensions: u64) -> usize {
        *self.shared.entry(instruction).or_insert_with(|| {
            self.nodes.push(Node { instruction, range, dimensions });
            self.nodes.len() - 1
        })
    }
}
