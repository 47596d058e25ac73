//! Finds a mapping function that gives points the processors that they had. The core evaluates each
//! candidate, so one that fits here fits in a run.

use std::collections::BTreeMap;
use std::sync::Arc;

use mapple_core::decide::{LaunchFacts, Subject, Surroundings};
use mapple_core::{Kind, KindSet, Launch, Machine, Mapper, Policy, Processor, Target};
use rustc_hash::FxHashMap;

const PRELUDE: [&str; 7] = [
    "on_parent_node",
    "block",
    "cyclic",
    "hierarchical_block",
    "block_cyclic",
    "morton",
    "hilbert",
];
/// What a formula may use, in the order of their definitions.
const VARIABLES: [(&str, &str); 6] = [
    ("p", "task.ipoint"),
    ("s", "task.ispace"),
    ("nodes", "task.machine.size[0]"),
    ("each", "task.machine.size[1]"),
    ("i", "sum(p[d] * prod(s[d + 1:]) for d in range(len(s)))"),
    ("j", "sum(p[d] * prod(s[:d]) for d in range(len(s)))"),
];
const MOST_ENTRIES: u64 = 1 << 24;

/// The points of one launch that ran, each with its node and the processors that could take it.
pub struct Sample {
    pub launch: Launch,
    /// `None` where a function cannot tell it from the first processor of node 0.
    pub parent: Option<Processor>,
    pub points: Vec<(Vec<i64>, i64, Vec<i64>)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Axis {
    Node,
    Index,
}

#[derive(Clone, PartialEq)]
pub enum Function {
    Prelude(&'static str),
    /// Of the node and the index. `TABLE0` and `TABLE1` in them stand for those of `tables`.
    Formulas {
        texts: [String; 2],
        tables: [Vec<i64>; 2],
    },
}

impl Function {
    /// Its definition, in which `tables` are the names of the two.
    pub fn text(&self, name: &str, tables: [&str; 2]) -> String {
        let Self::Formulas { texts: [node, index], .. } = self else { return String::new() };
        let result = format!("task.machine[{node}, {index}]")
            .replace("TABLE0", tables[0])
            .replace("TABLE1", tables[1]);
        let mut needed = result.clone();
        let mut used = Vec::new();
        for &(variable, value) in VARIABLES.iter().rev() {
            if needed.split(|letter: char| !letter.is_alphanumeric()).any(|word| word == variable) {
                needed = format!("{needed} {value}");
                used.insert(0, (variable, value));
            }
        }
        let (simple, derived): (Vec<_>, Vec<_>) =
            used.into_iter().partition(|it| it.1.starts_with("task."));
        let (names, values): (Vec<_>, Vec<_>) = simple.into_iter().unzip();
        let first = (!names.is_empty())
            .then(|| format!("    {} = {}\n", names.join(", "), values.join(", ")));
        let lines: String = first
            .into_iter()
            .chain(derived.iter().map(|it| format!("    {} = {}\n", it.0, it.1)))
            .collect();
        format!("def {name}(Task task):\n{lines}    return {result}\n")
    }

    fn of(node: &str, index: &str) -> Self {
        Self::Formulas { texts: [node.to_owned(), index.to_owned()], tables: Default::default() }
    }
}

pub struct Fitter {
    machine: Machine,
    /// By the candidate's text.
    loaded: FxHashMap<String, Option<Arc<Mapper>>>,
}

impl Fitter {
    pub fn new(machine: Machine) -> Self {
        Self { machine, loaded: FxHashMap::default() }
    }

