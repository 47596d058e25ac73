//! Takes tuples apart and puts them together.

use std::sync::Arc;

use super::value::Nested;
use super::{Evaluated, Evaluator, Value, fault};
use crate::program::Term;
use crate::syntax::ast::Arithmetic;
use crate::{Span, limits};

impl Evaluator<'_> {
    /// A tuple of the items, in which `True` and `False` become 1 and 0.
    pub(super) fn pack(&mut self, items: Vec<Value>, span: Span) -> Evaluated<Value> {
        let number = |item: &Value| {
            if let Value::Int(term) | Value::Bool(term) = item { Some(*term) } else { None }
        };
        if let Some(elements) = items.iter().map(number).collect() {
            return Ok(Value::Tuple(elements));
        }
        let depths = items.iter().map(|item| match item {
            Value::Nested(inner) => inner.depth,
            _ => matches!(item, Value::Tuple(_)).into(),
        });
        let (depth, weight) =
            (1 + depths.max().unwrap_or(0), 1 + items.iter().map(Value::weight).sum::<usize>());
        if depth > limits::TUPLE_DEPTH {
            let message = format!("tuples nest deeper than the limit of {}", limits::TUPLE_DEPTH);
            return fault(span, message, "to lengthen a tuple, unpack it: `(*t, x)`");
        }
        self.charge(weight, span)?;
        let items = items.into_iter().map(|item| number(&item).map_or(item, Value::Int)).collect();
        Ok(Value::Nested(Arc::new(Nested { items, weight, depth })))
    }

    /// The items of any tuple, charged as one operation each.
    pub(super) fn items(&mut self, value: &Value, span: Span) -> Evaluated<Vec<Value>> {
        match value {
            Value::Nested(nested) => {
                self.charge(nested.items.len(), span).map(|()| nested.items.clone())
            }
            _ => Ok(self.elements(value, span)?.iter().copied().map(Value::Int).collect()),
        }
    }

    /// The elements of a tuple of integers or of a short table, charged as one operation each.
    pub(super) fn elements(&mut self, value: &Value, span: Span) -> Evaluated<Arc<[Term]>> {
        let hint = match value {
            Value::Tuple(elements) => {
                return self.charge(elements.len(), span).map(|()| Arc::clone(elements));
            }
            Value::Table(table) if table.len() <= limits::TUPLE_LENGTH => {
                self.charge(table.len(), span)?;
                return Ok((0..table.len() as i64)
                    .map(|position| table.get(position).into())
                    .collect());
            }
            Value::Table(_) => {
                let message =
                    format!("{value} is over a tuple's limit of {} elements", limits::TUPLE_LENGTH);
                return fault(span, message, "index it, or take its `len`, `min` or `max`");
            }
            Value::Nested(_) => {
                let message = format!("expected a tuple of integers, found {}", value.describe());
                return fault(span, message, "unpack an inner tuple into the outer one: `(*t, x)`");
            }
            Value::Space(_) => "the extents of a space are its `.size`",
            Value::Task => "use `task.ipoint` or `task.ispace`",
            _ => "a tuple of one element needs a comma: `(x,)`; to count, use `range(n)`",
        };
        fault(span, format!("expected a tuple, found {}", value.describe()), hint)
    }

    pub(super) fn length(&mut self, value: &Value, span: Span) -> Evaluated<Value> {
        let length = match value {
            Value::Nested(nested) => nested.items.len(),
            Value::Table(table) => table.len(),
            _ => self.measured(value, span)?.len(),
        };
        if let Value::Space(_) = value {
            self.watch_rank(length, span);
        }
        Ok(Value::Int((length as i64).into()))
    }

    pub(super) fn any_or_all(
        &mut self,
        is_any: bool,
        tuple: &Value,
        span: Span,
    ) -> Evaluated<Value> {
        let mut result = Term::from(i64::from(!is_any));
        for item in self.items(tuple, span)? {
            let truth = self.truth(&item, span)?;
            result = if is_any {
                self.builder.max(result, truth)
            } else {
                self.builder.min(result, truth)
            };
        }
        Ok(Value::Bool(result))
    }

    /// As long as the shortest of them.
    pub(super) fn zip(&mut self, tuples: &[Value], span: Span) -> Evaluated<Value> {
        let columns: Vec<_> =
            tuples.iter().map(|tuple| self.items(tuple, span)).collect::<Evaluated<_>>()?;
        let rows = 0..columns.iter().map(Vec::len).min().unwrap_or(0);
        let rows = rows
            .map(|row| self.pack(columns.iter().map(|column| column[row].clone()).collect(), span));
        let rows = rows.collect::<Evaluated<_>>()?;
        self.pack(rows, span)
    }

    pub(super) fn enumerate(
        &mut self,
        tuple: &Value,
        start: Option<&Value>,
        span: Span,
    ) -> Evaluated<Value> {
        let start = start.map_or(Ok(0.into()), |start| self.integer(start, span))?;
        let rows = self.items(tuple, span)?.into_iter().zip(0..).map(|(item, offset)| {
            let number = self.checked(Arithmetic::Add, start, offset.into(), span)?;
            self.pack(vec![Value::Int(number), item], span)
        });
        let rows = rows.collect::<Evaluated<_>>()?;
        self.pack(rows, span)
    }

    /// An insertion sort that compares every pair, so that its steps do not depend on the values.
    pub(super) fn sorted(&mut self, tuple: &Value, span: Span) -> Evaluated<Value> {
        let mut elements = self.elements(tuple, span)?.to_vec();
        self.charge(elements.len() * elements.len() / 2, span)?;
        for later in (1..elements.len()).flat_map(|end| (1..=end).rev()) {
            let (a, b) = (elements[later - 1], elements[later]);
            (elements[later - 1], elements[later]) =
                (self.builder.min(a, b), self.builder.max(a, b));
        }
        Ok(Value::Tuple(elements.into()))
    }
}
