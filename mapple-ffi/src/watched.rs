//! The launches that may be part of a hang, until their completion events trigger.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::time::Duration;

use lru::LruCache;
use mapple_core::decide::ProbeResponse;
use mapple_core::decide::internal::stalls::{Occupancy, UnheldWait};
use rustc_hash::FxHashMap;

use crate::shared::Occupant;

const MOST_PARENTS: NonZeroUsize = NonZeroUsize::new(1 << 12).unwrap();
const MOST_WAITERS: usize = 256;

/// Given the name of the parent that keeps the processor, it warns.
pub type Complaint = Box<dyn FnOnce(&str) + Send>;

#[derive(Default)]
struct Pinned {
    /// The latest launch that was pinned there, with its event.
    launch: Option<(u64, Complaint)>,
    occupant: Option<u64>,
    occupancy: Occupancy,
}

pub struct Watched {
    patience: Duration,
    parents: LruCache<u64, String>,
    by_processor: FxHashMap<u64, Pinned>,
    /// With their names, the oldest first.
    waiters: VecDeque<(u64, String)>,
    wait: UnheldWait,
}

impl Watched {
    pub fn new(patience: Duration) -> Self {
        let (by_processor, waiters, wait) = Default::default();
        Self { patience, parents: LruCache::sparse(MOST_PARENTS), by_processor, waiters, wait }
    }

    pub fn add_parent(&mut self, id: u64, name: String) {
        self.parents.put(id, name);
    }

    pub fn add_pinned(&mut self, processor: u64, event: u64, complaint: Complaint) {
        self.by_processor.entry(processor).or_default().launch = Some((event, complaint));
    }

    pub fn add_waiter(&mut self, event: u64, name: &str) {
        self.waiters.truncate(MOST_WAITERS - 1);
        self.waiters.push_back((event, name.to_owned()));
    }

    /// The events to look at. A pinned task matters only while a parent has its processor.
    pub fn events(&mut self, occupants: &[Occupant]) -> Vec<u64> {
        let mut events: Vec<_> = self.waiters.iter().map(|waiter| waiter.0).collect();
        for (processor, pinned) in &mut self.by_processor {
            let occupant = occupants.iter().find(|it| it.processor == *processor);
            pinned.occupant =
                occupant.map(|it| it.task).filter(|id| self.parents.get(id).is_some());
            events.extend(pinned.occupant.and(pinned.launch.as_ref()).map(|launch| launch.0));
        }
        events
    }

    pub fn finish(&mut self, events: &[u64]) {
        self.waiters.retain(|waiter| !events.contains(&waiter.0));
        for pinned in self.by_processor.values_mut() {
            pinned.launch.take_if(|launch| events.contains(&launch.0));
        }
    }

    pub fn is_stalled(&self) -> bool {
        self.wait.is_stalled(self.patience)
            || self.by_processor.values().any(|it| it.occupancy.is_stalled(self.patience))
    }

    /// The complaints that are due, each with its parent's name.
    pub fn tick_pinned(
        &mut self,
        elapsed: Duration,
        responses: &[(u64, ProbeResponse)],
    ) -> Vec<(Complaint, String)> {
        let due = |(processor, pinned): (&u64, &mut Pinned)| {
            let occupant = pinned.occupant.filter(|_| pinned.launch.is_some());
            let response = responses.iter().find(|it| it.0 == *processor).map(|it| it.1);
            let is_due = pinned.occupancy.tick(elapsed, occupant, response, self.patience);
            let name = self.parents.peek(&occupant.filter(|_| is_due)?)?.clone();
            Some((pinned.launch.take()?.1, name))
        };
        self.by_processor.iter_mut().filter_map(due).collect()
    }

    /// The name of a waiter for which the machine has been idle too long.
    pub fn tick_waiters(
        &mut self,
        elapsed: Duration,
        responses: &[(u64, ProbeResponse)],
    ) -> Option<String> {
        let oldest = self.waiters.front();
        let is_due = self.wait.tick(elapsed, oldest.map(|it| it.0), responses, self.patience);
        oldest.filter(|_| is_due).map(|it| it.1.clone())
    }
}
