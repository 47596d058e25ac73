//! Walks an expression, binding its names and counting what it takes.

use super::resolve::Resolver;
use crate::limits;
use crate::syntax::ast::{Argument, Callee, Expression, ExpressionKind, Generator, SuffixKind};

impl Resolver<'_> {
    fn arguments<'b>(&mut self, arguments: impl IntoIterator<Item = &'b mut Argument>) {
        arguments.into_iter().for_each(|argument| self.expression(&mut argument.value));
    }

    fn chain<Operator>(&mut self, first: &mut Expression, rest: &mut [(Operator, Expression)]) {
        self.expression(first);
        rest.iter_mut().for_each(|(_, operand)| self.expression(operand));
    }

    pub fn expression(&mut self, expression: &mut Expression) {
        self.summary.operations += 1;
        match &mut expression.kind {
            ExpressionKind::Invalid
            | ExpressionKind::Int(_)
            | ExpressionKind::Bool(_)
            | ExpressionKind::Table(_)
            | ExpressionKind::Machine(_) => {}
            ExpressionKind::Variable(name, binding) => {
                *binding = self.variable(name, expression.span)
            }
            ExpressionKind::Tuple(elements) => {
                if elements.iter().filter(|element| !element.unpack).count() > limits::TUPLE_LENGTH
                {
                    self.diagnostics.push(crate::eval::tuple_too_long(expression.span));
                }
                self.arguments(elements);
            }
            ExpressionKind::Comprehension(element, generators) => {
                self.comprehension(element, generators)
            }
            ExpressionKind::Call(call) => {
                call.callee = self.callee(call);
                // The kind in `machine(GPU)` is no second mistake.
                if !(matches!(call.callee, Callee::Unresolved) && call.name.text == "machine") {
                    self.arguments(&mut call.arguments);
                    call.keywords.iter_mut().for_each(|(_, value)| self.expression(value));
                }
            }
            ExpressionKind::Negate(operand) | ExpressionKind::Not(operand) => {
                self.expression(operand)
            }
            ExpressionKind::Arithmetic(first, rest) => self.chain(first, rest),
            ExpressionKind::Comparison(first, rest) => self.chain(first, rest),
            ExpressionKind::Logic(first, rest) => self.chain(first, rest),
            ExpressionKind::Conditional(parts) => {
                parts.iter_mut().for_each(|part| self.expression(part))
            }
            ExpressionKind::Suffixed(base, suffixes) => {
                self.expression(base);
                suffixes.iter_mut().for_each(|suffix| self.suffix(&mut suffix.kind));
            }
        }
    }

    fn comprehension(&mut self, element: &mut Expression, generators: &mut [Generator]) {
        let mut shadowed = Vec::new();
        for generator in generators {
            match generator {
                Generator::If(condition) => self.expression(condition),
                Generator::For(target, source) => {
                    self.expression(source);
                    target.each_name(&mut |name| {
                        shadowed.push((name.text.clone(), self.declare(name)))
                    });
                    self.bind(target);
                }
            }
        }
        self.expression(element);
        for (name, outer) in shadowed.into_iter().rev() {
            match outer {
                Some(outer) => self.locals.insert(name, outer),
                None => self.locals.remove(&name),
            };
        }
    }

    fn suffix(&mut self, suffix: &mut SuffixKind) {
        self.summary.reads.note(suffix);
        match suffix {
            SuffixKind::Attribute(_) => {}
            SuffixKind::Method(call) => {
                self.arguments(&mut call.arguments);
                call.halo
                    .iter_mut()
                    .chain(&mut call.transpose)
                    .for_each(|value| self.expression(value));
            }
            SuffixKind::Index(indices) => self.arguments(indices.iter_mut().flatten()),
            SuffixKind::Slice(bounds) => {
                bounds.iter_mut().flatten().for_each(|bound| self.expression(bound))
            }
        }
    }
}
