//! How soon Legion frees a new instance once it holds nothing valid.

use crate::decide::inventory::{Feature, Features};
use crate::decide::workarounds::{Workaround, Workarounds};
use crate::decide::{Base, InstancePlan};
use crate::rules::CollectionPriority;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// At once.
    Eager,
    /// Before any other, when room is needed.
    First,
    Last,
    /// As `DefaultMapper`'s policy says.
    DefaultMappers,
    /// As for the instance of the program's mapper that it stands in for.
    Models,
    /// As a `Layout` rule says.
    Ruled(CollectionPriority),
}

/// Whether another rank knows of an instance shows only once it exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Collection {
    pub order: Order,
    pub if_known_elsewhere: Order,
}

impl Collection {
    pub(super) fn always(order: Order) -> Self {
        Self { order, if_known_elsewhere: order }
    }

    /// As early as Legion survives, for a requirement with these features.
    pub fn soonest(workarounds: Workarounds, features: Features) -> Self {
        let is_collective = features.has(Feature::Collective)
            && workarounds.has(Workaround::EagerCollectiveInstance);
        if is_collective || workarounds.has(Workaround::DebugRoomCount) {
            Self::always(Order::First)
        } else if workarounds.has(Workaround::EagerRemoteInstance) {
            Self { order: Order::Eager, if_known_elsewhere: Order::First }
        } else {
            Self::always(Order::Eager)
        }
    }

    pub fn of(plan: &InstancePlan, base: Base, reduces: bool, workarounds: Workarounds) -> Self {
        // It gets the pending reductions, and so stays valid.
        let is_kept = plan.collect_rule.is_none();
        match (plan.frees_eagerly, base) {
            (true, _) if is_kept && workarounds.has(Workaround::EagerReducedInstance) => {
                Self::always(Order::First)
            }
            (true, _) => Self::soonest(workarounds, plan.facts.features),
            (false, Base::Default) => Self::always(Order::DefaultMappers),
            (false, Base::Program) if plan.facts.has_models => Self::always(Order::Models),
            (false, Base::Program) if reduces => Self::always(Order::First),
            (false, Base::Program) => Self::always(Order::Last),
        }
    }
}

/// Whether an instance that turned out to be of no use is freed now, or once its room is needed.
pub fn frees_unused_at_once(is_known_elsewhere: bool, workarounds: Workarounds) -> bool {
    !(is_known_elsewhere && workarounds.has(Workaround::FreedRemoteInstanceFound))
}
