//! The attempts for one group of requirements, from its facts to the verdicts on its rules.

use std::sync::Arc;

use super::facts::{GroupFacts, RankFacts, Requirement};
use super::known::{Known, Needs};
use super::precautions::Precautions;
use super::requests::Request;
use super::steps::{Notice, Ruling, Sharing, Step, Try};
use crate::decide::internal::collection::{Collection, Order};
use crate::decide::internal::instances::{InstanceFacts, covers, is_virtual};
use crate::decide::internal::memories::{MemoryFacts, default_memory, host_memory, is_stranded};
use crate::decide::inventory::{Feature, Features};
use crate::decide::known_plans::KnownPlan;
use crate::decide::workarounds::Workaround;
use crate::decide::{
    Attempt, AttemptFailure, Base, Demands, Outcome, Privilege, RequirementFacts, Role, Source,
    Subject, Variant,
};
use crate::rules::{Directive, Rule};

#[derive(Debug)]
pub(super) struct Attempts {
    pub members: Vec<usize>,
    requirement: Requirement,
    group: GroupFacts,
    known_plan: Arc<KnownPlan>,
    default_memory: Option<MemoryFacts>,
    valid: Vec<InstanceFacts>,
    /// Those in use with simultaneous coherence.
    shared: Vec<InstanceFacts>,
    /// The base mapper's, if they hold every field.
    models: Vec<u32>,
    is_over_subclass: bool,
    /// A rule would collect them, but a replay needs them.
    is_kept: bool,
    failures: Vec<AttemptFailure>,
    pub is_repeatable: bool,
}

impl Attempts {
    pub fn new(
        subject: &Subject,
        rank: &mut RankFacts,
        known: &Known,
        request: Request,
        notices: &mut Vec<Notice>,
    ) -> Needs<Self> {
        let Request { members, needs_mapping, follows_base, is_short_of_room } = request;
        let (at, all) = (members[0], &known.facts.requirements);
        let (requirement, group) = (&all[at], known.group(&members)?);
        let each = || members.iter().map(|&member| &all[member]);
        let fields = || each().flat_map(|member| &member.fields);
        let role = requirement.exact_role();
        let privilege = match requirement.instance_operator() {
            0 if each().all(|member| member.is_read_only) => Privilege::Read,
            0 => Privilege::Write,
            _ => Privilege::Reduce,
        };
        let is_collected = subject.has(Directive::GarbageCollect) && privilege == Privilege::Read;
        let mut may_have_pending_reductions = false;
        for &at in &members {
            may_have_pending_reductions = may_have_pending_reductions
                || Precautions { subject, rank, known, at }.may_lose_reductions(is_collected)?;
        }

        let base = known.base.as_ref().filter(|_| follows_base);
        let misfits = base.is_some_and(|base| base.misfits.contains(&requirement.index));
        let base_choice = if follows_base && !misfits { known.base_choice(at)? } else { &[] };
        let valid = candidates(&Precautions { subject, rank, known, at }, role, base_choice)?;
        let is_left_behind = |it: &InstanceFacts| {
            it.memory.is_some_and(|memory| is_stranded(memory, it.is_in_reach, &group.reach))
        };
        let is_moved = base.is_some_and(|base| base.is_moved) && !requirement.has_no_access_flag;
        let is_stranded = misfits || (is_moved && base_choice.iter().any(is_left_behind));
        let base_memory = base_choice.first().and_then(|it| it.memory).or(group.base_memory);
        let mut default_memory = default_memory(&group.reach, base_memory, group.demanded_memory);
        if role == Role::Partition
            && subject.facts.workarounds.has(Workaround::PartitionInFramebuffer)
        {
            default_memory = default_memory.and_then(|memory| host_memory(memory, &rank.memories));
        }

        let is_modelled = covers(base_choice, fields()) && !is_virtual(base_choice);
        let models = base_choice.iter().filter(|it| is_modelled && it.memory.is_some());
        let models: Vec<_> =
            models.filter(|it| fields().any(|field| it.fields.contains(field))).collect();
        let mut base_instances: Vec<_> = models.iter().map(|it| it.as_base()).collect();
        base_instances.dedup();
        base_instances.extend(group.base_layout.filter(|_| models.is_empty()));
        let has_own_layout = (base_instances.iter())
            .any(|it| known.facts.is_over_unrelated_mapper || !it.is_like_default());
        let features = Features::of(Feature::OwnLayout, has_own_layout);

        let mut facts = RequirementFacts {
            index: requirement.index,
            kind: group.processor.kind,
            role,
            privilege,
            may_have_pending_reductions,
            is_exclusive: each().all(|member| member.is_exclusive),
            dimensions: requirement.dimensions,
            variant: group.variant,
            demands: if models.is_empty() {
                group.demands.clone()
            } else {
                vec![all_of(&group.demands)]
            },
            demands_memory: group.demanded_memory.is_some(),
            is_colocated: members.len() > 1 && role == Role::Access,
            reach: group.reach.iter().filter_map(|it| Some((it.kind?, it.capacity))).collect(),
            usual_memory: default_memory.and_then(|memory| memory.kind),
            is_usually_virtual: (subject.facts.base == Base::Program)
                .then(|| is_virtual(base_choice)),
            is_tagged_virtual: requirement.has_virtual_tag,
            needs_mapping: needs_mapping || is_stranded,
            is_crowded: is_short_of_room,
            features: each().fold(features, |all, member| all | member.features),
            base_instances,
            has_models: !models.is_empty(),
            has_holes: group.has_holes,
            ..RequirementFacts::default()
        };
        // A version that is swapped in later may name regions that this one does not.
        if subject.acting.uses_region_names() || rank.may_swap {
            facts.names = known.names(at)?.to_vec();
        }
        if group.variant == Variant::Leaf
            && role == Role::Access
            && privilege != Privilege::Reduce
            && subject.facts.operation.is_none()
        {
            facts.inlinable = rank.inlining.candidates(facts.kind, facts.dimensions);
        }
        let keys = known.keys(valid.iter().filter(|_| requirement.is_simultaneous))?;
        let shared = valid.iter().zip(keys).filter(|(_, key)| rank.instances.of(*key).is_shared);
        let is_as_base = |it: &&InstanceFacts| {
            let stands_for =
                |model: &&InstanceFacts| rank.substitutes.is_or_stands_for(it.serial, model.serial);
            models.is_empty() || models.iter().any(stands_for)
        };
        let mut shared: Vec<_> = shared.map(|it| it.0).filter(is_as_base).cloned().collect();
        shared.dedup_by_key(|it| it.serial);
        facts.shared_instance = (shared.first().filter(|_| covers(&shared, fields())))
            .map(|it| (it.memory.and_then(|memory| memory.kind), it.layout));

        notices.extend(is_stranded.then_some(Notice::Moved));
        let (known_plan, is_new) = subject.known_plan(facts);
        let facts = &known_plan.plan.facts;
        notices.extend(is_new.then(|| Notice::Seen(facts.kind, facts.names.clone())));
        Ok(Self {
            requirement: requirement.clone(),
            group: group.clone(),
            is_kept: known.keeps_copies && known_plan.plan.frees_eagerly,
            known_plan,
            default_memory,
            valid,
            shared,
            models: models.iter().map(|it| it.number).collect(),
            is_over_subclass: known.facts.is_over_subclass,
            failures: Vec::new(),
            is_repeatable: true,
            members,
        })
    }

