//! Where a requirement lives: `Region`, `Layout` and `GarbageCollect`.

use super::shape::{
    COLLECTED_AT_ONCE, COMPACT_AOS_TOO_LARGE, COMPACT_TOO_LARGE, Conflict, NO_LARGER,
    NO_SECOND_INSTANCE, fit,
};
use super::workarounds::Workaround;
use super::{Base, Privilege, RequirementFacts, Role, Shape, Storage, Subject, Variant};
use crate::Memory;
use crate::rules::{Action, Bounds, Directive, RegionFacts, Rule};

/// Where an attempt gets its instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// Nowhere: a virtual mapping.
    Virtual,
    /// The one that is in use with simultaneous coherence.
    Shared,
    /// Those that hold valid data already.
    Valid,
    /// Found or made, with every field of an enclosing region, for other tasks to share.
    AllFields,
    /// Found or made, with the fields asked for, of an enclosing region.
    Enclosing,
    /// Found or made, with just what was asked for.
    Asked,
    /// Those that the program's mapper chose, as they meet the rules.
    Base,
}

/// One way to map a requirement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attempt {
    /// Where the instances come from.
    pub source: Source,
    /// `None` for the base mapper's choice.
    pub memory: Option<Memory>,
    /// One for each of the requirement's `demands`.
    pub shapes: Vec<Shape>,
    /// A new instance counts only if it leaves this many eighths of the memory free. Legion cannot
    /// free one that holds valid data, so a luxury must not take the room of a later need.
    pub spare_eighths: u8,
    /// Likewise, it must leave room for the largest scratch pool of any variant, as a later attempt
    /// has another memory.
    pub spares_pools: bool,
    /// The `Region` rule that lists the memory.
    pub memory_rule: Option<Rule>,
    /// The `Layout` rule for that memory.
    pub layout_rule: Option<Rule>,
    pub(super) conflict: Option<Conflict>,
}

/// Why a listed memory is not tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unusable {
    OutOfReach,
    AgainstVariant,
    NotForPartitions,
    /// Why it cannot be virtual.
    NeedsInstance(&'static str),
}

/// The ways to map one requirement, best first. [`Subject::report_outcome`] judges the rules once it is
/// known how far down the list a run had to go.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InstancePlan {
    /// Empty if the base mapper maps it, or, where `report_outcome` gives an error, if nobody can.
    pub attempts: Vec<Attempt>,
    /// Whether new instances are to be freed as soon as nothing needs them.
    pub frees_eagerly: bool,
    /// The rule for which Legion is to forget that the instances are valid, so that they can go.
    pub collect_rule: Option<Rule>,
    pub(super) facts: RequirementFacts,
    pub(super) unusable: Vec<(Rule, Memory, Unusable)>,
    /// Why no rule applies to the requirement at all.
    pub(super) exemption: Option<Exemption>,
    /// Whether the job ends if no listed memory serves.
    pub(super) is_strict: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exemption {
    VariantIsVirtual,
    VirtualInBase,
    Restricted,
}

impl Subject {
    /// The attempts for one requirement.
    pub fn plan_instances(&self, facts: RequirementFacts) -> InstancePlan {
        let rules = self.matching(Directive::Region, &facts, None);
        let is_named = rules.first().is_some_and(|rule| rule.names_task());
        let exemption = exemption(&facts, is_named);
        let collect_rule = self.matching(Directive::GarbageCollect, &facts, None).first().copied();
        let frees_eagerly = collect_rule.is_some() && exemption.is_none() && can_collect(&facts);
        let mut plan = InstancePlan {
            attempts: Vec::new(),
            frees_eagerly,
            // Legion would apply the reductions to an instance that it then forgets.
            collect_rule: collect_rule
                .filter(|_| frees_eagerly && !facts.may_have_pending_reductions)
                .cloned(),
            unusable: Vec::new(),
            exemption,
            is_strict: false,
            facts,
        };
        match exemption {
            Some(Exemption::Restricted) => {}
            Some(Exemption::VirtualInBase) if !plan.facts.needs_mapping => {}
            Some(_) => plan.attempts.push(self.attempt(&plan, Source::Virtual, None, None)),
            None => self.list_attempts(&mut plan, &rules, is_named),
        }
        plan
    }

