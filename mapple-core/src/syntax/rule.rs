//! Gives the fields of a rule their meaning.

use super::ast::{Comparison, Name};
use super::expression::next;
use super::grammar::Rule;
use super::statement::unquote;
use super::{Dialect, Parser};
use crate::rules::{
    Action, Constraint, Directive, Layout, Place, RegionSelector, RuleStatement, TaskSelector,
};
use crate::{Diagnostic, Kind, Memory, Span, suggest};

/// Words with commas between them. Quoted words keep their quotes.
type Field = Vec<Name>;
type Parsed<T> = Result<T, Box<Diagnostic>>;

fn fault<T>(word: &Name, message: String, hint: impl Into<String>) -> Parsed<T> {
    Err(Box::new(Diagnostic::error(word.span, message, hint)))
}

impl Parser<'_> {
    pub(super) fn rule(
        &mut self,
        directive: Directive,
        span: Span,
        rest: Span,
    ) -> Option<RuleStatement> {
        let pairs = self.run(Rule::fields, rest)?.filter(|pair| pair.as_rule() == Rule::field);
        let fields: Vec<Field> = pairs
            .map(|field| {
                let atoms = field.into_inner().filter(|atom| atom.as_rule() != Rule::comma);
                let word = |atom: super::grammar::Pair<'_>| match atom.as_rule() {
                    Rule::alignment => {
                        let (span, mut parts) = (self.span(&atom), atom.into_inner());
                        let (relation, bytes) = (next(&mut parts), next(&mut parts));
                        Name {
                            text: format!("Align {} {}", relation.as_str(), bytes.as_str()),
                            span,
                        }
                    }
                    _ => self.name(&atom),
                };
                atoms.map(word).collect()
            })
            .collect();
        let reader = Reader { directive, dialect: self.dialect, span, fields: &fields };
        match reader.statement() {
            Ok(statement) => return Some(statement),
            Err(diagnostic) if self.dialect == Dialect::Classic => {
                self.diagnostics.push(missing_semicolon(&fields).unwrap_or(*diagnostic));
            }
            Err(diagnostic) => self.diagnostics.push(*diagnostic),
        }
        None
    }
}

fn missing_semicolon(fields: &[Field]) -> Option<Diagnostic> {
    let keyword =
        fields.iter().flatten().find(|word| Directive::NAMES.contains(&word.text.as_str()))?;
    let hint =
        "this file is classic (see its braces or its first `;`), so every statement ends with `;`";
    Some(Diagnostic::error(keyword.span, format!("expected `;` before `{}`", keyword.text), hint))
}

struct Reader<'a> {
    directive: Directive,
    dialect: Dialect,
    span: Span,
    fields: &'a [Field],
}

impl<'a> Reader<'a> {
    fn statement(mut self) -> Parsed<RuleStatement> {
        let directive = self.directive;
        let tasks = self.field("the tasks")?.iter();
        let tasks = tasks.map(|word| (task_selector(word, directive), word.span)).collect();
        let mut regions = Vec::new();
        if let Directive::Region | Directive::Layout | Directive::GarbageCollect = directive {
            for word in self.field("the regions")? {
                regions.push((region_selector(word)?, word.span));
            }
        }
        let mut place = Place::Anywhere;
        if let Directive::Region | Directive::Layout = directive {
            place = self.place()?;
        }
        let action = self.action()?;
        if let Some(extra) = self.fields.first() {
            return fault(&extra[0], format!("unexpected `{}`", extra[0].text), self.usage());
        }
        Ok(RuleStatement { directive, span: self.span, tasks, regions, place, action })
    }

    fn action(&mut self) -> Parsed<Action> {
        Ok(match self.directive {
            Directive::Task => Action::Kinds(self.list("a processor kind", kind)?),
            Directive::Region => Action::Memories(self.list("a memory", memory)?),
            Directive::Layout => {
                let constraints = self.list("a constraint", constraint)?;
                Action::Layout(Layout::from_constraints(&constraints, self.span)?)
            }
            Directive::IndexTaskMap | Directive::SingleTaskMap => {
                let names_space = self.dialect == Dialect::Classic && self.fields.len() == 2;
                let space = names_space.then(|| self.word("a space")).transpose()?.cloned();
                Action::Map { function: self.word("a function")?.clone(), space }
            }
            Directive::Backpressure => Action::Number(self.number(1)?),
            Directive::Priority => Action::Number(self.number(-MOST_PRIORITY)?),
            Directive::GarbageCollect | Directive::LoadBalance | Directive::ControlReplicate => {
                Action::Enable
            }
        })
    }

