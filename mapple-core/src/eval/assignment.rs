//! Gives names their values.

use super::path::Frame;
use super::{Evaluated, Evaluator, Step, Value, fault};
use crate::diagnostic::counted;
use crate::syntax::ast::{Binding, Expression, ExpressionKind, Name, Target};

impl Evaluator<'_> {
    pub(super) fn assignment(
        &mut self,
        targets: &[Target],
        value: &Expression,
        frame: &mut Frame,
        function: &str,
    ) -> Evaluated<()> {
        // A tuple would turn the `False` of `n, found = 0, False` into 0.
        if let ([Target::Unpack { parts, starred: None, .. }], ExpressionKind::Tuple(values)) =
            (targets, &value.kind)
            && parts.len() == values.len()
            && values.iter().all(|value| !value.unpack)
        {
            let mut pairs = parts.iter().zip(self.arguments(values, frame, value.span)?);
            return pairs
                .try_for_each(|(part, value)| self.assign(part, value, frame, Some(function)));
        }
        let computed = self.expression(value, frame)?;
        self.charge(targets.len() - 1, value.span)?;
        targets
            .iter()
            .try_for_each(|target| self.assign(target, computed.clone(), frame, Some(function)))
    }

    /// The step is recorded if it is given a `function` to record it under.
    pub(super) fn assign(
        &mut self,
        target: &Target,
        value: Value,
        frame: &mut Frame,
        function: Option<&str>,
    ) -> Evaluated<()> {
        let (span, parts, starred) = match target {
            Target::Name(name, Binding::Local(slot)) => {
                function
                    .into_iter()
                    .for_each(|function| self.record_variable(function, name, &value));
                frame[*slot] = value.into();
                return Ok(());
            }
            Target::Name(name, Binding::Global(slot)) => {
                return self.set_global(name, *slot, value);
            }
            Target::Name(..) => unreachable!("a file with errors is never evaluated"),
            Target::Unpack { span, parts, starred } => (*span, parts, *starred),
        };
        let mut items = self.items(&value, span)?;
        match starred {
            Some(star) if items.len() + 1 >= parts.len() => {
                let rest = items.drain(star..items.len() + 1 + star - parts.len()).collect();
                items.insert(star, self.pack(rest, span)?);
            }
            None if items.len() == parts.len() => {}
            _ => {
                let message = format!(
                    "{} cannot be unpacked into {}",
                    value.describe(),
                    counted(parts.len(), "name", "names")
                );
                let hint = "give one name for each element, and check the launch's rank; `i, *rest = t` fits any length";
                return fault(span, message, hint);
            }
        }
        parts
            .iter()
            .zip(items)
            .try_for_each(|(part, item)| self.assign(part, item, frame, function))
    }

    pub(super) fn record_variable(&mut self, function: &str, name: &Name, value: &Value) {
        self.record(name.span, |evaluator, span| Step::Variable {
            span,
            function: function.to_owned(),
            name: name.text.clone(),
            value: evaluator.show(value),
        });
    }
}
