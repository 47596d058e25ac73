//! `mapple diff`: the decisions in which two runs differ.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use clap::builder::PossibleValuesParser;
use mapple_analysis::Run;
use mapple_analysis::diff::{Aspect, Comparison, Difference, Side, compare};
use mapple_core::format_tuple;
use mapple_record::log::Author;
use serde::Serialize;

use super::{TextOrJson, write_json};
use crate::failure::{Failure, Outcome};
use crate::terminal::{self, count, printable};

const EXAMPLES: &str = "\
Examples:
  mapple run --log own.jsonl -- ./app
  mapple run --log file.jsonl --file app.mpl --base removed -- ./app
  mapple diff own.jsonl file.jsonl

Exit status: 0 the same, 1 different, 2 a fault.";

/// Compare the decisions that two runs logged
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The name that one run's -mapple:log was given, or any of its ranks' files
    a: PathBuf,
    /// The same, for the other
    b: PathBuf,
    /// Leave these aspects out
    #[arg(long, value_name = "ASPECT", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(Aspect::ALL.map(Aspect::name)))]
    ignore: Vec<String>,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
}

#[derive(Serialize)]
struct Verdict {
    same: bool,
    #[serde(flatten)]
    comparison: Comparison,
    warnings: Vec<String>,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Outcome {
    let (a, b) = std::thread::scope(|scope| {
        let other = scope.spawn(|| Run::load(&arguments.b));
        (Run::load(&arguments.a), other.join().expect("reading does not panic"))
    });
    let (mut a, mut b) = (a.map_err(Failure::Call)?, b.map_err(Failure::Call)?);
    let warnings = [&a.warnings[..], &b.warnings].concat();
    warnings.iter().for_each(|it| terminal::tell(&format!("warning: {it}")));
    let is_ignored = |it: &Aspect| arguments.ignore.iter().any(|name| name == it.name());
    let ignored = Vec::from_iter(Aspect::ALL.into_iter().filter(is_ignored));
    let comparison = compare(&mut a, &mut b, &ignored).map_err(Failure::Call)?;
    // Freeing a million lines takes as long as comparing them.
    std::mem::forget((a, b));
    let verdict = Verdict { same: comparison.differences.is_empty(), comparison, warnings };
    let written = match arguments.format {
        TextOrJson::Text => write_text(out, arguments, &verdict.comparison).map_err(Failure::from),
        TextOrJson::Json => write_json(out, &verdict),
    };
    if verdict.same { written } else { Err(Failure::Shown) }
}

fn write_text(out: &mut impl Write, arguments: &Arguments, found: &Comparison) -> io::Result<()> {
    let names = [&arguments.a, &arguments.b].map(|path| printable(&path.to_string_lossy()));
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    for Difference { task, region, aspect, count, of, example } in &found.differences {
        let region = region.map_or(String::new(), |index| format!(", region {index}"));
        let point = if example.point.is_empty() {
            String::new()
        } else {
            format!(" at point {}", format_tuple(&example.point))
        };
        let launch = example.order.map_or("a launch".to_owned(), |order| format!("launch {order}"));
        let parent = example
            .parent
            .as_ref()
            .filter(|it| !it.is_empty())
            .map_or(String::new(), |it| format!(" of {it}"));
        let line = format!(
            "{task}{region}: {aspect} differs in {count} of {of}, as for {launch}{parent}{point}"
        );
        writeln!(out, "{}", printable(&line))?;
        for (name, side) in names.iter().zip([&example.a, &example.b]) {
            writeln!(out, "  {name:width$}  {}{}", printable(&side.value), author(side))?;
        }
    }
    let compared = count(found.compared, "mapping");
    match found.differences.iter().map(|it| it.count).sum::<u64>() {
        0 => writeln!(out, "No difference in {compared}.")?,
        total => writeln!(out, "\n{} in {compared}.", count(total, "difference"))?,
    }
    if found.replayed > 0 {
        writeln!(out, "{} more were replayed by one of the runs.", found.replayed)?;
    }
    if !found.lacking.is_empty() {
        let lacking = found.lacking.join(", ");
        writeln!(out, "An older log lacks these, which were not compared: {lacking}.")?;
        writeln!(
            out,
            "It has no keys either, so launches are paired in their order, and a replay counts as not mapped."
        )?;
    }
    Ok(())
}

fn author(side: &Side) -> String {
    match (side.rule, side.by) {
        (Some(line), _) => format!(", by the rule on line {line}"),
        (_, Some(Author::Program)) => ", by the program's mapper".to_owned(),
        (_, Some(Author::Default)) => ", by DefaultMapper".to_owned(),
        _ => String::new(),
    }
}
