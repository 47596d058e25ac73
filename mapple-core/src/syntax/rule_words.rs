//! Reads one word of a rule.

use super::ast::{Comparison, Name};
use super::statement::unquote;
use crate::rules::site::Site;
use crate::rules::{
    CollectionPriority, Constraint, Keyword, Operation, RegionSelector, Selects, TaskSelector,
};
use crate::{Diagnostic, Kind, Memory, Span, suggest};

pub type Parsed<T> = Result<T, Box<Diagnostic>>;

pub fn fault<T>(word: &Name, message: String, hint: impl Into<String>) -> Parsed<T> {
    Err(Box::new(Diagnostic::error(word.span, message, hint)))
}

/// What C++ mappers call the kinds and memories.
const REALM_NAMES: &[(&str, &str)] = &[
    ("LOC_PROC", "CPU"),
    ("TOC_PROC", "GPU"),
    ("OMP_PROC", "OMP"),
    ("IO_PROC", "IO"),
    ("PY_PROC", "PY"),
    ("PROC_SET", "PROC"),
    ("SYSTEM_MEM", "SYSMEM"),
    ("GPU_FB_MEM", "FBMEM"),
    ("Z_COPY_MEM", "ZCMEM"),
    ("REGDMA_MEM", "RDMEM"),
    ("SOCKET_MEM", "SOCKMEM"),
];

pub fn unknown<T>(word: &Name, what: &str, known: &[&str], usage: String) -> Parsed<T> {
    let realm = REALM_NAMES.iter().find(|names| names.0 == word.text && known.contains(&names.1));
    let hint = match realm {
        Some((_, name)) => format!("in a mapper it is called `{name}`"),
        // Another field's word shows that a field is missing, not that this one is misspelt.
        None if Kind::parse(&word.text).is_some() || Memory::parse(&word.text).is_some() => usage,
        None => {
            let otherwise = format!("use one of {}; {usage}", known.join(", "));
            suggest::hint(&word.text, known.iter().copied(), &otherwise)
        }
    };
    fault(word, format!("expected a {what}, found `{}`", word.text), hint)
}

pub fn kind(word: &Name, usage: String) -> Parsed<Kind> {
    Kind::parse(&word.text).map_or_else(|| unknown(word, "processor kind", Kind::NAMES, usage), Ok)
}

pub fn memory(word: &Name, usage: String) -> Parsed<Memory> {
    Memory::parse(&word.text).map_or_else(|| unknown(word, "memory", Memory::NAMES, usage), Ok)
}

pub fn constraint(word: &Name, usage: String) -> Parsed<(Constraint, Span)> {
    let parts: Vec<_> = word.text.split(' ').collect();
    let constraint = match parts[..] {
        ["Align", relation, bytes] => match (Comparison::parse(relation), bytes.parse()) {
            (Some(relation), Ok(bytes)) => Some(Constraint::Align(relation, bytes)),
            _ => {
                return fault(
                    word,
                    "this is not an alignment".into(),
                    "write it in bytes, like `Align==64`",
                );
            }
        },
        ["Collect", priority] => match CollectionPriority::parse(priority) {
            Some(priority) => Some(Constraint::Collect(priority)),
            None => {
                let hint = "write `never`, `last`, `first` or a number, like `Collect==0`";
                return fault(word, "this is not a collection priority".into(), hint);
            }
        },
        _ => Constraint::parse(&word.text),
    };
    match constraint {
        Some(constraint) => Ok((constraint, word.span)),
        None => unknown(word, "layout constraint", Constraint::NAMES, usage),
    }
}

fn is_quoted(word: &Name) -> bool {
    word.text.starts_with(['"', '\''])
}

pub fn task_selector(word: &Name, keyword: Keyword) -> TaskSelector {
    let selects_kinds = keyword.form().selects == Selects::TasksOrKinds;
    if let Some(operation) = Operation::parse(&word.text) {
        return TaskSelector::Name(operation.name().into());
    }
    match Kind::parse(&word.text) {
        _ if is_quoted(word) => TaskSelector::Name(unquote(&word.text).into()),
        Some(kind) if selects_kinds => TaskSelector::Kind(kind),
        _ if word.text == "*" => TaskSelector::Every,
        _ if word.text.contains('*') => TaskSelector::Glob(word.text.as_str().into()),
        _ => TaskSelector::Name(word.text.as_str().into()),
    }
}

pub fn site(word: &Name) -> Parsed<Site> {
    let text = if is_quoted(word) { unquote(&word.text) } else { &word.text };
    Site::parse(text).map_or_else(
        || {
            let hint = "write `@solver.py:12`, `@solver.py:10-20` or `@solver.py:*`";
            fault(word, format!("`{text}` is not a file with its lines"), hint)
        },
        Ok,
    )
}

pub fn region_selector(word: &Name) -> Parsed<RegionSelector> {
    Ok(match word.text.parse() {
        Ok(index) => RegionSelector::Index(index),
        _ if word.text.parse::<f64>().is_ok() && !word.text.starts_with(char::is_alphabetic) => {
            let hint = "a task's region requirements count from 0; put a name in quotes";
            return fault(word, format!("`{}` is not a region index", word.text), hint);
        }
        _ if is_quoted(word) => RegionSelector::Name(unquote(&word.text).into()),
        _ if word.text.contains('@') => {
            let hint =
                "operations go among the tasks; put a region's name in quotes if it has an `@`";
            return fault(word, format!("expected a region, found `{}`", word.text), hint);
        }
        _ if word.text == "*" => RegionSelector::Every,
        _ if word.text.contains('*') => RegionSelector::Glob(word.text.as_str().into()),
        _ => RegionSelector::Name(word.text.as_str().into()),
    })
}

/// The operation that an entry of `TASKS` selects. In quotes, `@copy` is a task's name.
pub fn operation(word: &Name) -> Parsed<Option<Operation>> {
    if is_quoted(word) || !word.text.contains('@') {
        return Ok(None);
    }
    Operation::parse(&word.text).map(Some).ok_or_else(|| {
        let known = Operation::NAMES.join(", ");
        let otherwise = format!("use one of {known}; put a task's name in quotes if it has an `@`");
        let otherwise = match word.text.contains('.') {
            true => format!(
                "to select by source line, write `{0}:12` or `{0}:*`; or {otherwise}",
                word.text
            ),
            false => otherwise,
        };
        let hint = suggest::hint(&word.text, Operation::NAMES.iter().copied(), &otherwise);
        Box::new(Diagnostic::error(
            word.span,
            format!("there is no operation `{}`", word.text),
            hint,
        ))
    })
}
