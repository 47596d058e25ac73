//! From a file and a launch's description to the plan that places it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use clap::Args;
use mapple_core::rules::{Directive, TaskSelector};
use mapple_core::{
    Launch, Machine, Mapper, Placement, Plan, Policy, Processor, TaskFacts, limits, suggest,
};

use crate::failure::{Failure, Outcome};
use crate::shapes::{self, Tuple};
use crate::terminal::{self, Progress};

/// What messages call a file.
pub fn name(path: &Path) -> String {
    if path == Path::new("-") {
        return "<stdin>".to_owned();
    }
    terminal::printable(&path.to_string_lossy())
}

/// Stops just past the limit, so that an endless file is refused like a long one.
pub fn read(path: &Path) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    let most = limits::FILE_BYTES as u64 + 1;
    let result = if path == Path::new("-") {
        io::stdin().take(most).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes))
    };
    result.map_err(|error| Failure::Call(format!("cannot read {}: {error}", name(path))))?;
    Ok(bytes)
}

/// Loads a file and shows its warnings.
pub fn load_policy(path: &Path) -> Outcome<Arc<Policy>> {
    let policy = Policy::load(&name(path), &read(path)?)?;
    terminal::report(policy.warnings());
    Ok(policy)
}

/// Evaluates the globals and shows what they print.
pub fn start(policy: Arc<Policy>, machine: &Machine) -> Outcome<Mapper> {
    let mapper = Mapper::new(policy, machine.clone())?;
    mapper.printed().iter().for_each(|line| terminal::tell(line));
    Ok(mapper)
}

/// One launch of one task on one machine.
#[derive(Args)]
pub struct Job {
    /// The task's name
    #[arg(long, value_name = "NAME")]
    pub task: String,
    /// The index launch's extents, as in 6x6
    #[arg(long, value_name = "EXTENTS", required_unless_present = "single")]
    pub space: Option<Tuple>,
    /// The launch's lower bound, as in 1,1 [default: zeros]
    #[arg(long, value_name = "POINT", allow_hyphen_values = true)]
    pub origin: Option<Tuple>,
    /// A single task instead of an index launch
    #[arg(long, conflicts_with_all = ["space", "origin"])]
    pub single: bool,
    /// Nodes x processors per node for each kind, as in GPU=2x4,CPU=2x8
    #[arg(long, value_parser = shapes::machine)]
    pub machine: Machine,
    /// The parent task's processor, for `task.parent`, as in GPU,1,0
    #[arg(long, value_name = "KIND,NODE,PROC", value_parser = shapes::processor)]
    pub parent: Option<Processor>,
}

impl Job {
    pub fn launch(&self) -> Outcome<Launch> {
        require_parent_on(&self.machine, self.parent)?;
        match &self.space {
            Some(extents) => launch(self.origin.as_ref(), &extents.0),
            None => Ok(Launch::single()),
        }
    }

    pub fn facts(&self) -> TaskFacts<'_> {
        TaskFacts { is_index: !self.single, parent: self.parent, ..TaskFacts::index(&self.task) }
    }

    /// The rule and plan that a file gives this launch.
    pub fn place(&self, path: &Path) -> Outcome<Placement> {
        let launch = self.launch()?;
        let mapper = start(load_policy(path)?, &self.machine)?;
        let placement = mapper.place(&self.facts(), &launch)?;
        placement.ok_or_else(|| Failure::NoRule(no_rule(mapper.policy(), &self.facts())))
    }
}

pub fn launch(origin: Option<&Tuple>, extents: &[i64]) -> Outcome<Launch> {
    Ok(match origin {
        Some(origin) => Launch::new(&origin.0, extents)?,
        None => Launch::from_extents(extents)?,
    })
}

pub fn require_parent_on(machine: &Machine, parent: Option<Processor>) -> Outcome {
    match parent {
        Some(Processor { kind, node, index })
            if !(0..machine.nodes()).contains(&node)
                || !(0..machine.per_node(kind)).contains(&index) =>
        {
            Err(Failure::Call(format!(
                "--parent {kind},{node},{index} is not on machine {machine}"
            )))
        }
        _ => Ok(()),
    }
}

/// Says that no rule places a task, and what may have been meant.
pub fn no_rule(policy: &Policy, task: &TaskFacts<'_>) -> String {
    let (directive, rules) = (task.directive(), policy.rules_for(task.name));
    let (other, flag) = if task.is_index {
        (Directive::SingleTaskMap, "--single")
    } else {
        (Directive::IndexTaskMap, "--space")
    };
    let named = policy.rules().iter().filter_map(|rule| match rule.task() {
        TaskSelector::Name(name) if rule.statement.directive == directive => Some(&**name),
        _ => None,
    });
    let hint = if let Some(rule) = rules.of(directive).next() {
        format!("the rule on line {} is for tasks that run on a {}", rule.line, rule.task())
    } else if let Some(name) = suggest::similar(task.name, named) {
        format!("did you mean `{name}`?")
    } else if let Some(rule) = rules.of(other).next() {
        format!("use {flag} for the `{other}` rule on line {}", rule.line)
    } else {
        format!("add one, such as `{directive} * block`")
    };
    let (file, task) = (policy.source().name(), task.name);
    format!(
        "no `{directive}` rule in {file} matches task `{task}`, so DefaultMapper places it; {hint}"
    )
}

/// Shows what the mapping function prints, point by point up to the first fault.
pub fn show_prints(plan: &Plan) {
    const MOST_POINTS: u64 = 10_000;
    if !plan.may_print() {
        return;
    }
    let (mut has_printed, mut progress) = (false, Progress::new("evaluating", 1));
    for (number, point) in (0..MOST_POINTS).zip(plan.launch().points()) {
        let evaluation = plan.evaluate(&point);
        if !has_printed && !evaluation.printed.is_empty() {
            (has_printed, progress) = (true, Progress::hidden());
        }
        evaluation.printed.iter().for_each(|line| terminal::tell(line));
        progress.within_part(number, plan.launch().volume().min(MOST_POINTS));
        if evaluation.result.is_err() {
            return;
        }
    }
    if has_printed && plan.launch().volume() > MOST_POINTS {
        terminal::tell(&format!(
            "note: `print` is shown for the first {MOST_POINTS} points; use `mapple explain --point` for another"
        ));
    }
}

/// The report for a point whose owner is a fault.
pub fn fault(plan: &Plan, task: &str, point: &[i64]) -> Failure {
    Failure::Mapper(plan.fault(task, point).expect("a plan fails only where evaluation does"))
}
