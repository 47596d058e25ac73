//! `print` and `assert`.

use super::path::Frame;
use super::{Evaluated, Evaluator, Value, fault};
use crate::syntax::ast::{Expression, Format};
use crate::{Span, limits};

impl Evaluator<'_> {
    pub(super) fn print(
        &mut self,
        format: &Format,
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<()> {
        self.charge(usize::from(format.values.is_empty()), span)?;
        let line = self.format(format, frame, span)?;
        self.printed.push(line);
        Ok(())
    }

    pub(super) fn assertion(
        &mut self,
        condition: &Expression,
        message: Option<&Format>,
        frame: &mut Frame,
    ) -> Evaluated<()> {
        let holds = self.condition(condition, frame)?;
        let fails = self.builder.not(holds);
        self.when(fails, |evaluator| {
            let message = match message {
                Some(format) => format!("assertion failed: {}", evaluator.format(format, frame, condition.span)?),
                None => "assertion failed".to_owned(),
            };
            fault(condition.span, message, "the mapper requires this; change the launch or the machine, or handle the case with `if`")
        })
    }

    fn format(
        &mut self,
        Format { pieces, values }: &Format,
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<String> {
        let mut line = pieces[0].clone();
        for (value, piece) in values.iter().zip(&pieces[1..]) {
            let value = self.expression(value, frame)?;
            self.charge(cost_of_showing(&value), span)?;
            line.extend([self.show(&value).as_str(), piece]);
        }
        self.charge(pieces.iter().map(String::len).sum::<usize>() / 16, span)?;
        Ok(line)
    }
}

/// The same at every point, so that a plan never counts fewer operations than a direct run.
fn cost_of_showing(value: &Value) -> usize {
    match value {
        Value::Tuple(elements) => elements.len(),
        Value::Nested(nested) => nested.weight,
        _ => limits::DIMENSIONS,
    }
}
