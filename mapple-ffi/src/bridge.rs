//! The calls that C++ makes. Bounds and boxes are a lower corner and then an upper one.

use mapple_core::decide::field_alignment;

use crate::epoch::{Epoch, new_epoch};
use crate::guard::stop_with;
use crate::holdings::Holdings;
use crate::job::{Job, check_mapper, start_job};
use crate::launch::{LaunchPlan, plan};
use crate::lodging::{Lodging, lodge};
use crate::options::add_default_arguments;
use crate::planner::{Planner, shard_table};
use crate::profile::Recorder;
use crate::reductions::Reductions;
use crate::sharder::Sharder;
use crate::subject::Subject;
use crate::swaps::Swaps;

#[cxx::bridge(namespace = "mapple::ffi")]
mod ffi {
    unsafe extern "C++" {
        include!("mapple-ffi/src/shared.rs.h");
        type Access = crate::shared::Access;
        type Admission = crate::shared::Admission;
        type Attempt = crate::shared::Attempt;
        type Choice = crate::shared::Choice;
        type Color = crate::shared::Color;
        type Instance = crate::shared::Instance;
        type Kind = crate::shared::Kind;
        type LaunchKey = crate::shared::LaunchKey;
        type Letter = crate::shared::Letter;
        type Lineage = crate::shared::Lineage;
        type Loaded = crate::shared::Loaded;
        type Memory = crate::shared::Memory;
        type Parent = crate::shared::Parent;
        type Place = crate::shared::Place;
        type Preset = crate::shared::Preset;
        type Priority = crate::shared::Priority;
        type Pulse = crate::shared::Pulse;
        type Record = crate::shared::Record;
        type Requirement = crate::shared::Requirement;
        type Ruling = crate::shared::Ruling;
        type Schedule = crate::shared::Schedule;
        type Setback = crate::shared::Setback;
        type Settings = crate::shared::Settings;
        type ShardAnswer = crate::shared::ShardAnswer;
        type ShardTable = crate::shared::ShardTable;
        type Sighting = crate::shared::Sighting;
        type Slice = crate::shared::Slice;
        type Startup = crate::shared::Startup;
        type Summary = crate::shared::Summary;
        type Target = crate::shared::Target;
        type Ticket = crate::shared::Ticket;
        type Transfer = crate::shared::Transfer;
        type Variants = crate::shared::Variants;
    }

    extern "Rust" {
        /// Prints the error and ends the process with status 1.
        fn stop_with(message: &[u8]);
        /// The version of Mapple itself, followed by a zero byte.
        fn release() -> &'static str;
        /// What is wrong with a mapper; empty if nothing is.
        fn check_mapper(preset: &Preset) -> String;
        /// Call it before `main`, while the process has one thread. True if copies will be logged.
        fn add_default_arguments() -> bool;
        fn start_job(startup: &Startup) -> Box<Job>;
        fn field_alignment(wanted: u64, size: u64, least: u64, most: u64) -> u64;
        /// `homes` has the node of each shard.
        fn shard_table(homes: &[u32], nodes: u32) -> ShardTable;
        fn new_epoch() -> Box<Epoch>;
    }

    extern "Rust" {
        type Job;
        fn settings(&self) -> Settings;
        /// What all ranks must have in common.
        fn terms(&self) -> String;
        /// Sleeps briefly, and complains or stops if the first rank is long overdue.
        fn await_terms(&self);
        fn check_terms(&self, of_first_rank: &[u8]);
        fn subject(&self, key: &LaunchKey, name: &[u8], variants: Variants) -> Box<Subject>;
        fn swaps(&self) -> &Swaps;
        fn reductions(&self) -> &Reductions;
        fn holdings(&self) -> &Holdings;
        /// Only if `Settings::profiles`.
        fn recorder(&self) -> &Recorder;

        /// False if the task had no slot.
        fn release_slot(&self, task: u64) -> bool;
        fn is_stalled(&self) -> bool;
        fn is_passing(&self) -> bool;
        /// False if launches no longer wait for their barriers before they map.
        fn hold_for_barrier(&self) -> bool;
        fn barrier_triggered(&self);
        /// True if the launches that are held for barriers must map now.
        fn tick(&self, milliseconds: u64, pulses: &[Pulse]) -> bool;

        fn has_mail(&self) -> bool;
        fn take_mail(&self) -> Vec<Letter>;
        fn receive(&self, letter: &[u8]);
        fn report_lost_tracing(&self);
        /// Warns of the rules that did nothing.
        fn finish(&self);
    }

