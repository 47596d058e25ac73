//! The priority of one task.

use super::{Mapper, call};
use crate::rules::{Keyword, Rule};
use crate::{Kind, Launch, LaunchInputs, Processor, Report, format_tuple};

/// Up to this volume, evaluating each point costs less than compiling the function.
const MOST_INTERPRETED: u64 = 4;

impl Mapper {
    /// What a `Priority` rule gives the task at `point`, in absolute coordinates, which runs on a
    /// processor of that `kind`. A single task has the point `[0]` of [`Launch::single`].
    pub fn priority(
        &self,
        rule: &Rule,
        kind: Kind,
        parent: Option<Processor>,
        inputs: &LaunchInputs,
        launch: &Launch,
        point: &[i64],
    ) -> Result<i32, Report> {
        let Some(mapping) = rule.details.mapping.filter(|mapping| mapping.gives_priority) else {
            return Ok(self.number(rule).unwrap_or(0));
        };
        let from_node = |node: i64| node as i32 + Keyword::Priority.numbers().start();
        let reads = self.policy().module.function(mapping.function).summary.reads;
        let call =
            call(mapping, reads, if reads.machine { kind } else { Kind::Cpu }, parent, inputs);
        // Colours differ from point to point, so a plan for them would be used once.
        if launch.volume() > MOST_INTERPRETED && reads.colors == 0 {
            let plan = self.plan(&call, launch);
            if let Some(owner) =
                plan.is_compiled().then(|| plan.owner(point)).filter(|owner| !owner.is_fault())
            {
                return Ok(from_node(plan.node(owner)));
            }
        }
        let result = self.environment.evaluate(&call, launch, point, false).0.result;
        result.map(|target| from_node(target.node)).map_err(|error| {
            self.policy().report(error.with_note(format!(
                "for the priority that line {} gives point {} of a launch with extents {}, on machine {}",
                rule.line,
                format_tuple(point),
                format_tuple(launch.extents()),
                self.machine()
            )))
        })
    }
}
