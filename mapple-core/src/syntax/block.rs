//! Builds `if` and `for` with the statements indented under them.

use super::ast::{Expression, Statement, StatementKind, Target};
use super::expression::{invalid, next};
use super::grammar::Rule;
use super::scan::Piece;
use super::statement::after;
use super::{Dialect, Parser};
use crate::Span;

impl Parser<'_> {
    /// In a function's own body, lines need not line up.
    pub(super) fn statements(
        &mut self,
        mut pieces: &[Piece],
        must_line_up: bool,
    ) -> Vec<Statement> {
        let mut depth = pieces.first().map(|first| first.depth).filter(|_| must_line_up);
        let mut statements = Vec::new();
        while let Some(piece) = pieces.first() {
            if depth.take_if(|depth| *depth != piece.depth).is_some() {
                let hint = "indent every line of a block alike, and do not mix tabs with spaces";
                self.error(piece.span, "this line does not line up with its block", hint);
            }
            statements.extend(self.take_statement(&mut pieces));
        }
        statements
    }

    /// Takes the first statement from `pieces`, with its blocks.
    pub(super) fn take_statement(&mut self, pieces: &mut &[Piece]) -> Option<Statement> {
        let header = pieces.split_off_first()?;
        let word = if self.dialect == Dialect::Current { self.keyword(header) } else { "" };
        self.deepest = self.nesting;
        let kind = match word {
            "if" => self.if_block(header, pieces),
            "for" => self.for_block(header, pieces),
            _ if header.opens_body && self.dialect == Dialect::Current => {
                self.refused_block(header, word, pieces)
            }
            _ => return Some(self.simple_statement(header)),
        };
        Some(Statement { span: header.span, nesting: self.deepest, kind })
    }

    fn if_block(&mut self, header: &Piece, pieces: &mut &[Piece]) -> StatementKind {
        let mut arms = vec![(self.condition(header, "if"), self.block(header, pieces))];
        while let Some((arm, rest)) =
            pieces.split_first().filter(|(arm, _)| arm.depth == header.depth)
        {
            let word = self.keyword(arm);
            if !matches!(word, "elif" | "else") {
                break;
            }
            *pieces = rest;
            if word == "elif" {
                arms.push((self.condition(arm, word), self.block(arm, pieces)));
            } else if arm.span.range().len() == word.len() {
                self.expect_opener(arm, "`else`");
                return StatementKind::If { arms, otherwise: self.block(arm, pieces) };
            } else {
                if !arm.damaged {
                    self.error(
                        arm.span,
                        "`else` takes no condition",
                        "write `elif condition:`, or a bare `else:`",
                    );
                }
                arms.push((invalid(arm.span), self.block(arm, pieces)));
            }
        }
        StatementKind::If { arms, otherwise: Vec::new() }
    }

    fn condition(&mut self, header: &Piece, word: &str) -> Expression {
        let pairs = if header.damaged { None } else { self.run(Rule::value, after(header, word)) };
        let Some(mut pairs) = pairs else { return invalid(header.span) };
        self.expect_opener(header, "the condition");
        self.expression(next(&mut pairs))
    }

    fn for_block(&mut self, header: &Piece, pieces: &mut &[Piece]) -> StatementKind {
        let pairs =
            if header.damaged { None } else { self.run(Rule::for_header, after(header, "for")) };
        let Some(mut pairs) = pairs else { return self.faulty_loop(header, pieces) };
        self.expect_opener(header, "the values");
        let target = self.assignable(next(&mut pairs));
        let source = self.bare_tuple(next(&mut pairs.skip(1)));
        StatementKind::For { target, source, body: self.loop_body(header, pieces) }
    }

    fn refused_block(
        &mut self,
        header: &Piece,
        word: &str,
        pieces: &mut &[Piece],
    ) -> StatementKind {
        if !header.damaged {
            self.refuse(header);
        }
        if matches!(word, "def" | "class") {
            take_body(header, pieces);
            return StatementKind::Pass;
        }
        self.faulty_loop(header, pieces)
    }

    /// Keeps the body of a block whose header was reported, so that what it assigns exists.
    fn faulty_loop(&mut self, header: &Piece, pieces: &mut &[Piece]) -> StatementKind {
        let span = header.span;
        let mut body = vec![Statement { span, nesting: 0, kind: self.salvage(header) }];
        body.extend(self.loop_body(header, pieces));
        let target = Target::Unpack { span, parts: Vec::new(), starred: None };
        StatementKind::For { target, source: invalid(span), body }
    }

    fn loop_body(&mut self, header: &Piece, pieces: &mut &[Piece]) -> Vec<Statement> {
        self.loops += 1;
        let body = self.block(header, pieces);
        self.loops -= 1;
        body
    }

    fn block(&mut self, header: &Piece, pieces: &mut &[Piece]) -> Vec<Statement> {
        let body = take_body(header, pieces);
        if body.is_empty() && header.opens_body {
            self.error(
                header.span,
                "nothing is indented under this line",
                "indent its block, or write `pass` there",
            );
        }
        let deepest = self.deepest;
        let statements = self.nested(header.span, |parser| parser.statements(body, true));
        self.deepest = deepest;
        statements.unwrap_or_default()
    }

    pub(super) fn expect_opener(&mut self, header: &Piece, what: &str) {
        if !header.opens_body {
            let opener = if self.dialect == Dialect::Classic { '{' } else { ':' };
            let end = Span::new(header.span.end, header.span.end);
            self.error(
                end,
                format!("expected `{opener}` after {what}"),
                format!("add the `{opener}`"),
            );
        }
    }
}

fn take_body<'p>(header: &Piece, pieces: &mut &'p [Piece]) -> &'p [Piece] {
    let length = pieces.iter().take_while(|inner| inner.depth > header.depth).count();
    pieces.split_off(..length).unwrap_or_default()
}
