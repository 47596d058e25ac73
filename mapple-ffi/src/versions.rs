//! Every mapper text that the job has used, and the loaded form of the latest few.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::{Arc, Mutex};

use lru::LruCache;
use mapple_core::{Machine, Mapper, Policy, limits};

use crate::guard::Failure;
use crate::job::locked;

const MOST_LOADED: NonZeroUsize = NonZeroUsize::new(4).unwrap();

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Text {
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let name = path.to_string_lossy().into_owned();
        let mut bytes = Vec::new();
        let limit = limits::FILE_BYTES as u64 + 1;
        match File::open(path).and_then(|file| file.take(limit).read_to_end(&mut bytes)) {
            Ok(_) => Ok(Self { name, bytes }),
            Err(error) => {
                Err(Failure(format!("{name}:1:1: error: cannot read the mapper file: {error}\n")))
            }
        }
    }

    pub fn policy(&self) -> Result<Arc<Policy>, Failure> {
        Ok(Policy::load(&self.name, &self.bytes)?)
    }

    pub fn to_parcel(&self) -> Vec<u8> {
        [self.name.as_bytes(), &self.bytes].join(&0)
    }

    pub fn from_parcel(parcel: &[u8]) -> Self {
        let mut parts = parcel.splitn(2, |&byte| byte == 0);
        let name = String::from_utf8_lossy(parts.next().unwrap_or_default()).into_owned();
        Self { name, bytes: parts.next().unwrap_or_default().to_vec() }
    }
}

pub struct Versions {
    machine: Machine,
    /// Never dropped: Legion may call the sharding functor of any past version.
    texts: Mutex<BTreeMap<u64, Text>>,
    loaded: Mutex<LruCache<u64, Arc<Mapper>>>,
}

impl Versions {
    pub fn new(machine: Machine) -> Self {
        Self { machine, texts: Mutex::default(), loaded: Mutex::new(LruCache::new(MOST_LOADED)) }
    }

    pub fn add(&self, text: Text) -> Result<u64, Failure> {
        let mapper = Mapper::new(text.policy()?, self.machine.clone())?;
        let version = mapper.policy().source().fingerprint();
        locked(&self.texts).insert(version, text);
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
        let mapper = Arc::new(Mapper::new(self.text(version).policy()?, self.machine.clone())?);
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
        let versions = Versions::new(Machine::new(1, &[(Kind::Cpu, 2)]).unwrap());
        let text = |n| Text { name: "a.mpl".into(), bytes: format!("Priority t {n}").into() };
        let first = versions.add(text(0)).unwrap();
        let watcher = Arc::downgrade(&versions.mapper(first).unwrap());
        for n in 1..10 {
            versions.add(text(n)).unwrap();
        }
        assert!(watcher.upgrade().is_none());
        assert!(versions.mapper(first).unwrap().policy().source().text().contains("t 0"));
    }

    #[test]
    fn a_parcel_keeps_the_zero_bytes_of_utf16() {
        let text = Text { name: "a.mpl".into(), bytes: b"\xff\xfe#\0".to_vec() };
        assert_eq!(Text::from_parcel(&text.to_parcel()), text);
    }
}
