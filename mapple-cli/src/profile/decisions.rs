//! What a mapper decides for a profiled run, in parts that can be compared one by one.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Aspect {
    Kind,
    Owners,
    Balance,
    Limit,
    Priority,
    Shards,
    Memory,
    Order,
    Fields,
    Extent,
    OwnFields,
    Private,
    Collection,
    /// The rest of a layout.
    Storage,
}

impl Aspect {
    /// Whether it changes what a kernel meets, rather than only where or when it runs.
    pub fn can_break(self) -> bool {
        !matches!(
            self,
            Self::Owners | Self::Balance | Self::Limit | Self::Priority | Self::Collection
        )
    }
}

/// One question about one task.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot {
    /// Its place among the profile's tasks.
    pub task: usize,
    pub aspect: Aspect,
    /// The requirement for a memory, and the region tree for a layout.
    pub part: u32,
}

/// A slot with a fingerprint of its answer.
pub type Decision = (Slot, u64);

#[derive(Default)]
pub struct Decisions(BTreeMap<Slot, DefaultHasher>);

impl Decisions {
    /// Adds to a slot's answer.
    pub(super) fn note(&mut self, slot: Slot, answer: impl Hash) {
        answer.hash(self.0.entry(slot).or_default());
    }

    /// Those that `other` answers otherwise.
    pub fn beyond(&self, other: &Self) -> BTreeSet<Decision> {
        let answer = |of: &Self, slot: &Slot| of.0.get(slot).map_or(0, Hasher::finish);
        let slots = self.0.keys().chain(other.0.keys());
        let ours = slots.map(|slot| (*slot, answer(self, slot)));
        ours.filter(|(slot, ours)| answer(other, slot) != *ours).collect()
    }
}