    pub(super) fn matching(
        &self,
        directive: Directive,
        facts: &RequirementFacts,
        memory: Option<Memory>,
    ) -> Vec<&Rule> {
        if facts.features.declining(directive.into()).is_some() {
            return Vec::new();
        }
        let region = RegionFacts { index: facts.index, names: &facts.names, kind: facts.kind };
        let mut rules = self.acting.for_region(directive, region, memory);
        // A rule that yields leaves the choice to the base mapper, and not to a later rule.
        let first_to_yield = rules.iter().position(|rule| self.yields_for(rule, facts));
        rules.truncate(first_to_yield.unwrap_or(rules.len()));
        rules
    }

    fn list_attempts(&self, plan: &mut InstancePlan, rules: &[&Rule], is_named: bool) {
        let mut listed = Vec::new();
        for (rule, memory) in
            rules.iter().flat_map(|&rule| memories(rule).map(move |at| (rule, at)))
        {
            match unusable(&plan.facts, rule, memory) {
                Some(reason) => plan.unusable.push((rule.clone(), memory, reason)),
                None if listed.iter().any(|&(entry, _)| entry == Some(memory)) => {}
                None => listed.push((Some(memory), Some(rule))),
            }
        }
        let is_only_unreached = plan.unusable.iter().all(|entry| entry.2 == Unusable::OutOfReach);
        let insists = is_named && self.facts.operation.is_none() && plan.facts.role != Role::Shared;
        plan.is_strict = !self.facts.is_swapped_in
            && (!listed.is_empty() || (insists && is_only_unreached && !plan.facts.demands_memory));
        let facts = &plan.facts;
        if !plan.is_strict {
            let has_layout =
                !self.matching(Directive::Layout, facts, facts.usual_memory).is_empty();
            let is_ours = self.facts.base == Base::Default && facts.is_colocated;
            if listed.is_empty()
                && !(has_layout || plan.frees_eagerly || facts.needs_mapping || is_ours)
            {
                return;
            }
            listed.push((None, None));
        }

        let is_kept = plan.frees_eagerly && plan.collect_rule.is_none();
        let mut attempts = Vec::new();
        if facts.shared_instance.is_some() && !listed.is_empty() {
            attempts.push(self.attempt(plan, Source::Shared, listed[0].0, listed[0].1));
        }
        for &(memory, rule) in &listed {
            attempts.extend(self.attempts_in(plan, memory, rule).map(|mut attempt| {
                if is_kept && attempt.source == Source::Asked {
                    attempt.spare_eighths = 4;
                }
                attempt
            }));
        }
        if is_kept {
            // What has to stay goes where there is room, so that the rest can still stream.
            for memory in roomier_memories(facts, &listed) {
                attempts.extend(self.attempts_in(plan, Some(memory), None));
            }
            for &(memory, rule) in &listed {
                attempts.extend(self.attempts_in(plan, memory, rule).last());
            }
        }
        attempts.extend(self.without_second_instance(plan, &listed));
        let never_fails = |it: &Attempt| matches!(it.source, Source::Virtual | Source::Base);
        if let Some(last) = attempts.iter().position(never_fails) {
            attempts.truncate(last + 1);
        }
        let last_memory = attempts.last().map(|attempt| attempt.memory);
        for attempt in attempts.iter_mut().filter(|_| !facts.is_crowded) {
            attempt.spares_pools = Some(attempt.memory) != last_memory;
        }
        plan.attempts = attempts;
    }

