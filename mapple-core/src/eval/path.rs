//! The state of a function along one way through its blocks, and how two such ways join.
//!
//! A known point takes one way. A symbolic point takes all that it may, and where they meet, each
//! variable becomes a choice between its values.

use super::{Evaluated, Evaluator, Stop, Value, fault};
use crate::program::Term;
use crate::{Diagnostic, Span};

#[derive(Clone, Debug)]
pub(super) enum Slot {
    Unset,
    /// With where it has been assigned.
    Set(Value, Term),
    /// The ways left values too unlike to choose between. That matters only if it is read.
    Undecided(Term),
}

impl From<Value> for Slot {
    fn from(value: Value) -> Self {
        Self::Set(value, Term::TRUE)
    }
}

/// The local variables of one call, by slot.
pub(super) type Frame = [Slot];

#[derive(Clone)]
pub(super) struct Path {
    /// True where this way is taken, given that the function is called.
    pub guard: Term,
    pub frame: Vec<Slot>,
    /// The fewest and the most operations that a point has taken to get here.
    pub spent: (usize, usize),
}

impl Evaluator<'_> {
    pub(super) fn local(&mut self, slot: &Slot, name: &str, span: Span) -> Evaluated<Value> {
        let unset = || {
            (
                format!("`{name}` has no value here"),
                "assign it on every way to this line, as before the `if` or `for`",
            )
        };
        match slot {
            Slot::Set(value, Term::TRUE) => Ok(value.clone()),
            Slot::Set(value, is_set) => {
                let fails = self.builder.not(*is_set);
                self.check(fails, || Diagnostic::error(span, unset().0, unset().1))?;
                Ok(value.clone())
            }
            Slot::Unset => fault(span, unset().0, unset().1),
            Slot::Undecided(condition) => Err(Stop::NeedsValue(*condition)),
        }
    }

    /// A copy of `path` for where `condition` is true; `path` keeps the rest.
    pub(super) fn fork(&mut self, path: &mut Path, condition: Term) -> Evaluated<Path> {
        self.spend(1 + path.frame.len() / 4)?;
        let taken = Path { guard: self.builder.min(path.guard, condition), ..path.clone() };
        let otherwise = self.builder.not(condition);
        path.guard = self.builder.min(path.guard, otherwise);
        Ok(taken)
    }

    /// Each of `ways` comes with a condition that is true on it, and false on later ones and on `last`.
    pub(super) fn join(
        &mut self,
        ways: Vec<(Term, Path)>,
        mut last: Option<Path>,
    ) -> Evaluated<Option<Path>> {
        for (condition, way) in ways.into_iter().rev() {
            let Some(joined) = &mut last else {
                last = Some(way);
                continue;
            };
            let condition = self.settled(condition);
            for (yes, no) in way.frame.into_iter().zip(&mut joined.frame) {
                *no = self.either(condition, yes, std::mem::replace(no, Slot::Unset))?;
            }
            joined.guard = self.builder.max(way.guard, joined.guard);
            joined.spent = (way.spent.0.min(joined.spent.0), way.spent.1.max(joined.spent.1));
        }
        Ok(last)
    }

    fn either(&mut self, condition: Term, yes: Slot, no: Slot) -> Evaluated<Slot> {
        let (value, where_yes, where_no) = match (yes, no) {
            (yes, no) if condition.known().is_some() => {
                return Ok(if condition == Term::FALSE { no } else { yes });
            }
            (Slot::Unset, Slot::Unset) => return Ok(Slot::Unset),
            (Slot::Undecided(a), Slot::Undecided(b)) if a == b => return Ok(Slot::Undecided(a)),
            (Slot::Set(value, is_set), Slot::Unset) => (Some(value), is_set, Term::FALSE),
            (Slot::Unset, Slot::Set(value, is_set)) => (Some(value), Term::FALSE, is_set),
            (Slot::Set(yes, where_yes), Slot::Set(no, where_no)) => {
                self.spend(if yes.is(&no) { 0 } else { yes.weight() })?;
                (yes.select(self.builder, condition, &no), where_yes, where_no)
            }
            _ => return Ok(Slot::Undecided(condition)),
        };
        let is_set = self.builder.select(condition, where_yes, where_no);
        Ok(value.map_or(Slot::Undecided(condition), |value| Slot::Set(value, is_set)))
    }
}
