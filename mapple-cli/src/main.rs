//! The `mapple` command: what a mapper does on any machine, from the runtime's own plans.
#![deny(unsafe_code)]

mod cells;
mod census;
mod commands;
mod destination;
mod failure;
mod input;
mod launch;
mod lsp;
mod page;
mod picture;
mod profile;
mod shapes;
mod terminal;
mod tune;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use crate::commands::{
    check, convert, decompose, diff, explain, features, init, map, place, report, stats, traffic,
};
use crate::failure::{Failure, Outcome};

const EXAMPLES: &str = "\
Examples:
  mapple check cannon.mpl
  mapple map cannon.mpl --task tiles --space 6x6 --machine GPU=2x4
  mapple stats cannon.mpl summa.mpl --task tiles --space 12x18 --machine GPU=3x2
  mapple explain cannon.mpl --task tiles --space 6x6 --point 4,1 --machine GPU=2x4
  mapple decompose 72 8x9
  mapple help run
  mapple help tune
  mapple help map

Exit status: 0 success, 1 a fault in the mapper, 2 a wrong call.";

const COMPLETION_EXAMPLES: &str = "\
Examples:
  source <(mapple completions bash)
  mapple completions fish > ~/.config/fish/completions/mapple.fish";

/// See, check and debug a Mapple mapper for any machine, and tune one for a program
#[derive(Parser)]
#[command(name = "mapple", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(commands::run::Arguments),
    Map(map::Arguments),
    Stats(stats::Arguments),
    Explain(explain::Arguments),
    Decompose(decompose::Arguments),
    Check(check::Arguments),
    Features(features::Arguments),
    Convert(convert::Arguments),
    Init(init::Arguments),
    Diff(diff::Arguments),
    Report(report::Arguments),
    Traffic(traffic::Arguments),
    Place(place::Arguments),
    Tune(commands::tune::Arguments),
    /// Serve an editor, by the Language Server Protocol on standard input and output
    #[command(after_help = "Examples:\n  mapple lsp")]
    Lsp {
        /// Has no effect; some clients add it
        #[arg(long)]
        stdio: bool,
    },
    /// Print a shell's completion script
    #[command(after_help = COMPLETION_EXAMPLES)]
    Completions {
        /// The shell
        shell: Shell,
    },
}

fn run(command: Command, out: &mut impl Write) -> Outcome {
    match command {
        Command::Run(arguments) => commands::run::run(&arguments),
        Command::Map(arguments) => map::run(&arguments, out),
        Command::Stats(arguments) => stats::run(&arguments, out),
        Command::Explain(arguments) => explain::run(arguments, out),
        Command::Decompose(arguments) => decompose::run(&arguments, out),
        Command::Check(arguments) => check::run(&arguments, out),
        Command::Features(arguments) => features::run(&arguments, out),
        Command::Convert(arguments) => convert::run(&arguments, out),
        Command::Init(arguments) => init::run(&arguments, out),
        Command::Diff(arguments) => diff::run(&arguments, out),
        Command::Report(arguments) => report::run(&arguments, out),
        Command::Traffic(arguments) => traffic::run(&arguments, out),
        Command::Place(arguments) => place::run(&arguments, out),
        Command::Tune(arguments) => commands::tune::run(&arguments, out),
        Command::Lsp { .. } => lsp::run(out),
        Command::Completions { shell } => {
            // The generator panics if a write fails, so it does not get the pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "mapple", &mut script);
            Ok(out.write_all(&script)?)
        }
    }
}

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let outcome = run(command, &mut out);
    let flushed = out.flush().map_err(Failure::from);
    outcome.and(flushed).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
