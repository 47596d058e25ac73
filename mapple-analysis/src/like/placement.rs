//! The mapping functions of a file, and the rules that use them.

use std::collections::{BTreeMap, BTreeSet};

use mapple_core::{Kind, Launch, Processor};

use super::Launches;
use super::rules::{Rules, only, split};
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
    for (keyword, is_index) in [("IndexTaskMap", true), ("SingleTaskMap", false)] {
        let (mut rules, mut has_gaps) = (Rules::default(), false);
        let mut found = Vec::new();
        for Launches { name, selector, decisions } in all {
            let decisions: Vec<_> = decisions
                .iter()
                .copied()
                .filter(|it| it.launch.is_empty() != is_index && can_be_placed(run, it))
                .collect();
            if decisions.is_empty() {
                continue;
            }
            if decisions.iter().any(|it| {
                it.has_replicated_parent
                    && it.from.is_some_and(|from| from.node != it.processor.node)
            }) {
                unsaid.insert(format!("`{name}` has points that run away from their shard's node"));
            }
            let mut cases = split(&decisions, |some| {
                samples(some).and_then(|it| fitter.formula(it.0, &it.1, &placed.known))
            });
            for may_guess in [false, true] {
                if cases.is_none() {
                    cases = split(&decisions, |some| {
                        samples(some).and_then(|it| fitter.table(it.0, &it.1, may_guess))
                    });
                    unsaid.extend((cases.is_some() && may_guess).then(|| {
                        format!(
                            "which processor of its node `{name}` gets varies from launch to launch"
                        )
                    }));
                }
            }
            has_gaps |= cases.is_none();
            unsaid.extend(
                cases
                    .is_none()
                    .then(|| format!("the node of `{name}` varies from launch to launch")),
            );
            for (condition, function) in cases.into_iter().flatten() {
                found.push((
                    selector,
                    placed.name_of(function, stem),
                    condition,
                    decisions[0].depth() == 0,
                ));
            }
        }
        // A pattern would also take the tasks that are left to `DefaultMapper`.
        for (selector, name, condition, is_top_level) in found {
            rules.add(selector, None, name, condition, has_gaps || is_top_level);
        }
        placed.rules += &rules.text(keyword, "", "");
    }
    placed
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
