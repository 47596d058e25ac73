//! The plain data that crosses to and from C++.
//!
//! A *version* identifies a mapper file with its settings. Text crosses as bytes, since it need not
//! be UTF-8. Fields that are named as in `mapple_core::decide` are documented there.

pub use ffi::*;

#[cxx::bridge(namespace = "mapple::ffi")]
mod ffi {
    /// In the order of `mapple_core::Kind`.
    #[derive(Hash)]
    enum Kind {
        Cpu,
        Gpu,
        Omp,
        Io,
        Py,
        Proc,
    }

    /// In the order of `mapple_core::Memory`, then any memory that rules cannot name.
    #[derive(Hash)]
    enum Memory {
        System,
        Framebuffer,
        ZeroCopy,
        Registered,
        Socket,
        Virtual,
        Other,
    }

    /// In the order of `mapple_core::rules::Operation`, then a task.
    enum Operation {
        Copy,
        Fill,
        Partition,
        Inline,
        Task,
    }

    #[derive(Clone, Copy, PartialEq)]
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
        /// The program was linked so that its own mappers pass through Mapple.
        intercepts: bool,
    }

    #[derive(Clone, Copy)]
    struct Settings {
        /// False when there is no mapper file and no `-mapple:` flag.
        is_wanted: bool,
        /// Nothing would differ from a run of the program's own mappers.
        is_inert: bool,
        has_default_base: bool,
        wrapper: bool,
        reload: bool,
        may_swap: bool,
        logs: bool,
        profiles: bool,
        /// The next six hold if they do for any version that the job may use.
        has_rules: bool,
        has_layouts: bool,
        has_region_rules: bool,
        may_count: bool,
        may_hold: bool,
        /// A rule may need the mapper to see every launch, which a replayed trace prevents.
        is_dynamic: bool,
        first_version: u64,
        patience_ms: u64,
        batch_points: u64,
    }

    /// If `error` is not empty, `version` is its fingerprint.
    struct Loaded {
        version: u64,
        error: String,
    }

    #[derive(Clone, Copy, Default, PartialEq)]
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

    struct Choice {
        is_known: bool,
        lineage: Lineage,
    }

    struct Letter {
        rank: u32,
        bytes: Vec<u8>,
    }

    /// What tells kinds of launches apart. C++ compares its bytes, up to `is_over_program`.
    #[derive(Clone, Copy)]
    struct LaunchKey {
        version: u64,
        tag: u64,
        task: u32,
        requirements: u32,
        operation: Operation,
        has_tag: bool,
        is_index: bool,
        is_top_level: bool,
        is_concurrent: bool,
        is_must_epoch: bool,
        is_local_function: bool,
        waits_on_barrier: bool,
        arrives_on_barrier: bool,
        has_collective_region: bool,
        has_read_only_region: bool,
        reduces_or_outputs: bool,
        prefers_cpu: bool,
        is_over_program: bool,
    }

    /// Each has a bit for each `Kind`.
    #[derive(Clone, Copy, Default)]
    struct Variants {
        all: u8,
        leaf: u8,
        replicable: u8,
    }

    /// Which facts the rules of a subject need.
    #[derive(Clone, Copy, Default)]
    struct Summary {
        has_rules: bool,
        reads_tag: bool,
        reads_launch: bool,
        reads_parent: bool,
        reads_colors: bool,
        reads_region_names: bool,
        has_region_rules: bool,
        collects: bool,
        /// Or it has an output region.
        reduces: bool,
        may_count: bool,
    }

    /// Empty for a region that has no colour.
    #[derive(Clone, PartialEq)]
    struct Color {
        point: Vec<i64>,
    }

    enum Targets {
        Usual,
        Pinned,
        Candidates,
    }

    #[derive(Clone, Copy)]
    struct Schedule {
        /// A function chooses the processors.
        is_placed: bool,
        /// A function or a `Task` rule chooses their kind.
        has_kind: bool,
        /// What a point gets depends on the launch's exact bounds.
        reads_point: bool,
        replicates: bool,
        is_counted: bool,
        targets: Targets,

        maps_at_target: bool,
        avoids_collectives: bool,
        avoids_collective_reductions: bool,
    }

    struct Priority {
        is_ruled: bool,
        value: i32,
    }

    /// A task that asks for a slot.
    struct Ticket {
        id: u64,
        /// Its place among its parent's launches.
        order: u64,
        task: u32,
        depth: u32,
        origin: Place,
        sent_to: Place,
        /// How many processors like `sent_to` its node has.
        peers: u32,
    }

    /// If it is held, so is every task that gets the same `line`.
    struct Admission {
        is_held: bool,
        line: u32,
        place: Place,
    }

    enum Promptness {
        Prompt,
        Slow,
        Busy,
    }

    struct Pulse {
        runs_tasks: bool,
        place: Place,
        promptness: Promptness,
    }

    struct Target {
        kind: Kind,
        node: u32,
        processors: Vec<u32>,
    }

    /// Boxes of one processor, each as a lower corner and then an upper one.
    struct Slice {
        place: Place,
        corners: Vec<i64>,
        /// Legion is to ask again on that processor, which may make it wait.
        is_batch: bool,
    }

    /// One field of a copy, between two of Realm's instances.
    struct Transfer {
        from: u64,
        to: u64,
        bytes: u64,
    }

    struct ShardAnswer {
        shard: u32,
        has_new_window: bool,
    }

    /// The shards that serve each node.
    struct ShardTable {
        /// For each node where its part of `shards` starts, and then where the last one ends.
        starts: Vec<u32>,
        shards: Vec<u32>,
    }

    enum Role {
        Access,
        Output,
        Shared,
        CopySource,
        CopyEnd,
        Indirect,
        Partition,
        Restricted,
    }
    #[derive(Hash)]
    enum Privilege {
        Read,
        Write,
        Reduce,
    }
    enum Variant {
        Leaf,
        Inner,
        Mixed,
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

    struct Reach {
        memory: Memory,
        capacity: u64,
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

    struct Requirement {
        index: u32,
        names: Vec<String>,
        kind: Kind,
        role: Role,
        privilege: Privilege,
        is_exclusive: bool,
        dimensions: u32,
        variant: Variant,
        demands: Vec<Demands>,
        demands_memory: bool,
        is_colocated: bool,
        reach: Vec<Reach>,
        usual_memory: Memory,
        /// What the program's mapper did; DefaultMapper's choice follows from the other facts.
        is_usually_virtual: bool,
        is_tagged_virtual: bool,
        needs_mapping: bool,
        may_have_pending_reductions: bool,
        /// `Virtual` if there is no shared instance.
        shared_memory: Memory,
        shared_layout: Layout,
        is_crowded: bool,
    }

    enum Source {
        Virtual,
        Shared,
        Valid,
        AllFields,
        Enclosing,
        Asked,
    }

    struct Shape {
        /// A `Layout` rule applies.
        is_ruled: bool,
        sets_order: bool,
        sets_storage: bool,
        layout: Layout,
        has_own_fields: bool,
        is_sealed: bool,
    }

    struct Attempt {
        source: Source,
        /// `Other` for the base mapper's choice.
        memory: Memory,
        shapes: Vec<Shape>,
        spare_eighths: u8,
        spares_pools: bool,
        frees_eagerly: bool,
        /// Legion goes on counting it as valid.
        is_kept: bool,
    }

    /// With neither, the attempt only found nothing.
    #[derive(Default)]
    struct Setback {
        lacking_bytes: u64,
        constraint: String,
    }

    /// The lines of the rules that decided one requirement, with 0 for none.
    #[derive(Clone, Copy, Default)]
    struct Ruling {
        memory: u32,
        layout: u32,
        /// Legion must be told to forget that the instances are valid.
        collect: u32,
        is_exact: bool,
        has_own_fields: bool,
        is_private: bool,
        /// Mapple chose what no rule did, in place of the program's mapper.
        is_remapped: bool,
    }

    /// Realm reuses an `id`, but seldom for the same tree and size.
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    struct Instance {
        id: u64,
        tree: u64,
        bytes: u64,
    }

    struct RegionRecord {
        index: u32,
        memory: Memory,
        layout: Layout,
        ruling: Ruling,
    }

    /// The mapping that Legion was given.
    struct Record {
        point: Vec<i64>,
        target: Target,
        priority: i32,
        regions: Vec<RegionRecord>,
    }

    /// What a profile keeps of a mapped task, besides its `LaunchKey`.
    struct Sighting {
        tag: u64,
        kind: Kind,
        variants: Variants,
    }

    /// What a profile keeps of a mapped requirement, besides its names.
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    struct Access {
        index: u32,
        kind: Kind,
        memory: Memory,
        tree: u32,
        dimensions: u32,
        fields: u32,
        privilege: Privilege,
        discards: bool,
        is_exclusive: bool,
    }

    impl Vec<Attempt> {}
    impl Vec<Instance> {}
    impl Vec<Kind> {}
    impl Vec<Transfer> {}
    impl Vec<Letter> {}
    impl Vec<Place> {}
    impl Vec<Slice> {}
}
