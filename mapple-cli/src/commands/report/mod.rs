//! `mapple report`: where a profiled run's time and bytes went.

mod findings;
mod html;
mod narrow;
mod notes;
pub mod summary;
mod text;

use std::io::Write;
use std::path::PathBuf;

use clap::Args;

use self::summary::Summary;
use super::{TextJsonOrHtml, write_json};
use crate::failure::Outcome;
use crate::{profile, terminal};

const EXAMPLES: &str = "\
Examples:
  ./app -mapple:profile run.json
  mapple report run.json
  mapple report run.json --format html > run.html";

/// Show where a profiled run's time and bytes went, and what to try
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The name that -mapple:profile was given, or each rank's file
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    format: TextJsonOrHtml,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Outcome {
    let summary = {
        let names = arguments.files.iter().map(|it| terminal::shell_word(&it.to_string_lossy()));
        Summary::of(profile::load_in_silence(&arguments.files)?, &Vec::from_iter(names).join(" "))
    };
    match arguments.format {
        TextJsonOrHtml::Text => Ok(text::write(out, &summary)?),
        TextJsonOrHtml::Json => write_json(out, &summary),
        TextJsonOrHtml::Html => Ok(html::write(out, &summary)?),
    }
}
