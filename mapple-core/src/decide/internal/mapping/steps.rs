//! What the core asks of the shim during one callback, and the answers.
//!
//! Requirements are named by their places in the facts, and instances by their numbers.

use std::sync::Arc;

use super::facts::{BaseAnswer, GroupFacts};
use crate::decide::internal::collection::Collection;
use crate::decide::internal::inlining::Constrained;
use crate::decide::internal::instances::{InstanceFacts, InstanceKey};
use crate::decide::inventory::Features;
use crate::decide::{AttemptFailure, Shape, Source, Verdict};
use crate::{Diagnostic, Kind};

#[derive(Clone, Debug)]
pub enum Step {
    ListValid(usize),
    ListBaseChoice(usize),
    /// Of the memory with this ID.
    ListMemory(u64),
    /// This waits for an output region's instance to be made, so it is asked only where it must be.
    Identify(Vec<u32>),
    ListNames(usize),
    /// The sets of requirements that the variant wants in one instance.
    ListColocations,
    /// Of every registered leaf variant.
    ListConstraints,
    FindPendingReductions(usize),
    /// The attempts that follow are for this group.
    Describe(Vec<usize>),
    AcquirePools,
    AskBase {
        /// In place of the valid instances that Legion offers it.
        offers: Vec<Assignment>,
        /// The requirements that it must leave alone.
        taken: Vec<usize>,
    },
    Try(Try),
    /// An output region's instance is made later, by Legion.
    ShapeOutput(usize, Try),
    /// Frees every instance that was made so far.
    StartOver,
    Finish(Selection),
    /// Ends the job.
    Fail(Box<Diagnostic>),
}

#[derive(Clone, Debug)]
pub enum Answer {
    /// For the first step, and one that asks nothing.
    Nothing,
    /// Those listed, or those that an attempt found.
    Instances(Vec<InstanceFacts>),
    Keys(Vec<InstanceKey>),
    Names(Vec<String>),
    Colocations(Vec<Vec<u32>>),
    Constraints(Vec<Constrained>),
    /// There are pending reductions, or pools.
    Whether(bool),
    Group(GroupFacts),
    Base(BaseAnswer),
    Failed(AttemptFailure),
}

/// One attempt, with all that carrying it out needs.
#[derive(Clone, Debug)]
pub struct Try {
    pub source: Source,
    /// Its ID.
    pub memory: u64,
    pub shapes: Vec<Shape>,
    /// 0 for an ordinary instance.
    pub operator: i32,
    /// The instances that `Shared` takes, or that `Valid` chooses from.
    pub candidates: Vec<u32>,
    /// If there are any, it gets an instance like each, but for what the first shape says.
    pub models: Vec<u32>,
    /// It has exactly the region's bounds, whatever its shape.
    pub is_tight: bool,
    /// `DefaultMapper`'s policy gives the order that nothing else does.
    pub asks_for_order: bool,
    /// A new instance counts only if it leaves this much free.
    pub spare_bytes: u64,
    /// Likewise, with the instances that Legion could collect counted as free.
    pub reserved_bytes: u64,
    pub collection: Collection,
    pub sharing: Sharing,
}

/// Who else may have an attempt's instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    Anyone,
    /// Those who were given their models.
    AsModels,
    /// They are new, and later tasks may find them.
    Later,
    /// They are new, and no search finds them.
    Nobody,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assignment {
    pub requirement: usize,
    pub instances: Vec<u32>,
}

/// The lines of the rules that decided one requirement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ruling {
    pub memory: Option<usize>,
    pub layout: Option<usize>,
    /// Legion must forget that the instances are valid.
    pub collect: Option<usize>,
    /// Those that yielded to the base mapper.
    pub yielded_memory: Option<usize>,
    pub yielded_layout: Option<usize>,
    pub shape: Shape,
    /// Mapple chose what no rule did, in place of the program's mapper.
    pub is_remapped: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// In place of what the base mapper chose.
    pub assignments: Vec<Assignment>,
    /// One for each requirement.
    pub rulings: Vec<Ruling>,
    /// The requirements whose instances Legion must not count as valid.
    pub untracked: Vec<usize>,
    /// Whether the same launch would get the same again.
    pub is_repeatable: bool,
    /// A lone target processor must be listed twice.
    pub repeats_target: bool,
}

/// What the rank is to report.
#[derive(Clone, Debug)]
pub enum Notice {
    /// For a requirement with these features.
    Verdicts(Arc<[Verdict]>, Features),
    /// A region with these names was mapped for this kind.
    Seen(Kind, Vec<String>),
    /// A rule moved the task away from the variant or an instance of the program's mapper.
    Moved,
    /// Whether its trace has room to keep the copies that a rule would free.
    Weighed(bool),
}
