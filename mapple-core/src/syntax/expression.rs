//! Builds expressions from pest's pairs, applying precedence.

use std::iter::Peekable;

use pest::iterators::Pairs;

use super::ast::{
    Argument, Arithmetic, Binding, Callee, Comparison, Expression, ExpressionKind, Logic,
};
use super::grammar::{Pair, Rule};
use super::{Parser, too_deep};
use crate::{Kind, Span, limits, suggest};

type Tokens<'a> = Peekable<Pairs<'a, Rule>>;

/// What a pair of parentheses holds.
#[derive(Default)]
pub(super) struct Group {
    pub arguments: Vec<Argument>,
    pub keywords: Vec<(super::ast::Name, Expression)>,
    has_comma: bool,
}

pub(super) fn invalid(span: Span) -> Expression {
    Expression { span, kind: ExpressionKind::Invalid }
}

/// The next pair, which the grammar guarantees.
pub(super) fn next<'a>(pairs: &mut impl Iterator<Item = Pair<'a>>) -> Pair<'a> {
    pairs.next().expect("the grammar requires this part")
}

impl<'a> Parser<'a> {
    /// An `expression` or an `operation`.
    pub(super) fn expression(&mut self, pair: Pair<'a>) -> Expression {
        let rule = pair.as_rule();
        let mut tokens = pair.into_inner().peekable();
        if rule == Rule::operation {
            self.disjunction(&mut tokens)
        } else {
            self.conditional(&mut tokens)
        }
    }

    /// Runs `build` one level deeper, unless that passes the limit.
    pub(super) fn nested<T>(
        &mut self,
        span: Span,
        build: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.nesting == limits::NESTING {
            if self.deepest == limits::NESTING {
                self.diagnostics.push(too_deep(span));
                self.deepest += 1;
            }
            return None;
        }
        self.nesting += 1;
        self.deepest = self.deepest.max(self.nesting);
        let built = build(self);
        self.nesting -= 1;
        Some(built)
    }

    fn conditional(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        let first = self.expression(next(tokens));
        let Some(marker) = tokens.next() else { return first };
        let span = self.span(&marker);
        let built = self.nested(span, |parser| {
            let is_python = marker.as_rule() == Rule::python_if;
            let middle = parser.expression(next(&mut marker.into_inner().skip(is_python.into())));
            let otherwise = parser.conditional(tokens);
            let span = first.span.to(otherwise.span);
            let parts =
                if is_python { [middle, first, otherwise] } else { [first, middle, otherwise] };
            Expression { span, kind: ExpressionKind::Conditional(Box::new(parts)) }
        });
        built.unwrap_or(invalid(span))
    }

