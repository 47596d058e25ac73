//! Indexing and slicing tuples and spaces.

use std::sync::Arc;

use super::builtins::progression;
use super::expression::Frame;
use super::{Choice, Evaluated, Evaluator, Shape, Step, Value, fault};
use crate::diagnostic::counted;
use crate::program::Term;
use crate::space::Space;
use crate::syntax::ast::{Argument, Expression};
use crate::{Diagnostic, KindSet, Span};

/// One entry of a subscript, where `None` is `*`, and its place in the file.
type Position = (Option<Term>, Span);

impl Evaluator<'_> {
    pub(super) fn index(
        &mut self,
        value: &Value,
        indices: &[Option<Argument>],
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<Value> {
        let mut positions = Vec::new();
        let mut is_lone = indices.len() == 1;
        for index in indices {
            let Some(Argument { unpack, value }) = index else {
                positions.push((None, span));
                continue;
            };
            let entry = self.expression(value, frame)?;
            // As in Python, `m[t]` means `m[*t]`.
            if *unpack || (is_lone && matches!(entry, Value::Tuple(_))) {
                is_lone = false;
                positions.extend(
                    self.elements(&entry, value.span)?.iter().map(|&at| (Some(at), value.span)),
                );
            } else {
                positions.push((Some(self.integer(&entry, value.span)?), value.span));
            }
        }
        match (value, &positions[..]) {
            (Value::Space(space), entries)
                if !(is_lone && space.rank() > 1 && entries[0].0.is_some()) =>
            {
                self.choose(space, positions, span).map(Value::Processors)
            }
            (Value::Int(_), _) => fault(
                span,
                format!("{} cannot be indexed", value.describe()),
                "give a space all its indices at once, as in `m[0, 1]`; `m[0]` alone is an extent",
            ),
            (_, &[(Some(at), _)]) => {
                let elements = self.measured(value, span)?;
                self.pick(&elements, at, span).map(Value::Int)
            }
            _ => fault(
                span,
                format!("{} takes one integer as its index", value.describe()),
                "several indices, or `*`, go with a processor space",
            ),
        }
    }

    fn pick(&mut self, elements: &[Term], at: Term, span: Span) -> Evaluated<Term> {
        let length = elements.len() as i64;
        let outside = self.outside(at, -length, length);
        self.check(outside, || {
            let message = format!(
                "index {at} is out of range for {}",
                Value::Tuple(elements.into()).describe()
            );
            Diagnostic::error(
                span,
                message,
                format!(
                    "its length is {length}, and indices count from 0; check the launch's rank"
                ),
            )
        })?;
        let position = self.builder.remainder(at, length.into());
        let range = self.builder.range(position);
        // Each candidate takes a constant, a test and a choice.
        self.spend(3 * (range.high - range.low) as usize)?;
        // An empty tuple has already failed its check at every point.
        let first = elements.get(range.low as usize).copied().unwrap_or(Term::FALSE);
        Ok((range.low + 1..=range.high).fold(first, |other, candidate| {
            let is_picked = self.builder.equal(position, candidate.into());
            self.builder.select(is_picked, elements[candidate as usize], other)
        }))
    }

    pub(super) fn outside(&mut self, at: Term, start: i64, stop: i64) -> Term {
        let (below, above) =
            (self.builder.less(at, start.into()), self.builder.less((stop - 1).into(), at));
        self.builder.max(below, above)
    }

    /// The processor, or set of processors, at an index of `space`.
    pub(super) fn choose(
        &mut self,
        space: &Arc<Space>,
        positions: Vec<Position>,
        span: Span,
    ) -> Evaluated<Choice> {
        self.note_use(space);
        if positions.len() != space.rank() {
            let message = format!(
                "the {space} needs {}, but is given {}",
                counted(space.rank(), "index", "indices"),
                positions.len()
            );
            return fault(
                span,
                message,
                "give one index per dimension, or reshape the space with `merge` or `decompose`",
            );
        }
        if space.is_empty() {
            return fault(
                span,
                format!("the {space} has no processors"),
                "run with processors of that kind, or map to another kind",
            );
        }
        let (mut index, mut whole, mut members) = (Vec::new(), 0, 1);
        for (dimension, (&(at, span), &extent)) in positions.iter().zip(&space.extents).enumerate()
        {
            if at.is_none() {
                whole |= 1 << dimension;
                members *= extent as usize;
            }
            let at = at.unwrap_or(0.into());
            let outside = self.outside(at, 0, extent);
            self.check(outside, || {
                let message =
                    format!("index {at} is out of range for dimension {dimension} of the {space}");
                Diagnostic::error(
                    span,
                    message,
                    format!("keep it from 0 to {}, as with `% m.size[{dimension}]`", extent - 1),
                )
            })?;
            // Clamping costs nothing where the check is provable, and keeps later ranges tight.
            index.push(self.builder.clamp(at, 0, extent - 1));
        }
        let spans_nodes = || {
            let hint = "a set must lie on one node: put `*` only in dimensions within a node, as in `m[node, *]`";
            Diagnostic::error(span, "this set of processors spans several nodes", hint)
        };
        let per_node = self.environment.machine.per_node(space.kind);
        self.check(i64::from(members > per_node as usize).into(), spans_nodes)?;
        self.charge(members.saturating_mul(space.steps + space.rank()), span)?;

        let (node, processor) = self.carry_back(space, &index, span);
        for member in space.spread(&index, whole).into_iter().skip(1) {
            let (other, _) = space.carry_back(self.builder, member, |_, _, _| {});
            let same = self.builder.equal(node, other);
            let differs = self.builder.not(same);
            self.check(differs, spans_nodes)?;
        }
        let shape = if members == 1 {
            Shape::Single(space.kind)
        } else {
            Shape::Set { space: Arc::clone(space), whole }
        };
        Ok(Choice {
            shape: self.shape_index(shape).into(),
            node,
            processor,
            kinds: KindSet::of(space.kind),
        })
    }

    fn carry_back(&mut self, space: &Space, index: &[Term], span: Span) -> (Term, Term) {
        let stage = |name: String, space: &Space, index: &[Term]| {
            (name, space.extents.clone(), index.iter().filter_map(|at| at.known()).collect())
        };
        let mut stages = self.steps.as_ref().map(|_| vec![stage(String::new(), space, index)]);
        let found = space.carry_back(self.builder, index.to_vec(), |undone, source, index| {
            stages
                .iter_mut()
                .for_each(|stages| stages.push(stage(undone.to_string(), source, index)));
        });
        self.record(|evaluator| Step::Index {
            span: evaluator.visible(span),
            kind: space.kind,
            stages: stages.unwrap_or_default(),
        });
        found
    }

    pub(super) fn shape_index(&mut self, shape: Shape) -> i64 {
        /// A miss only lengthens the list, so the search can stop early.
        const MOST_SEARCHED: usize = 64;
        let is_same = |other: &Shape| matches!((&shape, other), (Shape::Single(a), Shape::Single(b)) if a == b);
        let found = self.shapes.iter().take(MOST_SEARCHED).position(is_same);
        found.unwrap_or_else(|| {
            self.shapes.push(shape);
            self.shapes.len() - 1
        }) as i64
    }

    pub(super) fn slice(
        &mut self,
        value: &Value,
        bounds: &[Option<Expression>; 3],
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<Value> {
        let elements = self.measured(value, span)?;
        let mut known = [None; 3];
        for (known, bound) in known.iter_mut().zip(bounds) {
            if let Some(bound) = bound {
                let value = self.expression(bound, frame)?;
                *known = Some(self.known_integer(&value, bound.span)?);
            }
        }
        self.charge(elements.len(), span)?;
        let (length, step) = (elements.len() as i64, known[2].unwrap_or(1));
        let (low, high) = if step < 0 { (-1, length - 1) } else { (0, length) };
        let resolve =
            |bound: i64| (if bound < 0 { bound + length } else { bound }).clamp(low, high);
        let (start, stop) = if step < 0 { (high, low) } else { (low, high) };
        let positions = progression(
            known[0].map_or(start, resolve),
            known[1].map_or(stop, resolve),
            step,
            span,
        )?;
        Ok(Value::Tuple(positions.map(|position| elements[position as usize]).collect()))
    }
}
