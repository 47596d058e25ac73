//! Which processors get an empty task at each tick, and what their answers mean.

use crate::decide::ProbeResponse;

const TICKS_UNTIL_BUSY: u32 = 6;
const TICKS_UNTIL_REMOTE: u32 = 4;

#[derive(Clone, Copy, Debug)]
pub struct Probed {
    pub is_local: bool,
    /// A Python processor cannot run the empty task.
    pub takes_probes: bool,
}

/// Processors are known by their places in the list that it is made from.
#[derive(Debug)]
pub struct Prober {
    processors: Vec<Probed>,
    /// The ticks since each was sent its task; 1 for one that was sent none.
    ages: Vec<u32>,
    quiet_ticks: u32,
    is_probing: bool,
}

impl Prober {
    pub fn new(processors: Vec<Probed>) -> Self {
        Self { ages: vec![0; processors.len()], processors, quiet_ticks: 0, is_probing: false }
    }

    /// The processors to probe now. Other ranks are asked only while nothing is known to be busy.
    pub fn begin(&mut self, is_stalled: bool, is_unanswered: impl Fn(usize) -> bool) -> Vec<usize> {
        self.is_probing = is_stalled;
        if !is_stalled {
            return Vec::new();
        }
        let asks_all = self.quiet_ticks >= TICKS_UNTIL_REMOTE;
        for (place, (age, processor)) in self.ages.iter_mut().zip(&self.processors).enumerate() {
            let is_asked = (asks_all || processor.is_local) && processor.takes_probes;
            *age = if is_unanswered(place) { age.saturating_add(1) } else { (!is_asked).into() };
        }
        (0..self.ages.len()).filter(|&place| self.ages[place] == 0).collect()
    }

    /// A moment later: one response for each processor, or none if nothing was stalled.
    pub fn end(&mut self, is_unanswered: impl Fn(usize) -> bool) -> Vec<ProbeResponse> {
        let response = |(place, &age): (usize, &u32)| match age {
            0 if !is_unanswered(place) => ProbeResponse::Prompt,
            0..TICKS_UNTIL_BUSY => ProbeResponse::Slow,
            _ => ProbeResponse::Busy,
        };
        let probed = self.ages.iter().enumerate().filter(|_| self.is_probing);
        let responses: Vec<_> = probed.map(response).collect();
        let is_quiet = self.is_probing && !responses.contains(&ProbeResponse::Busy);
        self.quiet_ticks = if is_quiet { self.quiet_ticks.saturating_add(1) } else { 0 };
        responses
    }
}
