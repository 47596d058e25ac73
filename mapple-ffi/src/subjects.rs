//! The kinds of launch that one mapper has seen.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use lru::LruCache;
use mapple_core::decide::inventory::{Features, Tags};
use mapple_core::decide::{self, Base};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::Context;
use crate::convert::launch_facts;
use crate::guard::Failure;
use crate::shared::{LaunchKey, Operation, Variants};
use crate::subject::Subject;

/// Each subject keeps its version of the mapper loaded.
const MOST_VERSIONS: usize = 4;
const MOST_SUBJECTS: usize = 1 << 14;
/// A program may never repeat a tag.
const MOST_TAGGED: usize = 1 << 9;
const MOST_PROVENANCES: NonZeroUsize = NonZeroUsize::new(1 << 12).unwrap();

pub struct Subjects {
    context: Arc<Context>,
    base: Base,
    tags: Tags,
    /// The latest name and variants of each task.
    descriptions: FxHashMap<(Operation, u32), (String, Variants)>,
    /// By their hashes.
    provenances: LruCache<u64, String>,
    /// The tag is apart from the key. It and the provenance are there only if a rule reads them.
    by_key: FxHashMap<(LaunchKey, Option<u64>), Arc<Subject>>,
    versions: FxHashSet<u64>,
    generation: u64,
    tagged: usize,
}

impl Subjects {
    pub fn new(context: Arc<Context>, base: Base, tags: Tags) -> Self {
        let (descriptions, by_key, versions) = Default::default();
        let provenances = LruCache::sparse(MOST_PROVENANCES);
        Self {
            context,
            base,
            tags,
            descriptions,
            provenances,
            by_key,
            versions,
            generation: 0,
            tagged: 0,
        }
    }

    pub fn knows(&mut self, key: &LaunchKey) -> bool {
        self.by_key.get(&(self.untagged(key), None)).is_some_and(|subject| {
            !subject.reads_provenance || self.provenances.get(&key.provenance).is_some()
        })
    }

    pub fn describe(
        &mut self,
        key: &LaunchKey,
        name: String,
        provenance: String,
        variants: Variants,
    ) {
        self.descriptions.insert((key.operation, key.task), (name, variants));
        self.provenances.put(key.provenance, provenance);
    }

    /// Its task must have been described.
    pub fn get(&mut self, key: &LaunchKey) -> Result<Arc<Subject>, Failure> {
        let subject = self.find_or_make(self.untagged(key), None)?;
        let tag = subject.decider.rules().reads_tag().then_some(key.tag);
        let provenance = if subject.reads_provenance { key.provenance } else { 0 };
        match (tag, provenance) {
            (None, 0) => Ok(subject),
            _ => self.find_or_make(LaunchKey { provenance, ..subject.key }, tag),
        }
    }

    fn untagged(&self, key: &LaunchKey) -> LaunchKey {
        let tag = if key.operation == Operation::Task { key.tag } else { 0 };
        let features = Features(key.features).with_tag(tag, self.tags) | self.context.features;
        LaunchKey { tag: 0, provenance: 0, features: features.0, ..*key }
    }

    fn find_or_make(&mut self, key: LaunchKey, tag: Option<u64>) -> Result<Arc<Subject>, Failure> {
        if let Some(subject) = self.by_key.get(&(key, tag)) {
            return Ok(Arc::clone(subject));
        }
        let (name, variants) = &self.descriptions[&(key.operation, key.task)];
        let mut facts = launch_facts(&key, *variants);
        (facts.tag, facts.base, facts.workarounds) = (tag, self.base, self.context.workarounds);
        facts.provenance =
            self.provenances.get(&key.provenance).filter(|it| !it.is_empty()).cloned();
        facts.guarded_dimensions = self.context.guarded_dimensions.load(Ordering::Relaxed);
        facts.is_swapped_in = key.version != self.context.first_version;
        let decider =
            decide::Subject::new(self.context.versions.mapper(key.version)?, name, facts)?;

        self.versions.insert(key.version);
        self.tagged += usize::from(tag.is_some());
        if self.versions.len() > MOST_VERSIONS
            || self.by_key.len() >= MOST_SUBJECTS
            || self.tagged > MOST_TAGGED
        {
            (self.generation, self.tagged) = (self.generation + 1, 0);
            self.versions.retain(|&version| version == key.version);
            self.by_key.clear();
        }
        let serial = (self.generation, self.by_key.len() as u64);
        let subject = Arc::new(Subject::new(Arc::clone(&self.context), key, decider, serial));
        self.by_key.insert((key, tag), Arc::clone(&subject));
        Ok(subject)
    }
}
