//! Requirements that must keep the data which they were going to discard.

use super::job::JobTraits;
use crate::decide::workarounds::{Workaround, Workarounds};

/// A requirement that discards its input or its output, as it is about to be mapped.
#[derive(Clone, Copy, Debug)]
pub struct Discard {
    pub writes: bool,
    /// Its predicate may turn out false once it has mapped.
    pub may_be_skipped: bool,
    /// See `Acquires::forbids_discard`.
    pub follows_acquire: bool,
    /// False only if it is known that no launch has read its region tree and kept the data.
    pub may_follow_reader: bool,
    /// This rank is holding a launch until its barrier triggers.
    pub holds_for_barriers: bool,
}

impl Discard {
    /// The fault that it would expose, if any.
    pub fn risk(self, job: JobTraits, workarounds: Workarounds) -> Option<Workaround> {
        // A read may map before an earlier reader that Mapple is holding.
        let may_outrun_reader =
            !self.writes && self.may_follow_reader && (job.may_hold || self.holds_for_barriers);
        [
            (self.may_be_skipped && job.moves_data, Workaround::SkippedWriteLosesData),
            (self.follows_acquire && job.has_region_rules, Workaround::DiscardOutrunsAcquire),
            (may_outrun_reader, Workaround::DiscardOutrunsReader),
        ]
        .into_iter()
        .find_map(|(is_exposed, fault)| (is_exposed && workarounds.has(fault)).then_some(fault))
    }
}
