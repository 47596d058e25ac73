//! Builds the file, and the statements that have no block.

use super::ast::{Expression, File, Statement, StatementKind};
use super::expression::{invalid, next};
use super::grammar::Rule;
use super::refusal::misplaced;
use super::scan::Piece;
use super::{Dialect, Parser, is_assignment, leading_word};
use crate::Span;
use crate::rules::Keyword;

impl<'a> Parser<'a> {
    pub(super) fn file(mut self, mut pieces: &[Piece]) -> File {
        let mut file = File::default();
        while let Some((piece, rest)) = pieces.split_first() {
            let word = self.keyword(piece);
            if word.eq_ignore_ascii_case("def") {
                let length = self.body_length(piece, rest);
                file.functions.push(self.function(piece, &rest[..length]));
                pieces = &rest[length..];
            } else if let Some(keyword) = Keyword::from_word(word) {
                if !piece.damaged {
                    file.rules.extend(self.rule(keyword, piece.span, after(piece, word)));
                }
                pieces = rest;
            } else {
                file.globals.extend(self.take_statement(&mut pieces));
            }
        }
        File { tables: self.tables, ..file }
    }

    /// The word that says what the statement is; empty for an assignment, whatever it assigns.
    pub(super) fn keyword(&mut self, piece: &Piece) -> &'a str {
        let text = &self.code[piece.span.range()];
        let assigns =
            is_assignment(text) || (!piece.damaged && self.assigned(piece.span).is_some());
        if assigns { "" } else { leading_word(text) }
    }

    pub(super) fn simple_statement(&mut self, piece: &Piece) -> Statement {
        self.deepest = self.nesting;
        let kind = self.assignment(piece).or_else(|| self.keyword_statement(piece));
        Statement {
            span: piece.span,
            kind: kind.unwrap_or_else(|| self.salvage(piece)),
            nesting: self.deepest,
        }
    }

    fn keyword_statement(&mut self, piece: &Piece) -> Option<StatementKind> {
        let text = &self.code[piece.span.range()];
        let word = leading_word(text);
        match (word, text[word.len()..].trim_start()) {
            ("return", _) if self.in_function => {
                return Some(StatementKind::Return(self.values(piece, after(piece, word))));
            }
            ("return", _) => self.error(
                piece.span,
                "`return` is outside any function",
                "indent it under a `def` line",
            ),
            _ if piece.damaged => {}
            ("pass", "") => return Some(StatementKind::Pass),
            ("break", "") if self.loops > 0 => return Some(StatementKind::Break),
            ("continue", "") if self.loops > 0 => return Some(StatementKind::Continue),
            ("", _) if is_docstring(text) && self.dialect == Dialect::Current => {
                return Some(StatementKind::Pass);
            }
            ("assert", _) => return self.assertion(after(piece, word)),
            _ if word.eq_ignore_ascii_case("print") => return self.print(after(piece, word)),
            _ => self.refuse(piece),
        }
        None
    }

    pub(super) fn refuse(&mut self, piece: &Piece) {
        let text = &self.code[piece.span.range()];
        let word = leading_word(text);
        let span = Span::new(piece.span.start, piece.span.start + word.len().max(1));
        let (message, hint) = match word {
            "if" | "elif" | "else" | "for" if self.dialect == Dialect::Classic => (
                "a classic file has no blocks".to_owned(),
                "choose a value with `c ? a : b`, or first rewrite the file with `mapple convert`"
                    .to_owned(),
            ),
            _ => misplaced(word, text[word.len()..].trim_start()),
        };
        let continues = matches!(word, "elif" | "else" | "except" | "finally");
        if !(continues && self.diagnostics.last().is_some_and(|last| last.message == message)) {
            self.error(span, message, hint);
        }
    }

    /// One value, or a tuple without its parentheses.
    pub(super) fn values(&mut self, piece: &Piece, span: Span) -> Expression {
        let pairs = if piece.damaged { None } else { self.run(Rule::values, span) };
        pairs.map_or(invalid(piece.span), |mut pairs| self.bare_tuple(next(&mut pairs)))
    }
}

fn is_docstring(text: &str) -> bool {
    ["\"\"\"", "'''", "\"", "'"].into_iter().any(|quote| {
        let inner = text.strip_prefix(quote).and_then(|rest| rest.strip_suffix(quote));
        inner.is_some_and(|inner| !inner.contains(quote))
    })
}

pub(super) const RESERVED: &[&str] =
    &["and", "or", "not", "if", "else", "for", "in", "return", "True", "False", "true", "false"];

pub(super) fn unquote(text: &str) -> &str {
    &text[1..text.len() - 1]
}

/// The part of a statement that follows `lead`.
pub(super) fn after(piece: &Piece, lead: &str) -> Span {
    Span::new(piece.span.start + lead.len(), piece.span.end)
}
