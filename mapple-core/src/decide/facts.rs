//! What decisions depend on. Start from `default()`, which is the most ordinary case.

use super::inventory::Features;
use super::workarounds::Workarounds;
use crate::rules::{Layout, Operation};
use crate::{Kind, KindSet, Memory};

/// The mapper that decides what no rule does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Base {
    /// Legion's `DefaultMapper`.
    #[default]
    Default,
    /// The program's own mapper.
    Program,
}

/// What a variant promises about the tasks that it launches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// It launches none.
    #[default]
    Leaf,
    /// It only launches them, and never touches its data.
    Inner,
    /// It may do both.
    Mixed,
}

/// A launch of a task or of another operation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LaunchFacts {
    /// `None` for a task.
    pub operation: Option<Operation>,
    /// `None` if it is not known, so that no condition on it holds.
    pub tag: Option<u64>,
    /// Where the program launched it, such as `solver.py:12`.
    pub provenance: Option<String>,
    /// An index launch, as opposed to a single task or operation.
    pub is_index: bool,
    /// The task that Legion starts the program with.
    pub is_top_level: bool,
    /// Its points all run at once.
    pub is_concurrent: bool,
    /// It is part of a must-epoch launch.
    pub is_must_epoch: bool,
    /// It runs beside every shard of its parent.
    pub is_local_function: bool,
    /// Its launcher lists a barrier to wait for.
    pub waits_on_barrier: bool,
    /// Its launcher lists a barrier to arrive on.
    pub arrives_on_barrier: bool,
    /// It has a region requirement.
    pub has_regions: bool,
    /// It is known to have no requirement that it only reads.
    pub has_nothing_to_collect: bool,
    /// The program asks that its points map a region together.
    pub has_collective_region: bool,
    /// It has a reduction or an output region.
    pub reduces_or_outputs: bool,
    /// The kinds that it has variants for.
    pub variants: KindSet,
    /// The kinds whose variant is a leaf.
    pub leaf_variants: KindSet,
    /// The kinds whose variant is replicable.
    pub replicable_variants: KindSet,
    /// The kind that it gets with no `Task` rule; `None` for `DefaultMapper`'s usual choice.
    pub default_kind: Option<Kind>,
    /// It has `DefaultMapper`'s tag that puts GPUs last in that choice.
    pub prefers_cpu: bool,
    /// What the file is laid over.
    pub base: Base,
    /// The file replaced another during the run, so it must not end the job.
    pub is_swapped_in: bool,
    #[doc(hidden)]
    pub workarounds: Workarounds,
    /// Those that the other facts do not tell, its requirements' included.
    #[doc(hidden)]
    pub features: Features,
    /// Mapple can cut up the copies of regions with at most this many dimensions.
    #[doc(hidden)]
    pub guarded_dimensions: u32,
    /// `None` for the top-level task, which has 0, and for its launches.
    #[doc(hidden)]
    pub depth: Option<u32>,
}

impl LaunchFacts {
    pub(super) fn depth(&self) -> u32 {
        self.depth.unwrap_or(u32::from(!self.is_top_level))
    }
}

impl Default for LaunchFacts {
    /// A single leaf task with the tag 0 and a variant for every kind.
    fn default() -> Self {
        Self {
            operation: None,
            tag: Some(0),
            provenance: None,
            is_index: false,
            is_top_level: false,
            is_concurrent: false,
            is_must_epoch: false,
            is_local_function: false,
            waits_on_barrier: false,
            arrives_on_barrier: false,
            has_regions: false,
            has_nothing_to_collect: false,
            has_collective_region: false,
            reduces_or_outputs: false,
            variants: KindSet::EVERY,
            leaf_variants: KindSet::EVERY,
            replicable_variants: KindSet::default(),
            default_kind: None,
            prefers_cpu: false,
            base: Base::Default,
            is_swapped_in: false,
            workarounds: Workarounds::default(),
            features: Features::default(),
            guarded_dimensions: u32::MAX,
            depth: None,
        }
    }
}

/// What a launch may do to a region.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Privilege {
    /// Only read it.
    #[default]
    Read,
    /// Write it, whether or not it also reads.
    Write,
    /// Reduce into it.
    Reduce,
}

/// What an instance is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A task's requirement, or an inline mapping.
    #[default]
    Access,
    /// A region that the task makes.
    Output,
    /// A requirement that tasks of a must-epoch launch share.
    Shared,
    /// The source of a plain copy, which needs no instance.
    CopySource,
    /// The destination of a plain copy, or either end of a reduction copy.
    CopyEnd,
    /// Any requirement of a gather or a scatter.
    Indirect,
    /// The field that a dependent partition reads.
    Partition,
    /// A requirement of a copy that Legion ties to one instance.
    Restricted,
}

/// How an instance stores a sparse region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage {
    /// Its whole bounding box.
    Affine,
    /// Its rectangles alone.
    Compact,
    /// Not at all.
    Virtual,
}

