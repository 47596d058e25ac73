//! What `-mapple:profile` recorded of a run, and what a mapper would decide for that run.

mod decisions;
mod facts;
mod files;
mod idle;
pub mod names;
mod replay;

use mapple_core::{Kind, KindSet, Launch, Machine, Memory, ShapeError};
use serde::{Deserialize, Serialize};

pub use self::decisions::{Aspect, Decision, Decisions, Slot};
pub use self::files::load;
#[cfg(test)]
pub use self::files::{merge, parse};
pub use self::idle::check;
pub use self::replay::Replay;
use crate::shapes;

/// One rank's file, or those of several ranks merged.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Profile {
    pub format: u32,
    /// The ranks that this covers.
    pub ranks: Vec<u32>,
    #[serde(with = "machine_text")]
    pub machine: Machine,
    pub reach: Vec<Reach>,
    /// From the first task's start to the last one's end, on the rank where that is longest.
    pub seconds: f64,
    pub mapper: Option<MapperUsed>,
    /// Whether the program's own mapper, rather than `DefaultMapper`, decided what no rule did.
    pub own_mapper: bool,
    /// Costliest first, once merged.
    pub tasks: Vec<Task>,
    pub processors: Vec<Load>,
    pub copies: Vec<Traffic>,
    /// Whether sparse copies were counted as their bounding boxes.
    #[serde(default)]
    pub bytes_are_bounds: bool,
    /// Whether names or shapes were left out to keep the profile small.
    pub abridged: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(try_from = "String", into = "&str")]
pub struct KindName(pub Kind);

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

#[derive(Clone, Debug, Deserialize, Serialize)]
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
}

/// One way in which a task was launched.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct Shape {
    /// Empty for a single task.
    pub extents: Vec<i64>,
    pub origin: Vec<i64>,
    pub tag: u64,
    pub parent: Option<String>,
    /// Such as `concurrent`: what keeps some rules from it.
    pub traits: Vec<String>,
    /// Where it ran.
    pub kind: KindName,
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
    pub fields: u32,
    pub kind: KindName,
    /// Where its instance was when the task ran on that kind.
    pub memory: String,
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

impl TryFrom<String> for KindName {
    type Error = String;

    fn try_from(word: String) -> Result<Self, String> {
        Kind::parse(&word).map(Self).ok_or_else(|| format!("`{word}` is not a kind of processor"))
    }
}

impl From<KindName> for &str {
    fn from(kind: KindName) -> Self {
        kind.0.name()
    }
}

/// As `--machine` takes it.
mod machine_text {
    use serde::{Deserialize, Deserializer, Serializer, de};

    use super::{Machine, shapes};

    pub fn serialize<S: Serializer>(machine: &Machine, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(machine)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Machine, D::Error> {
        shapes::machine(&String::deserialize(from)?).map_err(de::Error::custom)
    }
}
