//! What `mapple check --format json` writes.

use mapple_core::{Diagnostic, Severity, Source, Span};
use serde_json::{Value, json};

use super::Checked;
use super::findings::Doubt;

pub fn file(checked: &Checked) -> Value {
    let source = &checked.loaded.file;
    let diagnostics = checked.loaded.diagnostics.iter().map(|found| diagnostic(source, found));
    let failures = checked.findings.failures.iter().map(|failed| {
        let case = failed.case.as_ref();
        json!({
            "machine": failed.machine.to_string(),
            "task": case.map(|case| &case.task.name),
            "space": case.filter(|case| case.is_index).map(|case| case.launch.extents()),
            "diagnostic": diagnostic(source, &failed.diagnostic),
        })
    });
    let mut file = json!({
        "file": source.name(),
        "ok": checked.is_ok(),
        "diagnostics": Value::from_iter(diagnostics),
        "cases": checked.findings.cases,
        "failures": Value::from_iter(failures),
    });
    let doubts = &checked.findings.doubts;
    if !doubts.is_empty() {
        let doubt = |doubt: &Doubt| json!({ "line": doubt.line, "message": doubt.message });
        file["doubts"] = doubts.iter().map(doubt).collect();
    }
    file
}

fn diagnostic(source: &Source, diagnostic: &Diagnostic) -> Value {
    let related = |(span, label): &(Span, String)| json!({ "line": source.line(*span), "column": source.column(*span), "message": label });
    json!({
        "severity": if diagnostic.severity == Severity::Error { "error" } else { "warning" },
        "line": source.line(diagnostic.span),
        "column": source.column(diagnostic.span),
        "message": diagnostic.message,
        "hint": diagnostic.hint,
        "notes": diagnostic.notes,
        "related": diagnostic.related.as_ref().map(related),
    })
}
