//! One rank's share of a run: its flags, its mappers and its log.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use mapple_core::rules::Directive;
use mapple_core::{Kind, Machine};
use serde_json::json;

use crate::bridge::ffi::{Lineage, Loaded, Origin, Preset, Settings, Startup, TaskFacts};
use crate::guard::{Failure, catching, guarded, or_stop, print};
use crate::log::{self, Log, version_name};
use crate::options::Options;
use crate::plan::fingerprint;
use crate::reporter::Reporter;
use crate::task::TaskPolicy;
use crate::versions::{Text, Versions};
use crate::watch::Watcher;

pub struct Job {
    shared: Arc<Shared>,
    settings: Settings,
    rank: u32,
    file: Option<PathBuf>,
    watch: Option<Mutex<(Watcher, Lineage)>>,
}

/// The parts that tasks and plans keep hold of.
pub struct Shared {
    pub versions: Versions,
    pub reporter: Reporter,
    pub log: Option<Log>,
}

/// A panic ends the process or a load, and neither leaves shared data half changed.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Preset {
    fn path(&self) -> Option<&Path> {
        (self.origin == Origin::Path).then(|| Path::new(OsStr::from_bytes(&self.content)))
    }

    fn text(&self) -> Result<Text, Failure> {
        let name = if self.origin == Origin::Text { "<source>" } else { "<no mapper>" }.to_owned();
        self.path().map_or_else(|| Ok(Text { name, bytes: self.content.clone() }), Text::read)
    }
}

pub fn check_mapper(preset: &Preset) -> String {
    catching(|| preset.text()?.policy()).err().map(|failure| failure.0).unwrap_or_default()
}

pub fn start_job(startup: &Startup) -> Box<Job> {
    or_stop(|| Job::start(startup).map(Box::new))
}

impl Job {
    fn start(startup: &Startup) -> Result<Self, Failure> {
        let Startup { rank, ranks, ref preset, .. } = *startup;
        let arguments = startup.arguments.iter().map(|argument| &argument.bytes[..]);
        let options = Options::parse(arguments, std::env::var_os("MAPPLE_FILE"))?;
        let is_wanted = options != Options::default() || preset.origin != Origin::Nothing;
        let file = options.file.or_else(|| preset.path().map(Path::to_owned));
        let text = file.as_deref().map_or_else(|| preset.text(), Text::read)?;

        let counts: Vec<_> = startup
            .processors
            .iter()
            .map(|census| (census.kind.into(), census.fewest.into()))
            .collect();
        let machine = Machine::new(ranks.into(), &counts)?;
        let versions = Versions::new(machine.clone());
        let first_version = versions.add(text.clone())?;

        let log = options
            .log
            .map(|pattern| Log::create(&pattern, rank, ranks, file.as_deref()))
            .transpose()?;
        if let Some(log) = &log {
            log.write(&json!({
                "event": "start", "format": log::FORMAT, "mapple": env!("CARGO_PKG_VERSION"),
                "rank": rank, "machine": machine.to_string(),
                "file": text.name, "mapper": version_name(first_version),
            }));
        }
        let Options { wrapper, reload, watch, .. } = options;
        let settings =
            Settings { is_wanted, wrapper, reload, watch, logs: log.is_some(), first_version };
        let watch = match (watch, &file) {
            (false, _) => None,
            (true, None) => {
                return Err(Failure::new("-mapple:watch needs a file; add -mapple:file"));
            }
            (true, Some(path)) => {
                let lineage =
                    Lineage { version: first_version, previous: first_version, holder: rank };
                Some(Mutex::new((Watcher::new(path.clone(), text), lineage)))
            }
        };
        let shared = Arc::new(Shared { versions, reporter: Reporter::new(rank == 0), log });
        let job = Self { shared, settings, rank, file, watch };
        if rank == 0 && is_wanted {
            for census in startup.processors.iter().filter(|census| census.fewest < census.most) {
                let (kind, fewest, most) = (Kind::from(census.kind), census.fewest, census.most);
                print(&format!(
                    "mapple: warning: ranks have {fewest} to {most} {kind} processors; `Machine({kind})` has {fewest} on each\n"
                ));
            }
            job.print_load_output(first_version)?;
        }
        Ok(job)
    }

