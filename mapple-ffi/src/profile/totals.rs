//! What a rank has seen so far, in the form of a profile's entries. Nothing here grows with the run.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

const MOST_TASKS: usize = 4096;
const MOST_SHAPES: usize = 64;
const MOST_PER_REQUIREMENT: usize = 16;

#[derive(Default)]
pub struct Totals {
    pub tasks: BTreeMap<String, Task>,
    /// By kind, node and index.
    pub processors: BTreeMap<(&'static str, u32, u32), Sum>,
    /// By the ids of the two memories.
    pub copies: BTreeMap<(u64, u64), Sum>,
    /// For each node, the first start and the last end by its own clock, in nanoseconds.
    pub spans: BTreeMap<u32, (i64, i64)>,
    pub is_abridged: bool,
}

#[derive(Default)]
pub struct Sum {
    pub count: u64,
    pub bytes: u64,
    pub seconds: f64,
}

#[derive(Default, Serialize)]
pub struct Task {
    pub name: String,
    pub top_level: bool,
    pub variants: Vec<&'static str>,
    pub leaf_variants: Vec<&'static str>,
    pub replicable_variants: Vec<&'static str>,
    pub count: u64,
    pub seconds: f64,
    pub copied_bytes: u64,
    pub copy_seconds: f64,
    launches: BTreeSet<Shape>,
    regions: BTreeSet<Region>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Shape {
    pub extents: Vec<i64>,
    pub origin: Vec<i64>,
    pub tag: u64,
    pub parent: Option<String>,
    pub traits: Vec<&'static str>,
    pub kind: &'static str,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Region {
    pub index: u32,
    pub names: Vec<String>,
    pub privilege: &'static str,
    pub exclusive: bool,
    pub tree: u32,
    pub dimensions: u32,
    pub fields: u32,
    pub kind: &'static str,
    pub memory: &'static str,
}

impl Totals {
    /// `None` for one name too many.
    pub fn task(&mut self, name: &[u8]) -> Option<&mut Task> {
        let name = String::from_utf8_lossy(name);
        if !self.tasks.contains_key(&*name) {
            if self.tasks.len() == MOST_TASKS {
                self.is_abridged = true;
                return None;
            }
            self.tasks.insert(name.to_string(), Task { name: name.to_string(), ..Task::default() });
        }
        self.tasks.get_mut(&*name)
    }

    pub fn add_shape(&mut self, name: &[u8], shape: Shape) {
        let Some(Task { launches, .. }) = self.task(name) else { return };
        if launches.len() < MOST_SHAPES {
            launches.insert(shape);
        } else if !launches.contains(&shape) {
            self.is_abridged = true;
        }
    }

    pub fn add_region(&mut self, name: &[u8], region: Region) {
        let Some(Task { regions, .. }) = self.task(name) else { return };
        if regions.iter().filter(|other| other.index == region.index).count() < MOST_PER_REQUIREMENT
        {
            regions.insert(region);
        } else if !regions.contains(&region) {
            self.is_abridged = true;
        }
    }
}

impl Sum {
    pub fn add(&mut self, bytes: u64, seconds: f64) {
        self.count += 1;
        self.bytes = self.bytes.saturating_add(bytes);
        self.seconds += seconds;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn add(totals: &mut Totals, name: &[u8], index: u32, number: u32) {
        let (extents, origin, traits, names) = Default::default();
        let (tag, kind) = (number.into(), "CPU");
        totals.add_shape(name, Shape { extents, origin, tag, parent: None, traits, kind });
        let (privilege, exclusive, tree, memory) = ("reads", true, number, "SYSMEM");
        let region = Region {
            index,
            names,
            privilege,
            exclusive,
            tree,
            dimensions: 1,
            fields: 1,
            kind,
            memory,
        };
        totals.add_region(name, region);
    }

    #[test]
    fn a_long_run_stays_small_and_says_what_it_left_out() {
        let mut totals = Totals::default();
        (0..1000).for_each(|_| add(&mut totals, b"step", 0, 0));
        assert!(!totals.is_abridged);
        (0..1000).for_each(|number| add(&mut totals, b"step", number / 999, number));
        let step = &totals.tasks["step"];
        assert_eq!(
            (step.launches.len(), step.regions.len()),
            (MOST_SHAPES, MOST_PER_REQUIREMENT + 1)
        );
        assert!(totals.is_abridged);
        (0..5000).for_each(|number| add(&mut totals, number.to_string().as_bytes(), 0, 0));
        assert_eq!(totals.tasks.len(), MOST_TASKS);
    }
}
