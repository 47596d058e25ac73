//! The reduction instances that a launch may use.

use mapple_core::decide::internal::collection::Collection;
use mapple_core::decide::internal::reductions;
use mapple_core::decide::inventory::{Feature, Features};

use crate::guard::{guarded, locked};
use crate::launch::Launch;
use crate::messages::ReductionNews;
use crate::shared::{Claiming, InstanceKey, Operation, Reduction, ReductionClaim};

pub fn report_reduction(launch: &Launch, from: &Reduction) -> ReductionClaim {
    guarded(|| {
        let (context, key, tree) = (launch.context(), &launch.subject.key, from.requirement.tree);
        let reduction = reductions::Reduction {
            tree,
            fields: from.requirement.fields.clone(),
            operator: from.requirement.redop,
            depth: from.depth,
            is_index_task: key.is_index && key.operation == Operation::Task,
            is_collective: Features(from.requirement.features).has(Feature::Collective),
            is_simultaneous: from.requirement.is_simultaneous,
            may_have_children: from.may_have_children,
            is_private: from.ruling.is_private,
            id: from.id,
            launch: (from.parent != 0).then_some((from.parent, from.order)),
        };
        let nodes = context.outbox.ranks.into();
        let (claim, events) =
            locked(&context.facts).reductions.record(&reduction, nodes, context.workarounds);
        for (field, event) in events {
            context.reductions.tell(ReductionNews { tree, field, event });
        }
        ReductionClaim {
            owner: claim.owner,
            is_exclusive: claim.is_exclusive,
            may_reuse: !reduction.is_private,
            collection: Collection::soonest(
                context.workarounds,
                Features(from.requirement.features),
            )
            .into(),
            ruling: from.ruling,
        }
    })
}

pub fn claim(
    launch: &Launch,
    claim: &ReductionClaim,
    instance: InstanceKey,
    how: Claiming,
) -> bool {
    guarded(|| {
        // A new instance may have the ID of one that is gone.
        let is_exclusive = claim.is_exclusive && how != Claiming::New;
        let is_given = locked(&launch.context().facts).instances.claim(
            instance.into(),
            claim.owner,
            is_exclusive,
        );
        if !is_given && how == Claiming::LastResort && claim.ruling.is_private {
            launch.subject.report(
                launch.subject.decider.privacy_lost(claim.ruling.layout as usize).as_slice(),
            );
        }
        is_given
    })
}
