//! Comprehensions, whose filters may depend on the point.

use super::path::Frame;
use super::{Evaluated, Evaluator, Stop, Value, tuple_too_long};
use crate::program::Term;
use crate::syntax::ast::{Argument, Arithmetic, Builtin, Expression, ExpressionKind, Generator};
use crate::{Span, limits};

/// What becomes of the elements.
enum Sink {
    /// Each with where it passes the filters.
    Collect(Vec<(Term, Value)>),
    Sum(Term),
    /// `any` looks for a true element and `all` for a false one. As in Python, that ends the search.
    Search {
        wanted: bool,
        found: Term,
    },
}

impl Evaluator<'_> {
    pub(super) fn comprehension(
        &mut self,
        element: &Expression,
        generators: &[Generator],
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<Value> {
        let mut sink = Sink::Collect(Vec::new());
        self.generate(element, generators, frame, Term::TRUE, &mut sink)?;
        self.finish(sink, span)
    }

    /// `sum`, `any` or `all` of a comprehension, which need not know how many elements it has.
    pub(super) fn reduced_comprehension(
        &mut self,
        builtin: Builtin,
        arguments: &[Argument],
        frame: &mut Frame,
    ) -> Evaluated<Option<Value>> {
        let [Argument { unpack: false, value }] = arguments else { return Ok(None) };
        let ExpressionKind::Comprehension(element, generators) = &value.kind else {
            return Ok(None);
        };
        let mut sink = match builtin {
            Builtin::Sum if generators.len() > 1 => Sink::Sum(0.into()),
            Builtin::Any | Builtin::All => {
                Sink::Search { wanted: builtin == Builtin::Any, found: Term::FALSE }
            }
            _ => return Ok(None),
        };
        self.generate(element, generators, frame, Term::TRUE, &mut sink)?;
        self.finish(sink, value.span).map(Some)
    }

    /// `passes` is true where the filters so far hold.
    fn generate(
        &mut self,
        element: &Expression,
        generators: &[Generator],
        frame: &mut Frame,
        passes: Term,
        sink: &mut Sink,
    ) -> Evaluated<()> {
        match generators.split_first() {
            None => {
                let value = self.expression(element, frame)?;
                self.pour(value, passes, sink, element.span)
            }
            Some((Generator::If(condition), inner)) => {
                let holds = self.condition(condition, frame)?;
                let passes = self.builder.min(passes, self.settled(holds));
                self.when(holds, |evaluator| {
                    evaluator.generate(element, inner, frame, passes, sink)
                })
            }
            Some((Generator::For(target, source), inner)) => {
                let items = self.expression(source, frame)?;
                for item in self.items(&items, source.span)? {
                    let goes_on = if let Sink::Search { found, .. } = *sink {
                        self.builder.not(found)
                    } else {
                        Term::TRUE
                    };
                    self.when(goes_on, |evaluator| {
                        evaluator.assign(target, item.clone(), frame, None)?;
                        evaluator.generate(element, inner, frame, passes, sink)
                    })?;
                }
                Ok(())
            }
        }
    }

    fn pour(&mut self, value: Value, passes: Term, sink: &mut Sink, span: Span) -> Evaluated<()> {
        match sink {
            Sink::Collect(items) if items.len() < limits::TUPLE_LENGTH => {
                items.push((passes, value))
            }
            Sink::Collect(items) if items.iter().all(|item| item.0 == Term::TRUE) => {
                return Err(tuple_too_long(span).into());
            }
            Sink::Collect(_) => return Err(Stop::TooLarge),
            Sink::Sum(total) => {
                let summand = self.builder.select(passes, self.integer(&value, span)?, 0.into());
                *total = self.checked(Arithmetic::Add, *total, summand, span)?;
            }
            Sink::Search { wanted, found } => {
                let truth = self.truth(&value, span)?;
                let fits = if *wanted { truth } else { self.builder.not(truth) };
                let counts = self.builder.min(passes, fits);
                *found = self.builder.max(*found, counts);
            }
        }
        Ok(())
    }

    fn finish(&mut self, sink: Sink, span: Span) -> Evaluated<Value> {
        match sink {
            Sink::Collect(items) => self.passing(items).and_then(|items| self.pack(items, span)),
            Sink::Sum(total) => Ok(Value::Int(total)),
            Sink::Search { wanted, found } => {
                Ok(Value::Bool(if wanted { found } else { self.builder.not(found) }))
            }
        }
    }

    /// The items that pass. Only their number has to be known, not which they are.
    fn passing(&mut self, mut items: Vec<(Term, Value)>) -> Evaluated<Vec<Value>> {
        items.iter_mut().for_each(|item| item.0 = self.settled(item.0));
        items.retain(|item| item.0 != Term::FALSE);
        let Some(doubtful) = items.iter().map(|item| item.0).find(|&passes| passes != Term::TRUE)
        else {
            return Ok(items.into_iter().map(|item| item.1).collect());
        };
        let (mut count, mut counts) = (Term::from(0), Vec::new());
        for (passes, _) in &items {
            count = self.builder.add(count, *passes);
            counts.push(count);
        }
        let dropped = items.len() - self.known(count)? as usize;
        // The item at a place is the first with which the count passes that place.
        let picks = (0..items.len() - dropped).map(|place| {
            (place..place + dropped).rev().try_fold(
                items[place + dropped].1.clone(),
                |later, candidate| {
                    self.spend(1 + later.weight())?;
                    let is_picked = self.builder.less((place as i64).into(), counts[candidate]);
                    items[candidate]
                        .1
                        .select(self.builder, is_picked, &later)
                        .ok_or(Stop::NeedsValue(doubtful))
                },
            )
        });
        picks.collect()
    }
}
