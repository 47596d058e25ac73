//! An open file, with what `mapple check` finds in it.

use std::path::PathBuf;
use std::sync::Arc;

use lsp_types::{
    CodeAction, CodeActionKind, DiagnosticRelatedInformation, DiagnosticSeverity, Location,
    Position, Range, TextDocumentContentChangeEvent, TextEdit, Uri, WorkspaceEdit,
};
use mapple_core::{Diagnostic, Policy, Report, Severity, Source, Span, limits};

use crate::commands::check;
use crate::input::Loader;

pub struct Document {
    uri: Uri,
    pub path: PathBuf,
    /// As the editor has it. Offsets are into the report's text, which is tidied.
    pub text: String,
    lines: Vec<std::ops::Range<usize>>,
    report: Report,
}

/// The bytes of each line, without its end.
fn lines(text: &str) -> Vec<std::ops::Range<usize>> {
    let (mut lines, mut start) = (Vec::new(), 0);
    for (at, _) in text.match_indices(['\n', '\r']) {
        if at >= start {
            lines.push(start..at);
            start = at + if text[at..].starts_with("\r\n") { 2 } else { 1 };
        }
    }
    lines.push(start..text.len());
    lines
}

/// The protocol counts columns in UTF-16.
fn byte_at(text: &str, lines: &[std::ops::Range<usize>], position: Position) -> usize {
    let Some(line) = lines.get(position.line as usize) else { return text.len() };
    let mut units = 0;
    let is_reached = |letter: char| {
        units += letter.len_utf16();
        units > position.character as usize
    };
    text[line.clone()].find(is_reached).map_or(line.end, |at| line.start + at)
}

pub fn edited(mut text: String, change: TextDocumentContentChangeEvent) -> String {
    let Some(Range { start, end }) = change.range else { return change.text };
    let lines = lines(&text);
    text.replace_range(
        byte_at(&text, &lines, start)..byte_at(&text, &lines, end.max(start)),
        &change.text,
    );
    text
}

fn tidied_length(text: &str) -> usize {
    Source::decode("", text.as_bytes()).text().len()
}

impl Document {
    pub fn new(uri: Uri, text: String) -> Self {
        let path = PathBuf::from(&*uri.path().as_estr().decode().into_string_lossy());
        let loaded = Loader::default().parse(&path, text.as_bytes());
        let report = loaded.map_or_else(|report| report, |policy| check::without_launch(&policy));
        Self { uri, path, lines: lines(&text), text, report }
    }

    pub fn source(&self) -> &Source {
        &self.report.file
    }

    /// The file with `addition` at its end, less the lines that have errors, as far as that helps.
    pub fn working_part(&self, addition: &str) -> Option<Arc<Policy>> {
        const TRIES: usize = 4;
        let mut text = format!("{}\n{addition}", self.source().text());
        let mut report = self.report.clone();
        for _ in 0..TRIES {
            for error in report.diagnostics.iter().filter(|it| it.severity == Severity::Error) {
                let line = report.file.line_around(error.span).range();
                text.replace_range(line.clone(), &" ".repeat(line.len()));
            }
            match Loader::default().parse(&self.path, text.as_bytes()) {
                Ok(policy) => return Some(policy),
                Err(next) => report = next,
            }
        }
        None
    }

    pub fn offset(&self, position: Position) -> usize {
        let before = &self.text[..byte_at(&self.text, &self.lines, position)];
        tidied_length(before).min(self.source().text().len())
    }

    fn position(&self, offset: usize) -> Position {
        let (source, span) = (self.source(), Span::new(offset, offset));
        let (line, mut left) = (source.line(span) - 1, source.column(span) - 1);
        let text = self.lines.get(line).map_or("", |it| &self.text[it.clone()]);
        let is_before = |letter: &char| {
            let width = usize::from(letter.is_ascii() || tidied_length(&letter.to_string()) > 0);
            left.checked_sub(width).map(|rest| left = rest).is_some()
        };
        let units: usize = text.chars().take_while(is_before).map(char::len_utf16).sum();
        Position::new(line as u32, units as u32)
    }

    pub fn range(&self, span: Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end))
    }

    fn diagnostic(&self, found: &Diagnostic) -> lsp_types::Diagnostic {
        let related = |(span, label): &(Span, String)| {
            let location = Location::new(self.uri.clone(), self.range(*span));
            vec![DiagnosticRelatedInformation { location, message: label.clone() }]
        };
        let notes: String = found.notes.iter().map(|it| format!("\nnote: {it}")).collect();
        lsp_types::Diagnostic {
            range: self.range(found.span),
            severity: Some(match found.severity {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
            }),
            source: Some("mapple".to_owned()),
            message: format!("{}{notes}\nhelp: {}", found.message, found.hint),
            related_information: found.related.as_ref().map(related),
            ..Default::default()
        }
    }

    pub fn diagnostics(&self) -> Vec<lsp_types::Diagnostic> {
        let mut all = Vec::from_iter(&self.report.diagnostics);
        all.sort_by_key(|it| it.severity != Severity::Error);
        all.into_iter().take(limits::DIAGNOSTICS).map(|it| self.diagnostic(it)).collect()
    }

    /// For the suggestions on these lines.
    pub fn quick_fixes(&self, lines: Range) -> Vec<CodeAction> {
        let fix = |found: &Diagnostic| {
            let word = found.hint.strip_prefix("did you mean `")?.split('`').next()?;
            let range = self.range(found.span);
            let changes = [(self.uri.clone(), vec![TextEdit::new(range, word.to_owned())])];
            (range.start.line <= lines.end.line && lines.start.line <= range.end.line).then(|| {
                CodeAction {
                    title: format!("Change to `{word}`"),
                    kind: Some(CodeActionKind::QUICKFIX),
                    diagnostics: Some(vec![self.diagnostic(found)]),
                    edit: Some(WorkspaceEdit::new(changes.into())),
                    is_preferred: Some(true),
                    ..Default::default()
                }
            })
        };
        self.report.diagnostics.iter().filter_map(fix).collect()
    }

    /// The name that touches an offset; empty if there is none.
    pub fn word(&self, offset: usize) -> Span {
        let (text, is_letter) =
            (self.source().text(), |it: char| it.is_ascii_alphanumeric() || it == '_');
        let start = text[..offset].trim_end_matches(is_letter).len();
        Span::new(start, text.len() - text[offset..].trim_start_matches(is_letter).len())
    }
}

/// The name, the header and the offset of each function. It reads lines, and so needs no valid file.
pub fn functions(text: &str) -> impl Iterator<Item = (&str, &str, usize)> {
    let starts = text
        .match_indices("def ")
        .map(|it| it.0)
        .filter(|&at| at == 0 || text[..at].ends_with('\n'));
    starts.filter_map(|at| {
        let header = text[at + "def ".len()..].lines().next()?.trim_end_matches([':', '{', ' ']);
        Some((header.split_once('(')?.0.trim(), header, at))
    })
}
