//! The kinds of launch that one mapper has seen.

use std::sync::Arc;
use std::sync::atomic::Ordering;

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

pub struct Subjects {
    context: Arc<Context>,
    base: Base,
    tags: Tags,
    /// The latest name and variants of each task.
    descriptions: FxHashMap<(Operation, u32), (String, Variants)>,
    /// The tag is apart from the key, and there only if a rule reads it.
    by_key: FxHashMap<(LaunchKey, Option<u64>), Arc<Subject>>,
    versions: FxHashSet<u64>,
    generation: u64,
}

impl Subjects {
    pub fn new(context: Arc<Context>, base: Base, tags: Tags) -> Self {
        let (descriptions, by_key, versions) = Default::default();
        Self { context, base, tags, descriptions, by_key, versions, generation: 0 }
    }

    pub fn knows(&self, key: &LaunchKey) -> bool {
        self.by_key.contains_key(&(self.untagged(key), None))
    }

    pub fn describe(&mut self, key: &LaunchKey, name: String, variants: Variants) {
        self.descriptions.insert((key.operation, key.task), (name, variants));
    }

    /// Its task must have been described.
    pub fn get(&mut self, key: &LaunchKey) -> Result<Arc<Subject>, Failure> {
        let subject = self.find_or_make(self.untagged(key), None)?;
        match subject.decider.rules().reads_tag() {
            true => self.find_or_make(subject.key, Some(key.tag)),
            false => Ok(subject),
        }
    }

    fn untagged(&self, key: &LaunchKey) -> LaunchKey {
        let tag = if key.operation == Operation::Task { key.tag } else { 0 };
        let features = Features(key.features).with_tag(tag, self.tags) | self.context.features;
        LaunchKey { tag: 0, features: features.0, ..*key }
    }

    fn find_or_make(&mut self, key: LaunchKey, tag: Option<u64>) -> Result<Arc<Subject>, Failure> {
        if let Some(subject) = self.by_key.get(&(key, tag)) {
            return Ok(Arc::clone(subject));
        }
        let (name, variants) = &self.descriptions[&(key.operation, key.task)];
        let mut facts = launch_facts(&key, *variants);
        (facts.tag, facts.base, facts.workarounds) = (tag, self.base, self.context.workarounds);
        facts.guarded_dimensions = self.context.guarded_dimensions.load(Ordering::Relaxed);
        facts.is_swapped_in = key.version != self.context.first_version;
        let decider =
            decide::Subject::new(self.context.versions.mapper(key.version)?, name, facts)?;

        self.versions.insert(key.version);
        if self.versions.len() > MOST_VERSIONS || self.by_key.len() >= MOST_SUBJECTS {
            self.generation += 1;
            self.versions.retain(|&version| version == key.version);
            self.by_key.clear();
        }
        let serial = (self.generation, self.by_key.len() as u64);
        let subject = Arc::new(Subject::new(Arc::clone(&self.context), key, decider, serial));
        self.by_key.insert((key, tag), Arc::clone(&subject));
        Ok(subject)
    }
}
