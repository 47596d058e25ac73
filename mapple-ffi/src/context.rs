//! What everything on one rank keeps hold of.

use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex};

use mapple_core::Kind;
use mapple_core::decide::Throttle;

use crate::holdings::Holdings;
use crate::log::Log;
use crate::mail::Mailbox;
use crate::reporter::Reporter;
use crate::versions::Versions;

pub struct Context {
    pub first_version: u64,
    pub versions: Versions,
    pub mailbox: Arc<Mailbox>,
    pub reporter: Reporter,
    pub holdings: Holdings,
    pub throttle: Mutex<Throttle>,
    /// For each kind, how many tasks a `Task` rule has dealt out to it.
    pub turns: [AtomicUsize; Kind::ALL.len()],
    pub log: Option<Log>,
}