/// A variant's layout constraints on some fields of a requirement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Demands {
    /// `None` if any will do.
    pub storage: Option<Storage>,
    /// The orders that it rules out: bit `2 * array_of_structs + c_order`.
    pub forbidden_orders: u8,
    /// The largest alignment that it accepts, in bytes.
    pub most_alignment: Option<u32>,
}

/// An instance that the program's mapper chose, or says that it would.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BaseInstance {
    /// `None` for one that rules cannot name.
    pub memory: Option<Memory>,
    pub layout: Layout,
    /// It has an order, padding, tiles or a sequence of fields that no rule can say.
    pub is_irregular: bool,
    pub has_other_fields: bool,
}

impl BaseInstance {
    /// Whether `DefaultMapper` could have made it for a variant with no constraints.
    pub fn is_like_default(self) -> bool {
        !self.is_irregular && Layout { exact: false, ..self.layout } == Layout::default()
    }
}

/// One region requirement, on the processor that maps it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RequirementFacts {
    /// Its place among the launch's requirements. Output regions follow the others.
    pub index: u32,
    /// The names of its region and of the ancestors, nearest first.
    pub names: Vec<String>,
    /// The kind of the processor.
    pub kind: Kind,
    /// What the instance is for.
    pub role: Role,
    /// What the launch may do to it.
    pub privilege: Privilege,
    /// Whether its coherence is exclusive.
    pub is_exclusive: bool,
    /// The dimensions of its region.
    pub dimensions: u32,
    /// The variant that will run.
    pub variant: Variant,
    /// For each set of fields that shares an instance. There is at least one.
    pub demands: Vec<Demands>,
    /// Whether the variant insists on `usual_memory`.
    pub demands_memory: bool,
    /// The variant wants it in one instance with another requirement.
    pub is_colocated: bool,
    /// The memories that the processor reaches, with their capacities in bytes.
    pub reach: Vec<(Memory, u64)>,
    /// Where the base mapper puts its instances; `None` for a memory that rules cannot name.
    pub usual_memory: Option<Memory>,
    /// Whether the base mapper would map it virtually, where that is known from outside.
    pub is_usually_virtual: Option<bool>,
    /// Whether it has `DefaultMapper`'s tag for a virtual mapping.
    pub is_tagged_virtual: bool,
    /// The base mapper cannot be left to map it.
    pub needs_mapping: bool,
    /// Reductions into it may be waiting to be applied.
    pub may_have_pending_reductions: bool,
    /// The instance that another task is using with simultaneous coherence, if this one has that too.
    pub shared_instance: Option<(Option<Memory>, Layout)>,
    /// An earlier try at the launch's requirements ran out of memory.
    pub is_crowded: bool,
    #[doc(hidden)]
    pub features: Features,
    /// What no rule says is to be as in these. Empty over `DefaultMapper`.
    #[doc(hidden)]
    pub base_instances: Vec<BaseInstance>,
    /// Those exist, so they can be kept, or copied with changes.
    #[doc(hidden)]
    pub has_models: bool,
    /// Its region is no single rectangle. That is gathered only for a launch with a `Compact` rule.
    #[doc(hidden)]
    pub has_holes: bool,
    /// The tasks that it may inline, with what they demand of its instances.
    #[doc(hidden)]
    pub inlinable: Vec<(String, Demands)>,
}

impl Default for RequirementFacts {
    /// A leaf task on a CPU reads an unnamed 2-D region.
    fn default() -> Self {
        Self {
            index: 0,
            names: Vec::new(),
            kind: Kind::Cpu,
            role: Role::Access,
            privilege: Privilege::Read,
            is_exclusive: true,
            dimensions: 2,
            variant: Variant::Leaf,
            demands: vec![Demands::default()],
            demands_memory: false,
            is_colocated: false,
            reach: vec![(Memory::System, u64::MAX)],
            usual_memory: Some(Memory::System),
            is_usually_virtual: None,
            is_tagged_virtual: false,
            needs_mapping: false,
            may_have_pending_reductions: false,
            shared_instance: None,
            is_crowded: false,
            features: Features::default(),
            base_instances: Vec::new(),
            has_models: false,
            has_holes: false,
            inlinable: Vec::new(),
        }
    }
}

impl RequirementFacts {
    /// The default, on a machine that has every memory that a processor of `kind` can reach.
    pub fn on_any_machine(kind: Kind) -> Self {
        let reachable = Memory::ALL.iter().filter(|&&memory| can_reach(kind, memory));
        Self {
            kind,
            reach: reachable.map(|&memory| (memory, u64::MAX)).collect(),
            usual_memory: Some(if kind == Kind::Gpu {
                Memory::Framebuffer
            } else {
                Memory::System
            }),
            ..Self::default()
        }
    }
}

/// Whether some machine lets a processor of `kind` use instances in `memory`.
pub(super) fn can_reach(kind: Kind, memory: Memory) -> bool {
    memory != Memory::Virtual && (memory != Memory::Framebuffer || kind == Kind::Gpu)
}
