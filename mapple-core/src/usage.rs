//! Finds the rules that matched nothing in a run, so that a typo does not pass as a working mapper.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use crate::rules::site::Site;
use crate::rules::{
    Keyword, Operation, Place, RegionSelector, Rule, Takes, TaskSelector, region_rank,
};
use crate::{Diagnostic, Kind, Mapper, Policy, Report, suggest};

/// A task that was mapped.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sighting {
    /// Its name, as selectors see it.
    pub task: String,
    /// Whether it was a point of an index launch, as opposed to a single task.
    pub is_index: bool,
    /// That of the processor that it was mapped to.
    pub kind: Kind,
    /// For each region requirement, its names, nearest first.
    pub regions: Vec<Vec<String>>,
}

/// What a job has run so far.
#[derive(Debug, Default)]
pub struct Usage {
    tasks: BTreeMap<String, Seen>,
    operations: BTreeMap<Operation, Seen>,
    is_unsharded: bool,
}

#[derive(Debug, Default)]
struct Seen {
    launches: BTreeSet<(bool, Kind)>,
    requirements: usize,
    region_names: BTreeSet<String>,
    provenances: BTreeSet<String>,
}

impl Usage {
    /// For a job on one node, which shards nothing and so never asks where a fill goes.
    pub fn unsharded() -> Self {
        Self { is_unsharded: true, ..Self::default() }
    }

    /// True if the sighting tells something new.
    pub fn record(&mut self, sighting: &Sighting) -> bool {
        self.tasks.entry(sighting.task.clone()).or_default().record(sighting)
    }

    /// Like [`Self::record`], for an operation. The sighting's `task` is not read.
    pub fn record_operation(&mut self, operation: Operation, sighting: &Sighting) -> bool {
        self.operations.entry(operation).or_default().record(sighting)
    }

    /// For a task or operation that has been recorded. True if that tells something new.
    #[doc(hidden)]
    pub fn record_provenance(
        &mut self,
        name: &str,
        operation: Option<Operation>,
        text: &str,
    ) -> bool {
        let seen = match operation {
            Some(operation) => self.operations.get_mut(&operation),
            None => self.tasks.get_mut(name),
        };
        seen.is_some_and(|it| {
            !it.provenances.contains(text) && it.provenances.insert(text.to_owned())
        })
    }

