//! Tries a mapper on every combination of task, extents and machine.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use clap::{ArgGroup, Args};
use mapple_core::rules::{Directive, TaskSelector};
use mapple_core::{Diagnostic, Launch, Machine, Mapper, Policy, Processor, Span, TaskFacts};

use crate::cells::Cells;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::shapes::{self, Machines, Tuple, Tuples, format_extents};
use crate::terminal::Progress;

const MOST_CASES: u64 = 100_000;

#[derive(Args)]
#[command(group = ArgGroup::new("launch").args(["space", "single"]).multiple(true))]
pub struct Sweep {
    /// A task to map; repeatable [default: each one that a mapping rule selects]
    #[arg(long, value_name = "NAME", requires = "launch")]
    task: Vec<String>,
    /// Extents of index launches, as in 6x6 or 1..8x4; repeatable
    #[arg(long, value_name = "EXTENTS", requires = "machine")]
    space: Vec<Tuples>,
    /// The launches' lower bound, as in 1,1 [default: zeros]
    #[arg(long, value_name = "POINT", allow_hyphen_values = true, requires = "space")]
    origin: Option<Tuple>,
    /// Map single tasks
    #[arg(long, requires = "machine")]
    single: bool,
    /// Machines, as in GPU=2x4 or GPU=1..16x4,CPU=1..16x8; repeatable
    #[arg(long)]
    machine: Vec<Machines>,
    /// The parent task's processor, for `task.parent`, as in GPU,0,0
    #[arg(long, value_name = "KIND,NODE,PROC", value_parser = shapes::processor, requires = "launch")]
    parent: Option<Processor>,
}

#[derive(Clone)]
pub struct Case {
    pub task: String,
    pub is_index: bool,
    pub launch: Launch,
}

pub struct Failed {
    pub machine: Machine,
    /// `None` if only the globals were evaluated.
    pub case: Option<Case>,
    pub diagnostic: Diagnostic,
}

#[derive(Default)]
pub struct Findings {
    pub cases: u64,
    pub failures: Vec<Failed>,
}

impl Findings {
    /// The failures, grouped by the place in the file that they point to.
    pub fn by_place(&self) -> impl Iterator<Item = Vec<&Failed>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for failed in &self.failures {
            groups.entry(failed.diagnostic.span).or_default().push(failed);
        }
        groups.into_values()
    }
}

impl fmt::Display for Failed {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.case {
            Some(Case { task, is_index: true, launch }) => {
                let extents = format_extents(launch.extents());
                write!(out, "task `{task}`, space {extents}, ")?;
            }
            Some(Case { task, .. }) => write!(out, "single task `{task}`, ")?,
            None => {}
        }
        write!(out, "machine {}", self.machine)
    }
}

impl Sweep {
    pub fn run(&self, policy: &Arc<Policy>) -> Outcome<Findings> {
        let machines = self.machine.iter().map(Machines::count).fold(0, u64::saturating_add);
        let cases = self.cases(policy, machines)?;
        let mut findings = Findings { cases: machines * cases.len() as u64, failures: Vec::new() };
        let mut progress = Progress::new("checking", findings.cases);
        for machine in self.machine.iter().flat_map(Machines::iter) {
            let machine = machine?;
            input::require_parent_on(&machine, self.parent)?;
            let mapper = Mapper::new(Arc::clone(policy), machine.clone());
            for case in &cases {
                let outcome = match (&mapper, case) {
                    (Err(report), _) => Err(report.clone().into()),
                    (Ok(mapper), Some(case)) => self.try_case(mapper, case, &mut progress),
                    (Ok(_), None) => Ok(()),
                };
                progress.finish_part();
                let diagnostic = match outcome {
                    Ok(()) => continue,
                    Err(Failure::Mapper(mut report)) => report.diagnostics.swap_remove(0),
                    Err(Failure::NoRule(message)) => {
                        let hint = "add a mapping rule for the task, or check another task";
                        Diagnostic::error(Span::default(), message, hint)
                    }
                    Err(other) => return Err(other),
                };
                let (machine, case) = (machine.clone(), case.clone());
                findings.failures.push(Failed { machine, case, diagnostic });
            }
        }
        Ok(findings)
    }

    fn try_case(&self, mapper: &Mapper, case: &Case, progress: &mut Progress) -> Outcome {
        let Case { task, is_index, launch } = case;
        let facts =
            TaskFacts { is_index: *is_index, parent: self.parent, ..TaskFacts::index(task) };
        let rules = mapper.policy().rules_for(task);
        match mapper.place(&facts, launch)? {
            Some(placement) => Cells::of(&placement.plan, task)?.visit(progress, |_| Ok(())),
            // A rule for another kind of processor is how a file serves several machines.
            None if rules.of(facts.directive()).next().is_some() => {
                Ok(mapper.kind(&facts, &rules).map(drop)?)
            }
            None => Err(Failure::NoRule(input::no_rule(mapper.policy(), &facts))),
        }
    }

    /// What to try on each machine.
    fn cases(&self, policy: &Policy, machines: u64) -> Outcome<Vec<Option<Case>>> {
        let spaces = self.space.iter().map(Tuples::count).fold(0, u64::saturating_add);
        let (indexed, single) = self.tasks(policy);
        let each = spaces.saturating_mul(indexed.len() as u64).saturating_add(single.len() as u64);
        if each.max(1).saturating_mul(machines) > MOST_CASES {
            let message =
                format!("these ranges are over the limit of {MOST_CASES} cases; narrow them");
            return Err(Failure::Call(message));
        }
        let mut cases = Vec::new();
        for task in indexed {
            for extents in self.space.iter().flat_map(Tuples::iter) {
                let launch = input::launch(self.origin.as_ref(), &extents)?;
                cases.push(Some(Case { task: task.clone(), is_index: true, launch }));
            }
        }
        let single_case = |task| Some(Case { task, is_index: false, launch: Launch::single() });
        cases.extend(single.into_iter().map(single_case));
        Ok(if cases.is_empty() { vec![None] } else { cases })
    }

    /// The tasks to launch as index launches, and those to launch singly.
    fn tasks(&self, policy: &Policy) -> (BTreeSet<String>, BTreeSet<String>) {
        let index = (Directive::IndexTaskMap, !self.space.is_empty());
        let single = (Directive::SingleTaskMap, self.single);
        let tasks = |(directive, is_asked): (Directive, bool),
                     (other, other_is_asked): (_, bool)| {
            let has_rule = |task, directive| policy.rules_for(task).of(directive).next().is_some();
            // A pattern matches its own text, which therefore stands for the tasks that it selects.
            let selected = (policy.rules().iter())
                .filter(|rule| self.task.is_empty() && rule.statement.directive == directive)
                .map(|rule| match rule.task() {
                    TaskSelector::Kind(_) => "*".to_owned(),
                    selector => selector.to_string(),
                });
            // Asked for both kinds of launch, a task needs a rule for only one.
            let named = (self.task.iter()).filter(|task| {
                has_rule(task, directive) || !other_is_asked || !has_rule(task, other)
            });
            selected.chain(named.cloned()).filter(|_| is_asked).collect()
        };
        (tasks(index, single), tasks(single, index))
    }
}
