//! The file of `-mapple:profile`: totals of a run, rewritten as it goes on.

pub mod flow;
mod merge;
mod read;

use std::collections::BTreeSet;

use mapple_core::{Kind, KindSet, Launch, Machine, Memory, ShapeError};
use serde::{Deserialize, Serialize};

pub use self::merge::merge;
pub use self::read::{is_cut_off, parse};
use crate::words::{KindName, machine_text};

/// Goes up only when a field changes its meaning or is removed.
pub const FORMAT: u32 = 1;

/// The words of [`Shape::traits`], in the order in which they are written. A reader keeps others.
pub mod traits {
    pub const CONCURRENT: &str = "concurrent";
    pub const MUST_EPOCH: &str = "must_epoch";
    pub const LOCAL_FUNCTION: &str = "local_function";
    pub const WAITS_ON_BARRIER: &str = "waits_on_barrier";
    pub const ARRIVES_ON_BARRIER: &str = "arrives_on_barrier";
    pub const COLLECTIVE_REGION: &str = "collective_region";
}

/// One rank's file, or those of several ranks merged.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Profile {
    pub format: u32,
    /// The release that wrote it. A merged profile names none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mapple: Option<String>,
    /// The same in the logs and profiles of all its ranks. A later run's is greater.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub run: Option<String>,
    /// The job had not ended, or some rank's file is lacking.
    #[serde(default, skip_serializing_if = "is_default")]
    pub partial: bool,
    /// The ranks that this covers.
    pub ranks: Vec<u32>,
    #[serde(with = "machine_text")]
    pub machine: Machine,
    /// The host of each node, if any two share one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hosts: Vec<u64>,
    pub mapper: Option<MapperUsed>,
    /// Whether the program's own mapper, rather than `DefaultMapper`, decided what no rule did.
    pub own_mapper: bool,
    pub reach: Vec<Reach>,
    /// From the first task's start to the last one's end, on the rank where that is longest.
    pub seconds: f64,
    /// Costliest first, once merged.
    pub tasks: Vec<Task>,
    pub processors: Vec<Load>,
    pub copies: Vec<Traffic>,
    /// Whether sparse copies were counted as their bounding boxes.
    #[serde(default)]
    pub bytes_are_bounds: bool,
    /// Whether names or shapes were left out to keep the profile small.
    pub abridged: bool,
    /// Gathered from or scattered to several memories at once, and so not in `copies`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub indirect_bytes: u64,
    /// Only if copies with more dimensions than this could not all be counted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counted_dimensions: Option<u32>,
    /// The run had a trace, and could not count the tasks that Legion replayed.
    #[serde(default, skip_serializing_if = "is_default")]
    pub misses_replays: bool,
    /// How many tasks and copies Legion reported on, each of which slows a run a little.
    #[serde(default, skip_serializing_if = "is_default")]
    pub reports: u64,
    /// A sentence for each rule that kept a trace from being replayed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replay_obstacles: Vec<String>,
    /// Lacking in older profiles, and where Legion hides a parent's launches.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub flow: Option<flow::Flow>,
    /// A sentence for each file that could not be merged in.
    #[serde(skip)]
    pub gaps: Vec<String>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A kind of memory that a kind of processor can use.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Reach {
    pub kind: KindName,
    pub memory: String,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct MapperUsed {
    pub file: String,
    pub text: String,
    #[serde(default)]
    pub settings: String,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Task {
    pub name: String,
    pub top_level: bool,
    pub variants: Vec<KindName>,
    pub leaf_variants: Vec<KindName>,
    pub replicable_variants: Vec<KindName>,
    pub count: u64,
    pub seconds: f64,
    /// Of the copies made to give it its data.
    pub copied_bytes: u64,
    pub copy_seconds: f64,
    pub launches: Vec<Shape>,
    pub regions: Vec<Requirement>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<Source>,
    /// Of `count`, those that Legion replayed, and those whose time is taken to be the others' mean.
    #[serde(default, skip_serializing_if = "is_default")]
    pub replayed: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub extrapolated: u64,
    /// Of `copied_bytes`, its likely share of the copies that Legion replayed.
    #[serde(default, skip_serializing_if = "is_default")]
    pub extrapolated_bytes: u64,
    /// It was launched in a trace that Legion recorded.
    #[serde(default, skip_serializing_if = "is_default")]
    pub traced: bool,
    /// It reserves memory for the time that it runs.
    #[serde(default, skip_serializing_if = "is_default")]
    pub has_pools: bool,
}

/// The tasks that one line of the program launched.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Source {
    pub provenance: String,
    pub count: u64,
    pub seconds: f64,
}

/// One way in which a task was launched.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct Shape {
    /// Empty for a single task.
    pub extents: Vec<i64>,
    pub origin: Vec<i64>,
    pub tag: u64,
    pub parent: Option<String>,
    /// Only for one that is nested more deeply than the top-level task's own launches.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub depth: Option<u32>,
    /// What keeps some rules from it, in the words of [`traits`] and then of the inventory.
    pub traits: Vec<String>,
    /// Where it ran.
    pub kind: KindName,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provenance: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub facts: Option<ShapeFacts>,
    /// For a launch that does not fill its bounds, some of the points that ran.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub points: BTreeSet<Vec<i64>>,
}

