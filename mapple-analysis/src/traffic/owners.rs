//! Where each point would run and keep its data, asked of the code that decides in a run.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use mapple_core::decide::inventory::Feature;
use mapple_core::decide::{LaunchFacts, Outcome, RequirementFacts, Subject, Surroundings};
use mapple_core::rules::Operation;
use mapple_core::{
    Kind, KindSet, Machine, Mapper, Memory, Placement, Processor, Report, TaskFacts,
};
use mapple_record::profile::Shape;
use rustc_hash::FxHashMap;

use super::{Launched, Program};
use crate::facts::{launch_facts, requirement_facts};

/// Counting keeps a number for each memory.
const MOST_PROCESSORS: i64 = 1 << 22;

#[derive(Debug)]
pub enum Refusal {
    /// It would end the job.
    Mapper(Report),
    /// A sentence for the user.
    Machine(String),
}

impl From<Report> for Refusal {
    fn from(report: Report) -> Self {
        Self::Mapper(report)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub kind: Kind,
    pub node: u32,
    pub index: u32,
}

impl Place {
    pub const FIRST: Self = Self { kind: Kind::Cpu, node: 0, index: 0 };
}

/// Where one requirement's data is.
#[derive(Clone, Copy)]
pub struct Storage {
    /// For each kind of processor.
    pub memories: [Memory; Kind::ALL.len()],
    /// Nobody else can use it there, as it is collected or only copied on.
    pub is_passing: bool,
    /// Each shard has it.
    pub is_everywhere: bool,
    /// Its reductions go to an instance that others of the same region and memory use too.
    pub shares_instance: bool,
}

pub struct Owners {
    pub places: Vec<Place>,
    pub storage: Vec<Storage>,
    /// Of each node.
    pub hosts: Vec<u32>,
    /// For each sentence on a guess, the tasks that it is about.
    pub assumptions: BTreeMap<&'static str, BTreeSet<String>>,
    /// Some rule goes against a choice that the answer may depend on.
    pub insists: bool,
    /// The lines of the rules that placed a launch.
    pub followed: BTreeSet<usize>,
}

/// The memory that a rule gives a requirement, and whether it is collected or private.
type Ruled = (Option<Memory>, bool, bool);

/// What is the same for launches that differ only in their parents and regions.
struct Sort {
    subject: Subject,
    storage: FxHashMap<(usize, u32, Kind), Ruled>,
}

impl Owners {
    /// With every point on one processor, and its data in one memory.
    pub fn new(program: &Program<'_>, hosts: Vec<u32>) -> Self {
        let memories = [Memory::System; Kind::ALL.len()];
        let storage =
            Storage { memories, is_passing: false, is_everywhere: false, shares_instance: false };
        let (assumptions, insists, followed) = Default::default();
        let (places, storage) =
            (vec![Place::FIRST; program.point_count()], vec![storage; program.use_count()]);
        Self { places, storage, hosts, assumptions, insists, followed }
    }

    pub fn of(program: &Program<'_>, mapper: &Arc<Mapper>) -> Result<Self, Refusal> {
        let machine = mapper.machine();
        let widest = Kind::ALL.iter().map(|&it| machine.per_node(it)).max().unwrap_or(0);
        if machine.nodes() * widest.max(1) > MOST_PROCESSORS {
            return Err(Refusal::Machine(format!(
                "{machine} is over the limit of 2^22 processors of a kind"
            )));
        }
        let hosts = (0..machine.nodes()).map(|it| machine.host_of(it) as u32).collect();
        let (mut owners, mut sorts) = (Self::new(program, hosts), FxHashMap::default());
        for launch in program.made() {
            let of = launch.of;
            let sort =
                match sorts.entry((&of.name, of.tag, &of.provenance, &of.extents, launch.depth)) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => {
                        let subject = Subject::new(
                            Arc::clone(mapper),
                            &of.name,
                            facts_of(program, launch, machine),
                        )?;
                        owners.insists |= subject.insisting_rules().next().is_some();
                        new.insert(Sort { subject, storage: FxHashMap::default() })
                    }
                };
            owners.place(program, launch, &sort.subject)?;
            owners.store(program, launch, sort);
        }
        Ok(owners)
    }

    pub fn of_launch(&self, launch: &Launched<'_>) -> &[Place] {
        &self.places[launch.first_point..][..launch.numbers.len()]
    }

    fn assume(&mut self, launch: &Launched<'_>, what: &'static str) {
        let names = self.assumptions.entry(what).or_default();
        if !names.contains(&launch.of.name) {
            names.insert(launch.of.name.clone());
        }
    }

