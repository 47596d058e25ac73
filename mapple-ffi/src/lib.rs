//! What `legion-shim` asks of Rust: one rank's state, around the core's decisions. Nothing here
//! needs Legion. Whatever [`bridge`] exports runs under [`guard`], so no panic reaches C++.
//!
//! A module uses only those in the groups above its own.

mod guard;
mod shared;

mod convert;
mod holdings;
mod log;
mod options;
mod sharder;
mod text;

mod mail;
mod versions;
mod watch;

mod profile;
mod reductions;
mod reporter;

mod context;

mod planner;
mod subject;

mod lodging;
mod record;
mod slices;
mod swaps;

mod job;
mod launch;

mod epoch;

mod bridge;
