//! What everything on one rank keeps hold of.

use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, Mutex};

use mapple_core::decide::Throttle;
use mapple_core::decide::internal::Workarounds;
use mapple_core::decide::internal::admission::BatchPacer;
use mapple_core::decide::internal::destinations::Turns;
use mapple_core::decide::internal::job::JobTraits;
use mapple_core::decide::internal::mapping::RankFacts;
use mapple_core::decide::inventory::Features;
use rustc_hash::FxHashSet;

use crate::coverage::Coverage;
use crate::log::Log;
use crate::messages::Outbox;
use crate::profile::Recorder;
use crate::reporter::Reporter;
use crate::topology::Topology;
use crate::traces::Traces;
use crate::versions::Versions;
use crate::watched::Watched;

pub struct Context {
    pub topology: Arc<Topology>,
    pub traits: JobTraits,
    pub workarounds: Workarounds,
    pub first_version: u64,
    pub versions: Versions,
    pub outbox: Arc<Outbox>,
    pub reporter: Reporter,
    pub log: Option<Log>,
    pub recorder: Option<Arc<Recorder>>,
    pub traces: Traces,
    pub coverage: Option<Coverage>,
    /// Those that every launch of the job has.
    pub features: Features,

    pub facts: Mutex<RankFacts>,
    /// See `Job::report_read`. Only with `Settings::lists_reads`.
    pub read_trees: Mutex<FxHashSet<u64>>,
    pub throttle: Mutex<Throttle>,
    pub pacer: Mutex<BatchPacer>,
    pub turns: Turns,
    pub watched: Mutex<Watched>,
    pub guarded_dimensions: AtomicU32,
    /// Saves asking `facts` in a job that acquires nothing.
    pub has_acquires: AtomicBool,
    /// Saves telling `pacer` of every round in a job with no large launch.
    pub has_batches: AtomicBool,
    /// A mapper that has the rules has seen a task.
    pub is_used: AtomicBool,
    /// A rule has turned automatic tracing off, and the run has yet to say so.
    pub has_lost_tracing: AtomicBool,
}
