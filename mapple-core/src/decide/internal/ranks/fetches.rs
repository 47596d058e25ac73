//! Gets a version of the file from a rank that has read it. Each rank on the way asks once, and keeps
//! a copy for those that ask later.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Tree;

#[derive(Debug)]
pub struct Fetches {
    tree: Tree,
    /// With each holder apart, as two requests that met head on would otherwise wait for each other.
    asked: FxHashSet<(u64, u32)>,
    waiting: FxHashMap<u64, Vec<u32>>,
}

impl Fetches {
    pub fn new(tree: Tree) -> Self {
        Self { tree, asked: FxHashSet::default(), waiting: FxHashMap::default() }
    }

    /// For a version that this rank lacks, and that it or the neighbour `asker` needs. Gives the
    /// neighbour to ask.
    pub fn request(&mut self, version: u64, holder: u32, asker: u32) -> Option<u32> {
        if asker != self.tree.rank {
            self.waiting.entry(version).or_default().push(asker);
        }
        self.asked.insert((version, holder)).then(|| self.tree.towards(holder))
    }

    /// Gives the neighbours to pass it on to.
    pub fn receive(&mut self, version: u64) -> Vec<u32> {
        self.waiting.remove(&version).unwrap_or_default()
    }
}
