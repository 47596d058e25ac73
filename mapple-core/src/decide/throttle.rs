//! Counts the tasks that are mapped and unfinished, and passes a limit that has the job stuck.
//!
//! What a mapped task waits for cannot be seen: the waits pass through futures, barriers, other
//! shards and task bodies. Their effect can, which is that nothing runs. So held tasks are let
//! through, one at a time, when the whole machine is idle; or after a long while in any case, since a
//! task that polls keeps its processor busy.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::idleness::{Idleness, ProbeResponse};
use crate::Processor;

/// What a task needs before it may map. Tasks with equal claims are held and passed alike.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Claim {
    /// The task's ID and depth. Depths count apart, so that a task can wait for its namesake.
    pub queue: (u32, u32),
    /// The most that each processor may have.
    pub limit: Option<u32>,
    /// Where it may run, the best first. There is at least one.
    pub candidates: Vec<Processor>,
    /// Where its parent runs. Parents take turns at passing a limit.
    pub origin: Processor,
}

impl Claim {
    /// A claim from its parts.
    pub fn new(
        queue: (u32, u32),
        limit: Option<u32>,
        candidates: Vec<Processor>,
        origin: Processor,
    ) -> Self {
        Self { queue, limit, candidates, origin }
    }
}

/// Whether a task may map now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Admission {
    /// Yes, on this processor.
    Within(Processor),
    /// Yes, but over the limit.
    Over(Processor),
    /// Not yet, nor may any other that gets this number.
    Held(u32),
}

#[derive(Debug, Default)]
struct Line {
    number: u32,
    /// The first in program order of the tasks that were refused since the last tick.
    earliest: Option<u64>,
    /// When the first was refused since one was last admitted.
    since: Option<Duration>,
    /// Since one was last admitted within the limit.
    passes: u32,
    granted: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Queue {
    count: u32,
    changed: Duration,
}

/// One rank's slots.
#[derive(Debug)]
pub struct Throttle {
    patience: Duration,
    slots: FxHashMap<u64, (Processor, (u32, u32))>,
    queues: FxHashMap<(Processor, (u32, u32)), Queue>,
    loads: FxHashMap<Processor, u32>,
    lines: FxHashMap<Claim, Line>,
    clock: Duration,
    has_moved: bool,
    is_passing: bool,
    idleness: Idleness,
    passes: u32,
}

impl Throttle {
    /// The `patience` of a run that gives none.
    pub const DEFAULT_PATIENCE: Duration = Duration::from_secs(15);

    /// A limit is passed after `patience` if the task's own processor is free, after a thirtieth of
    /// that if the machine is idle, and after 40 times as long in any case.
    pub fn new(patience: Duration) -> Self {
        Self {
            patience,
            slots: FxHashMap::default(),
            queues: FxHashMap::default(),
            loads: FxHashMap::default(),
            lines: FxHashMap::default(),
            clock: Duration::ZERO,
            has_moved: false,
            is_passing: false,
            idleness: Idleness::default(),
            passes: 0,
        }
    }

    /// Takes a slot on the least loaded candidate that has room, unless `task` has one already.
    /// `order` is its place among its parent's launches.
    pub fn admit(&mut self, task: u64, order: u64, claim: Claim) -> Admission {
        if let Some(&(processor, _)) = self.slots.get(&task) {
            return Admission::Within(processor);
        }
        let queue = claim.queue;
        let count = |at: Processor| self.queues.get(&(at, queue)).map_or(0, |queue| queue.count);
        let is_full = |at: Processor| claim.limit.is_some_and(|limit| count(at) >= limit);
        let by_load = |&at: &Processor| (is_full(at), self.loads.get(&at).copied().unwrap_or(0));
        let best =
            claim.candidates.iter().copied().min_by_key(by_load).expect("there is a candidate");
        let is_over = is_full(best);
        let number = self.lines.len() as u32;
        let line = self.lines.entry(claim).or_insert_with(|| Line { number, ..Line::default() });
        if is_over && line.granted == 0 {
            line.earliest = Some(line.earliest.map_or(order, |earliest| earliest.min(order)));
            line.since.get_or_insert(self.clock);
            return Admission::Held(line.number);
        }
        let (passes, granted) = if is_over { (line.passes + 1, line.granted - 1) } else { (0, 0) };
        *line = Line { number: line.number, passes, granted, ..Line::default() };
        self.has_moved = true;
        self.slots.insert(task, (best, queue));
        let queue = self.queues.entry((best, queue)).or_default();
        *queue = Queue { count: queue.count + 1, changed: self.clock };
        *self.loads.entry(best).or_default() += 1;
        if is_over { Admission::Over(best) } else { Admission::Within(best) }
    }

