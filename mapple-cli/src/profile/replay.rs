//! Puts a profile's launches to a mapper, as the runtime would.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::take;
use std::sync::Arc;

use mapple_analysis::facts::{launch_facts, requirement_facts};
use mapple_core::decide::internal::Obstacle;
use mapple_core::decide::{
    Placing, RequirementFacts, Source, Subject, Surroundings, Targets, Verdict,
};
use mapple_core::rules::{Directive, Keyword};
use mapple_core::{Diagnostic, Kind, Launch, Mapper, Processor, Report, Sighting, Span, Usage};
use mapple_record::profile::{Profile, Requirement, Shape, Task};

use super::decisions::{Aspect, Decisions, Slot};

/// Larger launches are sampled.
const MOST_POINTS: u64 = 4096;

/// What a mapper decides for a run.
pub struct Replay<'a> {
    mapper: &'a Arc<Mapper>,
    profile: &'a Profile,
    /// The place of the task at hand.
    task: usize,
    pub decisions: Decisions,
    pub verdicts: Vec<Verdict>,
    pub usage: Usage,
    /// What would end the job.
    pub errors: Vec<Diagnostic>,
    /// Where a rule goes against a choice that the answer may depend on: the task's place and the
    /// statement, with the rule's place in the file.
    pub insisted: BTreeMap<(usize, Keyword), Span>,
    /// By the line of a rule that would keep a trace from being replayed, with a task in that trace.
    pub obstacles: BTreeMap<usize, (Obstacle, &'a str)>,
}

impl<'a> Replay<'a> {
    pub fn of(mapper: &'a Arc<Mapper>, profile: &'a Profile) -> Self {
        let (decisions, verdicts, usage, errors, insisted, obstacles) = Default::default();
        let mut replay = Self {
            mapper,
            profile,
            task: 0,
            decisions,
            verdicts,
            usage,
            errors,
            insisted,
            obstacles,
        };
        for (place, task) in profile.tasks.iter().enumerate() {
            replay.task = place;
            for shape in &task.launches {
                if let Err(report) = replay.launch(task, shape) {
                    replay.sight(task, shape, shape.kind.0);
                    replay.errors.extend(report.diagnostics);
                }
            }
        }
        replay
    }

    fn note(&mut self, aspect: Aspect, part: u32, answer: impl Hash) {
        self.decisions.note(Slot { task: self.task, aspect, part }, answer);
    }

    fn sight(&mut self, task: &Task, shape: &Shape, kind: Kind) {
        const MOST_REQUIREMENTS: u32 = 1 << 16;
        let count = task.regions.last().map_or(0, |last| last.index.min(MOST_REQUIREMENTS) + 1);
        let names = |index| task.regions.iter().filter(move |region| region.index == index);
        let regions =
            (0..count).map(|index| names(index).flat_map(|at| at.names.clone()).collect());
        let (name, is_index) = (task.name.clone(), shape.is_index());
        self.usage.record(&Sighting { task: name, is_index, kind, regions: regions.collect() });
        if let Some(provenance) = &shape.provenance {
            self.usage.record_provenance(&task.name, None, provenance);
        }
    }

