//! Turns what the command was told, and guesses at the rest, into the facts that the core decides from.

use std::sync::Arc;

use mapple_core::decide::{
    LaunchFacts, Outcome as Fate, Privilege, RequirementFacts, Role, Subject, Surroundings,
    Variant, Verdict,
};
use mapple_core::rules::Operation;
use mapple_core::{Kind, KindSet, Launch, Mapper, Memory, Placement, Processor, Report, TaskFacts};

use super::tasks::Task;
use super::{Access, Body, DataFacts, Ruling, TaskTraits};
use crate::failure::Failure;

/// A departure from the ordinary case, in a fact that the command was not told.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Guess {
    IsIndex(bool),
    Lacks(Kind),
    OnlyCpu,
    Body(Body),
    NotReplicable,
    HasRegion,
    Access(Access),
    /// The processor reaches only its usual memory and ZCMEM. Realm's flags decide the others.
    FewMemories,
}

/// One launch of one task.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub mapper: &'a Arc<Mapper>,
    pub task: &'a Task,
    pub is_index: bool,
    pub launch: &'a Launch,
    /// The point whose kind of processor counts, where a function mixes kinds.
    pub point: &'a [i64],
    pub parent: Option<Processor>,
    pub traits: &'a TaskTraits,
    pub data: &'a DataFacts,
}

