//! Keeps the plans used most recently, within a bound on their memory.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lru::LruCache;

use super::Plan;
use crate::eval::Environment;
use crate::{Call, Launch};

const MOST_BYTES: usize = 24 << 20;

/// A program may never repeat a tag, so few plans that read one are kept.
fn weight(plan: &Plan) -> usize {
    plan.bytes().max(if plan.call().inputs.tag == 0 { 0 } else { MOST_BYTES / 512 })
}

#[derive(Debug)]
pub(crate) struct PlanCache(Mutex<Entries>);

#[derive(Debug)]
struct Entries {
    plans: LruCache<(Call, Launch), Arc<Plan>>,
    bytes: usize,
}

impl PlanCache {
    pub fn new() -> Self {
        Self(Mutex::new(Entries { plans: LruCache::unbounded(), bytes: 0 }))
    }

    pub fn get(&self, environment: &Arc<Environment>, call: &Call, launch: &Launch) -> Arc<Plan> {
        let key = (call.clone(), launch.clone());
        if let Some(plan) = self.entries().plans.get(&key) {
            return Arc::clone(plan);
        }
        // Built without the lock, so that other launches do not wait for it.
        let plan = Arc::new(Plan::new(environment, call, launch));
        let mut entries = self.entries();
        entries.bytes += weight(&plan);
        entries.bytes -= entries.plans.put(key, Arc::clone(&plan)).map_or(0, |twin| weight(&twin));
        while entries.bytes > MOST_BYTES && entries.plans.len() > 1 {
            entries.bytes -= entries.plans.pop_lru().map_or(0, |(_, oldest)| weight(&oldest));
        }
        plan
    }

    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
