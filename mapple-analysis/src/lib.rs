//! Questions about a recorded run: how it differs from another, which file would repeat it, and what
//! another placement would cost.
#![forbid(unsafe_code)]

pub mod diff;
pub mod facts;
mod fit;
pub mod like;
mod logs;
pub mod place;
mod places;
mod run;
pub mod traffic;

pub use run::Run;
