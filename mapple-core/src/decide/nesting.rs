//! Launches of tasks that have many parents, or that must stay near theirs.

use rustc_hash::FxHashSet;

use super::internal::slices;
use super::inventory::Feature;
use super::verdict::judge_first;
use super::{Base, Objection, Placing, Subject, Verdict};
use crate::diagnostic::counted;
use crate::rules::Keyword;
use crate::{Diagnostic, Placement, Processor};

impl Subject {
    /// A warning, if the function sends the launches of all `parents` to at most half the processors
    /// that they could keep busy.
    #[doc(hidden)]
    pub fn crowding(&self, placing: &Placing, parents: u64) -> Option<Verdict> {
        let Placement { rule, plan } = placing.placement.as_ref()?;
        let (reads, machine, points) =
            (rule.details.reads, self.mapper.machine(), plan.launch().volume());
        let processors = plan.kinds().iter().map(|it| machine.processors(it));
        let processors = processors.sum::<i64>() as u64;
        // One that ignores the point pins its tasks on purpose.
        let is_blind = reads.point && !(reads.parent || reads.tag || reads.colors != 0);
        let is_nested = self.facts.depth.is_none_or(|depth| depth > 1);
        if !is_blind || !is_nested || parents < 2 || points >= processors {
            return None;
        }
        let targets = plan.launch().points().filter_map(|at| plan.target(plan.owner(&at)));
        let used: FxHashSet<_> = targets
            .flat_map(|it| it.processors.into_iter().map(move |index| (it.kind, it.node, index)))
            .collect();
        if used.is_empty() || 2 * used.len() as u64 > processors.min(parents.saturating_mul(points))
        {
            return None;
        }
        let used = counted(used.len(), "processor", "processors");
        let predicate = format!(
            "is nested in several parents, and this rule sends the launches of them all to the same \
             {used} of {processors}"
        );
        let hint = format!("add `{} * on_parent_node if task.depth > 1`", rule.keyword());
        Some(Verdict::new(rule, Some(self.objection(&predicate, &hint))))
    }

    /// The verdicts for a task that runs inside its parent, and so is never mapped.
    #[doc(hidden)]
    pub fn inlined(&self) -> Vec<Verdict> {
        let mut verdicts = Vec::new();
        for &statement in Keyword::ALL {
            judge_first(self.selected.of_keyword(statement), &mut verdicts, |rule| {
                let predicate = "is inlined, so it has its parent's processor and instances";
                let objection = self.objection(predicate, "write the rule for its parent");
                Some(objection.expected(!rule.names_task()))
            });
        }
        verdicts
    }

    /// The error for such a task whose variant forbids the layout that a rule gave `parent`.
    #[doc(hidden)]
    pub fn inlined_into_misfit(&self, parent: &str) -> Diagnostic {
        let rules = self.mapper.policy().table.for_task(parent);
        let mut rules = rules.filter(|rule| rule.keyword() == Keyword::Layout);
        Diagnostic::error(
            rules.next().map(|rule| rule.span()).unwrap_or_default(),
            self.sentence(&format!(
                "is inlined into `{parent}`, and its variant forbids the layout that a rule gave that"
            )),
            format!("give `{parent}` a `Layout` rule that agrees with the variant"),
        )
    }

    /// `parent` is `None` if it is not in one known place.
    pub(super) fn against_leaving(
        &self,
        placement: &Placement,
        parent: Option<Processor>,
        has_replicated_parent: bool,
    ) -> Option<Objection> {
        let (plan, feature) = (&placement.plan, Feature::SameAddressSpace);
        if has_replicated_parent && self.may_choose_its_shard() && placement.rule.names_task() {
            return None;
        }
        let parent = parent.filter(|_| !has_replicated_parent);
        let stays = |parent: Processor| {
            let bounds = [plan.launch().origin(), &plan.launch().upper()].concat();
            let slices = slices::cut(plan, &bounds);
            slices.is_ok_and(|all| all.iter().all(|it| it.processor.node == parent.node))
        };
        let reads_parent = placement.rule.details.reads.parent;
        (self.features.has(feature) && !(reads_parent && parent.is_some_and(stays))).then(|| {
            let (predicate, base) = (feature.predicate(), self.base_name());
            self.objection(
                &format!(
                    "{predicate}, and this rule does not keep it on its parent's node, so {base} \
                     places it"
                ),
                "use `on_parent_node` for it, or leave it out of the rule",
            )
        })
    }

    /// Whether `SAME_ADDRESS_SPACE` holds wherever a rule sends it, if its parent is replicated: every
    /// node then has a shard, and a point runs beside its own.
    #[doc(hidden)]
    pub fn may_choose_its_shard(&self) -> bool {
        let has_shards_everywhere =
            || self.mapper.policy().rules().iter().all(|it| it.replica_space().is_none());
        self.features.has(Feature::SameAddressSpace)
            && self.facts.base == Base::Default
            && self.acting.of(self.mapping_directive()).any(|rule| rule.names_task())
            && has_shards_everywhere()
    }
}
