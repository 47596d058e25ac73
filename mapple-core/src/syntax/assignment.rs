//! Builds assignments, and the targets that they and loops assign to.

use pest::iterators::Pairs;

use super::ast::{Binding, Expression, ExpressionKind, Name, StatementKind, Target};
use super::expression::{arithmetic, invalid, next};
use super::grammar::{Pair, Rule};
use super::scan::Piece;
use super::statement::{RESERVED, after};
use super::{Parser, is_assignment, is_name, leading_word};
use crate::Span;

impl<'a> Parser<'a> {
    /// The targets and `=` at the start of `span`, if it starts so.
    pub(super) fn assigned(&mut self, span: Span) -> Option<Pairs<'a, Rule>> {
        self.code[span.range()].contains('=').then(|| self.attempt(Rule::assigned, span))?
    }

    /// `None` if the statement is no assignment.
    pub(super) fn assignment(&mut self, piece: &Piece) -> Option<StatementKind> {
        let (mut targets, mut rest) = (Vec::new(), piece.span);
        while let Some(mut head) = (!piece.damaged).then(|| self.assigned(rest)).flatten() {
            let (first, operator) = (next(&mut head), next(&mut head.rev()));
            if operator.as_rule() == Rule::augment && !targets.is_empty() {
                break;
            }
            rest.start = self.span(&operator).end;
            targets.push(self.assignable(first.clone()));
            if let Some(operator) = operator.as_str().strip_suffix('=').and_then(arithmetic) {
                let Name { text, span } = self.name(&first);
                let old =
                    Expression { span, kind: ExpressionKind::Variable(text, Binding::Unresolved) };
                let kind = ExpressionKind::Arithmetic(
                    Box::new(old),
                    vec![(operator, self.values(piece, rest))],
                );
                let value = Expression { span: piece.span, kind };
                self.warn_of_python_arithmetic(&value);
                return Some(StatementKind::Assign { targets, value });
            }
        }
        let text = &self.code[piece.span.range()];
        if targets.is_empty() && is_assignment(text) {
            let word = leading_word(text);
            let name = Name {
                text: word.to_owned(),
                span: Span::new(rest.start, rest.start + word.len()),
            };
            self.check_assignable(&name);
            targets.push(Target::Name(name, Binding::Unresolved));
            rest = after(piece, &text[..=text.find('=')?]);
        }
        (!targets.is_empty())
            .then(|| StatementKind::Assign { targets, value: self.values(piece, rest) })
    }

    /// A target in a statement.
    pub(super) fn assignable(&mut self, pair: Pair<'a>) -> Target {
        let target = self.target(pair);
        target.each_name(&mut |name| self.check_assignable(name));
        target
    }

    fn check_assignable(&mut self, name: &Name) {
        if !is_name(&name.text) || RESERVED.contains(&name.text.as_str()) {
            self.error(
                name.span,
                format!("`{}` cannot be assigned to", name.text),
                "choose another name",
            );
        }
    }

    pub(super) fn target(&mut self, pair: Pair<'a>) -> Target {
        let (span, rule) = (self.span(&pair), pair.as_rule());
        let mut parts = match rule {
            Rule::name => return Target::Name(self.name(&pair), Binding::Unresolved),
            Rule::starred => return self.target(next(&mut pair.into_inner())),
            Rule::listed => next(&mut pair.into_inner()).into_inner(),
            _ => pair.into_inner(),
        };
        if rule == Rule::targets
            && parts.len() == 1
            && parts.peek().is_some_and(|only| only.as_rule() != Rule::starred)
        {
            return self.target(next(&mut parts));
        }
        let parts: Vec<_> = parts.filter(|part| part.as_rule() != Rule::comma).collect();
        let mut stars = (0..parts.len()).filter(|&at| parts[at].as_rule() == Rule::starred);
        let starred = stars.next();
        if let Some(second) = stars.next() {
            self.error(
                self.span(&parts[second]),
                "only one name can take the rest",
                "remove this `*`",
            );
        }
        let parts =
            self.nested(span, |parser| parts.into_iter().map(|part| parser.target(part)).collect());
        Target::Unpack { span, parts: parts.unwrap_or_default(), starred }
    }

    /// Stands in for a faulty statement. The names that it may have meant to assign then exist, so
    /// that their uses are not reported too.
    pub(super) fn salvage(&self, piece: &Piece) -> StatementKind {
        let text = &self.code[piece.span.range()];
        let written = text.split_once('=').or(text.split_once(" in ")).map_or("", |parts| parts.0);
        let words = written.split([',', ' ', '(', ')']).filter(|word| is_name(word));
        let target = |word: &str| {
            Target::Name(Name { text: word.to_owned(), span: piece.span }, Binding::Unresolved)
        };
        StatementKind::Assign { targets: words.map(target).collect(), value: invalid(piece.span) }
    }
}
