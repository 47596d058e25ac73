//! `mapple traffic`: the bytes that a recorded run would move under some mappers, on any machine.

mod html;
mod text;

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use mapple_analysis::traffic::{Program, Traffic};
use mapple_core::{Machine, Policy};
use serde::Serialize;

pub use self::text::totals;
use super::{TextJsonOrHtml, write_json};
use crate::failure::{Failure, Outcome};
use crate::input::{self, Loader};
use crate::terminal::Progress;
use crate::{profile, shapes};

const EXAMPLES: &str = "\
Examples:
  mapple run --profile run.json -- ./app
  mapple traffic tiles.mpl --profile run.json --machine GPU=64x4
  mapple traffic a.mpl b.mpl --profile run.json --machine GPU=64x4 --format html > traffic.html";

/// Predict the bytes that a recorded run would move, under any mapper and on any machine
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The mappers to compare [default: no file]
    files: Vec<PathBuf>,
    #[command(flatten)]
    recorded: Recorded,
    #[command(flatten)]
    loader: Loader,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    format: TextJsonOrHtml,
}

/// A run, and the machine to imagine it on.
#[derive(Args)]
pub struct Recorded {
    /// The name that -mapple:profile was given, or each rank's file
    #[arg(long, value_name = "FILE", num_args = 1.., required = true)]
    pub profile: Vec<PathBuf>,
    /// As in GPU=64x4, or GPU=16x4x1 for 16 hosts of 4 nodes [default: the recorded one]
    #[arg(long, value_parser = shapes::machine)]
    pub machine: Option<Machine>,
}

#[derive(Serialize)]
pub struct Prediction<'a> {
    format: u32,
    pub file: String,
    machine: String,
    #[serde(flatten)]
    pub traffic: Traffic,
    notes: &'a [String],
}

impl<'a> Prediction<'a> {
    pub fn new(
        file: String,
        machine: &Machine,
        program: &'a Program<'_>,
        traffic: Traffic,
    ) -> Self {
        Self { format: 1, file, machine: machine.to_string(), traffic, notes: &program.notes }
    }
}

pub fn no_file() -> Arc<Policy> {
    Policy::load("", b"").expect("an empty file is a mapper")
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Outcome {
    let load = |path: &PathBuf| Ok((input::name(path), arguments.loader.load(path)?));
    let mut policies = arguments.files.iter().map(load).collect::<Outcome<Vec<_>>>()?;
    if policies.is_empty() {
        policies.push(("no file".to_owned(), no_file()));
    }
    let mut progress = Progress::new("counting", 2 + policies.len() as u64);
    let profile = profile::load(&arguments.recorded.profile)?;
    progress.finish_part();
    let machine = arguments.recorded.machine.as_ref().unwrap_or(&profile.machine);
    let program = Program::of(&profile).map_err(Failure::Call)?;
    let mut predictions = Vec::new();
    for (name, policy) in policies {
        progress.finish_part();
        let traffic = program.predict(&input::start(policy, machine)?)?;
        predictions.push(Prediction::new(name, machine, &program, traffic));
    }
    drop(progress);
    match (arguments.format, &predictions[..]) {
        (TextJsonOrHtml::Text, _) => Ok(text::write(out, machine, &predictions)?),
        (TextJsonOrHtml::Json, [only]) => write_json(out, only),
        (TextJsonOrHtml::Json, _) => write_json(out, &predictions),
        (TextJsonOrHtml::Html, _) => Ok(html::write(out, machine, &predictions)?),
    }
}

/// What the figures of all of them must be read with.
pub fn remarks(predictions: &[Prediction<'_>]) -> Vec<String> {
    let mut remarks = Vec::new();
    for Prediction { file, traffic, .. } in predictions {
        for remark in &traffic.assumptions {
            let is_common = predictions.iter().all(|it| it.traffic.assumptions.contains(remark));
            let remark = if is_common { remark.clone() } else { format!("{file}: {remark}") };
            if !remarks.contains(&remark) {
                remarks.push(remark);
            }
        }
    }
    [&remarks, predictions[0].notes].concat()
}
