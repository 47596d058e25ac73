//! Properties of `mapple_core::decide`, over random files and random facts.

mod acquires;
mod admission;
mod atomics;
mod barriers;
mod cases;
mod contexts;
mod copies;
mod destinations;
mod discards;
mod epochs;
mod files;
mod installation;
mod instances;
mod inventory;
mod launches;
mod mapping;
mod memories;
mod messages;
mod pacing;
mod ranks;
mod reductions;
mod reports;
mod simulation;
mod slices;
mod stalls;
#[allow(dead_code, reason = "shared with the language's tests")]
#[path = "../suite/support.rs"]
mod support;
mod throttle;
mod traces;
mod unsaid;
mod verdicts;
