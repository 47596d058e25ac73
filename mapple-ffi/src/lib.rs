//! What `legion-shim` asks of Rust: one rank's state, around the core's decisions. Nothing here
//! needs Legion, or decides. Whatever [`bridge`] exports runs under [`guard`], so no panic reaches C++.
//!
//! A module uses only those in the groups above its own.

mod guard;
mod shared;

mod convert;
mod copies;
mod coverage;
mod log;
mod options;
mod text;

mod configuration;
mod messages;
mod topology;
mod versions;
mod watch;

mod profile;
mod reporter;
mod traces;
mod watched;

mod context;

mod monitor;
mod subject;
mod swaps;

mod log_entry;
mod mapping;
mod subjects;

mod launch;

mod admission;
mod claims;
mod epoch;
mod replays;
mod routing;
mod sharding;

mod mapper_state;

mod startup;

mod job;

mod atomics;
mod bridge;
