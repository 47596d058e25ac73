//! What one callback knows of its requirements, and what the rank knows from earlier ones.

use rustc_hash::FxHashSet;

use crate::decide::internal::acquires::{Acquires, BaseChoices};
use crate::decide::internal::contexts::ContextClaims;
use crate::decide::internal::inlining::Inlining;
use crate::decide::internal::instances::InstanceUses;
use crate::decide::internal::memories::MemoryFacts;
use crate::decide::internal::pools::Pools;
use crate::decide::internal::reductions::Reductions;
use crate::decide::internal::substitutes::Substitutes;
use crate::decide::internal::traced_copies::TracedCopies;
use crate::decide::internal::traces::Stage;
use crate::decide::inventory::{Feature, Features};
use crate::decide::{BaseInstance, Demands, Role, Variant};

/// What is known at the start. Whatever costs a call to Legion is asked for when it is needed.
#[derive(Clone, Debug, Default)]
pub struct MappingFacts {
    /// In the order that rules count them. Those of a must-epoch launch are one of each task.
    pub requirements: Vec<Requirement>,
    /// Its ID, if it is a task.
    pub task: u32,
    /// The base mapper does not derive from `DefaultMapper`, so each of its layouts is deliberate.
    pub is_over_unrelated_mapper: bool,
    /// The task is one shard of a replicated one.
    pub is_shard: bool,
    /// The base mapper may have policies for instances that only its own `map_task` asks.
    pub is_over_subclass: bool,
    /// For an operation.
    pub has_replicated_parent: bool,
    pub has_parent_on_gpu: bool,
    /// A rule has moved the tasks of a must-epoch launch away from their shared instance.
    pub is_out_of_reach: bool,
    /// It is being mapped ahead of a barrier or a grant, behind which Legion holds its copies.
    pub is_waiting: bool,
    /// Legion lists them, and marks what is restricted, only if it was asked to.
    pub has_valid_instances: bool,
    /// Its parent, which is 0 for every shard of the top-level task, and its order among its launches.
    /// It is gathered only for `RankFacts::collects_across_shards`.
    pub place: (u64, u64),
    /// The key of the trace that is recording it, if that may yet be replayed.
    pub recording: Option<(u64, Stage)>,
}

#[derive(Clone, Debug, Default)]
pub struct Requirement {
    pub index: u32,
    /// For a copy: `CopySource`, `CopyEnd` or `Indirect`, by the list that it is in.
    pub role: Role,
    pub tree: u64,
    pub index_space: u64,
    pub dimensions: u32,
    pub fields: Vec<u32>,
    pub has_access: bool,
    /// The task does not touch the data, so need not reach it.
    pub has_no_access_flag: bool,
    pub is_read_only: bool,
    /// 0 unless it reduces.
    pub operator: i32,
    pub is_exclusive: bool,
    pub is_simultaneous: bool,
    pub is_restricted: bool,
    pub is_premapped: bool,
    /// Its pair of a copy gathers or scatters.
    pub is_indirect: bool,
    pub is_reduction_copy: bool,
    /// `DefaultMapper`'s, where the program's tags are those.
    pub has_virtual_tag: bool,
    pub has_exact_tag: bool,
    pub features: Features,
}

impl Requirement {
    pub fn needs_instance(&self) -> bool {
        self.has_access && !self.fields.is_empty()
    }

    /// Whether a copy of the data that no other launch has would serve it as well.
    pub(super) fn may_read_own_copy(&self) -> bool {
        self.is_read_only
            && !self.is_simultaneous
            && !self.features.has(Feature::Acquired)
            && !self.features.has(Feature::DiscardOutput)
    }

    pub fn exact_role(&self) -> Role {
        match self.role {
            Role::CopySource | Role::CopyEnd | Role::Indirect if self.is_restricted => {
                Role::Restricted
            }
            _ if self.is_indirect => Role::Indirect,
            Role::CopySource if self.is_reduction_copy => Role::CopyEnd,
            role => role,
        }
    }

    /// 0 for a copy too, which reduces into an ordinary instance.
    pub fn instance_operator(&self) -> i32 {
        if matches!(self.exact_role(), Role::CopyEnd | Role::Indirect) { 0 } else { self.operator }
    }
}

/// Of requirements that must share their instances, on their processor.
#[derive(Clone, Debug)]
pub struct GroupFacts {
    pub processor: crate::Processor,
    pub variant: Variant,
    pub demands: Vec<Demands>,
    /// The Realm kind of memory that a variant insists on.
    pub demanded_memory: Option<u32>,
    /// Where the base mapper says that it would put an instance.
    pub base_memory: Option<MemoryFacts>,
    /// The fastest first.
    pub reach: Vec<MemoryFacts>,
    /// What a subclass's policy gives, or what the program's mapper gave an output region.
    pub base_layout: Option<BaseInstance>,
    /// See `Mapping::reads_holes`. Several regions count as having them.
    pub has_holes: bool,
    /// A subclass's policy wants a new instance for each reduction.
    pub renews_reductions: bool,
}

/// What became of the base mapper's answer for a task.
#[derive(Clone, Debug, Default)]
pub struct BaseAnswer {
    pub is_aborted: bool,
    /// The task runs on another processor than the program's mapper prepared for.
    pub is_moved: bool,
    pub has_other_variant: bool,
    /// The requirements whose instances that variant cannot use.
    pub misfits: Vec<u32>,
    /// Those whose instances it does not want counted as valid.
    pub untracked: Vec<u32>,
    /// What else the program's mapper asked for.
    pub features: Features,
}

#[derive(Debug, Default)]
pub struct RankFacts {
    /// These three hold if they do for any version of the file that the job may use.
    pub has_layouts: bool,
    pub moves_data: bool,
    pub has_region_rules: bool,
    pub may_swap: bool,
    /// See `JobTraits::collects_across_shards`.
    pub collects_across_shards: bool,
    /// False if a mapper may map reductions without telling Mapple.
    pub sees_every_mapping: bool,
    /// Of the whole machine.
    pub memories: Vec<MemoryFacts>,
    pub instances: InstanceUses,
    pub reductions: Reductions,
    pub acquires: Acquires,
    pub base_choices: BaseChoices,
    pub contexts: ContextClaims,
    pub pools: Pools,
    pub substitutes: Substitutes,
    pub inlining: Inlining,
    pub traced_copies: TracedCopies,
    /// This rank has made an instance whose layout is not the base mapper's.
    pub has_changed_layouts: bool,
    /// Or any instance in place of the base mapper's.
    pub has_replaced_instances: bool,
    /// The trees in which a `Layout` rule gave an output region `C_order`.
    pub ruled_outputs: FxHashSet<u64>,
}
