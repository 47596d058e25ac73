//! Each feature of Legion that a mapper can see, and the statements that leave it alone.
//!
//! A statement that a row does not list is tested: `tests/test_soak.py` fails unless the fixed
//! random programs follow such a rule for a launch that has the feature.

use crate::machine::keywords;
use crate::rules::Keyword::{
    self, Backpressure, ControlReplicate, GarbageCollect, IndexTaskMap, Layout, LoadBalance,
    Priority, Region, SingleTaskMap, Task,
};

pub(super) struct Row {
    /// It goes on from the subject's name.
    pub predicate: &'static str,
    /// Those that cannot select it, or whose own decision rules it out.
    pub unsuited: &'static [Keyword],
    /// Those whose rules are set aside for it, and what the user can do about that.
    pub declined: (&'static [Keyword], &'static str),
    /// Those whose rules are set aside unless they name the task, and why.
    pub yielding: (&'static [Keyword], &'static str),
}

macro_rules! features {
    ($($name:ident = $word:literal, $predicate:literal
        $(, unsuited: $unsuited:expr)? $(, declined: $declined:expr => $hint:expr)?
        $(, yielding: $yielding:expr => $risk:expr)?;)+) => {
        keywords! {
            /// Something that a launch, one of its requirements or its base mapper does.
            #[non_exhaustive]
            Feature { $($name = $word),+ }
        }

        pub(super) static ROWS: &[Row] = &[$(Row {
            predicate: $predicate,
            unsuited: [$(&$unsuited as &[Keyword],)? &[]][0],
            declined: [$((&$declined as &[Keyword], $hint),)? (&[] as &[Keyword], "")][0],
            yielding: [$((&$yielding as &[Keyword], $risk),)? (&[] as &[Keyword], "")][0],
        }),+];
    };
}

const EVERY: [Keyword; Keyword::ALL.len()] = *Keyword::ALL.first_chunk().unwrap();
const UNTESTED: &str = "Mapple is not tested with this; leave the task out of the rule";
const RUN_AT_ONCE: &str = "one task's copy would wait for another, which cannot start without it; leave it out of the rule";

