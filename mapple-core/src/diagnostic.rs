//! What is wrong, where, and what to do about it.

use std::sync::Arc;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{Source, Span, limits};

/// Whether work can go on after a diagnostic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The file cannot be loaded, or the launch cannot be mapped.
    Error,
    /// Work goes on, though perhaps not as the author meant.
    Warning,
}

/// One message about a place in a file. A [`Report`] pairs it with that file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// One error makes its whole report a failure.
    pub severity: Severity,
    /// The text to underline; only its first line is shown.
    pub span: Span,
    /// What is wrong, in lower case and with no full stop.
    pub message: String,
    /// What the user can do.
    pub hint: String,
    /// A second place that the message is about, with its label.
    pub related: Option<(Span, String)>,
    /// The circumstances, such as the task, point and machine; a line each.
    pub notes: Vec<String>,
}

impl Diagnostic {
    /// An error with no notes and no second place.
    pub fn error(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Self {
        let (message, hint) = (message.into(), hint.into());
        Self { severity: Severity::Error, span, message, hint, related: None, notes: Vec::new() }
    }

    /// A warning with no notes and no second place.
    pub fn warning(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message, hint) }
    }

    /// Points at a second place in the same file, replacing any earlier one.
    pub fn with_related(mut self, span: Span, label: impl Into<String>) -> Self {
        self.related = Some((span, label.into()));
        self
    }

    /// Adds a note below those that it has.
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// `file:line:column: error: message`, then the source line and the hint.
    pub fn render(&self, source: &Source, colour: bool) -> String {
        let (level, word) = match self.severity {
            Severity::Error => (Level::ERROR, "error"),
            Severity::Warning => (Level::WARNING, "warning"),
        };
        let heading = format!("{}: {word}", source.location(self.span));
        let related = self.related.iter().map(|(span, label)| {
            excerpt(source, *span, AnnotationKind::Context, Some(label.as_str()))
                .path(source.name())
        });
        let group = Group::with_title(level.with_name(heading).primary_title(&self.message))
            .element(excerpt(source, self.span, AnnotationKind::Primary, None))
            .elements(related)
            .elements(self.notes.iter().map(|note| Level::NOTE.message(printable(note))))
            .element(Level::HELP.message(printable(&self.hint)));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        // The renderer makes only the ASCII control characters visible.
        let is_hidden = |character: char| character.is_control() && !character.is_ascii();
        renderer.render(&[group]).replace(is_hidden, "\u{fffd}") + "\n"
    }
}

/// `1 index` or `2 indices`.
pub(crate) fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

/// Notes and hints quote users' text, which must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// The first line of `span`, clipped so that a very long line costs no more than a short one.
fn excerpt<'a>(
    source: &'a Source,
    span: Span,
    kind: AnnotationKind,
    label: Option<&'a str>,
) -> Snippet<'a, Annotation<'a>> {
    const REACH: usize = 300;
    let (text, line) = (source.text(), source.line_around(span));
    let boundary = |from: usize| (from..).find(|&at| text.is_char_boundary(at)).unwrap_or(from);
    let start = boundary(line.start.max(span.start.saturating_sub(REACH)));
    let end = boundary(line.end.min(span.start + REACH));
    let marked = span.start - start..span.end.min(end) - start;
    Snippet::source(&text[start..end])
        .line_start(source.line(span))
        .annotation(kind.span(marked).label(label))
}

/// Diagnostics in source order, with the file that they point into.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", self.render(false))]
pub struct Report {
    /// What the spans refer to.
    pub file: Arc<Source>,
    /// All of them, even those that [`Self::render`] has no room for.
    pub diagnostics: Vec<Diagnostic>,
}

impl Report {
    /// Sorts the diagnostics by where they start, and drops adjacent repeats.
    pub fn new(file: &Arc<Source>, diagnostics: impl IntoIterator<Item = Diagnostic>) -> Self {
        let mut diagnostics: Vec<_> = diagnostics.into_iter().collect();
        diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
        diagnostics.dedup();
        Self { file: Arc::clone(file), diagnostics }
    }

    /// False if it holds only warnings, or nothing.
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
    }

    /// Empty when there is nothing to report.
    pub fn render(&self, colour: bool) -> String {
        // When not everything fits, the room goes to errors.
        let errors_only = self.diagnostics.len() > limits::DIAGNOSTICS && self.has_errors();
        let mut parts: Vec<_> = (self.diagnostics.iter())
            .filter(|diagnostic| !errors_only || diagnostic.severity == Severity::Error)
            .take(limits::DIAGNOSTICS)
            .map(|diagnostic| diagnostic.render(&self.file, colour))
            .collect();
        let hidden = self.diagnostics.len() - parts.len();
        if hidden > 0 {
            parts.push(format!("{}: {hidden} more not shown\n", self.file.name()));
        }
        parts.join("\n")
    }
}
