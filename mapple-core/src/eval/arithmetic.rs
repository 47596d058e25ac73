//! Arithmetic and comparisons, with the checks that make them errors.

use super::expression::Frame;
use super::{Evaluated, Evaluator, Value, fault};
use crate::program::{Operation, Term};
use crate::syntax::ast::{Arithmetic, Comparison, Expression};
use crate::{Diagnostic, Span};

impl Evaluator<'_> {
    pub(super) fn arithmetic(
        &mut self,
        operator: Arithmetic,
        left: &Value,
        right: &Value,
        span: Span,
    ) -> Evaluated<Value> {
        self.elementwise(left, right, span, |evaluator, a, b| {
            evaluator.checked(operator, a, b, span)
        })
    }

    /// Combines two integers, two tuples of one length, or each element of a tuple with an integer.
    pub(super) fn elementwise(
        &mut self,
        left: &Value,
        right: &Value,
        span: Span,
        combine: impl Fn(&mut Self, Term, Term) -> Evaluated<Term>,
    ) -> Evaluated<Value> {
        let length = match (left, right) {
            (Value::Tuple(a), Value::Tuple(b)) if a.len() != b.len() => {
                let message =
                    format!("{} and {} differ in length", left.describe(), right.describe());
                return fault(
                    span,
                    message,
                    "give the processor space the launch's rank, as with `m.merge(0, 1).decompose(0, space)`",
                );
            }
            (Value::Tuple(elements), _) | (_, Value::Tuple(elements)) => elements.len(),
            _ => {
                let (a, b) = (self.integer(left, span)?, self.integer(right, span)?);
                return combine(self, a, b).map(Value::Int);
            }
        };
        self.charge(length, span)?;
        let results = (0..length).map(|position| {
            let [a, b] = [left, right].map(|operand| match operand {
                Value::Tuple(elements) => Ok(elements[position]),
                _ => self.integer(operand, span),
            });
            combine(self, a?, b?)
        });
        results.collect::<Evaluated<_>>().map(Value::Tuple)
    }

    pub(super) fn checked(
        &mut self,
        operator: Arithmetic,
        a: Term,
        b: Term,
        span: Span,
    ) -> Evaluated<Term> {
        let (operation, overflows) = match operator {
            Arithmetic::Add => (Operation::Add, self.builder.apply(Operation::AddOverflows, a, b)),
            Arithmetic::Subtract => {
                (Operation::Subtract, self.builder.apply(Operation::SubtractOverflows, a, b))
            }
            Arithmetic::Multiply => {
                (Operation::Multiply, self.builder.apply(Operation::MultiplyOverflows, a, b))
            }
            Arithmetic::Remainder => (Operation::Remainder, Term::FALSE),
            Arithmetic::Divide => {
                let (is_least, negates) =
                    (self.builder.equal(a, i64::MIN.into()), self.builder.equal(b, (-1).into()));
                (Operation::Divide, self.builder.min(is_least, negates))
            }
        };
        if let Operation::Divide | Operation::Remainder = operation {
            let by_zero = self.builder.equal(b, 0.into());
            let hint = "guard it, as in `a / b if b != 0 else 0`, or divide by `max(b, 1)`";
            self.check(by_zero, || {
                Diagnostic::error(span, format!("division by zero in {a} {operator} {b}"), hint)
            })?;
        }
        let hint = "integers have 64 bits; divide or take a remainder sooner";
        self.check(overflows, || {
            Diagnostic::error(span, format!("overflow in {a} {operator} {b}"), hint)
        })?;
        Ok(self.builder.apply(operation, a, b))
    }

    /// `a < b < c` is `a < b and b < c`.
    pub(super) fn comparisons(
        &mut self,
        first: &Expression,
        rest: &[(Comparison, Expression)],
        frame: &mut Frame,
    ) -> Evaluated<Value> {
        let mut left = self.expression(first, frame)?;
        let mut holds = Term::TRUE;
        for (operator, operand) in rest {
            let result = self.branch(holds, |evaluator, so_far| {
                if !so_far {
                    return Ok(Value::Bool(Term::FALSE));
                }
                let right = evaluator.expression(operand, frame)?;
                let truth =
                    evaluator.compare(*operator, &left, &right, first.span.to(operand.span))?;
                left = right;
                Ok(Value::Bool(truth))
            })?;
            holds = self.integer(&result, operand.span)?;
        }
        Ok(Value::Bool(holds))
    }

    fn compare(
        &mut self,
        operator: Comparison,
        left: &Value,
        right: &Value,
        span: Span,
    ) -> Evaluated<Term> {
        let is_equality = matches!(operator, Comparison::Equal | Comparison::Unequal);
        let truth = match (left, right) {
            (Value::Tuple(a), Value::Tuple(b)) if is_equality => {
                self.charge(a.len(), span)?;
                a.iter().zip(b.iter()).fold(
                    i64::from(a.len() == b.len()).into(),
                    |all, (&a, &b)| {
                        let same = self.builder.equal(a, b);
                        self.builder.min(all, same)
                    },
                )
            }
            (Value::Tuple(_), Value::Tuple(_)) => {
                let hint =
                    "compare elements, as in `a[0] < b[0]`, or all of them with `max(a - b) < 0`";
                return fault(span, "tuples are compared only with `==` and `!=`", hint);
            }
            _ => {
                let (a, b) = (self.integer(left, span)?, self.integer(right, span)?);
                match operator {
                    Comparison::Equal | Comparison::Unequal => self.builder.equal(a, b),
                    Comparison::Less | Comparison::AtLeast => self.builder.less(a, b),
                    Comparison::Greater | Comparison::AtMost => self.builder.less(b, a),
                }
            }
        };
        let negated =
            matches!(operator, Comparison::Unequal | Comparison::AtLeast | Comparison::AtMost);
        Ok(if negated { self.builder.not(truth) } else { truth })
    }
}
