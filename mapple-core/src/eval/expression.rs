//! The dispatch over expressions.

use std::sync::Arc;

use super::path::Frame;
use super::{Evaluated, Evaluator, Value, fault, tuple_too_long};
use crate::program::Term;
use crate::space::Space;
use crate::syntax::ast::{Argument, Arithmetic, Binding, Expression, ExpressionKind, Logic};
use crate::{Span, limits};

impl Evaluator<'_> {
    pub(super) fn expression(
        &mut self,
        expression: &Expression,
        frame: &mut Frame,
    ) -> Evaluated<Value> {
        let span = expression.span;
        self.charge(1, span)?;
        match &expression.kind {
            ExpressionKind::Int(value) => Ok(Value::Int((*value).into())),
            ExpressionKind::Bool(value) => Ok(Value::Bool(i64::from(*value).into())),
            ExpressionKind::Variable(name, Binding::Local(slot)) => {
                self.local(&frame[*slot], name, span)
            }
            ExpressionKind::Variable(_, Binding::Global(slot)) => self.global(*slot, span),
            ExpressionKind::Machine(kind) => {
                Ok(Value::Space(Space::machine(&self.environment.machine, *kind)))
            }
            ExpressionKind::Table(number) => {
                Ok(Value::Table(Arc::clone(&self.environment.policy.tables()[*number].table)))
            }
            ExpressionKind::Tuple(elements) => {
                let items = self.arguments(elements, frame, span)?;
                self.pack(items, span)
            }
            ExpressionKind::Comprehension(element, generators) => {
                self.comprehension(element, generators, frame, span)
            }
            ExpressionKind::Call(call) => self.call_expression(call, frame, span),
            ExpressionKind::Negate(operand) => {
                let operand = self.expression(operand, frame)?;
                self.arithmetic(Arithmetic::Subtract, &Value::Int(0.into()), &operand, span)
            }
            ExpressionKind::Not(operand) => {
                let truth = self.condition(operand, frame)?;
                Ok(Value::Bool(self.builder.not(truth)))
            }
            ExpressionKind::Arithmetic(first, rest) => {
                rest.iter().try_fold(self.expression(first, frame)?, |left, (operator, operand)| {
                    let right = self.expression(operand, frame)?;
                    self.arithmetic(*operator, &left, &right, first.span.to(operand.span))
                })
            }
            ExpressionKind::Comparison(first, rest) => self.comparisons(first, rest, frame),
            ExpressionKind::Logic(first, rest) => self.logic(first, rest, frame),
            ExpressionKind::Conditional(parts) => {
                let condition = self.condition(&parts[0], frame)?;
                self.branch(condition, |evaluator, taken| {
                    evaluator.expression(&parts[if taken { 1 } else { 2 }], frame)
                })
            }
            ExpressionKind::Suffixed(base, suffixes) => {
                suffixes.iter().try_fold(self.expression(base, frame)?, |value, suffix| {
                    self.suffix(&value, suffix, frame)
                })
            }
            ExpressionKind::Invalid | ExpressionKind::Variable(..) => {
                unreachable!("a file with errors is never evaluated")
            }
        }
    }

    /// As in Python, the result is the operand that decides, and later ones are not evaluated.
    fn logic(
        &mut self,
        first: &Expression,
        rest: &[(Logic, Expression)],
        frame: &mut Frame,
    ) -> Evaluated<Value> {
        let mut result = self.expression(first, frame)?;
        for (operator, operand) in rest {
            let truth = self.truth(&result, first.span.to(operand.span))?;
            result =
                self.branch(truth, |evaluator, holds| match holds == (*operator == Logic::And) {
                    true => evaluator.expression(operand, frame),
                    false => Ok(result.clone()),
                })?;
        }
        Ok(result)
    }

    /// The values of a list, with each `*tuple` unpacked.
    pub(super) fn arguments(
        &mut self,
        arguments: &[Argument],
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<Vec<Value>> {
        let mut values = Vec::with_capacity(arguments.len());
        for argument in arguments {
            let value = self.expression(&argument.value, frame)?;
            if argument.unpack {
                values.extend(self.items(&value, argument.value.span)?);
            } else {
                values.push(value);
            }
            if values.len() > limits::TUPLE_LENGTH {
                return Err(tuple_too_long(span).into());
            }
        }
        Ok(values)
    }

    /// `True` and `False` count as 1 and 0.
    pub(super) fn integer(&self, value: &Value, span: Span) -> Evaluated<Term> {
        let hint = match value {
            Value::Int(term) | Value::Bool(term) => return Ok(*term),
            Value::Table(_) => "pick one entry, as in `parts[task.ipoint[0]]`",
            Value::Tuple(_) | Value::Nested(_) => {
                "pick one element with `t[0]`, or unpack them all with `*t`"
            }
            Value::Space(_) => {
                "the extents of a space are its `.size`, and their product its `.volume`"
            }
            Value::Task => "use `task.ipoint` or `task.ispace`",
            _ => "compute with indices, and index the processor space last",
        };
        fault(span, format!("expected an integer, found {}", value.describe()), hint)
    }

    pub(super) fn condition(
        &mut self,
        expression: &Expression,
        frame: &mut Frame,
    ) -> Evaluated<Term> {
        let value = self.expression(expression, frame)?;
        self.truth(&value, expression.span)
    }

    pub(super) fn truth(&mut self, value: &Value, span: Span) -> Evaluated<Term> {
        match *value {
            Value::Bool(truth) => Ok(truth),
            Value::Int(number) => {
                let is_zero = self.builder.equal(number, 0.into());
                Ok(self.builder.not(is_zero))
            }
            _ => fault(
                span,
                format!("expected a condition, found {}", value.describe()),
                "compare it, as in `point[0] < 2` or `len(t) > 0`, or use `any` or `all`",
            ),
        }
    }
}
