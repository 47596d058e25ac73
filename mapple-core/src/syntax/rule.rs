//! Gives the fields of a rule their meaning.

use super::ast::Name;
use super::expression::next;
use super::grammar::Rule;
use super::rule_words::{
    Parsed, constraint, fault, kind, memory, operation, region_selector, site, task_selector,
    unknown,
};
use super::{Dialect, Parser, is_name};
use crate::rules::{
    Action, Constraint, Directive, Keyword, Layout, NewInstances, Options, Place, RuleStatement,
    Selects, Takes,
};
use crate::{Diagnostic, Kind, Memory, Span};

/// Words with commas between them. Quoted words keep their quotes.
type Field = Vec<Name>;

impl Parser<'_> {
    pub(super) fn fields(
        &mut self,
        keyword: Keyword,
        span: Span,
        rest: Span,
    ) -> Option<(RuleStatement, Options)> {
        let pairs = self.run(Rule::fields, rest)?.filter(|pair| pair.as_rule() == Rule::field);
        let mut sites = Vec::new();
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
                    Rule::collection => {
                        let span = self.span(&atom);
                        Name {
                            text: format!("Collect {}", next(&mut atom.into_inner()).as_str()),
                            span,
                        }
                    }
                    Rule::sited => {
                        let (span, mut parts) = (self.span(&atom), atom.into_inner().rev());
                        let site = parts.next().map_or("", |site| site.as_str());
                        sites.push(Name { text: site.to_owned(), span });
                        Name {
                            text: parts.next().map_or("*", |task| task.as_str()).to_owned(),
                            span,
                        }
                    }
                    _ => self.name(&atom),
                };
                atoms.map(word).collect()
            })
            .collect();
        let reader = Reader {
            keyword,
            dialect: self.dialect,
            span,
            fields: &fields,
            sites: &sites,
            options: Options {
                keyword,
                operations: Vec::new(),
                sites: Vec::new(),
                own_fields: false,
                is_private: false,
                is_off: false,
                new_instances: NewInstances::default(),
                says_interleaving: false,
                says_dimension_order: false,
            },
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
        fields.iter().flatten().find(|word| Keyword::NAMES.contains(&word.text.as_str()))?;
    let hint =
        "this file is classic (see its braces or its first `;`), so every statement ends with `;`";
    Some(Diagnostic::error(keyword.span, format!("expected `;` before `{}`", keyword.text), hint))
}

struct Reader<'a> {
    keyword: Keyword,
    dialect: Dialect,
    span: Span,
    fields: &'a [Field],
    /// What follows an `@`, with the span of its whole word.
    sites: &'a [Name],
    options: Options,
}

impl<'a> Reader<'a> {
    fn statement(mut self) -> Parsed<(RuleStatement, Options)> {
        let keyword = self.keyword;
        let tasks = self.field("the tasks")?;
        self.options.operations = tasks.iter().map(operation).collect::<Parsed<_>>()?;
        let mut sites = self.sites.iter().peekable();
        let site_of = |word: &Name| sites.next_if(|it| it.span == word.span).map(site).transpose();
        self.options.sites = tasks.iter().map(site_of).collect::<Parsed<_>>()?;
        if let Some(stray) = sites.next() {
            return fault(stray, "a file and line go among the tasks".to_owned(), self.usage());
        }
        let tasks = tasks.iter().map(|word| (task_selector(word, keyword), word.span)).collect();
        let mut regions = Vec::new();
        if keyword.takes_regions() {
            for word in self.field("the regions")? {
                regions.push((region_selector(word)?, word.span));
            }
        }
        let mut place = Place::Anywhere;
        if let Selects::RegionsOnKind | Selects::RegionsOnKindOrMemory = keyword.form().selects {
            place = self.place()?;
        }
        let action = self.action()?;
        if let Some(extra) = self.fields.first() {
            return fault(&extra[0], format!("unexpected `{}`", extra[0].text), self.usage());
        }
        // The filler is never shown: see `Rule::keyword`.
        let directive = keyword.directive().unwrap_or(Directive::Priority);
        Ok((
            RuleStatement { directive, span: self.span, tasks, regions, place, action },
            self.options,
        ))
    }

    fn action(&mut self) -> Parsed<Action> {
        Ok(match self.keyword.form().takes {
            Takes::Kinds => Action::Kinds(self.list("a processor kind", kind)?),
            Takes::Memories => Action::Memories(self.list("a memory", memory)?),
            Takes::Constraints => {
                let constraints = self.list("a constraint", constraint)?;
                let has = |wanted| constraints.iter().any(|found| found.0 == wanted);
                self.options.own_fields = has(Constraint::OwnFields);
                self.options.is_private = has(Constraint::Private);
                self.options.new_instances = NewInstances::from_constraints(&constraints)?;
                let says = |word: fn(bool) -> Constraint| has(word(false)) || has(word(true));
                self.options.says_interleaving = says(Constraint::ArrayOfStructs);
                self.options.says_dimension_order = says(Constraint::COrder);
                Action::Layout(Layout::from_constraints(&constraints, self.span)?)
            }
            Takes::Function => {
                let names_space = self.dialect == Dialect::Classic && self.fields.len() == 2;
                let space = names_space.then(|| self.word("a space")).transpose()?.cloned();
                Action::Map { function: self.word("a function")?.clone(), space }
            }
            Takes::Number(..) => self.number()?,
            Takes::Nothing if self.keyword == Keyword::LoadBalance => {
                self.options.is_off =
                    matches!(self.fields, [only] if only.len() == 1 && only[0].text == "off");
                self.fields = &self.fields[usize::from(self.options.is_off)..];
                Action::Enable
            }
            Takes::Nothing | Takes::Space => Action::Enable,
        })
    }

    fn usage(&self) -> String {
        let (form, example) = self.keyword.form().usage;
        format!("the form is `{0} {form}`, as in `{0} {example}`", self.keyword)
    }

    fn field(&mut self, wanted: &str) -> Parsed<&'a Field> {
        let Some((field, rest)) = self.fields.split_first() else {
            let message = format!("this `{}` rule ends before it names {wanted}", self.keyword);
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
        let takes_memory = self.keyword.form().selects == Selects::RegionsOnKindOrMemory;
        match Memory::parse(&word.text) {
            _ if word.text == "*" => Ok(Place::Anywhere),
            Some(memory) if takes_memory => Ok(Place::Memory(memory)),
            None if takes_memory && Kind::parse(&word.text).is_none() => {
                let known: Vec<_> = [Kind::NAMES, Memory::NAMES].concat();
                unknown(word, "processor kind or memory", &known, self.usage())
            }
            _ => kind(word, self.usage()).map(Place::Kind),
        }
    }

    fn number(&mut self) -> Parsed<Action> {
        let (word, allowed) = (self.word("a number")?, self.keyword.numbers());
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
