//! The one evaluator. With a known point it gives the language's direct meaning; with a symbolic
//! point it leaves a program for a plan.

mod arithmetic;
mod assignment;
mod builtins;
mod call;
mod choose;
mod clause;
mod comparison;
mod comprehension;
mod environment;
mod expression;
mod flow;
mod globals;
mod members;
mod path;
mod sequence;
mod slips;
mod subscript;
mod task;
mod text;
mod transform;
mod value;

pub(crate) use environment::Environment;
pub use environment::{Call, Evaluation, Step};
use rustc_hash::FxHashMap;
pub use slips::Slip;
pub(crate) use value::{Choice, Shape, Value};

use crate::program::{Builder, Term};
use crate::{Diagnostic, KindSet, Launch, Span, limits};

/// Why evaluation ended early.
#[derive(Debug)]
pub(crate) enum Stop {
    /// An error at every point that gets this far.
    Fault(Box<Diagnostic>),
    /// Following both sides of every conditional is too much work; each point alone may not be.
    TooLarge,
    /// The shape of a value depends on the point through this term.
    NeedsValue(Term),
}

pub(crate) type Evaluated<T> = Result<T, Stop>;

impl From<Diagnostic> for Stop {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Fault(Box::new(diagnostic))
    }
}

fn fault<T>(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Evaluated<T> {
    Err(Diagnostic::error(span, message, hint).into())
}

pub(crate) fn tuple_too_long(span: Span) -> Diagnostic {
    let message = format!("this tuple is over the limit of {} elements", limits::TUPLE_LENGTH);
    Diagnostic::error(
        span,
        message,
        "compute the value with arithmetic instead of listing the cases",
    )
}

pub(crate) fn too_many_operations(span: Span) -> Diagnostic {
    let message = "this passes the limit of 1,000,000 operations once calls and loops are expanded";
    Diagnostic::error(span, message, "compute a repeated result once and keep it in a variable")
}

/// The task whose mapping function is running.
#[derive(Clone, Copy)]
pub(crate) struct TaskView<'a> {
    pub call: &'a Call,
    pub launch: &'a Launch,
    /// Counted from the launch's lower bound.
    pub point: &'a [Term],
}

