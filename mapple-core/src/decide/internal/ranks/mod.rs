//! What ranks say to each other, as state machines that take a message and give those to send.
//!
//! Messages may be late and out of order, but none is lost. What concerns all goes along one tree, so
//! no rank hears from more than a few, however many there are.

mod fetches;
mod gossip;
mod leases;
mod questions;
mod survey;

pub use self::fetches::Fetches;
pub use self::gossip::{Audience, Gossip, Word};
pub use self::leases::{Lease, Leases};
pub use self::questions::Questions;
pub use self::survey::{Status, Survey};

const CHILDREN: u32 = 4;

/// One rank's place among all.
#[derive(Clone, Copy, Debug)]
pub struct Tree {
    pub rank: u32,
    pub ranks: u32,
}

fn parent_of(rank: u32) -> Option<u32> {
    Some(rank.checked_sub(1)? / CHILDREN)
}

impl Tree {
    /// Its parent first.
    pub fn neighbours(self) -> impl Iterator<Item = u32> {
        let first = self.rank.saturating_mul(CHILDREN).saturating_add(1);
        parent_of(self.rank)
            .into_iter()
            .chain(first..self.ranks.min(first.saturating_add(CHILDREN)))
    }

    /// Where a message for every rank goes next. It starts `from` this rank itself.
    pub fn onward(self, from: u32) -> impl Iterator<Item = u32> {
        self.neighbours().filter(move |&it| it != from)
    }

    /// The neighbour on the way to another rank.
    fn towards(self, other: u32) -> u32 {
        let mut ancestors = std::iter::successors(Some(other), |&it| parent_of(it));
        let child = ancestors.find(|&it| parent_of(it) == Some(self.rank));
        child.or(parent_of(self.rank)).unwrap_or(other)
    }
}
