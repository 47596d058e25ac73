//! Builds the values that need no operator: numbers, names, calls and tables.

use super::Parser;
use super::ast::{Binding, Callee, ExpressionKind, FunctionCall, Name};
use super::expression::next;
use super::grammar::{Pair, Rule};
use super::statement::unquote;
use crate::{Kind, Span, limits, suggest};

/// The value of decimal, `0x`, `0o` or `0b` digits; any that is too large gives `i128::MAX`.
pub(crate) fn integer_literal(text: &str) -> Option<i128> {
    let text =
        text.starts_with(|first: char| first.is_ascii_digit()).then(|| text.replace('_', ""))?;
    let (radix, digits) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &text[2..]),
        [b'0', b'o' | b'O', ..] => (8, &text[2..]),
        [b'0', b'b' | b'B', ..] => (2, &text[2..]),
        _ => (10, &text[..]),
    };
    let is_number = !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix));
    is_number.then(|| i128::from_str_radix(digits, radix).unwrap_or(i128::MAX))
}

impl<'a> Parser<'a> {
    pub(super) fn primary(&mut self, pair: Pair<'a>) -> ExpressionKind {
        match pair.as_rule() {
            Rule::integer => self.integer(pair.as_str(), self.span(&pair)),
            Rule::table => self.table(&next(&mut pair.into_inner())),
            Rule::named => self.named(pair),
            _ => self.bracketed(pair),
        }
    }

    fn integer(&mut self, text: &str, span: Span) -> ExpressionKind {
        match integer_literal(text).map(i64::try_from) {
            Some(Ok(value)) => return ExpressionKind::Int(value),
            Some(Err(_)) => self.error(
                span,
                "this number overflows 64 bits",
                "the largest is 9223372036854775807",
            ),
            None => {
                let hint = match text.parse::<f64>() {
                    Ok(_) => {
                        "there are no floats; multiply, then divide: `x * 3 / 4` for 0.75 of `x`, and `10 ** 6` for 1e6"
                    }
                    Err(_) => {
                        "write numbers like `1_000`, `0xff` or `0b11`, and `2 * x` with the `*`"
                    }
                };
                self.error(span, format!("`{text}` is not an integer"), hint);
            }
        }
        ExpressionKind::Invalid
    }

    fn table(&mut self, quoted: &Pair<'a>) -> ExpressionKind {
        let (text, span) = (unquote(quoted.as_str()), self.span(quoted));
        if let Some(known) = self.tables.iter().position(|name| name.text == text) {
            return ExpressionKind::Table(known);
        }
        if self.tables.len() == limits::TABLES {
            let message = format!("this passes the limit of {} tables", limits::TABLES);
            self.error(span, message, "join some into one file, and add an offset to the index");
            return ExpressionKind::Invalid;
        }
        self.tables.push(Name { text: text.to_owned(), span });
        ExpressionKind::Table(self.tables.len() - 1)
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
        let Some(group) = self.group(group) else { return ExpressionKind::Invalid };
        ExpressionKind::Call(Box::new(FunctionCall {
            name,
            callee: Callee::Unresolved,
            arguments: group.arguments,
            keywords: group.keywords,
            nesting: self.nesting,
        }))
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
}
