//! Finds the mapper that moves the fewest bytes at balanced load, for a recorded run on any machine.

mod functions;
mod graph;
mod partition;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use mapple_core::rules::{Operation, selector_for};
use mapple_core::{Kind, Machine, Mapper, Policy, Settings};

use self::functions::Function;
use self::graph::Graph;
use crate::traffic::{Bytes, Owners, Program, Refusal};

/// A load counts as balanced up to this many times the best that was found.
const BALANCED: f64 = 1.1;
/// The share of the bytes that must go for a second formula, and for a table, which holds at one size only.
const GAIN_OF_FORMULA: f64 = 0.02;
const GAIN_OF_TABLE: f64 = 0.12;
/// The steps of counting to spend on formulas for single tasks.
const EFFORT: usize = 30_000_000;

/// What a placement costs.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    pub bytes: Bytes,
    /// The seconds that its busiest processors compute for.
    pub span: f64,
}

impl Cost {
    /// Whether it is balanced where `other` is not, or as well balanced with `gain` fewer bytes on
    /// the costliest level at which the two differ.
    fn beats(self, other: Self, least_span: f64, gain: f64) -> bool {
        let [ours, theirs] = [self, other].map(|it| it.span <= BALANCED * least_span);
        if !(ours && theirs) {
            return ours || (!theirs && self.span < other.span);
        }
        let [ours, theirs] = [self.bytes, other.bytes].map(|it| [it.hosts, it.nodes, it.memories]);
        let mut levels = ours.into_iter().zip(theirs);
        let differs = |it: &(u64, u64)| it.0 > it.1 || (it.0 as f64) < (1.0 - gain) * it.1 as f64;
        levels.find(differs).is_some_and(|it| it.0 < it.1)
    }

    pub fn is_better_than(self, other: Self) -> bool {
        self.beats(other, self.span.min(other.span), GAIN_OF_FORMULA)
    }

    /// Whether it moves more bytes or is less balanced, and makes up for that with neither.
    pub fn is_worse_than(self, other: Self) -> bool {
        let least = self.span.min(other.span);
        other.beats(self, least, GAIN_OF_TABLE) && self.bytes >= other.bytes
    }
}

impl Program<'_> {
    pub fn cost(&self, mapper: &Arc<Mapper>) -> Result<Cost, Refusal> {
        Ok(self.cost_of(&Owners::of(self, mapper)?))
    }

    fn cost_of(&self, owners: &Owners) -> Cost {
        Cost { bytes: self.total(owners), span: self.span(owners) }
    }
}

/// An `IndexTaskMap` rule.
pub struct Rule {
    pub selectors: Vec<String>,
    pub function: String,
}

pub struct Placed {
    /// The functions, and any rule with a condition.
    pub definitions: String,
    pub rules: Vec<Rule>,
    /// The name and text of each file that must be beside it.
    pub tables: Vec<(String, String)>,
    /// It lists the points' owners, and so holds only for launches of the recorded extents.
    pub is_listed: bool,
    pub mapper: Arc<Mapper>,
    pub cost: Cost,
    /// Whether that is less than with no file.
    pub is_better: bool,
    pub is_worse: bool,
    /// The points of the costliest launch and the processors for it, if those are more.
    pub too_few_points: Option<(u64, i64, Kind)>,
}

impl Placed {
    pub fn text(&self) -> String {
        text(&self.definitions, &self.rules)
    }
}

fn text(definitions: &str, rules: &[Rule]) -> String {
    let rules = rules
        .iter()
        .map(|it| format!("IndexTaskMap {} {}\n", it.selectors.join(", "), it.function));
    definitions.to_owned() + &rules.collect::<String>()
}

/// Functions by their places: one for all, and others for the tasks with some selectors.
#[derive(Clone, Default)]
struct Choice {
    usual: usize,
    own: BTreeMap<String, usize>,
}

struct Search<'a> {
    program: &'a Program<'a>,
    machine: &'a Machine,
    functions: Vec<Function>,
    /// Those of the `*` rule.
    selectors: Vec<String>,
    /// For launches below other index launches.
    nested_rule: Option<String>,
    tick: &'a mut dyn FnMut(),
}

