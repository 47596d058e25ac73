//! Room for the scratch pools that variants reserve, which Legion allocates after `map_task`.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::memories::MemoryFacts;

#[derive(Clone, Copy, Debug)]
pub struct Pool {
    pub task: u32,
    pub variant: u32,
    pub realm_kind: u32,
    pub bytes: u64,
}

/// Whose pools are still to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Survey {
    Nothing,
    OwnTask,
    /// So that the instances of the first tasks leave room for later ones.
    EveryTask,
}

#[derive(Debug, Default)]
pub struct Pools {
    launched: FxHashSet<u32>,
    /// By kind of memory and what one variant takes there: whether such a task was launched.
    sizes: FxHashMap<u32, BTreeMap<u64, bool>>,
}

impl Pools {
    pub fn launch(&mut self, task: u32) -> Survey {
        match (self.launched.insert(task), self.launched.len()) {
            (false, _) => Survey::Nothing,
            (true, 1) => Survey::EveryTask,
            (true, _) => Survey::OwnTask,
        }
    }

    pub fn add(&mut self, launched: u32, pools: &[Pool]) {
        let mut totals = FxHashMap::<_, u64>::default();
        for pool in pools {
            *totals.entry((pool.task, pool.variant, pool.realm_kind)).or_default() += pool.bytes;
        }
        for ((task, _, kind), bytes) in totals {
            *self.sizes.entry(kind).or_default().entry(bytes).or_default() |= task == launched;
        }
    }

    /// The bytes to leave free for pools, and for futures, which Legion keeps only in system memory.
    pub fn reserve_in(&self, memory: MemoryFacts) -> u64 {
        let holds_futures = memory.kind == Some(crate::Memory::System);
        self.room_in(memory) + if holds_futures { memory.capacity / 16 } else { 0 }
    }

    /// For pools alone. A variant that may never run gets no more than half the memory.
    pub fn room_in(&self, memory: MemoryFacts) -> u64 {
        let sizes = self.sizes.get(&memory.realm_kind).into_iter().flatten();
        let mut counted =
            sizes.filter(|&(&bytes, &is_launched)| is_launched || bytes <= memory.capacity / 2);
        counted.next_back().map_or(0, |(&bytes, _)| bytes)
    }
}
