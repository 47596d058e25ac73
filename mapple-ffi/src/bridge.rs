//! The calls that C++ makes. Bounds and boxes are a lower corner and then an upper one.

use mapple_core::decide::field_alignment;

use crate::admission::AdmissionRound;
use crate::atomics::atomics_to_make_exclusive;
use crate::claims::{claim, claim_for_context, claimant, report_reduction, separates_contexts};
use crate::convert::requirement_features;
use crate::copies::{copy_pieces, most_copy_entries, most_remote_copy_fields};
use crate::epoch::{self, Member, epoch_keeps_shards};
use crate::guard::{set_job_ender, stop_with, stop_with_job};
use crate::job::{Job, start_job, stop_for_unreached_mapper};
use crate::launch::Launch;
use crate::mapper_state::MapperState;
use crate::mapping::Mapping;
use crate::options::forbid_traces_under_swaps;
use crate::profile::Recorder;
use crate::profile::flow_calls::{
    describe_launch, needs_launch, record_fill, record_point, record_space, record_step,
};
use crate::replays::{memoize, report_appetite, report_traced};
use crate::routing::{
    admit_batch, destination, operation_processor, replication, slice_destination, slices,
};
use crate::sharding::{ShardPlanner, Sharder, shard_planner, sharding};
use crate::startup::check_mapper;
use crate::swaps::refuse_reload;
use crate::traces::Traces;

#[cxx::bridge(namespace = "mapple::ffi")]
mod ffi {
    unsafe extern "C++" {
        include!("mapple-ffi/src/shared.rs.h");
        type Access = crate::shared::Access;
        type Answer = crate::shared::Answer;
        type Appetite = crate::shared::Appetite;
        type Batch = crate::shared::Batch;
        type Choice = crate::shared::Choice;
        type Claiming = crate::shared::Claiming;
        type ContextClaiming = crate::shared::ContextClaiming;
        type ContextUse = crate::shared::ContextUse;
        type ContextConfig = crate::shared::ContextConfig;
        type CopyPiece = crate::shared::CopyPiece;
        type Delivery = crate::shared::Delivery;
        type EpochGroup = crate::shared::EpochGroup;
        type InstanceKey = crate::shared::InstanceKey;
        type Kind = crate::shared::Kind;
        type LaunchDescription = crate::shared::LaunchDescription;
        type Requirement = crate::shared::Requirement;
        type RanTask<'a> = crate::shared::RanTask<'a>;
        type LaunchInputs = crate::shared::LaunchInputs;
        type LaunchKey = crate::shared::LaunchKey;
        type LaunchNames = crate::shared::LaunchNames;
        type Lineage = crate::shared::Lineage;
        type Listener = crate::shared::Listener;
        type Loaded = crate::shared::Loaded;
        type MappedPoint = crate::shared::MappedPoint;
        type MapperSort = crate::shared::MapperSort;
        type MappingFacts = crate::shared::MappingFacts;
        type Memoizing = crate::shared::Memoizing;
        type Message = crate::shared::Message;
        type Needs = crate::shared::Needs;
        type Occupant = crate::shared::Occupant;
        type Origination = crate::shared::Origination;
        type Outcome = crate::shared::Outcome;
        type Parent = crate::shared::Parent;
        type Pass = crate::shared::Pass;
        type Place = crate::shared::Place;
        type Pool = crate::shared::Pool;
        type Preset = crate::shared::Preset;
        type QueueState = crate::shared::QueueState;
        type ReadyTask = crate::shared::ReadyTask;
        type Recording = crate::shared::Recording;
        type Reduction = crate::shared::Reduction;
        type ReductionClaim = crate::shared::ReductionClaim;
        type RemoteState = crate::shared::RemoteState;
        type Removal = crate::shared::Removal;
        type Replication = crate::shared::Replication;
        type RoundEnd = crate::shared::RoundEnd;
        type Schedule = crate::shared::Schedule;
        type Settings = crate::shared::Settings;
        type ShardAnswer = crate::shared::ShardAnswer;
        type Sharding = crate::shared::Sharding;
        type Slice = crate::shared::Slice;
        type SlotRequest = crate::shared::SlotRequest;
        type Startup = crate::shared::Startup;
        type Step = crate::shared::Step;
        type Summary = crate::shared::Summary;
        type AtomicUse = crate::shared::AtomicUse;
        type Discard = crate::shared::Discard;
        type Tags = crate::shared::Tags;
        type TaskOptions = crate::shared::TaskOptions;
        type Times = crate::shared::Times;
        type TraceCall = crate::shared::TraceCall;
        type Transfer = crate::shared::Transfer;
        type Variants = crate::shared::Variants;
        type Wrapping = crate::shared::Wrapping;
        type ShardBlock<'a> = crate::shared::ShardBlock<'a>;
    }

