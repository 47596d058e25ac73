//! `len`, `range`, `min`, `max`, `abs`, `sum`, `prod` and `tuple`.

use super::{Evaluated, Evaluator, Value, fault, tuple_too_long};
use crate::program::{Operation, Term};
use crate::syntax::ast::{Arithmetic, Builtin};
use crate::{Diagnostic, Span, limits};

pub(crate) fn check_builtin_count(
    span: Span,
    builtin: Builtin,
    given: usize,
) -> Option<Diagnostic> {
    let (most, usage) = match builtin {
        Builtin::Range => (3, "`range(stop)` or `range(start, stop, step)`".to_owned()),
        Builtin::Min | Builtin::Max => (usize::MAX, format!("`{builtin}(a, b)` or `{builtin}(t)`")),
        Builtin::Abs => (1, "`abs(x)`".to_owned()),
        _ => (1, format!("`{builtin}(t)`, with one tuple")),
    };
    let refuse = || {
        Diagnostic::error(
            span,
            format!("`{builtin}` cannot take {given} arguments"),
            format!("call it as {usage}"),
        )
    };
    (!(1..=most).contains(&given)).then(refuse)
}

impl Evaluator<'_> {
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        arguments: &[Value],
        span: Span,
    ) -> Evaluated<Value> {
        if let Some(error) = check_builtin_count(span, builtin, arguments.len()) {
            return Err(error.into());
        }
        let first = &arguments[0];
        match builtin {
            Builtin::Len => Ok(Value::Int((self.measured(first, span)?.len() as i64).into())),
            Builtin::Tuple => self.elements(first, span).map(Value::Tuple),
            Builtin::Range => self.range(arguments, span),
            Builtin::Sum => self.fold(Arithmetic::Add, first, span),
            Builtin::Product => self.fold(Arithmetic::Multiply, first, span),
            Builtin::Min => self.extreme(Operation::Min, arguments, span),
            Builtin::Max => self.extreme(Operation::Max, arguments, span),
            Builtin::Abs => {
                let negated =
                    self.arithmetic(Arithmetic::Subtract, &Value::Int(0.into()), first, span)?;
                self.extreme(Operation::Max, &[first.clone(), negated], span)
            }
        }
    }

    /// The sum or product of a tuple.
    pub(super) fn fold(
        &mut self,
        operator: Arithmetic,
        tuple: &Value,
        span: Span,
    ) -> Evaluated<Value> {
        let identity = Term::from(i64::from(operator == Arithmetic::Multiply));
        let elements = self.elements(tuple, span)?;
        elements
            .iter()
            .try_fold(identity, |total, &element| self.checked(operator, total, element, span))
            .map(Value::Int)
    }

    /// Over the elements of one tuple, or else element by element over the arguments.
    fn extreme(
        &mut self,
        operation: Operation,
        arguments: &[Value],
        span: Span,
    ) -> Evaluated<Value> {
        if let [only] = arguments {
            let elements = self.elements(only, span)?;
            let extreme =
                elements.iter().copied().reduce(|a, b| self.builder.apply(operation, a, b));
            return extreme.map_or_else(
                || {
                    fault(
                        span,
                        "an empty tuple has no least or greatest element",
                        "pass at least one value",
                    )
                },
                |term| Ok(Value::Int(term)),
            );
        }
        arguments[1..].iter().try_fold(arguments[0].clone(), |left, right| {
            self.elementwise(&left, right, span, |evaluator, a, b| {
                Ok(evaluator.builder.apply(operation, a, b))
            })
        })
    }

    fn range(&mut self, arguments: &[Value], span: Span) -> Evaluated<Value> {
        let bounds: Vec<_> = arguments
            .iter()
            .map(|argument| self.known_integer(argument, span))
            .collect::<Evaluated<_>>()?;
        let (start, stop, step) = match bounds[..] {
            [stop] => (0, stop, 1),
            _ => (bounds[0], bounds[1], bounds.get(2).copied().unwrap_or(1)),
        };
        let values: Vec<_> =
            progression(start, stop, step, span)?.take(limits::TUPLE_LENGTH + 1).collect();
        if values.len() > limits::TUPLE_LENGTH {
            return Err(tuple_too_long(span).into());
        }
        self.charge(values.len(), span)?;
        Ok(Value::tuple(&values))
    }

    pub(super) fn known_integer(&self, value: &Value, span: Span) -> Evaluated<i64> {
        self.known(self.integer(value, span)?)
    }
}

/// From `start` up or down to, and without, `stop`.
pub(super) fn progression(
    start: i64,
    stop: i64,
    step: i64,
    span: Span,
) -> Evaluated<impl Iterator<Item = i64>> {
    if step == 0 {
        return fault(
            span,
            "the step is zero",
            "use a positive step, or a negative one to count down",
        );
    }
    let values = std::iter::successors(Some(start), move |value| value.checked_add(step));
    Ok(values.take_while(move |&value| if step > 0 { value < stop } else { value > stop }))
}
