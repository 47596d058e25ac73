//! `mapple map`: the owner of every point.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use mapple_core::{Owner, Placement, Plan, Target};
use serde_json::json;

use crate::cells::Cells;
use crate::failure::Outcome;
use crate::input::{self, Job};
use crate::picture::{Picture, grid, svg};
use crate::shapes::format_extents;
use crate::terminal::Progress;

const EXAMPLES: &str = "\
Examples:
  mapple map cannon.mpl --task tiles --space 6x6 --machine GPU=2x4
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
    let placement = job.place(file)?;
    input::show_prints(&placement.plan);
    let picture = |room| Picture::new(&placement.plan, &job.task, &job.machine, room);
    let title = title(&input::name(file), job, &placement);
    match format {
        Format::Grid => Ok(grid::write(out, &picture(grid::room(&job.machine))?, &title)?),
        Format::Svg => Ok(svg::write(out, &picture(svg::ROOM)?, &title)?),
        Format::Csv => write_csv(out, &placement.plan, &job.task),
        Format::Json => write_json(out, &input::name(file), job, &placement),
    }
}

fn title(file: &str, job: &Job, Placement { rule, plan }: &Placement) -> String {
    let (line, task, machine) = (rule.line, &job.task, &job.machine);
    if job.single {
        return format!("{file}:{line} maps the single task {task} on {machine}");
    }
    format!(
        "{file}:{line} maps task {task} over {} on {machine}",
        format_extents(plan.launch().extents())
    )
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
fn write_json(out: &mut impl Write, file: &str, job: &Job, placement: &Placement) -> Outcome {
    let (plan, launch) = (&placement.plan, placement.plan.launch());
    require_no_fault(plan, &job.task)?;
    writeln!(out, "{{")?;
    for (key, value) in [
        ("file", json!(file)),
        ("line", json!(placement.rule.line)),
        ("task", json!(job.task)),
        ("machine", json!(job.machine.to_string())),
        ("origin", json!(launch.origin())),
        ("space", json!(launch.extents())),
    ] {
        writeln!(out, "  \"{key}\": {value},")?;
    }
    write!(out, "  \"points\": [")?;
    let describe = |Target { kind, node, processors }| {
        format!(r#""kind": "{kind}", "node": {node}, "procs": {processors:?}"#)
    };
    let mut separator = "";
    for_each_point(plan, &job.task, describe, |point, owner| {
        let separator = std::mem::replace(&mut separator, ",");
        Ok(write!(out, "{separator}\n    {{\"point\": {point:?}, {owner}}}")?)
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
