//! Builds what brackets hold: tuples, arguments and comprehensions.

use super::Parser;
use super::ast::{Argument, Expression, ExpressionKind, Generator, Name};
use super::expression::{invalid, next};
use super::grammar::{Pair, Rule};

#[derive(Default)]
pub(super) struct Group {
    pub arguments: Vec<Argument>,
    pub keywords: Vec<(Name, Expression)>,
    has_comma: bool,
    is_comprehension: bool,
}

impl<'a> Parser<'a> {
    /// A value in parentheses, a tuple or a list.
    pub(super) fn bracketed(&mut self, pair: Pair<'a>) -> ExpressionKind {
        let is_list = pair.as_rule() == Rule::list;
        let Some(mut group) = self.group(pair) else { return ExpressionKind::Invalid };
        if let Some((name, _)) = group.keywords.first() {
            let hint = "compare with `==`; only a call takes named arguments";
            self.error(name.span, format!("unexpected named argument `{}`", name.text), hint);
            return ExpressionKind::Invalid;
        }
        let may_stand_alone = group.is_comprehension || !(is_list || group.has_comma);
        match group.arguments.pop_if(|only| may_stand_alone && !only.unpack) {
            Some(only) => only.value.kind,
            None => ExpressionKind::Tuple(group.arguments),
        }
    }

    /// One value, or a tuple without its parentheses.
    pub(super) fn bare_tuple(&mut self, pair: Pair<'a>) -> Expression {
        let (span, mut parts) = (self.span(&pair), pair.clone().into_inner());
        match (parts.next(), parts.next()) {
            (Some(only), None) if only.as_rule() == Rule::expression => self.expression(only),
            _ => Expression { span, kind: self.bracketed(pair) },
        }
    }

    pub(super) fn group(&mut self, pair: Pair<'a>) -> Option<Group> {
        self.nested(self.span(&pair), |parser| {
            let mut group = Group::default();
            let mut parts = pair
                .into_inner()
                .filter(|part| !matches!(part.as_rule(), Rule::close | Rule::close_square))
                .peekable();
            while let Some(part) = parts.next() {
                match part.as_rule() {
                    _ if parts
                        .peek()
                        .is_some_and(|clause| clause.as_rule() == Rule::loop_clause) =>
                    {
                        let value = parser.comprehension(part, parts.by_ref().collect());
                        group.arguments.push(Argument { unpack: false, value });
                        group.is_comprehension = true;
                    }
                    Rule::comma => group.has_comma = true,
                    Rule::keyword_argument => {
                        let mut parts = part.into_inner();
                        let name = parser.name(&next(&mut parts));
                        group.keywords.push((name, parser.expression(next(&mut parts.skip(1)))));
                    }
                    _ => group.arguments.push(parser.argument(part)),
                }
            }
            group
        })
    }

    pub(super) fn argument(&mut self, pair: Pair<'a>) -> Argument {
        let unpack = pair.as_rule() == Rule::unpack;
        let value = if unpack { next(&mut pair.into_inner()) } else { pair };
        Argument { unpack, value: self.expression(value) }
    }

    fn comprehension(&mut self, element: Pair<'a>, clauses: Vec<Pair<'a>>) -> Expression {
        let span =
            clauses.iter().fold(self.span(&element), |span, clause| span.to(self.span(clause)));
        if element.as_rule() != Rule::expression {
            let hint = "write it like `tuple(t[i] for i in range(2))`";
            self.error(self.span(&clauses[0]), "`for` must follow one plain value", hint);
            return invalid(span);
        }
        let mut generators = Vec::new();
        match self.generators(element, &clauses, &mut generators) {
            Some(element) => Expression {
                span,
                kind: ExpressionKind::Comprehension(Box::new(element), generators),
            },
            None => invalid(span),
        }
    }

    /// Gives the element. Each clause after the first is a level of nesting around it.
    fn generators(
        &mut self,
        element: Pair<'a>,
        clauses: &[Pair<'a>],
        built: &mut Vec<Generator>,
    ) -> Option<Expression> {
        let (clause, later) = clauses.split_first()?;
        let mut parts = clause.clone().into_inner().skip(1);
        built.push(match clause.as_rule() {
            Rule::filter => Generator::If(self.expression(next(&mut parts))),
            _ => Generator::For(
                self.target(next(&mut parts)),
                self.expression(next(&mut parts.skip(1))),
            ),
        });
        match later.first() {
            Some(inner) => {
                self.nested(self.span(inner), |parser| parser.generators(element, later, built))?
            }
            None => Some(self.expression(element)),
        }
    }
}
