//! Runs the user's command, passing it a mapper and asking for a profile through the environment.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use mapple_record::profile::Profile;

use super::process::{End, Supervisor};
use super::score::{self, Judge};
use super::search::Fault;
use crate::failure::{Failure, Outcome};
use crate::profile;
use crate::terminal;

const VARIABLES: [&str; 2] = ["MAPPLE_FILE", "MAPPLE_PROFILE"];

pub struct Launcher {
    words: Vec<OsString>,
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
        let mut words = words.to_vec();
        if needs_exports(&words[0]) {
            let settings = std::env::var_os("MAPPLE_SET").map(|_| &"MAPPLE_SET");
            words.splice(
                1..1,
                VARIABLES.iter().chain(settings).flat_map(|name| ["-x".into(), name.into()]),
            );
        }
        let supervisor = Supervisor::new()
            .map_err(|error| Failure::Call(format!("cannot watch over runs: {error}")))?;
        Ok(Self { words, judge, supervisor })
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
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).stdin(Stdio::null());
        command.stdout(output.try_clone().map_err(unwritable)?).stderr(output);
        let values =
            [files.mapper.map(Path::to_owned), files.profiles.map(|folder| folder.join("%.json"))];
        command.envs(VARIABLES.into_iter().zip(values.map(Option::unwrap_or_default)));
        let (end, seconds) = (self.supervisor.run(&mut command, limit, tick)).map_err(|error| {
            Failure::Call(format!("cannot run {}: {error}", self.words[0].display()))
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
            return Err(Failure::Call(format!(
                "the command wrote no profile: the program must be linked with Mapple, and {passing}"
            )));
        }
        let profile = profile::load(&paths)?;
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

/// Unlike `srun` and MPICH, Open MPI passes other hosts only the variables that it is told to.
fn needs_exports(program: &OsString) -> bool {
    let name = Path::new(program).file_name().unwrap_or_default().to_string_lossy();
    let says_open_mpi = || {
        let version = Command::new(program).arg("--version").stdin(Stdio::null()).output();
        let text = version.map(|output| String::from_utf8_lossy(&output.stdout).into_owned());
        text.is_ok_and(|text| text.contains("Open MPI") || text.contains("OpenRTE"))
    };
    // It refuses `-x` beside a list of the user's own.
    ["mpirun", "mpiexec", "orterun"].iter().any(|launcher| name.starts_with(launcher))
        && std::env::var_os("OMPI_MCA_mca_base_env_list").is_none()
        && says_open_mpi()
}
