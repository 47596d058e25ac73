//! The file of `-mapple:profile`: totals of Legion's reports, written when the job ends.

mod copy_log;
mod totals;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::{Arc, Mutex, Once};

use mapple_core::decide::inventory::{Feature, Features};
use mapple_core::{Kind, KindSet, Mapper};
use mapple_record::KindName;
use mapple_record::profile::{
    self, Load, MapperUsed, Privilege, Profile, Reach, Shape, Store, Traffic, traits,
};

use self::copy_log::CopyLog;
use self::totals::Totals;
use crate::convert::{fingerprint, launch_within, text_if_any};
use crate::guard::{guarded, locked};
use crate::log::Log;
use crate::shared::{Access, LaunchKey, LaunchNames, Startup, Tags, Times, Transfer, Variants};
use crate::topology::Topology;

const MOST_REMEMBERED: usize = 1 << 16;

pub struct Recorder {
    file: Log,
    topology: Arc<Topology>,
    /// The node and kind of each, by ID.
    memories: BTreeMap<u64, (u32, &'static str)>,
    written: Once,
    state: Mutex<State>,
}

struct State {
    /// The fields that are known from the start.
    head: Profile,
    totals: Totals,
    copy_log: CopyLog,
    /// Fingerprints of the accesses whose names were looked up.
    described: HashSet<u64>,
}

/// A time that Realm did not take is far below zero.
fn seconds(start: i64, end: i64) -> f64 {
    if start < 0 { 0.0 } else { end.saturating_sub(start).max(0) as f64 / 1e9 }
}

/// The names of those for which some rule would be set aside.
fn declining(features: Features) -> impl Iterator<Item = String> {
    features.that_decline().iter().map(|feature| feature.name().to_owned())
}

impl Recorder {
    pub fn new(
        file: Log,
        startup: &Startup,
        topology: Arc<Topology>,
        mapper: &Mapper,
        has_file: bool,
    ) -> Self {
        let memories: BTreeMap<_, _> =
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
            ranks: vec![startup.rank],
            machine: mapper.machine().clone(),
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
        };
        let (totals, copy_log, described) = Default::default();
        let state = Mutex::new(State { head, totals, copy_log, described });
        Self { file, topology, memories, written: Once::new(), state }
    }

    fn with<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        guarded(|| work(&mut locked(&self.state)))
    }

    pub fn record_own_mapper(&self) {
        self.with(|state| state.head.own_mapper = true);
    }

    pub fn record_launch(
        &self,
        names: &LaunchNames,
        key: &LaunchKey,
        variants: Variants,
        tags: Tags,
        processor: u64,
        bounds: &[i64],
    ) {
        let LaunchNames { task: name, parent, provenance } = names;
        self.with(|State { totals, .. }| {
            let task = totals.task(name)?;
            let kinds = |bits| KindSet(bits).iter().map(KindName).collect();
            task.top_level |= key.is_top_level;
            task.variants = kinds(variants.all);
            task.leaf_variants = kinds(variants.leaf);
            task.replicable_variants = kinds(variants.replicable);
            let features = Features(key.features).with_tag(key.tag, tags.into());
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
            };
            totals.add_shape(name, shape);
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
                && described.insert(fingerprint(&(access.task, access.index_space, form)))
        })
    }

    pub fn record_access(&self, name: &[u8], access: &Access, tags: Tags, names: Vec<String>) {
        self.with(|state| state.totals.add_region(name, self.requirement(access, tags, names)));
    }

    pub fn record_run(
        &self,
        name: &[u8],
        provenance: &[u8],
        processor: u64,
        times: &Times,
        waited: i64,
    ) {
        self.with(|State { totals, .. }| {
            let (processor, start) = (self.topology.name(processor), times.start);
            // A GPU's kernels outlast the function that launches them.
            let end = if processor.kind == Kind::Gpu { times.complete } else { times.end };
            let seconds = seconds(start, end.saturating_sub(waited));
            totals.processors.entry(processor).or_default().add(0, seconds);
            if start >= 0 {
                let span = totals.spans.entry(processor.node).or_insert((start, end));
                *span = (span.0.min(start), span.1.max(end));
            }
            if let Some(task) = totals.task(name) {
                task.count += 1;
                task.seconds += seconds;
            }
            if let Some(provenance) = text_if_any(provenance) {
                totals.add_source(name, provenance, seconds);
            }
        });
    }

    pub fn record_copy(&self, name: &[u8], copy: &Transfer, times: &Times) {
        self.with(|State { totals, .. }| {
            let seconds = seconds(times.start, times.complete);
            totals.copies.entry((copy.from, copy.to)).or_default().add(copy.bytes, seconds);
            if let Some(task) = totals.tasks.get_mut(&*String::from_utf8_lossy(name)) {
                task.copied_bytes = task.copied_bytes.saturating_add(copy.bytes);
                task.copy_seconds += seconds;
            }
        });
    }

    pub fn read_copy_log(&self, line: &[u8]) -> Vec<Transfer> {
        self.with(|state| state.copy_log.read(&String::from_utf8_lossy(line)).into_iter().collect())
    }

    pub fn write(&self) {
        self.with(|state| self.written.call_once(|| self.file.write_whole(&self.profile(state))));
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
            privilege: match (from.redop != 0, from.writes) {
                (true, _) => Privilege::Reduces,
                (_, false) => Privilege::Reads,
                _ if from.discards || !from.reads => Privilege::Writes,
                _ => Privilege::Updates,
            },
            exclusive: from.is_exclusive,
            tree: from.tree as u32,
            dimensions: from.dimensions,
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

    fn profile(&self, state: &State) -> Profile {
        let Totals { tasks, processors, copies, spans, is_abridged } = &state.totals;
        let store = |id: u64| {
            let home @ &(node, memory) = self.memories.get(&id)?;
            let index = self.memories.range(..id).filter(|other| other.1 == home).count() as u32;
            Some(Store { node, memory: memory.to_owned(), index })
        };
        let copies = copies.iter().filter_map(|(&(from, to), sum)| {
            Some(Traffic {
                from: store(from)?,
                to: store(to)?,
                count: sum.count,
                bytes: sum.bytes,
                seconds: sum.seconds,
            })
        });
        let mut processors: Vec<_> = (processors.iter())
            .map(|(at, sum)| Load {
                kind: KindName(at.kind),
                node: at.node,
                index: at.index,
                count: sum.count,
                seconds: sum.seconds,
            })
            .collect();
        processors.sort_by_key(|load| (load.kind.0.name(), load.node, load.index));
        Profile {
            seconds: spans.values().map(|span| seconds(span.0, span.1)).fold(0.0, f64::max),
            tasks: tasks.values().cloned().collect(),
            processors,
            copies: copies.collect(),
            bytes_are_bounds: state.copy_log.has_bounded,
            abridged: *is_abridged,
            ..state.head.clone()
        }
    }
}