impl Question<'_> {
    pub fn decide(&self, guesses: &[Guess]) -> Result<Ruling, Report> {
        let (facts, body, access) = self.facts(guesses);
        let subject = Subject::new(Arc::clone(self.mapper), &self.task.name, facts)?;
        let (parent_point, colors) = (self.traits.parent_point(), self.traits.colors());
        let parents = parent_point.as_ref().map_or(1, |it| it.1.volume());
        let surroundings =
            Surroundings { parent: self.parent, parent_point, colors, ..Default::default() };
        let placed = subject.place_in(self.launch, surroundings)?;
        let (placing, mut verdicts) = (placed.value, placed.verdicts);
        verdicts.extend(subject.crowding(&placing, parents));
        let LaunchFacts { is_top_level, variants, default_kind, .. } = *subject.facts();
        let task =
            TaskFacts { is_top_level, variants, default_kind, ..TaskFacts::index(subject.name()) };
        let chosen = self.mapper.kind(&task, subject.acting_rules()).ok().map(|(kind, _)| kind);
        let returned = placing.placement.as_ref().and_then(|Placement { plan, .. }| {
            let target = plan.target(plan.owner(self.point));
            target.map(|target| target.kind).or_else(|| plan.kinds().iter().next())
        });
        let kind = returned.or(chosen).unwrap_or(Kind::Cpu);
        let schedule = subject.schedule_all(&placing, kind);
        verdicts.extend(schedule.verdicts);
        let requirement = self.requirement(kind, body, access, guesses);
        Ok(Ruling {
            subject,
            placing,
            chosen,
            kind,
            schedule: schedule.value,
            verdicts,
            requirement,
        })
    }

    /// The kind that a pattern's function returns, if a task without that variant would pass the
    /// rule over, and nothing says that this task has one.
    pub fn doubtful_kind(&self, ruling: &Ruling) -> Option<Kind> {
        let rule = &ruling.placing.placement.as_ref()?.rule;
        let is_unknown = self.traits.variants.is_none() && self.task.operation.is_none();
        let other = is_unknown.then(|| self.decide(&[Guess::Lacks(ruling.kind)]))?.ok()?;
        let is_passed_over = |verdict: &Verdict| {
            verdict.rule.span() == rule.span() && matches!(verdict.outcome, Fate::Declined(_))
        };
        other.verdicts.iter().any(is_passed_over).then_some(ruling.kind)
    }

    /// Adds to a fault of the mapping function the facts that it may be due to.
    pub fn qualify(&self, ruling: &Ruling, failure: Failure) -> Failure {
        let Failure::Mapper(mut report) = failure else { return failure };
        let notes = &mut report.diagnostics[0].notes;
        notes.extend(self.doubtful_kind(ruling).map(|kind| {
            format!(
                "only if the task has a {kind} variant; otherwise a run passes this rule over, \
                 with a warning (see --variants)"
            )
        }));
        let reads_colors = !self.is_index && ruling.subject.rules().reads_colors();
        if reads_colors && self.traits.colors().is_empty() {
            notes.push("offline, give each requirement's colour with --color".to_owned());
        }
        report.into()
    }

    fn facts(&self, guesses: &[Guess]) -> (LaunchFacts, Body, Access) {
        let (traits, data) = (self.traits, self.data);
        let mut facts = LaunchFacts::default();
        (facts.operation, facts.tag) = (self.task.operation, Some(traits.tag.unwrap_or(0)));
        (facts.is_index, facts.is_top_level) = (self.is_index, traits.top_level);
        facts.provenance = traits.provenance.clone();
        facts.depth = traits.depth.or(traits.parent_point().map(|_| 2));
        facts.variants = traits.variants.unwrap_or(KindSet::EVERY);
        facts.add_features(traits.features(facts.operation.is_none()));
        facts.has_regions = data.privilege.is_some() || !data.region.is_empty();
        let usual_body = if traits.top_level { Body::Mixed } else { Body::Leaf };
        let mut body = traits.body.unwrap_or(usual_body);
        let mut access = data.privilege.unwrap_or(Access::Read);
        let mut is_replicable = traits.replicable.unwrap_or(true);
        for guess in guesses {
            match *guess {
                Guess::IsIndex(is_index) => facts.is_index = is_index,
                Guess::Lacks(kind) => facts.variants.0 &= !KindSet::of(kind).0,
                Guess::OnlyCpu => facts.variants = KindSet::of(Kind::Cpu),
                Guess::Body(other) => body = other,
                Guess::NotReplicable => is_replicable = false,
                Guess::HasRegion => facts.has_regions = true,
                Guess::Access(other) => (access, facts.has_regions) = (other, true),
                Guess::FewMemories => {}
            }
        }
        let all_or_none = |holds| if holds { facts.variants } else { KindSet::default() };
        (facts.leaf_variants, facts.replicable_variants) =
            (all_or_none(body == Body::Leaf), all_or_none(is_replicable));
        facts.reduces_or_outputs |= matches!(access, Access::Reduce | Access::Output);
        if facts.operation == Some(Operation::Inline) {
            facts.default_kind = Some(self.parent.map_or(Kind::Cpu, |parent| parent.kind));
        }
        (facts, body, access)
    }

    fn requirement(
        &self,
        kind: Kind,
        body: Body,
        access: Access,
        guesses: &[Guess],
    ) -> RequirementFacts {
        let mut facts = RequirementFacts::on_any_machine(kind);
        facts.reach.retain(|&(memory, _)| match memory {
            _ if !self.data.memories.is_empty() => self.data.memories.contains(&memory),
            Memory::ZeroCopy => self.mapper.machine().per_node(Kind::Gpu) > 0,
            _ => Some(memory) == facts.usual_memory || !guesses.contains(&Guess::FewMemories),
        });
        facts.privilege = match access {
            Access::Read => Privilege::Read,
            Access::Reduce => Privilege::Reduce,
            Access::Write | Access::Output => Privilege::Write,
        };
        facts.role = match (self.task.operation, access) {
            (Some(Operation::Copy), Access::Read) => Role::CopySource,
            (Some(Operation::Copy), _) => Role::CopyEnd,
            (Some(Operation::Partition), _) => Role::Partition,
            (None, Access::Output) => Role::Output,
            _ => Role::Access,
        };
        facts.variant = match body {
            Body::Inner if self.task.operation.is_none() => Variant::Inner,
            Body::Mixed if self.task.operation.is_none() => Variant::Mixed,
            _ => Variant::Leaf,
        };
        // So that the attempts also show what the base mapper would do.
        facts.needs_mapping = true;
        facts.features = self.traits.features(false);
        facts.is_exclusive = facts.features.is_exclusive();
        facts
    }
}
