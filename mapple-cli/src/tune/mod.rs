//! Finds a faster mapper: `space` lists what to try, `search` decides what to run, and the rest runs it.

pub mod journal;
pub mod launcher;
pub mod outcome;
pub mod runner;
pub mod score;
pub mod search;
#[cfg(test)]
mod simulation;
pub mod space;
