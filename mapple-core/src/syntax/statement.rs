//! Builds the file from its statements.

use super::ast::{Expression, File, Function, Name, Parameter, Statement, StatementKind, Type};
use super::expression::{invalid, next};
use super::grammar::{Pair, Rule};
use super::scan::Piece;
use super::{Dialect, Parser, is_assignment, leading_word};
use crate::rules::Directive;
use crate::{Span, suggest};

impl<'a> Parser<'a> {
    pub(super) fn file(&mut self, mut pieces: &[Piece]) -> File {
        let mut file = File::default();
        while let Some((piece, rest)) = pieces.split_first() {
            pieces = rest;
            let word = self.keyword(piece);
            if word.eq_ignore_ascii_case("def") {
                let length = rest.iter().take_while(|inner| inner.depth > piece.depth).count();
                file.functions.push(self.function(piece, &rest[..length]));
                pieces = &rest[length..];
            } else if let Some(directive) = Directive::from_keyword(word) {
                if !piece.damaged {
                    file.rules.extend(self.rule(directive, piece.span, after(piece, word)));
                }
            } else if word == "return" {
                let hint = "indent it under a `def` line";
                self.error(piece.span, "`return` is outside any function", hint);
            } else {
                file.globals.extend(self.statement(piece));
            }
        }
        file
    }

    /// The word that says what the statement is; empty for an assignment, whatever it assigns.
    fn keyword(&self, piece: &Piece) -> &'a str {
        let text = &self.code[piece.span.range()];
        if is_assignment(text) { "" } else { leading_word(text) }
    }

    fn function(&mut self, header: &Piece, body: &[Piece]) -> Function {
        let signature = after(header, "def");
        let text = self.code[signature.range()].trim_start();
        let (start, word) = (signature.end - text.len(), leading_word(text));
        let name = Name { text: word.to_owned(), span: Span::new(start, start + word.len()) };
        let pairs = if header.damaged { None } else { self.run(Rule::header, signature) };
        let mut function =
            Function { name, parameters: Vec::new(), body: Vec::new(), damaged: true };
        let Some(pairs) = pairs else { return function };
        for pair in pairs.flatten().filter(|pair| pair.as_rule() == Rule::parameter) {
            function.parameters.push(self.parameter(pair));
        }
        if !header.opens_body {
            let opener = if self.dialect == Dialect::Classic { '{' } else { ':' };
            let end = Span::new(header.span.end, header.span.end);
            self.error(
                end,
                format!("expected `{opener}` after the parameters"),
                format!("add the `{opener}`"),
            );
        }
        function.body = body.iter().filter_map(|piece| self.statement(piece)).collect();
        function.damaged = function.body.len() < body.len();
        function
    }

    fn parameter(&mut self, pair: Pair<'a>) -> Parameter {
        let mut parts = pair.into_inner();
        let first = self.name(&next(&mut parts));
        let Some(second) = parts.next() else { return Parameter { name: first, declared: None } };
        let declared = Type::parse(&first.text);
        if declared.is_none() {
            let hint = suggest::one_of(&first.text, Type::NAMES.iter().copied());
            self.error(first.span, format!("unknown type `{}`", first.text), hint);
        }
        Parameter { name: self.name(&second), declared }
    }

    fn statement(&mut self, piece: &Piece) -> Option<Statement> {
        self.deepest = 0;
        let text = &self.code[piece.span.range()];
        let word = leading_word(text);
        let kind = if is_assignment(text) {
            let span = Span::new(piece.span.start, piece.span.start + word.len());
            if word.starts_with(|first: char| first.is_ascii_digit()) || RESERVED.contains(&word) {
                self.error(span, format!("`{word}` cannot be assigned to"), "choose another name");
            }
            let value = self.value(piece, &text[..=text.find('=')?]);
            StatementKind::Assign { name: Name { text: word.to_owned(), span }, slot: 0, value }
        } else if word == "return" {
            StatementKind::Return(self.value(piece, word))
        } else if piece.damaged {
            return None;
        } else if word.eq_ignore_ascii_case("print") {
            self.print(after(piece, word))?
        } else {
            let span = Span::new(piece.span.start, piece.span.start + word.len().max(1));
            let (message, hint) = misplaced(word, text[word.len()..].trim_start());
            self.error(span, message, hint);
            return None;
        };
        Some(Statement { span: piece.span, nesting: self.deepest, kind })
    }

    fn value(&mut self, piece: &Piece, lead: &str) -> Expression {
        let pairs = if piece.damaged { None } else { self.run(Rule::value, after(piece, lead)) };
        pairs.map_or(invalid(piece.span), |mut pairs| self.expression(next(&mut pairs)))
    }

    fn print(&mut self, arguments: Span) -> Option<StatementKind> {
        let mut pairs = self.run(Rule::print, arguments)?.peekable();
        let format = pairs.next_if(|pair| pair.as_rule() == Rule::text);
        let values = pairs.filter(|pair| pair.as_rule() == Rule::expression);
        let values: Vec<_> = values.map(|pair| self.expression(pair)).collect();
        let text = match &format {
            Some(format) => unquote(format.as_str()).to_owned(),
            None => vec!["{}"; values.len()].join(" "),
        };
        let pieces: Vec<_> = text.split("{}").map(str::to_owned).collect();
        if let Some(format) = format.filter(|_| pieces.len() != values.len() + 1) {
            let message =
                format!("this text has {} `{{}}` for {} values", pieces.len() - 1, values.len());
            self.error(self.span(&format), message, "write one `{}` for each value");
        }
        Some(StatementKind::Print { pieces, values })
    }
}

