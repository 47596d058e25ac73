//! Properties of `mapple_core::decide`, over random files and random facts.

mod barriers;
mod cases;
mod epochs;
mod files;
mod instances;
mod launches;
mod messages;
mod pacing;
mod simulation;
#[allow(dead_code, reason = "shared with the language's tests")]
#[path = "../suite/support.rs"]
mod support;
mod throttle;
mod verdicts;
