//! What `legion-shim` asks of Rust. Nothing here needs Legion.
//!
//! Every function in [`bridge`] runs under `guard::or_stop`, so no panic reaches C++.

mod bridge;
mod guard;
mod job;
mod log;
mod options;
mod plan;
mod regions;
mod reporter;
mod task;
mod versions;
mod watch;