    /// A task of a must-epoch launch, with the kind that the base mapper gives it.
    struct EpochMember {
        id: u64,
        launch: Box<Launch>,
        point: Vec<i64>,
        kind: Kind,
    }

    extern "Rust" {
        /// Prints the error and ends the process with status 1.
        fn stop_with(message: &[u8]);
        /// Because another rank has met an error, and printed it.
        fn stop_with_job();
        /// The addresses of a `bool claim()` and a `void end_others()`, as `guard::JobEnder` has them.
        unsafe fn set_job_ender(claim: usize, end_others: usize);
        /// Like `stop_with`, for a mapper that replaced the rules. Its name may be empty.
        fn stop_for_unreached_mapper(name: &[u8]);
        /// The version of Mapple itself, followed by a zero byte.
        fn release() -> &'static str;
        /// What is wrong with a mapper; empty if nothing is.
        fn check_mapper(preset: &Preset) -> String;
        /// Where traces cannot be steered. Call it before `main`, while the process has one thread.
        fn forbid_traces_under_swaps();
        /// The error for a reload in a run that allows none.
        fn refuse_reload(shard: u32) -> String;
        fn start_job(startup: &Startup) -> Box<Job>;
        fn field_alignment(wanted: u64, size: u64, least: u64, most: u64) -> u64;
        /// Empty if the base mapper places them.
        fn place_epoch(
            members: Vec<EpochMember>,
            groups: &[EpochGroup],
            is_whole: bool,
        ) -> Vec<u64>;
        /// Whether there are processors enough, of the kinds that `Task` rules give them.
        fn epoch_fits(members: Vec<EpochMember>, groups: &[EpochGroup]) -> bool;
        /// Whether its rules leave each point beside `shards[i]`, the processor of the shard that owns it.
        fn epoch_keeps_shards(launch: &Launch, points: &[i64], shards: &[u64]) -> bool;
        fn requirement_features(privilege: u32, coherence: u32, flags: u32, tag: u64) -> u64;
        /// A copy whose rectangles times its fields are no more than this needs no cutting up.
        fn most_copy_entries(dimensions: usize) -> u64;
        fn most_remote_copy_fields() -> usize;
        /// `splits` is not 0 for each box that crosses the rectangles of a compact instance.
        fn copy_pieces(
            boxes: &[i64],
            splits: &[u8],
            fields: usize,
            is_remote: bool,
        ) -> Vec<CopyPiece>;
    }