    extern "Rust" {
        type Swaps;
        /// An empty path stands for the file that the job began with.
        fn load(&self, path: &[u8]) -> Loaded;
        fn reload(&self, parent: &Parent, version: u64);
        /// The version that a parent's launches get, as far as this rank knows without asking.
        fn current(&self, parent: &Parent) -> Lineage;
        /// The version of a launch, on which all shards agree. Ask again after mail if not known.
        fn choose(&self, parent: &Parent, order: u64, name: &[u8]) -> Choice;
        fn remember(&self, launch: u64, lineage: Lineage);
        fn recall(&self, launch: u64) -> Choice;
        fn knows(&self, version: u64) -> bool;
        /// Asks `holder` for a version by mail.
        fn request(&self, version: u64, holder: u32);
    }

    extern "Rust" {
        type Subject;
        fn summary(&self) -> Summary;
        /// Whether every point of `boxes` has a processor. If not, reports why and goes on.
        fn can_place(&self, parent: Place, bounds: &[i64], colors: &[Color], boxes: &[i64])
        -> bool;
        fn plan(
            subject: &Subject,
            parent: Place,
            bounds: &[i64],
            colors: &[Color],
        ) -> Box<LaunchPlan>;
        fn lodge(subject: &Subject, requirement: Requirement) -> Box<Lodging>;
    }

    extern "Rust" {
        type LaunchPlan;
        /// Whether a function chooses its shards and slices.
        fn is_placed(&self) -> bool;
        /// The kind that a `Task` rule gives it, if one does.
        fn ruled_kind(&self) -> Vec<Kind>;
        /// For tasks that are sent to a `kind`.
        fn schedule(&self, kind: Kind) -> Schedule;
        /// For the whole launch, which starts on a `kind`.
        fn launch_schedule(&self, kind: Kind) -> Schedule;
        /// If not, it says so once.
        fn may_replay(&self, kind: Kind) -> bool;
        /// Where to send what the base mapper would send to `usual`, from a mapper at `here`.
        fn destination(&self, usual: Place, here: Place) -> Place;
        /// The processors of its shards, if it would have run at `home`.
        fn replicas(&self, home: Place) -> Vec<Place>;
        fn target(&self, point: &[i64]) -> Target;
        fn candidates(&self, point: &[i64], sent_to: Place, peers: u32) -> Vec<Place>;
        fn priority(&self, point: &[i64], kind: Kind) -> Priority;
        fn admit(&self, point: &[i64], ticket: &Ticket) -> Admission;
        /// Cuts disjoint boxes into slices, and runs the function's `print` calls.
        fn slices(&self, boxes: &[i64], may_wait: bool) -> Vec<Slice>;
        /// Reports that the program's mapper prepared for another processor.
        fn report_move(&self);
        /// Reports that the `Private` rule on this line found no room.
        fn report_sharing(&self, line: u32);
        /// Equal, on every rank, for plans whose `planner` gives the same answers.
        fn planner_key(&self) -> u64;
        fn planner(&self) -> Box<Planner>;
        fn log(&self, record: &Record);
        fn log_sharding(&self);
    }

    extern "Rust" {
        type Planner;
        fn sharder(&self, bounds: &[i64]) -> Box<Sharder>;
    }

