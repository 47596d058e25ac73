//! The region trees whose restricted data the program has acquired.
//!
//! A release makes Legion forget that any instance is valid, the restricted one included. Until the
//! data is detached it then copies none of it, so a task sees whatever its instance last held. A
//! program can be right only because its mapper keeps to one instance, from the acquire on.

use std::num::NonZeroUsize;

use lru::LruCache;
use rustc_hash::FxHashMap;

/// Far more launches than Legion lets wait behind an acquire.
const MOST_CHOICES: NonZeroUsize = NonZeroUsize::new(1 << 14).unwrap();

#[derive(Debug, Default)]
struct Tree {
    /// This rank's acquires that have no release yet.
    open: u32,
    /// A mapping since the last acquire found the data no longer restricted.
    is_detached: bool,
}

#[derive(Debug, Default)]
pub struct Acquires(FxHashMap<u64, Tree>);

impl Acquires {
    /// True for the tree's first, of which the other ranks must hear.
    pub fn acquire(&mut self, tree: u64) -> bool {
        let is_first = !self.0.contains_key(&tree);
        let known = self.0.entry(tree).or_default();
        (known.open, known.is_detached) = (known.open.saturating_add(1), false);
        is_first
    }

    pub fn release(&mut self, tree: u64) {
        let known = self.0.entry(tree).or_default();
        known.open = known.open.saturating_sub(1);
    }

    /// Another rank has acquired it.
    pub fn hear_of(&mut self, tree: u64) {
        self.0.entry(tree).or_default();
    }

    pub fn was_acquired(&self, tree: u64) -> bool {
        self.0.contains_key(&tree)
    }

    /// Whether a launch at this depth must read data that it would discard. Only that copy makes it
    /// wait for the acquire, if a rule has moved the instance that its parent shares with others.
    pub fn forbids_discard(&self, tree: u64, depth: u32) -> bool {
        depth > 1 && self.0.get(&tree).is_some_and(|known| known.open > 0)
    }

    /// Whether a launch that is about to be sent to its processors must stay where the base mapper
    /// wants it. No mapper hears of a detach, so the first launch after one stays too.
    pub fn holds_launches(&self, tree: u64) -> bool {
        self.0.get(&tree).is_some_and(|known| !known.is_detached)
    }

    /// Whether a requirement that is being mapped must get the base mapper's instance.
    /// `is_restricted` is `None` where Legion does not say.
    pub fn holds_requirement(&mut self, tree: u64, is_restricted: Option<bool>) -> bool {
        let Some(known) = self.0.get_mut(&tree) else { return false };
        let is_held = known.open > 0 || is_restricted != Some(false);
        known.is_detached = !is_held;
        is_held
    }
}

/// Where the base mapper first sent each recent launch. Only then does an earlier acquire map, and
/// asked again it may answer otherwise: `DefaultMapper` keeps a state for each processor.
#[derive(Debug)]
pub struct BaseChoices(LruCache<u64, u64>);

impl Default for BaseChoices {
    fn default() -> Self {
        Self(LruCache::sparse(MOST_CHOICES))
    }
}

impl BaseChoices {
    pub fn record(&mut self, launch: u64, processor: u64) {
        self.0.put(launch, processor);
    }

    pub fn of(&self, launch: u64) -> Option<u64> {
        self.0.peek(&launch).copied()
    }
}
