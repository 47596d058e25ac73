//! `mapple tune`: a faster mapper for a program, with evidence.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use mapple_core::{Policy, convert};
use mapple_record::profile::Profile;
use regex::bytes::Regex;
use serde_json::json;

use super::{TextOrJson, write_json};
use crate::destination::{Destination, cannot_write};
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::terminal::{self, count};
use crate::tune::journal::Journal;
use crate::tune::launcher::{self, Launcher};
use crate::tune::outcome::Verdict;
use crate::tune::runner::Session;
use crate::tune::score::{self, Judge};
use crate::tune::search::{self, Terms};
use crate::tune::space::Space;

const EXAMPLES: &str = "\
Examples:
  mapple tune --budget 180s --out tuned.mpl --expect PASS -- ./app -ll:cpu 4
  mapple tune --budget 1h --from app.mpl --metric 'ELAPSED = (\\S+)' -- srun -n 4 ./app

After Ctrl-C, the same call goes on from the journal in OUT.tuning.";

/// Search for a faster mapper by running a program, and confirm the gain
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The time for all runs together, as in 180s, 20m or 2h
    #[arg(long, value_name = "TIME", value_parser = seconds)]
    budget: f64,
    /// The most runs to make within that time
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(16..))]
    runs: Option<u32>,
    /// The mapper to write, if one is faster
    #[arg(short, long, value_name = "FILE", default_value = "tuned.mpl")]
    out: PathBuf,
    /// Replace that file if it exists
    #[arg(long)]
    force: bool,
    /// The mapper to start from and to beat [default: no file]
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// Score a run by this pattern's first group in the last line that has it [default: wall time]
    #[arg(long, value_name = "REGEX", value_parser = score::parse_metric)]
    metric: Option<Regex>,
    /// A higher metric is better
    #[arg(long, requires = "metric")]
    maximize: bool,
    /// Drop a run unless a line of its output has this pattern
    #[arg(long, value_name = "REGEX")]
    expect: Option<Regex>,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
    /// The program with its arguments, and any launcher before it
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
}

fn seconds(text: &str) -> Result<f64, String> {
    let unit = if text.bytes().all(|byte| byte.is_ascii_digit()) { "s" } else { "" };
    let time =
        humantime::parse_duration(&format!("{text}{unit}")).ok().filter(|time| !time.is_zero());
    time.map(|time| time.as_secs_f64())
        .ok_or_else(|| "give a time above 0, such as 180s, 20m or 2h".to_owned())
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Outcome {
    let destination = Destination::new(&arguments.out, arguments.force)?;
    let start =
        arguments.from.as_deref().map(|path| starting_text(path, &destination)).transpose()?;
    if start.is_none() && std::env::var_os("MAPPLE_FILE").is_some_and(|file| !file.is_empty()) {
        terminal::tell("note: MAPPLE_FILE is ignored; give that file to --from to start from it");
    }
    let judge = Judge { metric: arguments.metric.clone(), expect: arguments.expect.clone() };
    let launcher = Launcher::new(&arguments.command, judge)?;

    let folder = destination.beside(".tuning");
    match fs::create_dir(&folder) {
        Err(error)
            if error.kind() == io::ErrorKind::AlreadyExists && folder.join("journal").is_file() => {
        }
        made => made.map_err(|error| cannot_write(&folder, &error))?,
    }
    let search = json!({
        "command": Vec::from_iter(arguments.command.iter().map(|word| word.to_string_lossy())),
        "settings": std::env::var("MAPPLE_SET").ok(),
        "metric": arguments.metric.as_ref().map(Regex::as_str),
        "expect": arguments.expect.as_ref().map(Regex::as_str),
    });
    let journal = Journal::open(&folder.join("journal"), &search)?;
    if journal.runs() > 0 {
        terminal::tell(&format!(
            "going on from {} in {}",
            count(journal.runs(), "run"),
            folder.display()
        ));
    }
    let mut session = Session::new(&launcher, &destination, &folder, journal, arguments.budget);
    let result =
        session.profile(start.as_deref()).inspect_err(|_| launcher::clear(&folder)).and_then(
            |profiled| tune(arguments, session, &destination, start.as_deref(), profiled, out),
        );
    if result.is_ok() {
        launcher::clear(&folder);
    } else if launcher.is_interrupted() && folder.exists() {
        terminal::tell("interrupted; the same call goes on from here");
    }
    launcher.pass_on_interruption();
    result
}

/// In the current syntax, which the tuner's rules are in.
fn starting_text(path: &Path, destination: &Destination) -> Outcome<String> {
    let policy = input::load_policy(path)?;
    let text = convert::to_current(&policy)?;
    let moved = input::Loader::default().parse(&destination.absolute, text.as_bytes());
    let contents =
        |policy: &Policy| Vec::from_iter(policy.tables().iter().map(|at| at.fingerprint));
    if !moved.is_ok_and(|moved| contents(&moved) == contents(&policy)) {
        let name = input::name(path);
        return Err(Failure::Call(format!("put --out beside {name}, where its tables are")));
    }
    Ok(text)
}

fn tune(
    arguments: &Arguments,
    mut session: Session<'_>,
    destination: &Destination,
    start: Option<&str>,
    (profiled, profile): (search::Trial, Profile),
    out: &mut impl Write,
) -> Outcome {
    let terms = Terms {
        seconds: arguments.budget,
        runs: arguments.runs.map_or(usize::MAX, |runs| runs as usize),
        higher_is_better: arguments.maximize,
        // A metric may leave out a part of the run that a good candidate makes longer.
        patience: if arguments.metric.is_some() { 3.0 } else { 2.0 },
    };
    let rival = match &arguments.from {
        Some(path) => input::name(path),
        None if profile.own_mapper => "the program's own mapper".to_owned(),
        None => "DefaultMapper".to_owned(),
    };
    let space =
        Space::new(profile, destination.absolute.clone(), start, arguments.expect.is_some())?;
    let finding = search::search(&space, &mut session, terms, profiled)?;
    drop(session);
    if finding.is_starved() {
        let needed = (40.0 * finding.records[0].trial.seconds).ceil();
        return Err(Failure::Call(format!(
            "the budget is too small to try and confirm a candidate; give at least --budget {needed}s"
        )));
    }
    let verdict =
        Verdict::new(&space, &finding, input::name(&destination.path), arguments.expect.is_some());
    if verdict.improved {
        destination.write(&verdict.file_text(&space, &finding, &rival))?;
    }
    match arguments.format {
        TextOrJson::Text => verdict.write(out, &rival)?,
        TextOrJson::Json => write_json(out, &verdict)?,
    }
    out.flush()?;
    verdict.warnings.iter().for_each(|warning| terminal::tell(&format!("warning: {warning}")));
    Ok(())
}
