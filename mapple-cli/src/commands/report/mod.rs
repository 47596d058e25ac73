//! `mapple report`: where a profiled run's time and bytes went.

mod html;
mod narrow;
mod notes;
pub mod summary;
mod text;

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use self::summary::Summary;
use super::write_json;
use crate::failure::Outcome;
use crate::profile;

const EXAMPLES: &str = "\
Examples:
  ./app -mapple:profile run.json
  mapple report run.json
  mapple report run.json --format html > run.html";

/// Show where a profiled run's time and bytes went, and the rules that did nothing
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The name that -mapple:profile was given, or each rank's file
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    /// One self-contained page, with plots
    Html,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Outcome {
    let summary = Summary::of(profile::load_in_silence(&arguments.files)?);
    match arguments.format {
        Format::Text => Ok(text::write(out, &summary)?),
        Format::Json => write_json(out, &summary),
        Format::Html => Ok(html::write(out, &summary)?),
    }
}
