//! `mapple explain`: why a task gets what it gets.

mod rules;
mod trace;

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use clap::{ArgGroup, Args};
use mapple_core::{Kind, Machine, Policy, Processor, format_tuple};

use self::rules::{Decisions, Requirement};
use crate::failure::{Failure, Outcome};
use crate::input::{self, Job};
use crate::shapes::{self, Tuple};
use crate::terminal::printable;

const EXAMPLES: &str = "\
Examples:
  mapple explain cannon.mpl --task systolic
  mapple explain cannon.mpl --task systolic --machine CPU=2x8 --region 1,tiles,B
  mapple explain cannon.mpl --task tiles --space 6x6 --point 4,1 --machine GPU=2x4";

/// Show which rule wins each decision, and how one point gets its processor
#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("launch").args(["space", "single"]))]
pub struct Arguments {
    /// The mapper, or - for standard input
    file: PathBuf,
    /// The task's name
    #[arg(long, value_name = "NAME")]
    task: String,
    /// The index launch's extents, as in 6x6
    #[arg(long, value_name = "EXTENTS", requires = "machine")]
    space: Option<Tuple>,
    /// The launch's lower bound, as in 1,1 [default: zeros]
    #[arg(
        long,
        value_name = "POINT",
        allow_hyphen_values = true,
        requires = "space",
        conflicts_with = "single"
    )]
    origin: Option<Tuple>,
    /// The point to follow, in absolute coordinates [default: the first]
    #[arg(long, allow_hyphen_values = true, requires = "space", conflicts_with = "single")]
    point: Option<Tuple>,
    /// A single task instead of an index launch
    #[arg(long, requires = "machine")]
    single: bool,
    /// Nodes x processors per node for each kind, as in GPU=2x4,CPU=2x8 [default: every kind]
    #[arg(long, value_parser = shapes::machine)]
    machine: Option<Machine>,
    /// The parent task's processor, for `task.parent`, as in GPU,1,0
    #[arg(long, value_name = "KIND,NODE,PROC", value_parser = shapes::processor, requires = "launch")]
    parent: Option<Processor>,
    /// A region requirement: its index, its names (nearest first) or both, as in 1,tiles,B;
    /// repeatable [default: each one that a rule selects]
    #[arg(long, value_name = "INDEX,NAMES")]
    region: Vec<Requirement>,
}

pub fn run(arguments: Arguments, out: &mut impl Write) -> Outcome {
    let Arguments { file, task, space, origin, point, single, machine, parent, region } = arguments;
    let has_launch = single || space.is_some();
    let every_kind: Vec<_> = Kind::ALL.iter().map(|&kind| (kind, 1)).collect();
    let on =
        machine.as_ref().map_or("a machine with every kind".into(), |at| format!("machine {at}"));
    let job = Job {
        machine: machine.clone().map_or_else(|| Machine::new(1, &every_kind), Ok)?,
        task,
        space,
        origin,
        single,
        parent,
    };
    let launch = job.launch()?;
    let point = point.map_or_else(|| launch.origin().to_vec(), |point| point.0);
    if !launch.contains(&point) {
        let (point, low, high) =
            (format_tuple(&point), format_tuple(launch.origin()), format_tuple(&launch.upper()));
        return Err(Failure::Call(match launch.volume() {
            0 => "the launch has no points".to_owned(),
            _ => format!("point {point} is outside the launch, which runs from {low} to {high}"),
        }));
    }

    let policy = input::load_policy(&file)?;
    // With no machine given, the globals may not hold. Choosing a kind needs only the task's rules.
    let evaluated = if machine.is_some() { Arc::clone(&policy) } else { Policy::load("", b"")? };
    let mapper = input::start(evaluated, &job.machine)?;
    let (facts, rules) = (job.facts(), policy.rules_for(&job.task));
    let placement = if has_launch { mapper.place(&facts, &launch)? } else { None };
    let evaluation = placement.as_ref().map(|placement| placement.plan.explain(&point));
    let returned = evaluation.as_ref().and_then(|found| found.result.as_ref().ok());
    let chosen = mapper.kind(&facts, &rules).map(|(kind, _)| kind);
    let kind = returned.map(|target| target.kind).or(chosen.as_ref().ok().copied());

    writeln!(out, "task `{}` on {on}\n", printable(&job.task))?;
    let decisions = Decisions {
        source: policy.source(),
        rules: &rules,
        chosen: chosen.as_ref().ok().copied(),
        kind,
        launched: has_launch.then(|| facts.directive()),
    };
    decisions.write(out, &region)?;
    match (placement, evaluation) {
        (Some(placement), Some(evaluation)) => {
            trace::write(out, &mapper, &evaluation, (!single).then_some(&point[..]))?;
            out.flush()?;
            evaluation
                .result
                .map(drop)
                .map_err(|_| input::fault(&placement.plan, &job.task, &point))
        }
        _ => Ok(chosen.map(drop)?),
    }
}