    fn place(
        &mut self,
        program: &Program<'_>,
        launch: &Launched<'_>,
        subject: &Subject,
    ) -> Result<(), Refusal> {
        let (machine, variants) = (subject.mapper().machine(), subject.facts().variants);
        if variants.0 & machine.kinds().0 == 0 {
            if launch.of.is_index() {
                return Err(Refusal::Machine(format!(
                    "task `{}` runs only on {variants}, which machine {machine} lacks; add that kind to --machine",
                    launch.of.name
                )));
            }
            self.assume(launch, "have no processor on this machine, and count as running on a CPU");
            self.leave_to_base(program, launch, subject, Kind::Cpu);
            return Ok(());
        }
        let parent = launch.parent.map(|(number, at)| (&program.launches[number], at));
        let Place { kind, node, index } =
            parent.map_or(Place::FIRST, |(it, at)| self.of_launch(it)[at]);
        let surroundings = Surroundings {
            parent: Some(Processor { kind, node: node.into(), index: index.into() }),
            has_replicated_parent: parent.is_none() && is_replicated(program, machine),
            parent_point: (parent.filter(|it| it.0.of.is_index()))
                .map(|(it, at)| (it.of.point(it.numbers[at]).to_vec(), it.bounds.clone())),
            colors: launch
                .of
                .colors
                .iter()
                .map(|it| (!it.is_empty()).then(|| it.clone()))
                .collect(),
            points: subject
                .facts()
                .is_concurrent
                .then(|| launch.points().map(<[_]>::to_vec).collect()),
        };
        let decided = subject.place_in(&launch.bounds, surroundings)?;
        let followed = decided.verdicts.iter().filter(|it| matches!(it.outcome, Outcome::Followed));
        self.followed.extend(followed.map(|it| it.rule.line));
        let Some(Placement { plan, .. }) = decided.value.placement else {
            let facts = TaskFacts {
                variants,
                default_kind: subject.facts().default_kind,
                ..TaskFacts::index("")
            };
            let usual = subject.mapper().kind(&facts, &Default::default())?.0;
            let kind = decided.value.kind.map_or(usual, |it| it.0);
            self.leave_to_base(program, launch, subject, kind);
            return Ok(());
        };
        let mut targets = FxHashMap::default();
        for (place, point) in self.places[launch.first_point..].iter_mut().zip(launch.points()) {
            let point = if launch.of.is_index() { point } else { &[0] };
            let owner = plan.owner(point);
            let (target, taken) = targets.entry(owner).or_insert_with(|| (plan.target(owner), 0));
            let Some(target) = target else {
                return Err(plan
                    .fault(&launch.of.name, point)
                    .expect("a plan fails only where evaluation does")
                    .into());
            };
            let index = target.processors[*taken % target.processors.len()] as u32;
            *place = Place { kind: target.kind, node: target.node as u32, index };
            *taken += 1;
        }
        Ok(())
    }

    fn leave_to_base(
        &mut self,
        program: &Program<'_>,
        launch: &Launched<'_>,
        subject: &Subject,
        kind: Kind,
    ) {
        let (machine, recorded) = (subject.mapper().machine(), &program.profile.machine);
        let was = |launch: &Launched<'_>, at: usize| launch.of.processors[launch.numbers[at]];
        let count = launch.numbers.len();
        // Its parent's place now, and its node in the run.
        let parent = launch.parent.map(|(number, at)| {
            let parent = &program.launches[number];
            (self.of_launch(parent)[at], was(parent, at).1)
        });
        let is_same = machine.nodes() == recorded.nodes()
            && machine.per_node(kind) == recorded.per_node(kind)
            && (0..count).map(|at| was(launch, at)).all(|it| {
                it.0.0 == kind
                    && machine.has(kind, it.1.into())
                    && i64::from(it.2) < machine.per_node(kind)
            });
        let stayed = parent.filter(|it| (0..count).all(|at| was(launch, at).1 == it.1));
        let is_bound = launch.is_nested && subject.facts().base != Default::default()
            || subject.facts().features.has(Feature::SameAddressSpace)
            || !launch.of.is_index();
        let home = stayed.filter(|_| is_bound || (is_same && recorded.nodes() > 1)).map(|it| it.0);
        let per_node = machine.per_node(kind).max(1) as usize;
        let on_node =
            |node: u32, index: usize| Place { kind, node, index: (index % per_node) as u32 };

        let places: Vec<_> = if is_same {
            self.assume(launch, "are placed as in the recorded run");
            let place = |at| {
                on_node(home.map_or(was(launch, at).1, |it| it.node), was(launch, at).2 as usize)
            };
            (0..count).map(place).collect()
        } else if let Some(home) = home {
            self.assume(launch, "are taken to stay on their parents' nodes");
            (0..count).map(|at| on_node(home.node, home.index as usize + at)).collect()
        } else if launch.of.is_index() {
            self.assume(
                launch,
                "are taken to be cut into equal runs, first dimension fastest, as by DefaultMapper",
            );
            let nodes = Vec::from_iter(machine.nodes_with(kind));
            let mut points = Vec::from_iter(launch.points().enumerate());
            points.sort_by(|a, b| a.1.iter().rev().cmp(b.1.iter().rev()));
            let (mut places, run) = (vec![Place::FIRST; count], count.div_ceil(nodes.len().max(1)));
            for (number, (at, _)) in points.into_iter().enumerate() {
                let node = nodes.get(number / run).map_or(0, |&it| it as u32);
                places[at] = on_node(node, number % run * per_node / run);
            }
            places
        } else {
            self.assume(launch, "are taken to run on node 0");
            vec![on_node(0, 0); count]
        };
        self.places[launch.first_point..][..count].copy_from_slice(&places);
    }

