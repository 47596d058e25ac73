//! Finds the rules that matched nothing in a run, so that a typo does not pass as a working mapper.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use crate::rules::{Directive, Place, RegionSelector, Rule, TaskSelector, region_rank};
use crate::{Diagnostic, Kind, Policy, Report, suggest};

/// A task that was mapped.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sighting {
    pub task: String,
    pub is_index: bool,
    pub kind: Kind,
    /// For each region requirement, its names, nearest first.
    pub regions: Vec<Vec<String>>,
}

/// What a job has run so far.
#[derive(Debug, Default)]
pub struct Usage {
    tasks: BTreeMap<String, Seen>,
}

#[derive(Debug, Default)]
struct Seen {
    launches: BTreeSet<(bool, Kind)>,
    requirements: usize,
    region_names: BTreeSet<String>,
}

impl Usage {
    /// True if the sighting tells something new.
    pub fn record(&mut self, sighting: &Sighting) -> bool {
        let seen = self.tasks.entry(sighting.task.clone()).or_default();
        let size = |seen: &Seen| seen.launches.len() + seen.requirements + seen.region_names.len();
        let before = size(seen);
        seen.launches.insert((sighting.is_index, sighting.kind));
        seen.requirements = seen.requirements.max(sighting.regions.len());
        seen.region_names.extend(sighting.regions.iter().flatten().cloned());
        size(seen) > before
    }

    /// A warning for each task or region selector of `policy` that nothing matched.
    pub fn unmatched(&self, policy: &Policy) -> Report {
        let mut matched = FxHashSet::default();
        let mut in_use = FxHashSet::default();
        for (task, seen) in &self.tasks {
            let (rules, names) =
                (policy.rules_for(task), Vec::from_iter(seen.region_names.iter().cloned()));
            for rule in Directive::ALL
                .iter()
                .flat_map(|&directive| rules.of(directive))
                .filter(|rule| seen.fits(rule))
            {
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
        let warnings = policy.rules().iter().filter_map(|rule| {
            if matched.insert(rule.task_span()) {
                Some(self.unmatched_task(policy, rule))
            } else {
                (in_use.contains(&rule.span()) && matched.insert(rule.region_span()))
                    .then(|| self.unmatched_region(policy, rule))
            }
        });
        Report::new(policy.source(), warnings.collect::<Vec<_>>())
    }

    fn unmatched_task(&self, policy: &Policy, rule: &Rule) -> Diagnostic {
        let (selector, directive) = (rule.task().to_string(), rule.statement.directive);
        let selects = |task: &&String| {
            policy.rules_for(task).of(directive).any(|other| other.task_span() == rule.task_span())
        };
        let hint = match (self.tasks.keys().find(selects), rule.task(), directive) {
            (_, TaskSelector::Kind(kind), _) => {
                format!("no such launch ran on {kind} processors; check the `Task` rules")
            }
            (Some(task), _, Directive::IndexTaskMap) => {
                format!("`{task}` ran only as a single task; use `SingleTaskMap`")
            }
            (Some(task), _, Directive::SingleTaskMap) => {
                format!("`{task}` ran only in index launches; use `IndexTaskMap`")
            }
            _ => match suggest::nearest(&selector, self.tasks.keys().map(String::as_str)) {
                Some(task) => format!("the nearest task name is `{task}`"),
                None => "no task ran".to_owned(),
            },
        };
        Diagnostic::warning(
            rule.task_span(),
            format!("`{selector}` in this `{directive}` rule matched no task in the run"),
            hint,
        )
    }

    fn unmatched_region(&self, policy: &Policy, rule: &Rule) -> Diagnostic {
        let selector = rule.region().to_string();
        let directive = rule.statement.directive;
        let selected = self.tasks.iter().filter(|(task, _)| {
            policy.rules_for(task).of(directive).any(|other| other.span() == rule.span())
        });
        let names = selected.flat_map(|(_, seen)| &seen.region_names).map(String::as_str);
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
    fn fits(&self, rule: &Rule) -> bool {
        self.launches.iter().any(|&(is_index, kind)| {
            let other_launch =
                if is_index { Directive::SingleTaskMap } else { Directive::IndexTaskMap };
            rule.statement.directive != other_launch
                && !matches!(rule.task(), TaskSelector::Kind(selected) if *selected != kind)
        })
    }
}
