//! Which version of a watched file the launches of a replicated parent get. The first shard chooses,
//! and sends each lease to every rank; another shard waits until one covers its launch.

use std::collections::BTreeMap;

/// The first shard's word that it has chosen for all launches below `horizon`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lease<Version> {
    pub horizon: u64,
    /// Leases may arrive in any order, so each tells how many switches there have been.
    pub switches: usize,
    pub last_switch_at: u64,
    pub version: Version,
}

/// Those of one parent.
#[derive(Debug, Default)]
pub struct Leases<Version> {
    latest: Lease<Version>,
    /// By the first launch that uses each.
    switches: BTreeMap<u64, Version>,
}

impl<Version: Copy + PartialEq> Leases<Version> {
    /// For the first shard, and a launch that no lease covers.
    pub fn grant(&mut self, order: u64, version: Version) -> Lease<Version> {
        let mut lease = Lease { horizon: order + 1, ..self.latest };
        if lease.switches == 0 || lease.version != version {
            let last_switch_at = if lease.switches == 0 { 0 } else { order };
            lease = Lease { switches: lease.switches + 1, last_switch_at, version, ..lease };
        }
        self.receive(lease);
        lease
    }

    pub fn receive(&mut self, lease: Lease<Version>) {
        self.switches.insert(lease.last_switch_at, lease.version);
        if lease.horizon > self.latest.horizon {
            self.latest = lease;
        }
    }

    /// `None` until it is certain.
    pub fn find(&self, order: u64) -> Option<Version> {
        let is_covered = order < self.latest.horizon && self.switches.len() >= self.latest.switches;
        self.switches.range(..=order).next_back().filter(|_| is_covered).map(|(_, &found)| found)
    }

    pub fn newest(&self) -> Option<Version> {
        self.switches.values().next_back().copied()
    }
}
