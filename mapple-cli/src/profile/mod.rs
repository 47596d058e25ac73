//! What a mapper would decide for a run that `-mapple:profile` recorded.

mod decisions;
mod files;
mod idle;
pub mod names;
mod replay;

pub use mapple_analysis::facts::{base_instance, has_own_layout, launch_facts};

pub use self::decisions::{Aspect, Decision, Decisions, Slot};
pub use self::files::{load, load_in_silence, load_mapper};
pub use self::idle::{check, check_replay};
pub use self::replay::Replay;
