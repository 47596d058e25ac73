//! The instances that stand in for those of the program's mapper. Tasks share one just where that
//! mapper had them share.

use std::num::NonZeroUsize;

use lru::LruCache;

/// One that is forgotten costs another instance, and never merges two that reduce.
const MOST_SUBSTITUTES: NonZeroUsize = NonZeroUsize::new(1 << 18).unwrap();

/// Instances go by their serials. A *model* is one that the program's mapper chose.
#[derive(Debug)]
pub struct Substitutes {
    models: LruCache<u64, u64>,
}

impl Default for Substitutes {
    fn default() -> Self {
        Self { models: LruCache::sparse(MOST_SUBSTITUTES) }
    }
}

impl Substitutes {
    pub fn record(&mut self, instance: u64, model: u64) {
        self.models.put(instance, model);
    }

    /// The place among `found` of the one that stands in for `model`.
    pub fn find(&mut self, model: u64, found: &[u64]) -> Option<usize> {
        found.iter().position(|it| self.models.get(it) == Some(&model))
    }

    /// The place of one that stands in for none of the `living`. A model never holds data, so Legion
    /// may collect it, and its successor must not have every value copied again. Not for reductions,
    /// whose kernels may count on having their instances to themselves.
    pub fn find_unclaimed(&self, found: &[u64], living: &[u64]) -> Option<usize> {
        found.iter().position(|it| self.models.peek(it).is_none_or(|model| !living.contains(model)))
    }

    pub fn is_or_stands_for(&self, instance: u64, model: u64) -> bool {
        instance == model || self.models.peek(&instance) == Some(&model)
    }
}
