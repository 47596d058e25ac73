//! The decisions in the logs of all a run's ranks.

use std::cmp::Ordering;
use std::path::Path;

use mapple_core::Machine;
use mapple_record::log::{Author, Processor, Region, Variant};
use serde::Deserialize;

use crate::logs::{self, Log};
use crate::places::Places;

pub struct Run {
    pub machine: Machine,
    /// In the order of their keys.
    pub(crate) decisions: Vec<Decision>,
    pub(crate) places: Places,
    /// False for a log from before operations had keys, tags, variants and instances.
    pub has_keys: bool,
    /// Sentences on what could not be read.
    pub warnings: Vec<String>,
}

/// A line for a task or an operation. It is the log's own, less what no question needs.
#[derive(Deserialize)]
pub(crate) struct Decision {
    #[serde(rename = "task", alias = "operation")]
    pub name: String,
    /// As in the log, with the operations that begin and end passes left out of the count.
    pub parent: Option<String>,
    pub order: Option<u64>,
    pub point: Vec<i64>,
    #[serde(default)]
    pub launch: Vec<i64>,
    #[serde(default)]
    pub tag: u64,
    pub from: Option<Processor>,
    pub processor: Processor,
    pub alternatives: Vec<u32>,
    pub rule: Option<usize>,
    pub by: Option<Author>,
    pub variant: Option<Variant>,
    pub priority: Option<i32>,
    pub priority_rule: Option<usize>,
    pub priority_by: Option<Author>,
    pub regions: Vec<Region>,
    #[serde(skip)]
    pub has_replicated_parent: bool,
}

impl Decision {
    pub fn is_operation(&self) -> bool {
        self.priority.is_none()
    }

    pub fn region(&self, index: u32) -> Option<&Region> {
        self.regions.iter().find(|it| it.index == index)
    }

    pub fn leaves_its_shard(&self) -> bool {
        self.has_replicated_parent && self.from.is_some_and(|from| from.node != self.processor.node)
    }

    /// Whether Legion leaves a loop of traced passes for it.
    fn closes_passes(&self) -> bool {
        if self.is_operation() { self.name != "@partition" } else { !self.regions.is_empty() }
    }

    pub fn depth(&self) -> usize {
        self.parent.as_ref().map_or(0, |path| 1 + path.split_terminator('/').count())
    }

    /// The indices of those that may take it, in ascending order.
    pub fn processors(&self) -> Vec<u32> {
        let mut all = [&[self.processor.index], &self.alternatives[..]].concat();
        all.sort_unstable();
        all
    }

    /// The tasks of a must-epoch launch share a place, and a task's shards a name too.
    pub fn by_key(&self, other: &Self) -> Ordering {
        let place = (&self.parent, self.order).cmp(&(&other.parent, other.order));
        place.then_with(|| (&self.point, &self.name).cmp(&(&other.point, &other.name)))
    }

    /// What its own launches have as their parent.
    fn path(&self) -> String {
        let (Some(parent), Some(order)) = (&self.parent, self.order) else { return String::new() };
        let point = Vec::from_iter(self.point.iter().map(i64::to_string)).join(",");
        let point = if point.is_empty() { point } else { format!("({point})") };
        format!("{parent}{}{order}{point}", if parent.is_empty() { "" } else { "/" })
    }
}

impl Run {
    /// `path` is what `-mapple:log` was given, or any rank's file. The error names the cause.
    pub fn load(path: &Path) -> Result<Self, String> {
        let Log { start, mut decisions, passes, warnings } = logs::read_all(path)?;
        let users = decisions.iter().filter(|it| !passes.is_empty() && it.closes_passes());
        let mut users = Vec::from_iter(users.filter_map(|it| it.parent.as_deref().zip(it.order)));
        users.sort_unstable();
        let mut places = Places::new(passes, |parent, from| {
            let next = users.get(users.partition_point(|&it| it < (parent, from)))?;
            (next.0 == parent).then_some(next.1)
        });
        for it in &mut decisions {
            if let (Some(parent), Some(order)) = (&mut it.parent, &mut it.order) {
                (*parent, *order) = places.without_traces(parent, *order);
            }
        }
        let mut run = Self {
            machine: start.machine,
            decisions,
            places,
            has_keys: start.run.is_some(),
            warnings,
        };
        run.sort();
        let shards = run.decisions.chunk_by(|a, b| a.by_key(b).is_eq());
        let shards = shards.filter(|it| it.len() > 1 && !it[0].is_operation());
        let replicated: rustc_hash::FxHashSet<_> = shards.map(|it| it[0].path()).collect();
        for it in &mut run.decisions {
            it.has_replicated_parent =
                it.parent.as_ref().is_some_and(|path| replicated.contains(path));
        }
        Ok(run)
    }

    /// To compare it with a run that has none. Then a task's launches pair up in the log's order.
    pub fn forget_keys(&mut self) {
        self.decisions.sort_by_key(|it| it.order);
        self.decisions.iter_mut().for_each(|it| (it.parent, it.order) = (None, None));
        self.has_keys = false;
        self.sort();
    }

    fn sort(&mut self) {
        let has_keys = self.has_keys;
        let node = |it: &Decision| has_keys.then_some(it.processor.node);
        self.decisions.sort_by(|a, b| a.by_key(b).then_with(|| node(a).cmp(&node(b))));
    }
}
