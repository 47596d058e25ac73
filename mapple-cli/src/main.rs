//! The `mapple` command: what a mapper does on any machine, from the runtime's own plans.
#![forbid(unsafe_code)]

mod cells;
mod commands;
mod failure;
mod input;
mod shapes;
mod terminal;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::commands::{check, map};
use crate::failure::{Failure, Outcome};

const EXAMPLES: &str = "\
Examples:
  mapple check cannon.mpl
  mapple map cannon.mpl --task tiles --space 6x6 --machine GPU=2x4
  mapple help map

Exit status: 0 success, 1 a fault in the mapper, 2 a wrong call.";

/// See, check and debug a Mapple mapper for any machine, without Legion
#[derive(Parser)]
#[command(name = "mapple", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Map(map::Arguments),
    Check(check::Arguments),
}

fn run(command: Command, out: &mut impl Write) -> Outcome {
    match command {
        Command::Map(arguments) => map::run(&arguments, out),
        Command::Check(arguments) => check::run(&arguments, out),
    }
}

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let outcome = run(command, &mut out);
    let flushed = out.flush().map_err(Failure::from);
    outcome.and(flushed).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
