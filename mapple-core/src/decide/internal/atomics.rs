//! Requirements whose atomic coherence must become exclusive.
//!
//! Legion applies pending reductions with an atomic copy, and does not order two atomic users of an
//! instance. So an atomic task can run before the reductions that precede it. Program order is one
//! of the orders that atomic coherence allows.

use super::job::JobTraits;
use super::reductions::Reductions;
use crate::decide::LaunchFacts;
use crate::decide::workarounds::Workaround;

/// A requirement with atomic coherence, of a task, a point or an operation that has been mapped.
#[derive(Clone, Debug, Default)]
pub struct AtomicUse {
    pub tree: u64,
    pub fields: Vec<u32>,
    pub is_read_only: bool,
    pub reduces: bool,
    /// No two points of its launch have a cell in common.
    pub is_disjoint: bool,
    /// An ancestor has a tree of its launch without exclusive coherence, so nothing but a lock may
    /// keep it from the launches of other parents.
    pub has_sharing_ancestor: bool,
}

impl AtomicUse {
    /// Whether this in one point and `other` in another may need a lock between them.
    fn contends_with(&self, other: &Self) -> bool {
        self.tree == other.tree
            && !(self.is_read_only && other.is_read_only)
            && self.fields.iter().any(|field| other.fields.contains(field))
    }
}

/// The positions in `uses` of those to change. `is_waiting` is for a barrier or a grant.
pub fn to_make_exclusive(
    job: JobTraits,
    launch: &LaunchFacts,
    is_waiting: bool,
    reductions: &Reductions,
    uses: &[AtomicUse],
) -> Vec<usize> {
    // These may have to run beside, or before, a launch that comes earlier in the program.
    let may_need_overtaking =
        is_waiting || launch.arrives_on_barrier || launch.is_concurrent || launch.is_must_epoch;
    if may_need_overtaking
        || !job.has_rules
        || !launch.workarounds.has(Workaround::AtomicOutrunsReductions)
    {
        return Vec::new();
    }
    let is_changed = |&at: &usize| {
        let it = &uses[at];
        let contends =
            |(other_at, other)| it.contends_with(other) && !(other_at == at && it.is_disjoint);
        let needs_its_lock =
            it.has_sharing_ancestor || (launch.is_index && uses.iter().enumerate().any(contends));
        !it.reduces && !needs_its_lock && reductions.has_reduced(it.tree, &it.fields)
    };
    (0..uses.len()).filter(is_changed).collect()
}
