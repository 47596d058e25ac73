//! The instances that exist, and who uses those that this rank has mapped.

use std::cmp::Reverse;

use lru::LruCache;

use super::memories::MemoryFacts;
use crate::decide::BaseInstance;
use crate::rules::Layout;

/// More than Realm lets one rank's memories hold at a time, in its usual builds.
const MOST_INSTANCES: usize = 1 << 20;
const MOST_LISTED: usize = 5;

/// Realm reuses an `id`, but seldom for the same tree and size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct InstanceKey {
    pub id: u64,
    pub tree: u64,
    pub bytes: u64,
}

/// The default is the virtual instance.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct InstanceFacts {
    /// What the steps of one callback call it.
    pub number: u32,
    /// Legion's own ID for it, which it never uses again.
    pub serial: u64,
    /// `None` if it is virtual.
    pub memory: Option<MemoryFacts>,
    pub layout: Layout,
    /// These two are as in `BaseInstance`.
    pub is_irregular: bool,
    pub has_other_fields: bool,
    /// Those that the callback has a use for, in ascending order.
    pub fields: Vec<u32>,
    /// It carries the flag by which no search but Mapple's finds it.
    pub is_marked: bool,
    /// It is not for reductions.
    pub is_normal: bool,
    pub is_external: bool,
    /// Of the processor that is being mapped for. Known only for the base mapper's choices.
    pub is_in_reach: bool,
}

impl InstanceFacts {
    pub fn as_base(&self) -> BaseInstance {
        let Self { layout, is_irregular, has_other_fields, .. } = *self;
        let memory = self.memory.and_then(|memory| memory.kind);
        BaseInstance { memory, layout, is_irregular, has_other_fields }
    }

    pub fn is_in_attached_memory(&self) -> bool {
        self.is_external && self.memory.is_some_and(|memory| memory.capacity == 0)
    }
}

pub fn covers<'a>(instances: &[InstanceFacts], fields: impl IntoIterator<Item = &'a u32>) -> bool {
    fields
        .into_iter()
        .all(|field| instances.iter().any(|it| it.fields.binary_search(field).is_ok()))
}

pub fn is_virtual(instances: &[InstanceFacts]) -> bool {
    instances.first().is_some_and(|instance| instance.memory.is_none())
}

#[derive(Debug, Default)]
pub struct InstanceUse {
    key: InstanceKey,
    /// Such as "region `grid`, mapped for `step`".
    pub name: Option<String>,
    /// It has been used with simultaneous coherence.
    pub is_shared: bool,
    /// The parent and order of the latest launch that read it under `GarbageCollect`.
    pub collected_reader: Option<(u64, u64)>,
    /// Who reduces into it, and the number of that claim.
    claim: Option<(u64, u64)>,
}

#[derive(Debug)]
pub struct InstanceUses {
    /// By Realm's ID, so that a new instance displaces the dead one that had it.
    by_id: LruCache<u64, InstanceUse>,
    claims: u64,
}

impl Default for InstanceUses {
    fn default() -> Self {
        Self { by_id: LruCache::unbounded(), claims: 0 }
    }
}

impl InstanceUses {
    pub fn of(&mut self, key: InstanceKey) -> &mut InstanceUse {
        if self.by_id.len() >= MOST_INSTANCES {
            self.by_id.pop_lru();
        }
        let known = self.by_id.get_or_insert_mut(key.id, InstanceUse::default);
        if known.key != key {
            *known = InstanceUse { key, ..InstanceUse::default() };
        }
        known
    }

    /// Gives a reduction instance to `owner`. With `is_exclusive`, not one that another has had.
    pub fn claim(&mut self, key: InstanceKey, owner: u64, is_exclusive: bool) -> bool {
        self.claims += 1;
        let (number, known) = (self.claims, self.of(key));
        let is_free = !is_exclusive || known.claim.is_none_or(|(other, _)| other == owner);
        if is_free {
            known.claim = Some((owner, number));
        }
        is_free
    }

    /// The place of the one that was claimed last, or 0 if none was.
    pub fn last_claimed(&mut self, keys: &[InstanceKey]) -> usize {
        let number = |place: &usize| Reverse(self.of(keys[*place]).claim.map(|claim| claim.1));
        (0..keys.len()).min_by_key(number).unwrap_or(0)
    }

    /// A line for each of the largest, and one for the rest.
    pub fn describe(&mut self, mut keys: Vec<InstanceKey>) -> Vec<String> {
        keys.sort_by_key(|key| (Reverse(key.bytes), key.id));
        let rest = keys.split_off(keys.len().min(MOST_LISTED));
        let line = |key: InstanceKey| {
            let name = self.of(key).name.clone();
            let name = name.unwrap_or_else(|| format!("an instance of tree {}", key.tree));
            format!("{} bytes are held by {name}", key.bytes)
        };
        let bytes: u64 = rest.iter().map(|key| key.bytes).sum();
        let others = format!("{bytes} bytes are held by {} more", rest.len());
        keys.into_iter().map(line).chain((!rest.is_empty()).then_some(others)).collect()
    }
}
