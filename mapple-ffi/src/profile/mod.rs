//! The file of `-mapple:profile`: totals of Legion's reports, written when the job ends.

mod plans;
mod relay;
mod totals;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::{Mutex, Once};

use mapple_core::{self as core, KindSet, Mapper};
use serde_json::{Value, json};

use self::plans::Plans;
use self::relay::Relay;
use self::totals::{Region, Shape, Totals};
use crate::convert::launch_within;
use crate::guard::{guarded, locked};
use crate::log::Log;
use crate::shared::{Access, Kind, LaunchKey, Memory, Place, Privilege, Sighting, Transfer};

/// Goes up only when a field changes its meaning or is removed.
const FORMAT: u32 = 1;
const MOST_REMEMBERED: usize = 1 << 16;

pub struct Recorder {
    file: Log,
    written: Once,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The fields that are known from the start.
    head: Value,
    totals: Totals,
    relay: Relay,
    plans: Plans,
    /// The node and kind of each, by id.
    memories: BTreeMap<u64, (u32, &'static str)>,
    reach: BTreeSet<(&'static str, &'static str)>,
    described: HashSet<(u32, u64, Access)>,
}

fn kind_name(kind: Kind) -> &'static str {
    core::Kind::from(kind).name()
}

fn memory_name(memory: Memory) -> &'static str {
    memory.named().map_or("OTHER", core::Memory::name)
}

/// A time that Realm did not take is far below zero.
fn seconds(start: i64, end: i64) -> f64 {
    if start < 0 { 0.0 } else { end.saturating_sub(start).max(0) as f64 / 1e9 }
}

impl Recorder {
    pub fn new(file: Log, rank: u32, mapper: &Mapper, has_file: bool) -> Self {
        let (policy, source) = (mapper.policy(), mapper.policy().source());
        let used = json!({"file": source.name(), "text": source.text(), "settings": policy.settings().to_string()});
        let head = json!({
            "format": FORMAT, "mapple": env!("CARGO_PKG_VERSION"), "ranks": [rank],
            "machine": mapper.machine().to_string(), "mapper": has_file.then_some(used), "own_mapper": false,
        });
        Self { file, written: Once::new(), state: Mutex::new(State { head, ..State::default() }) }
    }

