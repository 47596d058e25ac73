//! Every rule of a file, indexed by task, with conflicts removed.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use wildmatch::WildMatch;

use super::{Action, Details, Operation, Rule, RuleStatement, TaskSelector};
use crate::{Diagnostic, Dialect, Source, Span, limits};

#[derive(Debug, Default)]
pub(crate) struct RuleTable {
    /// In file order.
    pub rules: Vec<Rule>,
    /// Those of them that have a `Directive`, unless all do.
    pub with_directives: Option<Vec<Rule>>,
    by_name: FxHashMap<Arc<str>, Vec<usize>>,
    by_operation: [Vec<usize>; Operation::ALL.len()],
    /// By the text before the first `*`, or if there is none, by that after the last.
    globs: FxHashMap<String, Vec<(WildMatch, usize)>>,
    /// The rules that select by kind or by `*`.
    general: Vec<usize>,
}

impl RuleTable {
    pub fn build(
        statements: Vec<(RuleStatement, Details)>,
        source: &Source,
        dialect: Dialect,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut table = Self::default();
        let mut first_with_selectors = FxHashMap::default();
        let mut compared = FxHashSet::default();
        let mut conditions = FxHashMap::default();
        let mut pairs = 0;
        for (statement, details) in statements {
            let (statement, details) = (Arc::new(statement), Arc::new(details));
            let regions = statement.regions.len().max(1);
            pairs += statement.tasks.len() * regions;
            if pairs > limits::SELECTOR_PAIRS {
                let message = format!(
                    "the rules pass the limit of {} task and region pairs",
                    limits::SELECTOR_PAIRS
                );
                diagnostics.push(Diagnostic::error(
                    statement.span,
                    message,
                    "select with globs or `*`",
                ));
                break;
            }
            let line = source.line(statement.span);
            let condition =
                details.condition.as_ref().map(|clause| without_spaces(source, clause.tree.span));
            let fresh = conditions.len();
            let condition = *conditions.entry(condition).or_insert(fresh);
            for pair in 0..statement.tasks.len() * regions {
                let rule = Rule {
                    statement: Arc::clone(&statement),
                    line,
                    details: Arc::clone(&details),
                    task: pair / regions,
                    region: pair % regions,
                };
                let selectors = (
                    rule.keyword(),
                    rule.task().clone(),
                    rule.region().clone(),
                    statement.place,
                    rule.operation(),
                    rule.site().cloned(),
                    condition,
                );
                match first_with_selectors.entry(selectors) {
                    Entry::Vacant(vacant) => {
                        vacant.insert(table.rules.len());
                        table.insert(rule);
                    }
                    Entry::Occupied(first) => {
                        let first = &table.rules[*first.get()];
                        if compared.insert((first.span(), rule.span()))
                            && !same_answer(first, &rule, source)
                        {
                            diagnostics.push(conflict(first, &rule, dialect));
                        }
                    }
                }
            }
        }
        if !table.rules.iter().all(Rule::has_directive) {
            let rules = table.rules.iter().filter(|rule| rule.has_directive());
            table.with_directives = Some(rules.cloned().collect());
        }
        table
    }

    fn insert(&mut self, rule: Rule) {
        let index = self.rules.len();
        match (rule.operation(), rule.task()) {
            (Some(operation), _) => self.by_operation[operation as usize].push(index),
            (_, TaskSelector::Name(name)) => {
                self.by_name.entry(Arc::clone(name)).or_default().push(index)
            }
            (_, TaskSelector::Glob(pattern)) => {
                let start = pattern.split('*').next().filter(|it| !it.is_empty());
                let end = start.or(pattern.rsplit('*').next()).unwrap_or_default();
                self.globs
                    .entry(end.to_owned())
                    .or_default()
                    .push((WildMatch::new(pattern), index));
            }
            (_, TaskSelector::Kind(_) | TaskSelector::Every) => self.general.push(index),
        }
        self.rules.push(rule);
    }

    /// The rules that select a task, whatever their conditions.
    pub fn for_task(&self, name: &str) -> impl Iterator<Item = &Rule> {
        let named = self.by_name.get(name).into_iter().flatten();
        let cuts = name
            .char_indices()
            .map(|it| it.0)
            .chain([name.len()])
            .filter(|_| !self.globs.is_empty());
        let globs =
            cuts.flat_map(|at| [&name[..at], &name[at..]]).filter_map(|it| self.globs.get(it));
        let globbed =
            BTreeSet::from_iter(globs.flatten().filter(|it| it.0.matches(name)).map(|it| &it.1));
        named.chain(globbed).chain(&self.general).map(|&index| &self.rules[index])
    }

    pub fn for_operation(&self, operation: Operation) -> impl Iterator<Item = &Rule> {
        self.by_operation[operation as usize].iter().map(|&index| &self.rules[index])
    }
}

fn without_spaces(source: &Source, span: Span) -> String {
    source.text()[span.range()].split_whitespace().collect()
}

fn same_answer(first: &Rule, second: &Rule, source: &Source) -> bool {
    let details = |rule: &Rule| {
        let space = rule.replica_space().map(|span| without_spaces(source, span));
        (rule.own_fields(), rule.is_private(), rule.new_instances(), rule.is_off(), space)
    };
    same_action(first.action(), second.action()) && details(first) == details(second)
}

fn same_action(first: &Action, second: &Action) -> bool {
    let text =
        |name: &Option<crate::syntax::tree::Name>| name.as_ref().map(|name| name.text.clone());
    match (first, second) {
        (Action::Kinds(a), Action::Kinds(b)) => a == b,
        (Action::Memories(a), Action::Memories(b)) => a == b,
        (Action::Layout(a), Action::Layout(b)) => a == b,
        (Action::Number(a), Action::Number(b)) => a == b,
        (
            Action::Map { function: a, space: a_space },
            Action::Map { function: b, space: b_space },
        ) => a.text == b.text && text(a_space) == text(b_space),
        _ => matches!((first, second), (Action::Enable, Action::Enable)),
    }
}

fn conflict(first: &Rule, second: &Rule, dialect: Dialect) -> Diagnostic {
    let message = format!(
        "this `{}` rule for `{}` conflicts with the one on line {}",
        second.keyword(),
        second.task(),
        first.line
    );
    let diagnostic = if dialect == Dialect::Classic || second.condition().is_some() {
        Diagnostic::warning(second.span(), message, "the first one wins; remove this one")
    } else {
        Diagnostic::error(second.span(), message, "remove one, or combine them into one rule")
    };
    diagnostic.with_related(first.span(), "same selectors, different answer")
}