    extern "Rust" {
        /// One rank's share of a run.
        type Job;
        fn settings(&self) -> Settings;
        /// What all ranks must have in common.
        fn configuration(&self) -> String;
        /// Sleeps briefly, and complains or stops if the first rank is long overdue.
        fn await_first_rank(&self);
        /// Checks that this rank's is the same, and begins the log and the profile.
        fn begin_run(&self, of_first_rank: &[u8]);

        fn wrap_mapper(&self, sort: MapperSort) -> Wrapping;
        /// `type_id` tells the program's mappers apart, as their names may differ by processor.
        fn report_replaced(&self, name: &[u8], type_id: u64);
        fn add_mapper(&self, is_over_program: bool, tags: Tags) -> Box<MapperState>;
        /// At the end of the job, also warns of the rules that did nothing.
        fn remove_mapper(&self, is_replaced: bool) -> Removal;
        fn configure_context(&self, base: ContextConfig) -> ContextConfig;
        fn report_guarded_copies(&self, dimensions: u32);
        /// An acquire, or else a release. It may leave messages.
        fn report_acquire(&self, tree: u64, is_acquire: bool);
        /// A task is about to attach restricted data. It may leave messages.
        fn report_restricted(&self, tree: u64);
        fn record_base_choice(&self, launch: u64, processor: u64);
        fn base_choice(&self, launch: u64) -> u64;
        fn has_acquires(&self) -> bool;
        /// With `holds_launches`, false again once the data is seen to be detached.
        fn was_acquired(&self, tree: u64, holds_launches: bool) -> bool;
        /// The top-level task has launched something that reads the tree and keeps its data.
        fn report_read(&self, tree: u64);
        fn is_unsafe_discard(&self, name: &[u8], discard: &Discard) -> bool;
        fn frees_unused_at_once(&self, is_known_elsewhere: bool) -> bool;
        fn traces(&self) -> &Traces;

        fn has_messages(&self) -> bool;
        fn take_messages(&self) -> Vec<Message>;
        fn receive(&self, message: &[u8]) -> Delivery;
        /// Whether any has reductions pending. It leaves messages, and gives the question's ID.
        fn ask_keepers(&self, states: Vec<RemoteState>) -> u64;
        fn answer(&self, asked: &Delivery, is_so: bool);
        fn is_answered(&self, question: u64) -> bool;
        fn take_answer(&self, question: u64) -> bool;
        /// Stands for all the news that this rank has told so far.
        fn ticket(&self) -> u64;
        fn has_arrived(&self, ticket: u64) -> bool;
        /// The place of the reduction instance that was claimed last.
        fn last_claimed(&self, instances: &[InstanceKey]) -> usize;

        /// These take serials, and give a place in `found`: past the last if there is none.
        fn find_substitute(&self, model: u64, found: &[u64]) -> usize;
        fn find_unclaimed(&self, found: &[u64], living_models: &[u64]) -> usize;
        fn record_substitute(&self, instance: u64, model: u64);

        /// Whether a batch of a large launch may have to wait for a processor's queue.
        fn has_batches(&self) -> bool;
        /// False if the task had no slot.
        fn release_slot(&self, task: u64) -> bool;
        /// What to send when the barrier triggers; to nobody if launches no longer wait.
        fn hold_for_barrier(&self, phase: u64) -> Message;
        /// The processors to probe. `unanswered` are those that still have an earlier probe.
        fn begin_tick(&self, has_freed_slot: bool, unanswered: &[u64]) -> Vec<u64>;
        /// Whether this tick needs to know what runs.
        fn is_probing(&self) -> bool;
        /// A task that may have children has started on this rank.
        fn report_parent(&self, id: u64, name: &[u8]);
        /// The events of the watched launches that bear on this tick.
        fn watched_events(&self, occupants: &[Occupant]) -> Vec<u64>;
        /// Those of them that have triggered.
        fn report_finished(&self, events: &[u64]);
        /// True if the launches that are held for barriers must map now.
        fn end_tick(&self, milliseconds: u64, unanswered: &[u64], is_copying: bool) -> bool;

        /// An empty path stands for the file that the job began with.
        fn load_version(&self, path: &[u8]) -> Loaded;
        /// The error, or nothing. `is_agreed` if every shard loaded the same.
        fn reload(&self, parent: &Parent, loaded: &Loaded, is_agreed: bool) -> String;
        /// That on which all shards agree. If it is not known, ask again after a message.
        fn choose_version(&self, parent: &Parent, launch: u64, order: u64, name: &[u8]) -> Choice;
        fn remember_version(&self, launch: u64, lineage: Lineage);
        /// Known if it was remembered; otherwise the parent's, as far as this rank can tell.
        fn current_version(&self, parent: &Parent, launch: u64, order: u64) -> Choice;
        /// It may leave messages.
        fn begin_pass(&self, parent: &Parent, call: &TraceCall) -> Pass;
        fn end_pass(&self, parent: u64, call: &TraceCall) -> Pass;
        /// If not, a message asks for it.
        fn has_version(&self, lineage: Lineage) -> bool;

        /// Notes which reports the program's mapper has asked for itself.
        fn expect_reports(
            &self,
            listener: Listener,
            operation: u64,
            of_task: bool,
            of_copies: bool,
        );
        /// Whether that mapper is to get a report. If so, `total` becomes what it would be told.
        fn relay_report(
            &self,
            listener: Listener,
            operation: u64,
            is_for_task: bool,
            is_of_task: bool,
            total: &mut u32,
        ) -> bool;
        /// Only in a profiled run.
        fn recorder(&self) -> &Recorder;
    }

    extern "Rust" {
        /// Those of this rank's parents.
        type Traces;
        /// The earlier passes did not map in the time given.
        fn report_long_wait(&self, parent: u64);
        fn is_in_pass(&self, parent: u64) -> bool;
        /// `id` is the one that Legion was given.
        fn program_id(&self, place: Place, id: u32) -> u32;
        /// For any operation that Legion would record.
        fn allows_recording(&self, place: Place, parent_shards: u64) -> bool;
        /// The functor that this launch had in its trace's first pass.
        fn first_functor(&self, place: Place, chosen: u32) -> u32;
    }

