//! Requirements with atomic coherence.

use mapple_core::decide::internal::atomics;

use crate::guard::{guarded, locked};
use crate::launch::Launch;
use crate::shared::AtomicUse;

pub fn atomics_to_make_exclusive(
    launch: &Launch,
    uses: &[AtomicUse],
    is_waiting: bool,
) -> Vec<usize> {
    let convert = |it: &AtomicUse| atomics::AtomicUse {
        tree: it.requirement.tree,
        fields: it.requirement.fields.clone(),
        is_read_only: it.requirement.is_read_only,
        reduces: it.requirement.redop != 0,
        is_disjoint: it.is_disjoint,
        has_sharing_ancestor: it.has_sharing_ancestor,
    };
    guarded(|| {
        let (context, facts) = (launch.context(), launch.subject.decider.facts());
        let uses: Vec<_> = uses.iter().map(convert).collect();
        let reductions = &locked(&context.facts).reductions;
        atomics::to_make_exclusive(context.traits, facts, is_waiting, reductions, &uses)
    })
}
