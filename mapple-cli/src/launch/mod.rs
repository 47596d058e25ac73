//! Starts a user's command so that Mapple reaches its Legion: for `run`, `init` and `tune`.

pub mod environment;
pub mod preload;
pub mod relay;
pub mod supervisor;
