//! Runs the user's command, passing it a mapper and asking for a profile through the environment.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use mapple_record::profile::Profile;

use super::score::{self, Judge};
use super::search::Fault;
use crate::failure::{Failure, Outcome};
use crate::launch::environment::{UserCommand, Variables};
use crate::launch::preload::Preload;
use crate::launch::supervisor::{End, Supervisor};
use crate::profile;
use crate::terminal;

pub struct Launcher {
    command: UserCommand,
    /// Without it, the program must be linked with Mapple.
    preload: Option<Preload>,
    judge: Judge,
    supervisor: Supervisor,
}

/// The files of one run. Their paths are absolute, as the command may change its folder.
pub struct Files<'a> {
    pub mapper: Option<&'a Path>,
    /// A folder that gets a profile from each rank.
    pub profiles: Option<&'a Path>,
    pub output: &'a Path,
}

impl Launcher {
    pub fn new(words: &[OsString], judge: Judge) -> Outcome<Self> {
        if let Some(flag) = ["-mapple:file", "-mapple:profile"]
            .iter()
            .find(|flag| words.iter().any(|word| word == **flag))
        {
            return Err(Failure::Call(format!(
                "take {flag} out of the command, where it would hide the one that mapple passes; \
                 `mapple tune --from FILE` starts from a mapper"
            )));
        }
        let supervisor = Supervisor::new()
            .map_err(|error| Failure::Call(format!("cannot watch over runs: {error}")))?;
        Ok(Self {
            command: UserCommand::new(words),
            preload: Preload::find().ok(),
            judge,
            supervisor,
        })
    }

    /// The run's seconds, and its score or fault.
    pub fn run(
        &self,
        files: &Files<'_>,
        limit: f64,
        tick: &dyn Fn(),
    ) -> Outcome<(f64, Result<f64, Fault>)> {
        let unwritable = |error: io::Error| {
            Failure::Call(format!("cannot use {}: {error}", files.output.display()))
        };
        // A file, unlike a pipe, neither fills up nor waits for a process that lingers.
        let output = File::create(files.output).map_err(unwritable)?;
        let mut variables = Variables::default();
        variables.set("MAPPLE_FILE", files.mapper.unwrap_or(Path::new("")));
        let profiles = files.profiles.map(|folder| folder.join("%.json"));
        variables.set("MAPPLE_PROFILE", profiles.unwrap_or_default());
        self.preload.iter().for_each(|preload| preload.add_to(&mut variables));
        let mut command = self.command.with(&variables);
        command.stdin(Stdio::null()).stdout(output.try_clone().map_err(unwritable)?).stderr(output);
        let (end, seconds) = (self.supervisor.run(&mut command, limit, tick)).map_err(|error| {
            Failure::Call(format!("cannot run {}: {error}", self.command.program().display()))
        })?;
        let fault = |is_slow, reason| Fault { is_slow, reason };
        let result = match end {
            End::Interrupted => return Err(Failure::Shown),
            End::TimedOut => Err(fault(true, format!("stopped after {seconds:.1} s"))),
            End::Exited(status) if status.success() => self
                .judge
                .score(files.output, seconds)
                .map_err(unwritable)?
                .map_err(|reason| fault(false, reason)),
            End::Exited(status) => {
                let lines = score::last_lines(files.output, 200);
                // After an abort, the last lines are a backtrace.
                let tells_cause = |line: &&String| {
                    let line = line.to_lowercase();
                    ["error", "exception", "assertion"].iter().any(|word| line.contains(word))
                };
                let line = lines.iter().find(tells_cause).or(lines.last());
                let quote =
                    line.map(|line| format!("; it said: {}", line.trim())).unwrap_or_default();
                Err(fault(false, format!("failed with {status}{quote}")))
            }
        };
        Ok((seconds, result))
    }

    /// Runs it once, which must succeed. Gives the seconds, the score and the profile.
    pub fn profile(
        &self,
        mapper: Option<&Path>,
        folder: &Path,
        limit: f64,
        tick: &dyn Fn(),
    ) -> Outcome<(f64, f64, Profile)> {
        let (profiles, output) = (folder.join("profile"), folder.join("output"));
        let _ = fs::remove_dir_all(&profiles);
        fs::create_dir(&profiles).map_err(|error| {
            Failure::Call(format!("cannot make {}: {error}", profiles.display()))
        })?;
        let (seconds, result) =
            self.run(&Files { mapper, profiles: Some(&profiles), output: &output }, limit, tick)?;
        let score = result.map_err(|fault| {
            score::last_lines(&output, 20)
                .iter()
                .for_each(|line| terminal::tell(&format!("| {line}")));
            let advice =
                if fault.is_slow { "; raise --budget, or give it a smaller input" } else { "" };
            Failure::Call(format!(
                "the command does not pass its first run: {}{advice}",
                fault.reason
            ))
        })?;
        let paths: Vec<PathBuf> =
            fs::read_dir(&profiles)?.flatten().map(|entry| entry.path()).collect();
        let passing =
            "every rank must get the variables MAPPLE_FILE and MAPPLE_PROFILE, and see this folder";
        if paths.is_empty() {
            let cause = match &self.preload {
                Some(preload) => preload.absence(&self.command).map(|absence| absence + "; and "),
                None => Some("the program must be linked with Mapple, and ".to_owned()),
            };
            let cause = cause.unwrap_or_default();
            return Err(Failure::Call(format!("the command wrote no profile: {cause}{passing}")));
        }
        let profile = profile::load_in_silence(&paths)?;
        let (found, ranks) = (profile.ranks.len(), profile.machine.nodes());
        if found as i64 != ranks {
            return Err(Failure::Call(format!(
                "only {found} of {ranks} ranks wrote a profile: {passing}"
            )));
        }
        if profile.mapper.as_ref().map(|used| Path::new(&used.file)) != mapper {
            let used = profile.mapper.map_or("no file".to_owned(), |used| used.file);
            return Err(Failure::Call(format!(
                "the program ran under {used}, so it does not take its mapper from MAPPLE_FILE; \
                 let it, and give your own mapper to `mapple tune --from`"
            )));
        }
        Ok((seconds, score, profile))
    }

    pub fn is_interrupted(&self) -> bool {
        self.supervisor.interruption().is_some()
    }

    /// Ends as the signal would have ended us, if one came, so that a calling script stops too.
    pub fn pass_on_interruption(&self) {
        if let Some(signal) = self.supervisor.interruption() {
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    }
}

/// Removes what the launcher and the journal put in a folder, and then the folder if that was all.
pub fn clear(folder: &Path) {
    let _ = fs::remove_dir_all(folder.join("profile"));
    let _ = ["output", "journal"].map(|name| fs::remove_file(folder.join(name)));
    let _ = fs::remove_dir(folder);
}
