//! Builds expressions from pest's pairs, applying precedence.

use std::iter::Peekable;

use pest::iterators::Pairs;

use super::ast::{Arithmetic, Comparison, Expression, ExpressionKind, Logic};
use super::grammar::{Pair, Rule};
use super::{Parser, instead_of, too_deep};
use crate::{Diagnostic, Span, limits};

type Tokens<'a> = Peekable<Pairs<'a, Rule>>;

pub(super) fn arithmetic(text: &str) -> Option<Arithmetic> {
    Arithmetic::parse(if text == "//" { "/" } else { text })
}

/// The operator that `text` is, if it is among `level`.
fn among(level: &[&str], text: &str) -> Option<Arithmetic> {
    level.contains(&text).then(|| arithmetic(text))?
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
        let chain =
            Expression { span: first.span.to(last.span), kind: wrap(Box::new(first), rest) };
        self.warn_of_python_arithmetic(&chain);
        chain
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
        // Any space may stand inside `not in`.
        let operator =
            |text: &str| Comparison::parse(if text.starts_with("not") { "not in" } else { text });
        self.chain(tokens, Self::bit_or, operator, ExpressionKind::Comparison)
    }

    fn bit_or(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        self.chain(tokens, Self::bit_xor, |text| among(&["|"], text), ExpressionKind::Arithmetic)
    }

    fn bit_xor(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        self.chain(tokens, Self::bit_and, |text| among(&["^"], text), ExpressionKind::Arithmetic)
    }

    fn bit_and(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        self.chain(tokens, Self::shift, |text| among(&["&"], text), ExpressionKind::Arithmetic)
    }

    fn shift(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        self.chain(tokens, Self::sum, |text| among(&["<<", ">>"], text), ExpressionKind::Arithmetic)
    }

    fn sum(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        self.chain(
            tokens,
            Self::product,
            |text| among(&["+", "-"], text),
            ExpressionKind::Arithmetic,
        )
    }

    fn product(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        let operator = |text: &str| among(&["*", "/", "//", "%"], text);
        self.chain(tokens, Self::prefixed, operator, ExpressionKind::Arithmetic)
    }

    /// `**` groups from the right, and binds tighter than a sign before it.
    fn power(&mut self, base: Expression, tokens: &mut Tokens<'a>) -> Expression {
        let Some(token) = tokens.next_if(|token| token.as_str() == "**") else { return base };
        let Some(exponent) = self.nested(self.span(&token), |parser| parser.prefixed(tokens))
        else {
            tokens.for_each(drop);
            return invalid(base.span);
        };
        let span = base.span.to(exponent.span);
        Expression {
            span,
            kind: ExpressionKind::Arithmetic(Box::new(base), vec![(Arithmetic::Power, exponent)]),
        }
    }

    fn prefixed(&mut self, tokens: &mut Tokens<'a>) -> Expression {
        let token = next(tokens);
        if token.as_rule() != Rule::prefix {
            let base = self.suffixed(token, tokens);
            return self.power(base, tokens);
        }
        let (span, prefix) = (self.span(&token), token.as_str());
        // As in their languages, `not` takes a whole comparison and `!` only the next value.
        let operand = if prefix == "not" { Self::comparison } else { Self::prefixed };
        let Some(operand) = self.nested(span, |parser| operand(parser, tokens)) else {
            tokens.for_each(drop);
            return invalid(span);
        };
        let all_ones = Expression { span, kind: ExpressionKind::Int(-1) };
        let span = span.to(operand.span);
        let kind = match prefix {
            "+" => operand.kind,
            "~" => ExpressionKind::Arithmetic(
                Box::new(all_ones),
                vec![(Arithmetic::Subtract, operand)],
            ),
            "-" => ExpressionKind::Negate(Box::new(operand)),
            _ => ExpressionKind::Not(Box::new(operand)),
        };
        Expression { span, kind }
    }

    fn suffixed(&mut self, primary: Pair<'a>, tokens: &mut Tokens<'a>) -> Expression {
        let mut span = self.span(&primary);
        let mut base = Expression { span, kind: self.primary(primary) };
        let mut suffixes = Vec::new();
        while let Some(token) = tokens.next_if(|token| token.as_rule() != Rule::infix) {
            span = span.to(self.span(&token));
            match self.suffix(token) {
                Some(suffix) => suffixes.push(suffix),
                // The `math` in `math.gcd(a, b)` is no second mistake.
                None if matches!(&base.kind, ExpressionKind::Variable(name, _) if instead_of(name).is_some()) => {
                    base = invalid(span)
                }
                None => {}
            }
        }
        if suffixes.is_empty() {
            return base;
        }
        Expression { span, kind: ExpressionKind::Suffixed(Box::new(base), suffixes) }
    }

    /// Python has fractions, and joins and repeats with `+` and `*`, so it would give another answer.
    pub(super) fn warn_of_python_arithmetic(&mut self, expression: &Expression) {
        let ExpressionKind::Arithmetic(first, rest) = &expression.kind else { return };
        if let (&ExpressionKind::Int(above), [(Arithmetic::Divide, below), ..]) =
            (&first.kind, &rest[..])
            && match below.kind {
                ExpressionKind::Int(below) => below > 0 && above % below != 0 && above / 2 < below,
                _ => above == 1,
            }
            && !self.code[first.span.end..below.span.start].contains("//")
        {
            let message = "`/` divides integers, so this fraction is rounded down";
            let hint = "for a square root write `isqrt(n)`, and otherwise multiply before you divide; if you mean this, write `//`";
            self.diagnostics.push(Diagnostic::warning(first.span.to(below.span), message, hint));
        }
        let is_single = |operand: &Expression| matches!(&operand.kind, ExpressionKind::Tuple(all) if all.len() == 1 && !all[0].unpack);
        let is_list = |operand: &Expression| {
            matches!(operand.kind, ExpressionKind::Tuple(_) | ExpressionKind::Comprehension(..))
                && self.code[operand.span.range()].starts_with('[')
                && self.code[operand.span.range()].ends_with(']')
        };
        let suspect = rest.iter().enumerate().find(|(place, (operator, operand))| {
            matches!(operator, Arithmetic::Add | Arithmetic::Multiply)
                && (is_list(operand) || (*place == 0 && is_list(first)))
        });
        if let Some((_, (operator, _))) = suspect {
            let message =
                format!("a list is a tuple, so this `{operator}` works element by element");
            let hint = "join with `(*a, *b)` and repeat with `[x for _ in range(n)]`; if you mean this, write the list in parentheses";
            self.diagnostics.push(Diagnostic::warning(expression.span, message, hint));
        } else if rest
            .iter()
            .any(|it| it.0 == Arithmetic::Add && (is_single(first) || is_single(&it.1)))
        {
            let message = "`+` adds tuples element by element, and does not join them";
            self.diagnostics.push(Diagnostic::warning(
                expression.span,
                message,
                "join with `(*a, *b)`",
            ));
        }
    }
}
