//! Builds a program, folding constants and sharing equal nodes as it goes.
//!
//! Given only constants it builds nothing, which is how one evaluator serves both a plan and the
//! direct evaluation of a point.

use std::fmt;

use rustc_hash::FxHashMap;

use super::{Instruction, Node, Operation, Program, Range};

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
    nodes: Vec<Node>,
    shared: FxHashMap<Instruction, usize>,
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

    pub fn coordinate(&mut self, dimension: usize, extent: i64) -> Term {
        self.intern(
            Instruction::Coordinate(dimension),
            Range::new(0, (extent - 1).max(0)),
            1 << dimension,
        )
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

    pub fn finish(mut self, output: Term) -> Program {
        let output = self.index(output);
        Program::extract(&self.nodes, &[output])
    }

    fn simplify(&mut self, operation: Operation, a: Term, b: Term) -> Option<Term> {
        use Operation::{Add, Divide, Equal, Max, Min, Multiply, Remainder, Subtract};
        let (first, second) = (self.range(a), self.range(b));
        match (operation, a.known(), b.known()) {
            (Add, Some(0), _) | (Multiply, Some(1), _) => Some(b),
            (Add | Subtract, _, Some(0)) | (Multiply | Divide, _, Some(1)) => Some(a),
            (Min, ..) if first.high <= second.low => Some(a),
            (Min, ..) if second.high <= first.low => Some(b),
            (Max, ..) if first.low >= second.high => Some(a),
            (Max, ..) if second.low >= first.high => Some(b),
            (Remainder, ..) if first.low >= 0 && first.high < second.low => Some(a),
            (Remainder, _, Some(radix)) => self.digits(a, radix).map(|(low, _)| low),
            (Divide, _, Some(radix)) => self.digits(a, radix).map(|(_, high)| high),
            (Add, ..) => self.rejoined(a, b),
            (Equal, ..) if a == b => Some(Term::TRUE),
            _ => None,
        }
    }

    /// The operands of `term`, if it applies `wanted` and never saturates.
    fn operands(&self, term: Term, wanted: Operation) -> Option<(Term, Term)> {
        let Term::Node(index) = term else { return None };
        let Node { instruction: Instruction::Apply(operation, a, b), range, .. } =
            self.nodes[index]
        else {
            return None;
        };
        let term = |index: usize| {
            self.nodes[index].range.single_value().map_or(Term::Node(index), Term::Known)
        };
        (operation == wanted && range.within(i64::MIN + 1, i64::MAX - 1))
            .then(|| (term(a), term(b)))
    }

    /// `(low, high)` if `term` is `low + high * radix`: a split that a merge is about to undo.
    fn digits(&self, term: Term, radix: i64) -> Option<(Term, Term)> {
        let (low, scaled) = self.operands(term, Operation::Add)?;
        let (high, factor) = self.operands(scaled, Operation::Multiply)?;
        (factor == radix.into() && radix > 0 && self.range(low).within(0, radix - 1))
            .then_some((low, high))
    }

    /// `x` if the sum is `x % radix + x / radix * radix`: a merge that a split undoes.
    fn rejoined(&self, low: Term, scaled: Term) -> Option<Term> {
        let (whole, radix) = self.operands(low, Operation::Remainder)?;
        let (high, factor) = self.operands(scaled, Operation::Multiply)?;
        let undone = factor == radix && self.operands(high, Operation::Divide)? == (whole, radix);
        (undone && self.range(radix).low > 0).then_some(whole)
    }

    /// A term congruent to `term`, in which each summand that reads one coordinate is already
    /// reduced. A cyclic mapping then tells few values of each coordinate apart.
    fn reduce_summands(&mut self, term: Term, modulus: i64, depth: usize) -> Term {
        let mixes = self.dimensions(term).count_ones() > 1 && depth > 0;
        let Some((a, b)) = self.operands(term, Operation::Add).filter(|_| mixes) else {
            return term;
        };
        let [a, b] = [a, b].map(|summand| match self.dimensions(summand).count_ones() {
            0 | 1 => self.remainder(summand, modulus.into()),
            _ => self.reduce_summands(summand, modulus, depth - 1),
        });
        let saturates = Operation::AddOverflows.range(self.range(a), self.range(b)).high == 1;
        if saturates { term } else { self.add(a, b) }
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

/// How deep into a sum a remainder is pushed.
const MOST_SUMMANDS: usize = 6;