    /// Each task and operation that ran, with the rules that select it.
    fn selected<'a>(
        &'a self,
        policy: &'a Policy,
    ) -> impl Iterator<Item = (&'a Seen, Vec<&'a Rule>)> {
        let table = &policy.table;
        let tasks = self.tasks.iter().map(|(task, seen)| (seen, table.for_task(task).collect()));
        let operations = self.operations.iter();
        tasks.chain(
            operations.map(|(&operation, seen)| (seen, table.for_operation(operation).collect())),
        )
    }

    /// A warning for each task or region selector of `policy` that nothing matched.
    pub fn unmatched(&self, policy: &Policy) -> Report {
        self.unmatched_among(policy, policy.all_rules().iter())
    }

    /// Like [`Self::unmatched`], but not for rules that a condition on globals leaves out.
    pub fn unmatched_in_force(&self, mapper: &Mapper) -> Report {
        self.unmatched_among(mapper.policy(), mapper.all_rules_in_force())
    }

    fn unmatched_among<'r>(
        &self,
        policy: &Policy,
        rules: impl Iterator<Item = &'r Rule>,
    ) -> Report {
        let mut matched = FxHashSet::default();
        let mut in_use = FxHashSet::default();
        for (seen, rules) in self.selected(policy) {
            let names = Vec::from_iter(seen.region_names.iter().cloned());
            for rule in rules.into_iter().filter(|rule| seen.fits(rule)) {
                matched.insert(rule.task_span());
                let has_region = (0..seen.requirements as u32)
                    .any(|index| region_rank(rule.region(), index, &names).is_some());
                if has_region || *rule.region() == RegionSelector::Every {
                    matched.insert(rule.region_span());
                }
                // A rule for another kind of processor is how a file serves several machines.
                if !matches!(rule.statement.place, Place::Kind(kind) if seen.launches.iter().all(|launch| launch.1 != kind))
                {
                    in_use.insert(rule.span());
                }
            }
        }
        let warnings = rules.filter_map(|rule| {
            let places_operation =
                rule.operation().is_some() && rule.keyword().form().takes == Takes::Function;
            if self.is_unsharded && places_operation {
                None
            } else if matched.insert(rule.task_span()) {
                Some(self.unmatched_task(policy, rule))
            } else {
                (in_use.contains(&rule.span()) && matched.insert(rule.region_span()))
                    .then(|| self.unmatched_region(policy, rule))
            }
        });
        Report::new(policy.source(), warnings.collect::<Vec<_>>())
    }

    fn unmatched_task(&self, policy: &Policy, rule: &Rule) -> Diagnostic {
        let (selector, keyword) = (rule.task().to_string(), rule.keyword());
        let selected = || {
            let selects = |other: &&Rule| other.task_span() == rule.task_span();
            self.selected(policy).filter(move |(_, rules)| rules.iter().any(selects))
        };
        if let Some(site) = rule.site().filter(|_| selected().next().is_some()) {
            let known = Vec::from_iter(selected().flat_map(|(seen, _)| &seen.provenances));
            if !known.iter().any(|it| site.matches(it)) {
                let files = known.iter().map(|it| it.rsplit('/').next().unwrap_or(it));
                let hint = match suggest::nearest(&site.to_string(), files) {
                    Some(near) => format!("the nearest is `{}`", near.escape_debug()),
                    None => "its launches have no provenance; for Legate, add --provenance to LEGATE_CONFIG".to_owned(),
                };
                let message =
                    format!("`@{site}` in this `{keyword}` rule matched no launch in the run");
                return Diagnostic::warning(rule.task_span(), message, hint);
            }
        }
        if rule.operation().is_some() {
            let hint = match keyword {
                Keyword::IndexTaskMap => "no index launch of it was sharded; see `SingleTaskMap`",
                Keyword::SingleTaskMap => "no single one was sharded; see `IndexTaskMap`",
                _ => "the program issued none",
            };
            let message =
                format!("`{selector}` in this `{keyword}` rule matched no operation in the run");
            return Diagnostic::warning(rule.task_span(), message, hint);
        }
        let selects = |task: &&String| {
            policy.table.for_task(task).any(|other| other.task_span() == rule.task_span())
        };
        let hint = match (self.tasks.keys().find(selects), rule.task(), keyword) {
            (_, TaskSelector::Kind(kind), _) => {
                format!("no such launch ran on {kind} processors; check the `Task` rules")
            }
            (Some(task), _, Keyword::IndexTaskMap) => {
                format!("`{task}` ran only as a single task; use `SingleTaskMap`")
            }
            (Some(task), _, Keyword::SingleTaskMap) => {
                format!("`{task}` ran only in index launches; use `IndexTaskMap`")
            }
            _ => match suggest::nearest(&selector, self.tasks.keys().map(String::as_str)) {
                Some(task) => format!("the nearest task name is `{task}`"),
                None => "no task ran".to_owned(),
            },
        };
        Diagnostic::warning(
            rule.task_span(),
            format!("`{selector}` in this `{keyword}` rule matched no task in the run"),
            hint,
        )
    }

    fn unmatched_region(&self, policy: &Policy, rule: &Rule) -> Diagnostic {
        let selector = rule.region().to_string();
        let selected = self
            .selected(policy)
            .filter(|(_, rules)| rules.iter().any(|other| other.span() == rule.span()));
        let names = selected.flat_map(|(seen, _)| &seen.region_names).map(String::as_str);
        let hint = match (rule.region(), suggest::nearest(&selector, names)) {
            (RegionSelector::Index(_), _) => "a task's region requirements count from 0".to_owned(),
            (_, Some(name)) => format!("the nearest region name is `{name}`"),
            (_, None) => {
                "name the region with `attach_name`, or select it by its requirement's index"
                    .to_owned()
            }
        };
        Diagnostic::warning(
            rule.region_span(),
            format!("`{selector}` matched no region of these tasks in the run"),
            hint,
        )
    }
}

impl Seen {
    fn record(&mut self, sighting: &Sighting) -> bool {
        let size = |seen: &Self| seen.launches.len() + seen.requirements + seen.region_names.len();
        let before = size(self);
        self.launches.insert((sighting.is_index, sighting.kind));
        self.requirements = self.requirements.max(sighting.regions.len());
        self.region_names.extend(sighting.regions.iter().flatten().cloned());
        size(self) > before
    }

    fn fits(&self, rule: &Rule) -> bool {
        let is_from = |site: &Site| self.provenances.iter().any(|it| site.matches(it));
        rule.site().is_none_or(is_from)
            && self.launches.iter().any(|&(is_index, kind)| {
                let other_launch =
                    if is_index { Keyword::SingleTaskMap } else { Keyword::IndexTaskMap };
                rule.keyword() != other_launch
                    && !matches!(rule.task(), TaskSelector::Kind(selected) if *selected != kind)
            })
    }
}
