//! The pacing of held tasks: which of them ask for a slot again, and when a batch may join them.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::decide::workarounds::Workaround;
use crate::decide::{BATCH_POINTS, LaunchFacts};

/// A batch waits while more tasks than this wait for its processor.
pub const SHORT_QUEUE: u64 = 32;

#[derive(Clone, Copy, Debug)]
pub struct ReadyTask {
    pub handle: u64,
    /// Its place among its parent's launches.
    pub order: u64,
}

/// The tasks that are held on one processor, each with the throttle's number for its claim.
pub type HeldTasks = FxHashMap<u64, u32>;

/// One walk over the tasks that wait for a processor. Legion offers them all on every pass, so most
/// must cost next to nothing: once one is refused, those with the same claim are not asked about.
#[derive(Debug)]
pub struct Round {
    held: HeldTasks,
    remaining: std::vec::IntoIter<(usize, ReadyTask)>,
    current: u64,
    refused: FxHashSet<u32>,
}

impl Round {
    /// With `is_in_order`, a held task may be due to pass its limit, which the earliest must.
    pub fn new(held: HeldTasks, ready: impl Iterator<Item = ReadyTask>, is_in_order: bool) -> Self {
        let mut ready: Vec<_> = ready.enumerate().collect();
        if is_in_order {
            ready.sort_by_key(|(_, task)| task.order);
        }
        Self { held, remaining: ready.into_iter(), current: 0, refused: FxHashSet::default() }
    }

    /// The place among the ready tasks of the next to ask about.
    pub fn next_task(&mut self) -> Option<usize> {
        let may_go = |(_, task): &(usize, ReadyTask)| {
            self.held.get(&task.handle).is_none_or(|claim| !self.refused.contains(claim))
        };
        let (place, task) = self.remaining.find(may_go)?;
        self.held.remove(&task.handle);
        self.current = task.handle;
        Some(place)
    }

    /// The throttle has refused the task that was given last.
    pub fn hold(&mut self, claim: u32) {
        self.held.insert(self.current, claim);
        self.refused.insert(claim);
    }

    pub fn is_holding(&self) -> bool {
        !self.refused.is_empty()
    }

    pub fn take_held(&mut self) -> HeldTasks {
        std::mem::take(&mut self.held)
    }
}

/// Whether a launch maps only once its barriers have triggered, in a job with rules. The tasks of an
/// epoch start only once all have mapped, and may arrive for each other.
pub fn awaits_barriers(launch: &LaunchFacts, has_input_regions: bool) -> bool {
    has_input_regions
        && !launch.is_must_epoch
        && launch.workarounds.has(Workaround::BarrierHoldsCopies)
}

/// Whether a slice is one of the batches of a large launch.
pub fn is_batch(launch_points: u64, slice_points: u64) -> bool {
    launch_points > 2 * BATCH_POINTS && slice_points <= BATCH_POINTS
}

/// Lets batches become tasks. A queue's `length` counts what waited at its last round, and the
/// batches that were let in since.
#[derive(Debug, Default)]
pub struct BatchPacer {
    /// Counts the ticks at which a batch should go on anyway: no task ended, or a queue ran dry.
    overdue: u64,
    has_dry_queue: bool,
}

impl BatchPacer {
    pub fn tick(&mut self, has_freed_slot: bool) {
        self.overdue += u64::from(!has_freed_slot || self.has_dry_queue);
    }

    /// After a round. True if batches that wait for the queue should ask again.
    pub fn note_round(&mut self, length: &mut u64, waiting: u64) -> bool {
        self.has_dry_queue |= waiting == 0;
        std::mem::replace(length, waiting) > SHORT_QUEUE && waiting <= SHORT_QUEUE
    }

    /// `since` belongs to the batch, and starts as `None`.
    pub fn admit(&mut self, length: &mut u64, points: u64, since: &mut Option<u64>) -> bool {
        if *length > SHORT_QUEUE && *since.get_or_insert(self.overdue) == self.overdue {
            return false;
        }
        self.has_dry_queue &= *length > 0;
        *length += points;
        true
    }
}
