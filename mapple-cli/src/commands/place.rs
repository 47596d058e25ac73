//! `mapple place`: the mapper that moves the fewest bytes, for a recorded run on any machine.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use mapple_analysis::place::{Placed, place};
use mapple_analysis::traffic::Program;

use super::report::summary::bytes;
use super::traffic::{self, Prediction, Recorded};
use crate::destination::Destination;
use crate::failure::{Failure, Outcome};
use crate::terminal::{self, Progress, count, printable};
use crate::{input, profile};

const EXAMPLES: &str = "\
Examples:
  mapple run --profile run.json -- ./app
  mapple place --profile run.json --machine GPU=64x4 --out placed.mpl";

/// About how many placements a large run has time for.
const STEPS: u64 = 20;

/// Write the mapper that moves the fewest bytes at balanced load, from a recorded run
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    recorded: Recorded,
    /// The mapper to write
    #[arg(short, long, value_name = "FILE", default_value = "placed.mpl")]
    out: PathBuf,
    /// Replace that file if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Outcome {
    let destination = Destination::new(&arguments.out, arguments.force)?;
    let mut progress = Progress::new("placing", STEPS);
    let profile = profile::load(&arguments.recorded.profile)?;
    let machine = arguments.recorded.machine.as_ref().unwrap_or(&profile.machine);
    let program = Program::of(&profile).map_err(Failure::Call)?;
    let placed =
        place(&program, machine, Some(&destination.stem()), &mut || progress.finish_part())?;
    let unruled = input::start(traffic::no_file(), machine)?;
    let is_recorded = machine.to_string() == profile.machine.to_string();
    let rival = if is_recorded { "the recorded run" } else { "no file" };
    let before = program.predict(&unruled)?;

    let name = input::name(&destination.path);
    let too_few_points = placed.as_ref().and_then(|it| it.too_few_points);
    // With no rule, the program is placed again as it was recorded.
    let placed = placed.filter(|it| !(it.is_worse && is_recorded && profile.mapper.is_none()));
    let after = program.predict(placed.as_ref().map_or(&unruled, |it| &it.mapper))?;
    drop(progress);
    let verdict = match &placed {
        None => "has no rule, as none would help",
        Some(Placed { is_listed: true, .. }) => {
            "has a table, which holds for launches of the recorded size"
        }
        Some(_) => "has a formula, which holds at any size",
    };
    let head = format!(
        "# Placed for {machine}, where the recorded input moves {} between nodes.\n",
        bytes(after.total.nodes)
    );
    match &placed {
        Some(placed) => {
            destination.write_with(&format!("{head}\n{}", placed.text()), &placed.tables)?
        }
        None => destination.write(&format!("{head}# No rule would help.\n"))?,
    }

    let predictions = [(rival.to_owned(), before), (name.clone(), after)];
    let predictions = predictions.map(|(name, it)| Prediction::new(name, machine, &program, it));
    terminal::write_table(out, &traffic::totals(machine, &predictions))?;
    let mut lines = vec![format!("\nWrote {name}. It {verdict}.")];
    if !placed.as_ref().is_some_and(|it| it.is_better) {
        lines.push(format!(
            "It cannot improve on {}.",
            if is_recorded { rival } else { "the placement that is assumed with no file" }
        ));
    }
    lines.extend(too_few_points.map(|(points, processors, kind)| {
        format!(
            "The costliest launch has fewer points than processors: {points} for {}. If the program's \
             pieces follow the machine, record it with the target's number.",
            count(processors, kind.name())
        )
    }));
    lines.extend(traffic::remarks(&predictions).iter().map(|it| printable(it)));
    Ok(lines.iter().try_for_each(|line| writeln!(out, "{line}"))?)
}