const RESERVED: &[&str] =
    &["and", "or", "not", "if", "else", "for", "in", "return", "True", "False", "true", "false"];

pub(super) fn unquote(text: &str) -> &str {
    &text[1..text.len() - 1]
}

/// The part of a statement that follows `lead`.
fn after(piece: &Piece, lead: &str) -> Span {
    Span::new(piece.span.start + lead.len(), piece.span.end)
}

/// The message and hint for a statement that cannot stand where it does.
fn misplaced(word: &str, rest: &str) -> (String, String) {
    let compound =
        ["+=", "-=", "*=", "/=", "%="].into_iter().find(|operator| rest.starts_with(operator));
    let (message, hint) = match word {
        "if" | "elif" | "else" => {
            ("there is no `if` statement", "choose a value with `a if condition else b`")
        }
        "for" | "while" => {
            ("there are no loop statements", "build a tuple with `tuple(e for i in range(n))`")
        }
        "import" | "from" | "include" => {
            ("a mapper imports nothing", "remove it; the prelude is always there")
        }
        "def" => ("a function cannot be defined inside another", "move it to the top level"),
        "" if rest.starts_with("//") || rest.starts_with("/*") => {
            ("this is not a comment", "start comments with `#`")
        }
        _ if compound.is_some() => {
            ("there is no compound assignment", "write it out, as in `x = x + 1`")
        }
        _ if Directive::from_keyword(word).is_some() => (
            "a rule cannot stand inside a function",
            "move it out of the body, to the start of a line",
        ),
        _ if rest.starts_with(',') && rest.contains('=') => {
            ("an assignment sets one name", "assign each part: `x = point[0]`")
        }
        _ if rest.starts_with('[') && rest.contains('=') => {
            ("a tuple cannot be changed", "build a new one: `t = (0, *t[1:])`")
        }
        _ if Type::parse(word).is_some() && is_assignment(rest) => {
            ("a variable has no declared type", "remove the type: `name = value`")
        }
        _ if word.is_empty() || rest.starts_with(['.', '[', '(', '=']) => {
            ("this value is not used", "assign it with `name = ...`, or `return` it")
        }
        _ => {
            let keywords = Directive::NAMES.iter().copied().chain(["def", "return", "print"]);
            return (format!("unknown statement `{word}`"), suggest::one_of(word, keywords));
        }
    };
    (message.to_owned(), hint.to_owned())
}
