//! From text to tree. A statement that fails is reported and the next one is still read.

mod assignment;
pub mod ast;
mod block;
mod characters;
mod clause;
mod dialect;
mod expression;
mod format;
mod function;
mod grammar;
mod group;
mod member;
mod primary;
mod refusal;
mod rule;
mod rule_words;
mod scan;
mod statement;
pub mod tree;

pub use dialect::Dialect;
pub(crate) use member::check_argument_count;
pub(crate) use primary::integer_literal;
pub(crate) use refusal::instead_of;

use crate::{Diagnostic, Span};

pub(crate) fn parse(text: &str, dialect: Dialect, diagnostics: &mut Vec<Diagnostic>) -> ast::File {
    let (code, pieces) = scan::scan(text, dialect, diagnostics);
    Parser {
        code: &code,
        dialect,
        diagnostics,
        base: 0,
        nesting: 0,
        deepest: 0,
        in_function: false,
        loops: 0,
        tables: Vec::new(),
    }
    .file(&pieces)
}

struct Parser<'a> {
    /// The source with its comments blanked.
    code: &'a str,
    dialect: Dialect,
    diagnostics: &'a mut Vec<Diagnostic>,
    /// Where the text that pest was last given starts in `code`.
    base: usize,
    nesting: usize,
    deepest: usize,
    in_function: bool,
    /// The `for` blocks around the statement being read.
    loops: usize,
    tables: Vec<ast::Name>,
}

impl Parser<'_> {
    fn error(&mut self, span: Span, message: impl Into<String>, hint: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(span, message, hint));
    }
}

/// The name or number at the start of `text`.
fn leading_word(text: &str) -> &str {
    let is_letter = |character: char| character.is_ascii_alphanumeric() || character == '_';
    &text[..text.find(|character| !is_letter(character)).unwrap_or(text.len())]
}

/// Whether the text could name a global or a function.
pub(crate) fn is_name(text: &str) -> bool {
    leading_word(text) == text && text.starts_with(|first: char| !first.is_ascii_digit())
}

/// Whether `text` starts with `name =`.
fn is_assignment(text: &str) -> bool {
    let word = leading_word(text);
    let rest = text[word.len()..].trim_start();
    !word.is_empty() && rest.starts_with('=') && !rest.starts_with("==")
}

/// If `text` starts with three quotes: the length up to the closing three, or else all of it.
fn docstring_length(text: &str) -> Option<Result<usize, usize>> {
    let quotes = ["\"\"\"", "'''"].into_iter().find(|quotes| text.starts_with(quotes))?;
    Some(
        text[quotes.len()..].find(quotes).map(|inside| inside + 2 * quotes.len()).ok_or(text.len()),
    )
}

pub(crate) fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(
        span,
        format!("nesting is deeper than the limit of {}", crate::limits::NESTING),
        "assign the inner parts to variables",
    )
}
