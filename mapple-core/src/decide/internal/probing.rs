//! Which of a rank's processors get an empty task at each tick, and what their answers mean.

use std::time::Duration;

use crate::decide::ProbeResponse;
use crate::decide::idleness::Idleness;

const TICKS_UNTIL_BUSY: u32 = 6;
const TICKS_UNTIL_QUIET: u32 = 4;
/// While one processor is busy, the others are probed only this often.
const TICKS_WHILE_BUSY: u32 = 8;
const LONGEST_DELAY: u32 = 16;

/// Processors are known by their places in the list that it is made from.
#[derive(Debug, Default)]
pub struct Prober {
    /// A Python processor cannot run the empty task.
    takes_probes: Vec<bool>,
    /// The ticks since each was sent its task; 1 for one that was sent none.
    ages: Vec<u32>,
    stalled_ticks: u32,
    quiet_ticks: u32,
    /// A stall is not probed for this long, as the last was only the wait for a task.
    delay: u32,
    probed_ticks: u32,
    idleness: Idleness,
    is_busy: bool,
}

impl Prober {
    pub fn new(takes_probes: Vec<bool>) -> Self {
        Self { ages: vec![0; takes_probes.len()], takes_probes, ..Self::default() }
    }

    /// The processors to probe now, for this rank's stall or because another `is_asking`.
    pub fn begin(
        &mut self,
        is_stalled: bool,
        is_asking: bool,
        is_unanswered: impl Fn(usize) -> bool,
    ) -> Vec<usize> {
        if !is_stalled && self.stalled_ticks > 0 {
            let was_idle = self.quiet_ticks >= TICKS_UNTIL_QUIET && !self.was_just_slow();
            self.delay =
                if was_idle { 0 } else { LONGEST_DELAY.min(self.stalled_ticks.saturating_mul(2)) };
        }
        self.stalled_ticks = if is_stalled { self.stalled_ticks.saturating_add(1) } else { 0 };
        let is_probing = is_asking || self.stalled_ticks > self.delay;
        self.probed_ticks = if is_probing { self.probed_ticks.wrapping_add(1) } else { 0 };
        if !is_probing {
            return Vec::new();
        }
        let is_due = !self.is_busy || self.probed_ticks.is_multiple_of(TICKS_WHILE_BUSY);
        for (place, (age, &takes_probes)) in
            self.ages.iter_mut().zip(&self.takes_probes).enumerate()
        {
            let is_asked = is_due && takes_probes;
            *age = if is_unanswered(place) { age.saturating_add(1) } else { (!is_asked).into() };
        }
        (0..self.ages.len()).filter(|&place| self.ages[place] == 0).collect()
    }

    /// A moment later: one response for each processor, or none if there is no need. A Python
    /// processor is never prompt, so a machine that has one never counts as idle.
    pub fn end(&mut self, is_unanswered: impl Fn(usize) -> bool) -> Vec<ProbeResponse> {
        let response = |(place, &age): (usize, &u32)| match age {
            0 if !is_unanswered(place) => ProbeResponse::Prompt,
            0..TICKS_UNTIL_BUSY => ProbeResponse::Slow,
            _ => ProbeResponse::Busy,
        };
        let probed = self.ages.iter().enumerate().filter(|_| self.is_probing());
        let responses: Vec<_> = probed.map(response).collect();
        self.is_busy = responses.contains(&ProbeResponse::Busy);
        let is_quiet = !responses.is_empty() && !self.is_busy;
        self.quiet_ticks = if is_quiet { self.quiet_ticks.saturating_add(1) } else { 0 };
        self.idleness.watch(Duration::ZERO, &Vec::from_iter(responses.iter().map(|&it| ((), it))));
        responses
    }

    pub fn is_probing(&self) -> bool {
        self.probed_ticks > 0
    }

    /// For the rank as a whole.
    pub fn response(&self) -> ProbeResponse {
        match self.is_busy {
            true => ProbeResponse::Busy,
            false if self.was_just_slow() => ProbeResponse::Slow,
            false => ProbeResponse::Prompt,
        }
    }

    /// Other ranks are asked only while nothing is known to run on this one.
    pub fn needs_other_ranks(&self) -> bool {
        self.stalled_ticks > 0 && self.quiet_ticks >= TICKS_UNTIL_QUIET && !self.was_just_slow()
    }

    fn was_just_slow(&self) -> bool {
        !self.idleness.has_lasted(Duration::ZERO)
    }
}
