//! The plain data that crosses to and from C++.
//!
//! A *version* identifies a mapper file with its settings. Processors and memories go by Realm's
//! IDs, with 0 for none. Text crosses as bytes, since it need not be UTF-8. What is named as in
//! `mapple_core::decide` is documented there.

pub use ffi::*;

#[cxx::bridge(namespace = "mapple::ffi")]
mod ffi {
    // The machine and the job.

    /// In the order of `mapple_core::Kind`, then those that run no tasks.
    enum Kind {
        Cpu,
        Gpu,
        Omp,
        Io,
        Py,
        Proc,
        Other,
        Utility,
    }

    /// In the order of `mapple_core::Memory`, then any that rules cannot name.
    enum MemoryKind {
        System,
        Framebuffer,
        ZeroCopy,
        Registered,
        Socket,
        Other,
    }

    struct Processor {
        id: u64,
        node: u32,
        kind: Kind,
        /// The same for all processors of one host.
        host: u64,
        /// Its memories, if it is on this rank.
        reach: Vec<u64>,
    }

    #[derive(Clone, Copy)]
    struct Memory {
        id: u64,
        node: u32,
        kind: MemoryKind,
        realm_kind: u32,
        capacity: u64,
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

    struct WorkaroundSwitch {
        id: String,
        is_on: bool,
    }

    struct Startup {
        arguments: Vec<Bytes>,
        preset: Preset,
        rank: u32,
        ranks: u32,
        processors: Vec<Processor>,
        memories: Vec<Memory>,
        /// All the program's own mappers pass through Mapple.
        intercepts: bool,
        /// Mapple can see the passes of a trace begin and end, and tasks that Legion replays.
        sees_passes: bool,
        compiled_legion: String,
        loaded_legion: String,
        workarounds: Vec<WorkaroundSwitch>,
    }

    #[derive(Clone, Copy)]
    struct Settings {
        rank: u32,
        ranks: u32,
        /// False when there is no mapper file and no `-mapple:` flag.
        is_wanted: bool,
        reload: bool,
        may_swap: bool,
        may_count: bool,
        moves_data: bool,
        collects_across_shards: bool,
        lists_reads: bool,
        logs: bool,
        profiles: bool,
        times_copies: bool,
        times_shards: bool,
        steers_traces: bool,
        first_lineage: Lineage,
        gets_messages: bool,
        first_cpu: u64,
        patience_ms: u64,
    }

    enum MapperSort {
        Ours,
        HasRules,
        DefaultMapper,
        Own,
    }

    struct Wrapping {
        replaces_base: bool,
        /// Then the program's mapper gets no call at all, and its tags reach `DefaultMapper`.
        removes_base: bool,
        lays_rules: bool,
        logs_calls: bool,
        profiles: bool,
    }

    enum Removal {
        Nothing,
        LeavesFileUnused,
        EndsJob,
    }

    struct ContextConfig {
        min_tasks_to_schedule: u32,
        traces_automatically: bool,
    }

    // Between ranks.

    struct Message {
        to: u64,
        bytes: Vec<u8>,
    }

    /// What a message asks of the shim.
    #[derive(Default)]
    struct Delivery {
        /// The phase of a barrier that has triggered.
        barrier: u64,
        /// Another rank may want to know whether this one is idle.
        starts_detector: bool,
        /// If `states` is not empty, that rank asks whether any has reductions pending.
        asker: u32,
        question: u64,
        states: Vec<RemoteState>,
    }

    /// Some fields of one of Legion's equivalence sets.
    #[derive(Clone, Serialize, Deserialize)]
    struct RemoteState {
        /// The rank that keeps it.
        keeper: u32,
        id: u64,
        fields: Vec<u32>,
        /// Whether the asker can wait for an analysis that is using the set.
        may_wait: bool,
    }

    // Versions.

    /// If `error` is not empty, `version` is its fingerprint.
    struct Loaded {
        version: u64,
        error: String,
    }

