//! Between the shared types and the core's.

use mapple_core::decide;
use mapple_core::{self as core, KindSet, Launch, ShapeError, rules};

use crate::shared::*;

impl From<Kind> for core::Kind {
    fn from(kind: Kind) -> Self {
        Self::ALL[usize::from(kind.repr)]
    }
}

impl From<core::Kind> for Kind {
    fn from(kind: core::Kind) -> Self {
        Self { repr: kind as u8 }
    }
}

impl Memory {
    pub fn named(self) -> Option<core::Memory> {
        core::Memory::ALL.get(usize::from(self.repr)).copied()
    }
}

impl Operation {
    pub fn named(self) -> Option<rules::Operation> {
        rules::Operation::ALL.get(usize::from(self.repr)).copied()
    }
}

impl From<Place> for core::Processor {
    fn from(place: Place) -> Self {
        Self { kind: place.kind.into(), node: place.node.into(), index: place.index.into() }
    }
}

impl From<core::Processor> for Place {
    fn from(processor: core::Processor) -> Self {
        let core::Processor { kind, node, index } = processor;
        Self { kind: kind.into(), node: node as u32, index: index as u32 }
    }
}

impl From<core::Target> for Target {
    fn from(target: core::Target) -> Self {
        let processors = target.processors.iter().map(|&index| index as u32).collect();
        Self { kind: target.kind.into(), node: target.node as u32, processors }
    }
}

impl From<Layout> for rules::Layout {
    fn from(layout: Layout) -> Self {
        let Layout { array_of_structs, c_order, alignment, exact, compact } = layout;
        let alignment = Some(alignment).filter(|&bytes| bytes > 0);
        Self { array_of_structs, c_order, alignment, exact, compact }
    }
}

impl From<&Pulse> for (Option<core::Processor>, decide::Pulse) {
    fn from(pulse: &Pulse) -> Self {
        let promptness = match pulse.promptness {
            Promptness::Prompt => decide::Pulse::Prompt,
            Promptness::Slow => decide::Pulse::Slow,
            _ => decide::Pulse::Busy,
        };
        (pulse.runs_tasks.then(|| pulse.place.into()), promptness)
    }
}

pub fn launch_within(bounds: &[i64]) -> Result<Launch, ShapeError> {
    let (low, high) = bounds.split_at(bounds.len() / 2);
    let extent = |(&low, &high): (&i64, &i64)| high.saturating_sub(low).saturating_add(1).max(0);
    Launch::new(low, &low.iter().zip(high).map(extent).collect::<Vec<_>>())
}

pub fn launch_facts(key: &LaunchKey, variants: Variants) -> decide::LaunchFacts {
    let mut facts = decide::LaunchFacts::default();
    facts.operation = key.operation.named();
    facts.tag = key.has_tag.then_some(key.tag);
    facts.is_index = key.is_index;
    facts.is_top_level = key.is_top_level;
    facts.is_concurrent = key.is_concurrent;
    facts.is_must_epoch = key.is_must_epoch;
    facts.is_local_function = key.is_local_function;
    facts.waits_on_barrier = key.waits_on_barrier;
    facts.arrives_on_barrier = key.arrives_on_barrier;
    facts.has_regions = key.requirements > 0;
    facts.has_nothing_to_collect = !key.has_read_only_region;
    facts.has_collective_region = key.has_collective_region;
    facts.reduces_or_outputs = key.reduces_or_outputs;
    facts.prefers_cpu = key.prefers_cpu;
    facts.base = if key.is_over_program { decide::Base::Program } else { decide::Base::Default };
    if facts.operation.is_none() {
        facts.variants = KindSet(variants.all);
        facts.leaf_variants = KindSet(variants.leaf);
        facts.replicable_variants = KindSet(variants.replicable);
    }
    facts
}

