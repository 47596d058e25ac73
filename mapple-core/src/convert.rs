//! Rewrites a classic file in the current syntax, keeping its comments and every decision.
//!
//! The text is edited rather than printed from the tree, so that what needs no change keeps its form.

mod edits;
mod layout;
mod returns;
mod rules;

use self::edits::Edits;
use self::layout::{Item, Level};
use crate::syntax::ast::File;
use crate::{Diagnostic, Dialect, Policy, Report, Severity, Source, Span, limits, stack, syntax};

/// The policy's file in the current syntax; its own text if it is current already.
///
/// This fails only if the result would be over one of the language's [`limits`].
pub fn to_current(policy: &Policy) -> Result<String, Report> {
    let text = policy.source().text();
    if policy.dialect() == Dialect::Current {
        return Ok(text.to_owned());
    }
    let refuse = |reason: &str| {
        let hint =
            "shorten the file or its longest expressions, or keep it: classic files still run";
        let message = format!("once converted, this file would not load: {reason}");
        policy.report(Diagnostic::error(Span::default(), message, hint))
    };
    let converted = stack::with_room(limits::NESTING, || {
        rewrite(policy, &syntax::parse(text, Dialect::Classic, &mut Vec::new()))
    });
    let converted = converted.filter(|text| text.len() <= limits::SOURCE_BYTES);
    let converted = converted.ok_or_else(|| refuse("the file is over the limit of 1 MiB"))?;
    let source = Source::decode(policy.source().name(), converted.as_bytes()).into();
    match Policy::build(&source, policy.settings(), |_, _| policy.tables().to_vec()) {
        Ok(_) => Ok(converted),
        Err(Report { diagnostics, .. }) => {
            let mut errors = diagnostics.iter().filter(|found| found.severity == Severity::Error);
            Err(refuse(errors.next().map_or("", |error| &error.message)))
        }
    }
}

/// `None` if the result is too long.
fn rewrite(policy: &Policy, file: &File) -> Option<String> {
    let text = policy.source().text();
    let code = layout::without_comments(text);
    let mut edits = Edits::new(text, &code);
    let mut items = rules::convert(policy, file, &code, &mut edits)?;
    for statement in &file.globals {
        items.push(Item {
            span: statement.span,
            level: Level::Global,
            text: edits.statement(statement)?,
        });
    }
    for function in &file.functions {
        items.push(Item {
            span: function.header,
            level: Level::Header,
            text: edits.header(function)? + ":",
        });
        for statement in &function.body {
            items.push(Item {
                span: statement.span,
                level: Level::Body,
                text: edits.statement(statement)?,
            });
        }
    }
    items.sort_by_key(|item| item.span.start);
    Some(layout::write(text, &code, &items))
}