    #[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
    struct Lineage {
        version: u64,
        /// The version that it replaced.
        previous: u64,
        /// A rank that has read both.
        holder: u32,
    }

    /// The task that launches something, as far as its launches' versions depend on it.
    struct Parent {
        name: String,
        id: u64,
        shard: u32,
        shards: u32,
        /// The same for all its shards, unlike `id`.
        launch: u64,
        lineage: Lineage,
        /// Its launches keep its own version, even in a watched run.
        is_pinned: bool,
    }

    #[derive(Default)]
    struct Choice {
        is_known: bool,
        lineage: Lineage,
        /// The first of these that can place the launch replaces the lineage's version.
        untried: Vec<u64>,
    }

    // Traces.

    /// The operations that led to a parent, from the top-level task's launch down.
    #[derive(Clone)]
    struct Ancestor {
        order: u64,
        point: Vec<i64>,
    }

    /// A parent's call to begin or end a pass.
    struct TraceCall {
        /// The address of its context, which a later parent may have too.
        context: u64,
        /// The same for all its shards; 0 if it has none.
        replication: u64,
        trace: u32,
        /// The place of its next operation.
        order: u64,
        is_logical: bool,
        /// From `begin_static_trace`, which has no ID.
        is_nameless: bool,
        /// Legion has not closed the last pass with an operation of its own.
        continues: bool,
        /// Only in a logged run.
        path: Vec<Ancestor>,
    }

    /// What Legion is to be told in its place.
    #[derive(Clone, Copy, Default)]
    struct Pass {
        /// If not, ask again after a message.
        is_known: bool,
        is_traced: bool,
        is_logical: bool,
        trace: u32,
        /// For the earlier passes to map.
        wait_ms: u64,
    }

    /// A launch, among those of its parent. `u64::MAX` is the place of one that has none yet.
    #[derive(Clone, Copy)]
    struct Place {
        parent: u64,
        order: u64,
    }

    /// Which recording of a trace a launch is in. `trace` is 0 where that does not matter.
    #[derive(Clone, Copy, Default)]
    struct Recording {
        trace: u64,
        stage: u8,
    }

    struct Memoizing {
        allows: bool,
        recording: Recording,
    }

    /// Why a limit on a task may be all that keeps its memory from running out.
    enum Appetite {
        Pools,
        Children,
    }

    // Launches.

    /// In the order of `mapple_core::rules::Operation`, then a task.
    #[derive(Hash)]
    enum Operation {
        Copy,
        Fill,
        Partition,
        Inline,
        Task,
    }

    /// The first features of the core's inventory, in its order. Each is a bit's place in `features`.
    #[derive(Debug)]
    enum Feature {
        Predicate,
        Grant,
        Futures,
        ShardingSpace,
        SparseLaunch,
        IndexRequirement,
        LibraryMapper,
        IndirectCopy,
        MovesAcquiredData,
        CrowdedEpoch,
        EpochLeavesShards,
        OnePointPerRank,
        BaseReplicates,
        BaseInlines,
        BaseSteals,
        BaseMapsLocally,
        BaseSkipsValid,
        BasePostmaps,
        BaseSources,
        BaseUntracks,
        BaseFutureMemory,
        BasePools,
        BaseProfiles,
    }

    enum Tags {
        DefaultMappers,
        Inherited,
        Own,
    }

    /// What tells kinds of launches apart. C++ compares its bytes, so it must have no padding.
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    struct LaunchKey {
        version: u64,
        tag: u64,
        /// A hash of its text, or 0 if it has none.
        provenance: u64,
        features: u64,
        task: u32,
        depth: u32,
        requirements: u32,
        output_requirements: u32,
        operation: Operation,
        is_index: bool,
        is_top_level: bool,
        is_concurrent: bool,
        is_must_epoch: bool,
        is_local_function: bool,
        waits_on_barrier: bool,
        arrives_on_barrier: bool,
    }

