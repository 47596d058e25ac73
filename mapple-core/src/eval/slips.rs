//! Spots two slips that send a whole launch to a few processors without any error.

use super::{Environment, Evaluator, TaskView};
use crate::program::{Builder, Term};
use crate::syntax::ast::Arithmetic;
use crate::{Call, Launch, Span, stack};

/// A likely reason why a function leaves processors idle.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Slip {
    /// The expression at fault.
    pub span: Span,
    /// What it does.
    pub message: &'static str,
    /// What to write.
    pub hint: &'static str,
}

#[derive(Default)]
pub(super) struct Watch {
    /// Each `len` of a space so far, with its value.
    ranks: Vec<(Span, i64)>,
    /// The latest division of the point that gave 0 everywhere.
    zero: Option<Span>,
    found: Vec<Slip>,
}

impl Environment {
    pub fn slips(&self, call: &Call, launch: &Launch) -> Vec<Slip> {
        let (mut builder, mut shapes) = (Builder::default(), self.shapes.clone());
        let point = builder.point(launch.extents());
        let task = TaskView { call, launch, point: &point };
        let mut evaluator = Evaluator::new(self, Some(task), &mut builder, &mut shapes);
        evaluator.slips = Some(Watch::default());
        // What was seen before a fault still counts.
        let _ = stack::with_room(self.nesting(call), || evaluator.map());
        evaluator.slips.unwrap_or_default().found
    }
}

impl Watch {
    fn note(&mut self, slip: Slip) {
        const MOST_SLIPS: usize = 8;
        if self.found.len() < MOST_SLIPS && !self.found.contains(&slip) {
            self.found.push(slip);
        }
    }
}

impl Evaluator<'_> {
    fn watch(&mut self) -> Option<&mut Watch> {
        self.slips.as_mut().filter(|_| self.prelude_entry.is_none())
    }

    pub(super) fn watch_rank(&mut self, rank: usize, span: Span) {
        if let Some(watch) = self.watch() {
            watch.ranks.retain(|seen| seen.1 != rank as i64);
            watch.ranks.push((span, rank as i64));
        }
    }

    pub(super) fn watch_arithmetic(
        &mut self,
        operator: Arithmetic,
        [a, b, result]: [Term; 3],
        span: Span,
    ) {
        let Some(watch) = self.watch() else { return };
        match (operator, a, b) {
            (Arithmetic::Divide, Term::Node(_), _) if result == Term::FALSE => {
                watch.zero = Some(span)
            }
            (Arithmetic::Multiply, Term::FALSE, _) | (Arithmetic::Multiply, _, Term::FALSE) => {
                if let Some(span) = watch.zero.take() {
                    let message =
                        "this division rounds down to 0 at every point, before it is multiplied";
                    watch.note(Slip {
                        span,
                        message,
                        hint: "multiply first, as in `i * m.volume / n`",
                    });
                }
            }
            (Arithmetic::Remainder | Arithmetic::Multiply, Term::Node(_), Term::Known(factor)) => {
                if let Some(&(span, _)) = watch.ranks.iter().find(|seen| seen.1 == factor) {
                    let message =
                        "the `len` of a processor space counts its dimensions, not its processors";
                    watch.note(Slip {
                        span,
                        message,
                        hint: "count the processors with `.volume`, as in `i % m.volume`",
                    });
                }
            }
            _ => {}
        }
    }
}
