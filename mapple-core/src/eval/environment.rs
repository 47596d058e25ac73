//! A policy on one machine, with its globals evaluated, and the calls that enter it.

use std::sync::Arc;

use super::{Evaluator, Shape, Stop, TaskView, Value, fault};
use crate::check::Mapping;
use crate::program::{Builder, Term};
use crate::syntax::ast::Name;
use crate::{
    Diagnostic, Kind, KindSet, Launch, LaunchInputs, Machine, Policy, Processor, Span, Target,
    format_tuple, stack,
};

#[derive(Clone, Debug)]
pub(super) struct Global {
    /// An error here waits until the global is read.
    pub value: Result<Value, Arc<Diagnostic>>,
    /// The kinds that it depends on and the machine lacks.
    pub missing: KindSet,
}

/// A mapping rule's function with all that it may read of a task, bar the launch.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub(crate) mapping: Mapping,
    /// What `task.machine` is made of.
    pub(crate) kind: Kind,
    /// `None` if the function never reads it, so that tasks of different parents share a plan.
    pub(crate) parent: Option<Processor>,
    /// Likewise, only those that it reads.
    pub(crate) inputs: LaunchInputs,
}

/// One thing that happened while a point was evaluated.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// A parameter or variable got a value. Inside the prelude, `span` is the call into it.
    Variable {
        /// Where it got the value.
        span: Span,
        /// The function that it belongs to; empty for a global.
        function: String,
        /// As the source spells it.
        name: String,
        /// Formatted for a reader.
        value: String,
    },
    /// A space was indexed. Each stage is a transformation being undone, the extents of the space
    /// before it, and the index there; the first stage is the index as written, with no name.
    Index {
        /// Where the index is written, or the call into the prelude.
        span: Span,
        /// That of the `Machine` which the space is a view of.
        kind: Kind,
        /// From the index as written back to a node and a processor.
        stages: Vec<(String, Vec<i64>, Vec<i64>)>,
    },
}

/// The direct evaluation of one point.
#[derive(Clone, Debug)]
pub struct Evaluation {
    /// Where the point runs, or the fault that stopped the function.
    pub result: Result<Target, Diagnostic>,
    /// The output of `print`, a line each.
    pub printed: Vec<String>,
    /// Empty unless asked for.
    pub steps: Vec<Step>,
}

#[derive(Debug)]
pub(crate) struct Environment {
    pub policy: Arc<Policy>,
    pub machine: Machine,
    /// By slot; `None` until it is assigned.
    pub(super) globals: Vec<Option<Global>>,
    /// What each top-level statement left in the globals that it assigned, in order.
    pub(super) history: Vec<(Name, Result<Value, String>)>,
    /// Those that the globals' processors refer to.
    pub shapes: Vec<Shape>,
    pub printed: Vec<String>,
}

impl Environment {
    /// How deeply the function of `call` nests.
    pub fn nesting(&self, call: &Call) -> usize {
        self.policy.module.function(call.mapping.function).summary.nesting
    }

    /// The direct meaning of a mapping function at one point of `launch`, and the place in the
    /// prelude of each step that has one.
    pub fn evaluate(
        &self,
        call: &Call,
        launch: &Launch,
        point: &[i64],
        record_steps: bool,
    ) -> (Evaluation, Vec<Option<Span>>) {
        let relative: Vec<Term> = point
            .iter()
            .zip(launch.origin())
            .map(|(at, low)| at.wrapping_sub(*low).into())
            .collect();
        let (mut builder, mut shapes) = (Builder::default(), self.shapes.clone());
        let mut evaluator = Evaluator::new(
            self,
            Some(TaskView { call, launch, point: &relative }),
            &mut builder,
            &mut shapes,
        );
        evaluator.steps = record_steps.then(Vec::new);
        let result = if launch.contains(point) {
            stack::with_room(self.nesting(call), || evaluator.map())
        } else {
            let message = format!(
                "this point is outside the launch, which starts at {}",
                format_tuple(launch.origin())
            );
            fault(
                call.mapping.span,
                message,
                "a launch's sharding space must contain all its points",
            )
        };
        let result = match result {
            Ok(choice) => {
                Ok(evaluator.target(choice).expect("a known point gives a known processor"))
            }
            Err(stop) => Err(evaluator.diagnose(stop)),
        };
        let (steps, in_prelude) = evaluator.steps.unwrap_or_default().into_iter().unzip();
        (Evaluation { result, printed: evaluator.printed, steps }, in_prelude)
    }
}

impl Evaluator<'_> {
    pub(super) fn diagnose(&self, stop: Stop) -> Diagnostic {
        let diagnostic = match stop {
            Stop::Fault(diagnostic) => *diagnostic,
            Stop::TooLarge | Stop::NeedsValue(_) => {
                unreachable!("with a known point every value is known")
            }
        };
        let missing = KindSet(self.kinds_used.0 & !self.environment.machine.kinds().0);
        let note = format!(
            "the machine has no {missing} processors; `task.machine` follows the `Task` rules instead"
        );
        if missing == KindSet::default() || diagnostic.notes.contains(&note) {
            diagnostic
        } else {
            diagnostic.with_note(note)
        }
    }
}