    extern "Rust" {
        /// What one mapper keeps of its launches and its ready tasks.
        type MapperState;
        fn needs(&self, key: &LaunchKey) -> Needs;
        fn describe(
            &self,
            key: &LaunchKey,
            name: &[u8],
            provenance: &[u8],
            variants: Variants,
        ) -> Needs;
        fn launch(&self, key: &LaunchKey, inputs: &LaunchInputs) -> Box<Launch>;
        /// Whether every point of `boxes` has a processor. If not, reports why and goes on.
        /// `sent_to` is the processor of a task that is being mapped, and otherwise 0.
        fn can_place(
            &self,
            key: &LaunchKey,
            inputs: &LaunchInputs,
            boxes: &[i64],
            sent_to: u64,
        ) -> bool;
        /// Whether a launch must keep these features, which only one callback sees, for the later.
        fn must_keep(&self, key: &LaunchKey, features: u64) -> bool;
        /// Whether it matters that the base mapper may give each rank one of these points.
        fn may_bind_to_ranks(&self, key: &LaunchKey, points: u64) -> bool;
        /// `processors` has one for each point.
        fn is_bound_to_ranks(&self, processors: &[u64]) -> bool;
        /// It ends the job if a rule has made the parent's instances unfit for the task.
        fn report_inlined(&self, key: &LaunchKey, parent: &[u8], processor: u64, is_misfit: bool);
        fn queue(&self, processor: u64) -> QueueState;
        /// For a round that held nothing. True if batches that wait should ask again.
        fn report_queue(&self, processor: u64, waiting: u64) -> bool;
        fn begin_round(&self, processor: u64, ready: &[ReadyTask]) -> Box<AdmissionRound>;
    }

    extern "Rust" {
        type Launch;
        fn summary(&self) -> Summary;
        /// For the whole launch.
        fn options(&self, sent_to: u64, from: &Origination) -> TaskOptions;
        /// For its tasks on processors like this one.
        fn schedule(&self, sent_to: u64) -> Schedule;
        fn candidates(&self, point: &[i64], sent_to: u64) -> Vec<u64>;
        fn priority(&self, point: &[i64], sent_to: u64) -> i32;
        fn plan_instances(&self, facts: MappingFacts) -> Box<Mapping>;
        fn report_pools(&self, pools: &[Pool]);
        fn report_outcome(&self, outcome: &Outcome);
        /// The base mapper asked for a profile that `Schedule::forbids_reports`.
        fn report_lost_reports(&self);
        /// Until the event triggers, it is pinned to a processor or, with none, waits unheld.
        fn watch(&self, completion: u64, pinned_to: u64);
    }

    extern "Rust" {
        fn destination(launch: &Launch, base_choice: u64, here: u64) -> u64;
        fn slice_destination(launch: &Launch, base_choice: u64) -> u64;
        /// The one that an operation's instances are relative to.
        fn operation_processor(launch: &Launch, point: &[i64], parent: u64) -> u64;
        fn replication(launch: &Launch, sent_to: u64) -> Replication;
        /// Cuts disjoint boxes into slices, and runs the function's `print` calls.
        fn slices(launch: &Launch, boxes: &[i64], may_wait: bool, may_join: bool) -> Vec<Slice>;
        fn admit_batch(launch: &Launch, batch: &mut Batch) -> bool;
        /// These three may leave messages.
        fn memoize(launch: &Launch, sent_to: u64, place: Place) -> Memoizing;
        /// Warns if its tag or provenance was another in an earlier pass.
        fn report_traced(launch: &Launch, sent_to: u64, place: Place, key: &LaunchKey);
        fn report_appetite(launch: &Launch, sent_to: u64, recording: Recording, of: Appetite);
        /// `shards` has the processor of each.
        fn sharding(launch: &Launch, shards: &[u64], parent: u64) -> Sharding;
        fn shard_planner(launch: &Launch, shards: &[u64]) -> Box<ShardPlanner>;
        /// Positions in `uses`.
        fn atomics_to_make_exclusive(
            launch: &Launch,
            uses: &[AtomicUse],
            is_waiting: bool,
        ) -> Vec<usize>;
        fn separates_contexts(launch: &Launch) -> bool;
        /// The handle of the context that last claimed an instance, or 0.
        fn claimant(launch: &Launch, instance: u64) -> u64;
        fn claim_for_context(launch: &Launch, wanted: &ContextUse, how: ContextClaiming) -> bool;
        fn report_reduction(launch: &Launch, reduction: &Reduction) -> ReductionClaim;
        fn claim(
            launch: &Launch,
            claim: &ReductionClaim,
            instance: InstanceKey,
            how: Claiming,
        ) -> bool;
    }

