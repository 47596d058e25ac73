//! Predicts the bytes that a recorded run would move, under any mapper and on any machine.
//!
//! A [`Program`] holds who reads what from whom, whatever the placement. [`Owners`] puts each point on
//! a processor, and [`Program::count`] then needs one pass.

mod count;
mod owners;
mod pieces;
mod program;
mod sharing;
mod summary;

pub use self::count::Bytes;
pub use self::owners::Refusal;
pub(crate) use self::owners::{Owners, Place};
pub(crate) use self::program::Launched;
pub use self::program::Program;
pub use self::summary::{Load, Pair, Part, Traffic};
