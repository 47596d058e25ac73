//! Gives the fields of a rule their meaning.

use super::ast::Name;
use super::expression::next;
use super::grammar::Rule;
use super::rule_words::{
    Parsed, constraint, fault, kind, memory, operation, region_selector, task_selector, unknown,
};
use super::{Dialect, Parser, is_name};
use crate::rules::{Action, Constraint, Directive, Layout, Options, Place, RuleStatement};
use crate::{Diagnostic, Kind, Memory, Span};

/// Words with commas between them. Quoted words keep their quotes.
type Field = Vec<Name>;

impl Parser<'_> {
    pub(super) fn fields(
        &mut self,
        directive: Directive,
        span: Span,
        rest: Span,
    ) -> Option<(RuleStatement, Options)> {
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
        let reader = Reader {
            directive,
            dialect: self.dialect,
            span,
            fields: &fields,
            options: Options::default(),
        };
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
    options: Options,
}

impl<'a> Reader<'a> {
    fn statement(mut self) -> Parsed<(RuleStatement, Options)> {
        let directive = self.directive;
        let tasks = self.field("the tasks")?;
        self.options.operations = tasks.iter().map(operation).collect::<Parsed<_>>()?;
        let tasks = tasks.iter().map(|word| (task_selector(word, directive), word.span)).collect();
        let mut regions = Vec::new();
        if directive.takes_regions() {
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
        Ok((
            RuleStatement { directive, span: self.span, tasks, regions, place, action },
            self.options,
        ))
    }

    fn action(&mut self) -> Parsed<Action> {
        Ok(match self.directive {
            Directive::Task => Action::Kinds(self.list("a processor kind", kind)?),
            Directive::Region => Action::Memories(self.list("a memory", memory)?),
            Directive::Layout => {
                let constraints = self.list("a constraint", constraint)?;
                let has = |wanted| constraints.iter().any(|found| found.0 == wanted);
                self.options.own_fields = has(Constraint::OwnFields);
                self.options.is_private = has(Constraint::Private);
                Action::Layout(Layout::from_constraints(&constraints, self.span)?)
            }
            Directive::IndexTaskMap | Directive::SingleTaskMap => {
                let names_space = self.dialect == Dialect::Classic && self.fields.len() == 2;
                let space = names_space.then(|| self.word("a space")).transpose()?.cloned();
                Action::Map { function: self.word("a function")?.clone(), space }
            }
            Directive::Backpressure | Directive::Priority => self.number()?,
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

    fn number(&mut self) -> Parsed<Action> {
        let (word, allowed) = (self.word("a number")?, self.directive.numbers());
        match word.text.parse() {
            Ok(number) if allowed.contains(&number) => Ok(Action::Number(number)),
            _ if is_name(&word.text) => Ok(Action::Map { function: word.clone(), space: None }),
            _ => {
                let (least, most) = allowed.into_inner();
                let message =
                    format!("expected a number from {least} to {most}, found `{}`", word.text);
                fault(word, message, self.usage())
            }
        }
    }
}
