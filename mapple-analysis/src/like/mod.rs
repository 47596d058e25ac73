//! The mapper file that makes a run's decisions again, once the program's own mapper is gone.

mod layouts;
mod memories;
mod placement;
mod rules;
mod turns;

use std::collections::{BTreeMap, BTreeSet};

use mapple_core::rules::selector_for;
use mapple_record::log::Region;

use self::rules::{Rules, split};
use crate::run::{Decision, Run};

pub struct Likeness {
    pub text: String,
    /// The name of each table that the text reads, and its content.
    pub tables: Vec<(String, String)>,
    /// A sentence for each thing that the file does not repeat.
    pub unsaid: Vec<String>,
}

/// A task's or an operation's decisions.
struct Launches<'a> {
    name: &'a str,
    selector: String,
    decisions: Vec<&'a Decision>,
}

impl<'a> Launches<'a> {
    /// For one kind of processor.
    fn has_several_variants(&self) -> bool {
        let mut first = BTreeMap::new();
        self.decisions
            .iter()
            .any(|it| *first.entry(it.processor.kind).or_insert(it.variant) != it.variant)
    }

    /// Each requirement, with the decisions that have it.
    fn requirements(
        &self,
        keeps: impl Fn(&Decision, &Region) -> bool,
    ) -> BTreeMap<u32, Vec<&'a Decision>> {
        let mut found = BTreeMap::<_, Vec<_>>::new();
        for &it in &self.decisions {
            let kept = it.regions.iter().filter(|region| keeps(it, region));
            kept.for_each(|region| found.entry(region.index).or_default().push(it));
        }
        found
    }
}

/// The names of its tables begin with `stem`. The error says why there is no such file.
pub fn like(run: &Run, stem: &str) -> Result<Likeness, String> {
    if !run.has_keys {
        return Err("this log is from a release that recorded neither launches nor instances; record it again".into());
    }
    let mut by_name = BTreeMap::<_, Vec<_>>::new();
    run.decisions
        .iter()
        .for_each(|it| by_name.entry((&*it.name, it.is_operation())).or_default().push(it));
    let (mut all, mut unsaid) = (Vec::new(), BTreeSet::new());
    for ((name, is_operation), decisions) in by_name {
        let is_known = ["@copy", "@fill", "@partition", "@inline"].contains(&name);
        let selector =
            if is_operation { is_known.then(|| name.to_owned()) } else { selector_for(name) };
        match selector.filter(|text| !text.contains(char::is_control)) {
            Some(selector) => all.push(Launches { name, selector, decisions }),
            None => drop(unsaid.insert(format!("no rule can hold the name `{name}`"))),
        }
    }
    unsaid.extend(
        all.iter()
            .filter(|it| it.has_several_variants())
            .map(|it| format!("the variant of `{}` varies", it.name)),
    );
    let placed = placement::place(run, &all, stem, &mut unsaid);
    let parts = [
        kinds(run, &all, &mut unsaid),
        placed.functions,
        placed.rules,
        memories::memories(&all, &mut unsaid) + &layouts::layouts(run, &all, &mut unsaid),
        collection(&all, &mut unsaid) + &priorities(&all, &mut unsaid),
    ];
    let text = Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("\n");
    Ok(Likeness { text, tables: placed.tables, unsaid: unsaid.into_iter().collect() })
}

fn kinds(run: &Run, all: &[Launches<'_>], unsaid: &mut BTreeSet<String>) -> String {
    if run.machine.kinds().iter().count() == 1 {
        return String::new();
    }
    let kind = |it: &Decision| it.processor.kind.0.name().to_owned();
    constants("Task", "kind", "", all, kind, unsaid)
}

fn collection(all: &[Launches<'_>], unsaid: &mut BTreeSet<String>) -> String {
    let mut text = String::new();
    for of in all {
        let mut freed = BTreeMap::<_, Vec<_>>::new();
        for (index, decisions) in of.requirements(|_, region| region.instance.is_some()) {
            let is_freed = |it: &&Decision| it.region(index).is_some_and(|it| it.untracked);
            let cases = split(&decisions, |some| rules::only(some.iter().map(is_freed)));
            if cases.is_none() {
                unsaid.insert(format!(
                    "whether region {index} of `{}` is freed after use varies",
                    of.name
                ));
            }
            for (condition, _) in cases.into_iter().flatten().filter(|it| it.1) {
                freed.entry(condition).or_default().push(index.to_string());
            }
        }
        for (condition, regions) in freed {
            let condition =
                if condition.is_empty() { condition } else { format!(" if {condition}") };
            text += &format!("GarbageCollect {} {}{condition}\n", of.selector, regions.join(", "));
        }
    }
    text
}

fn priorities(all: &[Launches<'_>], unsaid: &mut BTreeSet<String>) -> String {
    constants("Priority", "priority", "0", all, |it| it.priority.unwrap_or(0).to_string(), unsaid)
}

/// The rules of a statement that gives a task one answer. `usual` needs none.
fn constants(
    keyword: &str,
    noun: &str,
    usual: &str,
    all: &[Launches<'_>],
    answer: impl Fn(&Decision) -> String,
    unsaid: &mut BTreeSet<String>,
) -> String {
    let mut rules = Rules::default();
    for Launches { name, selector, decisions } in
        all.iter().filter(|it| !it.decisions[0].is_operation())
    {
        let common = |some: &[&Decision]| rules::only(some.iter().map(|it| answer(it)));
        match split(decisions, common) {
            Some(cases) => {
                cases.into_iter().for_each(|(when, it)| rules.add(selector, None, it, when, false))
            }
            None => {
                unsaid.insert(format!(
                    "the {noun} of `{name}` varies with more than its tag and depth"
                ));
                rules.add(
                    selector,
                    None,
                    rules::commonest(decisions.iter().map(|it| answer(it))),
                    String::new(),
                    false,
                );
            }
        }
    }
    rules.text(keyword, "", usual)
}
