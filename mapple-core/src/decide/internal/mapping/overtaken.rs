//! Readers that map after a later launch has taken their instance under `GarbageCollect`.
//!
//! Such a reader copies the data in again, which waits for that launch to end. The launch may in turn
//! be waiting for the reader's future, as one from another shard does not hold its mapping back.

use super::facts::RankFacts;
use super::known::{Known, Needs};
use crate::decide::internal::instances::InstanceFacts;

pub(super) fn is_at_risk(known: &Known, rank: &RankFacts, at: usize) -> bool {
    rank.collects_across_shards && known.facts.requirements[at].may_read_own_copy()
}

pub(super) fn has_later_reader(
    known: &Known,
    rank: &mut RankFacts,
    instances: &[InstanceFacts],
) -> Needs<bool> {
    let keys = known.keys(instances.iter().filter(|it| it.memory.is_some()))?;
    let (parent, order) = known.facts.place;
    let mut readers = keys.into_iter().filter_map(|key| rank.instances.of(key).collected_reader);
    Ok(readers.any(|reader| reader.0 == parent && reader.1 > order))
}
