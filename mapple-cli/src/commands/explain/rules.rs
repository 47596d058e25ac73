//! Lists, for each decision about a task, the rule that wins and those that lose.

use std::convert::Infallible;
use std::io::{self, Write};
use std::str::FromStr;

use mapple_core::rules::{
    Action, Directive, Place, RegionFacts, RegionSelector, Rule, TaskRules, TaskSelector,
};
use mapple_core::{Kind, Memory, Source};

use crate::terminal::{self, printable};

/// A region requirement of the task.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Requirement {
    index: Option<u32>,
    names: Vec<String>,
}

impl FromStr for Requirement {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        let mut parts = text.split(',').map(str::trim).peekable();
        let index = parts.peek().and_then(|first| first.parse().ok());
        Ok(Self { index, names: parts.skip(index.is_some().into()).map(str::to_owned).collect() })
    }
}

pub struct Decisions<'a> {
    pub source: &'a Source,
    pub rules: &'a TaskRules,
    /// The kind that the `Task` rules give, unless none of them is on the machine.
    pub chosen: Option<Kind>,
    /// The kind that the task runs on, which a mapping function can change.
    pub kind: Option<Kind>,
    /// The mapping directive that applies, if the sort of launch is known.
    pub launched: Option<Directive>,
}

impl Decisions<'_> {
    pub fn write(&self, out: &mut impl Write, requirements: &[Requirement]) -> io::Result<()> {
        let mut undecided = Vec::new();
        for &directive in Directive::ALL {
            let rules: Vec<_> = self.rules.of(directive).collect();
            match directive {
                Directive::IndexTaskMap | Directive::SingleTaskMap
                    if self.launched.is_some_and(|launched| launched != directive) => {}
                _ if rules.is_empty() => undecided.push(directive.name()),
                Directive::Region | Directive::Layout | Directive::GarbageCollect => {
                    self.write_regions(out, directive, requirements)?;
                }
                _ => {
                    let applies = |rule: &&Rule| match rule.task() {
                        TaskSelector::Kind(kind) => Some(*kind) == self.chosen,
                        _ => true,
                    };
                    let rules: Vec<_> = rules.into_iter().filter(applies).collect();
                    self.write_decision(out, directive.name(), &rules)?;
                }
            }
        }
        if !undecided.is_empty() {
            writeln!(out, "No rule: {}", undecided.join(", "))?;
        }
        Ok(())
    }

    fn write_regions(
        &self,
        out: &mut impl Write,
        directive: Directive,
        given: &[Requirement],
    ) -> io::Result<()> {
        let Some(kind) = self.kind else { return Ok(()) };
        let selected = if given.is_empty() { &self.selected(directive) } else { given };
        for Requirement { index, names } in selected {
            let parts = index.iter().map(u32::to_string).chain(names.iter().cloned());
            let region = match parts.collect::<Vec<_>>().join(",") {
                text if !text.is_empty() => format!("region {}", printable(&text)),
                _ if selected.len() == 1 => "every region".to_owned(),
                _ => "other regions".to_owned(),
            };
            let facts = RegionFacts { index: index.unwrap_or(u32::MAX), names, kind };
            let mut elsewhere = "";
            for &memory in Memory::ALL {
                let rules = self.rules.for_region(directive, facts, Some(memory));
                if rules.iter().any(|rule| rule.statement.place == Place::Memory(memory)) {
                    self.write_decision(
                        out,
                        &format!("{directive} for {region} in {memory}"),
                        &rules,
                    )?;
                    elsewhere = " in other memories";
                }
            }
            let rules = self.rules.for_region(directive, facts, None);
            self.write_decision(out, &format!("{directive} for {region}{elsewhere}"), &rules)?;
        }
        Ok(())
    }

    /// A requirement for each region selector in the rules, then one that only `*` matches.
    fn selected(&self, directive: Directive) -> Vec<Requirement> {
        const MOST: usize = 100;
        let mut requirements = Vec::new();
        for rule in self.rules.of(directive) {
            let requirement = match rule.region() {
                RegionSelector::Index(index) => {
                    Requirement { index: Some(*index), names: Vec::new() }
                }
                // A pattern matches its own text.
                RegionSelector::Name(text) | RegionSelector::Glob(text) => {
                    Requirement { index: None, names: vec![text.to_string()] }
                }
                RegionSelector::Every => continue,
            };
            if requirements.len() == MOST {
                terminal::tell(&format!(
                    "note: `{directive}` is shown for the first {MOST} regions; use --region for another"
                ));
                break;
            } else if !requirements.contains(&requirement) {
                requirements.push(requirement);
            }
        }
        requirements.push(Requirement::default());
        requirements
    }

    /// `rules` has the winner first.
    fn write_decision(
        &self,
        out: &mut impl Write,
        subject: &str,
        rules: &[&Rule],
    ) -> io::Result<()> {
        let Some(winner) = rules.first() else {
            return writeln!(out, "{subject}: no rule applies");
        };
        writeln!(out, "{subject}: {}", printable(&self.answer(winner)))?;
        // When no memory of a `Region` rule is usable, the next rule is tried.
        let others = if winner.statement.directive == Directive::Region { "next" } else { "loses" };
        let mut rules = rules.to_vec();
        rules.dedup_by_key(|rule| rule.span());
        for (place, rule) in rules.iter().enumerate() {
            let verdict = if place == 0 { "wins" } else { others };
            writeln!(out, "  {verdict:5}  line {}: {}", rule.line, self.text(rule))?;
        }
        Ok(())
    }

    fn answer(&self, rule: &Rule) -> String {
        match rule.action() {
            Action::Kinds(_) => match (self.chosen, self.kind) {
                (Some(chosen), Some(kind)) if chosen != kind => {
                    format!("{chosen}, but the mapping function's {kind} is final")
                }
                (Some(chosen), _) => chosen.to_string(),
                (None, _) => "the machine has none of these kinds".to_owned(),
            },
            Action::Memories(memories) => {
                memories.iter().map(|memory| memory.name()).collect::<Vec<_>>().join(", else ")
            }
            Action::Layout(layout) => layout.to_string(),
            Action::Map { function, .. } => function.text.clone(),
            Action::Number(number) => number.to_string(),
            Action::Enable => "yes".to_owned(),
        }
    }

    /// The rule on one line.
    fn text(&self, rule: &Rule) -> String {
        const MOST_CHARACTERS: usize = 120;
        let words = self.source.text()[rule.span().range()].split_whitespace();
        let mut text = String::new();
        for word in words {
            if text.len() > MOST_CHARACTERS {
                text += "...";
                break;
            }
            text += word;
            text += " ";
        }
        printable(text.trim_end())
    }
}
