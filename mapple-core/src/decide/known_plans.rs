//! Remembers a subject's instance plans, as a task that is mapped afresh in every pass of a loop
//! asks for the same ones each time.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::{AttemptFailure, InstancePlan, RequirementFacts, Subject, Verdict};
use crate::Diagnostic;

/// Facts that name regions can differ at every point. Those beyond this many are planned anew.
const MOST_PLANS: usize = 64;

#[derive(Debug, Default)]
pub(super) struct KnownPlans(Mutex<Vec<Arc<KnownPlan>>>);

#[derive(Debug)]
pub(super) struct KnownPlan {
    pub plan: InstancePlan,
    /// By the number of attempts that found nothing before one worked.
    verdicts: Vec<OnceLock<Arc<[Verdict]>>>,
}

impl Subject {
    /// As `plan_instances`, and whether the plan had to be made.
    pub(super) fn known_plan(&self, facts: RequirementFacts) -> (Arc<KnownPlan>, bool) {
        let mut plans = self.known_plans.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = plans.iter().find(|known| known.plan.facts == facts) {
            return (Arc::clone(known), false);
        }
        let plan = self.plan_instances(facts);
        let verdicts = vec![OnceLock::new(); plan.attempts.len()];
        let known = Arc::new(KnownPlan { plan, verdicts });
        if plans.len() < MOST_PLANS {
            plans.push(Arc::clone(&known));
        }
        (known, true)
    }
}

impl KnownPlan {
    /// As `Subject::report_outcome`.
    pub fn verdicts(
        &self,
        subject: &Subject,
        failures: &[AttemptFailure],
        place: impl FnOnce() -> String,
    ) -> Result<Arc<[Verdict]>, Box<Diagnostic>> {
        let has_only_missed = failures.iter().all(|it| matches!(it, AttemptFailure::Missed));
        let slot = self.verdicts.get(failures.len()).filter(|_| has_only_missed);
        if let Some(known) = slot.and_then(OnceLock::get) {
            return Ok(Arc::clone(known));
        }
        let verdicts: Arc<[_]> = subject.report_outcome(&self.plan, failures, &place())?.into();
        if let Some(slot) = slot {
            slot.get_or_init(|| Arc::clone(&verdicts));
        }
        Ok(verdicts)
    }
}
