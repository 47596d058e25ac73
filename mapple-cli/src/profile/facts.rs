//! A profile's entries as the facts that the core decides from.

use mapple_core::decide::{self, Base, LaunchFacts, RequirementFacts, Variant};
use mapple_core::{Kind, Memory};

use super::{Privilege, Profile, Requirement, Shape, Task, kind_set};

impl Profile {
    pub(super) fn launch_facts(&self, task: &Task, shape: &Shape) -> LaunchFacts {
        let has = |name: &str| shape.traits.iter().any(|found| found == name);
        let mut facts = LaunchFacts::default();
        facts.tag = Some(shape.tag);
        facts.is_index = shape.is_index();
        facts.is_top_level = task.top_level;
        facts.is_concurrent = has("concurrent");
        facts.is_must_epoch = has("must_epoch");
        facts.is_local_function = has("local_function");
        facts.waits_on_barrier = has("waits_on_barrier");
        facts.arrives_on_barrier = has("arrives_on_barrier");
        facts.has_collective_region = has("collective_region");
        facts.has_regions = !task.regions.is_empty();
        facts.reduces_or_outputs =
            task.regions.iter().any(|region| region.privilege == Privilege::Reduces);
        facts.variants = task.variant_set();
        facts.leaf_variants = kind_set(&task.leaf_variants);
        facts.replicable_variants = kind_set(&task.replicable_variants);
        // With no file, the kind that ran is the base mapper's own choice.
        facts.default_kind = self.mapper.is_none().then_some(shape.kind.0);
        facts.base = if self.own_mapper { Base::Program } else { Base::Default };
        facts
    }

    /// For the task on a processor of `kind`, which need not be where it ran.
    pub(super) fn requirement_facts(
        &self,
        task: &Task,
        region: &Requirement,
        kind: Kind,
    ) -> RequirementFacts {
        let mut facts = RequirementFacts::on_any_machine(kind);
        facts.index = region.index;
        facts.names.clone_from(&region.names);
        facts.privilege = match region.privilege {
            Privilege::Reads => decide::Privilege::Read,
            Privilege::Updates | Privilege::Writes => decide::Privilege::Write,
            Privilege::Reduces => decide::Privilege::Reduce,
        };
        facts.is_exclusive = region.exclusive;
        facts.dimensions = region.dimensions;
        facts.variant = match kind_set(&task.leaf_variants).contains(kind) {
            true => Variant::Leaf,
            false if region.is_virtual() => Variant::Inner,
            false => Variant::Mixed,
        };
        facts.is_usually_virtual = Some(region.is_virtual());
        if self.memories_of(kind).next().is_some() {
            facts.reach = self.memories_of(kind).map(|memory| (memory, u64::MAX)).collect();
        }
        if self.mapper.is_none() && region.kind.0 == kind && !region.is_virtual() {
            facts.usual_memory = Memory::parse(&region.memory);
        }
        facts
    }
}
