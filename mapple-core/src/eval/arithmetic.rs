//! Arithmetic, with the checks that make it an error.

use super::{Evaluated, Evaluator, Value, fault};
use crate::program::{Operation, Term};
use crate::syntax::ast::Arithmetic;
use crate::{Diagnostic, Span};

impl Evaluator<'_> {
    pub(super) fn arithmetic(
        &mut self,
        operator: Arithmetic,
        left: &Value,
        right: &Value,
        span: Span,
    ) -> Evaluated<Value> {
        if let (
            Arithmetic::And | Arithmetic::Or | Arithmetic::Xor,
            &Value::Bool(a),
            &Value::Bool(b),
        ) = (operator, left, right)
        {
            return self.checked(operator, a, b, span).map(Value::Bool);
        }
        if let (Arithmetic::Add, Value::Tuple(a), Value::Tuple(b)) = (operator, left, right)
            && a.len() != b.len()
        {
            let message = format!("{} and {} differ in length", left.describe(), right.describe());
            return fault(
                span,
                message,
                "`+` adds element by element; to join tuples as in Python, write `(*a, *b)`",
            );
        }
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
        let (operation, overflow_test) = operator.operations();
        let refuse = |what: &'static str, hint: &'static str| {
            move || Diagnostic::error(span, format!("{what} in {a} {operator} {b}"), hint)
        };
        let mut overflows =
            overflow_test.map_or(Term::FALSE, |test| self.builder.apply(test, a, b));
        match operator {
            Arithmetic::Divide | Arithmetic::Remainder => {
                let by_zero = self.builder.equal(b, 0.into());
                let hint = "guard it, as in `a / b if b != 0 else 0`, or divide by `max(b, 1)`";
                self.check(by_zero, refuse("division by zero", hint))?;
            }
            Arithmetic::Power => {
                let is_negative = self.builder.less(b, 0.into());
                self.check(
                    is_negative,
                    refuse(
                        "a negative exponent",
                        "there are no fractions; divide by the power instead",
                    ),
                )?;
            }
            Arithmetic::ShiftLeft | Arithmetic::ShiftRight => {
                let is_negative = self.builder.less(b, 0.into());
                self.check(is_negative, refuse("a negative count", "shift the other way instead"))?;
            }
            _ => {}
        }
        if operator == Arithmetic::Divide {
            let (is_least, negates) =
                (self.builder.equal(a, i64::MIN.into()), self.builder.equal(b, (-1).into()));
            overflows = self.builder.min(is_least, negates);
        }
        self.check(
            overflows,
            refuse("overflow", "integers have 64 bits; divide or take a remainder sooner"),
        )?;
        let result = self.builder.apply_regrouped(operation, a, b);
        self.watch_arithmetic(operator, [a, b, result], span);
        Ok(result)
    }
}

impl Arithmetic {
    /// What computes it, and what tests whether that overflows, where one operation can.
    pub(crate) fn operations(self) -> (Operation, Option<Operation>) {
        match self {
            Self::Add => (Operation::Add, Some(Operation::AddOverflows)),
            Self::Subtract => (Operation::Subtract, Some(Operation::SubtractOverflows)),
            Self::Multiply => (Operation::Multiply, Some(Operation::MultiplyOverflows)),
            Self::Power => (Operation::Power, Some(Operation::PowerOverflows)),
            Self::ShiftLeft => (Operation::ShiftLeft, Some(Operation::ShiftLeftOverflows)),
            Self::Divide => (Operation::Divide, None),
            Self::Remainder => (Operation::Remainder, None),
            Self::ShiftRight => (Operation::ShiftRight, None),
            Self::And => (Operation::And, None),
            Self::Or => (Operation::Or, None),
            Self::Xor => (Operation::Xor, None),
        }
    }
}
