//! Sets aside the rules that the inventory does not let act, and says why.

use super::inventory::{Feature, Features};
use super::verdict::judge_first;
use super::{Objection, RequirementFacts, Role, Subject, Verdict};
use crate::Memory;
use crate::rules::{Directive, Keyword, RegionFacts, Rule};

/// A statement about regions heeds each requirement's features only for that requirement.
pub(super) fn declining(launch: Features, statement: Keyword) -> Option<Feature> {
    let features = if statement.takes_regions() { launch.of_launch_itself() } else { launch };
    features.declining(statement)
}

/// A task may return a buffer of its own for an output region, and Legion aborts unless that is in
/// the mapper's memory and layout. A pattern cannot know that its tasks do not.
pub(super) fn spares_output(rule: &Rule, facts: &RequirementFacts) -> bool {
    facts.role == Role::Output && rule.keyword() != Keyword::GarbageCollect && !rule.names_task()
}

impl Subject {
    /// What it does, as the inventory knows it.
    #[doc(hidden)]
    pub fn features(&self) -> Features {
        self.features
    }

    /// Whether a rule that acts now would be set aside if the launch had these features too.
    #[doc(hidden)]
    pub fn would_decline(&self, more: Features) -> bool {
        let mut facts = self.facts.clone();
        facts.features |= more;
        let features = Self::features_of(&self.mapper, &facts);
        self.all_rules().any(|rule| declining(features, rule.keyword()).is_some())
    }

    /// The verdicts on the rules of the statements that are set aside for the whole launch.
    pub(super) fn left_alone(&self, is_wanted: impl Fn(Keyword) -> bool) -> Vec<Verdict> {
        let mut verdicts = Vec::new();
        for &statement in Keyword::ALL.iter().filter(|&&it| is_wanted(it)) {
            if let Some(feature) = declining(self.features, statement) {
                let rules = self.selected.of_keyword(statement);
                judge_first(rules, &mut verdicts, |rule| Some(self.against(rule, feature)));
            }
        }
        verdicts
    }

    /// The same, for one requirement whose instance is in `memory`.
    pub(super) fn left_alone_for(
        &self,
        facts: &RequirementFacts,
        memory: Option<Memory>,
    ) -> Vec<Verdict> {
        let features = self.features.of_launch_itself() | facts.features;
        let region = RegionFacts { index: facts.index, names: &facts.names, kind: facts.kind };
        let mut verdicts = Vec::new();
        for directive in [Directive::Region, Directive::Layout, Directive::GarbageCollect] {
            let declining = features.declining(directive.into());
            if declining.is_none() && facts.role != Role::Output {
                continue;
            }
            let rules = self.selected.for_region(directive, region, memory);
            if let Some(feature) = declining {
                judge_first(rules, &mut verdicts, |rule| Some(self.against(rule, feature)));
                continue;
            }
            let spared =
                rules.into_iter().enumerate().filter(|(_, rule)| spares_output(rule, facts));
            verdicts.extend(spared.map(|(rank, rule)| {
                let predicate = format!(
                    "may return its own buffers for output region {}, so a pattern leaves that to {}",
                    facts.index,
                    self.base_name()
                );
                let hint = "if it makes them with `OutputRegion::create_buffer`, name it in the rule";
                Verdict::new(rule, Some(self.objection(&predicate, hint).expected(rank > 0)))
            }));
        }
        verdicts
    }

    fn against(&self, rule: &Rule, feature: Feature) -> Objection {
        let (predicate, base) = (feature.predicate(), self.base_name());
        let predicate = format!("{predicate}, so `{}` leaves that to {base}", rule.keyword());
        self.objection(&predicate, feature.hint())
    }
}
