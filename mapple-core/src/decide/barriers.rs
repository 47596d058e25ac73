//! Keeps a launch from mapping until the barriers that it waits on have triggered.
//!
//! Legion holds that launch's copies behind its barriers, and those of whatever depends on it. Rules
//! add copies, and a task that maps later can come to need one of them. If that task is the one to
//! arrive, the job hangs. Mapping after the barrier rules this out.
//!
//! An arrival can also need the launch to map first, as across a mapping fence. Nothing shows that
//! but a stall, so the first one ends the holding for good.

use std::time::Duration;

use super::idleness::{Idleness, ProbeResponse};
use crate::Processor;

/// The barriers that one rank's launches are held for.
#[derive(Debug)]
#[non_exhaustive]
pub struct BarrierHold {
    patience: Duration,
    awaited: usize,
    /// Since the first of them was awaited, or one last triggered.
    waited: Duration,
    idleness: Idleness,
    has_given_up: bool,
}

impl BarrierHold {
    /// It gives up once the machine has been idle for a fifteenth of `patience`, or no barrier has
    /// triggered for four times that patience.
    pub fn new(patience: Duration) -> Self {
        let (waited, idleness) = Default::default();
        Self { patience, awaited: 0, waited, idleness, has_given_up: false }
    }

    /// Whether to hold launches for one more barrier, until it is released or a tick gives up.
    pub fn hold(&mut self) -> bool {
        self.awaited += usize::from(!self.has_given_up);
        !self.has_given_up
    }

    /// One of those barriers has triggered.
    pub fn release(&mut self) {
        self.awaited = self.awaited.saturating_sub(1);
        (self.waited, self.idleness) = Default::default();
    }

    /// Whether a launch is being held.
    pub fn is_holding(&self) -> bool {
        self.awaited > 0
    }

    /// Whether the next tick needs responses.
    pub fn is_stalled(&self) -> bool {
        self.is_holding() && !self.waited.is_zero()
    }

    /// Lets time go by, as [`Throttle::tick`](super::Throttle::tick) does. True if it gives up now.
    pub fn tick(
        &mut self,
        elapsed: Duration,
        responses: &[(Option<Processor>, ProbeResponse)],
    ) -> bool {
        if self.awaited == 0 {
            return false;
        }
        self.waited += elapsed;
        self.idleness.watch(elapsed, responses);
        if self.idleness.has_lasted(self.patience / 15) || self.waited / 4 >= self.patience {
            (self.awaited, self.has_given_up) = (0, true);
        }
        self.has_given_up
    }
}
