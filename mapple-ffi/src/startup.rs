//! Reads the flags and the mapper, and makes what a rank starts with.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use mapple_core::Kind;
use mapple_core::decide::Throttle;
use mapple_core::decide::internal::installation::Wishes;
use mapple_core::decide::internal::job::{JobTraits, may_time_copies, may_time_shards};
use mapple_core::decide::internal::mapping::RankFacts;
use mapple_core::decide::internal::{Workaround, Workarounds};
use mapple_core::decide::inventory::{Feature, Features};
use mapple_record::environment::{default_arguments, variable};
use mapple_record::log::{self, Event};

use crate::configuration::Configuration;
use crate::context::Context;
use crate::coverage::Coverage;
use crate::guard::{Failure, catching, print};
use crate::log::Log;
use crate::messages::Outbox;
use crate::options::Options;
use crate::profile::{ProfileFile, Recorder};
use crate::reporter::Reporter;
use crate::shared::{Lineage, Origin, Preset, Settings, Startup, WorkaroundSwitch};
use crate::swaps::Swaps;
use crate::text::Text;
use crate::topology::Topology;
use crate::traces::Traces;
use crate::versions::Versions;
use crate::watch::Watcher;
use crate::watched::Watched;

pub struct Started {
    pub context: Arc<Context>,
    pub settings: Settings,
    pub wishes: Wishes,
    pub swaps: Swaps,
    pub file: Option<PathBuf>,
    pub patience: Duration,
    pub configuration: Configuration,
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

pub fn start(startup: &Startup) -> Result<Started, Failure> {
    let Startup { rank, ranks, ref preset, intercepts, .. } = *startup;
    let defaults = default_arguments();
    let given = startup.arguments.iter().map(|argument| &argument.bytes);
    let arguments = defaults.iter().chain(given).map(Vec::as_slice);
    let is_pointwise = arguments.clone().any(|word| word == b"-lg:enable_pointwise_analysis");
    let options = Options::parse(arguments, variable)?;
    let is_wanted = options != Options::default() || preset.origin != Origin::Nothing;
    let (compiled, loaded) = (&startup.compiled_legion, &startup.loaded_legion);
    if is_wanted && compiled != loaded {
        return Err(Failure::new(format!(
            "this Mapple is for Legion {compiled}, and the program's Legion is {loaded}\n\
             build one for it with `make install PREFIX=DIR Legion_ROOT=ITS_INSTALL`, and link again"
        )));
    }
    let file = options.file.clone().or_else(|| preset.path().map(Path::to_owned));
    let mut text = file.as_deref().map_or_else(|| preset.text(), Text::read)?;

    let topology = Arc::new(Topology::new(&startup.processors, rank, ranks));
    let settings = variable("MAPPLE_SET").filter(|_| is_wanted);
    let versions = Versions::new(topology.machine()?, options.settings_over(settings)?);
    let first_version = versions.add(&mut text)?;
    let mapper = versions.mapper(first_version)?;
    let traits = JobTraits::new(&mapper, options.reload || options.watch, startup.sees_passes);
    let workarounds = workarounds(&startup.workarounds)?;

    let (profile, log) = open_outputs(&options, (rank, ranks), file.as_deref(), &text)?;
    let has_file = file.is_some() || preset.origin != Origin::Nothing;
    let features = Features::of(Feature::PointwiseAnalysis, is_pointwise);
    let recorder = profile.map(|file| {
        Arc::new(Recorder::new(file, startup, Arc::clone(&topology), &mapper, has_file, features))
    });
    if traits.may_swap && rank == 0 {
        print(match traits.sees_passes {
            true => {
                "mapple: note: Legion's automatic tracing is off in a run that may swap mappers\n"
            }
            false => {
                "mapple: note: with this build of Legion, a run that may swap mappers replays no traces\n"
            }
        });
    }
    let watcher = match &file {
        _ if !options.watch => None,
        None => return Err(Failure::new("-mapple:watch needs a file; add -mapple:file")),
        Some(path) => Some(Watcher::new(path.clone(), &text)),
    };

    let patience = options.patience.unwrap_or(Throttle::DEFAULT_PATIENCE);
    let settings = Settings {
        rank,
        ranks,
        is_wanted,
        reload: options.reload,
        may_swap: traits.may_swap,
        may_count: traits.may_count,
        moves_data: traits.moves_data,
        collects_across_shards: traits.collects_across_shards(ranks as usize, workarounds),
        lists_reads: traits.may_hold && traits.sees_passes,
        logs: log.is_some(),
        profiles: recorder.is_some(),
        times_copies: may_time_copies(ranks, workarounds),
        times_shards: may_time_shards(workarounds),
        steers_traces: traits.sees_passes && (traits.risks_replay || log.is_some()),
        first_lineage: Lineage { version: first_version, previous: first_version, holder: rank },
        gets_messages: ranks > 1 || traits.has_rules,
        first_cpu: topology.peers(topology.first(Kind::Cpu)).first().copied().unwrap_or(0),
        patience_ms: patience.as_millis() as u64,
    };
    let wishes = Wishes {
        is_wanted,
        has_rules: traits.has_rules,
        logs: log.is_some(),
        logs_calls: options.wrapper,
        profiles: recorder.is_some(),
        base: options.base,
    };
    let facts = RankFacts {
        has_layouts: traits.has_layouts,
        moves_data: traits.moves_data,
        has_region_rules: traits.has_region_rules,
        may_swap: traits.may_swap,
        collects_across_shards: settings.collects_across_shards,
        sees_every_mapping: intercepts,
        memories: startup.memories.iter().filter_map(|memory| memory.facts()).collect(),
        ..RankFacts::default()
    };
    let outbox = Arc::new(Outbox::new(rank, topology.inboxes.clone()));
    let context = Arc::new(Context {
        topology,
        traits,
        workarounds,
        first_version,
        versions,
        reporter: Reporter::new(Arc::clone(&outbox)),
        traces: Traces::new(traits, Arc::clone(&outbox), patience),
        outbox,
        log,
        recorder,
        coverage: Coverage::from_variable(),
        features,
        facts: Mutex::new(facts),
        read_trees: Mutex::default(),
        throttle: Mutex::new(Throttle::new(patience)),
        pacer: Mutex::default(),
        turns: Default::default(),
        watched: Mutex::new(Watched::new(patience)),
        guarded_dimensions: u32::MAX.into(),
        has_acquires: false.into(),
        has_batches: false.into(),
        is_used: false.into(),
        has_lost_tracing: false.into(),
    });
    let swaps = Swaps::new(Arc::clone(&context), file.clone(), watcher);
    if rank == 0 && is_wanted {
        context
            .topology
            .omissions()
            .iter()
            .for_each(|it| print(&format!("mapple: warning: {it}\n")));
        swaps.print_load_output(first_version)?;
    }
    let configuration = Configuration::new(&options, is_wanted.then_some(first_version));
    Ok(Started { context, settings, wishes, swaps, file, patience, configuration })
}

/// Once the ranks have agreed on the run's ID.
pub fn begin_outputs(context: &Context, run: &str) -> Result<(), Failure> {
    let mapper = context.versions.mapper(context.first_version)?;
    if let Some(file) = &context.log {
        file.write(&Event::Start(log::Start {
            format: log::FORMAT,
            mapple: env!("CARGO_PKG_VERSION").to_owned(),
            run: Some(run.to_owned()),
            rank: context.outbox.rank,
            machine: mapper.machine().clone(),
            hosts: mapple_record::hosts_of(mapper.machine()),
            version: log::Version::of(mapper.policy()),
        }));
    }
    context.recorder.iter().for_each(|recorder| recorder.begin(run));
    Ok(())
}

/// The profile and the log. Neither is touched unless both may be.
fn open_outputs(
    options: &Options,
    place: (u32, u32),
    mapper: Option<&Path>,
    text: &Text,
) -> Result<(Option<ProfileFile>, Option<Log>), Failure> {
    if options.log.is_some() && options.log == options.profile {
        return Err(Failure::new("give the log and the profile a file each"));
    }
    let tables = text.sources.iter().map(|table| (table.0.clone(), "a table of the mapper file"));
    let mut taken: Vec<_> = tables.collect();
    taken.extend(mapper.map(|path| (path.to_owned(), "the mapper file")));
    let profile = options.profile.as_deref().map(|it| ProfileFile::open(it, place, &taken));
    let profile = profile.transpose()?;
    let advice = "the profile too; give the log and the profile a file each";
    taken.extend(profile.as_ref().map(|file| (file.path().to_owned(), advice)));
    let log = options.log.as_deref().map(|it| Log::open("log", it, place, &taken)).transpose()?;
    log.iter().for_each(Log::clear);
    Ok((profile, log))
}

fn workarounds(switches: &[WorkaroundSwitch]) -> Result<Workarounds, Failure> {
    Workaround::ALL.iter().try_fold(Workarounds::default(), |all, &workaround| {
        let switch = switches.iter().find(|switch| switch.id == workaround.name());
        let missing =
            || Failure::new(format!("the shim's table lacks the workaround {workaround}"));
        Ok(all.with(workaround, switch.ok_or_else(missing)?.is_on))
    })
}
