//! Notices the hangs that no decision can prevent, in time to say so within the patience.

use std::time::Duration;

use crate::decide::ProbeResponse;
use crate::decide::idleness::Idleness;

/// Times how long one task keeps a processor while another waits for it.
#[derive(Debug, Default)]
pub struct Occupancy {
    occupant: Option<u64>,
    lasted: Duration,
}

impl Occupancy {
    /// Whether the next tick needs the processor's response.
    pub fn is_stalled(&self, patience: Duration) -> bool {
        self.occupant.is_some() && self.lasted >= patience / 4
    }

    /// `occupant` is the parent that ran there last, if a pinned task is unfinished. Only a probe shows
    /// whether it still does. True once it has for most of the patience.
    pub fn tick(
        &mut self,
        elapsed: Duration,
        occupant: Option<u64>,
        response: Option<ProbeResponse>,
        patience: Duration,
    ) -> bool {
        if occupant.is_none()
            || occupant != self.occupant
            || response == Some(ProbeResponse::Prompt)
        {
            *self = Self { occupant, lasted: Duration::ZERO };
            return false;
        }
        self.lasted += elapsed;
        response == Some(ProbeResponse::Busy) && self.lasted >= patience * 3 / 4
    }
}

/// Times the oldest launch that mapped ahead of its barrier or grant, and is unfinished.
#[derive(Debug, Default)]
pub struct UnheldWait {
    launch: Option<u64>,
    waited: Duration,
    idleness: Idleness,
    has_warned: bool,
}

impl UnheldWait {
    /// Whether the next tick needs responses.
    pub fn is_stalled(&self, patience: Duration) -> bool {
        self.launch.is_some() && !self.has_warned && self.waited >= patience / 4
    }

    /// True once, when the machine has been idle for half the patience since.
    pub fn tick<Name>(
        &mut self,
        elapsed: Duration,
        launch: Option<u64>,
        responses: &[(Name, ProbeResponse)],
        patience: Duration,
    ) -> bool {
        if launch.is_none() || launch != self.launch {
            *self = Self { launch, has_warned: self.has_warned, ..Self::default() };
            return false;
        }
        self.waited += elapsed;
        self.idleness.watch(elapsed, responses);
        let warns = !self.has_warned && self.idleness.has_lasted(patience / 2);
        self.has_warned |= warns;
        warns
    }
}
