//! The names of earlier releases.

use std::time::Duration;

use super::{AttemptFailure, InstancePlan, RequirementFacts, Subject, Throttle, Verdict};
use crate::Diagnostic;

// Re-exported, since `use Setback::*` does not work through a type alias.
#[deprecated(note = "use `AttemptFailure`")]
pub use super::AttemptFailure as Setback;
#[deprecated(note = "use `ProbeResponse`")]
pub use super::ProbeResponse as Pulse;

/// The earlier name of [`InstancePlan`].
#[deprecated(note = "use `InstancePlan`")]
pub type Lodging = InstancePlan;

impl Subject {
    /// The earlier name of [`Self::plan_instances`].
    #[deprecated(note = "use `plan_instances`")]
    pub fn lodge(&self, facts: RequirementFacts) -> InstancePlan {
        self.plan_instances(facts)
    }

    /// The earlier name of [`Self::report_outcome`].
    #[deprecated(note = "use `report_outcome`")]
    pub fn settle(
        &self,
        plan: &InstancePlan,
        failures: &[AttemptFailure],
        place: &str,
    ) -> Result<Vec<Verdict>, Box<Diagnostic>> {
        self.report_outcome(plan, failures, place)
    }
}

impl Throttle {
    /// The earlier name of [`Self::DEFAULT_PATIENCE`].
    #[deprecated(note = "use `DEFAULT_PATIENCE`")]
    pub const USUAL_PATIENCE: Duration = Self::DEFAULT_PATIENCE;
}
