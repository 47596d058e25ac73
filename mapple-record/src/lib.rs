//! What passes between the command and a run: its variables, the decision log and the profile.
//!
//! The runtime writes these types and the command reads them. The files are stable; the types are
//! internal to the workspace, and any release may change them.
//!
//! Fields are written in the order of their declarations. Readers ignore fields that they do not
//! know, so a field can be added without a new format number if it has a default for older files.
#![forbid(unsafe_code)]

pub mod environment;
pub mod log;
mod paths;
pub mod profile;
mod words;

pub use mapple_core::as_saved;
pub use paths::{path_for_rank, path_of_sibling};
pub use words::{KindName, hosts_of, memory_name, split_node_list};
