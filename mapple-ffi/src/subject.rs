//! One kind of launch under one version of the mapper.

use std::sync::{Arc, Mutex, OnceLock};

use mapple_core::decide::{self, Decided, Placing, Verdict};
use mapple_core::rules::Directive;
use mapple_core::{Kind, Owner, Plan, Target, format_tuple};

use crate::context::Context;
use crate::convert::{launch_facts, launch_within};
use crate::guard::{Failure, catching, guarded, locked};
use crate::mail::Notice;
use crate::shared::{Color, LaunchKey, Place, Summary, Variants};

const MOST_PLACINGS: usize = 16;

pub struct Subject(pub Arc<Ruled>);

pub struct Ruled {
    pub context: Arc<Context>,
    pub key: LaunchKey,
    pub decider: decide::Subject,
    /// The latest first.
    recent: Mutex<Vec<Arc<Placed>>>,
}

/// The decisions for one parent, bounds and colours.
pub struct Placed {
    inputs: (Place, Vec<i64>, Vec<Color>),
    pub placing: Placing,
    pub schedules: [OnceLock<decide::Schedule>; Kind::ALL.len()],
}

impl Subject {
    pub fn new(
        context: &Arc<Context>,
        key: &LaunchKey,
        name: &[u8],
        variants: Variants,
    ) -> Result<Self, Failure> {
        let mut facts = launch_facts(key, variants);
        facts.is_swapped_in = key.version != context.first_version;
        let mapper = context.versions.mapper(key.version)?;
        let decider = decide::Subject::new(mapper, &String::from_utf8_lossy(name), facts)?;
        let context = Arc::clone(context);
        Ok(Self(Arc::new(Ruled { context, key: *key, decider, recent: Mutex::default() })))
    }

    pub fn summary(&self) -> Summary {
        guarded(|| {
            let (decider, rules) = (&self.0.decider, self.0.decider.rules());
            let is_placed = decider.has(decider.mapping_directive());
            Summary {
                has_rules: Directive::ALL.iter().any(|&directive| decider.has(directive)),
                reads_tag: rules.reads_tag(),
                reads_launch: is_placed || decider.has_priority_function(),
                reads_parent: decider.reads_parent(),
                reads_colors: rules.reads_colors(),
                reads_region_names: rules.uses_region_names(),
                has_region_rules: decider.has_region_rules(),
                collects: decider.has(Directive::GarbageCollect),
                reduces: self.0.key.reduces_or_outputs,
                may_count: decider.may_be_counted(),
            }
        })
    }

    pub fn can_place(
        &self,
        parent: Place,
        bounds: &[i64],
        colors: &[Color],
        boxes: &[i64],
    ) -> bool {
        let outcome = catching(|| {
            let placing = self.0.decide(parent, bounds, colors)?.value;
            if let Some(placement) = &placing.placement {
                self.0.visit_slices(&placement.plan, boxes, |_, _, _| {})?;
            }
            self.0.try_priorities(&placing, boxes)
        });
        let report = |Failure(error)| {
            let text = format!("{error}mapple: the old mapper stays for such launches\n");
            self.0.context.reporter.say_once(&text);
        };
        outcome.map_err(report).is_ok()
    }
}

impl Ruled {
    pub fn placed(
        &self,
        parent: Place,
        bounds: &[i64],
        colors: &[Color],
    ) -> Result<Arc<Placed>, Failure> {
        let is_same = |placed: &&Arc<Placed>| {
            let (known_parent, known_bounds, known_colors) = &placed.inputs;
            *known_parent == parent && known_bounds == bounds && known_colors == colors
        };
        if let Some(placed) = locked(&self.recent).iter().find(is_same) {
            return Ok(Arc::clone(placed));
        }
        let Decided { value: placing, verdicts, .. } = self.decide(parent, bounds, colors)?;
        self.report(&verdicts);
        let inputs = (parent, bounds.to_vec(), colors.to_vec());
        let placed = Arc::new(Placed { inputs, placing, schedules: Default::default() });
        let mut recent = locked(&self.recent);
        recent.insert(0, Arc::clone(&placed));
        recent.truncate(MOST_PLACINGS);
        Ok(placed)
    }

    pub fn report(&self, verdicts: &[Verdict]) {
        self.context.reporter.report(self.key.version, self.decider.mapper().policy(), verdicts);
    }

    /// Records that it ran on a kind, with a region that has these names.
    pub fn sight(&self, kind: Kind, region_names: &[String]) {
        let mut regions = vec![Vec::new(); self.key.requirements as usize];
        if let Some(first) = regions.first_mut() {
            *first = region_names.to_vec();
        }
        self.context.reporter.notice(Notice::Sighting {
            operation: self.key.operation.repr,
            task: self.decider.name().to_owned(),
            is_index: self.key.is_index,
            kind: kind as u8,
            regions,
        });
    }

    pub fn visit_slices(
        &self,
        plan: &Plan,
        boxes: &[i64],
        mut visit: impl FnMut(&[i64], &[i64], Owner),
    ) -> Result<(), Failure> {
        let rank = plan.launch().rank();
        boxes.chunks_exact(2 * rank).try_for_each(|corners| {
            let (low, high) = corners.split_at(rank);
            plan.slices(low, high, &mut visit).map_err(|point| self.fault(plan, &point))
        })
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

    fn decide(
        &self,
        parent: Place,
        bounds: &[i64],
        colors: &[Color],
    ) -> Result<Decided<Placing>, Failure> {
        let known = |color: &Color| (!color.point.is_empty()).then(|| color.point.clone());
        let colors = colors.iter().map(known).collect();
        Ok(self.decider.place(&launch_within(bounds)?, Some(parent.into()), colors)?)
    }

    /// A point's colours are not known before it is sliced, so a function of them is not tried.
    fn try_priorities(&self, placing: &Placing, boxes: &[i64]) -> Result<(), Failure> {
        let decider = &self.decider;
        if !decider.has_priority_function() || (self.key.is_index && decider.rules().reads_colors())
        {
            return Ok(());
        }
        let kind = placing.kinds().iter().next().unwrap_or(Kind::Cpu);
        for corners in boxes.chunks_exact(2 * placing.launch.rank()) {
            for point in launch_within(corners)?.points() {
                decider.priority(placing, kind, &point)?;
            }
        }
        Ok(())
    }
}