pub fn requirement_facts(from: Requirement, base: decide::Base) -> decide::RequirementFacts {
    use decide::{Privilege as P, Role as R, Variant as V};
    const ROLES: [R; 8] = [
        R::Access,
        R::Output,
        R::Shared,
        R::CopySource,
        R::CopyEnd,
        R::Indirect,
        R::Partition,
        R::Restricted,
    ];
    let mut facts = decide::RequirementFacts::default();
    facts.index = from.index;
    facts.names = from.names;
    facts.kind = from.kind.into();
    facts.role = ROLES[usize::from(from.role.repr)];
    facts.privilege = [P::Read, P::Write, P::Reduce][usize::from(from.privilege.repr)];
    facts.is_exclusive = from.is_exclusive;
    facts.dimensions = from.dimensions;
    facts.variant = [V::Leaf, V::Inner, V::Mixed][usize::from(from.variant.repr)];
    facts.demands = from.demands.iter().map(demands).collect();
    facts.demands_memory = from.demands_memory;
    facts.is_colocated = from.is_colocated;
    facts.reach =
        from.reach.iter().filter_map(|at| Some((at.memory.named()?, at.capacity))).collect();

    facts.usual_memory = from.usual_memory.named();
    facts.is_usually_virtual = (base == decide::Base::Program).then_some(from.is_usually_virtual);
    facts.is_tagged_virtual = from.is_tagged_virtual;
    facts.needs_mapping = from.needs_mapping;
    facts.may_have_pending_reductions = from.may_have_pending_reductions;
    facts.shared_instance = (from.shared_memory != Memory::Virtual)
        .then(|| (from.shared_memory.named(), from.shared_layout.into()));
    facts.is_crowded = from.is_crowded;
    facts
}

fn demands(from: &Demands) -> decide::Demands {
    use decide::Storage as S;
    let mut demands = decide::Demands::default();
    demands.storage =
        [None, Some(S::Affine), Some(S::Compact), Some(S::Virtual)][usize::from(from.storage.repr)];
    demands.forbidden_orders = from.forbidden_orders;
    demands.most_alignment = from.most_alignment.try_into().ok();
    demands
}

pub fn attempt(from: &decide::Attempt, lodging: &decide::Lodging) -> Attempt {
    let source = match from.source {
        decide::Source::Virtual => Source::Virtual,
        decide::Source::Shared => Source::Shared,
        decide::Source::Valid => Source::Valid,
        decide::Source::AllFields => Source::AllFields,
        decide::Source::Enclosing => Source::Enclosing,
        _ => Source::Asked,
    };
    Attempt {
        source,
        memory: from.memory.map_or(Memory::Other, |memory| Memory { repr: memory as u8 }),
        shapes: from.shapes.iter().map(|it| shape(it, from.layout_rule.is_some())).collect(),
        spare_eighths: from.spare_eighths,
        spares_pools: from.spares_pools,
        frees_eagerly: lodging.frees_eagerly,
        is_kept: lodging.collect_rule.is_none(),
    }
}

fn shape(from: &decide::Shape, is_ruled: bool) -> Shape {
    let rules::Layout { array_of_structs, c_order, alignment, exact, compact } = from.layout;
    Shape {
        is_ruled,
        sets_order: from.sets_order,
        sets_storage: from.sets_storage,
        layout: Layout {
            array_of_structs,
            c_order,
            alignment: alignment.unwrap_or(0),
            exact,
            compact,
        },
        has_own_fields: from.has_own_fields,
        is_sealed: from.is_sealed,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shared_enums_follow_the_core() {
        use {Kind as K, Memory as M, Operation as O};
        let kinds = [K::Cpu, K::Gpu, K::Omp, K::Io, K::Py, K::Proc];
        let names = kinds.map(|kind| core::Kind::from(kind).name());
        assert_eq!(names, ["CPU", "GPU", "OMP", "IO", "PY", "PROC"]);

        let memories =
            [M::System, M::Framebuffer, M::ZeroCopy, M::Registered, M::Socket, M::Virtual];
        let names = memories.map(|memory| memory.named().unwrap().name());
        assert_eq!(names, ["SYSMEM", "FBMEM", "ZCMEM", "RDMEM", "SOCKMEM", "VIRTUAL"]);
        assert_eq!(M::Other.named(), None);

        let names =
            [O::Copy, O::Fill, O::Partition, O::Inline].map(|it| it.named().unwrap().name());
        assert_eq!(names, ["@copy", "@fill", "@partition", "@inline"]);
        assert_eq!(O::Task.named(), None);
    }
}