    fn print_load_output(&self, version: u64) -> Result<(), Failure> {
        let mapper = self.shared.versions.mapper(version)?;
        self.shared.reporter.say_once(&mapper.policy().warnings().render(false));
        mapper.printed().iter().for_each(|line| print(&format!("{line}\n")));
        Ok(())
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    pub fn terms(&self) -> String {
        let Settings { is_wanted, reload, watch, first_version, .. } = self.settings;
        let flags = if reload {
            " with -mapple:reload"
        } else if watch {
            " with -mapple:watch"
        } else {
            ""
        };
        if is_wanted {
            format!("contents {}{flags}", version_name(first_version))
        } else {
            "no mapper".to_owned()
        }
    }

    pub fn check_terms(&self, of_first_rank: &[u8]) {
        or_stop(|| {
            let (ours, theirs) = (self.terms(), String::from_utf8_lossy(of_first_rank));
            if ours == theirs {
                return Ok(());
            }
            let file = self
                .file
                .as_ref()
                .map(|path| format!(" from {}", path.display()))
                .unwrap_or_default();
            Err(Failure::new(format!(
                "the ranks read different mappers: rank 0 has {theirs}, and rank {} has {ours}{file}\n\
                 give every rank the same file, flags and MAPPLE_FILE",
                self.rank
            )))
        });
    }

    pub fn load(&self, path: &[u8]) -> Loaded {
        let path = if path.is_empty() {
            self.file.as_deref()
        } else {
            Some(Path::new(OsStr::from_bytes(path)))
        };
        let path =
            path.ok_or_else(|| Failure::new("there is no mapper file to read again; give a path"));
        match catching(|| self.shared.versions.add(Text::read(path?)?)) {
            Ok(version) => Loaded { version, error: String::new() },
            Err(Failure(error)) => Loaded { version: fingerprint(&error), error },
        }
    }

    pub fn watched(&self) -> Lineage {
        guarded(|| {
            let (watcher, lineage) = &mut *locked(self.watch.as_ref().expect("watching is on"));
            let change = watcher.poll(Instant::now());
            match change.map(|text| catching(|| self.shared.versions.add(text?))) {
                Some(Ok(version)) if version != lineage.version => {
                    *lineage = Lineage { version, previous: lineage.version, ..*lineage };
                }
                Some(Err(Failure(error))) => {
                    print(&format!("{error}mapple: the old mapper stays\n"))
                }
                _ => {}
            }
            *lineage
        })
    }

    pub fn announce(&self, version: u64, from: &[u8]) {
        or_stop(|| {
            let (file, from) =
                (self.shared.versions.text(version).name, String::from_utf8_lossy(from));
            if self.settings.watch {
                print(&format!("mapple: {file} ({}) applies from {from}\n", version_name(version)));
            }
            if let Some(log) = &self.shared.log {
                log.write(&json!({"event": "swap", "file": file, "mapper": version_name(version), "from": from}));
            }
            self.print_load_output(version)
        });
    }

    pub fn knows(&self, version: u64) -> bool {
        self.shared.versions.contains(version)
    }

    pub fn parcel(&self, version: u64) -> Vec<u8> {
        guarded(|| self.shared.versions.text(version).to_parcel())
    }

    pub fn learn(&self, parcel: &[u8]) {
        or_stop(|| self.shared.versions.add(Text::from_parcel(parcel)));
    }

    pub fn is_dynamic(&self, version: u64) -> bool {
        use Directive::{Backpressure, GarbageCollect};
        or_stop(|| {
            let mapper = self.shared.versions.mapper(version)?;
            let mut directives =
                mapper.policy().rules().iter().map(|rule| rule.statement.directive);
            Ok(directives.any(|directive| matches!(directive, Backpressure | GarbageCollect)))
        })
    }

    pub fn task(&self, version: u64, name: &[u8], facts: &TaskFacts) -> Box<TaskPolicy> {
        or_stop(|| TaskPolicy::new(&self.shared, version, name, facts).map(Box::new))
    }

    pub fn take_notices(&self) -> Vec<String> {
        self.shared.reporter.take_notices()
    }

    pub fn receive_notice(&self, notice: &[u8]) {
        or_stop(|| self.shared.reporter.receive(notice).map_err(Failure::new));
    }

    pub fn finish(&self) {
        or_stop(|| {
            for version in self.shared.versions.all() {
                self.shared
                    .reporter
                    .warn_of_unmatched(&*self.shared.versions.text(version).policy()?);
            }
            Ok(())
        });
    }
}