    /// The instances of the first attempt that works, or none for the base mapper's. `None` if no
    /// attempt is left.
    pub fn run(
        &mut self,
        subject: &Subject,
        rank: &RankFacts,
        known: &mut Known,
    ) -> Needs<Option<Vec<InstanceFacts>>> {
        while let Some(attempt) = self.known_plan.plan.attempts.get(self.failures.len()) {
            let grows = matches!(attempt.source, Source::AllFields | Source::Enclosing);
            let outcome = match known.attempted.take() {
                Some(outcome) => outcome,
                None if attempt.source == Source::Virtual => Ok(vec![InstanceFacts::default()]),
                None if attempt.source == Source::Base => Ok(Vec::new()),
                // Only `DefaultMapper` has policies for how far an instance grows.
                None if grows && subject.facts.base == Base::Program && self.models.is_empty() => {
                    Err(AttemptFailure::Missed)
                }
                None => match self.spell_out(attempt, subject, rank) {
                    it if it.source == Source::Valid && it.candidates.is_empty() => {
                        Err(AttemptFailure::Missed)
                    }
                    it if self.requirement.role == Role::Output => {
                        return Err(Box::new(Step::ShapeOutput(self.members[0], it)));
                    }
                    it => return Err(Box::new(Step::Try(it))),
                },
            };
            self.is_repeatable &= !self.known_plan.plan.frees_eagerly
                && !self.requirement.is_simultaneous
                && !self.renews_reductions()
                && (attempt.source != Source::Asked || outcome.is_ok());
            match outcome {
                Ok(found) => return Ok(Some(found)),
                Err(failure) => self.failures.push(failure),
            }
        }
        Ok(None)
    }

    /// Whether there were attempts, and all failed.
    pub fn has_failed(&self) -> bool {
        !self.failures.is_empty() && self.failures.len() == self.known_plan.plan.attempts.len()
    }