    /// Operands of one precedence level with the operators between them.
    fn chain<Operator>(
        &mut self,
        tokens: &mut Tokens<'a>,
        operand: fn(&mut Self, &mut Tokens<'a>) -> Expression,
        operator: fn(&str) -> Option<Operator>,
        wrap: fn(Box<Expression>, Vec<(Operator, Expression)>) -> ExpressionKind,
    ) -> Expression {
        let first = operand(self, tokens);
        let mut rest = Vec::new();
        while let Some(found) = tokens.peek().and_then(|token| operator(token.as_str())) {
            tokens.next();
            rest.push((found, operand(self, tokens)));
        }
        let Some((_, last)) = rest.last() else { return first };
        Expression { span: first.span.to(last.span), kind: wrap(Box::new(first), rest) }
    }

    fn disjunction(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        let operator = |text: &str| matches!(text, "or" | "||").then_some(Logic::Or);
        self.chain(tokens, Self::conjunction, operator, ExpressionKind::Logic)
    }

    fn conjunction(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        let operator = |text: &str| matches!(text, "and" | "&&").then_some(Logic::And);
        self.chain(tokens, Self::comparison, operator, ExpressionKind::Logic)
    }

    fn comparison(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        self.chain(tokens, Self::sum, Comparison::parse, ExpressionKind::Comparison)
    }

    fn sum(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        let operator = |text: &str| Arithmetic::parse(text).filter(|_| matches!(text, "+" | "-"));
        self.chain(tokens, Self::product, operator, ExpressionKind::Arithmetic)
    }

    fn product(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        let operator = |text: &str| match text {
            "*" | "/" | "%" => Arithmetic::parse(text),
            "//" => Some(Arithmetic::Divide),
            _ => None,
        };
        self.chain(tokens, Self::prefixed, operator, ExpressionKind::Arithmetic)
    }

    fn prefixed(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        let token = next(tokens);
        if token.as_rule() != Rule::prefix {
            return self.suffixed(token, tokens);
        }
        let (span, prefix) = (self.span(&token), token.as_str());
        // As in their languages, `not` takes a whole comparison and `!` only the next value.
        let operand = if prefix == "not" { Self::comparison } else { Self::prefixed };
        let Some(operand) = self.nested(span, |parser| operand(parser, tokens)) else {
            tokens.for_each(drop);
            return invalid(span);
        };
        let span = span.to(operand.span);
        let kind = match prefix {
            "+" => operand.kind,
            "-" => ExpressionKind::Negate(Box::new(operand)),
            _ => ExpressionKind::Not(Box::new(operand)),
        };
        Expression { span, kind }
    }

    fn suffixed(&mut self, primary: Pair<'a>, tokens: &mut Tokens<'a>) -> Expression {
        let mut span = self.span(&primary);
        let kind = match primary.as_rule() {
            Rule::integer => self.integer(primary.as_str(), span),
            Rule::named => self.named(primary),
            _ => self.parenthesised(primary),
        };
        let base = Expression { span, kind };
        let mut suffixes = Vec::new();
        while let Some(token) = tokens.next_if(|token| token.as_rule() != Rule::infix) {
            span = span.to(self.span(&token));
            suffixes.extend(self.suffix(token));
        }
        if suffixes.is_empty() {
            return base;
        }
        Expression { span, kind: ExpressionKind::Suffixed(Box::new(base), suffixes) }
    }

    fn integer(&mut self, text: &str, span: Span) -> ExpressionKind {
        let digits = text.replace('_', "");
        if let Ok(value) = digits.parse() {
            return ExpressionKind::Int(value);
        }
        if digits.bytes().all(|byte| byte.is_ascii_digit()) {
            self.error(span, "this number overflows 64 bits", "the largest is 9223372036854775807");
        } else {
            let hint =
                "numbers are decimal integers; write `x / 2` for half, and `2 * x` with the `*`";
            self.error(span, format!("`{text}` is not an integer"), hint);
        }
        ExpressionKind::Invalid
    }

    fn named(&mut self, pair: Pair<'a>) -> ExpressionKind {
        let mut parts = pair.into_inner();
        let name = self.name(&next(&mut parts));
        let Some(group) = parts.next() else {
            return match name.text.as_str() {
                "True" | "true" => ExpressionKind::Bool(true),
                "False" | "false" => ExpressionKind::Bool(false),
                _ => ExpressionKind::Variable(name.text, Binding::Unresolved),
            };
        };
        if name.text == "Machine" {
            return self.machine(&group);
        }
        let Some(arguments) = self.positional(group) else { return ExpressionKind::Invalid };
        ExpressionKind::Call {
            name,
            callee: Callee::Unresolved,
            arguments: arguments.arguments,
            nesting: self.nesting,
        }
    }

    fn machine(&mut self, group: &Pair<'a>) -> ExpressionKind {
        let word = group.as_str()[1..group.as_str().len() - 1].trim();
        if let Some(kind) = Kind::parse(word) {
            return ExpressionKind::Machine(kind);
        }
        let hint = suggest::one_of(word, Kind::NAMES.iter().copied());
        self.error(
            self.span(group),
            "`Machine` takes one processor kind, as in `Machine(GPU)`",
            hint,
        );
        ExpressionKind::Invalid
    }

    fn parenthesised(&mut self, pair: Pair<'a>) -> ExpressionKind {
        let Some(mut group) = self.positional(pair) else { return ExpressionKind::Invalid };
        match group.arguments.pop_if(|only| !group.has_comma && !only.unpack) {
            Some(only) => only.value.kind,
            None => ExpressionKind::Tuple(group.arguments),
        }
    }

    fn positional(&mut self, pair: Pair<'a>) -> Option<Group> {
        let group = self.group(pair)?;
        let Some((name, _)) = group.keywords.first() else { return Some(group) };
        let hint =
            "pass it by position, or compare with `==`; only `decompose` takes named arguments";
        self.error(name.span, format!("unexpected named argument `{}`", name.text), hint);
        None
    }

    pub(super) fn group(&mut self, pair: Pair<'a>) -> Option<Group> {
        self.nested(self.span(&pair), |parser| {
            let mut group = Group::default();
            for part in pair.into_inner() {
                match part.as_rule() {
                    Rule::comma => group.has_comma = true,
                    Rule::close => {}
                    Rule::loop_clause => parser.comprehension(part, &mut group.arguments),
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

    /// Turns the one argument read so far into the element of a comprehension.
    fn comprehension(&mut self, clause: Pair<'a>, arguments: &mut Vec<Argument>) {
        let clause_span = self.span(&clause);
        let mut parts = clause.into_inner().skip(1);
        let name = self.name(&next(&mut parts));
        let source = Box::new(self.expression(next(&mut parts.skip(1))));
        let Some(element) = arguments.pop().filter(|element| !element.unpack) else {
            let hint = "write it like `tuple(t[i] for i in range(2))`";
            return self.error(clause_span, "`for` must follow one plain value", hint);
        };
        let span = element.value.span.to(clause_span);
        let kind = ExpressionKind::Comprehension {
            element: Box::new(element.value),
            name,
            slot: 0,
            source,
        };
        arguments.push(Argument { unpack: false, value: Expression { span, kind } });
    }
}
