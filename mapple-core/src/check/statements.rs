//! Binds the names that statements assign, and finds code that never returns or never runs.

use super::resolve::Resolver;
use crate::syntax::ast::{
    Binding, Expression, ExpressionKind, Format, Function, Name, Statement, StatementKind, Target,
};
use crate::{Diagnostic, Span};

impl Resolver<'_> {
    pub fn function(
        &mut self,
        function: &Function,
        defaults: &mut [Option<Expression>],
        body: &mut [Statement],
    ) {
        self.in_function = true;
        // The parameters have the first slots, but their defaults do not see them.
        (self.summary.slots, self.summary.nesting) = (function.parameters.len(), function.nesting);
        defaults.iter_mut().flatten().for_each(|default| self.expression(default));
        for (slot, Name { text, span }) in
            function.parameters.iter().map(|parameter| &parameter.name).enumerate()
        {
            if self.locals.insert(text.clone(), slot).is_some() {
                self.error(*span, format!("two parameters are called `{text}`"), "rename one");
            }
        }
        let mut returns = false;
        for statement in body.iter_mut() {
            // As in Python, a name that a block assigns is local even where the block is not taken.
            if statement.is_block() {
                statement.each_assigned(&mut |name| self.make_local(name));
            }
            returns |= self.statement(statement);
        }
        if function.damaged {
            return;
        }
        self.warn_of_dead_code(body);
        if !returns {
            let hint =
                if body.is_empty() { "indent its body, and end it with" } else { "end it with" };
            let message = format!("`{}` has no `return`", function.name.text);
            self.error(function.name.span, message, format!("{hint} `return m[...]`"));
        }
    }

    /// `assigned` holds the latest plain assignment of each global so far.
    pub fn global(&mut self, statement: &mut Statement, assigned: &mut [Option<Span>]) {
        self.choice_at = statement.plain_assignment().and_then(|(_, _, value)| match &value.kind {
            ExpressionKind::Call(call) => Some(call.name.span),
            _ => None,
        });
        self.statement(statement);
        let Some((name, Binding::Global(slot), value)) = statement.plain_assignment() else {
            return statement
                .each_assigned(&mut |name| assigned[self.module.global_slots[&name.text]] = None);
        };
        if let Some(earlier) = assigned[slot].replace(name.span)
            && !self.globals_read.contains(&slot)
            && !matches!(value.kind, ExpressionKind::Invalid)
        {
            let message = format!(
                "`{}` is assigned again; every function sees only its last value",
                name.text
            );
            let warning = Diagnostic::warning(name.span, message, "give one of them another name");
            self.diagnostics.push(warning.with_related(earlier, "assigned here before"));
        }
    }

    /// Whether it holds a `return`.
    fn statement(&mut self, statement: &mut Statement) -> bool {
        self.summary.nesting = self.summary.nesting.max(statement.nesting);
        match &mut statement.kind {
            StatementKind::Assign { targets, value } => {
                self.expression(value);
                targets.iter_mut().for_each(|target| self.assign(target));
            }
            StatementKind::Print(format) => self.format(format),
            StatementKind::Assert { condition, message } => {
                self.expression(condition);
                message.iter_mut().for_each(|format| self.format(format));
            }
            StatementKind::Return(value) => {
                self.expression(value);
                return true;
            }
            StatementKind::If { arms, otherwise } => {
                let mut returns = false;
                for (condition, body) in arms {
                    self.expression(condition);
                    returns |= self.block(body);
                }
                return self.block(otherwise) || returns;
            }
            StatementKind::For { target, source, body } => {
                self.expression(source);
                self.assign(target);
                return self.block(body);
            }
            StatementKind::Pass | StatementKind::Break | StatementKind::Continue => {}
        }
        false
    }

    fn block(&mut self, body: &mut [Statement]) -> bool {
        self.warn_of_dead_code(body);
        body.iter_mut().fold(false, |returns, statement| self.statement(statement) | returns)
    }

    fn warn_of_dead_code(&mut self, body: &[Statement]) {
        let dead = body.windows(2).find_map(|pair| match pair[0].kind {
            StatementKind::Return(_) => Some(("return", pair[1].span)),
            StatementKind::Break => Some(("break", pair[1].span)),
            StatementKind::Continue => Some(("continue", pair[1].span)),
            _ => None,
        });
        self.diagnostics.extend(dead.map(|(word, span)| {
            Diagnostic::warning(
                span,
                format!("this comes after `{word}` and never runs"),
                "move it up, or remove it",
            )
        }));
    }

    fn format(&mut self, format: &mut Format) {
        format.values.iter_mut().for_each(|value| self.expression(value));
    }

    fn make_local(&mut self, name: &Name) {
        if !self.locals.contains_key(&name.text) {
            self.declare(name);
        }
    }

    fn assign(&mut self, target: &mut Target) {
        if self.in_function {
            target.each_name(&mut |name| self.make_local(name));
        }
        self.bind(target);
    }

    /// Each name has been declared, as a local or else as a global.
    pub fn bind(&self, target: &mut Target) {
        match target {
            Target::Name(name, binding) => {
                let global = || Binding::Global(self.module.global_slots[&name.text]);
                *binding =
                    self.locals.get(&name.text).map_or_else(global, |&slot| Binding::Local(slot));
            }
            Target::Unpack { parts, .. } => parts.iter_mut().for_each(|part| self.bind(part)),
        }
    }
}
