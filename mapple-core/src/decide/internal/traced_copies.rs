//! Whether a traced loop may keep the copies that `GarbageCollect` would free, as a replay must.
//!
//! Its first pass frees them as usual, and shows their size. Legion cannot free a valid copy to
//! make room, so they are kept only if each of their memories stays half empty.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::instances::InstanceKey;
use super::memories::MemoryFacts;

/// An instance that a collected read had to be copied into.
#[derive(Clone, Copy, Debug)]
pub struct Copy {
    /// Stands for the region and its fields. Two reads of the same would share a kept copy.
    pub data: u64,
    pub memory: MemoryFacts,
    pub serial: u64,
    pub key: InstanceKey,
}

#[derive(Debug, Default)]
struct Tally {
    reads: FxHashSet<(u64, u64)>,
    instances: FxHashMap<u64, InstanceKey>,
    /// By memory, with its capacity. They count until the copies have been made.
    bytes: BTreeMap<u64, (u64, u64)>,
    fits: Option<bool>,
}

/// Those of one rank, by the key of each trace.
#[derive(Debug, Default)]
pub struct TracedCopies(FxHashMap<u64, Tally>);

impl TracedCopies {
    pub fn measure(&mut self, trace: u64, Copy { data, memory, serial, key }: Copy) {
        let tally = self.0.entry(trace).or_default();
        let is_new = tally.instances.insert(serial, key).is_none();
        if tally.reads.insert((data, memory.id)) && is_new {
            tally.bytes.entry(memory.id).or_insert((0, memory.capacity)).0 += key.bytes;
        }
    }

    /// Decides once. `instances_in` lists a memory, and its error is passed on.
    pub fn fits<E>(
        &mut self,
        trace: u64,
        instances_in: impl Fn(u64) -> Result<Vec<InstanceKey>, E>,
    ) -> Result<bool, E> {
        let Some(tally) = self.0.get(&trace) else { return Ok(true) };
        if let Some(fits) = tally.fits {
            return Ok(fits);
        }
        let measured: FxHashSet<_> = tally.instances.values().collect();
        let mut fits = true;
        for (memory, &(bytes, capacity)) in &tally.bytes {
            let listed = instances_in(*memory)?;
            let others = listed.iter().filter(|key| !measured.contains(key)).map(|key| key.bytes);
            let kept = self.0.values().filter(|other| other.fits == Some(true));
            let promised = kept.filter_map(|other| other.bytes.get(memory)).map(|it| it.0);
            fits &= bytes + others.chain(promised).sum::<u64>() <= capacity / 2;
        }
        let bytes = if fits { tally.bytes.clone() } else { BTreeMap::new() };
        self.0.insert(trace, Tally { bytes, fits: Some(fits), ..Tally::default() });
        Ok(fits)
    }

    /// The trace's copies exist now, and count like any other instance.
    pub fn settle(&mut self, trace: u64) {
        self.0.get_mut(&trace).into_iter().for_each(|tally| tally.bytes.clear());
    }
}
