//! The file of `-mapple:profile`: totals of a run, rewritten as it goes on.

mod file;
mod flow;
pub mod flow_calls;
mod snapshot;
mod totals;

use std::collections::{BTreeSet, HashSet};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use mapple_core::decide::inventory::{Feature, Features};
use mapple_core::{Kind, KindSet, Mapper};
use mapple_record::KindName;
use mapple_record::profile::{
    self, MapperUsed, Privilege, Profile, Reach, Shape, ShapeFacts, traits,
};

pub use self::file::ProfileFile;
use self::flow::FlowRecorder;
use self::snapshot::{Memories, snapshot};
use self::totals::{Totals, seconds};
use crate::convert::{fingerprint, launch_within, text_if_any};
use crate::guard::{BEFORE_STOPPING, catching, guarded, locked};
use crate::shared::{
    Access, LaunchKey, LaunchNames, MappedPoint, RanTask, Requirement, Startup, Tags, Times,
    Transfer, Variants,
};
use crate::topology::Topology;

const MOST_REMEMBERED: usize = 1 << 16;
/// Between writes. The first few are shorter, for a job that fails early.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// A large data flow takes long to write.
const PAUSE_PER_WRITE: u32 = 100;

pub struct Recorder {
    /// `None` after the last write.
    file: Mutex<Option<ProfileFile>>,
    topology: Arc<Topology>,
    memories: Memories,
    /// Those that every launch of the job has.
    features: Features,
    sees_replays: bool,
    state: Mutex<State>,
    flow: Mutex<FlowRecorder>,
}

struct State {
    /// The fields that are not totals.
    head: Profile,
    totals: Totals,
    /// Fingerprints of the accesses whose names were looked up.
    described: HashSet<u64>,
    /// Of the launches whose kind a rule chose.
    ruled_kinds: HashSet<u64>,
}

/// All that a rule can select a launch by.
fn sort_of(key: &LaunchKey) -> u64 {
    fingerprint(&(key.task, key.tag, key.provenance, key.depth, key.is_index))
}

/// The names of those for which some rule would be set aside.
fn declining(features: Features) -> impl Iterator<Item = String> {
    features.that_decline().iter().map(|feature| feature.name().to_owned())
}

fn privilege_of(from: &Requirement) -> Privilege {
    match (from.redop != 0, from.writes) {
        (true, _) => Privilege::Reduces,
        (_, false) => Privilege::Reads,
        _ if from.discards || !from.reads => Privilege::Writes,
        _ => Privilege::Updates,
    }
}

impl Recorder {
    pub fn new(
        file: ProfileFile,
        startup: &Startup,
        topology: Arc<Topology>,
        mapper: &Mapper,
        has_file: bool,
        features: Features,
    ) -> Self {
        let memories: Memories =
            startup.memories.iter().map(|it| (it.id, (it.node, it.name()))).collect();
        let mut reach = BTreeSet::new();
        for kind in mapper.machine().kinds().iter() {
            let first = topology.id(topology.first(kind));
            let reached =
                startup.processors.iter().filter(|it| it.id == first).flat_map(|it| &it.reach);
            reach.extend(reached.filter_map(|id| Some((kind.name(), kind, memories.get(id)?.1))));
        }
        let (policy, source) = (mapper.policy(), mapper.policy().source());
        let head = Profile {
            format: profile::FORMAT,
            mapple: Some(env!("CARGO_PKG_VERSION").to_owned()),
            run: None,
            partial: true,
            ranks: vec![startup.rank],
            machine: mapper.machine().clone(),
            hosts: mapple_record::hosts_of(mapper.machine()),
            mapper: has_file.then(|| MapperUsed {
                file: source.name().to_owned(),
                text: source.text().to_owned(),
                settings: policy.settings().to_string(),
            }),
            own_mapper: false,
            reach: reach
                .into_iter()
                .map(|(_, kind, memory)| Reach { kind: KindName(kind), memory: memory.to_owned() })
                .collect(),
            seconds: 0.0,
            tasks: Vec::new(),
            processors: Vec::new(),
            copies: Vec::new(),
            bytes_are_bounds: false,
            abridged: false,
            indirect_bytes: 0,
            counted_dimensions: None,
            misses_replays: false,
            reports: 0,
            replay_obstacles: Vec::new(),
            flow: None,
            gaps: Vec::new(),
        };
        let (totals, described, ruled_kinds) = Default::default();
        let state = Mutex::new(State { head, totals, described, ruled_kinds });
        let (file, sees_replays) = (Mutex::new(Some(file)), startup.sees_passes);
        Self { file, topology, memories, features, sees_replays, state, flow: Mutex::default() }
    }