    fn store(&mut self, program: &Program<'_>, launch: &Launched<'_>, sort: &mut Sort) {
        let kinds = self
            .of_launch(launch)
            .iter()
            .fold(KindSet::default(), |all, it| all.union(KindSet::of(it.kind)));
        let Sort { subject, storage: known } = sort;
        for (index, it) in launch.of.uses.iter().enumerate() {
            let mut storage = self.storage[launch.first_use + index];
            for kind in kinds.iter() {
                let (ruled, is_collected, is_private) =
                    *known.entry((index, it.tree, kind)).or_insert_with(|| {
                        let mut regions = launch
                            .task
                            .iter()
                            .flat_map(|task| task.regions.iter().map(move |it| (task, it)));
                        let mut facts = (regions.find(|(_, region)| region.index == index as u32))
                            .map_or_else(
                                || RequirementFacts::on_any_machine(kind),
                                |(task, region)| {
                                    requirement_facts(program.profile, task, region, kind)
                                },
                            );
                        (facts.index, facts.names) = (index as u32, it.names.clone());
                        let plan = subject.plan_instances(facts);
                        let first = plan.attempts.first();
                        let is_private =
                            first.is_some_and(|it| it.shapes.iter().any(|it| it.is_private));
                        let ruled =
                            first.filter(|it| it.memory_rule.is_some()).and_then(|it| it.memory);
                        (ruled, plan.collect_rule.is_some(), is_private)
                    });
                let recorded =
                    Memory::parse(&it.memory).filter(|_| launch.of.processors[0].0.0 == kind);
                let usual = if kind == Kind::Gpu { Memory::Framebuffer } else { Memory::System };
                storage.memories[kind as usize] = ruled.or(recorded).unwrap_or(usual);
                storage.is_passing = is_collected && !launch.task.is_some_and(|it| it.traced);
                storage.shares_instance = !is_private;
            }
            storage.is_everywhere = launch.of.name == Operation::Inline.name()
                && launch.parent.is_none()
                && is_replicated(program, subject.mapper().machine());
            self.storage[launch.first_use + index] = storage;
        }
        // A copy's source goes straight to its destination.
        for (source, end) in
            (0..launch.of.uses.len()).filter_map(|it| Some((it, launch.destination_of(it)?)))
        {
            self.storage[launch.first_use + source] =
                Storage { is_passing: true, ..self.storage[launch.first_use + end] };
        }
    }
}

fn is_replicated(program: &Program<'_>, machine: &Machine) -> bool {
    let mut top_level = program.profile.tasks.iter().filter(|it| it.top_level);
    machine.nodes() > 1 && top_level.any(|it| !it.replicable_variants.is_empty())
}

fn facts_of(program: &Program<'_>, launch: &Launched<'_>, machine: &Machine) -> LaunchFacts {
    let (of, profile) = (launch.of, program.profile);
    let likeness = |it: &&Shape| {
        (
            it.is_index() == of.is_index(),
            it.tag == of.tag,
            it.provenance == of.provenance,
            it.extents == of.extents,
        )
    };
    let shape =
        launch.task.and_then(|task| Some((task, task.launches.iter().max_by_key(likeness)?)));
    let mut facts =
        shape.map_or_else(LaunchFacts::default, |(task, shape)| launch_facts(profile, task, shape));
    (facts.is_index, facts.tag, facts.depth) = (of.is_index(), Some(of.tag), Some(launch.depth));
    (facts.operation, facts.provenance) = (Operation::parse(&of.name), of.provenance.clone());
    if shape.is_none() {
        facts.default_kind = of.processors.first().map(|it| it.0.0);
    }
    // With a new kind to choose from, the recorded choice says nothing.
    let has_new_kind = machine.kinds().0 & !profile.machine.kinds().0 != 0;
    facts.default_kind.take_if(|it| has_new_kind || machine.per_node(*it) == 0);
    facts
}
