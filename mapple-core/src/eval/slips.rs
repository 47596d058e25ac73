//! Spots slips that misplace a launch without any error.

use std::collections::BTreeMap;

use super::{Environment, Evaluator, TaskView};
use crate::program::{Builder, Term};
use crate::syntax::ast::Arithmetic;
use crate::table::Table;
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
    /// For each table that the point indexes, by its fingerprint: its length, and the last position read.
    tables: BTreeMap<u64, (usize, i64)>,
}

impl Environment {
    pub fn slips(&self, call: &Call, launch: &Launch) -> Vec<Slip> {
        self.watch(call, launch).found
    }

    /// A table that has an entry for each point, or each row or column, and more besides: its file's
    /// name, its length and the entries used.
    pub fn longer_table(&self, call: &Call, launch: &Launch) -> Option<(String, usize, i64)> {
        self.policy.tables().first()?;
        self.watch(call, launch).tables.into_iter().find_map(|(fingerprint, (length, last))| {
            let file = self.policy.tables().iter().find(|it| it.fingerprint == fingerprint)?;
            let follows_launch =
                launch.volume() == last as u64 + 1 || launch.extents().contains(&(last + 1));
            (follows_launch && last + 1 < length as i64)
                .then(|| (file.name.clone(), length, last + 1))
        })
    }

    fn watch(&self, call: &Call, launch: &Launch) -> Watch {
        let (mut builder, mut shapes) = (Builder::default(), self.shapes.clone());
        let point = builder.point(launch.extents());
        let task = TaskView { call, launch, point: &point };
        let mut evaluator = Evaluator::new(self, Some(task), &mut builder, &mut shapes);
        evaluator.slips = Some(Watch::default());
        // What was seen before a fault still counts.
        let _ = stack::with_room(self.nesting(call), || evaluator.map());
        evaluator.slips.unwrap_or_default()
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

    pub(super) fn watch_lookup(&mut self, table: &Table, position: Term) {
        if let (Some(watch), Term::Node(_)) = (&mut self.slips, position) {
            let last = &mut watch.tables.entry(table.fingerprint).or_insert((table.len(), 0)).1;
            *last = self.builder.range(position).high.max(*last);
        }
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
