//! `mapple run`: a mapper for a program that is not linked with Mapple.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use clap::Args;
use mapple_core::Settings;

use crate::failure::{Failure, Outcome};
use crate::input::{self, Loader};
use crate::launch::environment::{UserCommand, Variables};
use crate::launch::preload::Preload;
use crate::launch::relay;
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  mapple run --file tiles.mpl -- regent.py circuit.rg -ll:cpu 4
  mapple run --profile run.json -- python solver.py
  mpirun -n 4 mapple run --file tiles.mpl --set px=2 --log log.jsonl -- ./app

Each option sets a variable, such as MAPPLE_FILE for --file, and wins over it.
The exit status is the command's, or 127 if there is no such command.";

/// Run a Legion program under a mapper, without relinking it
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The mapper
    #[arg(long)]
    file: Option<PathBuf>,
    /// Replace a global that is an integer or a tuple, as in depth=4 or tile=2,3; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// Record times and copies, for `mapple report`
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Write each decision as a line of JSON
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// What decides where no rule does: the program's own mapper, DefaultMapper in its place, or
    /// DefaultMapper as if that mapper had been deleted
    #[arg(long, value_parser = ["program", "default", "removed"])]
    base: Option<String>,
    /// Swap in the mapper whenever it is saved
    #[arg(long, conflicts_with = "reload")]
    watch: bool,
    /// Let the program swap mappers with mapple_reload
    #[arg(long)]
    reload: bool,
    /// How long to wait before taking a task or a rank for stuck [default: 15]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    patience: Option<f64>,
    /// Pass every mapper call through Legion's LoggingWrapper
    #[arg(long)]
    wrapper: bool,
    /// The program with its arguments, and any launcher before it
    #[arg(required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|seconds| (0.001..=1e9).contains(seconds));
    number.ok_or("it must be a number from 0.001 to 1e9")
}

impl Arguments {
    fn variables(&self) -> Outcome<Variables> {
        let mut variables = Variables::default();
        let paths = [
            ("MAPPLE_FILE", &self.file),
            ("MAPPLE_PROFILE", &self.profile),
            ("MAPPLE_LOG", &self.log),
        ];
        for (name, path) in paths {
            // The command may change its folder before it starts Legion.
            if let Some(path) = path.clone().or_else(|| variables.get(name).map(PathBuf::from)) {
                let unusable = |error| Failure::Call(format!("cannot use {path:?}: {error}"));
                variables.set(name, std::path::absolute(&path).map_err(unusable)?);
            }
        }
        if !self.set.is_empty() {
            let inherited = variables.get("MAPPLE_SET").map(|it| it.to_string_lossy().into_owned());
            variables.set(
                "MAPPLE_SET",
                [Vec::from_iter(inherited), self.set.clone()].concat().join(";"),
            );
        }
        let words = [
            ("MAPPLE_BASE", self.base.clone()),
            ("MAPPLE_PATIENCE", self.patience.map(|seconds| seconds.to_string())),
            ("MAPPLE_WATCH", self.watch.then(|| "1".to_owned())),
            ("MAPPLE_RELOAD", self.reload.then(|| "1".to_owned())),
            ("MAPPLE_WRAPPER", self.wrapper.then(|| "1".to_owned())),
        ];
        for (name, word) in words {
            word.into_iter().for_each(|word| variables.set(name, word));
        }
        Ok(variables)
    }

    /// Its warnings are left to the run, which prints them once for all ranks.
    fn check(&self, variables: &Variables) -> Outcome {
        let text = variables.get("MAPPLE_SET").unwrap_or_default();
        let settings = Settings::parse(&text.to_string_lossy())
            .map_err(|error| Failure::Call(format!("--set: {error}")))?;
        let Some(absolute) = variables.get("MAPPLE_FILE").map(PathBuf::from) else {
            let needs_file = |option| Failure::Call(format!("{option} needs a mapper; add --file"));
            return if self.watch { Err(needs_file("--watch")) } else { Ok(()) };
        };
        let path = self.file.as_deref().unwrap_or(&absolute);
        if path == Path::new("-") || path.metadata().is_ok_and(|it| !it.is_file()) {
            let name = input::name(path);
            return Err(Failure::Call(format!(
                "{name} is not a plain file, which each rank can read"
            )));
        }
        Loader::with(settings).try_load(path)??;
        Ok(())
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut variables = arguments.variables()?;
    arguments.check(&variables)?;
    let (preload, command) = (Preload::find()?, UserCommand::new(&arguments.command));
    preload.add_to(&mut variables);
    let ended = relay::run(&mut command.with(&variables));
    if let Some(absence) = ended.as_ref().ok().and_then(|_| preload.absence(&command)) {
        terminal::tell(&format!("mapple: {absence}"));
    }
    drop(preload);
    let error = match ended {
        Ok(status) => relay::end_like(status),
        Err(error) => error,
    };
    terminal::error(&format!("cannot run {}: {error}", input::name(command.program().as_ref())));
    // As a shell does.
    std::process::exit(if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 })
}
