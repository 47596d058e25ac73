//! Asks the caller for each table's file, and reports what is wrong with it.

use std::sync::Arc;

use super::Table;
use super::parse::parse;
use crate::syntax::ast::Name;
use crate::{Diagnostic, Span, limits};

/// A file that a mapper reads with `table`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TableFile {
    /// As the mapper writes it.
    pub name: String,
    /// Where the mapper first names it.
    pub span: Span,
    /// How many integers it holds.
    pub entries: usize,
    /// Equal for equal integers in every process of one build, however the file lays them out.
    pub fingerprint: u64,
    pub(crate) table: Arc<Table>,
}

/// One for each name, unless an error is reported.
pub fn load_tables(
    names: &[Name],
    read: &mut dyn FnMut(&str) -> Result<Vec<u8>, String>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<TableFile> {
    let (mut files, mut room) = (Vec::new(), limits::TABLE_ENTRIES);
    for Name { text, span } in names {
        match load(text, read(text), room) {
            Ok(table) => {
                let (entries, fingerprint) = (table.len(), table.fingerprint);
                room -= entries;
                files.push(TableFile {
                    name: text.clone(),
                    span: *span,
                    entries,
                    fingerprint,
                    table: Arc::new(table),
                });
            }
            Err((message, hint)) => diagnostics.push(Diagnostic::error(*span, message, hint)),
        }
    }
    files
}

fn load(
    name: &str,
    bytes: Result<Vec<u8>, String>,
    room: usize,
) -> Result<Table, (String, &'static str)> {
    let bytes = bytes.map_err(|reason| {
        (
            format!("cannot read the table `{name}`: {reason}"),
            "put the file beside the mapper, where every rank can read it",
        )
    })?;
    if bytes.len() > limits::TABLE_BYTES {
        let message =
            format!("the table `{name}` is over the limit of {} MiB", limits::TABLE_BYTES >> 20);
        return Err((message, "check that this is the file of integers"));
    }
    parse(&bytes, room)
        .map_err(|flaw| (format!("{name}:{}: {}", flaw.line, flaw.message), flaw.hint))
}
