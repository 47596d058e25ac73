//! The file of `-mapple:log`: a line of JSON for each decision.
//!
//! A `rule`, or a field that ends in `_rule`, is the line of the rule that decided, if one did.
//! The first release wrote no [`Author`], so only its logs have `None` for one.

use mapple_core::{Machine, Policy, Setting};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::words::{KindName, machine_text};

/// Goes up only when a field changes its meaning or is removed.
pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Event {
    Start(Start),
    Swap(Swap),
    Task(Task),
    Operation(Operation),
    Sharding(Sharding),
    Passes(Passes),
    /// From a later release.
    #[serde(other)]
    Unknown,
}

/// The first line.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Start {
    pub format: u32,
    /// The release that wrote it.
    pub mapple: String,
    /// As in a profile.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub run: Option<String>,
    pub rank: u32,
    #[serde(with = "machine_text")]
    pub machine: Machine,
    /// The host of each node, if any two share one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hosts: Vec<u64>,
    #[serde(flatten)]
    pub version: Version,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Swap {
    /// The first operation under the new version, in words.
    pub from: String,
    #[serde(flatten)]
    pub version: Version,
}

/// All that makes up a version of the mapper.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Version {
    pub file: String,
    /// Its [`version_name`], by which the other events refer to it.
    pub mapper: String,
    #[serde(default)]
    pub settings: Map<String, Value>,
    #[serde(default)]
    pub tables: Vec<Table>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Table {
    pub file: String,
    pub entries: usize,
    /// A fingerprint.
    pub contents: String,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Task {
    pub task: String,
    #[serde(flatten)]
    pub mapping: Mapping,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variant: Option<Variant>,
    pub priority: i32,
    pub priority_rule: Option<usize>,
    pub priority_by: Option<Author>,
    pub backpressure_rule: Option<usize>,
    pub balance_rule: Option<usize>,
    pub replicate_rule: Option<usize>,
    pub mapper: String,
}

/// A copy, a partition or an inline mapping.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Operation {
    /// Such as `@copy`.
    pub operation: String,
    #[serde(flatten)]
    pub mapping: Mapping,
    pub mapper: String,
}

/// One shard's sight of a launch, under control replication.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Sharding {
    pub launch: String,
    pub is_index: bool,
    pub rule: Option<usize>,
    pub by: Author,
    pub mapper: String,
}

/// Passes of one trace that follow each other directly. Those that Legion replayed have no events.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Passes {
    /// As in a [`Mapping`].
    pub parent: String,
    /// The program's ID for it, or Legion's for an automatic trace.
    pub trace: u32,
    /// The `order` at which the first begins.
    pub first: u64,
    /// How many operations each has, with the one that begins it.
    pub length: u64,
    pub count: u64,
    /// Since the pass before these, Legion has added no operation to close it.
    #[serde(default)]
    pub continues: bool,
}

/// Where one point of a task or an operation went, and its data.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Mapping {
    /// With `order` and `point`, a key that is the same in every run and on every shard. It has the
    /// order and any point of each ancestor below the top-level task, as in `4(0,1)/7`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parent: Option<String>,
    /// Its place among its parent's operations: Legion's context index.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub order: Option<u64>,
    pub point: Vec<i64>,
    /// The lower corner and then the upper of an index launch, as rules see it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub launch: Vec<i64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tag: Option<u64>,
    /// The processor of its parent or, if that is replicated, of the shard that owns the point.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<Processor>,
    pub processor: Processor,
    /// Other processors of that node and kind that may take it instead.
    pub alternatives: Vec<u32>,
    pub rule: Option<usize>,
    pub by: Option<Author>,
    pub regions: Vec<Region>,
    /// The lines of those that would have acted had they named the task.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub yielded_rules: Vec<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provenance: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Variant {
    pub id: u32,
    pub leaf: bool,
    pub inner: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Processor {
    pub kind: KindName,
    pub node: u32,
    pub index: u32,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Region {
    /// Of the requirement.
    pub index: u32,
    /// A [`memory_name`](crate::memory_name).
    pub memory: String,
    pub memory_rule: Option<usize>,
    pub memory_by: Option<Author>,
    /// In a rule's words. A virtual mapping has none.
    pub layout: Option<String>,
    pub layout_rule: Option<usize>,
    pub layout_by: Option<Author>,
    pub collect_rule: Option<usize>,
    /// Legion was told to forget that its instances are valid, so that they can be freed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub untracked: bool,
    /// The lines of those that would have acted had they named the task.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub yielded_rules: Vec<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub asked: Option<Asked>,
    /// The first, if it has several. A virtual mapping and an output region have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub instance: Option<Instance>,
}

/// What a requirement asks for. Bounds are a lower corner and then an upper one, or empty if it has
/// no instance.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Asked {
    pub bounds: Vec<i64>,
    pub subregion: bool,
    /// How many it asks for, and how many its region has.
    pub fields: u32,
    pub all_fields: u32,
    pub reduces: bool,
    pub tag: u64,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Instance {
    /// Equal, within a run, for the requirements that share it.
    pub id: u64,
    pub bounds: Vec<i64>,
    pub fields: u32,
    /// It has the bounds of the root of its region tree.
    pub root: bool,
    /// Legion's priority for freeing it, which only its own rank knows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub collection: Option<i32>,
}

/// Who decided.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Author {
    Rule,
    /// The program's own mapper.
    Program,
    /// `DefaultMapper`.
    Default,
}

pub fn version_name(version: u64) -> String {
    format!("{version:016x}")
}

impl Version {
    pub fn of(policy: &Policy) -> Self {
        let value = |setting: &Setting| match setting {
            Setting::Int(number) => Value::from(*number),
            Setting::Tuple(numbers) => Value::from(numbers.as_slice()),
            other => Value::from(other.to_string()),
        };
        let settings =
            policy.settings().iter().map(|(name, setting)| (name.to_owned(), value(setting)));
        let tables = policy.tables().iter().map(|table| Table {
            file: table.name.clone(),
            entries: table.entries,
            contents: version_name(table.fingerprint),
        });
        Self {
            file: policy.source().name().to_owned(),
            mapper: version_name(policy.version()),
            settings: settings.collect(),
            tables: tables.collect(),
        }
    }
}