    /// Each has a bit for each `Kind`.
    #[derive(Clone, Copy, Default)]
    struct Variants {
        all: u8,
        leaf: u8,
        replicable: u8,
    }

    /// The further facts that a launch's rules need.
    #[derive(Clone, Copy, Default)]
    struct Needs {
        /// Its name and variants, which tell what else.
        description: bool,
        bounds: bool,
        /// Those of a launch that does not fill its bounds.
        points: bool,
        parent: bool,
        parent_point: bool,
        colors: bool,
    }

    /// Empty for a region that has no colour.
    #[derive(Clone, PartialEq)]
    struct Color {
        point: Vec<i64>,
    }

    #[derive(Clone, PartialEq)]
    struct LaunchInputs {
        bounds: Vec<i64>,
        /// As boxes.
        points: Vec<i64>,
        colors: Vec<Color>,
        parent: u64,
        has_replicated_parent: bool,
        /// Both are empty if the parent is a single task.
        parent_point: Vec<i64>,
        parent_bounds: Vec<i64>,
    }

    #[derive(Clone, Copy)]
    struct Summary {
        /// Together, never those of another kind of launch. Earlier generations do not come again.
        generation: u64,
        number: u64,
        needs: Needs,
        is_placed: bool,
        /// `Other` unless a `Task` rule gives it one.
        ruled_kind: Kind,
        /// Launches with the same key and domain get the same decisions.
        serves_every_point: bool,
        reads_region_names: bool,
        /// Or its provenance.
        reads_tag: bool,
        /// Or it has an output region.
        reduces: bool,
        awaits_barriers: bool,
    }

    /// A requirement that discards its input or its output.
    #[derive(Clone, Copy)]
    struct Discard {
        tree: u64,
        depth: u32,
        writes: bool,
        may_be_skipped: bool,
        has_local_parent: bool,
    }

    enum PoolSurvey {
        Nothing,
        OwnTask,
        EveryTask,
    }

    struct Pool {
        task: u32,
        variant: u32,
        realm_kind: u32,
        bytes: u64,
    }

    /// Where a launch comes from.
    struct Origination {
        /// Its place among the parent's launches.
        order: u64,
        processor: u64,
        parent_shards: u64,
        /// Of the launch that the parent is in.
        parent_points: u64,
        parent_forbids_collectives: bool,
    }

    enum Collectives {
        Allowed,
        IfFlagged,
        Forbidden,
    }

    struct TaskOptions {
        replicates: bool,
        needs_valid_instances: bool,
        keeps_its_processor: bool,
        avoids_inlining: bool,
        maps_at_target: bool,
        maps_at_origin: bool,
        collective_reads: Collectives,
        collective_reductions: Collectives,
        collective_writes: Collectives,
        needs_pools: PoolSurvey,
    }

    enum Targets {
        Base,
        Pinned,
        Candidates,
    }

    #[derive(Clone, Copy)]
    struct Schedule {
        targets: Targets,
        /// The base mapper must not move the task to another kind, or to any other processor.
        fixes_kind: bool,
        fixes_processor: bool,
        children_avoid_collectives: bool,
        forbids_reports: bool,
        is_counted: bool,
        /// What a point gets depends on the launch's exact bounds, and `priority` does not hold.
        reads_point: bool,
        has_priority: bool,
        priority: i32,
    }

    struct Replication {
        asks_base: bool,
        shards: Vec<u64>,
    }

    struct Slice {
        processor: u64,
        corners: Vec<i64>,
        is_batch: bool,
        /// Its boxes are to be one sparse index space.
        is_one_space: bool,
    }

    #[derive(Default)]
    struct Sharding {
        /// Equal, on every rank, for functors that give the same answers.
        key: [u64; 2],
        /// Every point goes to `shard`.
        is_constant: bool,
        shard: u32,
    }

    struct ShardAnswer {
        shard: u32,
        has_new_block: bool,
    }