    fn attempts_in(
        &self,
        plan: &InstancePlan,
        memory: Option<Memory>,
        rule: Option<&Rule>,
    ) -> impl Iterator<Item = Attempt> + use<> {
        let facts = &plan.facts;
        let last = if memory == Some(Memory::Virtual) { Source::Virtual } else { Source::Asked };
        let asked = self.attempt(plan, last, memory, rule);
        let shape = asked.shapes.first().copied().unwrap_or_default();
        let is_tight = shape.layout.exact
            || asked.shapes.iter().any(|shape| shape.layout.compact)
            || facts.demands.iter().any(|demands| demands.storage == Some(Storage::Compact));
        let is_shareable = last == Source::Asked
            && facts.privilege != Privilege::Reduce
            && !matches!(facts.role, Role::Output | Role::Shared);
        let may_grow = is_shareable && !plan.frees_eagerly && !facts.is_crowded;
        let is_kept = facts.has_models
            && last == Source::Asked
            && !facts.needs_mapping
            && memory
                .is_none_or(|it| facts.base_instances.iter().all(|base| base.memory == Some(it)))
            && asked.shapes.iter().all(|shape| shape.changes_nothing(facts));
        let has_all_fields = may_grow && !shape.has_own_fields && facts.demands.len() == 1;
        let keeps_bounds = facts.has_models && last == Source::Asked && !plan.frees_eagerly;
        let wanted = shape.new_instances;
        let (is_root, is_own) =
            (wanted.bounds == Some(Bounds::Root), wanted.bounds == Some(Bounds::Own));
        let sources = [
            (Source::Base, is_kept),
            (
                Source::Valid,
                is_shareable && !facts.is_colocated && !facts.has_models && wanted.bounds.is_none(),
            ),
            (Source::AllFields, has_all_fields && !facts.has_models),
            (
                Source::Enclosing,
                (may_grow || (keeps_bounds && !facts.is_crowded)) && !is_tight && !is_own,
            ),
            (last, true),
        ];
        let fallback = self.without_compact_structs(&asked, facts);
        let is_collected = plan.frees_eagerly && wanted.collection.is_some();
        let attempt = move |source| {
            let is_smaller = match source {
                Source::AllFields => is_root && is_tight,
                Source::Enclosing => wanted.has_all_fields,
                Source::Asked => wanted.is_larger(),
                _ => false,
            };
            let is_luxury = source == Source::AllFields && !wanted.has_all_fields;
            Attempt {
                source,
                spare_eighths: if is_luxury { 7 } else { 0 },
                conflict: (asked.conflict)
                    .or(is_smaller.then_some(NO_LARGER))
                    .or(is_collected.then_some(COLLECTED_AT_ONCE)),
                ..asked.clone()
            }
        };
        let attempts = sources.into_iter().filter(|it| it.1).map(move |it| attempt(it.0));
        attempts.chain(fallback)
    }

    /// The last resort of a `Layout` rule over a program's mapper, whose instance takes room as well.
    fn without_second_instance(
        &self,
        plan: &InstancePlan,
        listed: &[(Option<Memory>, Option<&Rule>)],
    ) -> Option<Attempt> {
        let facts = &plan.facts;
        let is_last_try = facts.is_crowded || self.facts.operation.is_some();
        if !facts.has_models || facts.needs_mapping || !is_last_try {
            return None;
        }
        let holds_models = |memory| facts.base_instances.iter().all(|it| it.memory == Some(memory));
        let &(memory, rule) = listed.iter().find(|entry| entry.0.is_none_or(holds_models))?;
        let attempt = self.attempt(plan, Source::Base, memory, rule);
        let shapes = vec![Shape::default(); attempt.shapes.len()];
        (attempt.layout_rule.is_some() && !plan.frees_eagerly).then_some(Attempt {
            shapes,
            conflict: Some(NO_SECOND_INSTANCE),
            ..attempt
        })
    }

    /// Legion makes a compact array of structs larger by as many times as it has rectangles.
    fn without_compact_structs(
        &self,
        asked: &Attempt,
        facts: &RequirementFacts,
    ) -> Option<Attempt> {
        let is_inflated = |shape: &Shape| shape.layout.compact && shape.layout.array_of_structs;
        let applies = self.facts.workarounds.has(Workaround::CompactAosInflated)
            && asked.shapes.iter().any(is_inflated)
            && facts.demands.iter().all(|demands| demands.forbidden_orders == 0);
        applies.then(|| {
            let mut attempt = asked.clone();
            for shape in attempt.shapes.iter_mut().filter(|shape| is_inflated(shape)) {
                attempt.conflict = Some(if shape.keeps_interleaving {
                    shape.layout.compact = false;
                    COMPACT_TOO_LARGE
                } else {
                    shape.layout.array_of_structs = false;
                    shape.is_sealed = (shape.layout.c_order && facts.dimensions > 1)
                        || shape.sets_storage
                        || self.facts.base == Base::Program
                        || facts.base_instances.iter().any(|it| !it.is_like_default());
                    COMPACT_AOS_TOO_LARGE
                });
            }
            attempt
        })
    }