    /// One of `known` or of the prelude if it can be, or else a new formula.
    pub fn formula(
        &mut self,
        kind: Kind,
        samples: &[Sample],
        known: &[Function],
    ) -> Option<Function> {
        let is_nested = samples.iter().all(|it| it.parent.is_some());
        let prelude =
            PRELUDE[usize::from(!is_nested)..].iter().map(|&name| Function::Prelude(name));
        let has_no_table = |it: &&Function| !matches!(it, Function::Formulas { tables, .. } if tables.iter().any(|it| !it.is_empty()));
        let has_its_parent =
            |it: &&Function| is_nested || !it.text("", ["", ""]).contains("task.parent");
        let mut ready =
            known.iter().filter(has_no_table).filter(has_its_parent).cloned().chain(prelude);
        ready.find(|it| self.fits(it, kind, samples, None)).or_else(|| {
            let node = self.along(Axis::Node, kind, samples)?;
            Some(Function::of(&node, &self.along(Axis::Index, kind, samples)?))
        })
    }

    /// With a table for what no formula fits. With `may_guess`, any processor of the node will do.
    pub fn table(&mut self, kind: Kind, samples: &[Sample], may_guess: bool) -> Option<Function> {
        let [node, index] = [Axis::Node, Axis::Index].map(|axis| {
            self.along(axis, kind, samples)
                .map(|text| (text, Vec::new()))
                .or_else(|| tabulate(axis, samples))
        });
        let (node, index) =
            (node?, index.or_else(|| may_guess.then(|| ("*".to_owned(), Vec::new())))?);
        Some(Function::Formulas { texts: [node.0, index.0], tables: [node.1, index.1] })
    }

    fn along(&mut self, axis: Axis, kind: Kind, samples: &[Sample]) -> Option<String> {
        let count =
            if axis == Axis::Node { self.machine.nodes() } else { self.machine.per_node(kind) };
        candidates(axis, count, samples).into_iter().find(|text| {
            let function =
                if axis == Axis::Node { Function::of(text, "0") } else { Function::of("0", text) };
            self.fits(&function, kind, samples, Some(axis))
        })
    }

