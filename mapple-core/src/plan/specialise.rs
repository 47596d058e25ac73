//! Evaluates a mapping function with the point left symbolic.

use crate::eval::{Call, Choice, Environment, Evaluator, Shape, Stop, TaskView};
use crate::program::{Builder, Program, Term};
use crate::{KindSet, Launch, Target, limits};

/// A function whose shapes depend on the point is evaluated once per case, up to this many.
const MOST_CASES: usize = 256;

pub struct Specialised {
    /// Gives the code of a point's owner, or -1 at a fault.
    pub program: Program,
    pub codes: Codes,
    /// The kinds that it may return; if it always fails, those that it tried to use.
    pub kinds: KindSet,
    pub prints: bool,
}

/// An owner's code is `node << node_shift | shape << shape_shift | processor`.
#[derive(Debug)]
pub struct Codes {
    pub node_shift: u32,
    shape_shift: u32,
    shapes: Vec<Shape>,
}

impl Codes {
    pub fn has_sets(&self) -> bool {
        self.shapes.iter().any(|shape| matches!(shape, Shape::Set { .. }))
    }

    pub fn target(&self, code: i64) -> Option<Target> {
        let within_node = code & ((1 << self.node_shift) - 1);
        let shape = self.shapes.get((within_node >> self.shape_shift) as usize)?;
        shape.target(code >> self.node_shift, code & ((1 << self.shape_shift) - 1))
    }
}

/// `None` if the function has too many cases or operations to unroll.
pub fn specialise(environment: &Environment, call: &Call, launch: &Launch) -> Option<Specialised> {
    let mut builder = Builder::default();
    let point = builder.point(launch.extents());
    let mut cases = Cases {
        environment,
        task: TaskView { call, launch, point: &point },
        builder,
        shapes: environment.shapes.clone(),
        tried: 0,
        work: 0,
        kinds_used: KindSet::default(),
        prints: false,
    };
    let outcome =
        crate::stack::with_room(environment.nesting(call), || cases.evaluate(&mut Vec::new()))?;
    let Cases { mut builder, shapes, kinds_used, prints, .. } = cases;
    let (code, codes) = match outcome.choice {
        Some(choice) => encode(&mut builder, choice, &shapes)?,
        None => (Term::FALSE, Codes { node_shift: 0, shape_shift: 0, shapes: Vec::new() }),
    };
    let output = builder.select(outcome.fails, (-1).into(), code);
    let kinds = outcome.choice.map_or(kinds_used, |choice| choice.kinds);
    Some(Specialised { program: builder.finish(output), codes, kinds, prints })
}

fn encode(builder: &mut Builder, choice: Choice, shapes: &[Shape]) -> Option<(Term, Codes)> {
    let bits = |largest: i64| i64::BITS - largest.leading_zeros();
    let used = builder.range(choice.shape);
    let shape_shift = bits(builder.range(choice.processor).high);
    let node_shift = shape_shift + bits(used.high - used.low);
    if node_shift + bits(builder.range(choice.node).high) >= i64::BITS - 1 {
        return None;
    }
    let shape = builder.subtract(choice.shape, used.low.into());
    let code = [(shape, shape_shift), (choice.node, node_shift)].into_iter().fold(
        choice.processor,
        |code, (field, shift)| {
            let field = builder.multiply(field, (1 << shift).into());
            builder.add(code, field)
        },
    );
    Some((
        code,
        Codes {
            node_shift,
            shape_shift,
            shapes: shapes[used.low as usize..=used.high as usize].to_vec(),
        },
    ))
}

#[derive(Clone, Copy)]
struct Outcome {
    fails: Term,
    /// `None` if it fails everywhere.
    choice: Option<Choice>,
}

struct Cases<'a> {
    environment: &'a Environment,
    task: TaskView<'a>,
    builder: Builder,
    shapes: Vec<Shape>,
    tried: usize,
    work: usize,
    kinds_used: KindSet,
    prints: bool,
}

impl Cases<'_> {
    fn evaluate(&mut self, assumptions: &mut Vec<(Term, i64)>) -> Option<Outcome> {
        const MOST_ASSUMPTIONS: usize = 16;
        self.tried += 1;
        if self.tried > MOST_CASES
            || self.work > limits::OPERATIONS
            || assumptions.len() > MOST_ASSUMPTIONS
        {
            return None;
        }
        let mut evaluator =
            Evaluator::new(self.environment, Some(self.task), &mut self.builder, &mut self.shapes);
        evaluator.assumptions = assumptions;
        let result = evaluator.map();
        self.work += evaluator.work;
        let may_pass_limit = evaluator.operations + evaluator.surplus > limits::OPERATIONS;
        self.kinds_used = self.kinds_used.union(evaluator.kinds_used);
        self.prints |= !evaluator.printed.is_empty();
        let faults = evaluator.faults;
        match result {
            Ok(_) if may_pass_limit => None,
            Ok(choice) => Some(Outcome { fails: self.any(faults), choice: Some(choice) }),
            Err(Stop::Fault(_)) => Some(Outcome { fails: Term::TRUE, choice: None }),
            Err(Stop::TooLarge) => None,
            Err(Stop::NeedsValue(term)) => self.split_on(term, assumptions),
        }
    }

    fn split_on(&mut self, term: Term, assumptions: &mut Vec<(Term, i64)>) -> Option<Outcome> {
        let range = self.builder.range(term);
        if range.high.abs_diff(range.low) >= MOST_CASES as u64 {
            return None;
        }
        let mut combined = Outcome { fails: Term::TRUE, choice: None };
        for value in range.low..=range.high {
            assumptions.push((term, value));
            let case = self.evaluate(assumptions)?;
            assumptions.pop();
            let applies = if value == range.low {
                Term::TRUE
            } else {
                self.builder.equal(term, value.into())
            };
            combined.fails = self.builder.select(applies, case.fails, combined.fails);
            combined.choice = match (case.choice, combined.choice) {
                (Some(yes), Some(no)) => Some(Choice::select(&mut self.builder, applies, yes, no)),
                (yes, no) => yes.or(no),
            };
        }
        Some(combined)
    }

    /// Joins the checks on one coordinate first, so that they reach the rest as a single value.
    fn any(&mut self, mut faults: Vec<Term>) -> Term {
        faults.sort_by_key(|&fault| self.builder.dimensions(fault));
        let groups: Vec<_> = faults
            .chunk_by(|&a, &b| self.builder.dimensions(a) == self.builder.dimensions(b))
            .collect();
        groups.into_iter().fold(Term::FALSE, |any, group| {
            let group = group.iter().fold(Term::FALSE, |any, &fault| self.builder.max(any, fault));
            self.builder.max(any, group)
        })
    }
}
