//! The core's decisions about one launch, from which those about its points and regions follow.

use mapple_core::decide::{
    InstancePlan, Outcome as Fate, Placing, RequirementFacts, Schedule, Subject, Verdict,
};
use mapple_core::rules::{Directive, Rule};
use mapple_core::{Diagnostic, Kind, Memory, Report};

use super::Region;

pub struct Ruling {
    pub subject: Subject,
    pub placing: Placing,
    /// The kind that the `Task` rules give, unless it can run on none of theirs.
    pub chosen: Option<Kind>,
    /// The kind that it runs on, which a mapping function can change.
    pub kind: Kind,
    pub schedule: Schedule,
    pub verdicts: Vec<Verdict>,
    /// For any of its requirements.
    pub(super) requirement: RequirementFacts,
}

/// Stands for an index that no rule selects.
const NO_INDEX: u32 = u32::MAX;

impl Ruling {
    /// The attempts for a region, and the verdicts when the first one works. With `memory`, those
    /// for an instance that is there, whatever the `Region` rules say.
    pub fn plan_instances(
        &self,
        region: &Region,
        memory: Option<Memory>,
    ) -> (InstancePlan, Result<Vec<Verdict>, Box<Diagnostic>>) {
        let mut facts = self.requirement.clone();
        (facts.index, facts.names) = (region.index.unwrap_or(NO_INDEX), region.names.clone());
        if memory.is_some() {
            (facts.usual_memory, facts.demands_memory) = (memory, true);
        }
        let instance_plan = self.subject.plan_instances(facts);
        let mut settled =
            self.subject.report_outcome(&instance_plan, &[], &format!("any {}", self.kind));
        let unnumber =
            |text: &mut String| *text = text.replace(&format!("region {NO_INDEX}"), "a region");
        match &mut settled {
            Err(error) => unnumber(&mut error.message),
            Ok(verdicts) => verdicts.iter_mut().for_each(|verdict| {
                if let Fate::Declined(objection) = &mut verdict.outcome {
                    unnumber(&mut objection.reason);
                }
            }),
        }
        (instance_plan, settled)
    }

    pub fn priority_function(&self) -> Option<&Rule> {
        let rule = self.subject.acting_rules().of(Directive::Priority).next();
        rule.filter(|rule| rule.has_priority_function())
    }

    /// That of a point, on the kind of processor that the point gets.
    pub fn priority(&self, point: &[i64]) -> Result<i32, Report> {
        let plan = self.placing.placement.as_ref().map(|placement| &placement.plan);
        let target = plan.and_then(|plan| plan.target(plan.owner(point)));
        let kind = target.map_or(self.kind, |target| target.kind);
        Ok(self.subject.priority(&self.placing, kind, point)?.unwrap_or(0))
    }

    /// Finds a fault of the priority function, at the first points and the last.
    pub fn require_priorities(&self) -> Result<(), Report> {
        const MOST_POINTS: usize = 1 << 16;
        let launch = &self.placing.launch;
        if self.priority_function().is_none() || launch.volume() == 0 {
            return Ok(());
        }
        let mut points = launch.points().take(MOST_POINTS).chain([launch.upper()]);
        points.try_for_each(|point| self.priority(&point).map(drop))
    }

    /// The memories that its processor reaches.
    pub fn reach(&self) -> impl Iterator<Item = Memory> + '_ {
        self.requirement.reach.iter().map(|&(memory, _)| memory)
    }

    pub fn usual_memory(&self) -> Option<Memory> {
        self.requirement.usual_memory
    }
}