impl Search<'_> {
    /// Also gives who is placed where.
    fn attempt(&mut self, choice: &Choice) -> Result<(Placed, Owners), Refusal> {
        (self.tick)();
        let mut used = BTreeSet::from_iter(choice.own.values().copied().chain([choice.usual]));
        let is_used = |function: &Function| {
            used.iter()
                .any(|&it| self.functions[it].lists_or_calls.as_ref() == Some(&function.name))
        };
        used.extend(self.functions.iter().position(is_used));
        let used =
            || used.iter().map(|&it| &self.functions[it]).filter(|it| !it.definition.is_empty());
        let definitions = used()
            .map(|it| format!("{}\n", it.definition))
            .chain(self.nested_rule.clone())
            .collect::<String>();
        let tables = Vec::from_iter(used().flat_map(|it| it.tables.clone()));
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        choice.own.iter().for_each(|(name, &it)| groups.entry(it).or_default().push(name.clone()));
        let rule = |(function, selectors): (usize, _)| Rule {
            selectors,
            function: self.functions[function].name.clone(),
        };
        let rules = Vec::from_iter(
            [(choice.usual, self.selectors.clone())].into_iter().chain(groups).map(rule),
        );

        let mut read = |name: &str| {
            tables
                .iter()
                .find(|it| it.0 == name)
                .map(|it| it.1.clone().into_bytes())
                .ok_or_else(String::new)
        };
        let policy = Policy::load_with(
            "",
            text(&definitions, &rules).as_bytes(),
            &Settings::default(),
            &mut read,
        )?;
        let mapper = Arc::new(Mapper::new(policy, self.machine.clone())?);
        let owners = Owners::of(self.program, &mapper)?;
        let (cost, is_listed) =
            (self.program.cost_of(&owners), used().any(|it| it.lists_or_calls.is_some()));
        let (is_better, is_worse, too_few_points) = Default::default();
        Ok((
            Placed {
                definitions,
                rules,
                tables,
                is_listed,
                mapper,
                cost,
                is_better,
                is_worse,
                too_few_points,
            },
            owners,
        ))
    }

    /// Gives one task after another a function of its own, where that helps.
    fn refine(
        &mut self,
        (mut choice, mut best): (Choice, Placed),
        least_span: f64,
    ) -> (Choice, Placed) {
        let tasks = self.program.made().filter(|it| it.is_outermost()).filter_map(|it| it.task);
        let mut tasks =
            Vec::from_iter(BTreeMap::from_iter(tasks.map(|it| (&it.name, it))).into_values());
        tasks.sort_by(|a, b| b.cost().total_cmp(&a.cost()));
        // A rule with its name would take its nested launches too.
        tasks.retain(|task| self.program.made().all(|it| !it.is_nested || it.of.name != task.name));
        let selectors =
            tasks.iter().filter(|_| tasks.len() > 1).filter_map(|it| selector_for(&it.name));
        let count = self.functions.len();
        let changes = selectors.flat_map(|name| (0..count).map(move |it| (name.clone(), it)));
        for (name, function) in changes.take(EFFORT / (self.program.size() + 50_000)) {
            let mut other = choice.clone();
            other.own.insert(name, function);
            if best.cost.bytes != Bytes::default()
                && let Ok((placed, owners)) = self.attempt(&other)
                && !owners.insists
                && owners.followed.len()
                    == placed.mapper.policy().all_rules().chunk_by(|a, b| a.line == b.line).count()
                && placed.cost.beats(best.cost, least_span, GAIN_OF_FORMULA)
            {
                (choice, best) = (other, placed);
            }
        }
        (choice, best)
    }
}

/// Files for tables get names that start with `stem`; with none, there are no such files. `tick` is
/// called for each step. `None` if a rule could place no launch.
pub fn place(
    program: &Program<'_>,
    machine: &Machine,
    stem: Option<&str>,
    tick: &mut dyn FnMut(),
) -> Result<Option<Placed>, Refusal> {
    let unruled = program.cost(&Arc::new(Mapper::new(Policy::load("", b"")?, machine.clone())?))?;
    let graph = Graph::of(program);
    let has_copies =
        program.made().any(|it| it.is_outermost() && it.of.name == Operation::Copy.name());
    let operations = [
        (has_copies, Operation::Copy),
        (program.flow.fills.iter().any(|it| it.is_index), Operation::Fill),
    ];
    let selectors =
        ["*"].into_iter().chain(operations.into_iter().filter(|it| it.0).map(|it| it.1.name()));
    let nested = program
        .made()
        .filter(|it| it.is_nested && it.of.is_index() && it.task.is_some())
        .map(|it| it.depth)
        .min();
    let mut search = Search {
        program,
        machine,
        functions: functions::formulas(&graph),
        selectors: selectors.map(String::from).collect(),
        nested_rule: nested
            .map(|it| format!("IndexTaskMap * on_parent_node if task.depth > {}\n", it - 1)),
        tick,
    };

    let costliest = graph.shapes.first().map(|it| it.bounds.extents());
    let launches =
        program.made().filter(|it| it.is_outermost() && Some(&it.of.extents[..]) == costliest);
    let Some(main) = launches
        .filter(|it| !it.numbers.is_empty())
        .max_by(|a, b| a.total_seconds().total_cmp(&b.total_seconds()))
    else {
        return Ok(None);
    };
    let (first, owners) = search.attempt(&Choice::default())?;
    if owners.followed.is_empty() {
        return Ok(None);
    }
    let (kind, mut tried) = (owners.of_launch(main)[0].kind, vec![(Choice::default(), first)]);
    for choice in (1..search.functions.len()).map(|usual| Choice { usual, ..Choice::default() }) {
        tried.extend(search.attempt(&choice).map(|it| (choice, it.0)));
    }
    let mut least_span = tried.iter().map(|it| it.1.cost.span).fold(f64::MAX, f64::min);
    let better = |best: (Choice, Placed), next: (Choice, Placed)| {
        if next.1.cost.beats(best.1.cost, least_span, 0.0) { next } else { best }
    };
    let best = tried.into_iter().reduce(better).expect("the first was tried");
    let (choice, mut best) = search.refine(best, least_span);

    if let Some(function) =
        functions::partitioned(&graph, machine, kind, &search.functions[choice.usual], stem)
    {
        search.functions.push(function);
        let listed =
            search.attempt(&Choice { usual: search.functions.len() - 1, ..Choice::default() })?.0;
        least_span = least_span.min(listed.cost.span);
        best = if listed.cost.beats(best.cost, least_span, GAIN_OF_TABLE) { listed } else { best };
    }
    best.is_better = best.cost.is_better_than(unruled);
    best.is_worse = unruled.beats(best.cost, least_span.min(unruled.span), 0.0);
    let below = program
        .made()
        .filter(|it| it.is_nested && it.of.is_index())
        .map(|it| it.numbers.len())
        .max();
    let points = (main.numbers.len() * below.unwrap_or(1)) as u64;
    best.too_few_points =
        Some((points, machine.processors(kind), kind)).filter(|it| (it.0 as i64) < it.1);
    Ok(Some(best))
}
