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
    /// This rank still maps launches only once their barriers have triggered.
    pub holds_for_barriers: bool,
}

impl Discard {
    pub fn is_unsafe(self, job: JobTraits, workarounds: Workarounds) -> bool {
        // A read may map before an earlier reader that Mapple is holding.
        let may_outrun_reader = !self.writes && (job.may_hold || self.holds_for_barriers);
        [
            (self.may_be_skipped && job.moves_data, Workaround::SkippedWriteLosesData),
            (may_outrun_reader, Workaround::DiscardOutrunsReader),
            (self.follows_acquire && job.has_region_rules, Workaround::DiscardOutrunsAcquire),
        ]
        .into_iter()
        .any(|(is_exposed, fault)| is_exposed && workarounds.has(fault))
    }
}
