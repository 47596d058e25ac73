//! From text to tree. A statement that fails is reported and the next one is still read.

pub mod ast;
mod clause;
mod dialect;
mod expression;
mod grammar;
mod member;
mod rule;
mod rule_words;
mod scan;
mod statement;

pub use dialect::Dialect;
pub(crate) use member::check_argument_count;

use crate::{Diagnostic, Span};

pub(crate) fn parse(text: &str, dialect: Dialect, diagnostics: &mut Vec<Diagnostic>) -> ast::File {
    let (code, pieces) = scan::scan(text, dialect, diagnostics);
    Parser { code: &code, dialect, diagnostics, base: 0, nesting: 0, deepest: 0 }.file(&pieces)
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

/// Whether `text` starts with `name =`.
fn is_assignment(text: &str) -> bool {
    let word = leading_word(text);
    let rest = text[word.len()..].trim_start();
    !word.is_empty() && rest.starts_with('=') && !rest.starts_with("==")
}

pub(crate) fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(
        span,
        format!("nesting is deeper than the limit of {}", crate::limits::NESTING),
        "assign the inner parts to variables",
    )
}
