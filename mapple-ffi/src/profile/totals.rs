//! What a rank has seen so far, in the form of a profile's entries. Nothing here grows with the run.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use mapple_core::Processor;
use mapple_record::profile::{Requirement, Shape, Source, Task};

const MOST_TASKS: usize = 4096;
const MOST_SHAPES: usize = 256;
const MOST_POINTS: usize = 256;
const MOST_SOURCES: usize = 256;
const MOST_PER_REQUIREMENT: usize = 16;

#[derive(Default)]
pub struct Totals {
    pub tasks: BTreeMap<String, Task>,
    pub processors: HashMap<Processor, Sum>,
    /// Each task's shapes, with the points that are kept of each.
    pub shapes: BTreeMap<String, BTreeMap<Shape, BTreeSet<Vec<i64>>>>,
    /// How many of each task's runs could not be timed, by processor and provenance.
    pub untimed: HashMap<(String, Processor, Option<String>), u64>,
    /// By the ids of the two memories: all that Realm was given, and those that Legion reported on.
    pub copies: BTreeMap<(u64, u64), Sum>,
    pub timed_copies: BTreeMap<(u64, u64), Sum>,
    /// For each node, the first start and the last end by its own clock, in nanoseconds.
    pub spans: BTreeMap<i64, (i64, i64)>,
    pub is_abridged: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Sum {
    pub count: u64,
    pub bytes: u64,
    pub seconds: f64,
}

/// A time that Realm did not take is far below zero.
pub fn seconds(start: i64, end: i64) -> f64 {
    if start < 0 { 0.0 } else { end.saturating_sub(start).max(0) as f64 / 1e9 }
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

    pub fn add_shape(&mut self, name: &[u8], shape: Shape, point: Option<&Vec<i64>>) {
        let Some(name) = self.task(name).map(|task| task.name.clone()) else { return };
        let shapes = self.shapes.entry(name).or_default();
        if shapes.len() == MOST_SHAPES && !shapes.contains_key(&shape) {
            self.is_abridged = true;
            return;
        }
        let points = shapes.entry(shape).or_default();
        points.extend(point.filter(|_| points.len() < MOST_POINTS).cloned());
    }

    pub fn add_span(&mut self, node: i64, start: i64, end: i64) {
        if start >= 0 {
            let span = self.spans.entry(node).or_insert((start, end));
            *span = (span.0.min(start), span.1.max(end));
        }
    }

    pub fn add_run(
        &mut self,
        name: &[u8],
        provenance: Option<String>,
        at: Processor,
        took: Option<f64>,
    ) {
        let seconds = took.unwrap_or(0.0);
        self.processors.entry(at).or_default().add(0, seconds);
        let Some(task) = self.task(name) else { return };
        (task.count, task.seconds) = (task.count + 1, task.seconds + seconds);
        task.extrapolated += u64::from(took.is_none());
        let untimed = took.is_none().then(|| task.name.clone());
        let is_kept =
            provenance.as_ref().is_none_or(|it| add_source(&mut task.sources, it, seconds));
        self.is_abridged |= !is_kept;
        if let Some(name) = untimed {
            *self.untimed.entry((name, at, provenance.filter(|_| is_kept))).or_default() += 1;
        }
    }

    pub fn add_region(&mut self, name: &[u8], region: Requirement) {
        let Some(Task { regions, .. }) = self.task(name) else { return };
        let others = regions.iter().filter(|other| other.index == region.index).count();
        self.is_abridged |= !insert_sorted(regions, region, others < MOST_PER_REQUIREMENT);
    }
}

/// False for one too many.
fn add_source(sources: &mut Vec<Source>, provenance: &str, seconds: f64) -> bool {
    match sources.binary_search_by(|known| known.provenance.as_str().cmp(provenance)) {
        Ok(at) => {
            sources[at].count += 1;
            sources[at].seconds += seconds;
        }
        Err(_) if sources.len() == MOST_SOURCES => return false,
        Err(at) => {
            sources.insert(at, Source { provenance: provenance.to_owned(), count: 1, seconds })
        }
    }
    true
}

/// Whether it is there afterwards.
fn insert_sorted<T: Ord>(items: &mut Vec<T>, item: T, has_room: bool) -> bool {
    match items.binary_search(&item) {
        Err(place) if has_room => items.insert(place, item),
        found => return found.is_ok(),
    }
    true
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
    use mapple_record::KindName;
    use mapple_record::profile::Privilege;

    use super::*;

    fn add(totals: &mut Totals, name: &[u8], index: u32, number: u32) {
        let (extents, origin, traits, names) = Default::default();
        let (tag, kind) = (number.into(), KindName(mapple_core::Kind::Cpu));
        totals.add_shape(
            name,
            Shape {
                extents,
                origin,
                tag,
                provenance: None,
                parent: None,
                depth: None,
                traits,
                kind,
                facts: None,
                points: BTreeSet::new(),
            },
            None,
        );
        let (privilege, exclusive, tree, memory) =
            (Privilege::Reads, true, number, "SYSMEM".into());
        let region = Requirement {
            index,
            names,
            privilege,
            exclusive,
            tree,
            dimensions: 1,
            holes: false,
            fields: 1,
            kind,
            memory,
            layout: None,
            features: Vec::new(),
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
            (totals.shapes["step"].len(), step.regions.len()),
            (MOST_SHAPES, MOST_PER_REQUIREMENT + 1)
        );
        assert!(totals.is_abridged);
        (0..5000).for_each(|number| add(&mut totals, number.to_string().as_bytes(), 0, 0));
        assert_eq!(totals.tasks.len(), MOST_TASKS);
    }
}
