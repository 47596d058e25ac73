//! Where a rule that does not name its task yields to the base mapper, as the answer may depend on
//! that mapper's choice.

use super::inventory::{Feature, Features};
use super::shape::fit;
use super::{Objection, RequirementFacts, Role, Subject, Verdict};
use crate::rules::{Keyword, Rule, TaskSelector, selector_for};

/// For a statement that is not about regions.
pub(super) fn yields_in_launch(launch: Features, rule: &Rule) -> Option<Feature> {
    launch.of_launch_itself().needing_name(rule.keyword()).filter(|_| !rule.names_task())
}

/// What a rule would go against.
enum Reliance<'a> {
    Feature(Feature),
    /// The constraints of the task with this name.
    Inlinable(&'a str),
}

impl Subject {
    /// The lines of the rules that yield for the whole launch.
    #[doc(hidden)]
    pub fn yielded_lines(&self) -> Vec<usize> {
        let verdicts = self.left_alone(|it| self.is_about_it(it));
        verdicts.iter().filter(|it| it.is_yield()).map(|it| it.rule.line).collect()
    }

    /// The rules that act only because they name the task.
    #[doc(hidden)]
    pub fn insisting_rules(&self) -> impl Iterator<Item = &Rule> {
        let features = self.features.of_launch_itself();
        let insists = move |it| self.is_about_it(it) && features.needing_name(it).is_some();
        self.all_rules().filter(move |rule| insists(rule.keyword()))
    }

    /// False for the mapping statement of the other sort of launch.
    fn is_about_it(&self, statement: Keyword) -> bool {
        statement
            != if self.facts.is_index { Keyword::SingleTaskMap } else { Keyword::IndexTaskMap }
    }

    /// Whether a rule about a requirement is such a one.
    #[doc(hidden)]
    pub fn insists(&self, rule: &Rule, facts: &RequirementFacts) -> bool {
        rule.names_task() && self.reliance(rule, facts).is_some()
    }

    pub(super) fn yields_for(&self, rule: &Rule, facts: &RequirementFacts) -> bool {
        !rule.names_task() && self.reliance(rule, facts).is_some()
    }

    pub(super) fn yielded(&self, statement: Keyword) -> Vec<Verdict> {
        let kind = || Some(self.mapper.kind(&self.task_facts(), &self.acting).ok()?.0);
        let selects =
            |rule: &&Rule| !matches!(rule.task(), TaskSelector::Kind(its) if Some(*its) != kind());
        let rules = || self.selected.of_keyword(statement).filter(selects);
        let judge = |(place, rule): (usize, &Rule)| {
            let feature = yields_in_launch(self.features, rule)?;
            Some(match rules().next().filter(|_| place > 0) {
                Some(first) => Verdict::lost(rule, first),
                None => self.yield_to(rule, &Reliance::Feature(feature)),
            })
        };
        rules().enumerate().filter_map(judge).collect()
    }

    /// `rules` are all those of one statement that match the requirement, the winner first.
    pub(super) fn yielded_for(&self, rules: &[&Rule], facts: &RequirementFacts) -> Vec<Verdict> {
        let Some(at) = rules.iter().position(|rule| self.yields_for(rule, facts)) else {
            return Vec::new();
        };
        let reliance = self.reliance(rules[at], facts).filter(|_| at == 0);
        let losers = rules[at.max(1)..].iter().map(|rule| Verdict::lost(rule, rules[0]));
        reliance.map(|it| self.yield_to(rules[0], &it)).into_iter().chain(losers).collect()
    }

    fn reliance<'a>(&self, rule: &Rule, facts: &'a RequirementFacts) -> Option<Reliance<'a>> {
        let features = facts.features | Features::of(Feature::Output, facts.role == Role::Output);
        let feature = features.needing_name(rule.keyword());
        if rule.keyword() != Keyword::Layout || feature == Some(Feature::Output) {
            return feature.map(Reliance::Feature);
        }
        let shapes = || facts.demands.iter().map(|&it| fit(Some(rule), it, facts, &self.facts).0);
        let changes_layout = || !shapes().all(|shape| shape.changes_nothing(facts));
        feature.filter(|_| changes_layout()).map(Reliance::Feature).or_else(|| {
            let mut tasks = facts.inlinable.iter();
            let task = tasks.find(|(_, demands)| shapes().any(|shape| shape.breaks(*demands)))?;
            Some(Reliance::Inlinable(&task.0))
        })
    }

    fn yield_to(&self, rule: &Rule, reliance: &Reliance<'_>) -> Verdict {
        let (predicate, risk) = match reliance {
            Reliance::Feature(feature) => (feature.predicate().to_owned(), feature.risk()),
            Reliance::Inlinable(task) => (
                format!("may inline task `{task}`, whose variant forbids this layout"),
                "an inlined task gets its parent's instances",
            ),
        };
        let (keyword, base) = (rule.keyword(), self.base_name());
        let predicate =
            format!("{predicate}, so `{keyword}` leaves that to {base} unless it names the task");
        let hint = match self.naming(rule) {
            Some(named) => format!("{risk}; to insist, add `{named}`"),
            None => risk.to_owned(),
        };
        Verdict::new(rule, Some(Objection { is_yield: true, ..self.objection(&predicate, &hint) }))
    }

    /// The rule's text, with this task in place of its tasks.
    fn naming(&self, rule: &Rule) -> Option<String> {
        let (text, tasks) = (self.mapper.policy().source().text(), &rule.statement.tasks);
        let rest = text.get(tasks.last()?.1.end..rule.span().end)?;
        let rest = Vec::from_iter(rest.lines().map(str::trim_end)).join(" ");
        Some(format!("{} {}{rest}", rule.keyword(), selector_for(&self.name)?))
    }
}
