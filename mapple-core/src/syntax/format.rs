//! Builds `print` and `assert`, the statements that hold text.

use super::ast::{Expression, Format, StatementKind};
use super::expression::{invalid, next};
use super::grammar::{Pair, Rule};
use super::statement::unquote;
use super::{Parser, too_deep};
use crate::diagnostic::counted;
use crate::{Span, limits};

impl Format {
    fn new() -> Self {
        Self { pieces: vec![String::new()], values: Vec::new() }
    }

    fn push_text(&mut self, text: &str) {
        self.pieces.last_mut().into_iter().for_each(|last| last.push_str(text));
    }

    fn push_value(&mut self, value: Expression) {
        self.values.push(value);
        self.pieces.push(String::new());
    }
}

impl<'a> Parser<'a> {
    pub(super) fn print(&mut self, arguments: Span) -> Option<StatementKind> {
        let is_message = |pair: &Pair<'_>| {
            matches!(pair.as_rule(), Rule::text | Rule::formatted | Rule::expression)
        };
        let mut pairs = self.run(Rule::print, arguments)?.filter(is_message).peekable();
        let template =
            pairs.next_if(|pair| pair.as_rule() == Rule::text && pair.as_str().contains("{}"));
        let messages: Vec<_> = pairs.collect();
        let spaced = vec!["{}"; messages.len()].join(" ");
        let text = template.as_ref().map_or(spaced.as_str(), |template| unquote(template.as_str()));
        let places = text.matches("{}").count();
        if let Some(template) = template.as_ref().filter(|_| places != messages.len()) {
            let message = format!(
                "this text has {places} `{{}}` for {}",
                counted(messages.len(), "value", "values")
            );
            let hint = "write one `{}` for each value, as in `print(\"at {}\", point)`";
            self.error(self.span(template), message, hint);
        }
        let (mut format, mut messages) = (Format::new(), messages.into_iter());
        for piece in text.split("{}") {
            format.push_text(piece);
            messages.next().into_iter().for_each(|message| self.message(message, &mut format));
        }
        Some(StatementKind::Print(format))
    }

    pub(super) fn assertion(&mut self, arguments: Span) -> Option<StatementKind> {
        let mut pairs = self.run(Rule::assertion, arguments)?;
        let condition = self.expression(next(&mut pairs));
        let message = pairs.nth(1).map(|pair| {
            let mut format = Format::new();
            self.message(pair, &mut format);
            format
        });
        Some(StatementKind::Assert { condition, message })
    }

    fn message(&mut self, pair: Pair<'a>, format: &mut Format) {
        match pair.as_rule() {
            Rule::text => format.push_text(unquote(pair.as_str())),
            Rule::formatted => {
                let (span, base) = (self.span(&pair), self.base);
                self.f_string(Span::new(span.start + "f'".len(), span.end - 1), format);
                self.base = base;
            }
            _ => format.push_value(self.expression(pair)),
        }
    }

    fn f_string(&mut self, inside: Span, format: &mut Format) {
        let mut rest = &self.code[inside.range()];
        while let Some(brace) = rest.find(['{', '}']) {
            format.push_text(&rest[..brace]);
            rest = &rest[brace..];
            let start = inside.end - rest.len();
            if rest.starts_with("{{") || rest.starts_with("}}") {
                format.push_text(&rest[..1]);
                rest = &rest[2..];
            } else if let Some(close @ 1..) = rest.find('}') {
                format.push_value(self.embedded(Span::new(start + 1, start + close)));
                rest = &rest[close + 1..];
            } else {
                let hint = "put a value in braces, as in `{point}`, or double a brace to print it";
                return self.error(Span::new(start, start + 1), "this brace has no partner", hint);
            }
        }
        format.push_text(rest);
    }

    fn embedded(&mut self, span: Span) -> Expression {
        // The scanner, which bounds pest's recursion, does not look inside quotes.
        if self.code[span.range()].matches(['(', '[', '?']).count() > limits::NESTING {
            self.diagnostics.push(too_deep(span));
            return invalid(span);
        }
        self.run(Rule::value, span)
            .map_or(invalid(span), |mut pairs| self.expression(next(&mut pairs)))
    }
}