features! {
    // The shim observes these, in this order.
    Predicate = "predicate", "has a predicate",
        declined: [ControlReplicate] => UNTESTED;
    Grant = "grant", "waits for a lock's grant",
        declined: [ControlReplicate] => UNTESTED;
    Futures = "futures", "is given futures";
    ShardingSpace = "sharding_space", "has a sharding space",
        unsuited: [SingleTaskMap, ControlReplicate];
    SparseLaunch = "sparse_launch", "is launched over a sparse space",
        unsuited: [SingleTaskMap, ControlReplicate];
    IndexRequirement = "index_requirement", "has an index space requirement",
        declined: EVERY => UNTESTED;
    LibraryMapper = "library_mapper", "has a mapper ID other than 0";
    IndirectCopy = "indirect_copy", "gathers or scatters",
        unsuited: [Task, GarbageCollect, Backpressure, Priority, LoadBalance, ControlReplicate];
    MovesAcquiredData = "acquired_data", "uses attached or shared data after an acquire",
        declined: [Task, IndexTaskMap, SingleTaskMap, LoadBalance, ControlReplicate] =>
            "after a release Legion copies no such data to another memory; work on a copy of it";
    CrowdedEpoch = "crowded_epoch",
        "is in a must-epoch launch with too few processors of the rule's kind",
        unsuited: [GarbageCollect, Backpressure, LoadBalance, ControlReplicate],
        declined: [Task, IndexTaskMap, SingleTaskMap] =>
            "put first a kind that has a processor for each of the launch's tasks";
    EpochLeavesShards = "epoch_leaves_shards",
        "is in a must-epoch launch whose points the rule would take from their shards",
        unsuited: [SingleTaskMap, GarbageCollect, Backpressure, LoadBalance, ControlReplicate],
        declined: [Task, IndexTaskMap] =>
            "Legion hangs on that; under DefaultMapper, send point i to node i % nodes";
    OnePointPerRank = "one_point_per_rank", "gets one point on each rank from the program's mapper",
        unsuited: [SingleTaskMap, ControlReplicate],
        yielding: [IndexTaskMap] => "each point may work on its own rank's state";
    BaseReplicates = "base_replicates", "is replicated by the program's mapper",
        unsuited: [IndexTaskMap],
        declined: [Task, Region, Layout, SingleTaskMap, GarbageCollect, Backpressure, LoadBalance,
            ControlReplicate] => "that mapper places the shards; leave the task out of the rule";
    BaseInlines = "base_inlines", "may be inlined by the program's mapper";
    BaseSteals = "base_steals", "is made stealable by the program's mapper";
    BaseMapsLocally = "base_maps_locally", "is mapped at its origin by the program's mapper",
        yielding: [Backpressure, LoadBalance, ControlReplicate] =>
            "this statement would have it mapped where it runs";
    BaseSkipsValid = "base_skips_valid", "has a mapper that asks for no valid instances";
    BasePostmaps = "base_postmaps", "is postmapped by the program's mapper";
    BaseSources = "base_sources", "has source instances from the program's mapper";
    BaseUntracks = "base_untracks", "has a region that the program's mapper does not track";
    BaseFutureMemory = "base_future_memory", "has its futures placed by the program's mapper";
    BasePools = "base_pools", "has a scratch pool from the program's mapper";
    BaseProfiles = "base_profiles", "is profiled by the program's mapper";

    // These follow from the other facts of a launch.
    SingleTask = "single_task", "is a single task",
        unsuited: [IndexTaskMap];
    IndexLaunch = "index_launch", "is an index launch",
        unsuited: [SingleTaskMap, ControlReplicate];
    TopLevel = "top_level", "is the top-level task",
        unsuited: [Region, Layout, IndexTaskMap, GarbageCollect, Backpressure];
    MustEpoch = "must_epoch", "is in a must-epoch launch",
        unsuited: [Backpressure, LoadBalance, ControlReplicate],
        declined: [GarbageCollect] => RUN_AT_ONCE;
    Concurrent = "concurrent", "is in a concurrent launch",
        unsuited: [Backpressure, LoadBalance, ControlReplicate],
        declined: [GarbageCollect] => RUN_AT_ONCE;
    LocalFunction = "local_function", "is a local function task",
        unsuited: [Region, Layout, IndexTaskMap, SingleTaskMap, GarbageCollect, Backpressure,
            ControlReplicate];
    WaitsOnBarrier = "waits_on_barrier", "waits on a barrier",
        unsuited: [Backpressure];
    ArrivesOnBarrier = "arrives_on_barrier", "arrives on a barrier",
        unsuited: [ControlReplicate];
    Copy = "copy", "is a copy",
        unsuited: [Task, GarbageCollect, Backpressure, Priority, LoadBalance, ControlReplicate];
    Fill = "fill", "is a fill",
        unsuited: [Task, Region, Layout, GarbageCollect, Backpressure, Priority, LoadBalance,
            ControlReplicate];
    Partition = "partition", "is a dependent partition",
        unsuited: [Task, GarbageCollect, Backpressure, Priority, LoadBalance, ControlReplicate];
    Inline = "inline", "is an inline mapping",
        unsuited: [Task, IndexTaskMap, SingleTaskMap, GarbageCollect, Backpressure, Priority,
            LoadBalance, ControlReplicate];
    OwnMapper = "own_mapper", "has a mapper of the program's own";
    OwnConcurrent = "own_concurrent",
        "is in a launch of the program's mapper whose tasks all run at once",
        unsuited: [GarbageCollect, Backpressure, LoadBalance, ControlReplicate],
        yielding: [Task, IndexTaskMap, SingleTaskMap] =>
            "its tasks may count on their places, as members of a communicator do";
    PointwiseAnalysis = "pointwise_analysis", "runs under -lg:enable_pointwise_analysis";
    SameAddressSpace = "same_address_space", "has DefaultMapper's tag SAME_ADDRESS_SPACE",
        declined: [ControlReplicate] =>
            "it must stay on its parent's rank; leave the task out of the rule, or drop the tag";
    PrefersCpu = "prefer_cpu_variant", "has DefaultMapper's tag PREFER_CPU_VARIANT";
    OwnTag = "own_tag", "has a tag of the program's own";

    // Those of a requirement, from `Read` on.
    Read = "read", "reads a region";
    ReadWrite = "read_write", "reads and writes a region",
        unsuited: [GarbageCollect];
    WriteDiscard = "write_discard", "overwrites a region",
        unsuited: [GarbageCollect];
    WriteOnly = "write_only", "only writes a region",
        unsuited: [GarbageCollect];
    DiscardOutput = "discard_output", "discards a region after use";
    Reduce = "reduce", "reduces into a region",
        unsuited: [GarbageCollect, ControlReplicate];
    NoAccess = "no_access", "has a region without privileges",
        unsuited: [Region, Layout, GarbageCollect];
    Output = "output_region", "has an output region",
        unsuited: [GarbageCollect, ControlReplicate],
        yielding: [Region, Layout] =>
            "Legion aborts if the task returns a buffer of its own in another memory or layout";
    OwnLayout = "own_layout", "has a layout that the program's mapper chose",
        unsuited: [Task, IndexTaskMap, SingleTaskMap, Backpressure, Priority, LoadBalance,
            ControlReplicate],
        yielding: [Layout] => "its kernel may count on that layout, and be wrong with another";
    Atomic = "atomic", "has a region with atomic coherence",
        unsuited: [GarbageCollect];
    Simultaneous = "simultaneous", "has a region with simultaneous coherence",
        unsuited: [GarbageCollect];
    Relaxed = "relaxed", "has a region with relaxed coherence",
        declined: EVERY => UNTESTED;
    Collective = "collective_region", "has a collective region",
        unsuited: [SingleTaskMap, Backpressure, ControlReplicate];
    CollectiveWrite = "collective_write", "writes a region collectively",
        unsuited: [SingleTaskMap, GarbageCollect, Backpressure, ControlReplicate];
    NoAccessFlag = "no_access_flag", "has a region with NO_ACCESS_FLAG";
    CompleteWriteFlag = "complete_write_flag", "has COMPLETE_PROJECTION_WRITE_FLAG",
        unsuited: [SingleTaskMap, GarbageCollect, ControlReplicate];
    SuppressWarningsFlag = "suppress_warnings_flag", "has a region with SUPPRESS_WARNINGS_FLAG";
    VirtualTag = "virtual_map", "has a region with DefaultMapper's tag VIRTUAL_MAP";
    ExactTag = "exact_region", "has a region with DefaultMapper's tag EXACT_REGION";
    RdmaTag = "prefer_rdma_memory", "has a region with DefaultMapper's tag PREFER_RDMA_MEMORY";
    Acquired = "acquired_region", "has attached or shared data that was acquired",
        unsuited: [Task, IndexTaskMap, SingleTaskMap, Backpressure, Priority, LoadBalance,
            ControlReplicate],
        declined: [Region, Layout, GarbageCollect] =>
            "after a release Legion copies no such data to another instance; work on a copy of it";
    Unknown = "unknown", "has a privilege, coherence or flag that Mapple does not know",
        declined: EVERY => UNTESTED;
}
