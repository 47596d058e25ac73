//! Whether the points of a launch may map a region that they share collectively.

use crate::decide::Schedule;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Collectives {
    /// As the base mapper and the program say.
    Allowed,
    /// Only where the program sets `LEGION_COLLECTIVE_MASK`.
    IfFlagged,
    Forbidden,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Privilege {
    Read,
    Reduce,
    Write,
}

/// `parent_forbids` is [`Schedule::children_avoid_collectives`] of the launch's parent.
pub fn for_privilege(schedule: &Schedule, parent_forbids: bool, it: Privilege) -> Collectives {
    let (forbids, reduces) =
        (schedule.forbids_collectives || parent_forbids, it == Privilege::Reduce);
    // For a write, the flag changes what the launch means.
    if (forbids && it != Privilege::Write) || (reduces && schedule.forbids_collective_reductions) {
        Collectives::Forbidden
    } else if forbids
        || schedule.avoids_collectives
        || (reduces && schedule.avoids_collective_reductions)
    {
        Collectives::IfFlagged
    } else {
        Collectives::Allowed
    }
}
