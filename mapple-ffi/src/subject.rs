//! One kind of launch under one version of the mapper.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, OnceLock};

use mapple_core::decide::internal::{Obstacle, destinations, slices};
use mapple_core::decide::inventory::{Feature, Features};
use mapple_core::decide::{self, Decided, Outcome, Placing, Schedule, Surroundings, Verdict};
use mapple_core::rules::{Directive, Keyword};
use mapple_core::{Kind, Plan, Processor, Target, format_tuple};

use crate::context::Context;
use crate::convert::launch_within;
use crate::guard::{Failure, locked};
use crate::messages::Notice;
use crate::shared::{Color, LaunchInputs, LaunchKey, Needs, Origination};

const MOST_PLACINGS: usize = 16;

pub struct Subject {
    pub context: Arc<Context>,
    pub key: LaunchKey,
    pub decider: decide::Subject,
    /// Its generation and number, as in a `Summary`.
    pub serial: (u64, u64),
    pub needs: Needs,
    pub reads_provenance: bool,
    /// The latest first.
    recent: Mutex<Vec<Arc<Decisions>>>,
    /// Kept only for the coverage.
    followed: Mutex<BTreeSet<Keyword>>,
}

/// Those for one parent, bounds and colours.
pub struct Decisions {
    inputs: LaunchInputs,
    pub placing: Placing,
    schedules: [OnceLock<Schedule>; Kind::ALL.len()],
    /// The processors of its parents so far, and the most parents that it was judged for.
    parents: Mutex<(BTreeSet<u64>, u64)>,
}

impl Subject {
    pub fn new(
        context: Arc<Context>,
        key: LaunchKey,
        decider: decide::Subject,
        serial: (u64, u64),
    ) -> Self {
        let bounds = decider.has(decider.mapping_directive())
            || decider.has_priority_function()
            || (decider.has(Directive::Task) && (key.is_concurrent || key.is_must_epoch));
        let has_holes = [Feature::SparseLaunch, Feature::ShardingSpace];
        let needs = Needs {
            description: false,
            bounds,
            points: bounds
                && key.is_concurrent
                && has_holes.iter().any(|&it| decider.features().has(it)),
            parent: (decider.reads_parent() || decider.may_choose_its_shard()) && !key.is_top_level,
            parent_point: decider.reads_parent_point() && !key.is_top_level,
            colors: decider.rules().reads_colors(),
        };
        Self {
            context,
            key,
            reads_provenance: decider.rules().reads_provenance(),
            decider,
            serial,
            needs,
            recent: Mutex::default(),
            followed: Mutex::default(),
        }
    }

    pub fn decisions(&self, inputs: &LaunchInputs) -> Result<Arc<Decisions>, Failure> {
        if let Some(known) = locked(&self.recent).iter().find(|known| known.inputs == *inputs) {
            return Ok(Arc::clone(known));
        }
        let Decided { value: placing, verdicts, .. } = self.place(inputs)?;
        self.report(&verdicts);
        let decisions = Arc::new(Decisions {
            inputs: inputs.clone(),
            placing,
            schedules: Default::default(),
            parents: Mutex::default(),
        });
        let mut recent = locked(&self.recent);
        recent.insert(0, Arc::clone(&decisions));
        recent.truncate(MOST_PLACINGS);
        Ok(decisions)
    }