    /// Judges the rules once `run` has ended, or gives the step that ends the job.
    pub fn conclude(
        &self,
        subject: &Subject,
        rank: &mut RankFacts,
        known: &Known,
        notices: &mut Vec<Notice>,
    ) -> Needs<Ruling> {
        let full = match (self.known_plan.plan.attempts.last(), self.failures.last()) {
            (Some(last), Some(AttemptFailure::Full(_))) if self.has_failed() => {
                known.instances_in(self.memory_of(last).id)?
            }
            _ => Vec::new(),
        };
        let at = self.group.processor;
        let place = || format!("{} {} on node {}", at.kind, at.index, at.node);
        let verdicts =
            self.known_plan.verdicts(subject, &self.failures, place).map_err(|mut error| {
                error.notes.extend(rank.instances.describe(full));
                Step::Fail(error)
            })?;
        let followed = |directive| {
            let mut followed = verdicts.iter().filter(|it| matches!(it.outcome, Outcome::Followed));
            followed.find(|it| it.rule.statement.directive == directive).map(|it| it.rule.line)
        };
        let ruling = self.known_plan.plan.attempts.get(self.failures.len()).map(|winner| Ruling {
            memory: followed(Directive::Region),
            layout: (winner.layout_rule.as_ref())
                .filter(|_| winner.source != Source::Base || winner.conflict.is_none())
                .map(|rule: &Rule| rule.line),
            collect: followed(Directive::GarbageCollect).filter(|_| !self.is_kept),
            shape: winner.shapes[0],
            is_remapped: self.known_plan.plan.facts.needs_mapping,
            ..Ruling::default()
        });
        let yielded = |directive| {
            let mut yielded = verdicts.iter().filter(|it| it.is_yield());
            yielded.find(|it| it.rule.statement.directive == directive).map(|it| it.rule.line)
        };
        let ruling = Ruling {
            yielded_memory: yielded(Directive::Region),
            yielded_layout: yielded(Directive::Layout),
            ..ruling.unwrap_or_default()
        };
        let of_base = known.base.as_ref().map(|base| base.features).unwrap_or_default();
        notices.push(Notice::Verdicts(verdicts, self.known_plan.plan.facts.features | of_base));
        Ok(ruling)
    }

    fn renews_reductions(&self) -> bool {
        self.group.renews_reductions && self.requirement.instance_operator() != 0
    }

    fn memory_of(&self, attempt: &Attempt) -> MemoryFacts {
        let listed = |kind| self.group.reach.iter().copied().find(|it| it.kind == Some(kind));
        attempt.memory.map_or(self.default_memory, listed).unwrap_or_default()
    }

    fn spell_out(&self, attempt: &Attempt, subject: &Subject, rank: &RankFacts) -> Try {
        let (memory, launch) = (self.memory_of(attempt), &subject.facts);
        // Attached data has a memory of its own, in which `DefaultMapper` would not look.
        let may_use_attached = !self.requirement.features.has(Feature::Acquired);
        let is_there = |it: &&InstanceFacts| {
            it.memory.is_some_and(|own| {
                own.id == memory.id
                    || (it.is_external && may_use_attached && own.realm_kind == memory.realm_kind)
            })
        };
        let candidates = match attempt.source {
            Source::Shared => self.shared.iter().map(|it| it.number).collect(),
            Source::Valid => self.valid.iter().filter(is_there).map(|it| it.number).collect(),
            _ => Vec::new(),
        };
        let operator = self.requirement.instance_operator();
        let is_access = self.requirement.role == Role::Access;
        Try {
            source: attempt.source,
            memory: memory.id,
            shapes: attempt.shapes.clone(),
            operator,
            candidates,
            models: self.models.clone(),
            is_tight: self.requirement.has_exact_tag,
            // `DefaultMapper` would wait for the bounds of an output region.
            asks_for_order: launch.base == Base::Default
                && (self.requirement.operator == 0 || (self.is_over_subclass && is_access))
                && self.requirement.role != Role::Output,
            spare_bytes: memory.capacity / 8 * u64::from(attempt.spare_eighths),
            reserved_bytes: if attempt.spares_pools { rank.pools.reserve_in(memory) } else { 0 },
            collection: match attempt.shapes[0].new_instances.collection {
                _ if self.is_kept => Collection::always(Order::First),
                Some(ruled) if !self.known_plan.plan.frees_eagerly => {
                    Collection::always(Order::Ruled(ruled))
                }
                _ => Collection::of(
                    &self.known_plan.plan,
                    launch.base,
                    operator != 0,
                    launch.workarounds,
                ),
            },
            sharing: match self.models.is_empty() {
                false => Sharing::AsModels,
                true if self.renews_reductions() => Sharing::Later,
                true => Sharing::Anyone,
            },
        }
    }
}

/// For instances whose fields the program's mapper has grouped already.
fn all_of(demands: &[Demands]) -> Demands {
    demands.iter().fold(Demands::default(), |all, it| Demands {
        storage: all.storage.or(it.storage),
        forbidden_orders: all.forbidden_orders | it.forbidden_orders,
        most_alignment: all.most_alignment.into_iter().chain(it.most_alignment).min(),
    })
}

/// The existing instances that an attempt may take, the base mapper's first.
fn candidates(
    precautions: &Precautions<'_>,
    role: Role,
    base_choice: &[InstanceFacts],
) -> Needs<Vec<InstanceFacts>> {
    if matches!(role, Role::Output | Role::Shared) {
        return Ok(Vec::new());
    }
    let valid = precautions.usable()?;
    if precautions.subject.facts.operation.is_some() {
        return Ok(valid);
    }
    let is_shunned = |it: &InstanceFacts| {
        (it.is_in_attached_memory() && precautions.shuns_attached_memory())
            || (it.is_external && precautions.writes_collectively())
    };
    Ok(base_choice
        .iter()
        .cloned()
        .chain(valid)
        .filter(|it| it.is_normal && !is_shunned(it))
        .collect())
}
