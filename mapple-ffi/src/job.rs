//! One rank's share of a run, from its flags to its last warnings.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Once};
use std::time::{Duration, Instant};

use mapple_core::decide::{BarrierHold, Throttle};
use mapple_core::rules::{Directive, Rule};
use mapple_core::{Kind, Machine, Mapper};
use serde_json::json;

use crate::context::Context;
use crate::guard::{Failure, catching, guarded, locked, or_stop, print};
use crate::holdings::Holdings;
use crate::log::{self, Log, version_name};
use crate::mail::{Mailbox, Message};
use crate::options::{Options, default_arguments, profile_variable};
use crate::profile::Recorder;
use crate::reductions::Reductions;
use crate::reporter::Reporter;
use crate::shared::{LaunchKey, Letter, Origin, Preset, Pulse, Settings, Startup, Variants};
use crate::subject::Subject;
use crate::swaps::Swaps;
use crate::text::Text;
use crate::versions::Versions;
use crate::watch::Watcher;

const MAPS_AHEAD: &str = "mapple: note: a barrier has kept a launch from mapping for long, so such \
    launches now map ahead of their barriers; see \"Barriers\" in running.md\n";

pub struct Job {
    context: Arc<Context>,
    settings: Settings,
    swaps: Swaps,
    reductions: Reductions,
    barriers: Mutex<BarrierHold>,
    recorder: Option<Recorder>,
    file: Option<PathBuf>,
    intercepts: bool,
    patience: Duration,
    started: Instant,
    complaint: Once,
}

impl Preset {
    fn path(&self) -> Option<&Path> {
        (self.origin == Origin::Path).then(|| Path::new(OsStr::from_bytes(&self.content)))
    }

    fn text(&self) -> Result<Text, Failure> {
        let name = if self.origin == Origin::Text { "<source>" } else { "<no mapper>" };
        self.path().map_or_else(|| Ok(Text::given(name, self.content.clone())), Text::read)
    }
}

pub fn check_mapper(preset: &Preset) -> String {
    catching(|| preset.text()?.policy(&Default::default()))
        .err()
        .map(|failure| failure.0)
        .unwrap_or_default()
}

pub fn start_job(startup: &Startup) -> Box<Job> {
    or_stop(|| Job::start(startup).map(Box::new))
}

fn settings(options: &Options, is_wanted: bool, mapper: &Mapper, first_version: u64) -> Settings {
    use Directive::{Backpressure, GarbageCollect, Layout, Region};
    let Options { wrapper, reload, watch, has_default_base, .. } = *options;
    let (may_swap, logs) = (reload || watch, options.log.is_some());
    let has = |wanted: &[Directive]| {
        may_swap || mapper.rules_in_force().any(|rule| wanted.contains(&rule.statement.directive))
    };
    let profiles = options.profile.is_some();
    Settings {
        is_wanted,
        is_inert: !(has(Directive::ALL) || logs || profiles || wrapper || has_default_base),
        has_default_base,
        wrapper,
        reload,
        may_swap,
        logs,
        profiles,
        has_rules: has(Directive::ALL),
        has_layouts: has(&[Layout]),
        has_region_rules: has(&[Region, Layout, GarbageCollect]),
        may_hold: has(&[Backpressure]),
        may_count: has(&[Backpressure]) || mapper.machine().per_node(Kind::Gpu) > 0,
        is_dynamic: has(&[Backpressure, GarbageCollect])
            || mapper.rules_in_force().any(Rule::reads_tag),
        first_version,
        batch_points: mapple_core::decide::BATCH_POINTS,
        patience_ms: options.patience.unwrap_or(Throttle::USUAL_PATIENCE).as_millis() as u64,
    }
}

