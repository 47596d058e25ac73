//! The mapping functions of a file, and the rules that use them.

use std::collections::{BTreeMap, BTreeSet};

use mapple_core::decide::inventory::{Feature, Features, Tags};
use mapple_core::{Kind, Launch, Processor};

use super::Launches;
use super::rules::{Rules, only, split};
use super::turns::Dealt;
use crate::fit::{Fitter, Function, Sample};
use crate::run::{Decision, Run};

/// A longer table gets a file of its own.
const MOST_IN_LINE: usize = 32;

#[derive(Default)]
pub struct Placed {
    pub functions: String,
    pub rules: String,
    pub tables: Vec<(String, String)>,
    known: Vec<Function>,
}

pub fn place(run: &Run, all: &[Launches<'_>], stem: &str, unsaid: &mut BTreeSet<String>) -> Placed {
    let (mut placed, mut fitter) = (Placed::default(), Fitter::new(run.machine.clone()));
    let is_all_pinned = run.decisions.iter().all(|it| it.alternatives.is_empty());
    let (dealt, mut pinned) = (Dealt::of(run), Rules::default());
    for (keyword, is_index) in [("IndexTaskMap", true), ("SingleTaskMap", false)] {
        let (mut rules, mut has_gaps) = (Rules::default(), false);
        let mut found = Vec::new();
        for Launches { name, selector, decisions } in all {
            let is_ours =
                |it: &&Decision| it.launch.is_empty() != is_index && can_be_placed(run, it);
            let (left, decisions): (Vec<_>, Vec<_>) =
                (decisions.iter().copied().filter(is_ours)).partition(|it| dealt.has(it));
            let cases = fit(&mut fitter, &placed.known, &decisions, || {
                unsaid.insert(format!(
                    "which processor of its node `{name}` gets varies from launch to launch"
                ));
            });
            if cases.is_none() {
                unsaid.insert(format!("the node of `{name}` varies from launch to launch"));
            } else if decisions.iter().any(|it| it.leaves_its_shard()) {
                unsaid.insert(format!("`{name}` has points that run away from their shard's node"));
            }
            has_gaps |= cases.is_none() || !left.is_empty();
            if !left.is_empty()
                && left.iter().all(|it| {
                    it.alternatives.is_empty() && run.machine.per_node(it.processor.kind.0) > 1
                })
            {
                pinned.add(selector, None, "off".to_owned(), String::new(), !is_all_pinned);
            }
            let needs_name = decisions.iter().any(|it| needs_name(run, it));
            for (condition, function) in cases.into_iter().flatten() {
                found.push((selector, placed.name_of(function, stem), condition, needs_name));
            }
        }
        // A pattern would also take the tasks that are left to `DefaultMapper`.
        for (selector, name, condition, needs_name) in found {
            rules.add(selector, None, name, condition, has_gaps || needs_name);
        }
        placed.rules += &rules.text(keyword, "", "");
    }
    placed.rules += &pinned.text("LoadBalance", "", "");
    placed
}

/// A function for each case, from the shortest sort that fits. `guessed` is called if only their nodes do.
fn fit(
    fitter: &mut Fitter,
    known: &[Function],
    decisions: &[&Decision],
    guessed: impl FnOnce(),
) -> Option<Vec<(String, Function)>> {
    if decisions.is_empty() {
        return Some(Vec::new());
    }
    let formulas =
        split(decisions, |some| samples(some).and_then(|it| fitter.formula(it.0, &it.1, known)));
    let mut tables = |may_guess| {
        split(decisions, |some| samples(some).and_then(|it| fitter.table(it.0, &it.1, may_guess)))
    };
    formulas.or_else(|| tables(false)).or_else(|| tables(true).inspect(|_| guessed()))
}

/// Whether a pattern would leave it to `DefaultMapper`.
fn needs_name(run: &Run, it: &Decision) -> bool {
    // `DefaultMapper` takes the tag for its own, whatever the program's mapper meant by it.
    let features = Features::default().with_tag(it.tag, Tags::DefaultMappers);
    it.depth() == 0
        || (features.has(Feature::SameAddressSpace)
            && it.has_replicated_parent
            && run.machine.nodes() > 1)
}

/// False where no rule could, or none need.
fn can_be_placed(run: &Run, it: &Decision) -> bool {
    let each = run.machine.per_node(it.processor.kind.0);
    match it.depth() {
        _ if it.is_operation() => it.has_replicated_parent && it.name != "@inline",
        0 => run.machine.nodes() == 1 && (it.processors().len() as i64) < each,
        _ => true,
    }
}

/// `None` if they differ in kind, or a line of the log makes no sense.
fn samples(decisions: &[&Decision]) -> Option<(Kind, Vec<Sample>)> {
    let kind = only(decisions.iter().map(|it| it.processor.kind.0))?;
    let mut by_launch = BTreeMap::<_, BTreeSet<_>>::new();
    for it in decisions {
        let parent = it.from.filter(|_| it.depth() > 1 && !it.has_replicated_parent);
        let point = if it.launch.is_empty() { vec![0] } else { it.point.clone() };
        let indices = if it.is_operation() {
            vec![0]
        } else {
            it.processors().into_iter().map(i64::from).collect()
        };
        let parent = parent.map(|it| (it.kind, it.node, it.index));
        by_launch.entry((&it.launch, parent)).or_default().insert((
            point,
            i64::from(it.processor.node),
            indices,
        ));
    }
    let samples = by_launch.into_iter().map(|((corners, parent), points)| {
        let (low, high) = corners.split_at(corners.len() / 2);
        let extents: Option<Vec<_>> = low
            .iter()
            .zip(high)
            .map(|(low, high)| high.checked_sub(*low)?.checked_add(1))
            .collect();
        let launch =
            if corners.is_empty() { Launch::single() } else { Launch::new(low, &extents?).ok()? };
        let parent = parent.map(|(kind, node, index)| Processor {
            kind: kind.0,
            node: node.into(),
            index: index.into(),
        });
        points.iter().all(|it| launch.contains(&it.0)).then(|| Sample {
            launch,
            parent,
            points: points.into_iter().collect(),
        })
    });
    Some((kind, samples.collect::<Option<_>>()?))
}

impl Placed {
    /// Defines it if it is new.
    fn name_of(&mut self, function: Function, stem: &str) -> String {
        let tables = match &function {
            Function::Prelude(name) => return (*name).to_owned(),
            Function::Formulas { tables, .. } => tables,
        };
        let known = self.known.iter().position(|it| *it == function);
        let number = 1 + known.unwrap_or(self.known.len());
        let name = format!("place_{number}");
        if known.is_none() {
            let names = ["nodes", "indices"].map(|it| format!("{it}_{number}"));
            self.functions += if number > 1 { "\n" } else { "" };
            for (table, entries) in names.iter().zip(tables).filter(|it| !it.1.is_empty()) {
                let entries = Vec::from_iter(entries.iter().map(i64::to_string));
                self.functions += &if entries.len() <= MOST_IN_LINE {
                    format!("{table} = [{}]\n", entries.join(", "))
                } else {
                    let file = format!("{stem}.{table}.txt");
                    self.tables.push((file.clone(), entries.join("\n") + "\n"));
                    format!("{table} = table(\"{file}\")\n")
                };
            }
            self.functions += &function.text(&name, [&names[0], &names[1]]);
            self.known.push(function);
        }
        name
    }
}