    /// From now on the file holds this run's profile, however the job ends.
    pub fn begin(self: &Arc<Self>, run: &str) {
        locked(&self.state).head.run = Some(run.to_owned());
        self.write(false);
        let (stopping, writer) = (Arc::clone(self), Arc::clone(self));
        BEFORE_STOPPING.get_or_init(|| Box::new(move || stopping.write(true)));
        let rewrite = move || {
            let mut pause = Duration::from_secs(1);
            while locked(&writer.file).is_some() {
                std::thread::sleep(pause);
                let began = Instant::now();
                writer.write(false);
                pause = LONGEST_PAUSE.min(2 * pause).max(PAUSE_PER_WRITE * began.elapsed());
            }
            Ok(())
        };
        // With no thread it is still written at the end.
        let _ =
            std::thread::Builder::new().name("mapple-profile".into()).spawn(|| catching(rewrite));
    }

    pub fn finish(&self) {
        guarded(|| {
            locked(&self.state).head.partial = false;
            self.write(true);
        });
    }

    fn write(&self, is_last: bool) {
        let mut file = locked(&self.file);
        let state = locked(&self.state);
        let mut profile = snapshot(&state.head, &state.totals, &self.memories);
        drop(state);
        profile.flow = self.sees_replays.then(|| locked(&self.flow).flow());
        file.iter_mut().for_each(|file| file.write(&profile, is_last));
        file.take_if(|_| is_last);
    }

