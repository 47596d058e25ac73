//! The words that fit where the cursor is.

use std::collections::BTreeSet;

use lsp_types::{
    CompletionItem, CompletionItemKind as Sort, CompletionTextEdit, Documentation, TextEdit,
};
use mapple_core::rules::{Keyword, Operation};
use mapple_core::{Kind, Memory, Span};
use mapple_record::profile::Profile;

use super::document::{Document, functions};
use super::reference;
use crate::profile::names;

/// A rule's fields so far, the unfinished one last. Commas join a list, and quotes hold anything.
fn fields(line: &str) -> Vec<&str> {
    let (mut quote, mut fields, mut start) = (None, Vec::new(), 0);
    for (at, letter) in line.char_indices() {
        if quote.take_if(|it| *it == letter).is_none() && matches!(letter, '"' | '\'') {
            quote = quote.or(Some(letter));
        } else if quote.is_none()
            && letter.is_whitespace()
            && !line[start..at].trim_end().ends_with(',')
        {
            fields.extend((start < at).then(|| &line[start..at]));
            start = at + letter.len_utf8();
        }
    }
    fields.push(&line[start..]);
    fields
}

pub fn at(document: &Document, offset: usize, profile: Option<&Profile>) -> Vec<CompletionItem> {
    let (text, mut typed) =
        (document.source().text(), Span::new(document.word(offset).start, offset));
    let line = &text[document.source().line_around(typed).start..offset];
    let is_indented = line.starts_with([' ', '\t']);
    let fields = fields(line.rsplit(';').next().unwrap_or(line));
    let is_in_rule = fields.len() > 1
        && !fields.contains(&"if")
        && !fields.contains(&"on")
        && !fields.contains(&"=");
    let keyword = Keyword::parse(fields[0]).filter(|_| is_in_rule);

    let mut words = Vec::<(String, Sort, Option<&str>)>::new();
    let documented = |wanted, sort| {
        reference::entries()
            .filter(move |it| it.0 == wanted)
            .map(move |it| (it.1.to_owned(), sort, Some(it.2)))
    };
    let plain =
        |names: &'static [&str]| names.iter().map(|it| (it.to_string(), Sort::ENUM_MEMBER, None));
    let callable = || {
        documented("prelude", Sort::FUNCTION)
            .chain(functions(text).map(|it| (it.0.to_owned(), Sort::FUNCTION, None)))
    };
    let variables = || {
        let assigned = text
            .lines()
            .filter_map(|it| Some(it.split_once(" = ")?.0))
            .flat_map(|it| it.split(','));
        let names = assigned
            .map(str::trim)
            .filter(|it| it.chars().all(|it| it.is_ascii_alphanumeric() || it == '_'));
        BTreeSet::from_iter(names).into_iter().map(|it| (it.to_owned(), Sort::VARIABLE, None))
    };
    let tasks = || profile.iter().flat_map(|it| &it.tasks);
    let selectors = |all: BTreeSet<&String>| {
        Vec::from_iter(
            all.into_iter().filter_map(|it| names::selector(it)).map(|it| (it, Sort::VALUE, None)),
        )
    };
    if line.contains('#') {
        return Vec::new();
    } else if let Some(keyword) = keyword {
        let last = fields[fields.len() - 1];
        typed.start = offset - last.rsplit(',').next().unwrap_or(last).trim_start().len();
        let usage = Vec::from_iter(keyword.usage().0.split(' '));
        let is_list = usage.last().is_some_and(|it| it.ends_with('S'));
        match usage
            .get(fields.len() - 2)
            .or(usage.last().filter(|_| is_list))
            .copied()
            .unwrap_or_default()
        {
            "TASKS" => words.extend(
                selectors(tasks().map(|it| &it.name).collect())
                    .into_iter()
                    .chain(plain(Operation::NAMES)),
            ),
            "REGIONS" => {
                let is_named = |name: &str| {
                    names::selector(name)
                        .is_some_and(|it| fields[1].split(',').any(|word| word.trim() == it))
                };
                let is_any_named = tasks().any(|it| is_named(&it.name));
                let regions = tasks()
                    .filter(|it| !is_any_named || is_named(&it.name))
                    .flat_map(|it| &it.regions);
                words.extend(selectors(regions.flat_map(|it| &it.names).collect()));
            }
            "KIND" | "KINDS" => words.extend(plain(Kind::NAMES)),
            "MEMORIES" => words.extend(plain(Memory::NAMES)),
            "CONSTRAINTS" => words.extend(documented("constraint", Sort::ENUM_MEMBER)),
            "FUNCTION" => words.extend(callable()),
            "N" => words.extend(variables()),
            _ => {}
        }
    } else if text[..typed.start].ends_with('.') {
        words.extend(documented("member", Sort::METHOD));
    } else if fields.len() == 1 && !is_indented {
        words.extend(documented("statement", Sort::KEYWORD).chain([(
            "def".to_owned(),
            Sort::KEYWORD,
            None,
        )]));
    } else {
        words.extend(callable().chain(documented("function", Sort::FUNCTION)).chain(variables()));
    }

    let range = document.range(typed);
    let item = |(label, sort, sentence): (String, Sort, Option<&str>)| CompletionItem {
        kind: Some(sort),
        detail: Keyword::parse(&label)
            .filter(|_| sort == Sort::KEYWORD)
            .map(|it| it.usage().0.to_owned()),
        documentation: sentence.map(|it| Documentation::String(it.to_owned())),
        text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(range, label.clone()))),
        label,
        ..Default::default()
    };
    words.into_iter().map(item).collect()
}
