//! Chains of transformations, against a model that moves every processor by the manual's formulas.

use std::collections::{BTreeMap, BTreeSet};

use mapple_core::{Launch, Processor, TaskFacts, format_tuple};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{gpus, mapper, places, plan, seeded};

/// A space as its text and the processor at each index.
#[derive(Clone, Debug)]
struct Model {
    text: String,
    cells: BTreeMap<Vec<i64>, (i64, i64)>,
}

impl Model {
    fn machine(nodes: i64, per_node: i64) -> Self {
        let launch = Launch::from_extents(&[nodes, per_node]).unwrap();
        let cells = launch.points().map(|at| (at.clone(), (at[0], at[1]))).collect();
        Self { text: "Machine(GPU)".to_owned(), cells }
    }

    fn extents(&self) -> Vec<i64> {
        self.cells.keys().next_back().unwrap().iter().map(|last| last + 1).collect()
    }

    fn moved(&self, call: String, change: impl Fn(&mut Vec<i64>)) -> Self {
        let cells = self.cells.clone().into_iter().map(|(mut index, processor)| {
            change(&mut index);
            (index, processor)
        });
        Self { text: format!("{}.{call}", self.text), cells: cells.collect() }
    }

    fn split(&self, at: usize, choice: usize) -> Self {
        let extent = self.extents()[at];
        let divisors: Vec<_> = (1..=extent).filter(|factor| extent % factor == 0).collect();
        let factor = divisors[choice % divisors.len()];
        self.moved(format!("split({at}, {factor})"), |index| {
            index.insert(at + 1, index[at] / factor);
            index[at] %= factor;
        })
    }

    fn step(&self, (form, first, second): Step) -> Self {
        let extents = self.extents();
        let (p, q) = (first % extents.len(), second % extents.len());
        match form {
            0 => self.split(p, second),
            1 if p != q => self.moved(format!("merge({p}, {q})"), |index| {
                index[p] += index[q] * extents[p];
                index.remove(q);
            }),
            1 | 2 => self.moved(format!("swap({p}, {q})"), |index| index.swap(p, q)),
            3 => self.moved(format!("reverse({p})"), |index| index[p] = extents[p] - 1 - index[p]),
            _ => {
                let low = second as i64 % extents[p];
                let high = low + first as i64 / 8 % (extents[p] - low);
                let mut kept = self.clone();
                kept.cells.retain(|index, _| (low..=high).contains(&index[p]));
                kept.moved(format!("slice({p}, {low}, {high})"), |index| index[p] -= low)
            }
        }
    }
}

type Step = (usize, usize, usize);

/// `forms` is 4 to leave out `slice`, and 5 to use it.
fn chains(forms: usize) -> impl Strategy<Value = (i64, i64, Model)> {
    (1..9_i64, 1..13_i64, vec((0..forms, 0..64_usize, 0..64_usize), 0..8)).prop_map(
        |(nodes, per_node, steps)| {
            let machine = Model::machine(nodes, per_node);
            (nodes, per_node, steps.into_iter().fold(machine, |model, step| model.step(step)))
        },
    )
}

/// The processors of a space in the order of its indices.
fn members(space: &str, nodes: i64, per_node: i64) -> Vec<(i64, i64)> {
    let source =
        format!("m = {space}\nprint(m.size)\ndef f(p, s):\n  return m[p]\nIndexTaskMap t f");
    let size = mapper(&source, gpus(nodes, per_node)).printed()[0].clone();
    let extents: Vec<_> =
        size.split(['(', ',', ')']).filter_map(|part| part.trim().parse().ok()).collect();
    places(&plan(&source, gpus(nodes, per_node), &extents))
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_chain_without_slice_is_a_bijection(
        (nodes, per_node, model) in chains(4),
        last in prop::sample::select(&["", ".decompose(0, (4, 9))", ".balance_split(0, 3)", ".greedy_split(0, (5, 2))"][..]),
    ) {
        let mut found = members(&format!("{}{last}", model.text), nodes, per_node);
        found.sort_unstable();
        prop_assert_eq!(found, Vec::from_iter(Model::machine(nodes, per_node).cells.into_values()));
    }

    #[test]
    fn a_chain_follows_the_formulas((nodes, per_node, model) in chains(5)) {
        prop_assert_eq!(members(&model.text, nodes, per_node), Vec::from_iter(model.cells.into_values()));
    }

    #[test]
    fn merge_undoes_split((nodes, per_node, model) in chains(5), at in 0..8_usize, choice in 0..8_usize) {
        let at = at % model.extents().len();
        let undone = format!("{}.merge({at}, {})", model.split(at, choice).text, at + 1);
        prop_assert_eq!(members(&undone, nodes, per_node), members(&model.text, nodes, per_node));
    }

    #[test]
    fn a_star_selects_a_dimension_on_one_node((nodes, per_node, model) in chains(5), at in 0..8_usize) {
        let (mut extents, at) = (model.extents(), at % model.extents().len());
        let index: Vec<_> = (0..extents.len()).map(|d| if d == at { "*".into() } else { format!("p[{d}]") }).collect();
        let source = format!("def f(p, s):\n  return {}[{}]\nIndexTaskMap t f", model.text, index.join(", "));
        extents[at] = 1;
        let plan = plan(&source, gpus(nodes, per_node), &extents);
        for point in plan.launch().points() {
            let in_line = |index: &[i64]| (0..point.len()).all(|d| d == at || index[d] == point[d]);
            let set: BTreeSet<_> = model.cells.iter().filter(|cell| in_line(cell.0)).map(|cell| *cell.1).collect();
            let on_one_node = set.first().unwrap().0 == set.last().unwrap().0;
            let found = plan.target(plan.owner(&point));
            let found = found.map(|target| target.processors.iter().map(|&at| (target.node, at)).collect());
            prop_assert_eq!(found, on_one_node.then_some(set));
        }
    }

    #[test]
    fn the_parent_is_found_at_its_index((nodes, per_node, model) in chains(5), node in 0..8_i64, index in 0..12_i64) {
        let source = format!(
            "m = {}\ndef f(task):\n  at = task.parent.processor(m)\n  print(at)\n  return m[at]\nIndexTaskMap t f",
            model.text
        );
        let parent = Processor { kind: mapple_core::Kind::Gpu, node: node % nodes, index: index % per_node };
        let task = TaskFacts { parent: Some(parent), ..TaskFacts::index("t") };
        let placed = mapper(&source, gpus(nodes, per_node)).place(&task, &Launch::single());
        let evaluation = placed.unwrap().unwrap().plan.evaluate(&[0]);
        let expected = model.cells.iter().find(|cell| *cell.1 == (parent.node, parent.index));
        prop_assert_eq!(evaluation.result.is_ok(), expected.is_some());
        prop_assert_eq!(evaluation.printed, Vec::from_iter(expected.map(|cell| format_tuple(cell.0))));
    }
}