    /// One dimension of the points whose shards are ready. Valid until there is a new block.
    struct ShardBlock<'a> {
        low: i64,
        extent: u64,
        offsets: &'a [u32],
        cells: &'a [u32],
    }

    /// The IDs of tasks of a must-epoch launch that use one instance.
    struct EpochGroup {
        members: Vec<u64>,
    }

    // Held tasks.

    struct QueueState {
        is_holding: bool,
        /// Whether a `ReadyTask` must have its order.
        needs_order: bool,
        /// The IDs of tasks that never need a slot.
        never_counted: Vec<u32>,
    }

    struct ReadyTask {
        handle: u64,
        order: u64,
    }

    /// A task that asks for a slot.
    struct SlotRequest {
        id: u64,
        order: u64,
        depth: u32,
        origin: u64,
        sent_to: u64,
    }

    struct RoundEnd {
        is_holding: bool,
        /// Batches that wait for the queue should ask again.
        has_drained: bool,
    }

    /// A slice that is about to become tasks.
    struct Batch {
        here: u64,
        sent_to: u64,
        launch_points: u64,
        points: u64,
        /// Rust's, from one try to the next. It starts as 0.
        since: u64,
    }

    /// The task that a processor of this rank is running.
    struct Occupant {
        processor: u64,
        task: u64,
    }

    // Copies.

    /// Some fields of a copy, within a box.
    struct CopyPiece {
        first_field: usize,
        end_field: usize,
        corners: Vec<i64>,
    }

    // Instances.

    enum Role {
        Access,
        Output,
        Shared,
        CopySource,
        CopyEnd,
        Indirect,
        Partition,
    }

    struct Requirement {
        index: u32,
        role: Role,
        tree: u64,
        index_space: u64,
        dimensions: u32,
        fields: Vec<u32>,
        has_access: bool,
        has_no_access_flag: bool,
        reads: bool,
        writes: bool,
        discards: bool,
        is_read_only: bool,
        redop: i32,
        is_exclusive: bool,
        is_simultaneous: bool,
        is_restricted: bool,
        is_premapped: bool,
        is_indirect: bool,
        is_reduction_copy: bool,
        features: u64,
    }

    struct AtomicUse {
        requirement: Requirement,
        is_disjoint: bool,
        has_sharing_ancestor: bool,
    }

    struct MappingFacts {
        requirements: Vec<Requirement>,
        task: u32,
        is_shard: bool,
        is_over_subclass: bool,
        parent: u64,
        has_replicated_parent: bool,
        is_out_of_reach: bool,
        is_waiting: bool,
        has_valid_instances: bool,
        place: Place,
        recording: Recording,
    }

    enum Storage {
        Any,
        Affine,
        Compact,
        Virtual,
    }

    struct Demands {
        storage: Storage,
        forbidden_orders: u8,
        most_alignment: u64,
    }

    struct GroupFacts {
        processor: u64,
        is_leaf: bool,
        is_inner: bool,
        demands: Vec<Demands>,
        demands_memory: bool,
        demanded_memory: u32,
        base_memory: Memory,
        reach: Vec<Memory>,
        /// Only its layout counts, and only with `has_base_layout`.
        base_layout: Instance,
        has_base_layout: bool,
        has_holes: bool,
        renews_reductions: bool,
    }

    struct Constrained {
        task: u32,
        name: String,
        kind: Kind,
        dimensions: u32,
        demands: Demands,
    }

    #[derive(Clone, Copy, Default)]
    struct Layout {
        array_of_structs: bool,
        c_order: bool,
        /// In bytes; 0 for no demand.
        alignment: u32,
        exact: bool,
        compact: bool,
    }

    #[derive(Clone, Copy)]
    struct InstanceKey {
        id: u64,
        tree: u64,
        bytes: u64,
    }