    fn usage(&self) -> String {
        let (form, example) = self.directive.usage();
        format!("the form is `{0} {form}`, as in `{0} {example}`", self.directive)
    }

    fn field(&mut self, wanted: &str) -> Parsed<&'a Field> {
        let Some((field, rest)) = self.fields.split_first() else {
            let message = format!("this `{}` rule ends before it names {wanted}", self.directive);
            return Err(Box::new(Diagnostic::error(self.span, message, self.usage())));
        };
        self.fields = rest;
        Ok(field)
    }

    fn word(&mut self, wanted: &str) -> Parsed<&'a Name> {
        match self.field(wanted)?.as_slice() {
            [_, extra, ..] => {
                let hint = format!("give each its own rule; {}", self.usage());
                fault(extra, format!("expected {wanted} here, not a list"), hint)
            }
            words => Ok(&words[0]),
        }
    }

    /// The remaining words, whether commas or spaces are between them.
    fn list<T>(&mut self, wanted: &str, read: fn(&Name, String) -> Parsed<T>) -> Parsed<Vec<T>> {
        let words =
            self.field(wanted)?.iter().chain(std::mem::take(&mut self.fields).iter().flatten());
        words.map(|word| read(word, self.usage())).collect()
    }

    fn place(&mut self) -> Parsed<Place> {
        let word = self.word("a processor kind or `*`")?;
        match Memory::parse(&word.text) {
            _ if word.text == "*" => Ok(Place::Anywhere),
            Some(memory) if self.directive == Directive::Layout => Ok(Place::Memory(memory)),
            None if self.directive == Directive::Layout && Kind::parse(&word.text).is_none() => {
                let known: Vec<_> = [Kind::NAMES, Memory::NAMES].concat();
                unknown(word, "processor kind or memory", &known, self.usage())
            }
            _ => kind(word, self.usage()).map(Place::Kind),
        }
    }

    fn number(&mut self, least: i32) -> Parsed<i32> {
        let word = self.word("a number")?;
        let most = if self.directive == Directive::Priority { MOST_PRIORITY } else { i32::MAX };
        match word.text.parse() {
            Ok(number) if (least..=most).contains(&number) => Ok(number),
            _ => fault(
                word,
                format!("expected a number from {least} to {most}, found `{}`", word.text),
                self.usage(),
            ),
        }
    }
}

/// Realm keeps the priorities beyond this for itself.
const MOST_PRIORITY: i32 = 1_000_000_000;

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

fn unknown<T>(word: &Name, what: &str, known: &[&str], usage: String) -> Parsed<T> {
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

fn kind(word: &Name, usage: String) -> Parsed<Kind> {
    Kind::parse(&word.text).map_or_else(|| unknown(word, "processor kind", Kind::NAMES, usage), Ok)
}

fn memory(word: &Name, usage: String) -> Parsed<Memory> {
    Memory::parse(&word.text).map_or_else(|| unknown(word, "memory", Memory::NAMES, usage), Ok)
}

fn constraint(word: &Name, usage: String) -> Parsed<(Constraint, Span)> {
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

fn task_selector(word: &Name, directive: Directive) -> TaskSelector {
    let selects_kinds = matches!(directive, Directive::IndexTaskMap | Directive::SingleTaskMap);
    match Kind::parse(&word.text) {
        _ if is_quoted(word) => TaskSelector::Name(unquote(&word.text).into()),
        Some(kind) if selects_kinds => TaskSelector::Kind(kind),
        _ if word.text == "*" => TaskSelector::Every,
        _ if word.text.contains('*') => TaskSelector::Glob(word.text.as_str().into()),
        _ => TaskSelector::Name(word.text.as_str().into()),
    }
}

fn region_selector(word: &Name) -> Parsed<RegionSelector> {
    Ok(match word.text.parse() {
        Ok(index) => RegionSelector::Index(index),
        _ if word.text.parse::<f64>().is_ok() && !word.text.starts_with(char::is_alphabetic) => {
            let hint = "a task's region requirements count from 0; put a name in quotes";
            return fault(word, format!("`{}` is not a region index", word.text), hint);
        }
        _ if is_quoted(word) => RegionSelector::Name(unquote(&word.text).into()),
        _ if word.text == "*" => RegionSelector::Every,
        _ if word.text.contains('*') => RegionSelector::Glob(word.text.as_str().into()),
        _ => RegionSelector::Name(word.text.as_str().into()),
    })
}
