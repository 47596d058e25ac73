//! The `Region` and `Layout` rules of a file.

use std::collections::{BTreeMap, BTreeSet};

use mapple_core::{Kind, Memory};
use mapple_record::log::{Asked, Instance, Region};

use super::Launches;
use super::rules::{Rules, commonest, only, split};
use crate::run::Decision;

const USUAL_LAYOUT: &str = "SOA F_order";

fn region(of: &Decision, index: u32) -> Option<&Region> {
    of.regions.iter().find(|it| it.index == index)
}

/// Each requirement, with the decisions that have it.
fn requirements<'a>(
    of: &Launches<'a>,
    keeps: impl Fn(&Decision, &Region) -> bool,
) -> BTreeMap<u32, Vec<&'a Decision>> {
    let mut found = BTreeMap::<_, Vec<_>>::new();
    for &it in &of.decisions {
        it.regions
            .iter()
            .filter(|region| keeps(it, region))
            .for_each(|region| found.entry(region.index).or_default().push(it));
    }
    found
}

/// Whether `DefaultMapper` gives it no instance.
fn is_usually_virtual(of: &Decision, region: &Region) -> bool {
    let reduces = region.asked.as_ref().is_some_and(|it| it.reduces);
    of.variant
        .map_or(region.layout.is_none(), |variant| variant.inner || (reduces && !variant.leaf))
}

pub fn memories(all: &[Launches<'_>], unsaid: &mut BTreeSet<String>) -> String {
    let mut text = String::new();
    for &kind in Kind::ALL {
        let (mut rules, usual) =
            (Rules::default(), if kind == Kind::Gpu { "FBMEM" } else { "SYSMEM" });
        for of in all {
            let is_ours = |it: &Decision, region: &Region| {
                it.processor.kind.0 == kind
                    && !(region.layout.is_none() && is_usually_virtual(it, region))
            };
            for (index, decisions) in requirements(of, is_ours) {
                let memory = |it: &&Decision| {
                    region(it, index).map(|it| it.memory.clone()).unwrap_or_default()
                };
                let cases =
                    split(&decisions, |some| only(some.iter().map(memory))).unwrap_or_else(|| {
                        unsaid.insert(format!(
                            "the memory of region {index} of `{}` varies",
                            of.name
                        ));
                        vec![(String::new(), commonest(decisions.iter().map(memory)))]
                    });
                let is_odd = |it: &&Decision| {
                    it.regions.iter().any(|region| {
                        region.layout.is_none()
                            || is_usually_virtual(it, region)
                            || region.asked.is_none()
                    })
                };
                let needs_name = |it: &&Decision| {
                    region(it, index).is_some_and(|at| {
                        at.layout.is_none() || is_usually_virtual(it, at) || at.asked.is_none()
                    })
                };
                for (condition, memory) in cases {
                    let is_operation = decisions[0].is_operation();
                    if Memory::parse(&memory).is_none() {
                        unsaid.insert(format!(
                            "region {index} of `{}` is in a memory that rules cannot name",
                            of.name
                        ));
                    } else if !(is_operation && memory == usual) {
                        let must_name = decisions.iter().any(needs_name)
                            || (memory != usual && decisions.iter().any(is_odd));
                        rules.add(&of.selector, Some(index), memory, condition, must_name);
                    }
                }
            }
        }
        text += &rules.text("Region", kind.name(), usual);
    }
    text
}

/// For each word of a rule, whether the instances need it; `None` where it would change nothing.
#[derive(Clone, PartialEq)]
struct Form {
    flags: [Option<bool>; FLAGS.len()],
    alignment: Option<String>,
}

const FLAGS: [&str; 6] = ["AOS", "C_order", "Exact", "OwnFields", "Private", "Compact"];

/// `None` if they disagree.
fn form(decisions: &[&Decision], index: u32) -> Option<Form> {
    let held = |it: &&'_ Decision| {
        let region = region(it, index)?;
        Some((region.layout.clone()?, region.asked.clone()?, region.instance.clone()?))
    };
    let held: Vec<(String, Asked, Instance)> = decisions.iter().filter_map(held).collect();
    let has = |layout: &str, word| layout.split(' ').any(|it| it == word);
    let flags_of = |(layout, asked, instance): &(String, Asked, Instance)| {
        [
            (instance.fields > 1).then(|| has(layout, "AOS")),
            (instance.bounds.len() > 2).then(|| has(layout, "C_order")),
            (asked.subregion && !asked.reduces).then_some(instance.bounds == asked.bounds),
            (asked.fields < asked.all_fields && !asked.reduces)
                .then_some(instance.fields <= asked.fields),
            None,
            Some(has(layout, "Compact")),
        ]
    };
    let each: Vec<_> = held.iter().map(flags_of).collect();
    let mut flags = [None; FLAGS.len()];
    for (at, flag) in flags.iter_mut().enumerate() {
        let mut known = each.iter().filter_map(|it| it[at]).peekable();
        // A larger instance may happen to fit one of its users exactly.
        *flag = match FLAGS[at] {
            _ if known.peek().is_none() => None,
            "Exact" | "OwnFields" => Some(known.all(|it| it)),
            _ => Some(only(known)?),
        };
    }
    let reductions: Vec<_> = held.iter().filter(|it| it.1.reduces).collect();
    let distinct = |key: fn(&(String, Asked, Instance)) -> Vec<i64>| {
        BTreeSet::from_iter(reductions.iter().map(|it| key(it))).len()
    };
    if distinct(|it| it.1.bounds.clone()) < reductions.len() {
        flags[4] = Some(distinct(|it| vec![it.2.id as i64]) == reductions.len());
    }
    let alignment = |it: &(String, _, _)| {
        it.0.split(' ').find(|word| word.starts_with("Align==")).map(str::to_owned)
    };
    let is_plain = |word: &String| word["Align==".len()..].parse::<u32>().is_ok();
    Some(Form { flags, alignment: only(held.iter().map(alignment))?.filter(is_plain) })
}

pub fn layouts(all: &[Launches<'_>], unsaid: &mut BTreeSet<String>) -> String {
    let mut found = Vec::new();
    for of in all {
        for (index, decisions) in requirements(of, |_, region| region.instance.is_some()) {
            let cases = split(&decisions, |some| form(some, index)).or_else(|| {
                unsaid.insert(format!("the layout of region {index} of `{}` varies", of.name));
                Some(vec![(String::new(), form(&decisions[..1], index)?)])
            });
            found.extend(
                cases.into_iter().flatten().map(|(condition, form)| (of, index, condition, form)),
            );
        }
    }
    // What would change nothing follows the others, so that one pattern serves many.
    let usual: Vec<bool> = (0..FLAGS.len())
        .map(|at| commonest(found.iter().filter_map(|it| it.3.flags[at])))
        .collect();
    let mut rules = Rules::default();
    for (of, index, condition, Form { flags, alignment }) in found {
        let is_operation = of.decisions[0].is_operation();
        let is_on = |&at: &usize| {
            flags[at].unwrap_or(usual[at]) && !(is_operation && FLAGS[at] == "Private")
        };
        let words = (0..FLAGS.len()).filter(is_on).map(|at| FLAGS[at]).chain(alignment.as_deref());
        let words = Some(Vec::from_iter(words).join(" ")).filter(|it| !it.is_empty());
        if words.is_some() || !is_operation {
            rules.add(
                &of.selector,
                Some(index),
                words.unwrap_or(USUAL_LAYOUT.to_owned()),
                condition,
                false,
            );
        }
    }
    rules.text("Layout", "*", USUAL_LAYOUT)
}
