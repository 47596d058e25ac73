//! `mapple explain`: why a task gets what it gets.

pub mod answers;
pub mod guesses;
pub mod survey;
mod table;
mod trace;

use std::io::Write;
use std::path::PathBuf;

use clap::{ArgGroup, Args};
use mapple_core::rules::{Action, Directive, Rule};
use mapple_core::{Kind, Launch, Machine, Policy, Processor, Report, format_tuple};

use self::survey::Survey;
use crate::failure::{Failure, Outcome};
use crate::input::tasks::{Task, mapping_directive};
use crate::input::{self, DataFacts, Loader, Question, TaskTraits};
use crate::shapes::{self, Tuple};
use crate::terminal::printable;

const EXAMPLES: &str = "\
Examples:
  mapple explain cannon.mpl --task systolic
  mapple explain cannon.mpl --task systolic --machine CPU=2x8 --region 1,tiles,B --privilege write
  mapple explain cannon.mpl --task tiles --space 6x6 --point 4,1 --machine GPU=2x4";

/// Show which rule wins each decision, and how one point gets its processor
#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("launch").args(["space", "single"]))]
pub struct Arguments {
    /// The mapper, or - for standard input
    file: PathBuf,
    /// The task's name, or an operation such as @copy [default: the only one that rules select]
    #[arg(long, value_name = "NAME")]
    task: Option<String>,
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
    #[command(flatten)]
    traits: TaskTraits,
    #[command(flatten)]
    data: DataFacts,
    #[command(flatten)]
    loader: Loader,
}

pub fn run(arguments: Arguments, out: &mut impl Write) -> Outcome {
    let Arguments {
        file,
        task,
        space,
        origin,
        point,
        single,
        machine,
        parent,
        traits,
        data,
        loader,
    } = arguments;
    let is_launched = single || space.is_some();
    let launch = space.map_or(Ok(Launch::single()), |at| input::launch(origin.as_ref(), &at.0))?;
    let point = &point_of(&launch, point)?;
    machine.iter().try_for_each(|machine| input::require_parent_on(machine, parent))?;

    let policy = loader.load(&file)?;
    let directive = is_launched.then_some(mapping_directive(!single));
    let task = &Task::choose(&policy, task.as_deref(), directive)?;
    let is_index = if is_launched { !single } else { is_likely_index(&policy, task) };
    let (mapper, on) = match &machine {
        Some(machine) => (input::start(policy, machine)?, format!("machine {machine}")),
        None => (
            input::stand_in(&policy).map_err(ask_for_machine)?,
            "a machine with every kind".to_owned(),
        ),
    };
    let (mapper, launch, traits, data) = (&mapper, &launch, &traits, &data);
    let question = Question { mapper, task, is_index, launch, point, parent, traits, data };
    let survey = Survey::take(&question, is_launched)?;

    writeln!(out, "{} `{}` on {on}\n", task.noun(), printable(&task.name))?;
    table::write(out, &question, &survey, is_launched)?;
    if machine.is_none() && survey.rules.iter().any(|rule| reads_globals(mapper.policy(), rule)) {
        let (nodes, each) = (mapper.machine().nodes(), mapper.machine().per_node(Kind::Cpu));
        writeln!(
            out,
            "Globals are computed for {nodes}x{each} processors of each kind (--machine)."
        )?;
    }
    if let Some(placement) = survey.ruling.placing.placement.as_ref().filter(|_| is_launched) {
        let (evaluation, in_prelude) = placement.plan.explain_with_prelude(point);
        trace::write(out, mapper, &evaluation, &in_prelude, (!single).then_some(point))?;
        if evaluation.result.is_err() {
            out.flush()?;
            let fault = input::fault(&placement.plan, &task.name, point);
            return Err(question.qualify(&survey.ruling, fault));
        }
    }
    out.flush()?;
    let errors = survey.decisions.into_iter().filter_map(|decision| decision.answer.error);
    let errors = Report::new(mapper.policy().source(), errors);
    if errors.has_errors() { Err(errors.into()) } else { Ok(()) }
}

/// The sort of launch to assume when none is given.
pub fn is_likely_index(policy: &Policy, task: &Task) -> bool {
    let has = |directive| task.has(policy, directive);
    let rules = policy.rules_for(&task.name);
    let is_named = |directive| rules.of(directive).any(Rule::names_task);
    match (is_named(Directive::IndexTaskMap), is_named(Directive::SingleTaskMap)) {
        (true, false) => true,
        (false, true) => false,
        _ if has(Directive::ControlReplicate) => false,
        _ => has(Directive::IndexTaskMap) || !has(Directive::SingleTaskMap),
    }
}

fn ask_for_machine(mut report: Report) -> Report {
    report.diagnostics[0].notes.push("that machine is made up; give yours with --machine".into());
    report
}

fn reads_globals(policy: &Policy, rule: &Rule) -> bool {
    // The policy's own rule still has the global's name in place of its number.
    let rules = policy.all_rules();
    let written = &rules[rules.partition_point(|at| at.span() < rule.span())];
    rule.condition().or(rule.replica_space()).is_some()
        || matches!((written.action(), rule.action()), (Action::Map { .. }, Action::Number(_)))
}

fn point_of(launch: &Launch, given: Option<Tuple>) -> Outcome<Vec<i64>> {
    let point = given.map_or_else(|| launch.origin().to_vec(), |point| point.0);
    if launch.contains(&point) {
        return Ok(point);
    }
    let (point, low, high) =
        (format_tuple(&point), format_tuple(launch.origin()), format_tuple(&launch.upper()));
    Err(Failure::Call(match launch.volume() {
        0 => "the launch has no points".to_owned(),
        _ => format!("point {point} is outside the launch, which runs from {low} to {high}"),
    }))
}
