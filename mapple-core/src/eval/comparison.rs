//! Comparisons, and `in`.

use super::path::Frame;
use super::{Evaluated, Evaluator, Value, fault};
use crate::Span;
use crate::program::Term;
use crate::syntax::ast::{Comparison, Expression};

impl Evaluator<'_> {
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
        use Comparison::{AtLeast, AtMost, Equal, Greater, In, Less, NotIn, Unequal};
        let truth = match (operator, left, right) {
            (Equal | Unequal, ..) => self.equal(left, right, span)?,
            (In | NotIn, ..) => {
                self.items(right, span)?.iter().try_fold(Term::FALSE, |found, item| {
                    self.equal(left, item, span).map(|same| self.builder.max(found, same))
                })?
            }
            (_, Value::Tuple(_), Value::Tuple(_)) => {
                let hint =
                    "compare elements, as in `a[0] < b[0]`, or all of them with `max(a - b) < 0`";
                return fault(span, "tuples are compared only with `==` and `!=`", hint);
            }
            (Less | AtLeast | Greater | AtMost, ..) => {
                let (a, b) = (self.integer(left, span)?, self.integer(right, span)?);
                if matches!(operator, Less | AtLeast) {
                    self.builder.less(a, b)
                } else {
                    self.builder.less(b, a)
                }
            }
        };
        Ok(if matches!(operator, Unequal | AtLeast | AtMost | NotIn) {
            self.builder.not(truth)
        } else {
            truth
        })
    }

    fn equal(&mut self, left: &Value, right: &Value, span: Span) -> Evaluated<Term> {
        match (left, right) {
            (Value::Tuple(a), Value::Tuple(b)) => {
                self.charge(a.len(), span)?;
                Ok(a.iter().zip(b.iter()).fold(
                    i64::from(a.len() == b.len()).into(),
                    |all, (&a, &b)| {
                        let same = self.builder.equal(a, b);
                        self.builder.min(all, same)
                    },
                ))
            }
            (Value::Nested(a), Value::Nested(b)) => {
                self.charge(a.items.len(), span)?;
                a.items
                    .iter()
                    .zip(&b.items)
                    .try_fold(i64::from(a.items.len() == b.items.len()).into(), |all, (a, b)| {
                        self.equal(a, b, span).map(|same| self.builder.min(all, same))
                    })
            }
            (Value::Tuple(_), Value::Nested(_)) | (Value::Nested(_), Value::Tuple(_)) => {
                Ok(Term::FALSE)
            }
            _ => {
                let (a, b) = (self.integer(left, span)?, self.integer(right, span)?);
                Ok(self.builder.equal(a, b))
            }
        }
    }
}
