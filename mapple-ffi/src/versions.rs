//! Every mapper text that the job has used, and the loaded form of the latest few.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};

use lru::LruCache;
use mapple_core::{Machine, Mapper, Settings};

use crate::guard::{Failure, locked};
use crate::text::Text;

const MOST_LOADED: NonZeroUsize = NonZeroUsize::new(4).unwrap();

pub struct Versions {
    machine: Machine,
    settings: Settings,
    /// Never dropped: Legion may call the sharding functor of any past version.
    texts: Mutex<BTreeMap<u64, Text>>,
    loaded: Mutex<LruCache<u64, Arc<Mapper>>>,
}

impl Versions {
    pub fn new(machine: Machine, settings: Settings) -> Self {
        Self {
            machine,
            settings,
            texts: Mutex::default(),
            loaded: Mutex::new(LruCache::new(MOST_LOADED)),
        }
    }

    /// Reads into `text` the tables that it lacks.
    pub fn add(&self, text: &mut Text) -> Result<u64, Failure> {
        let mapper = Mapper::new(text.policy(&self.settings)?, self.machine.clone())?;
        let version = mapper.policy().version();
        let mut texts = locked(&self.texts);
        texts.values().for_each(|earlier| text.share_tables(earlier));
        texts.insert(version, text.clone());
        locked(&self.loaded).put(version, Arc::new(mapper));
        Ok(version)
    }

    pub fn contains(&self, version: u64) -> bool {
        locked(&self.texts).contains_key(&version)
    }

    pub fn all(&self) -> Vec<u64> {
        locked(&self.texts).keys().copied().collect()
    }

    pub fn text(&self, version: u64) -> Text {
        locked(&self.texts)[&version].clone()
    }

    pub fn mapper(&self, version: u64) -> Result<Arc<Mapper>, Failure> {
        if let Some(mapper) = locked(&self.loaded).get(&version) {
            return Ok(Arc::clone(mapper));
        }
        let mapper = Arc::new(Mapper::new(
            self.text(version).policy(&self.settings)?,
            self.machine.clone(),
        )?);
        locked(&self.loaded).put(version, Arc::clone(&mapper));
        Ok(mapper)
    }
}

#[cfg(test)]
mod tests {
    use mapple_core::Kind;

    use super::*;

    #[test]
    fn an_old_version_is_unloaded_and_comes_back() {
        let versions =
            Versions::new(Machine::new(1, &[(Kind::Cpu, 2)]).unwrap(), Settings::default());
        let text = |n| Text::given("a.mpl", format!("Priority t {n}").into());
        let first = versions.add(&mut text(0)).unwrap();
        let watcher = Arc::downgrade(&versions.mapper(first).unwrap());
        for n in 1..10 {
            versions.add(&mut text(n)).unwrap();
        }
        assert!(watcher.upgrade().is_none());
        assert!(versions.mapper(first).unwrap().policy().source().text().contains("t 0"));
    }
}
