//! The types and calls shared with C++.
//!
//! A *version* is the fingerprint of a mapper file's text. A *rule* is a number that stands for a
//! statement of one version, with 0 for none. Text crosses as bytes, since it need not be UTF-8.

use mapple_core as core;

use crate::guard::stop_with;
use crate::job::{Job, check_mapper, start_job};
use crate::plan::{LaunchPlan, Planner};
use crate::task::TaskPolicy;

#[cxx::bridge(namespace = "mapple::ffi")]
pub mod ffi {
    /// In the order of `mapple_core::Kind`.
    enum Kind {
        Cpu,
        Gpu,
        Omp,
        Io,
        Py,
        Proc,
    }

    /// In the order of `mapple_core::Memory`, then any memory that rules cannot name.
    enum Memory {
        System,
        Framebuffer,
        ZeroCopy,
        Registered,
        Socket,
        Virtual,
        Other,
    }

    #[derive(Clone, Copy)]
    struct Place {
        kind: Kind,
        node: u32,
        index: u32,
    }

    /// How many processors of one kind the ranks have.
    struct Census {
        kind: Kind,
        fewest: u32,
        most: u32,
    }

    struct Bytes {
        bytes: Vec<u8>,
    }

    enum Origin {
        Nothing,
        Path,
        Text,
    }

    /// The mapper that the program asks for, unless the user names another.
    struct Preset {
        origin: Origin,
        content: Vec<u8>,
    }

    struct Startup {
        arguments: Vec<Bytes>,
        preset: Preset,
        rank: u32,
        ranks: u32,
        processors: Vec<Census>,
    }

    #[derive(Clone, Copy)]
    struct Settings {
        /// False when there is no mapper file and no `-mapple:` flag.
        is_wanted: bool,
        wrapper: bool,
        reload: bool,
        watch: bool,
        logs: bool,
        first_version: u64,
    }

    /// If `error` is not empty, `version` is its fingerprint.
    struct Loaded {
        version: u64,
        error: String,
    }

    #[derive(Clone, Copy, PartialEq)]
    struct Lineage {
        version: u64,
        /// The version that it replaced.
        previous: u64,
        /// A rank that has read both.
        holder: u32,
    }

    struct TaskFacts {
        is_index: bool,
        is_top_level: bool,
        /// A bit for each `Kind`.
        variants: u8,
        default_kind: Kind,
        requirements: u32,
    }

    #[derive(Clone, Copy, Default)]
    struct Ruling {
        rule: u32,
        /// The rule gives the task's own name, not a pattern.
        names_task: bool,
        number: i32,
    }

    /// What holds for every launch of a task.
    #[derive(Clone, Copy, Default)]
    struct TaskSummary {
        mapping: Ruling,
        priority: Ruling,
        backpressure: Ruling,
        balance: Ruling,
        replicate: Ruling,
        has_region_rules: bool,
        needs_region_names: bool,
        may_be_virtual: bool,
        collects: bool,
    }

    struct KindChoice {
        kind: Kind,
        rule: u32,
    }

    struct Target {
        kind: Kind,
        node: u32,
        processors: Vec<u32>,
    }

    #[derive(Default)]
    struct Slices {
        targets: Vec<Target>,
        /// For each slice, its index in `targets`.
        owners: Vec<u32>,
        /// For each slice, its lower corner and then its upper one.
        corners: Vec<i64>,
    }

    /// The shards that serve each node.
    struct ShardTable {
        /// For each node where its part of `shards` starts, and then where the last one ends.
        starts: Vec<u32>,
        shards: Vec<u32>,
    }

    struct Requirement {
        index: u32,
        kind: Kind,
        /// Of its region and the ancestors, nearest first.
        names: Vec<String>,
    }

    struct MemoryChoice {
        memory: Memory,
        ruling: Ruling,
    }

    struct RegionPolicy {
        /// Best first.
        memories: Vec<MemoryChoice>,
        collect_rule: u32,
        /// That rule selects the region by index or name.
        collects_by_name: bool,
    }

    #[derive(Clone, Copy, Default)]
    struct Layout {
        rule: u32,
        array_of_structs: bool,
        c_order: bool,
        /// In bytes; 0 for no demand.
        alignment: u32,
        exact: bool,
        compact: bool,
    }

    struct RegionRecord {
        index: u32,
        memory: Memory,
        memory_rule: u32,
        layout: Layout,
        collect_rule: u32,
    }

    struct TaskRecord {
        point: Vec<i64>,
        target: Target,
        rule: u32,
        priority: i32,
        regions: Vec<RegionRecord>,
    }

    extern "Rust" {
        /// Prints the error and ends the process with status 1.
        fn stop_with(message: &[u8]);
        /// The version of Mapple itself, followed by a zero byte.
        fn release() -> &'static str;
        /// What is wrong with a mapper; empty if nothing is.
        fn check_mapper(preset: &Preset) -> String;
        fn start_job(startup: &Startup) -> Box<Job>;
    }

