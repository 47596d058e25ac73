//! Between the shared types and the core's.

use std::hash::{DefaultHasher, Hash, Hasher};

use mapple_core::decide::internal::instances::{InstanceFacts, InstanceKey as Key};
use mapple_core::decide::internal::memories::MemoryFacts;
use mapple_core::decide::internal::traces::Stage;
use mapple_core::decide::internal::{collection, mapping};
use mapple_core::decide::inventory::{self, Features};
use mapple_core::{self as core, KindSet, Launch, ShapeError, decide, rules};

use crate::shared::*;

impl Kind {
    /// `None` for one that runs no tasks.
    pub fn named(self) -> Option<core::Kind> {
        core::Kind::ALL.get(usize::from(self.repr)).copied()
    }
}

impl Operation {
    pub fn named(self) -> Option<rules::Operation> {
        rules::Operation::ALL.get(usize::from(self.repr)).copied()
    }
}

impl Memory {
    pub fn facts(self) -> Option<MemoryFacts> {
        let Self { id, node, kind, realm_kind, capacity } = self;
        let kind = (kind != MemoryKind::Other).then(|| core::Memory::ALL[usize::from(kind.repr)]);
        (id != 0).then_some(MemoryFacts { id, node, kind, realm_kind, capacity })
    }

    /// As logs and profiles have it.
    pub fn name(self) -> &'static str {
        mapple_record::memory_name(self.facts().map_or(Some(core::Memory::Virtual), |it| it.kind))
    }
}

impl From<Layout> for rules::Layout {
    fn from(layout: Layout) -> Self {
        let Layout { array_of_structs, c_order, alignment, exact, compact } = layout;
        let alignment = Some(alignment).filter(|&bytes| bytes > 0);
        Self { array_of_structs, c_order, alignment, exact, compact }
    }
}

impl From<InstanceKey> for Key {
    fn from(InstanceKey { id, tree, bytes }: InstanceKey) -> Self {
        Self { id, tree, bytes }
    }
}

impl From<Instance> for InstanceFacts {
    fn from(from: Instance) -> Self {
        let Instance { number, fields, is_marked, is_normal, is_external, is_in_reach, .. } = from;
        let (memory, layout) = (from.memory.facts(), from.layout.into());
        let Instance { serial, is_irregular, has_other_fields, .. } = from;
        Self {
            number,
            serial,
            memory,
            layout,
            is_irregular,
            has_other_fields,
            fields,
            is_marked,
            is_normal,
            is_external,
            is_in_reach,
        }
    }
}

impl Instance {
    pub fn as_base(&self) -> decide::BaseInstance {
        let Self { is_irregular, has_other_fields, .. } = *self;
        let (memory, layout) = (self.memory.facts().and_then(|it| it.kind), self.layout.into());
        decide::BaseInstance { memory, layout, is_irregular, has_other_fields }
    }
}

impl From<&Demands> for decide::Demands {
    fn from(from: &Demands) -> Self {
        use decide::Storage as S;
        let mut demands = Self::default();
        demands.storage = [None, Some(S::Affine), Some(S::Compact), Some(S::Virtual)]
            [usize::from(from.storage.repr)];
        demands.forbidden_orders = from.forbidden_orders;
        demands.most_alignment = from.most_alignment.try_into().ok();
        demands
    }
}

impl From<&decide::Shape> for Shape {
    fn from(from: &decide::Shape) -> Self {
        let rules::Layout { array_of_structs, c_order, alignment, exact, compact } = from.layout;
        let alignment = alignment.unwrap_or(0);
        Self {
            has_all_fields: from.new_instances.has_all_fields,
            bounds: match from.new_instances.bounds {
                Some(rules::Bounds::Own) => Bounds::Own,
                Some(rules::Bounds::Root) => Bounds::Root,
                _ => Bounds::Usual,
            },
            sets_order: from.sets_order,
            sets_storage: from.sets_storage,
            layout: Layout { array_of_structs, c_order, alignment, exact, compact },
            has_own_fields: from.has_own_fields,
            is_reserved_for_rules: from.is_sealed,
            keeps_interleaving: from.keeps_interleaving,
            keeps_dimension_order: from.keeps_dimension_order,
        }
    }
}

impl From<collection::Collection> for Collection {
    fn from(from: collection::Collection) -> Self {
        let order = |order| match order {
            collection::Order::Eager => CollectionOrder::Eager,
            collection::Order::First => CollectionOrder::First,
            collection::Order::Last => CollectionOrder::Last,
            collection::Order::DefaultMappers => CollectionOrder::DefaultMappers,
            collection::Order::Models => CollectionOrder::Models,
            collection::Order::Ruled(_) => CollectionOrder::Ruled,
        };
        let ruled = if let collection::Order::Ruled(it) = from.order { it.0 } else { 0 };
        Self { ruled, order: order(from.order), if_known_elsewhere: order(from.if_known_elsewhere) }
    }
}