    fn parent_of(&self, shape: &Shape) -> Option<&'a Task> {
        self.profile.tasks.iter().find(|at| Some(&at.name) == shape.parent.as_ref())
    }

    /// The largest index launch of the parent.
    fn widest_parent(&self, shape: &Shape) -> Option<Launch> {
        let launches = self.parent_of(shape)?.launches.iter().filter(|it| it.is_index());
        launches.filter_map(|it| it.launch().ok()).max_by_key(Launch::volume)
    }

    /// Also gives the kinds that the launch runs on. A profile does not say which processor a
    /// parent had, so the first of its kind stands in; `generations` bounds a recursive task.
    fn place(
        &self,
        task: &Task,
        shape: &Shape,
        generations: u32,
    ) -> Result<(Subject, Placing, Vec<Verdict>, Vec<Kind>), Report> {
        let parent = || {
            let parent = self.parent_of(shape)?;
            let kinds =
                self.place(parent, parent.launches.first()?, generations.checked_sub(1)?).ok()?.3;
            kinds.first().copied()
        };
        let parent = Processor { kind: parent().unwrap_or(shape.kind.0), node: 0, index: 0 };
        let mut facts = launch_facts(self.profile, task, shape);
        facts
            .default_kind
            .take_if(|_| self.mapper.machine().kinds() != self.profile.machine.kinds());
        let subject = Subject::new(Arc::clone(self.mapper), &task.name, facts)?;
        let usual = subject.facts().default_kind.unwrap_or_else(|| usual_kind(self.mapper, task));
        let launch = shape.launch().expect("shapes are checked when a profile is read");
        let parent_point = self.widest_parent(shape).map(|it| (it.origin().to_vec(), it));
        let points = (!shape.points.is_empty() && subject.facts().is_concurrent)
            .then(|| shape.points.iter().cloned().collect());
        let surroundings =
            Surroundings { parent: Some(parent), parent_point, points, ..Default::default() };
        let decided = subject.place_in(&launch, surroundings)?;
        let kinds = match (&decided.value.placement, &decided.value.kind) {
            (Some(placement), _) => placement.plan.kinds().iter().collect(),
            (None, ruled) => vec![ruled.as_ref().map_or(usual, |ruled| ruled.0)],
        };
        Ok((subject, decided.value, decided.verdicts, kinds))
    }

    fn launch(&mut self, task: &'a Task, shape: &Shape) -> Result<(), Report> {
        let (subject, placing, verdicts, mut kinds) = self.place(task, shape, 4)?;
        self.verdicts.extend(verdicts);
        let parents = self.widest_parent(shape).map_or(1, |it| it.volume());
        self.verdicts.extend(subject.crowding(&placing, parents));
        let insisting = subject.insisting_rules().map(|it| ((self.task, it.keyword()), it.span()));
        self.insisted.extend(insisting);
        // Colours are not recorded, so functions that read them are told apart by the file's text.
        let is_opaque = subject.rules().reads_colors();
        if is_opaque {
            self.note(Aspect::Owners, 0, self.mapper.policy().source().fingerprint());
        }
        let points = match shape.points.is_empty() {
            true => sample(&placing.launch),
            false => shape.points.iter().cloned().collect(),
        };
        if let Some(placement) =
            placing.placement.as_ref().filter(|_| !is_opaque || shape.is_index())
        {
            for point in &points {
                let target = placement.plan.target(placement.plan.owner(point));
                if target.is_none()
                    && let Some(fault) = placement.plan.fault(&task.name, point)
                {
                    return Err(fault);
                }
                // A lone processor leaves nothing to choose.
                let machine = self.mapper.machine();
                if let Some(target) = target.filter(|to| machine.processors(to.kind) > 1) {
                    // So that a function is the same decision on either kind.
                    let kind = (kinds.len() > 1).then_some(target.kind);
                    self.note(Aspect::Owners, 0, (kind, target.node, target.processors));
                }
            }
        }
        if kinds.is_empty() {
            kinds.push(shape.kind.0);
        }
        for kind in kinds {
            self.sight(task, shape, kind);
            self.schedule(task, &subject, &placing, kind);
            for point in points.iter().filter(|_| subject.has(Directive::Priority) && !is_opaque) {
                if let Some(priority) =
                    subject.priority(&placing, kind, point)?.filter(|&at| at != 0)
                {
                    self.note(Aspect::Priority, 0, (point, priority));
                }
            }
            for region in &task.regions {
                self.plan_instances(
                    &subject,
                    region,
                    requirement_facts(self.profile, task, region, kind),
                )?;
            }
        }
        Ok(())
    }

    fn schedule(&mut self, task: &'a Task, subject: &Subject, placing: &Placing, kind: Kind) {
        let decided = subject.schedule_all(placing, kind);
        let schedule = decided.value;
        // Left to itself, `DefaultMapper` lets any CPU of the node take a task already.
        let is_usual = schedule.targets == Targets::Candidates
            && placing.placement.is_none()
            && !self.profile.own_mapper;
        let balances = schedule.balances && !is_usual && self.mapper.machine().per_node(kind) > 1;
        let launches = self.profile.tasks.iter().flat_map(|it| &it.launches);
        let is_parent = launches.into_iter().any(|it| it.parent.as_ref() == Some(&task.name));
        let appetite = (task.has_pools.then_some(Obstacle::LimitsPools))
            .or(is_parent.then_some(Obstacle::LimitsParents));
        let obstacle = schedule.replay.obstacle.or(schedule.replay.limit.zip(appetite));
        if let Some((line, obstacle)) = obstacle.filter(|_| task.traced) {
            self.obstacles.entry(line).or_insert((obstacle, &task.name));
        }
        self.note(Aspect::Kind, 0, kind);
        self.note(Aspect::Limit, 0, schedule.limit);
        let is_kept = schedule.is_unbalanced
            && placing.placement.is_none()
            && self.mapper.machine().per_node(kind) > 1;
        self.note(Aspect::Balance, 0, (balances, is_kept));
        self.note(Aspect::Shards, 0, schedule.replica_nodes);
        self.verdicts.extend(decided.verdicts);
    }

    fn plan_instances(
        &mut self,
        subject: &Subject,
        region: &Requirement,
        facts: RequirementFacts,
    ) -> Result<(), Report> {
        let (usual, place) = (facts.usual_memory, format!("a {}", facts.kind));
        let is_virtual = facts.is_usually_virtual == Some(true);
        let instance_plan = subject.plan_instances(facts.clone());
        let settled = subject.report_outcome(&instance_plan, &[], &place);
        self.verdicts.extend(settled.map_err(|error| self.mapper.policy().report(*error))?);
        let first = instance_plan.attempts.first();
        let is_virtual = first.map_or(is_virtual, |first| first.source == Source::Virtual);
        // The usual memory comes with the kind, and is no decision of its own.
        let memory = first.and_then(|first| first.memory).filter(|&memory| Some(memory) != usual);
        self.note(Aspect::Memory, region.index, (is_virtual, memory));
        let shape = first.and_then(|first| first.shapes.first().copied()).unwrap_or_default();
        let changer =
            first.filter(|it| it.source != Source::Base).and_then(|it| it.layout_rule.as_ref());
        if let Some(rule) = changer.filter(|rule| subject.insists(rule, &facts)) {
            self.insisted.insert((self.task, Keyword::Layout), rule.span());
        }
        // What counts is how it differs from the base mapper's.
        let base = facts.base_instances.first().map(|it| it.layout).unwrap_or_default();
        let mut layout = changer.map(|_| shape.layout).unwrap_or_default();
        layout.c_order ^= changer.is_some() && base.c_order;
        layout.array_of_structs ^= changer.is_some() && base.array_of_structs;
        for (aspect, answer) in [
            (Aspect::Order, take(&mut layout.c_order) && region.dimensions > 1),
            (Aspect::Fields, take(&mut layout.array_of_structs)),
            (Aspect::Extent, take(&mut layout.exact)),
            (Aspect::OwnFields, shape.has_own_fields),
            (Aspect::Private, shape.is_private),
            (Aspect::Collection, instance_plan.frees_eagerly),
        ] {
            self.note(aspect, region.tree, answer);
        }
        self.note(Aspect::Storage, region.tree, (layout, shape.new_instances));
        Ok(())
    }
}

/// What `DefaultMapper` gives a task.
fn usual_kind(mapper: &Mapper, task: &Task) -> Kind {
    let facts = mapple_core::TaskFacts {
        variants: task.variant_set(),
        ..mapple_core::TaskFacts::index("")
    };
    mapper.kind(&facts, &Default::default()).map_or(Kind::Cpu, |chosen| chosen.0)
}

/// Every point of a small launch. Of a large one, two corners and an irregular spread.
fn sample(launch: &Launch) -> Vec<Vec<i64>> {
    if launch.volume() <= MOST_POINTS {
        return launch.points().collect();
    }
    let spread = (0..MOST_POINTS).map(|number| {
        let bounds = launch.origin().iter().zip(launch.extents()).enumerate();
        let coordinate = |(dimension, (low, extent)): (usize, (&i64, &i64))| {
            let mut hasher = DefaultHasher::new();
            (number, dimension).hash(&mut hasher);
            low + (hasher.finish() % *extent as u64) as i64
        };
        bounds.map(coordinate).collect()
    });
    [launch.origin().to_vec(), launch.upper()].into_iter().chain(spread).collect()
}
