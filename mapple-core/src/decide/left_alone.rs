//! Sets aside the rules that the inventory does not let act, and says why.

use super::inventory::{Feature, Features};
use super::verdict::judge_first;
use super::yielding::yields_in_launch;
use super::{Objection, RequirementFacts, Subject, Verdict};
use crate::Memory;
use crate::rules::{Directive, Keyword, RegionFacts, Rule};

/// A statement about regions heeds each requirement's features only for that requirement.
fn declining(launch: Features, statement: Keyword) -> Option<Feature> {
    let features = if statement.takes_regions() { launch.of_launch_itself() } else { launch };
    features.declining(statement)
}

pub(super) fn may_act(launch: Features, rule: &Rule) -> bool {
    declining(launch, rule.keyword()).is_none() && yields_in_launch(launch, rule).is_none()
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
        self.all_rules().any(|rule| !may_act(features, rule))
    }

    /// Whether any decision could change if it did.
    #[doc(hidden)]
    pub fn heeds(&self, more: Features) -> bool {
        self.would_decline(more)
            || (more.has(Feature::BaseMapsLocally) && self.has(self.mapping_directive()))
            || (more.has(Feature::BaseSkipsValid) && self.has_region_rules())
    }

    /// The verdicts on the rules of the statements that are set aside for the whole launch.
    pub(super) fn left_alone(&self, is_wanted: impl Fn(Keyword) -> bool) -> Vec<Verdict> {
        let mut verdicts = Vec::new();
        for &statement in Keyword::ALL.iter().filter(|&&it| is_wanted(it)) {
            if let Some(feature) = declining(self.features, statement) {
                let rules = self.selected.of_keyword(statement);
                judge_first(rules, &mut verdicts, |rule| Some(self.against(rule, feature)));
            } else {
                verdicts.extend(self.yielded(statement));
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
            let rules = self.selected.for_region(directive, region, memory);
            if let Some(feature) = features.declining(directive.into()) {
                judge_first(rules, &mut verdicts, |rule| Some(self.against(rule, feature)));
            } else {
                verdicts.extend(self.yielded_for(&rules, facts));
            }
        }
        verdicts
    }

    fn against(&self, rule: &Rule, feature: Feature) -> Objection {
        let (predicate, base) = (feature.predicate(), self.base_name());
        let predicate = format!("{predicate}, so `{}` leaves that to {base}", rule.keyword());
        self.objection(&predicate, feature.hint())
    }
}
