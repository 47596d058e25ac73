//! The instances that a launch may use, of those that other launches have.

use mapple_core::decide::internal::collection::Collection;
use mapple_core::decide::internal::{contexts, reductions};
use mapple_core::decide::inventory::Features;

use crate::guard::{guarded, locked};
use crate::launch::Launch;
use crate::messages::{News, ReductionNews};
use crate::shared::{
    Claiming, ContextClaiming, ContextUse, InstanceKey, Reduction, ReductionClaim,
};

pub fn report_reduction(launch: &Launch, from: &Reduction) -> ReductionClaim {
    guarded(|| {
        let (context, tree) = (launch.context(), from.requirement.tree);
        let reduction = reductions::Reduction {
            tree,
            fields: from.requirement.fields.clone(),
            operator: from.requirement.redop,
            depth: from.depth,
            is_simultaneous: from.requirement.is_simultaneous,
            is_collective: from.is_collective,
            has_sharing_ancestor: from.has_sharing_ancestor,
            may_have_children: from.may_have_children,
            is_private: from.ruling.is_private,
            id: from.id,
            launch: (from.parent != 0).then_some((from.parent, from.order)),
        };
        let (claim, events) =
            locked(&context.facts).reductions.record(&reduction, context.workarounds);
        for (field, event) in events {
            context.outbox.tell(&News::Reduction(ReductionNews { tree, field, event }));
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

pub fn separates_contexts(launch: &Launch) -> bool {
    let context = launch.context();
    let has_replaced = locked(&context.facts).has_replaced_instances;
    context.traits.separates_contexts(has_replaced, context.workarounds)
}

pub fn claimant(launch: &Launch, instance: u64) -> u64 {
    guarded(|| locked(&launch.context().facts).contexts.claimant(instance)).unwrap_or(0)
}

pub fn claim_for_context(launch: &Launch, wanted: &ContextUse, how: ContextClaiming) -> bool {
    let ContextUse { context, handle, instance, model, is_used_here, is_used_elsewhere, ended } =
        *wanted;
    let ended = (ended != 0).then_some(ended);
    let wanted = contexts::ContextUse {
        context,
        handle,
        instance,
        model,
        is_used_here,
        is_used_elsewhere,
        ended,
    };
    guarded(|| {
        let claims = || locked(&launch.context().facts);
        match how {
            ContextClaiming::New => claims().contexts.add(wanted),
            ContextClaiming::LastResort => launch.context().reporter.say_once(&format!(
                "mapple: warning: there is no room to give `{}` an instance apart from those of \
                 launches outside its parent, and Legion does not order it against those; see \
                 `contexts-share-instance` in legion-faults.md\n",
                launch.subject.decider.name()
            )),
            _ => return claims().contexts.claim(wanted, how == ContextClaiming::OwnOrLeft),
        }
        true
    })
}
