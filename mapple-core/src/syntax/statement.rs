//! Builds the file from its statements.

use super::ast::{Expression, File, Function, Name, Parameter, Statement, StatementKind, Type};
use super::expression::{invalid, next};
use super::grammar::{Pair, Rule};
use super::scan::Piece;
use super::{Dialect, Parser, is_assignment, leading_word};
use crate::diagnostic::counted;
use crate::rules::Directive;
use crate::{Span, suggest};

impl<'a> Parser<'a> {
    pub(super) fn file(&mut self, mut pieces: &[Piece]) -> File {
        let mut file = File::default();
        while let Some((piece, rest)) = pieces.split_first() {
            pieces = rest;
            let word = self.keyword(piece);
            if word.eq_ignore_ascii_case("def") {
                let length = self.body_length(piece, rest);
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
                self.statement_into(piece, &mut file.globals);
            }
        }
        file
    }

    /// The word that says what the statement is; empty for an assignment, whatever it assigns.
    fn keyword(&self, piece: &Piece) -> &'a str {
        let text = &self.code[piece.span.range()];
        if is_assignment(text) { "" } else { leading_word(text) }
    }

    /// How many of the pieces after a header are its body.
    fn body_length(&mut self, header: &Piece, rest: &[Piece]) -> usize {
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

    fn function(&mut self, header: &Piece, body: &[Piece]) -> Function {
        let signature = after(header, "def");
        let text = self.code[signature.range()].trim_start();
        let (start, word) = (signature.end - text.len(), leading_word(text));
        let name = Name { text: word.to_owned(), span: Span::new(start, start + word.len()) };
        let pairs = if header.damaged { None } else { self.run(Rule::header, signature) };
        let parameters: Option<Vec<_>> = pairs.map(|pairs| {
            let pairs = pairs.flatten().filter(|pair| pair.as_rule() == Rule::parameter);
            pairs.map(|pair| self.parameter(pair)).collect()
        });
        let mut statements = Vec::new();
        let faulty =
            body.iter().filter(|piece| !self.statement_into(piece, &mut statements)).count();
        // Without the parameters, every use of one would be reported as an unknown name.
        let Some(parameters) = parameters else {
            return Function { name, parameters: Vec::new(), body: Vec::new(), damaged: true };
        };
        if !header.opens_body {
            let opener = if self.dialect == Dialect::Classic { '{' } else { ':' };
            let end = Span::new(header.span.end, header.span.end);
            self.error(
                end,
                format!("expected `{opener}` after the parameters"),
                format!("add the `{opener}`"),
            );
        }
        Function { name, parameters, body: statements, damaged: faulty > 0 }
    }

    /// False for a faulty statement. The names that it meant to assign are still declared, so
    /// that their uses are not reported too.
    fn statement_into(&mut self, piece: &Piece, statements: &mut Vec<Statement>) -> bool {
        let before = self.diagnostics.len();
        if let Some(statement) = self.statement(piece) {
            statements.push(statement);
            return !piece.damaged && self.diagnostics.len() == before;
        }
        let text = &self.code[piece.span.range()];
        let targets = text.split_once('=').or(text.split_once(" in ")).map_or("", |parts| parts.0);
        let words = targets
            .split([',', ' ', '(', ')'])
            .filter(|word| !word.is_empty() && *word == leading_word(word));
        statements.extend(words.map(|word| {
            let name = Name { text: word.to_owned(), span: piece.span };
            let kind = StatementKind::Assign { name, slot: 0, value: invalid(piece.span) };
            Statement { span: piece.span, nesting: 0, kind }
        }));
        false
    }

    fn parameter(&mut self, pair: Pair<'a>) -> Parameter {
        let mut parts = pair.into_inner();
        let first = self.name(&next(&mut parts));
        let name = parts.peek().map_or_else(|| first.clone(), |second| self.name(&second));
        if RESERVED.contains(&name.text.as_str()) {
            self.error(
                name.span,
                format!("`{}` cannot be a parameter", name.text),
                "choose another name",
            );
        }
        if parts.next().is_none() {
            return Parameter { name, declared: None };
        }
        let declared = Type::parse(&first.text);
        if declared.is_none() {
            let hint = suggest::one_of(&first.text, Type::NAMES.iter().copied());
            self.error(first.span, format!("unknown type `{}`", first.text), hint);
        }
        Parameter { name, declared }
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
            let follows_if = matches!(word, "elif" | "else")
                && self.diagnostics.last().is_some_and(|last| last.message == message);
            if !follows_if {
                self.error(span, message, hint);
            }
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
            let message = format!(
                "this text has {} `{{}}` for {}",
                pieces.len() - 1,
                counted(values.len(), "value", "values")
            );
            self.error(
                self.span(&format),
                message,
                "write one `{}` for each value, as in `print(\"at {}\", point)`",
            );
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
    let assigns = rest.rsplit([')', ']']).next().is_some_and(|last| last.contains('='))
        || rest.contains(" = ");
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
        "pass" => ("there is no `pass`", "end the function with `return m[...]`"),
        "" if rest.starts_with('}') => {
            ("this `}` closes nothing", "remove it, or add the `{` after the function's parameters")
        }
        "" if rest.starts_with("//") || rest.starts_with("/*") => {
            ("this is not a comment", "start comments with `#`")
        }
        "" if rest.starts_with("\"\"\"") || rest.starts_with("'''") => {
            ("there are no docstrings", "start each line of a comment with `#`")
        }
        _ if compound.is_some() => {
            ("there is no compound assignment", "write it out, as in `x = x + 1`")
        }
        _ if Directive::from_keyword(word).is_some() && !rest.starts_with(['.', '[', '(', ',']) => {
            (
                "a rule cannot stand inside a function",
                "move it out of the body, to the start of a line",
            )
        }
        _ if (word.is_empty() || rest.starts_with(',')) && assigns => {
            ("an assignment sets one name", "assign each part: `x = point[0]`")
        }
        _ if rest.starts_with(['[', '.']) && assigns => {
            ("a value cannot be changed in place", "build a new one, as in `t = (0, *t[1:])`")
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