    fn attempt(
        &self,
        plan: &InstancePlan,
        source: Source,
        memory: Option<Memory>,
        memory_rule: Option<&Rule>,
    ) -> Attempt {
        let facts = &plan.facts;
        let layouts = self.matching(Directive::Layout, facts, memory.or(facts.usual_memory));
        let layout_rule = layouts.first().copied().filter(|_| source != Source::Virtual);
        let fitted =
            facts.demands.iter().map(|&demands| fit(layout_rule, demands, facts, &self.facts));
        let (shapes, conflicts): (Vec<_>, Vec<_>) = fitted.unzip();
        Attempt {
            source,
            memory,
            shapes,
            spare_eighths: 0,
            spares_pools: false,
            memory_rule: memory_rule.cloned(),
            layout_rule: layout_rule.cloned(),
            conflict: conflicts.into_iter().flatten().next(),
        }
    }
}

pub(super) fn memories(rule: &Rule) -> impl Iterator<Item = Memory> + '_ {
    let listed = if let Action::Memories(listed) = rule.action() { &listed[..] } else { &[] };
    listed.iter().copied()
}

pub(super) fn can_collect(facts: &RequirementFacts) -> bool {
    facts.privilege == Privilege::Read && facts.is_exclusive && facts.role == Role::Access
}

fn exemption(facts: &RequirementFacts, is_named: bool) -> Option<Exemption> {
    let has_layout_demands = facts.demands.iter().any(|demands| demands.storage.is_some());
    let under_default_mapper = match facts.role {
        Role::CopySource => !facts.may_have_pending_reductions,
        Role::Access if !facts.is_exclusive => false,
        Role::Access if facts.privilege == Privilege::Reduce => facts.variant != Variant::Leaf,
        Role::Access => {
            facts.is_tagged_virtual || (facts.variant == Variant::Inner && !has_layout_demands)
        }
        _ => false,
    };
    if facts.role == Role::Restricted {
        Some(Exemption::Restricted)
    } else if facts.demands.iter().any(|demands| demands.storage == Some(Storage::Virtual)) {
        Some(Exemption::VariantIsVirtual)
    } else {
        let is_virtual = facts.is_usually_virtual.unwrap_or(under_default_mapper);
        (is_virtual && !is_named).then_some(Exemption::VirtualInBase)
    }
}

fn unusable(facts: &RequirementFacts, rule: &Rule, memory: Memory) -> Option<Unusable> {
    if memory == Memory::Virtual {
        let has_layout_demands = facts.demands.iter().any(|demands| demands.storage.is_some());
        return Some(Unusable::NeedsInstance(match (facts.role, facts.variant) {
            // Legion would apply them to the copy alone, and then forget them.
            (Role::CopySource, _) if facts.may_have_pending_reductions => {
                "it would lose reductions"
            }
            (Role::CopySource, _) => return None,
            (Role::Access, _) if !facts.is_exclusive => "needs exclusive coherence",
            (Role::Access, Variant::Leaf) => "not for a leaf task",
            (Role::Access, _) if has_layout_demands => return Some(Unusable::AgainstVariant),
            // A pattern cannot know that a task does without its data.
            (Role::Access, Variant::Mixed) if !rule.names_task() => "the task may use its data",
            (Role::Access, _) => return None,
            _ => "it needs an instance",
        }));
    }
    if !facts.reach.iter().any(|&(reached, _)| reached == memory) {
        Some(Unusable::OutOfReach)
    } else if facts.demands_memory && facts.usual_memory != Some(memory) {
        Some(Unusable::AgainstVariant)
    } else {
        (facts.role == Role::Partition && memory == Memory::Framebuffer)
            .then_some(Unusable::NotForPartitions)
    }
}

/// Those in reach that are larger than every listed one, the largest first.
fn roomier_memories(
    facts: &RequirementFacts,
    listed: &[(Option<Memory>, Option<&Rule>)],
) -> Vec<Memory> {
    let is_listed =
        |memory| listed.iter().any(|entry| entry.0.or(facts.usual_memory) == Some(memory));
    let capacities = facts.reach.iter().filter(|entry| is_listed(entry.0)).map(|entry| entry.1);
    let Some(largest) = capacities.max().filter(|_| !facts.demands_memory) else {
        return Vec::new();
    };
    let mut others: Vec<_> = facts.reach.iter().filter(|entry| entry.1 > largest).collect();
    others.sort_by_key(|entry| std::cmp::Reverse(entry.1));
    others.into_iter().map(|entry| entry.0).collect()
}
