//! Which task or operation a call is about.

use std::collections::BTreeSet;
use std::sync::Arc;

use mapple_core::decide::{LaunchFacts, Subject};
use mapple_core::rules::{Directive, Operation, Rule, TaskSelector};
use mapple_core::{Mapper, Policy, Report, suggest};

use crate::failure::{Failure, Outcome};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Task {
    pub operation: Option<Operation>,
    pub name: String,
}

impl Task {
    /// A name with `@` is an operation's, unless the file has it in quotes.
    pub fn named(policy: &Policy, name: &str) -> Outcome<Self> {
        let task = Self { operation: None, name: name.to_owned() };
        if !name.starts_with('@') || policy.all_rules().iter().any(|rule| Self::of(rule) == task) {
            return Ok(task);
        }
        let operation = Operation::parse(name).ok_or_else(|| {
            let hint = suggest::one_of(name, Operation::NAMES.iter().copied());
            Failure::Call(format!("`{name}` is not an operation; {hint}"))
        })?;
        Ok(Self { operation: Some(operation), name: operation.name().to_owned() })
    }

    /// A pattern matches its own text, which therefore stands for the tasks that it selects.
    fn of(rule: &Rule) -> Self {
        let is_kind = matches!(rule.task(), TaskSelector::Kind(_));
        let name = if is_kind { "*".to_owned() } else { rule.task().to_string() };
        Self { operation: rule.operation(), name }
    }

    /// The one that `--task` gives, or the only one that rules select. Those of `directive` count
    /// first, and tasks before operations.
    pub fn choose(
        policy: &Policy,
        name: Option<&str>,
        directive: Option<Directive>,
    ) -> Outcome<Self> {
        if let Some(name) = name {
            return Self::named(policy, name);
        }
        let mut tasks = selected(policy, |rule| Some(rule.keyword()) == directive.map(Into::into));
        if tasks.is_empty() {
            tasks = selected(policy, |_| true);
        }
        let mut tasks = tasks.into_iter().peekable();
        let first = tasks.next().unwrap_or(Self { operation: None, name: "*".to_owned() });
        if tasks.peek().is_none_or(|next| next.operation.is_some() && first.operation.is_none()) {
            return Ok(first);
        }
        const MOST_LISTED: usize = 12;
        let listed = tasks.by_ref().take(MOST_LISTED).map(|task| format!(", `{}`", task.name));
        let listed = listed.collect::<String>() + if tasks.next().is_some() { ", ..." } else { "" };
        let file = policy.source().name();
        Err(Failure::Call(format!(
            "{file} has rules for `{}`{listed}; choose one with --task",
            first.name
        )))
    }

    pub fn noun(&self) -> &'static str {
        if self.operation.is_some() { "operation" } else { "task" }
    }

    /// The rules that select it, whatever their conditions.
    pub fn rules(&self, mapper: &Arc<Mapper>) -> Result<Vec<Rule>, Report> {
        let mut facts = LaunchFacts::default();
        (facts.operation, facts.tag) = (self.operation, None);
        let subject = Subject::new(Arc::clone(mapper), &self.name, facts)?;
        Ok(subject.rules().all().chain(subject.rules().all_dormant()).cloned().collect())
    }

    /// Whether a rule of this sort selects it, on some machine and with some tag.
    pub fn has(&self, policy: &Policy, directive: Directive) -> bool {
        let is_of_sort = |rule: &Rule| rule.keyword() == directive.into();
        if self.operation.is_some() {
            let mut rules = policy.all_rules().iter();
            return rules.any(|rule| is_of_sort(rule) && rule.operation() == self.operation);
        }
        let rules = policy.rules_for(&self.name);
        rules.of(directive).next().is_some() || rules.dormant().iter().any(is_of_sort)
    }
}

/// What the rules that `is_wanted` picks out select.
pub fn selected(policy: &Policy, is_wanted: impl Fn(&Rule) -> bool) -> BTreeSet<Task> {
    policy.all_rules().iter().filter(|rule| is_wanted(rule)).map(Task::of).collect()
}

pub fn mapping_directive(is_index: bool) -> Directive {
    if is_index { Directive::IndexTaskMap } else { Directive::SingleTaskMap }
}

/// Says that no rule places a launch, and what may have been meant.
pub fn no_rule(subject: &Subject) -> String {
    let (policy, rules) = (subject.mapper().policy(), subject.rules());
    let (directive, facts) = (subject.mapping_directive(), subject.facts());
    let other = mapping_directive(!facts.is_index);
    let named = policy.all_rules().iter().filter_map(|rule| match rule.task() {
        TaskSelector::Name(name) if rule.keyword() == directive.into() => Some(&**name),
        _ => None,
    });
    let dormant = rules.dormant().iter().find(|rule| rule.keyword() == directive.into());
    let hint = if let Some(rule) = rules.of(directive).next() {
        match rule.task() {
            _ if facts.is_top_level => "only a rule with its name places the top-level task".into(),
            TaskSelector::Kind(kind) => {
                format!("the rule on line {} is for tasks that run on a {kind}", rule.line)
            }
            _ => format!("the rule on line {} is passed over", rule.line),
        }
    } else if let Some((rule, site)) = dormant.and_then(|rule| Some((rule, rule.site()?))) {
        format!("the rule on line {} is for launches from {site}; try --provenance", rule.line)
    } else if let Some(rule) = dormant {
        let remedy = if rule.reads_tag() { "; try --tag" } else { "" };
        format!("the condition on line {} does not hold{remedy}", rule.line)
    } else if let Some(name) = suggest::similar(subject.name(), named) {
        format!("did you mean `{name}`?")
    } else if let Some(rule) = rules.of(other).next() {
        let flag = if facts.is_index { "--single" } else { "--space" };
        format!("use {flag} for the `{other}` rule on line {}", rule.line)
    } else if facts.operation == Some(Operation::Inline) {
        "it is made where its task runs".to_owned()
    } else {
        let selector = facts.operation.map_or("*", Operation::name);
        format!("add one, such as `{directive} {selector} block`")
    };
    let (file, name) = (policy.source().name(), subject.name());
    let noun = if facts.operation.is_some() { "operation" } else { "task" };
    format!(
        "no `{directive}` rule in {file} matches {noun} `{name}`, so DefaultMapper places it; {hint}"
    )
}
