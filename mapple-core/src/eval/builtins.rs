//! The built-in functions.

use super::path::Frame;
use super::{Evaluated, Evaluator, Value, fault, tuple_too_long};
use crate::program::{Operation, Term};
use crate::syntax::ast::{Argument, Arithmetic, Builtin};
use crate::{Diagnostic, Span, limits};

impl Evaluator<'_> {
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        arguments: &[Argument],
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<Value> {
        if let Some(value) = self.reduced_comprehension(builtin, arguments, frame)? {
            return Ok(value);
        }
        let arguments = self.arguments(arguments, frame, span)?;
        match builtin.check_count(span, arguments.len()) {
            Some(error) => Err(error.into()),
            None => self.apply_builtin(builtin, &arguments, span),
        }
    }

    fn apply_builtin(
        &mut self,
        builtin: Builtin,
        arguments: &[Value],
        span: Span,
    ) -> Evaluated<Value> {
        let first = &arguments[0];
        match builtin {
            Builtin::Len => self.length(first, span),
            Builtin::Tuple | Builtin::List => {
                self.items(first, span).and_then(|items| self.pack(items, span))
            }
            Builtin::Range => self.range(arguments, span),
            Builtin::Sum => self.fold(Arithmetic::Add, first, span),
            Builtin::Product => self.fold(Arithmetic::Multiply, first, span),
            Builtin::Min => self.extreme(Operation::Min, arguments, span),
            Builtin::Max => self.extreme(Operation::Max, arguments, span),
            Builtin::Abs => self.absolute(first, span),
            Builtin::Int => self.integer(first, span).map(Value::Int),
            Builtin::Bool => self.truth(first, span).map(Value::Bool),
            Builtin::Power => self.arithmetic(Arithmetic::Power, first, &arguments[1], span),
            Builtin::DivMod => {
                let quotient = self.arithmetic(Arithmetic::Divide, first, &arguments[1], span)?;
                let remainder =
                    self.arithmetic(Arithmetic::Remainder, first, &arguments[1], span)?;
                self.pack(vec![quotient, remainder], span)
            }
            Builtin::SquareRoot => self.square_root(first, span),
            Builtin::Gcd => arguments.iter().try_fold(Value::Int(0.into()), |so_far, next| {
                let next = self.absolute(next, span)?;
                self.elementwise(&so_far, &next, span, |evaluator, a, b| {
                    Ok(evaluator.builder.apply(Operation::Gcd, a, b))
                })
            }),
            Builtin::Any | Builtin::All => self.any_or_all(builtin == Builtin::Any, first, span),
            Builtin::Zip => self.zip(arguments, span),
            Builtin::Enumerate => self.enumerate(first, arguments.get(1), span),
            Builtin::Reversed => self
                .items(first, span)
                .and_then(|items| self.pack(items.into_iter().rev().collect(), span)),
            Builtin::Sorted => self.sorted(first, span),
            Builtin::Choice => Ok(first.clone()),
        }
    }

    fn absolute(&mut self, value: &Value, span: Span) -> Evaluated<Value> {
        let negated = self.arithmetic(Arithmetic::Subtract, &Value::Int(0.into()), value, span)?;
        self.extreme(Operation::Max, &[value.clone(), negated], span)
    }

    fn square_root(&mut self, value: &Value, span: Span) -> Evaluated<Value> {
        self.elementwise(value, &Value::Int(0.into()), span, |evaluator, number, zero| {
            let is_negative = evaluator.builder.less(number, zero);
            evaluator.check(is_negative, || {
                Diagnostic::error(
                    span,
                    format!("{number} has no square root"),
                    "pass 0 or more, as with `abs`",
                )
            })?;
            Ok(evaluator.builder.apply(Operation::SquareRoot, number, zero))
        })
    }

    pub(super) fn bit_length(&mut self, value: &Value, span: Span) -> Evaluated<Value> {
        let size = self.absolute(value, span)?;
        self.elementwise(&size, &Value::Int(0.into()), span, |evaluator, size, zero| {
            Ok(evaluator.builder.apply(Operation::BitLength, size, zero))
        })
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
        if let [Value::Table(table)] = arguments {
            return Ok(Value::Int(
                if operation == Operation::Min { table.range.low } else { table.range.high }.into(),
            ));
        }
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