/// The same on every rank, since they run one program.
pub fn fingerprint(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

pub fn launch_within(bounds: &[i64]) -> Result<Launch, ShapeError> {
    let (low, high) = bounds.split_at(bounds.len() / 2);
    let extent = |(&low, &high): (&i64, &i64)| high.saturating_sub(low).saturating_add(1).max(0);
    Launch::new(low, &low.iter().zip(high).map(extent).collect::<Vec<_>>())
}

/// Leaves the tag, the base and what is known of the job as they are by default.
pub fn launch_facts(key: &LaunchKey, variants: Variants) -> decide::LaunchFacts {
    let mut facts = decide::LaunchFacts::default();
    facts.operation = key.operation.named();
    facts.is_index = key.is_index;
    facts.depth = Some(key.depth);
    facts.is_top_level = key.is_top_level;
    facts.is_concurrent = key.is_concurrent;
    facts.is_must_epoch = key.is_must_epoch;
    facts.is_local_function = key.is_local_function;
    facts.waits_on_barrier = key.waits_on_barrier;
    facts.arrives_on_barrier = key.arrives_on_barrier;
    let features = Features(key.features);
    facts.add_features(
        features | Features::of(inventory::Feature::Output, key.output_requirements > 0),
    );
    facts.has_regions = key.requirements > 0 || key.output_requirements > 0;
    facts.has_nothing_to_collect = !features.has(inventory::Feature::Read);
    if facts.operation.is_none() {
        facts.variants = KindSet(variants.all);
        facts.leaf_variants = KindSet(variants.leaf);
        facts.replicable_variants = KindSet(variants.replicable);
    }
    facts
}

impl From<Tags> for inventory::Tags {
    fn from(tags: Tags) -> Self {
        [Self::DefaultMappers, Self::Inherited, Self::Own][usize::from(tags.repr)]
    }
}

pub fn requirement_features(privilege: u32, coherence: u32, flags: u32, tag: u64) -> u64 {
    Features::of_requirement(privilege, coherence, flags, tag).0
}

pub fn requirement(from: Requirement, tags: inventory::Tags) -> mapping::Requirement {
    use decide::Role as R;
    use inventory::Feature::{ExactTag, Output, VirtualTag};
    let features = match from.role {
        Role::Output => Features::of(Output, true),
        _ => Features(from.features).with_tag(0, tags),
    };
    const ROLES: [R; 7] =
        [R::Access, R::Output, R::Shared, R::CopySource, R::CopyEnd, R::Indirect, R::Partition];
    mapping::Requirement {
        index: from.index,
        role: ROLES[usize::from(from.role.repr)],
        tree: from.tree,
        index_space: from.index_space,
        dimensions: from.dimensions,
        fields: from.fields,
        has_access: from.has_access,
        has_no_access_flag: from.has_no_access_flag,
        is_read_only: from.is_read_only,
        operator: from.redop,
        is_exclusive: from.is_exclusive,
        is_simultaneous: from.is_simultaneous,
        is_restricted: from.is_restricted,
        is_premapped: from.is_premapped,
        is_indirect: from.is_indirect,
        is_reduction_copy: from.is_reduction_copy,
        has_virtual_tag: features.has(VirtualTag),
        has_exact_tag: features.has(ExactTag),
        features,
    }
}

/// As the log has a parent's.
pub fn path_text(path: &[Ancestor]) -> String {
    let step = |Ancestor { order, point }: &Ancestor| match &point[..] {
        [] => order.to_string(),
        _ => format!("{order}({})", Vec::from_iter(point.iter().map(i64::to_string)).join(",")),
    };
    Vec::from_iter(path.iter().map(step)).join("/")
}

impl Recording {
    const STAGES: [Stage; 3] = [Stage::Measuring, Stage::Keeping, Stage::Replayable];

    pub fn of_trace(self) -> Option<(u64, Stage)> {
        (self.trace != 0).then(|| (self.trace, Self::STAGES[usize::from(self.stage)]))
    }
}

pub fn text_if_any(bytes: &[u8]) -> Option<String> {
    (!bytes.is_empty()).then(|| String::from_utf8_lossy(bytes).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shared_enums_follow_the_core() {
        use {Kind as K, MemoryKind as M, Operation as O};
        let kinds = [K::Cpu, K::Gpu, K::Omp, K::Io, K::Py, K::Proc];
        let names = kinds.map(|kind| kind.named().unwrap().name());
        assert_eq!(names, ["CPU", "GPU", "OMP", "IO", "PY", "PROC"]);
        assert_eq!([K::Other.named(), K::Utility.named()], [None, None]);

        let memory = |id, kind| Memory { id, node: 0, kind, realm_kind: 0, capacity: 0 };
        let kinds = [M::System, M::Framebuffer, M::ZeroCopy, M::Registered, M::Socket, M::Other];
        let names = kinds.map(|kind| memory(1, kind).name());
        assert_eq!(names, ["SYSMEM", "FBMEM", "ZCMEM", "RDMEM", "SOCKMEM", "OTHER"]);
        assert_eq!(memory(0, M::System).name(), "VIRTUAL");

        let names =
            [O::Copy, O::Fill, O::Partition, O::Inline].map(|it| it.named().unwrap().name());
        assert_eq!(names, ["@copy", "@fill", "@partition", "@inline"]);
        assert_eq!(O::Task.named(), None);

        for repr in 0..=Feature::BaseProfiles.repr {
            let core = inventory::Feature::ALL[usize::from(repr)];
            assert_eq!(format!("{:?}", Feature { repr }), format!("{core:?}"));
        }
    }
}
