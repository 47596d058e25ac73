//! Telling a classic file from a current one.

use super::{docstring_length, is_assignment, leading_word};
use crate::rules::{Directive, Keyword};
use crate::{Diagnostic, Span};

/// Which syntax a file is in. It also settles what `//`, `merge` and the point mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Indented functions; a statement ends with its line.
    Current,
    /// Functions in braces; a statement ends with `;`.
    Classic,
}

impl Dialect {
    pub(crate) fn detect(text: &str) -> Result<Self, Box<Diagnostic>> {
        let code = without_comments(text);
        let mut headers = function_headers(&code);
        let Some((first, dialect)) = headers.next() else {
            return Ok(if starts_with_classic_statement(&code) {
                Self::Classic
            } else {
                Self::Current
            });
        };
        let Some((other, _)) = headers.find(|header| header.1 != dialect) else {
            return Ok(dialect);
        };
        let style = if dialect == Self::Classic { "has braces" } else { "is indented" };
        let mixed = Diagnostic::error(
            other,
            "this file mixes functions in braces with indented ones",
            "write every function as `def name(...):` with an indented body",
        );
        Err(Box::new(mixed.with_related(first, format!("the first function {style}"))))
    }
}

/// Blanks quoted text and the comments of either dialect, keeping every offset.
fn without_comments(text: &str) -> String {
    let mut code = String::with_capacity(text.len());
    let mut closer = None;
    let mut starts_statement = true;
    for (offset, character) in text.char_indices() {
        if offset < code.len() {
            continue;
        }
        let docstring =
            (starts_statement && closer.is_none()).then(|| docstring_length(&text[offset..]));
        starts_statement =
            matches!(character, '\n' | ':') || (starts_statement && character.is_whitespace());
        if let Some(Ok(length)) = docstring.flatten() {
            code.extend(std::iter::repeat_n(' ', length));
        } else if character == '\n' {
            closer = None;
            code.push('\n');
        } else if let Some(expected) = closer {
            closer = closer.filter(|_| character != expected);
            code.extend(std::iter::repeat_n(' ', character.len_utf8()));
        } else if character == '#' || text[offset..].starts_with("//") {
            closer = Some('\n');
            code.push(' ');
        } else {
            closer = Some(character).filter(|quote| matches!(quote, '"' | '\''));
            code.push(character);
        }
    }
    code
}

/// Each `def name(...)` that is followed by `{` or `:`.
fn function_headers(code: &str) -> impl Iterator<Item = (Span, Dialect)> + '_ {
    let starts = code.match_indices(['d', 'D']).filter_map(|(start, _)| {
        let before = code[..start].trim_end_matches([' ', '\t']);
        let starts_statement = before.is_empty() || before.ends_with(['\n', ';', '}']);
        if !starts_statement || !leading_word(&code[start..]).eq_ignore_ascii_case("def") {
            return None;
        }
        let rest = code[start + "def".len()..].trim_start();
        let parameters = rest[leading_word(rest).len()..].trim_start().strip_prefix('(')?;
        Some((start, code.len() - parameters.len()))
    });
    let mut starts = starts.peekable();
    std::iter::from_fn(move || {
        Some((starts.next()?, starts.peek().map_or(code.len(), |next| next.0)))
    })
    .filter_map(|((start, inside), end)| {
        let (parameters, mut depth) = (code.get(inside..end)?, 1);
        let close = parameters.find(|character| {
            depth += i32::from(character == '(') - i32::from(character == ')');
            depth == 0
        })?;
        let dialect = match parameters[close + 1..].trim_start().as_bytes() {
            [b'{', ..] => Dialect::Classic,
            [b':', ..] | [b'-', b'>', ..] => Dialect::Current,
            _ => return None,
        };
        Some((Span::new(start, start + "def".len()), dialect))
    })
}

/// Whether a `;` comes before any line that starts a second statement.
fn starts_with_classic_statement(code: &str) -> bool {
    let Some((first, _)) = code.split_once(';') else { return false };
    let opens_block = |line: &str| {
        let line = line.trim();
        matches!(leading_word(line), "if" | "for") && line.ends_with(':')
    };
    if matches!(leading_word(first.trim_start()), "if" | "for")
        || (!first.contains(['?', '[']) && first.lines().any(opens_block))
    {
        return false;
    }
    !first.trim_start().lines().skip(1).any(|line| {
        let word = leading_word(line.trim_start());
        // An indented `region` or `task` is more likely a name that continues the rule.
        // A keyword newer than `Directive` may be such a name in a file that users already have.
        is_assignment(line.trim_start())
            || Directive::NAMES.contains(&word)
            || Keyword::from_word(leading_word(line)).and_then(Keyword::directive).is_some()
            || matches!(word, "print" | "def")
    })
}