impl Job {
    fn start(startup: &Startup) -> Result<Self, Failure> {
        let Startup { rank, ranks, ref preset, intercepts, .. } = *startup;
        let defaults = default_arguments();
        let given = startup.arguments.iter().map(|argument| &argument.bytes);
        let arguments = defaults.iter().chain(given).map(Vec::as_slice);
        let mut options = Options::parse(arguments, std::env::var_os("MAPPLE_FILE"))?;
        options.profile = options.profile.or_else(profile_variable);
        let is_wanted = options != Options::default() || preset.origin != Origin::Nothing;
        let file = options.file.clone().or_else(|| preset.path().map(Path::to_owned));
        let mut text = file.as_deref().map_or_else(|| preset.text(), Text::read)?;

        let counts =
            startup.processors.iter().map(|census| (census.kind.into(), census.fewest.into()));
        let machine = Machine::new(ranks.into(), &counts.collect::<Vec<_>>())?;
        let variable = std::env::var_os("MAPPLE_SET").filter(|_| is_wanted);
        let values = options.settings_over(variable)?;
        let versions = Versions::new(machine.clone(), values);
        let first_version = versions.add(&mut text)?;
        let settings =
            settings(&options, is_wanted, &*versions.mapper(first_version)?, first_version);

        if options.log.is_some() && options.log == options.profile {
            return Err(Failure::new("give the log and the profile a file each"));
        }
        let create = |noun, pattern: &Option<PathBuf>| {
            let create = |pattern| Log::create(noun, pattern, rank, ranks, file.as_deref());
            pattern.as_deref().map(create).transpose()
        };
        let (mapper, has_file) =
            (versions.mapper(first_version)?, file.is_some() || preset.origin != Origin::Nothing);
        let recorder = create("profile", &options.profile)?
            .map(|file| Recorder::new(file, rank, &mapper, has_file));
        let log = create("log", &options.log)?;
        if let Some(log) = &log {
            let event = json!({
                "event": "start", "format": log::FORMAT, "mapple": env!("CARGO_PKG_VERSION"),
                "rank": rank, "machine": machine.to_string(),
            });
            log.write_version(event, mapper.policy());
        }
        if settings.may_swap && rank == 0 {
            print(
                "mapple: note: a run that may swap mappers replays no traces, which is slow for small tasks\n",
            );
        }
        let watcher = match &file {
            _ if !options.watch => None,
            None => return Err(Failure::new("-mapple:watch needs a file; add -mapple:file")),
            Some(path) => Some(Watcher::new(path.clone(), &text)),
        };
        let patience = options.patience.unwrap_or(Throttle::USUAL_PATIENCE);
        let mailbox = Arc::new(Mailbox::new(rank, ranks));
        let context = Arc::new(Context {
            first_version,
            versions,
            reporter: Reporter::new(Arc::clone(&mailbox)),
            mailbox: Arc::clone(&mailbox),
            holdings: Holdings::new(),
            throttle: Mutex::new(Throttle::new(patience)),
            turns: Default::default(),
            log,
        });
        let swaps = Swaps::new(Arc::clone(&context), file.clone(), watcher);
        if rank == 0 && is_wanted {
            for census in startup.processors.iter().filter(|census| census.fewest < census.most) {
                let (kind, fewest, most) = (Kind::from(census.kind), census.fewest, census.most);
                print(&format!(
                    "mapple: warning: ranks have {fewest} to {most} {kind} processors; `Machine({kind})` has {fewest} on each\n"
                ));
            }
            swaps.print_load_output(first_version)?;
        }
        let (reductions, started, complaint) =
            (Reductions::new(mailbox), Instant::now(), Once::new());
        Ok(Self {
            context,
            settings,
            swaps,
            reductions,
            barriers: Mutex::new(BarrierHold::new(patience)),
            recorder,
            file,
            intercepts,
            patience,
            started,
            complaint,
        })
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    pub fn terms(&self) -> String {
        let Settings { is_wanted, reload, may_swap, has_default_base, first_version, .. } =
            self.settings;
        if !is_wanted {
            return "no mapper".to_owned();
        }
        let flags = [
            (reload, " with -mapple:reload"),
            (may_swap && !reload, " with -mapple:watch"),
            (has_default_base, " with -mapple:base default"),
        ];
        let flags: String = flags.iter().filter(|flag| flag.0).map(|flag| flag.1).collect();
        format!("contents {}{flags}", version_name(first_version))
    }

    pub fn await_terms(&self) {
        or_stop(|| {
            std::thread::sleep(Duration::from_millis(10));
            let (rank, waited) = (self.context.mailbox.rank, self.started.elapsed());
            let problem =
                format!("rank {rank} has waited {} s for rank 0 to start Mapple", waited.as_secs());
            if waited > 4 * self.patience {
                return Err(Failure::new(format!(
                    "{problem}; register Mapple on every rank, or if rank 0 is only slow, raise -mapple:patience"
                )));
            } else if waited > self.patience / 3 {
                self.complaint.call_once(|| print(&format!("mapple: warning: {problem}\n")));
            }
            Ok(())
        });
    }

    pub fn check_terms(&self, of_first_rank: &[u8]) {
        or_stop(|| {
            let (ours, theirs) = (self.terms(), String::from_utf8_lossy(of_first_rank));
            if ours == theirs {
                return Ok(());
            }
            let file = self.file.as_ref().map(|path| format!(" from {}", path.display()));
            Err(Failure::new(format!(
                "the ranks read different mappers: rank 0 has {theirs}, and rank {} has {ours}{}\n\
                 give every rank the same file, tables, flags, MAPPLE_FILE and MAPPLE_SET",
                self.context.mailbox.rank,
                file.unwrap_or_default()
            )))
        });
    }

    pub fn subject(&self, key: &LaunchKey, name: &[u8], variants: Variants) -> Box<Subject> {
        or_stop(|| Subject::new(&self.context, key, name, variants).map(Box::new))
    }

    pub fn swaps(&self) -> &Swaps {
        &self.swaps
    }

    pub fn reductions(&self) -> &Reductions {
        &self.reductions
    }

    pub fn recorder(&self) -> &Recorder {
        guarded(|| self.recorder.as_ref().expect("only a profiled job is asked"))
    }

    pub fn holdings(&self) -> &Holdings {
        &self.context.holdings
    }

    pub fn release_slot(&self, task: u64) -> bool {
        guarded(|| locked(&self.context.throttle).release(task))
    }

    pub fn is_stalled(&self) -> bool {
        guarded(|| {
            locked(&self.context.throttle).is_stalled() || locked(&self.barriers).is_stalled()
        })
    }

    pub fn is_passing(&self) -> bool {
        locked(&self.context.throttle).is_passing()
    }

    pub fn hold_for_barrier(&self) -> bool {
        guarded(|| locked(&self.barriers).hold())
    }

    pub fn barrier_triggered(&self) {
        guarded(|| locked(&self.barriers).release());
    }

    pub fn tick(&self, milliseconds: u64, pulses: &[Pulse]) -> bool {
        guarded(|| {
            let elapsed = Duration::from_millis(milliseconds);
            let pulses: Vec<_> = pulses.iter().map(Into::into).collect();
            let mut throttle = locked(&self.context.throttle);
            // The arrival may be what `Backpressure` holds, so passing its limit comes first.
            let pulses_for_barriers = if throttle.is_stalled() { &[] } else { &pulses[..] };
            throttle.tick(elapsed, &pulses);
            let gives_up = locked(&self.barriers).tick(elapsed, pulses_for_barriers);
            self.context.reporter.say_once(if gives_up { MAPS_AHEAD } else { "" });
            gives_up
        })
    }

    pub fn has_mail(&self) -> bool {
        self.context.mailbox.has_mail()
    }

    pub fn take_mail(&self) -> Vec<Letter> {
        self.context.mailbox.take()
    }

    pub fn receive(&self, letter: &[u8]) {
        or_stop(|| {
            let Context { reporter, versions, mailbox, .. } = &*self.context;
            match postcard::from_bytes(letter).map_err(Failure::new)? {
                Message::Notice(notice) => reporter.notice(notice),
                Message::Lease(lease) => self.swaps.receive(lease),
                Message::Request { version, from } => {
                    mailbox.send([from], &Message::Parcel(versions.text(version)))
                }
                Message::Parcel(mut text) => drop(versions.add(&mut text)?),
                Message::Reduction(reduction) => self.reductions.receive(reduction),
            }
            Ok(())
        });
    }

    pub fn report_lost_tracing(&self) {
        let note = "mapple: note: Legion's automatic tracing is off, as a replay would bypass \
            `Backpressure`, `GarbageCollect` and rules that read `task.tag`\n";
        guarded(|| self.context.reporter.say_once(if self.settings.may_swap { "" } else { note }));
    }

    pub fn finish(&self) {
        or_stop(|| {
            let Context { reporter, versions, .. } = &*self.context;
            for version in versions.all() {
                reporter.finish(version, &*versions.mapper(version)?, self.intercepts);
            }
            Ok(())
        });
    }
}
