//! Takes a processor, or a set of them, from a space.

use std::sync::Arc;

use super::{Choice, Evaluated, Evaluator, Shape, Step, fault};
use crate::diagnostic::counted;
use crate::program::Term;
use crate::space::Space;
use crate::{Diagnostic, KindSet, Span};

/// One entry of a subscript, where `None` is `*`, and its place in the file.
type Position = (Option<Term>, Span);

impl Evaluator<'_> {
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
        self.record(span, |_, span| Step::Index {
            span,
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
}
