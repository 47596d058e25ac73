//! `mapple init --like`: the file that repeats a logged run's decisions.

use std::io::Write;
use std::path::Path;

use mapple_analysis::Run;
use mapple_analysis::like::{Likeness, like};

use crate::failure::{Failure, Outcome};
use crate::input;
use crate::terminal::{self, count, printable};
use crate::tune::workshop::Destination;

pub fn run(
    log: &Path,
    destination: &Destination,
    may_replace: bool,
    out: &mut impl Write,
) -> Outcome {
    let run = Run::load(log).map_err(Failure::Call)?;
    run.warnings.iter().for_each(|it| terminal::tell(&format!("warning: {it}")));
    let stem = destination.path.file_stem().unwrap_or_default().to_string_lossy();
    let stem = stem.replace(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-', "_");
    let Likeness { text, tables, unsaid } = like(&run, &stem).map_err(Failure::Call)?;
    let beside =
        |name: &String| Destination::new(&destination.path.with_file_name(name), may_replace);
    let files = tables.iter().map(|it| beside(&it.0)).collect::<Outcome<Vec<_>>>()?;
    files.iter().zip(&tables).try_for_each(|(file, table)| file.write(&table.1))?;
    let remarks: String =
        unsaid.iter().map(|it| format!("# Not repeated: {}.\n", printable(it))).collect();
    let head =
        format!("# The decisions of a run on {}, for `--base removed`.\n{remarks}", run.machine);
    destination.write(&format!("{head}\n{text}"))?;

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