pub(crate) struct Evaluator<'a> {
    environment: &'a Environment,
    /// `None` while globals are evaluated.
    task: Option<TaskView<'a>>,
    /// A rule's condition has this, though it has no `task`.
    tag: u64,
    depth: u32,
    /// Whether it has read either.
    has_read_task: bool,
    pub builder: &'a mut Builder,
    pub shapes: &'a mut Vec<Shape>,
    /// Values taken as given, each for a term that [`Stop::NeedsValue`] named.
    pub assumptions: &'a [(Term, i64)],
    /// True where the code being evaluated is reached.
    guard: Term,
    /// Each is true where some check fails.
    pub faults: Vec<Term>,
    /// The fewest operations that any point has taken to get here.
    pub operations: usize,
    /// How many more some other point may have taken.
    pub surplus: usize,
    /// What this evaluation has cost, the sides of a conditional added together.
    pub work: usize,
    /// The kinds of the spaces that were measured or indexed.
    pub kinds_used: KindSet,
    pub printed: Vec<String>,
    /// Recorded only when asked for, each with its place in the prelude if it has one.
    steps: Option<Vec<(Step, Option<Span>)>>,
    /// Likewise.
    slips: Option<slips::Watch>,
    /// The globals that the top-level statement being run has assigned so far, by slot.
    assigned: FxHashMap<usize, (Span, Value)>,
    /// Where the file called into the prelude, whose own spans mean nothing to users.
    prelude_entry: Option<Span>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        environment: &'a Environment,
        task: Option<TaskView<'a>>,
        builder: &'a mut Builder,
        shapes: &'a mut Vec<Shape>,
    ) -> Self {
        Self {
            environment,
            task,
            tag: task.map_or(0, |task| task.call.inputs.tag),
            depth: task.and_then(|task| task.call.inputs.depth).unwrap_or(1),
            has_read_task: false,
            builder,
            shapes,
            assumptions: &[],
            guard: Term::TRUE,
            faults: Vec::new(),
            operations: 0,
            surplus: 0,
            work: 0,
            kinds_used: KindSet::default(),
            printed: Vec::new(),
            steps: None,
            slips: None,
            assigned: FxHashMap::default(),
            prelude_entry: None,
        }
    }

    fn charge(&mut self, operations: usize, span: Span) -> Evaluated<()> {
        self.operations = self.operations.saturating_add(operations);
        if self.operations > limits::OPERATIONS {
            return Err(too_many_operations(span).into());
        }
        self.spend(operations)
    }

    /// Counts work that need not be any one point's.
    fn spend(&mut self, work: usize) -> Evaluated<()> {
        self.work += work;
        if self.work > 2 * limits::OPERATIONS { Err(Stop::TooLarge) } else { Ok(()) }
    }

    /// An error where `fails` is true. A plan only notes where; its message comes from evaluating
    /// that point directly.
    fn check(&mut self, fails: Term, diagnose: impl FnOnce() -> Diagnostic) -> Evaluated<()> {
        match fails {
            Term::FALSE => {}
            Term::Known(_) => return Err(diagnose().into()),
            Term::Node(_) => self.faults.push(self.builder.min(self.guard, fails)),
        }
        Ok(())
    }

    /// A value that decides a shape, and so cannot stay symbolic.
    fn known(&self, term: Term) -> Evaluated<i64> {
        let assumed = || {
            self.assumptions
                .iter()
                .find(|assumption| assumption.0 == term)
                .map(|assumption| assumption.1)
        };
        term.known().or_else(assumed).ok_or(Stop::NeedsValue(term))
    }

    /// `condition ? yes : no`, where the side not taken raises no error.
    fn branch(
        &mut self,
        condition: Term,
        mut side: impl FnMut(&mut Self, bool) -> Evaluated<Value>,
    ) -> Evaluated<Value> {
        if let Ok(truth) = self.known(condition) {
            return side(self, truth != 0);
        }
        let (outer, spent) = (self.guard, (self.operations, self.surplus));
        let mut guarded = |taken: bool| {
            let holds = if taken { condition } else { self.builder.not(condition) };
            let guard = self.builder.min(outer, holds);
            self.guard = guard;
            (self.operations, self.surplus) = spent;
            let result = side(self, taken);
            self.guard = outer;
            match result {
                Err(Stop::Fault(diagnostic)) => {
                    self.faults.push(guard);
                    Ok(Err(diagnostic))
                }
                other => {
                    other.map(|value| Ok((value, self.operations, self.operations + self.surplus)))
                }
            }
        };
        let (value, fewest, most) = match (guarded(true)?, guarded(false)?) {
            (Ok(yes), Ok(no)) => {
                self.spend(yes.0.weight() / 8)?;
                let value = yes.0.select(self.builder, condition, &no.0);
                (value.ok_or(Stop::NeedsValue(condition))?, yes.1.min(no.1), yes.2.max(no.2))
            }
            (Ok(only), Err(_)) | (Err(_), Ok(only)) => only,
            (Err(diagnostic), Err(_)) => return Err(Stop::Fault(diagnostic)),
        };
        (self.operations, self.surplus) = (fewest, most - fewest);
        Ok(value)
    }

    /// Runs `work` only where `condition` is true.
    fn when(
        &mut self,
        condition: Term,
        mut work: impl FnMut(&mut Self) -> Evaluated<()>,
    ) -> Evaluated<()> {
        const NOTHING: Value = Value::Bool(Term::TRUE);
        self.branch(
            condition,
            |evaluator, holds| if holds { work(evaluator).map(|()| NOTHING) } else { Ok(NOTHING) },
        )
        .map(drop)
    }

    /// The term, or its value if that is assumed.
    fn settled(&self, term: Term) -> Term {
        self.known(term).map_or(term, Term::Known)
    }

    /// `step` gets the place in the user's file that stands for `span`.
    fn record(&mut self, span: Span, step: impl FnOnce(&Self, Span) -> Step) {
        if self.steps.is_some() {
            let step = step(self, self.prelude_entry.unwrap_or(span));
            self.steps.get_or_insert_default().push((step, self.prelude_entry.map(|_| span)));
        }
    }

    /// Like `Display`, but with all the members of a set.
    fn show(&self, value: &Value) -> String {
        let target =
            if let Value::Processors(choice) = value { self.target(*choice) } else { None };
        target.map_or_else(|| value.to_string(), |target| target.to_string())
    }

    fn target(&self, choice: Choice) -> Option<crate::Target> {
        self.shapes[choice.shape.known()? as usize]
            .target(choice.node.known()?, choice.processor.known()?)
    }
}