    /// The first time, it also reports on the rules.
    pub fn schedule<'a>(&self, decisions: &'a Decisions, kind: Kind) -> &'a Schedule {
        decisions.schedules[kind as usize].get_or_init(|| {
            let decided = self.decider.schedule_all(&decisions.placing, kind);
            self.report(&decided.verdicts);
            self.report_seen(kind, Vec::new());
            decided.value
        })
    }

    /// Warns if the launches of this parent and its like crowd a few processors.
    pub fn report_parent(&self, decisions: &Decisions, from: &Origination) {
        if self.key.depth < 2 || from.parent_shards > 1 || decisions.placing.placement.is_none() {
            return;
        }
        let (processors, judged) = &mut *locked(&decisions.parents);
        processors.insert(from.processor);
        let parents = from.parent_points.max(processors.len() as u64);
        if parents > *judged {
            *judged = parents;
            self.report(self.decider.crowding(&decisions.placing, parents).as_slice());
        }
    }

    /// Meets the faults that mapping these points would. `sent_to` is 0 if they are not sliced yet.
    pub fn try_points(
        &self,
        inputs: &LaunchInputs,
        boxes: &[i64],
        sent_to: u64,
    ) -> Result<(), Failure> {
        let placing = self.place(inputs)?.value;
        if let Some(placement) = &placing.placement {
            slices::cut(&placement.plan, boxes)
                .map_err(|point| self.fault(&placement.plan, &point))?;
        }
        let sent_to = self.context.topology.find(sent_to);
        // A point's colours are not known before it is sliced.
        let lacks_colors = self.key.is_index && self.needs.colors && sent_to.is_none();
        if !self.decider.has_priority_function() || lacks_colors {
            return Ok(());
        }
        let kind = sent_to.map(|it| it.kind).or(placing.kinds().iter().next()).unwrap_or(Kind::Cpu);
        for corners in boxes.chunks_exact(2 * placing.launch.rank()) {
            for point in launch_within(corners)?.points() {
                self.decider.priority(&placing, kind, &point)?;
            }
        }
        Ok(())
    }

    pub fn report(&self, verdicts: &[Verdict]) {
        self.report_with(verdicts, self.decider.features());
    }

    /// For a requirement, or for the whole launch, that has these features.
    pub fn report_with(&self, verdicts: &[Verdict], features: Features) {
        self.context.reporter.report(self.key.version, self.decider.mapper().policy(), verdicts);
        let Some(coverage) = &self.context.coverage else { return };
        let features = features | self.decider.features().of_launch_itself();
        for verdict in verdicts.iter().filter(|it| matches!(it.outcome, Outcome::Followed)) {
            let statement = verdict.rule.keyword();
            // On one node it has nothing to replicate.
            if statement != Keyword::ControlReplicate || self.context.outbox.ranks > 1 {
                coverage.record(features, statement);
                locked(&self.followed).insert(statement);
            }
        }
    }

    /// The base mapper's answer had these features too.
    pub fn report_base(&self, features: Features) {
        let Some(coverage) = &self.context.coverage else { return };
        let followed = locked(&self.followed);
        followed
            .iter()
            .filter(|it| !it.takes_regions())
            .for_each(|&it| coverage.record(features, it));
    }

    /// Records that it ran on a kind, with a region that has these names.
    pub fn report_seen(&self, kind: Kind, region_names: Vec<String>) {
        let count = (self.key.requirements + self.key.output_requirements) as usize;
        let mut regions = vec![Vec::new(); count];
        if let Some(first) = regions.first_mut() {
            *first = region_names;
        }
        self.context.reporter.notice(Notice::Sighting {
            operation: self.key.operation.repr,
            task: self.decider.name().to_owned(),
            is_index: self.key.is_index,
            kind: kind as u8,
            regions,
            provenance: self.decider.facts().provenance.clone(),
        });
    }

    pub fn rule_at(&self, line: usize) -> String {
        format!("the rule at {}:{line}", self.decider.mapper().policy().source().name())
    }

    pub fn note(&self, text: &str) {
        self.context.reporter.say_once(&format!("mapple: note: {text}\n"));
    }

    /// Ends the recording of the trace that has this key.
    pub fn obstruct(&self, trace: u64, line: usize, obstacle: Obstacle) {
        if self.context.traces.obstruct(trace) {
            let text = format!(
                "{} {}, so a trace with its tasks is no longer recorded, and is mapped afresh each time",
                self.rule_at(line),
                obstacle.predicate()
            );
            self.note(&text);
            self.context.recorder.iter().for_each(|it| it.record_obstacle(&text));
        }
    }

    pub fn target(&self, plan: &Plan, point: &[i64]) -> Result<Target, Failure> {
        plan.target(plan.owner(point)).ok_or_else(|| self.fault(plan, point))
    }

    /// Why a point has no processor.
    pub fn fault(&self, plan: &Plan, point: &[i64]) -> Failure {
        let name = self.decider.name();
        let report = plan.launch().contains(point).then(|| plan.fault(name, point)).flatten();
        report.map(Failure::from).unwrap_or_else(|| {
            let point = format_tuple(point);
            Failure::new(format!(
                "point {point} of task `{name}` is outside the launch's sharding space"
            ))
        })
    }

    fn place(&self, inputs: &LaunchInputs) -> Result<Decided<Placing>, Failure> {
        let known = |color: &Color| (!color.point.is_empty()).then(|| color.point.clone());
        let colors = inputs.colors.iter().map(known).collect();
        // Where no function reads it, every shard must still have the same.
        let parent = match inputs.parent {
            0 => Processor { kind: Kind::Cpu, node: 0, index: 0 },
            id => {
                destinations::parent(self.context.topology.name(id), inputs.has_replicated_parent)
            }
        };
        let (launch, mut points) = (launch_within(&inputs.bounds)?, Vec::new());
        for corners in inputs.points.chunks_exact(2 * launch.rank()) {
            points.extend(launch_within(corners)?.points());
        }
        let parent_launch = launch_within(&inputs.parent_bounds).ok();
        let surroundings = Surroundings {
            parent: Some(parent),
            has_replicated_parent: inputs.has_replicated_parent,
            parent_point: parent_launch.map(|it| (inputs.parent_point.clone(), it)),
            colors,
            points: self.needs.points.then_some(points),
        };
        Ok(self.decider.place_in(&launch, surroundings)?)
    }
}
