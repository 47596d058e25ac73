//! Builds a function from its header and its body.

use super::ast::{Function, Name, Parameter, Type};
use super::expression::next;
use super::grammar::{Pair, Rule};
use super::scan::Piece;
use super::statement::{RESERVED, after};
use super::{Dialect, Parser, leading_word};
use crate::{Severity, Span, suggest};

impl<'a> Parser<'a> {
    /// How many of the pieces after a header are its body.
    pub(super) fn body_length(&mut self, header: &Piece, rest: &[Piece]) -> usize {
        let indented = rest.iter().take_while(|inner| inner.depth > header.depth).count();
        if indented > 0 || (self.dialect == Dialect::Classic && header.opens_body) {
            return indented;
        }
        // A body that lost its indentation or its brace still ends with `return`.
        let words = rest.iter().map(|piece| self.keyword(piece));
        let mut words = words.take_while(|word| matches!(*word, "" | "print" | "return"));
        let Some(last) = words.position(|word| word == "return") else { return 0 };
        if header.opens_body {
            let hint = "indent every line of the function, down to its `return`";
            self.error(rest[0].span, "the function's body is not indented", hint);
        }
        last + 1
    }

    pub(super) fn function(&mut self, header: &Piece, body: &[Piece]) -> Function {
        let signature = after(header, "def");
        let text = self.code[signature.range()].trim_start();
        let (start, word) = (signature.end - text.len(), leading_word(text));
        let name = Name { text: word.to_owned(), span: Span::new(start, start + word.len()) };
        let pairs = if header.damaged { None } else { self.run(Rule::header, signature) };
        self.deepest = 0;
        let parameters: Option<Vec<_>> = pairs.map(|pairs| {
            let pairs = pairs.flatten().filter(|pair| pair.as_rule() == Rule::parameter);
            pairs.map(|pair| self.parameter(pair)).collect()
        });
        let (nesting, reported) = (self.deepest, self.diagnostics.len());
        self.in_function = true;
        let mut statements = self.statements(body, false);
        self.in_function = false;
        let damaged = parameters.is_none()
            || body.iter().any(|piece| piece.damaged)
            || self.diagnostics[reported..].iter().any(|found| found.severity == Severity::Error);
        match parameters {
            // Without the parameters, every use of one would be reported as an unknown name.
            None => statements.clear(),
            Some(_) => self.expect_opener(header, "the parameters"),
        }
        let parameters = parameters.unwrap_or_default();
        let required = self.required(&parameters);
        let positions =
            parameters.iter().map(|parameter| parameter.name.text.clone()).zip(0..).collect();
        Function {
            name,
            header: header.span,
            parameters,
            required,
            positions,
            nesting,
            body: statements,
            damaged,
        }
    }

    fn required(&mut self, parameters: &[Parameter]) -> usize {
        let required =
            parameters.iter().take_while(|parameter| parameter.default.is_none()).count();
        if let Some(late) =
            parameters[required..].iter().find(|parameter| parameter.default.is_none())
        {
            let message = format!(
                "`{}` has no default, but follows a parameter that has one",
                late.name.text
            );
            self.error(late.name.span, message, "put the parameters with defaults last");
        }
        required
    }

    /// As in Python, an annotation after the name has no effect.
    fn parameter(&mut self, pair: Pair<'a>) -> Parameter {
        let mut parts = pair.into_inner().peekable();
        let mut name = self.name(&next(&mut parts));
        let mut declared = None;
        if let Some(second) = parts.next_if(|part| part.as_rule() == Rule::name) {
            declared = Type::parse(&name.text);
            if declared.is_none() {
                let hint = suggest::one_of(&name.text, Type::NAMES.iter().copied());
                self.error(name.span, format!("unknown type `{}`", name.text), hint);
            }
            name = self.name(&second);
        }
        if RESERVED.contains(&name.text.as_str()) {
            self.error(
                name.span,
                format!("`{}` cannot be a parameter", name.text),
                "choose another name",
            );
        }
        let default = parts.find(|part| part.as_rule() == Rule::expression);
        Parameter { name, declared, default: default.map(|pair| self.expression(pair)) }
    }
}
