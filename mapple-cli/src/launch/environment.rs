//! The variables that a command gets, and the launchers that must be told to pass them on.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::{Command, Stdio};

use mapple_record::environment::{
    DEFAULT_ARGUMENTS, StartUpNeeds, VARIABLES, forwarded_name, variable,
};

use crate::input::Loader;

/// Open MPI refuses `-x` beside this list.
const OPEN_MPI_LIST: &str = "OMPI_MCA_mca_base_env_list";

/// Legate gives launches a source line only if this asks for it.
const LEGATE_CONFIG: &str = "LEGATE_CONFIG";

/// A program with its arguments, and any launcher before it.
pub struct UserCommand {
    words: Vec<OsString>,
    is_open_mpi: bool,
}

#[derive(Clone, Default)]
pub struct Variables(BTreeMap<String, OsString>);

impl Variables {
    pub fn set(&mut self, name: &str, value: impl Into<OsString>) {
        self.0.insert(name.to_owned(), value.into());
    }

    /// What the run will read for one of Mapple's variables.
    pub fn get(&self, name: &str) -> Option<OsString> {
        self.0.get(name).cloned().or_else(|| variable(name)).filter(|value| !value.is_empty())
    }

    /// Adds an entry at the end of a list, such as `LD_PRELOAD`, that the user may have set.
    pub fn append(&mut self, name: &str, separator: &str, entry: &OsStr) {
        let mut list = std::env::var_os(name).unwrap_or_default();
        list.extend([if list.is_empty() { "" } else { separator }.as_ref(), entry]);
        self.set(name, list);
    }
}

impl UserCommand {
    pub fn new(words: &[OsString]) -> Self {
        let program = &words[0];
        let says_open_mpi = || {
            let version = Command::new(program).arg("--version").stdin(Stdio::null()).output();
            let text = version.map(|output| String::from_utf8_lossy(&output.stdout).into_owned());
            text.is_ok_and(|text| text.contains("Open MPI") || text.contains("OpenRTE"))
        };
        let is_open_mpi = is_named(program, &["mpirun", "mpiexec", "orterun"]) && says_open_mpi();
        Self { words: words.to_vec(), is_open_mpi }
    }

    pub fn program(&self) -> &OsStr {
        &self.words[0]
    }

    /// Whether its ranks may be on other hosts.
    pub fn has_launcher(&self) -> bool {
        let launchers =
            ["mpirun", "mpiexec", "orterun", "prterun", "srun", "jsrun", "aprun", "flux", "ssh"];
        self.words.iter().any(|word| is_named(word, &launchers) || word == "--launcher")
    }

    pub fn with(&self, given: &Variables) -> Command {
        let mut variables = given.clone();
        let words = self.words.iter().map(|word| word.as_bytes());
        let needs = StartUpNeeds::of(words, |name| given.get(name));
        if let Some(value) = std::env::var_os(DEFAULT_ARGUMENTS) {
            variables.set(DEFAULT_ARGUMENTS, value);
        }
        let is_recorded = needs.profiles || given.get("MAPPLE_LOG").is_some();
        let is_chosen = std::env::var(LEGATE_CONFIG).is_ok_and(|it| it.contains("provenance"));
        if !is_chosen && (is_recorded || needs.swaps || selects_by_source_line(given)) {
            variables.append(LEGATE_CONFIG, " ", "--provenance".as_ref());
        }
        for name in VARIABLES {
            if let Some(value) = given.0.get(name).cloned().or_else(|| variable(name)) {
                variables.set(&forwarded_name(name), &value);
                variables.set(name, value);
            }
        }
        let mut command = Command::new(self.program());
        // Unlike `srun` and MPICH, Open MPI passes other hosts only the variables that it is told to.
        if self.is_open_mpi {
            let names = variables.0.keys().filter(|name| !name.starts_with("LEGION_MAPPLE_"));
            let names: Vec<_> = names.cloned().collect();
            match std::env::var_os(OPEN_MPI_LIST) {
                Some(_) => variables.append(OPEN_MPI_LIST, ";", names.join(";").as_ref()),
                None => drop(command.args(names.iter().flat_map(|name| ["-x", name]))),
            }
        }
        command.args(&self.words[1..]).envs(variables.0);
        command
    }
}

fn selects_by_source_line(variables: &Variables) -> bool {
    let load = |path: OsString| Loader::default().try_load(path.as_ref()).ok()?.ok();
    let policy = variables.get("MAPPLE_FILE").and_then(load);
    policy.is_some_and(|it| it.all_rules().iter().any(|rule| rule.site().is_some()))
}

fn is_named(program: &OsStr, beginnings: &[&str]) -> bool {
    let name = Path::new(program).file_name().unwrap_or_default().to_string_lossy();
    beginnings.iter().any(|beginning| name.split(['.', '_', '-']).next() == Some(beginning))
}