    fn fits(
        &mut self,
        function: &Function,
        kind: Kind,
        samples: &[Sample],
        axis: Option<Axis>,
    ) -> bool {
        let name = if let Function::Prelude(name) = function { name } else { "f" };
        let text = format!("{}IndexTaskMap * {name}\n", function.text(name, ["", ""]));
        let load = |text: &String| {
            Mapper::new(Policy::load("", text.as_bytes()).ok()?, self.machine.clone())
                .ok()
                .map(Arc::new)
        };
        let mut facts = LaunchFacts::default();
        (facts.is_index, facts.variants) = (true, KindSet::of(kind));
        let mapper = self.loaded.entry(text).or_insert_with_key(load).clone();
        let Some(subject) = mapper.and_then(|it| Subject::new(it, "task", facts).ok()) else {
            return false;
        };
        samples.iter().all(|Sample { launch, parent, points }| {
            let parent = parent.or(Some(Processor { kind: Kind::Cpu, node: 0, index: 0 }));
            let placed =
                subject.place_in(launch, Surroundings { parent, ..Surroundings::default() });
            let Some(plan) = placed.ok().and_then(|it| it.value.placement).map(|it| it.plan) else {
                return false;
            };
            points.iter().all(|(point, its_node, indices)| {
                plan.target(plan.owner(point)).is_some_and(
                    |Target { node, mut processors, .. }| {
                        processors.sort_unstable();
                        (axis == Some(Axis::Index) || node == *its_node)
                            && (axis == Some(Axis::Node) || processors == *indices)
                    },
                )
            })
        })
    }
}

/// The likeliest first. `count` is how many there are to choose from.
fn candidates(axis: Axis, count: i64, samples: &[Sample]) -> Vec<String> {
    let (m, other, parent) = match axis {
        Axis::Node => ("nodes", "each", "task.parent.node"),
        Axis::Index => ("each", "nodes", "task.parent.index % each"),
    };
    let rank = samples.iter().map(|it| it.launch.rank()).min().unwrap_or(0);
    let is_nested = samples.iter().all(|it| it.parent.is_some());
    let has_several = samples.iter().any(|it| it.launch.volume() > 1);
    let has_dimensions = samples.iter().any(|it| it.launch.rank() > 1);
    // Each with its extent.
    let mut terms = Vec::from_iter((0..rank).map(|d| (format!("p[{d}]"), format!("s[{d}]"))));
    terms.extend(
        ["i", "j"]
            .map(|it| (it.to_owned(), "prod(s)".to_owned()))
            .into_iter()
            .filter(|_| has_dimensions),
    );
    terms.rotate_right(if has_dimensions { 2 } else { 0 });
    terms.retain(|_| has_several);

    let mut all = Vec::from_iter((axis == Axis::Index && count > 1).then(|| "*".to_owned()));
    all.extend(is_nested.then(|| parent.to_owned()));
    let first = samples.iter().flat_map(|it| &it.points).next();
    // With the remainder, a pattern also serves a smaller machine, or a task of another kind.
    all.extend(first.map(|it| match if axis == Axis::Node { it.1 } else { it.2[0] } {
        0 => "0".to_owned(),
        constant => format!("{constant} % {m}"),
    }));
    for (t, extent) in &terms {
        all.extend([
            format!("{t} % {m}"),
            format!("{t} * {m} / {extent}"),
            format!("{t} / {other} % {m}"),
        ]);
        all.push(format!("{t} / (({extent} + {m} - 1) / {m})"));
        all.extend((axis == Axis::Index).then(|| format!("{t} * nodes * each / {extent} % each")));
        all.extend(is_nested.then(|| format!("({parent} + {t}) % {m}")));
    }
    for (t, extent) in &terms {
        all.extend([2, 3, 4, 8, 16].map(|width| format!("{t} / {width} % {m}")));
        all.extend((1..count.min(9)).map(|shift| format!("({t} + {shift}) % {m}")));
        all.extend([format!("{m} - 1 - {t} % {m}"), format!("{m} - 1 - {t} * {m} / {extent}")]);
    }
    all.extend((0..rank).map(|d| format!("(p[{d}] + task.origin[{d}]) % {m}")));
    all.push(format!("sum(p) % {m}"));
    for (a, b) in [(0, 1), (1, 0)].into_iter().filter(|_| rank > 1) {
        for (rows, columns) in
            (2..count).filter(|rows| count % rows == 0).map(|rows| (rows, count / rows))
        {
            all.push(format!("p[{a}] * {rows} / s[{a}] * {columns} + p[{b}] * {columns} / s[{b}]"));
            all.push(format!("p[{a}] % {rows} * {columns} + p[{b}] % {columns}"));
        }
    }
    all
}

/// A formula that looks each point up, and its table. `None` if a point had two answers.
fn tabulate(axis: Axis, samples: &[Sample]) -> Option<(String, Vec<i64>)> {
    let (mut starts, mut entries) = (BTreeMap::new(), Vec::new());
    for Sample { launch, points, .. } in samples {
        (entries.len() as u64 + launch.volume() <= MOST_ENTRIES).then_some(())?;
        let start = *starts.entry(launch.extents()).or_insert_with(|| {
            entries.resize(entries.len() + launch.volume() as usize, None);
            entries.len() - launch.volume() as usize
        });
        for (point, node, indices) in points {
            let answer = if axis == Axis::Node {
                *node
            } else {
                (indices.len() == 1).then_some(indices[0])?
            };
            let axes = point.iter().zip(launch.origin()).zip(launch.extents());
            let number = axes.fold(0, |number, ((at, low), extent)| number * extent + at - low);
            (*entries[start + number as usize].get_or_insert(answer) == answer).then_some(())?;
        }
    }
    let offset = |(extents, start): (&&[i64], &usize)| {
        let extents: String = extents.iter().map(|it| format!("{it},")).collect();
        (*start > 0).then(|| format!(" + ({start} if s == ({extents}) else 0)"))
    };
    let text =
        format!("TABLE{}[i{}]", axis as u8, starts.iter().filter_map(offset).collect::<String>());
    Some((text, entries.into_iter().map(|it| it.unwrap_or(0)).collect()))
}
