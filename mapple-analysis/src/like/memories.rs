//! The `Region` rules of a file.

use std::collections::BTreeSet;

use mapple_core::decide::inventory::{Feature, Features};
use mapple_core::{Kind, Memory};
use mapple_record::log::Region;

use super::Launches;
use super::rules::{Rules, commonest, only, split};
use crate::run::Decision;

/// `DefaultMapper` takes a tag for its own, whatever the program's mapper meant by it.
fn has_tag(region: &Region, meaning: Feature) -> bool {
    region.asked.as_ref().is_some_and(|it| Features::of_requirement(0, 0, 0, it.tag).has(meaning))
}

/// Whether `DefaultMapper` gives it no instance.
fn is_usually_virtual(of: &Decision, region: &Region) -> bool {
    let reduces = region.asked.as_ref().is_some_and(|it| it.reduces);
    match of.variant {
        Some(variant) => {
            has_tag(region, Feature::VirtualTag) || variant.inner || (reduces && !variant.leaf)
        }
        None => region.layout.is_none(),
    }
}

/// Whether only a rule that names the task would act: it is virtual on either side, tagged, or an output.
fn needs_name(of: &Decision, region: &Region) -> bool {
    region.layout.is_none()
        || is_usually_virtual(of, region)
        || region.asked.is_none()
        || has_tag(region, Feature::RdmaTag)
}

pub fn memories(all: &[Launches<'_>], unsaid: &mut BTreeSet<String>) -> String {
    Kind::ALL.iter().map(|&kind| memories_on(kind, all, unsaid)).collect()
}

fn memories_on(kind: Kind, all: &[Launches<'_>], unsaid: &mut BTreeSet<String>) -> String {
    let usual = if kind == Kind::Gpu { "FBMEM" } else { "SYSMEM" };
    let is_ours = |it: &Decision, region: &Region| {
        it.processor.kind.0 == kind && !(region.layout.is_none() && is_usually_virtual(it, region))
    };
    let mut rules = Rules::default();
    for of in all {
        for (index, decisions) in of.requirements(is_ours) {
            let memory =
                |it: &&Decision| it.region(index).map(|it| it.memory.clone()).unwrap_or_default();
            let cases =
                split(&decisions, |some| only(some.iter().map(memory))).unwrap_or_else(|| {
                    unsaid.insert(format!("the memory of region {index} of `{}` varies", of.name));
                    vec![(String::new(), commonest(decisions.iter().map(memory)))]
                });
            let is_odd = |it: &&Decision| it.region(index).is_some_and(|at| needs_name(it, at));
            let has_odd = |it: &&Decision| it.regions.iter().any(|at| needs_name(it, at));
            // `DefaultMapper` leaves a copy's source virtual unless it has a valid instance.
            let always_has_instances = of.name == "@copy" && !of.decisions.iter().any(has_odd);
            for (condition, memory) in cases {
                if Memory::parse(&memory).is_none() {
                    unsaid.insert(format!(
                        "region {index} of `{}` is in a memory that rules cannot name",
                        of.name
                    ));
                } else if memory != usual || !decisions[0].is_operation() || always_has_instances {
                    let must_name = decisions.iter().any(is_odd)
                        || (memory != usual && decisions.iter().any(has_odd));
                    rules.add(&of.selector, Some(index), memory, condition, must_name);
                }
            }
        }
    }
    rules.text("Region", kind.name(), usual)
}