/// What the run decided from, where the other fields leave it open.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct ShapeFacts {
    /// All that it has of the inventory's, its requirements' included.
    pub features: Vec<String>,
    /// As [`Profile::own_mapper`], for this launch.
    pub own_mapper: bool,
    /// A rule chose [`Shape::kind`], and not the base mapper.
    pub has_ruled_kind: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct Requirement {
    pub index: u32,
    /// Of its region and that region's ancestors, nearest first.
    pub names: Vec<String>,
    pub privilege: Privilege,
    pub exclusive: bool,
    /// Requirements with the same tree share data.
    pub tree: u32,
    pub dimensions: u32,
    /// Its region is no single rectangle.
    #[serde(default, skip_serializing_if = "is_default")]
    pub holes: bool,
    pub fields: u32,
    pub kind: KindName,
    /// Where its instance was when the task ran on that kind.
    pub memory: String,
    /// That of the instance, in a rule's words, if rules can say it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layout: Option<String>,
    /// Those of the inventory for which some rule is set aside.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub features: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Privilege {
    Reads,
    Updates,
    Writes,
    Reduces,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Load {
    pub kind: KindName,
    pub node: i64,
    pub index: i64,
    pub count: u64,
    pub seconds: f64,
    /// As in a [`Task`].
    #[serde(default, skip_serializing_if = "is_default")]
    pub extrapolated: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct Store {
    pub node: u32,
    pub memory: String,
    /// Among the node's memories of that kind.
    pub index: u32,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Traffic {
    pub from: Store,
    pub to: Store,
    pub count: u64,
    pub bytes: u64,
    pub seconds: f64,
    /// Its time is scaled up from the copies that were not replayed.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_extrapolated: bool,
}

fn kind_set(kinds: &[KindName]) -> KindSet {
    kinds.iter().map(|kind| KindSet::of(kind.0)).fold(KindSet(0), KindSet::union)
}

impl Profile {
    pub fn memories_of(&self, kind: Kind) -> impl Iterator<Item = Memory> + '_ {
        let reached = self.reach.iter().filter(move |reach| reach.kind.0 == kind);
        reached.filter_map(|reach| Memory::parse(&reach.memory))
    }
}

impl Task {
    pub fn cost(&self) -> f64 {
        self.seconds + self.copy_seconds
    }

    pub fn variant_set(&self) -> KindSet {
        kind_set(&self.variants)
    }

    pub fn leaf_variant_set(&self) -> KindSet {
        kind_set(&self.leaf_variants)
    }

    pub fn replicable_variant_set(&self) -> KindSet {
        kind_set(&self.replicable_variants)
    }

    pub fn has_index_launch(&self) -> bool {
        self.launches.iter().any(Shape::is_index)
    }
}

impl Shape {
    pub fn is_index(&self) -> bool {
        !self.extents.is_empty()
    }

    pub fn launch(&self) -> Result<Launch, ShapeError> {
        if self.is_index() {
            Launch::new(&self.origin, &self.extents)
        } else {
            Ok(Launch::single())
        }
    }
}

impl Requirement {
    pub fn is_virtual(&self) -> bool {
        self.memory == Memory::Virtual.name()
    }
}
