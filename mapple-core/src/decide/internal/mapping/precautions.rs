//! Which valid instances a requirement may use, and when it cannot be left to the base mapper.

use super::facts::{RankFacts, Requirement};
use super::known::{Known, Needs};
use crate::decide::internal::instances::{InstanceFacts, covers};
use crate::decide::inventory::Feature;
use crate::decide::workarounds::Workaround;
use crate::decide::{Base, Role, Subject};
use crate::rules::Operation;

/// For one requirement.
pub(super) struct Precautions<'a> {
    pub subject: &'a Subject,
    pub rank: &'a RankFacts,
    pub known: &'a Known,
    pub at: usize,
}

impl Precautions<'_> {
    pub fn requirement(&self) -> &Requirement {
        &self.known.facts.requirements[self.at]
    }

    pub fn steps_around(&self, fault: Workaround) -> bool {
        self.subject.facts.workarounds.has(fault)
    }

    /// Partitions, gathers and scatters read any affine instance, even another rank's, but no compact
    /// one.
    fn shuns_compact(&self) -> bool {
        self.requirement().role == Role::Partition || self.requirement().is_indirect
    }

    pub fn shuns_framebuffers(&self) -> bool {
        self.requirement().role == Role::Partition
            && self.steps_around(Workaround::PartitionInFramebuffer)
    }

    fn shuns_some_fields_only(&self) -> bool {
        self.subject.facts.operation == Some(Operation::Inline)
            && self.known.facts.has_replicated_parent
            && !self.requirement().is_restricted
            && self.steps_around(Workaround::InlineShardsSplitFields)
    }

    /// Legion runs simultaneous tasks at once only if they share an instance, whatever its layout.
    fn hides_ruled_layouts(&self) -> bool {
        let requirement = self.requirement();
        // Where the program's mapper chose no instance, any that Mapple makes is foreign to it.
        let may_be_foreign = self.subject.facts.base == Base::Program
            && (self.rank.has_region_rules || self.may_have_been_reduced());
        (self.rank.has_layouts || may_be_foreign)
            && requirement.role == Role::Access
            && !requirement.is_simultaneous
    }

    /// The valid instances that neither a rule nor the base mapper has to avoid.
    pub fn usable(&self) -> Needs<Vec<InstanceFacts>> {
        let is_shunned = |instance: &InstanceFacts| {
            let is_partial = || !covers(std::slice::from_ref(instance), &self.requirement().fields);
            (self.shuns_compact() && instance.layout.compact && instance.is_marked)
                || (self.shuns_framebuffers()
                    && instance.memory.is_some_and(|it| it.is_framebuffer()))
                || (self.shuns_some_fields_only() && !instance.is_external && is_partial())
        };
        Ok(self.known.valid(self.at)?.iter().filter(|it| !is_shunned(it)).cloned().collect())
    }

    /// Whether a `Layout` rule made it, so that a task with none must not get it.
    pub fn is_reserved_for_rules(&self, instance: &InstanceFacts) -> bool {
        // Legion makes the instance of an output region itself, with no mark.
        let is_ruled_output =
            instance.layout.c_order && self.rank.ruled_outputs.contains(&self.requirement().tree);
        self.hides_ruled_layouts() && instance.is_normal && (instance.is_marked || is_ruled_output)
    }

    /// What the base mapper is to be offered, if that is not all that is valid.
    pub fn offer(&self) -> Needs<Option<Vec<u32>>> {
        // Legion lists them only because a rule asked.
        if self.subject.features.has(Feature::BaseSkipsValid) {
            return Ok((!self.known.valid(self.at)?.is_empty()).then(Vec::new));
        }
        if !(self.shuns_compact() || self.shuns_some_fields_only() || self.hides_ruled_layouts()) {
            return Ok(None);
        }
        let offered = self.usable()?.into_iter().filter(|it| !self.is_reserved_for_rules(it));
        let numbers: Vec<_> = offered.map(|it| it.number).collect();
        Ok((numbers.len() < self.known.valid(self.at)?.len()).then_some(numbers))
    }

    /// Whether `DefaultMapper` would make an operation an instance that Legion cannot take.
    pub fn must_be_mapped_for_default_mapper(&self) -> Needs<bool> {
        let is_at_risk = match self.subject.facts.operation {
            Some(Operation::Partition) => {
                self.known.facts.has_parent_on_gpu && self.shuns_framebuffers()
            }
            Some(Operation::Copy) => {
                self.requirement().operator != 0
                    && self.steps_around(Workaround::ReductionCopyInstance)
            }
            _ => false,
        };
        Ok(is_at_risk
            && self.subject.facts.base == Base::Default
            && !covers(&self.usable()?, &self.requirement().fields))
    }

    /// A mapper that derives from it does the same, once a rule has left it no valid instance.
    pub fn may_get_a_reduction_instance(&self) -> bool {
        self.subject.facts.operation == Some(Operation::Copy)
            && self.subject.facts.base == Base::Program
            && self.requirement().operator != 0
            && self.rank.moves_data
            && self.steps_around(Workaround::ReductionCopyInstance)
    }

    /// Legion's check of the mapper sees the memory of attached data from a list of processors, but
    /// not from one, and these tasks may have only one.
    pub fn shuns_attached_memory(&self) -> bool {
        let facts = &self.subject.facts;
        (facts.is_concurrent || facts.is_must_epoch || self.known.facts.is_shard)
            && self.steps_around(Workaround::AttachedMemoryUnseen)
    }

    /// False only if it is known without asking that no reduction is pending.
    pub fn may_have_been_reduced(&self) -> bool {
        let Requirement { tree, fields, .. } = self.requirement();
        !self.rank.sees_every_mapping || self.rank.reductions.has_reduced(*tree, fields)
    }

    /// Whether Legion could apply reductions to a copy of the data, and then forget them. For a
    /// copy's source any earlier reduction counts, which saves looking.
    pub fn may_lose_reductions(&self, is_collected: bool) -> Needs<bool> {
        let is_source = self.requirement().exact_role() == Role::CopySource;
        let is_at_risk = match is_source {
            true => self.steps_around(Workaround::VirtualSourceLosesReductions),
            false => is_collected && self.steps_around(Workaround::UntrackedReadLosesReductions),
        };
        Ok(is_at_risk
            && self.may_have_been_reduced()
            && ((is_source && self.rank.sees_every_mapping)
                || self.known.has_pending_reductions(self.at)?))
    }
}
