//! A policy on one machine, with its globals evaluated, and the calls that enter it.

use std::sync::Arc;

use super::{Choice, Evaluated, Evaluator, Shape, Stop, TaskView, Value, fault};
use crate::check::Mapping;
use crate::program::{Builder, Term};
use crate::syntax::ast::StatementKind;
use crate::{
    Diagnostic, Kind, KindSet, Launch, LaunchInputs, Machine, Policy, Processor, Report, Span,
    Target, format_tuple, limits, stack,
};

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
    Variable { span: Span, function: String, name: String, value: String },
    /// A space was indexed. Each stage is a transformation being undone, the extents of the space
    /// before it, and the index there; the first stage is the index as written, with no name.
    Index { span: Span, kind: Kind, stages: Vec<(String, Vec<i64>, Vec<i64>)> },
}

/// The direct evaluation of one point.
#[derive(Clone, Debug)]
pub struct Evaluation {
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
    /// Each with the missing kinds that it depends on. An error here waits until the global is read.
    pub(super) globals: Vec<(Result<Value, Diagnostic>, KindSet)>,
    /// What each assignment to a global gave, in order.
    history: Vec<Result<Value, String>>,
    /// Those that the globals' processors refer to.
    pub shapes: Vec<Shape>,
    pub printed: Vec<String>,
}

impl Environment {
    pub fn new(policy: Arc<Policy>, machine: Machine) -> Result<Self, Report> {
        let mut environment = Self {
            policy: Arc::clone(&policy),
            machine,
            globals: Vec::new(),
            history: Vec::new(),
            shapes: Vec::new(),
            printed: Vec::new(),
        };
        let (mut shapes, mut operations) = (Vec::new(), 0);
        let nesting = policy.module.globals.iter().map(|global| global.summary.nesting).max();
        stack::with_room(nesting.unwrap_or(0), || {
            for global in &policy.module.globals {
                let mut builder = Builder::default();
                let mut evaluator = Evaluator::new(&environment, None, &mut builder, &mut shapes);
                // Each global has the limit of a function, until what they share runs low.
                evaluator.operations = usize::saturating_sub(
                    operations + limits::OPERATIONS,
                    limits::GLOBAL_OPERATIONS,
                );
                let before = evaluator.operations;
                let result =
                    evaluator.statement(&global.tree, &mut vec![Value::Task; global.summary.slots]);
                operations += (evaluator.operations - before).min(limits::OPERATIONS);
                let missing = KindSet(evaluator.kinds_used.0 & !environment.machine.kinds().0);
                let mut result = result.map_err(|stop| evaluator.diagnose(stop));
                if let Err(error) = &mut result
                    && before > 0
                    && evaluator.operations > limits::OPERATIONS
                {
                    error.message =
                        "the globals together pass the limit of 3,000,000 operations".into();
                }
                environment.printed.extend(evaluator.printed);
                match (&global.tree.kind, result) {
                    // A file may prepare spaces for kinds that this machine lacks.
                    (_, Err(error)) if missing == KindSet::default() => {
                        return Err(policy.report(
                            error.with_note(format!("the machine is {}", environment.machine)),
                        ));
                    }
                    (&StatementKind::Assign { slot, .. }, result) => {
                        environment.history.push(result.clone().map_err(|error| error.message));
                        match environment.globals.get_mut(slot) {
                            Some(earlier) => *earlier = (result, missing),
                            None => environment.globals.push((result, missing)),
                        }
                    }
                    (_, Err(error)) => {
                        environment.printed.push(format!("(not printed: {})", error.message))
                    }
                    (_, Ok(_)) => {}
                }
            }
            Ok(())
        })?;
        Ok(Self { shapes, ..environment })
    }

    pub fn assignments(&self) -> Vec<Step> {
        let (mut builder, mut shapes) = (Builder::default(), self.shapes.clone());
        let evaluator = Evaluator::new(self, None, &mut builder, &mut shapes);
        let names =
            self.policy.module.globals.iter().filter_map(|global| match &global.tree.kind {
                StatementKind::Assign { name, .. } => Some(name),
                _ => None,
            });
        let steps = names.zip(&self.history).map(|(name, result)| Step::Variable {
            span: name.span,
            function: String::new(),
            name: name.text.clone(),
            value: result
                .as_ref()
                .map_or_else(|error| format!("(no value: {error})"), |value| evaluator.show(value)),
        });
        steps.collect()
    }

    /// How deeply the function of `call` nests.
    pub fn nesting(&self, call: &Call) -> usize {
        self.policy.module.function(call.mapping.function).summary.nesting
    }

    /// The direct meaning of a mapping function at one point of `launch`.
    pub fn evaluate(
        &self,
        call: &Call,
        launch: &Launch,
        point: &[i64],
        record_steps: bool,
    ) -> Evaluation {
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
        Evaluation {
            result,
            printed: evaluator.printed,
            steps: evaluator.steps.unwrap_or_default(),
        }
    }
}

impl Evaluator<'_> {
    /// Calls the mapping function in the way that its rule asks.
    pub fn map(&mut self) -> Evaluated<Choice> {
        let task = self.task.expect("a mapping function has a task");
        let Mapping { function, space, absolute, gives_priority, span } = task.call.mapping;
        let module = &self.environment.policy.module;
        let tree = &module.function(function).tree;
        let mut arguments = match tree.parameters.len() {
            1 => vec![Value::Task],
            _ => vec![self.point(task, absolute), Value::tuple(task.launch.extents())],
        };
        let space = space.map(|slot| self.global(slot)).transpose()?;
        arguments.extend(space.clone());
        let result = self.call(function, arguments, span)?;

        let returned =
            tree.body.iter().find(|statement| matches!(statement.kind, StatementKind::Return(_)));
        let span = returned
            .filter(|_| !module.in_prelude(function))
            .map_or(span, |statement| statement.span);
        match (space, result) {
            (_, result) if gives_priority => self.priority(&result, span),
            (_, Value::Processors(choice)) => Ok(choice),
            (Some(Value::Space(space)), result @ (Value::Int(_) | Value::Tuple(_))) => {
                let index = if let Value::Tuple(index) = &result {
                    index.to_vec()
                } else {
                    vec![self.integer(&result, span)?]
                };
                self.choose(&space, index.into_iter().map(|at| (Some(at), span)).collect(), span)
            }
            (Some(space), _) => {
                let message =
                    format!("`{}` must return an index into {}", tree.name.text, space.describe());
                fault(
                    span,
                    message,
                    "name a processor space in the rule, and return a tuple of integers",
                )
            }
            (None, result) => {
                let hint = match result {
                    Value::Int(_) => {
                        "index a space in every dimension; on a space of rank above 1, `m[i]` is an extent"
                    }
                    Value::Tuple(_) => "use the tuple as an index: `return m[*index]`",
                    _ => "index a processor space, as in `return Machine(GPU)[node, gpu]`",
                };
                fault(
                    span,
                    format!("`{}` returns {}, not a processor", tree.name.text, result.describe()),
                    hint,
                )
            }
        }
    }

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
