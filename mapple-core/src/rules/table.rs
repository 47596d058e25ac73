//! Every rule of a file, indexed by task, with conflicts removed.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use wildmatch::WildMatch;

use super::{Action, Rule, RuleStatement, TaskRules, TaskSelector};
use crate::{Diagnostic, Dialect, Source, limits};

#[derive(Debug, Default)]
pub(crate) struct RuleTable {
    /// In file order.
    pub rules: Vec<Rule>,
    by_name: FxHashMap<Arc<str>, Vec<usize>>,
    globs: Vec<(WildMatch, usize)>,
    /// The rules that select by kind or by `*`.
    general: Vec<usize>,
}

impl RuleTable {
    pub fn build(
        statements: Vec<RuleStatement>,
        source: &Source,
        dialect: Dialect,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut table = Self::default();
        let mut first_with_selectors = FxHashMap::default();
        let mut compared = FxHashSet::default();
        let mut pairs = 0;
        for statement in statements.into_iter().map(Arc::new) {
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
            for pair in 0..statement.tasks.len() * regions {
                let rule = Rule {
                    statement: Arc::clone(&statement),
                    line,
                    task: pair / regions,
                    region: pair % regions,
                };
                let selectors = (
                    statement.directive,
                    rule.task().clone(),
                    rule.region().clone(),
                    statement.place,
                );
                match first_with_selectors.entry(selectors) {
                    Entry::Vacant(vacant) => {
                        vacant.insert(table.rules.len());
                        table.insert(rule);
                    }
                    Entry::Occupied(first) => {
                        let first = &table.rules[*first.get()];
                        if compared.insert((first.span(), rule.span()))
                            && !same_answer(first.action(), rule.action())
                        {
                            diagnostics.push(conflict(first, &rule, dialect));
                        }
                    }
                }
            }
        }
        table
    }

    fn insert(&mut self, rule: Rule) {
        let index = self.rules.len();
        match rule.task() {
            TaskSelector::Name(name) => {
                self.by_name.entry(Arc::clone(name)).or_default().push(index)
            }
            TaskSelector::Glob(pattern) => self.globs.push((WildMatch::new(pattern), index)),
            TaskSelector::Kind(_) | TaskSelector::Every => self.general.push(index),
        }
        self.rules.push(rule);
    }

    pub fn for_task(&self, name: &str) -> TaskRules {
        let named = self.by_name.get(name).into_iter().flatten();
        let globbed = self.globs.iter().filter(|glob| glob.0.matches(name)).map(|glob| &glob.1);
        TaskRules::new(
            named.chain(globbed).chain(&self.general).map(|&index| self.rules[index].clone()),
        )
    }
}

fn same_answer(first: &Action, second: &Action) -> bool {
    let text =
        |name: &Option<crate::syntax::ast::Name>| name.as_ref().map(|name| name.text.clone());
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
        second.statement.directive,
        second.task(),
        first.line
    );
    let diagnostic = match dialect {
        Dialect::Classic => {
            Diagnostic::warning(second.span(), message, "the first one wins; remove this one")
        }
        Dialect::Current => {
            Diagnostic::error(second.span(), message, "remove one, or combine them into one rule")
        }
    };
    diagnostic.with_related(first.span(), "same selectors, different answer")
}
