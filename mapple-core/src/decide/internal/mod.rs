//! The decisions that only a running job makes. They are not part of the stable interface, and any
//! release may change them.

pub mod acquires;
pub mod admission;
pub mod atomics;
pub mod collection;
pub mod collectives;
pub mod contexts;
pub mod copies;
pub mod destinations;
pub mod discards;
pub mod inlining;
pub mod installation;
pub mod instances;
pub mod job;
pub mod mapping;
pub mod memories;
pub mod pools;
pub mod probing;
pub mod ranks;
pub mod reductions;
pub mod replay;
pub mod reports;
pub mod sharder;
pub mod shards;
pub mod slices;
pub mod stalls;
pub mod substitutes;
pub mod traced_copies;
pub mod traces;

pub use self::replay::{Obstacle, ReplayTerms};
pub use super::workarounds::{Workaround, Workarounds};
