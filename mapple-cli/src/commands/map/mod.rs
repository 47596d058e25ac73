//! `mapple map`: the owner of every point.

mod remarks;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use mapple_core::{Owner, Plan, Target};
use serde_json::json;

use crate::cells::Cells;
use crate::failure::Outcome;
use crate::input::{self, Job, Placed};
use crate::picture::{Picture, grid, svg};
use crate::shapes::format_extents;
use crate::terminal::Progress;

const EXAMPLES: &str = "\
Examples:
  mapple map cannon.mpl --space 6x6 --machine GPU=2x4
  mapple map cannon.mpl --task tiles --space 6x6 --machine GPU=2x4 --format svg > tiles.svg
  mapple map cannon.mpl --task systolic --single --parent GPU,1,2 --machine GPU=2x4";

/// Show the processor that each point of a launch runs on
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The mapper, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    job: Job,
    /// The form of the output
    #[arg(long, value_enum, default_value = "grid")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Grid,
    Csv,
    Json,
    Svg,
}

pub fn run(Arguments { file, job, format }: &Arguments, out: &mut impl Write) -> Outcome {
    job.place(file, |placed| {
        let (plan, task) = (&placed.placement.plan, &placed.task.name);
        let picture = |room| Picture::new(plan, task, &job.machine, room);
        let title = title(&input::name(file), job, placed);
        match format {
            Format::Grid => {
                let remarks = remarks::gather(placed)?;
                grid::write(out, &picture(grid::room(&job.machine))?, &title)?;
                Ok(out.write_all(&remarks)?)
            }
            Format::Svg => Ok(svg::write(out, &picture(svg::ROOM)?, &title)?),
            Format::Csv => write_csv(out, plan, task),
            Format::Json => write_json(out, &input::name(file), job, placed),
        }
    })
}

fn title(file: &str, job: &Job, Placed { task, placement, .. }: &Placed) -> String {
    let (line, noun, task, machine) = (placement.rule.line, task.noun(), &task.name, &job.machine);
    if job.single {
        return format!("{file}:{line} maps the single {noun} {task} on {machine}");
    }
    let extents = format_extents(placement.plan.launch().extents());
    format!("{file}:{line} maps {noun} {task} over {extents} on {machine}")
}

fn write_csv(out: &mut impl Write, plan: &Plan, task: &str) -> Outcome {
    require_no_fault(plan, task)?;
    (0..plan.launch().rank()).try_for_each(|dimension| write!(out, "i{dimension},"))?;
    writeln!(out, "kind,node,proc")?;
    let describe =
        |target: Target| format!("{},{},{}", target.kind, target.node, target.processor_list());
    for_each_point(plan, task, describe, |point, owner| {
        point.iter().try_for_each(|coordinate| write!(out, "{coordinate},"))?;
        Ok(writeln!(out, "{owner}")?)
    })
}

/// Written a point to a line as it is worked out, so that memory does not grow with the launch.
fn write_json(out: &mut impl Write, file: &str, job: &Job, placed: &Placed) -> Outcome {
    let Placed { placement, ruling, .. } = placed;
    let (plan, launch, task) = (&placement.plan, placement.plan.launch(), &placed.task.name);
    require_no_fault(plan, task)?;
    ruling.require_priorities()?;
    writeln!(out, "{{")?;
    for (key, value) in [
        ("file", json!(file)),
        ("line", json!(placement.rule.line)),
        ("task", json!(task)),
        ("machine", json!(job.machine.to_string())),
        ("origin", json!(launch.origin())),
        ("space", json!(launch.extents())),
    ] {
        writeln!(out, "  \"{key}\": {value},")?;
    }
    if let Some((_, nodes)) = remarks::shards(ruling).filter(|at| at.0.replica_space().is_some()) {
        writeln!(out, "  \"shard_nodes\": {nodes:?},")?;
    }
    write!(out, "  \"points\": [")?;
    let describe = |Target { kind, node, processors }| {
        format!(r#""kind": "{kind}", "node": {node}, "procs": {processors:?}"#)
    };
    let (mut separator, has_priorities) = ("", ruling.priority_function().is_some());
    for_each_point(plan, task, describe, |point, owner| {
        let separator = std::mem::replace(&mut separator, ",");
        write!(out, "{separator}\n    {{\"point\": {point:?}, {owner}")?;
        if has_priorities {
            write!(out, ", \"priority\": {}", ruling.priority(point)?)?;
        }
        Ok(write!(out, "}}")?)
    })?;
    Ok(writeln!(out, "\n  ]\n}}")?)
}

/// Keeps a faulty mapper from leaving half a table. A launch too large to look through first is
/// streamed, and stops at its first fault.
fn require_no_fault(plan: &Plan, task: &str) -> Outcome {
    Cells::of(plan, task)
        .map_or(Ok(()), |cells| cells.visit(&mut Progress::new("mapping", 1), |_| Ok(())))
}

fn for_each_point(
    plan: &Plan,
    task: &str,
    describe: impl Fn(Target) -> String,
    mut visit: impl FnMut(&[i64], &str) -> Outcome,
) -> Outcome {
    let mut progress =
        if io::stdout().is_terminal() { Progress::hidden() } else { Progress::new("writing", 1) };
    let (mut previous, mut text) = (Owner::FAULT, String::new());
    let volume = plan.launch().volume();
    for (number, point) in (0..).zip(plan.launch().points()) {
        let owner = plan.owner(&point);
        if owner != previous || owner.is_fault() {
            let target = plan.target(owner).ok_or_else(|| input::fault(plan, task, &point))?;
            (previous, text) = (owner, describe(target));
        }
        visit(&point, &text)?;
        progress.within_part(number, volume);
    }
    Ok(())
}
