//! The globals that can be changed from outside: every setting's name, and each `choice`.

use rustc_hash::FxHashSet;

use super::Module;
use crate::syntax::ast::{Argument, Arithmetic, Builtin, Callee, Expression, ExpressionKind};
use crate::{Choice, Diagnostic, Setting, Settings, Span, limits, suggest};

impl Module {
    pub fn check_settings(&self, settings: &Settings, diagnostics: &mut Vec<Diagnostic>) {
        let unknown = settings.iter().filter(|(name, _)| !self.global_slots.contains_key(*name));
        for (name, value) in unknown.take(limits::DIAGNOSTICS) {
            let nearest = suggest::nearest(name, self.global_names());
            let span = nearest
                .map_or(Span::default(), |near| self.global_names[self.global_slots[near]].span);
            let hint = match nearest {
                Some(near) => format!("the nearest global is `{near}`"),
                None => {
                    format!("assign it in the file, as in `{name} = {value}`, and use it there")
                }
            };
            diagnostics.push(Diagnostic::error(
                span,
                format!("`{name}` is set, but the file has no such global"),
                hint,
            ));
        }
    }

    pub(super) fn find_choices(&self, diagnostics: &mut Vec<Diagnostic>) -> Vec<Choice> {
        let (mut choices, mut names) = (Vec::new(), FxHashSet::default());
        for (name, _, value) in
            self.globals.iter().filter_map(|global| global.tree.plain_assignment())
        {
            let ExpressionKind::Call(call) = &value.kind else { continue };
            if !matches!(call.callee, Callee::Builtin(Builtin::Choice)) {
                continue;
            }
            if !names.insert(&name.text) {
                let message = format!("`{}` already has a `choice`", name.text);
                diagnostics.push(Diagnostic::error(
                    value.span,
                    message,
                    "list all its values in one",
                ));
            }
            match values(&call.arguments) {
                Ok(values) => {
                    choices.push(Choice { name: name.text.clone(), values, span: value.span })
                }
                Err(error) => diagnostics.push(*error),
            }
        }
        choices
    }
}

fn values(arguments: &[Argument]) -> Result<Vec<Setting>, Box<Diagnostic>> {
    let (mut values, mut seen) = (Vec::new(), FxHashSet::default());
    for argument in arguments {
        let refuse =
            |message, hint| Box::new(Diagnostic::error(argument.value.span, message, hint));
        let value = setting(argument).ok_or_else(|| {
            refuse(
                "a `choice` lists integers or tuples, written out",
                "a tuner reads them without a machine; compute with the global afterwards",
            )
        })?;
        if values
            .first()
            .is_some_and(|first| std::mem::discriminant(first) != std::mem::discriminant(&value))
        {
            return Err(refuse(
                "this `choice` mixes integers and tuples",
                "write a tuple of one element as `(4,)`",
            ));
        }
        if seen.insert(value.clone()) {
            values.push(value);
        }
    }
    Ok(values)
}

fn setting(argument: &Argument) -> Option<Setting> {
    let plain = |argument: &Argument| constant(&argument.value).filter(|_| !argument.unpack);
    match &argument.value.kind {
        ExpressionKind::Tuple(elements) if !argument.unpack => {
            elements.iter().map(plain).collect::<Option<_>>().map(Setting::Tuple)
        }
        _ => plain(argument).map(Setting::Int),
    }
}

/// Numbers, and such arithmetic on them as `2 ** 20` or `4 * 1024`.
fn constant(expression: &Expression) -> Option<i64> {
    match &expression.kind {
        ExpressionKind::Int(value) => Some(*value),
        ExpressionKind::Bool(value) => Some((*value).into()),
        ExpressionKind::Negate(operand) => constant(operand)?.checked_neg(),
        ExpressionKind::Arithmetic(first, rest) => {
            rest.iter().try_fold(constant(first)?, |a, (operator, b)| {
                let ((operation, overflows), b) = (operator.operations(), constant(b)?);
                let is_sound = match operator {
                    Arithmetic::Divide | Arithmetic::Remainder => b > 0,
                    Arithmetic::Power | Arithmetic::ShiftLeft | Arithmetic::ShiftRight => b >= 0,
                    _ => true,
                };
                (is_sound && overflows.is_none_or(|test| test.apply(a, b) == 0))
                    .then(|| operation.apply(a, b))
            })
        }
        _ => None,
    }
}