    struct Instance {
        number: u32,
        serial: u64,
        memory: Memory,
        layout: Layout,
        is_irregular: bool,
        has_other_fields: bool,
        fields: Vec<u32>,
        is_marked: bool,
        is_normal: bool,
        is_external: bool,
        is_in_reach: bool,
    }

    enum Source {
        Shared,
        Valid,
        AllFields,
        Enclosing,
        Asked,
    }

    enum Bounds {
        Usual,
        Own,
        Root,
    }

    struct Shape {
        has_all_fields: bool,
        bounds: Bounds,
        sets_order: bool,
        sets_storage: bool,
        layout: Layout,
        has_own_fields: bool,
        is_reserved_for_rules: bool,
        keeps_interleaving: bool,
        keeps_dimension_order: bool,
    }

    enum CollectionOrder {
        Eager,
        First,
        Last,
        DefaultMappers,
        Models,
        Ruled,
    }

    #[derive(Clone, Copy)]
    struct Collection {
        ruled: i32,
        order: CollectionOrder,
        if_known_elsewhere: CollectionOrder,
    }

    enum Sharing {
        Anyone,
        AsModels,
        Later,
        Nobody,
    }

    struct Attempt {
        sharing: Sharing,
        source: Source,
        memory: u64,
        shapes: Vec<Shape>,
        redop: i32,
        is_tight: bool,
        asks_for_order: bool,
        spare_bytes: u64,
        reserved_bytes: u64,
        collection: Collection,
    }

    struct Assignment {
        requirement: u32,
        instances: Vec<u32>,
    }

    /// The lines of the rules that decided one requirement, with 0 for none.
    #[derive(Clone, Copy, Default)]
    struct Ruling {
        needs_instance: bool,
        memory: u32,
        layout: u32,
        collect: u32,
        yielded_memory: u32,
        yielded_layout: u32,
        is_exact: bool,
        has_own_fields: bool,
        is_private: bool,
        is_remapped: bool,
    }

    #[derive(Default)]
    struct Selection {
        rulings: Vec<Ruling>,
        /// The requirements whose instances Legion must count as valid; then those that it must not.
        tracked: Vec<u32>,
        untracked: Vec<u32>,
        is_repeatable: bool,
        repeats_target: bool,
    }

    enum Action {
        ListValid,
        ListBaseChoice,
        ListMemory,
        Identify,
        ListNames,
        ListColocations,
        ListConstraints,
        FindPendingReductions,
        Describe,
        AcquirePools,
        AskBase,
        Try,
        ShapeOutput,
        StartOver,
        Finish,
    }

    /// An action, and those of the other fields that it has a use for.
    struct Step {
        action: Action,
        requirement: u32,
        /// Whether the instances in the answer need their layouts and marks.
        needs_layouts: bool,
        /// And whether they are exact; or, for a group, whether it has holes.
        needs_bounds: bool,
        /// The group to describe, or the requirements that the base mapper must leave alone.
        members: Vec<u32>,
        attempt: Attempt,
        /// For an attempt; or those to identify.
        candidates: Vec<u32>,
        models: Vec<u32>,
        /// What to offer the base mapper; at the finish, what replaces its choices.
        assignments: Vec<Assignment>,
        selection: Selection,
    }

    struct Colocation {
        indexes: Vec<u32>,
    }

    /// Only the fields that the last step asked about are read.
    struct Answer {
        instances: Vec<Instance>,
        keys: Vec<InstanceKey>,
        names: Vec<String>,
        colocations: Vec<Colocation>,
        constraints: Vec<Constrained>,
        is_so: bool,
        group: GroupFacts,
        is_aborted: bool,
        is_moved: bool,
        has_other_variant: bool,
        misfits: Vec<u32>,
        untracked: Vec<u32>,
        features_of_base: u64,
        /// Why an attempt found nothing. With neither, there was just nothing to find.
        lacking_bytes: u64,
        constraint: String,
    }

