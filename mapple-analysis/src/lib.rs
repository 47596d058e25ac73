//! Questions about a recorded run: how it differs from another, and which file would repeat it.
#![forbid(unsafe_code)]

pub mod diff;
mod fit;
pub mod like;
mod logs;
mod places;
mod run;

pub use run::Run;
