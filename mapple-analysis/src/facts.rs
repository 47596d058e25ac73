//! A profile's entries as the facts that the core decides from.

use mapple_core::decide::inventory::{Feature, Features, Tags};
use mapple_core::decide::{self, Base, BaseInstance, LaunchFacts, RequirementFacts, Variant};
use mapple_core::rules::Layout;
use mapple_core::{Kind, Memory};
use mapple_record::profile::{Privilege, Profile, Requirement, Shape, Task};

pub fn launch_facts(profile: &Profile, task: &Task, shape: &Shape) -> LaunchFacts {
    let mut facts = LaunchFacts::default();
    facts.tag = Some(shape.tag);
    facts.provenance = shape.provenance.clone();
    facts.is_index = shape.is_index();
    facts.depth = shape.depth;
    facts.is_top_level = task.top_level;
    facts.add_features(Features::named(shape.traits.iter().map(String::as_str)));
    facts.has_regions = !task.regions.is_empty();
    facts.reduces_or_outputs =
        task.regions.iter().any(|region| region.privilege == Privilege::Reduces);
    facts.variants = task.variant_set();
    facts.leaf_variants = task.leaf_variant_set();
    facts.replicable_variants = task.replicable_variant_set();
    // Without the facts, only a run with no file shows the base mapper's own choice.
    let (is_own, is_ruled) = (shape.facts.as_ref())
        .map_or((profile.own_mapper, profile.mapper.is_some()), |it| {
            (it.own_mapper, it.has_ruled_kind)
        });
    facts.default_kind = (!is_ruled).then_some(shape.kind.0);
    facts.base = if is_own { Base::Program } else { Base::Default };
    if let Some(recorded) = &shape.facts {
        let features = Features::named(recorded.features.iter().map(String::as_str));
        facts.add_features(features);
        facts.has_nothing_to_collect = !features.has(Feature::Read);
    } else if !is_own {
        facts.add_features(Features::default().with_tag(shape.tag, Tags::DefaultMappers));
    }
    facts
}

/// For the task on a processor of `kind`, which need not be where it ran.
pub fn requirement_facts(
    profile: &Profile,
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
    facts.has_holes = region.holes;
    facts.features = Features::named(region.features.iter().map(String::as_str))
        | Features::of(Feature::OwnLayout, has_own_layout(profile, region));
    if profile.own_mapper && !region.is_virtual() {
        facts.base_instances = vec![base_instance(region)];
        facts.has_models = region.kind.0 == kind;
    }
    facts.variant = match task.leaf_variant_set().contains(kind) {
        true => Variant::Leaf,
        false if region.is_virtual() => Variant::Inner,
        false => Variant::Mixed,
    };
    facts.is_usually_virtual = Some(region.is_virtual());
    if profile.memories_of(kind).next().is_some() {
        facts.reach = profile.memories_of(kind).map(|memory| (memory, u64::MAX)).collect();
    }
    if profile.mapper.is_none() && region.kind.0 == kind && !region.is_virtual() {
        facts.usual_memory = Memory::parse(&region.memory);
    }
    facts
}

/// A profile from before layouts were recorded cannot say that the mapper's is `DefaultMapper`'s.
pub fn has_own_layout(profile: &Profile, region: &Requirement) -> bool {
    region.features.iter().any(|it| it == Feature::OwnLayout.name())
        || (profile.own_mapper && !region.is_virtual() && region.layout.is_none())
}

/// Bounds and other fields are not recorded, so `Exact` and `OwnFields` count as changes.
pub fn base_instance(region: &Requirement) -> BaseInstance {
    let words = || region.layout.iter().flat_map(|text| text.split(' '));
    let has = |word| words().any(|it| it == word);
    let layout = Layout {
        array_of_structs: has("AOS"),
        c_order: has("C_order"),
        alignment: words().find_map(|it| it.strip_prefix("Align==")?.parse().ok()),
        exact: false,
        compact: has("Compact"),
    };
    let (memory, is_irregular) = (Memory::parse(&region.memory), region.layout.is_none());
    BaseInstance { memory, layout, is_irregular, has_other_fields: true }
}
