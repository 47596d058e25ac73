//! Indexing and slicing tuples, tables and spaces.

use std::sync::Arc;

use super::builtins::progression;
use super::path::Frame;
use super::{Evaluated, Evaluator, Stop, Value, fault};
use crate::program::Term;
use crate::syntax::ast::{Argument, Expression};
use crate::table::Table;
use crate::{Diagnostic, Span};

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
            (Value::Table(table), &[(Some(at), _)]) => {
                let position = self.position(value, table.len(), at, span)?;
                self.watch_lookup(table, position);
                Ok(Value::Int(self.builder.lookup(table, position)))
            }
            (Value::Nested(nested), &[(Some(at), _)]) => {
                let position = self.position(value, nested.items.len(), at, span)?;
                self.pick_item(&nested.items, position)
            }
            (_, &[(Some(at), _)]) => {
                let elements = self.measured(value, span)?;
                self.pick(elements, at, span).map(Value::Int)
            }
            _ => fault(
                span,
                format!("{} takes one integer as its index", value.describe()),
                "several indices, or `*`, go with a processor space",
            ),
        }
    }

    /// Where an index, which may count from the end, points among the `length` items of `value`.
    fn position(&mut self, value: &Value, length: usize, at: Term, span: Span) -> Evaluated<Term> {
        let length = length as i64;
        let outside = self.outside(at, -length, length);
        self.check(if length == 0 { Term::TRUE } else { outside }, || {
            let message = format!("index {at} is out of range for {}", value.describe());
            let hint = match value {
                Value::Table(_) => {
                    "indices count from 0; check that the table has an entry for each point"
                        .to_owned()
                }
                _ => format!(
                    "its length is {length}, and indices count from 0; check the launch's rank"
                ),
            };
            Diagnostic::error(span, message, hint)
        })?;
        Ok(match self.builder.range(at).low {
            0.. => self.builder.min(at, (length - 1).into()),
            _ => self.builder.remainder(at, length.into()),
        })
    }

    fn pick(&mut self, elements: Arc<[Term]>, at: Term, span: Span) -> Evaluated<Term> {
        /// Among more constants than this, a lookup is faster than a test for each.
        const MOST_TESTED: i64 = 3;
        let position =
            self.position(&Value::Tuple(Arc::clone(&elements)), elements.len(), at, span)?;
        let range = self.builder.range(position);
        if range.high - range.low >= MOST_TESTED
            && let Some(constants) =
                elements.iter().map(|element| element.known()).collect::<Option<Vec<_>>>()
        {
            self.spend(constants.len() / 8)?;
            return Ok(self.builder.lookup(&Arc::new(Table::of(&constants)), position));
        }
        // Each candidate takes a constant, a test and a choice.
        self.spend(3 * (range.high - range.low) as usize)?;
        Ok((range.low + 1..=range.high).fold(elements[range.low as usize], |other, candidate| {
            let is_picked = self.builder.equal(position, candidate.into());
            self.builder.select(is_picked, elements[candidate as usize], other)
        }))
    }

    fn pick_item(&mut self, items: &[Value], position: Term) -> Evaluated<Value> {
        let range = self.builder.range(self.settled(position));
        (range.low + 1..=range.high).try_fold(
            items[range.low as usize].clone(),
            |other, candidate| {
                self.spend(2 + other.weight())?;
                let is_picked = self.builder.equal(position, candidate.into());
                items[candidate as usize]
                    .select(self.builder, is_picked, &other)
                    .ok_or(Stop::NeedsValue(position))
            },
        )
    }

    pub(super) fn outside(&mut self, at: Term, start: i64, stop: i64) -> Term {
        let (below, above) =
            (self.builder.less(at, start.into()), self.builder.less((stop - 1).into(), at));
        self.builder.max(below, above)
    }

    pub(super) fn slice(
        &mut self,
        value: &Value,
        bounds: &[Option<Expression>; 3],
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<Value> {
        let items = match value {
            Value::Nested(nested) => nested.items.clone(),
            _ => self.measured(value, span)?.iter().copied().map(Value::Int).collect(),
        };
        let mut known = [None; 3];
        for (known, bound) in known.iter_mut().zip(bounds) {
            if let Some(bound) = bound {
                let value = self.expression(bound, frame)?;
                *known = Some(self.known_integer(&value, bound.span)?);
            }
        }
        self.charge(items.len(), span)?;
        let (length, step) = (items.len() as i64, known[2].unwrap_or(1));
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
        self.pack(positions.map(|position| items[position as usize].clone()).collect(), span)
    }
}