    struct Reduction {
        requirement: Requirement,
        depth: u32,
        is_collective: bool,
        has_sharing_ancestor: bool,
        may_have_children: bool,
        id: u64,
        /// 0 if the parent is on another rank.
        parent: u64,
        order: u64,
        ruling: Ruling,
    }

    struct ReductionClaim {
        owner: u64,
        is_exclusive: bool,
        /// An instance that was made for an earlier claim may serve.
        may_reuse: bool,
        /// For a new instance.
        collection: Collection,
        ruling: Ruling,
    }

    struct ContextUse {
        context: u64,
        handle: u64,
        instance: u64,
        model: u64,
        is_used_here: bool,
        is_used_elsewhere: bool,
        ended: u64,
    }

    enum ContextClaiming {
        Own,
        OwnOrLeft,
        New,
        /// There is no room for a stand-in.
        LastResort,
    }

    enum Claiming {
        IfFree,
        New,
        /// There is no room for another, so it is used whoever has it.
        LastResort,
    }

    // What is recorded.

    struct RegionOutcome {
        index: u32,
        memory: Memory,
        layout: Layout,
        ruling: Ruling,
        /// Unless it has an instance, `serial` is 0 and both bounds are empty.
        serial: u64,
        held_bounds: Vec<i64>,
        held_fields: u32,
        holds_root: bool,
        is_untracked: bool,
        /// Only the rank that owns an instance knows it.
        has_collection: bool,
        collection: i32,
        bounds: Vec<i64>,
        is_subregion: bool,
        fields: u32,
        all_fields: u32,
        reduces: bool,
        tag: u64,
    }

    /// The mapping that Legion was given.
    struct Outcome {
        path: Vec<Ancestor>,
        order: u64,
        point: Vec<i64>,
        processors: Vec<u64>,
        priority: i32,
        regions: Vec<RegionOutcome>,
        provenance: Vec<u8>,
        bounds: Vec<i64>,
        tag: u64,
        launched_from: u64,
        variant: u32,
        is_leaf: bool,
        is_inner: bool,
    }

    struct LaunchNames {
        task: Vec<u8>,
        parent: Vec<u8>,
        provenance: Vec<u8>,
    }

    /// What a profile keeps of a mapped point, besides its key.
    struct MappedPoint {
        processor: u64,
        bounds: Vec<i64>,
        point: Vec<i64>,
        has_own_mapper: bool,
        has_pools: bool,
    }

    /// Who has asked Legion for more reports than the program's mapper did.
    enum Listener {
        Rules,
        Profile,
    }

    /// What a profile keeps of a mapped requirement, besides its names.
    struct Access {
        task: u32,
        processor: u64,
        requirement: Requirement,
        instance: Instance,
        is_acquired: bool,
        /// Gathered only once the access has turned out to be new.
        has_holes: bool,
    }

    /// In nanoseconds.
    struct Times {
        start: i64,
        end: i64,
        complete: i64,
    }

    /// A task that has ended. `launch` is its launch's ID in the data flow.
    struct RanTask<'a> {
        name: &'a [u8],
        provenance: &'a [u8],
        launch: u64,
        point: &'a [i64],
        processor: u64,
        times: Times,
        waited: i64,
    }

    /// What the points of a launch have in common, for the data flow.
    struct LaunchDescription {
        name: Vec<u8>,
        provenance: Vec<u8>,
        tag: u64,
        is_index: bool,
        is_indirect: bool,
        inputs: LaunchInputs,
        uses: Vec<UseDescription>,
    }

    struct UseDescription {
        requirement: Requirement,
        /// Of each field.
        sizes: Vec<u64>,
        names: Vec<String>,
        memory: Memory,
    }

    /// Between two memories. An end is 0 if it is in several.
    struct Transfer {
        from: u64,
        to: u64,
        bytes: u64,
    }

    impl Vec<CopyPiece> {}
    impl Vec<Message> {}
    impl Vec<Slice> {}
}