    extern "Rust" {
        type Mapping;
        /// Takes the answer out, and replaces the last step with the next. In place, as C++ pays a call
        /// for each `Vec` that it makes or drops. It ends the job if no attempt is left.
        fn next(&mut self, answer: &mut Answer, step: &mut Step);
    }

    extern "Rust" {
        type AdmissionRound;
        /// The place of the next ready task to ask about; past the last if there is none.
        fn next(&mut self) -> usize;
        /// The processor on which that task may go on, or none if it is held.
        fn admit(&mut self, launch: &Launch, point: &[i64], request: &SlotRequest) -> u64;
        fn end(&mut self, waiting: u64) -> RoundEnd;
    }

    extern "Rust" {
        type ShardPlanner;
        fn sharder(&self, bounds: &[i64]) -> Box<Sharder>;
    }

    extern "Rust" {
        type Sharder;
        /// A shard on the point's node, or 0 if it has none.
        fn shard(&mut self, point: &[i64]) -> ShardAnswer;
        unsafe fn block<'a>(&'a self, axis: usize) -> ShardBlock<'a>;
    }

    extern "Rust" {
        type Recorder;
        /// Call it before `record_launch`.
        fn record_ruled_kind(&self, key: &LaunchKey);
        fn record_launch(
            &self,
            names: &LaunchNames,
            key: &LaunchKey,
            variants: Variants,
            tags: Tags,
            mapped: &MappedPoint,
        );
        /// `name` is empty for an operation that is not a task.
        fn record_traced(&self, name: &[u8]);
        /// Whether its names are worth looking up, which can take a round trip.
        fn is_new(&self, access: &Access, tags: Tags) -> bool;
        fn record_access(&self, name: &[u8], access: &Access, tags: Tags, names: Vec<String>);
        fn record_run(&self, ran: &RanTask<'_>);
        /// A time is negative if it could not be taken.
        fn record_replayed_run(&self, ran: &RanTask<'_>);
        /// One that Legion has reported on.
        fn time_copy(&self, name: &[u8], copy: &Transfer, times: &Times);
        /// Any that Realm is given. With `is_bound`, its bytes are those of its bounding box.
        fn count_copy(&self, copy: &Transfer, is_bound: bool);
        /// `count_copy` is called for those with at most this many dimensions.
        fn record_counted_dimensions(&self, dimensions: u32, of: u32);
        fn finish(&self);
    }

    extern "Rust" {
        /// The task `parent`, which is that point of that launch, has launched `step`.
        fn record_step(recorder: &Recorder, parent: u64, launch: u64, point: &[i64], step: u64);
        fn record_fill(
            recorder: &Recorder,
            id: u64,
            of: &Requirement,
            partition: u64,
            is_index: bool,
        );
        fn needs_launch(recorder: &Recorder, id: u64) -> bool;
        fn describe_launch(recorder: &Recorder, id: u64, from: LaunchDescription);
        /// Gives the places among `spaces` of those that `record_space` is to be told.
        fn record_point(
            recorder: &Recorder,
            id: u64,
            point: &[i64],
            processor: u64,
            spaces: &[u64],
        ) -> Vec<u32>;
        fn record_space(
            recorder: &Recorder,
            id: u64,
            partition: u64,
            dimensions: usize,
            boxes: &[i64],
        );
    }
}

fn release() -> &'static str {
    concat!(env!("CARGO_PKG_VERSION"), "\0")
}

fn place_epoch(
    members: Vec<ffi::EpochMember>,
    groups: &[ffi::EpochGroup],
    is_whole: bool,
) -> Vec<u64> {
    epoch::place_epoch(&borrowed(&members), groups, is_whole)
}

fn epoch_fits(members: Vec<ffi::EpochMember>, groups: &[ffi::EpochGroup]) -> bool {
    epoch::epoch_fits(&borrowed(&members), groups)
}

fn borrowed(members: &[ffi::EpochMember]) -> Vec<Member<'_>> {
    members.iter().map(|it| (it.id, &*it.launch, &it.point[..], it.kind)).collect()
}