    extern "Rust" {
        type Sharder;
        /// A shard on the point's node, or 0 if it has none.
        fn shard(&mut self, point: &[i64], shards: &ShardTable) -> ShardAnswer;
        /// The rest describe the window, and stay valid until there is a new one.
        fn corners(&self) -> &[i64];
        /// By coordinate, from the lower corner. A point's add up to its cell. A line has none.
        fn offsets(&self, axis: usize) -> &[u32];
        fn cells(&self) -> &[u32];
    }

    extern "Rust" {
        type Lodging;
        fn attempts(&self) -> Vec<Attempt>;
        /// Reports on the rules, or ends the job if no attempt is left. `holders` are then the
        /// instances in the memory that was full.
        fn settle(&self, setbacks: &[Setback], place: Place, holders: &[Instance]) -> Ruling;
    }

    extern "Rust" {
        type Epoch;
        fn add(&mut self, launch: &LaunchPlan, point: &[i64], kind: Kind);
        /// Two members, counted as they were added, use one instance.
        fn join(&mut self, one: usize, other: usize);
        /// Empty if the base mapper places them.
        fn place(&self, is_whole: bool) -> Vec<Place>;
    }

    extern "Rust" {
        type Reductions;
        /// Tells every rank. True if launches that reduce into the field must not share instances.
        fn record(&self, tree: u64, field: u32, redop: i32, is_nested: bool) -> bool;
        /// Tells every rank that a task which may have children has an instance to reduce into.
        fn enclose(&self, tree: u64, field: u32);
        fn has(&self, tree: u64, field: u32) -> bool;
    }

    extern "Rust" {
        type Recorder;
        fn note_own_mapper(&self);
        fn note_memory(&self, id: u64, node: u32, kind: Memory);
        fn note_reach(&self, kind: Kind, memory: Memory);
        fn note_launch(
            &self,
            name: &[u8],
            parent: &[u8],
            key: &LaunchKey,
            seen: Sighting,
            bounds: &[i64],
        );
        /// Whether its names are worth looking up, which can take a round trip.
        fn is_new(&self, task: u32, index_space: u64, access: Access) -> bool;
        fn note_access(&self, name: &[u8], access: Access, names: Vec<String>);
        /// Times are in nanoseconds.
        fn note_run(&self, name: &[u8], place: Place, start: i64, end: i64, waited: i64);
        fn note_copy(&self, name: &[u8], from: u64, to: u64, bytes: u64, start: i64, end: i64);
        /// What a line of Realm's `xplan` log adds, if anything.
        fn read_plan(&self, line: &[u8]) -> Vec<Transfer>;
        /// Which reports the profiled mapper has asked for itself.
        fn expect(&self, operation: u64, of_task: bool, of_copies: bool);
        /// Whether that mapper is to get a report. If so, `total` becomes what it would be told.
        fn is_expected(
            &self,
            operation: u64,
            is_task: bool,
            is_of_task: bool,
            total: &mut u32,
        ) -> bool;
        fn write(&self);
    }

    extern "Rust" {
        type Holdings;
        fn is_named(&self, instance: Instance) -> bool;
        fn name(&self, instance: Instance, user: &[u8], regions: Vec<String>);
        fn share(&self, instance: Instance);
        /// Whether it was last used with simultaneous coherence.
        fn is_shared(&self, instance: Instance) -> bool;
        /// A `Layout` rule has set the order of an output region of the tree.
        fn rule_output(&self, tree: u64);
        fn is_ruled_output(&self, tree: u64) -> bool;
        /// Gives a reduction instance to `owner`. With `is_jealous`, not one that another has had.
        fn claim(&self, instance: Instance, owner: u64, is_jealous: bool) -> bool;
        /// Higher for an instance that was claimed later.
        fn recency(&self, instance: Instance) -> u64;
    }
}

fn release() -> &'static str {
    concat!(env!("CARGO_PKG_VERSION"), "\0")
}