    fn with<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        guarded(|| work(&mut locked(&self.state)))
    }

    pub fn record_obstacle(&self, text: &str) {
        let known = &mut locked(&self.state).head.replay_obstacles;
        if !known.iter().any(|it| it == text) {
            known.push(text.to_owned());
        }
    }

    pub fn record_counted_dimensions(&self, dimensions: u32, of: u32) {
        self.with(|state| state.head.counted_dimensions = (dimensions < of).then_some(dimensions));
    }

    pub fn record_traced(&self, name: &[u8]) {
        self.with(|State { head, totals, .. }| {
            head.misses_replays = !self.sees_replays;
            if let Some(task) = (!name.is_empty()).then(|| totals.task(name)).flatten() {
                task.traced = true;
            }
        });
    }

    pub fn record_ruled_kind(&self, key: &LaunchKey) {
        self.with(|State { ruled_kinds, .. }| {
            if ruled_kinds.len() == MOST_REMEMBERED {
                ruled_kinds.clear();
            }
            ruled_kinds.insert(sort_of(key));
        });
    }

    pub fn record_launch(
        &self,
        names: &LaunchNames,
        key: &LaunchKey,
        variants: Variants,
        tags: Tags,
        mapped: &MappedPoint,
    ) {
        let LaunchNames { task: name, parent, provenance } = names;
        let MappedPoint { processor, ref bounds, ref point, has_own_mapper, has_pools } = *mapped;
        self.with(|State { head, totals, ruled_kinds, .. }| {
            head.own_mapper |= has_own_mapper;
            let task = totals.task(name)?;
            task.has_pools |= has_pools;
            let kinds = |bits| KindSet(bits).iter().map(KindName).collect();
            task.top_level |= key.is_top_level;
            task.variants = kinds(variants.all);
            task.leaf_variants = kinds(variants.leaf);
            task.replicable_variants = kinds(variants.replicable);
            let features = Features(key.features).with_tag(key.tag, tags.into())
                | Features::of(Feature::Output, key.output_requirements > 0)
                | self.features;
            let has_holes =
                features.has(Feature::SparseLaunch) || features.has(Feature::ShardingSpace);
            let traits = [
                (key.is_concurrent, traits::CONCURRENT),
                (key.is_must_epoch, traits::MUST_EPOCH),
                (key.is_local_function, traits::LOCAL_FUNCTION),
                (key.waits_on_barrier, traits::WAITS_ON_BARRIER),
                (key.arrives_on_barrier, traits::ARRIVES_ON_BARRIER),
                (features.has(Feature::Collective), traits::COLLECTIVE_REGION),
            ];
            let launch = launch_within(bounds).ok().filter(|_| key.is_index);
            let shape = Shape {
                extents: launch.as_ref().map_or_else(Vec::new, |launch| launch.extents().to_vec()),
                origin: launch.as_ref().map_or_else(Vec::new, |launch| launch.origin().to_vec()),
                tag: key.tag,
                depth: Some(key.depth).filter(|&depth| depth > 1),
                provenance: text_if_any(provenance),
                parent: (!key.is_top_level).then(|| String::from_utf8_lossy(parent).into_owned()),
                traits: (traits.iter().filter(|each| each.0).map(|each| each.1.to_owned()))
                    .chain(declining(features))
                    .collect(),
                kind: KindName(self.topology.name(processor).kind),
                facts: Some(ShapeFacts {
                    features: features.iter().map(|it| it.name().to_owned()).collect(),
                    own_mapper: has_own_mapper,
                    has_ruled_kind: ruled_kinds.contains(&sort_of(key)),
                }),
                points: BTreeSet::new(),
            };
            let is_within = launch.is_some_and(|it| it.rank() == point.len() && it.contains(point));
            totals.add_shape(name, shape, (has_holes && is_within).then_some(point));
            Some(())
        });
    }

    pub fn is_new(&self, access: &Access, tags: Tags) -> bool {
        self.with(|State { described, .. }| {
            if described.len() == MOST_REMEMBERED {
                described.clear();
            }
            let it = self.requirement(access, tags, Vec::new());
            let form = (
                it.index,
                it.privilege as u8,
                it.exclusive,
                it.tree,
                it.fields,
                it.kind.0,
                it.memory,
                it.layout,
                it.features,
            );
            access.requirement.has_access
                && it.fields > 0
                && described.insert(fingerprint(&(
                    access.task,
                    access.requirement.index_space,
                    form,
                )))
        })
    }

    pub fn record_access(&self, name: &[u8], access: &Access, tags: Tags, names: Vec<String>) {
        self.with(|state| state.totals.add_region(name, self.requirement(access, tags, names)));
    }

    pub fn record_run(&self, ran: &RanTask<'_>) {
        let RanTask { name, provenance, launch, point, processor, ref times, waited } = *ran;
        self.with(|State { head, totals, .. }| {
            let processor = self.topology.name(processor);
            // A GPU's kernels outlast the function that launches them.
            let end = if processor.kind == Kind::Gpu { times.complete } else { times.end };
            head.reports += 1;
            totals.add_span(processor.node, times.start, end);
            let took = seconds(times.start, end.saturating_sub(waited));
            totals.add_run(name, text_if_any(provenance), processor, Some(took));
            locked(&self.flow).add_time(launch, point, took);
        });
    }

    pub fn record_replayed_run(&self, ran: &RanTask<'_>) {
        let RanTask { name, provenance, launch, point, processor, ref times, .. } = *ran;
        self.with(|State { totals, .. }| {
            let (processor, &Times { start, end, .. }) = (self.topology.name(processor), times);
            let took = (start >= 0 && processor.kind != Kind::Gpu).then(|| seconds(start, end));
            totals.add_span(processor.node, if start < 0 { end } else { start }, end);
            totals.add_run(name, text_if_any(provenance), processor, took);
            totals.task(name).into_iter().for_each(|task| task.replayed += 1);
            took.into_iter().for_each(|took| locked(&self.flow).add_time(launch, point, took));
        });
    }

    pub fn time_copy(&self, name: &[u8], copy: &Transfer, times: &Times) {
        self.with(|State { head, totals, .. }| {
            let seconds = seconds(times.start, times.complete);
            head.reports += 1;
            totals.timed_copies.entry((copy.from, copy.to)).or_default().add(copy.bytes, seconds);
            if let Some(task) = totals.tasks.get_mut(&*String::from_utf8_lossy(name)) {
                task.copied_bytes = task.copied_bytes.saturating_add(copy.bytes);
                task.copy_seconds += seconds;
            }
        });
    }

    pub fn count_copy(&self, copy: &Transfer, is_bound: bool) {
        self.with(|State { head, totals, .. }| {
            head.bytes_are_bounds |= is_bound;
            match (copy.from, copy.to) {
                (0, _) | (_, 0) => {
                    head.indirect_bytes = head.indirect_bytes.saturating_add(copy.bytes)
                }
                ends => totals.copies.entry(ends).or_default().add(copy.bytes, 0.0),
            }
        });
    }

    fn requirement(&self, access: &Access, tags: Tags, names: Vec<String>) -> profile::Requirement {
        let (from, instance) = (&access.requirement, access.instance.as_base());
        let is_real = access.instance.memory.facts().is_some();
        let is_own = match tags {
            Tags::Own => true,
            Tags::Inherited => !instance.is_like_default(),
            _ => false,
        };
        profile::Requirement {
            index: from.index,
            names,
            privilege: privilege_of(from),
            exclusive: from.is_exclusive,
            tree: from.tree as u32,
            dimensions: from.dimensions,
            holes: access.has_holes,
            fields: from.fields.len() as u32,
            kind: KindName(self.topology.name(access.processor).kind),
            memory: access.instance.memory.name().to_owned(),
            layout: (is_real && !instance.is_irregular).then(|| instance.layout.to_string()),
            features: declining(
                Features(from.features)
                    | Features::of(Feature::Acquired, access.is_acquired)
                    | Features::of(Feature::OwnLayout, is_real && is_own),
            )
            .collect(),
        }
    }
}
