//! A question for the few ranks that keep some data's state, which any of them may answer with yes.
//! It goes straight to those, so its cost follows the data and not the number of ranks.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

#[derive(Debug, Default)]
pub struct Questions {
    last_id: u64,
    /// Whether any has said yes, and how many have yet to answer.
    open: FxHashMap<u64, (bool, usize)>,
}

impl Questions {
    /// Each part comes with its rank. Gives the question's ID, and what to send to each of those.
    pub fn ask<Part>(
        &mut self,
        parts: impl Iterator<Item = (u32, Part)>,
    ) -> (u64, BTreeMap<u32, Vec<Part>>) {
        let mut by_rank = BTreeMap::<_, Vec<_>>::new();
        parts.for_each(|(rank, part)| by_rank.entry(rank).or_default().push(part));
        self.last_id += 1;
        self.open.insert(self.last_id, (false, by_rank.len()));
        (self.last_id, by_rank)
    }

    pub fn receive(&mut self, id: u64, is_so: bool) {
        self.open.entry(id).and_modify(|it| *it = (it.0 || is_so, it.1 - 1));
    }

    pub fn is_answered(&self, id: u64) -> bool {
        self.open.get(&id).is_none_or(|it| it.1 == 0)
    }

    pub fn take_answer(&mut self, id: u64) -> bool {
        self.open.remove(&id).is_some_and(|it| it.0)
    }
}