    fn with<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        guarded(|| work(&mut locked(&self.state)))
    }

    pub fn note_own_mapper(&self) {
        self.with(|state| state.head["own_mapper"] = json!(true));
    }

    pub fn note_memory(&self, id: u64, node: u32, kind: Memory) {
        self.with(|state| state.memories.insert(id, (node, memory_name(kind))));
    }

    pub fn note_reach(&self, kind: Kind, memory: Memory) {
        self.with(|state| state.reach.insert((kind_name(kind), memory_name(memory))));
    }

    pub fn note_launch(
        &self,
        name: &[u8],
        parent: &[u8],
        key: &LaunchKey,
        seen: Sighting,
        bounds: &[i64],
    ) {
        self.with(|State { totals, .. }| {
            let task = totals.task(name)?;
            let kinds = |bits| KindSet(bits).iter().map(core::Kind::name).collect();
            task.top_level |= key.is_top_level;
            task.variants = kinds(seen.variants.all);
            task.leaf_variants = kinds(seen.variants.leaf);
            task.replicable_variants = kinds(seen.variants.replicable);
            let traits = [
                (key.is_concurrent, "concurrent"),
                (key.is_must_epoch, "must_epoch"),
                (key.is_local_function, "local_function"),
                (key.waits_on_barrier, "waits_on_barrier"),
                (key.arrives_on_barrier, "arrives_on_barrier"),
                (key.has_collective_region, "collective_region"),
            ];
            let launch = launch_within(bounds).ok().filter(|_| key.is_index);
            let shape = Shape {
                extents: launch.as_ref().map_or_else(Vec::new, |launch| launch.extents().to_vec()),
                origin: launch.as_ref().map_or_else(Vec::new, |launch| launch.origin().to_vec()),
                tag: seen.tag,
                parent: (!key.is_top_level).then(|| String::from_utf8_lossy(parent).into_owned()),
                traits: traits.iter().filter(|each| each.0).map(|each| each.1).collect(),
                kind: kind_name(seen.kind),
            };
            totals.add_shape(name, shape);
            Some(())
        });
    }

    pub fn is_new(&self, task: u32, index_space: u64, access: Access) -> bool {
        self.with(|State { described, .. }| {
            if described.len() == MOST_REMEMBERED {
                described.clear();
            }
            described.insert((task, index_space, access))
        })
    }

    pub fn note_access(&self, name: &[u8], access: Access, names: Vec<String>) {
        let Access { index, tree, dimensions, fields, is_exclusive: exclusive, .. } = access;
        let privilege = match access.privilege {
            Privilege::Read => "reads",
            Privilege::Reduce => "reduces",
            _ if access.discards => "writes",
            _ => "updates",
        };
        self.with(|state| {
            let (kind, memory) = (kind_name(access.kind), memory_name(access.memory));
            let region = Region {
                index,
                names,
                privilege,
                exclusive,
                tree,
                dimensions,
                fields,
                kind,
                memory,
            };
            state.totals.add_region(name, region);
        });
    }

    pub fn note_run(&self, name: &[u8], place: Place, start: i64, end: i64, waited: i64) {
        self.with(|State { totals, .. }| {
            let seconds = seconds(start, end.saturating_sub(waited));
            let processor = (kind_name(place.kind), place.node, place.index);
            totals.processors.entry(processor).or_default().add(0, seconds);
            if start >= 0 {
                let span = totals.spans.entry(place.node).or_insert((start, end));
                *span = (span.0.min(start), span.1.max(end));
            }
            if let Some(task) = totals.task(name) {
                task.count += 1;
                task.seconds += seconds;
            }
        });
    }

    pub fn note_copy(&self, name: &[u8], from: u64, to: u64, bytes: u64, start: i64, end: i64) {
        self.with(|State { totals, .. }| {
            let seconds = seconds(start, end);
            totals.copies.entry((from, to)).or_default().add(bytes, seconds);
            if let Some(task) = totals.tasks.get_mut(&*String::from_utf8_lossy(name)) {
                task.copied_bytes = task.copied_bytes.saturating_add(bytes);
                task.copy_seconds += seconds;
            }
        });
    }

    pub fn read_plan(&self, line: &[u8]) -> Vec<Transfer> {
        self.with(|state| state.plans.read(&String::from_utf8_lossy(line)).into_iter().collect())
    }

    pub fn expect(&self, operation: u64, of_task: bool, of_copies: bool) {
        self.with(|state| state.relay.expect(operation, of_task, of_copies));
    }

    pub fn is_expected(
        &self,
        operation: u64,
        is_task: bool,
        is_of_task: bool,
        total: &mut u32,
    ) -> bool {
        let passed = self.with(|state| state.relay.pass(operation, is_task, is_of_task, *total));
        passed.map(|told| *total = told).is_some()
    }

    pub fn write(&self) {
        self.with(|state| self.written.call_once(|| self.file.write(&state.profile())));
    }
}

impl State {
    fn profile(&self) -> Value {
        let Totals { tasks, processors, copies, spans, is_abridged } = &self.totals;
        let store = |id: u64| {
            let home @ &(node, memory) = self.memories.get(&id)?;
            let index = self.memories.range(..id).filter(|other| other.1 == home).count();
            Some(json!({"node": node, "memory": memory, "index": index}))
        };
        let copies = copies.iter().filter_map(|(&(from, to), sum)| {
            let (from, to) = (store(from)?, store(to)?);
            Some(json!({"from": from, "to": to, "count": sum.count, "bytes": sum.bytes, "seconds": sum.seconds}))
        });
        let processors = processors.iter().map(|((kind, node, index), sum)| {
            json!({"kind": kind, "node": node, "index": index, "count": sum.count, "seconds": sum.seconds})
        });
        let mut profile = self.head.clone();
        profile["reach"] = self
            .reach
            .iter()
            .map(|(kind, memory)| json!({"kind": kind, "memory": memory}))
            .collect();
        profile["seconds"] =
            json!(spans.values().map(|span| seconds(span.0, span.1)).fold(0.0, f64::max));
        profile["tasks"] = json!(Vec::from_iter(tasks.values()));
        profile["processors"] = processors.collect();
        profile["copies"] = copies.collect();
        profile["bytes_are_bounds"] = json!(self.plans.has_bounded);
        profile["abridged"] = json!(is_abridged);
        profile
    }
}
