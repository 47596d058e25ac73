//! `mapple init --like`: the file that repeats a logged run's decisions.

use std::io::Write;
use std::path::Path;

use mapple_analysis::Run;
use mapple_analysis::like::{Likeness, like};

use crate::destination::Destination;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::terminal::{self, count, printable};

pub fn run(log: &Path, destination: &Destination, out: &mut impl Write) -> Outcome {
    let run = Run::load(log).map_err(Failure::Call)?;
    run.warnings.iter().for_each(|it| terminal::tell(&format!("warning: {it}")));
    let Likeness { text, tables, unsaid } =
        like(&run, &destination.stem()).map_err(Failure::Call)?;
    let remarks: String =
        unsaid.iter().map(|it| format!("# Not repeated: {}.\n", printable(it))).collect();
    let head =
        format!("# The decisions of a run on {}, for `--base removed`.\n{remarks}", run.machine);
    destination.write_with(&format!("{head}\n{text}"), &tables)?;

    let lines = count(text.lines().filter(|line| !line.is_empty()).count(), "line");
    let tables = if tables.is_empty() {
        String::new()
    } else {
        format!(" and {}", count(tables.len(), "table"))
    };
    writeln!(out, "Wrote {}: {lines}{tables}.", printable(&input::name(&destination.path)))?;
    unsaid.iter().try_for_each(|it| writeln!(out, "Not repeated: {}.", printable(it)))?;
    Ok(writeln!(
        out,
        "Run it with `--base removed` and a log, and give both logs to `mapple diff`."
    )?)
}
