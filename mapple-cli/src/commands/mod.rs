//! One module for each subcommand.

pub mod check;
pub mod convert;
pub mod decompose;
pub mod diff;
pub mod explain;
pub mod features;
pub mod init;
pub mod map;
pub mod place;
pub mod report;
pub mod run;
pub mod stats;
pub mod traffic;
pub mod tune;

use std::io::Write;

use clap::ValueEnum;
use serde::Serialize;

use crate::failure::Outcome;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum TextOrJson {
    Text,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
enum TextJsonOrHtml {
    Text,
    Json,
    /// One self-contained page, with plots
    Html,
}

fn write_json(out: &mut impl Write, value: &impl Serialize) -> Outcome {
    serde_json::to_writer_pretty(&mut *out, value)?;
    Ok(writeln!(out)?)
}
