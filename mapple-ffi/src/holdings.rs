//! Who uses the instances that this rank has mapped.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::sync::Mutex;

use lru::LruCache;

use crate::guard::{guarded, locked};
use crate::shared::Instance;

/// More than Realm lets one rank's memories hold at a time, in its usual builds.
const MOST_INSTANCES: NonZeroUsize = NonZeroUsize::new(1 << 20).unwrap();
const MOST_LISTED: usize = 5;

#[derive(Default)]
struct Holding {
    tree_and_bytes: (u64, u64),
    /// Such as "region `grid`, for `step`".
    name: Option<String>,
    is_shared: bool,
    /// Who reduces into it, and the number of that claim.
    claim: Option<(u64, u64)>,
}

pub struct Holdings {
    /// By Realm's ID, so that a new instance displaces the dead one that had it. With a count of claims.
    by_id: Mutex<(LruCache<u64, Holding>, u64)>,
    ruled_outputs: Mutex<HashSet<u64>>,
}

impl Holdings {
    pub fn new() -> Self {
        Self { by_id: Mutex::new((LruCache::unbounded(), 0)), ruled_outputs: Mutex::default() }
    }

    fn with<T>(&self, instance: Instance, work: impl FnOnce(&mut Holding, &mut u64) -> T) -> T {
        guarded(|| {
            let (holdings, claims) = &mut *locked(&self.by_id);
            if holdings.len() >= MOST_INSTANCES.get() {
                holdings.pop_lru();
            }
            let tree_and_bytes = (instance.tree, instance.bytes);
            let holding = holdings.get_or_insert_mut(instance.id, Holding::default);
            if holding.tree_and_bytes != tree_and_bytes {
                *holding = Holding { tree_and_bytes, ..Holding::default() };
            }
            work(holding, claims)
        })
    }

    pub fn is_named(&self, instance: Instance) -> bool {
        self.with(instance, |holding, _| holding.name.is_some())
    }

    pub fn name(&self, instance: Instance, user: &[u8], regions: Vec<String>) {
        let region = regions.first().map_or_else(
            || format!("an unnamed region of tree {}", instance.tree),
            |name| format!("region `{name}`"),
        );
        let name = format!("{region}, mapped for `{}`", String::from_utf8_lossy(user));
        self.with(instance, |holding, _| holding.name = Some(name));
    }

    pub fn share(&self, instance: Instance) {
        self.with(instance, |holding, _| holding.is_shared = true);
    }

    pub fn is_shared(&self, instance: Instance) -> bool {
        self.with(instance, |holding, _| holding.is_shared)
    }

    pub fn rule_output(&self, tree: u64) {
        locked(&self.ruled_outputs).insert(tree);
    }

    pub fn is_ruled_output(&self, tree: u64) -> bool {
        locked(&self.ruled_outputs).contains(&tree)
    }

    pub fn claim(&self, instance: Instance, owner: u64, is_jealous: bool) -> bool {
        self.with(instance, |holding, claims| {
            let is_free = !is_jealous || holding.claim.is_none_or(|(other, _)| other == owner);
            if is_free {
                *claims += 1;
                holding.claim = Some((owner, *claims));
            }
            is_free
        })
    }

    pub fn recency(&self, instance: Instance) -> u64 {
        self.with(instance, |holding, _| holding.claim.map_or(0, |(_, number)| number))
    }

    /// A line for each of the largest of `instances`, and one for the rest.
    pub fn describe(&self, instances: &[Instance]) -> Vec<String> {
        let mut instances = instances.to_vec();
        instances.sort_by_key(|instance| (Reverse(instance.bytes), instance.id));
        let rest = instances.split_off(instances.len().min(MOST_LISTED));
        let line = |instance: Instance| {
            let name = self.with(instance, |holding, _| holding.name.clone());
            let name = name.unwrap_or_else(|| format!("an instance of tree {}", instance.tree));
            format!("{} bytes are held by {name}", instance.bytes)
        };
        let bytes: u64 = rest.iter().map(|instance| instance.bytes).sum();
        let others = format!("{bytes} bytes are held by {} more", rest.len());
        instances.into_iter().map(line).chain((!rest.is_empty()).then_some(others)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jealous_claim_takes_only_an_instance_that_no_other_owner_has_had() {
        let (holdings, instance) = (Holdings::new(), Instance { id: 1, tree: 2, bytes: 8 });
        assert!(holdings.claim(instance, 7, true) && holdings.claim(instance, 7, true));
        assert!(!holdings.claim(instance, 8, true));
        assert!(holdings.claim(Instance { tree: 3, ..instance }, 8, true));
    }

    #[test]
    fn the_largest_holders_come_first_and_the_rest_are_summed() {
        let holdings = Holdings::new();
        let instances: Vec<_> =
            (1..=7).map(|id| Instance { id, tree: 1, bytes: 10 * id }).collect();
        holdings.name(instances[6], b"step", vec!["tiles".into(), "grid".into()]);
        let lines = holdings.describe(&instances);
        assert_eq!(lines[0], "70 bytes are held by region `tiles`, mapped for `step`");
        assert_eq!(lines[5..], ["30 bytes are held by 2 more"]);
    }
}
