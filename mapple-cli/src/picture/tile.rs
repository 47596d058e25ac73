//! What a picture shows of an owner. A set of processors can be far too long to keep for each cell.

use mapple_core::{Kind, Target};

#[derive(Clone)]
pub struct Tile {
    pub kind: Kind,
    pub node: i64,
    /// The lowest processor.
    pub first: i64,
    /// `2`, `0-3` or `0|2|..|14`.
    pub members: String,
}

impl From<Target> for Tile {
    fn from(target: Target) -> Self {
        let members = match target.processors[..] {
            [first, .., last] if last - first + 1 == target.processors.len() as i64 => {
                format!("{first}-{last}")
            }
            [first, second, _, _, .., last] => format!("{first}|{second}|..|{last}"),
            _ => target.processor_list(),
        };
        Self { kind: target.kind, node: target.node, first: target.processors[0], members }
    }
}