    /// False if the task had no slot.
    pub fn release(&mut self, task: u64) -> bool {
        let Some(slot) = self.slots.remove(&task) else { return false };
        let changed = self.clock;
        self.queues
            .entry(slot)
            .and_modify(|queue| *queue = Queue { count: queue.count - 1, changed });
        self.loads.entry(slot.0).and_modify(|load| *load -= 1);
        self.has_moved = true;
        // What was stuck may be free now.
        if std::mem::take(&mut self.is_passing) {
            self.lines.values_mut().for_each(|line| line.granted = 0);
        }
        true
    }

    /// Whether held tasks may be stuck, so that the next tick needs responses.
    pub fn is_stalled(&self) -> bool {
        let mut waiting = self.lines.iter().filter(|(_, line)| line.earliest.is_some());
        waiting.any(|(claim, line)| !self.has_moved || self.waited(claim, line) >= self.patience)
    }

    /// Whether a held task may be due to pass. They should then ask in program order.
    pub fn is_passing(&self) -> bool {
        self.is_passing
    }

    /// Lets time go by. `responses` has every processor of the machine in a fixed order, with its name
    /// if it runs tasks; it may be empty unless [`Self::is_stalled`]. Held tasks must ask again after
    /// each tick.
    pub fn tick(&mut self, elapsed: Duration, responses: &[(Option<Processor>, ProbeResponse)]) {
        let is_waiting = self.lines.values().any(|line| line.earliest.is_some());
        let has_moved = std::mem::take(&mut self.has_moved);
        if !has_moved && !is_waiting {
            return;
        }
        self.clock += elapsed;
        self.idleness.watch(elapsed, if has_moved { &[] } else { responses });
        // A job that keeps getting stuck should not lose much time to each.
        let is_idle =
            self.idleness.has_lasted(self.patience / if self.passes < 4 { 30 } else { 120 });
        let is_due = |claim: &Claim, line: &Line| {
            let is_busy = |at: &Processor| responses.contains(&(Some(*at), ProbeResponse::Busy));
            let factor = if claim.candidates.iter().all(is_busy) { 40 } else { 1 };
            // Doubling keeps the passes few if a task is merely long.
            let patience = self.patience.saturating_mul(factor << line.passes.min(MOST_DOUBLINGS));
            is_idle || (!responses.is_empty() && self.waited(claim, line) >= patience)
        };
        let due = self
            .lines
            .iter()
            .filter(|(claim, line)| line.earliest.is_some() && is_due(claim, line));
        let chosen = due.map(|(_, line)| (line.passes, line.earliest, line.number)).min();
        for line in self.lines.values_mut() {
            line.earliest = None;
            if chosen.is_some_and(|(_, _, number)| number == line.number) {
                // A thousand tasks that all wait for each other must not take a thousand rounds.
                line.granted = (line.passes / 8).max(1);
                self.is_passing = true;
                self.passes += 1;
                self.idleness.restart();
            }
        }
    }

    /// How long a line has been held with no task coming or going on its processors.
    fn waited(&self, claim: &Claim, line: &Line) -> Duration {
        let queues = claim.candidates.iter().filter_map(|&at| self.queues.get(&(at, claim.queue)));
        let last_change = queues.map(|queue| queue.changed).max().unwrap_or_default();
        self.clock - last_change.max(line.since.unwrap_or(self.clock))
    }
}

const MOST_DOUBLINGS: u32 = 6;