    extern "Rust" {
        type Job;
        fn settings(&self) -> Settings;
        /// What all ranks must have in common.
        fn terms(&self) -> String;
        fn check_terms(&self, of_first_rank: &[u8]);

        /// An empty path stands for the file that the job began with.
        fn load(&self, path: &[u8]) -> Loaded;
        /// The newest sound save of the watched file.
        fn watched(&self) -> Lineage;
        fn announce(&self, version: u64, from: &[u8]);
        fn knows(&self, version: u64) -> bool;
        /// A version in a form that `learn` takes on another rank.
        fn parcel(&self, version: u64) -> Vec<u8>;
        fn learn(&self, parcel: &[u8]);
        /// Whether a rule needs the mapper to see every launch, which a replayed trace prevents.
        fn is_dynamic(&self, version: u64) -> bool;
        fn task(&self, version: u64, name: &[u8], facts: &TaskFacts) -> Box<TaskPolicy>;

        /// Warnings and sightings that wait to be sent to the first rank.
        fn take_notices(&self) -> Vec<String>;
        fn receive_notice(&self, notice: &[u8]);
        /// Warns of the rules that matched nothing.
        fn finish(&self);
    }

    extern "Rust" {
        type TaskPolicy;
        fn summary(&self) -> TaskSummary;
        fn choose_kind(&self) -> KindChoice;
        /// `bounds` is a lower corner and then an upper one.
        fn plan(&self, parent: Place, bounds: &[i64]) -> Box<LaunchPlan>;
        /// Whether every point of `boxes` has a processor. If not, reports why and goes on.
        fn can_place(&self, parent: Place, bounds: &[i64], boxes: &[i64]) -> bool;
        fn region(&self, requirement: &Requirement) -> RegionPolicy;
        fn layout(&self, requirement: &Requirement, memory: Memory) -> Layout;
        /// Records that the task ran on a kind, with regions that have these names.
        fn sight(&self, kind: Kind, region_names: Vec<String>);
        fn warn(&self, rule: u32, message: &str, hint: &str);
        fn fail(&self, rule: u32, message: &str, hint: &str);
        fn log(&self, record: &TaskRecord);
    }

    extern "Rust" {
        type LaunchPlan;
        /// 0 leaves the launch to `DefaultMapper`, and nothing else may be asked then.
        fn rule(&self) -> u32;
        /// Gives each point of a box of the launch, first dimension fastest, a shard on its node.
        /// A point that has no processor gets shard 0.
        fn shard(&self, corners: &[i64], shards: &ShardTable, out: &mut [u32]);
        fn target(&self, point: &[i64]) -> Target;
        /// Cuts disjoint boxes into slices, and runs the function's `print` calls.
        fn slices(&self, boxes: &[i64]) -> Slices;
        /// Equal, on every rank, for plans whose `planner` gives the same answers.
        fn planner_key(&self) -> u64;
        fn planner(&self) -> Box<Planner>;
    }

    extern "Rust" {
        type Planner;
        fn plan(&self, bounds: &[i64]) -> Box<LaunchPlan>;
    }
}

fn release() -> &'static str {
    concat!(env!("CARGO_PKG_VERSION"), "\0")
}

impl From<ffi::Kind> for core::Kind {
    fn from(kind: ffi::Kind) -> Self {
        Self::ALL[usize::from(kind.repr)]
    }
}

impl From<core::Kind> for ffi::Kind {
    fn from(kind: core::Kind) -> Self {
        Self { repr: kind as u8 }
    }
}

impl From<core::Memory> for ffi::Memory {
    fn from(memory: core::Memory) -> Self {
        Self { repr: memory as u8 }
    }
}

impl ffi::Memory {
    pub fn named(self) -> Option<core::Memory> {
        core::Memory::ALL.get(usize::from(self.repr)).copied()
    }
}

impl From<ffi::Place> for core::Processor {
    fn from(place: ffi::Place) -> Self {
        Self { kind: place.kind.into(), node: place.node.into(), index: place.index.into() }
    }
}

impl From<core::Target> for ffi::Target {
    fn from(target: core::Target) -> Self {
        let processors = target.processors.iter().map(|&index| index as u32).collect();
        Self { kind: target.kind.into(), node: target.node as u32, processors }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shared_enums_follow_the_core() {
        use ffi::{Kind as K, Memory as M};
        let kinds = [K::Cpu, K::Gpu, K::Omp, K::Io, K::Py, K::Proc];
        let names = kinds.map(|kind| core::Kind::from(kind).name());
        assert_eq!(names, ["CPU", "GPU", "OMP", "IO", "PY", "PROC"]);

        let memories =
            [M::System, M::Framebuffer, M::ZeroCopy, M::Registered, M::Socket, M::Virtual];
        let names = memories.map(|memory| memory.named().unwrap().name());
        assert_eq!(names, ["SYSMEM", "FBMEM", "ZCMEM", "RDMEM", "SOCKMEM", "VIRTUAL"]);
        assert_eq!(M::Other.named(), None);
    }
}
