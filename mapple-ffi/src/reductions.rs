//! The operators that the job has reduced into each field with, on any rank.
//!
//! A rank tells the first, which tells all. A reduction waits for that before it maps, so whatever
//! maps after it, anywhere, knows of it.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use crate::guard::{guarded, locked};
use crate::mail::{Mailbox, Message, Reduction};

/// Past this many, every field counts as reduced into with several operators, which is safe.
const MOST_FIELDS: usize = 1 << 20;
/// Legion's operators are positive. In place of one, this says that a parent has an instance.
const ENCLOSED: i32 = -1;
/// A child of such a parent counts as this further operator. Legion would clear an instance for
/// it, unaware of what is pending there outside the parent.
const CHILD: i32 = -2;

#[derive(Default)]
struct Known {
    enclosed: HashSet<(u64, u32)>,
    /// `None` for several operators.
    operators: HashMap<(u64, u32), Option<i32>>,
    told: HashSet<Reduction>,
}

impl Known {
    fn is_full(&self) -> bool {
        self.operators.len().max(self.enclosed.len()) >= MOST_FIELDS
    }
}

pub struct Reductions {
    mailbox: Arc<Mailbox>,
    known: Mutex<Known>,
}

impl Reductions {
    pub fn new(mailbox: Arc<Mailbox>) -> Self {
        Self { mailbox, known: Mutex::default() }
    }

    pub fn record(&self, tree: u64, field: u32, operator: i32, is_nested: bool) -> bool {
        guarded(|| {
            let key = (tree, field);
            if is_nested && locked(&self.known).enclosed.contains(&key) {
                self.learn((tree, field, CHILD), true);
            }
            self.learn((tree, field, operator), true);
            let known = locked(&self.known);
            known.is_full() || known.operators.get(&key) == Some(&None)
        })
    }

    pub fn enclose(&self, tree: u64, field: u32) {
        guarded(|| self.learn((tree, field, ENCLOSED), true));
    }

    pub fn receive(&self, reduction: Reduction) {
        self.learn(reduction, self.mailbox.rank == 0);
    }

    pub fn has(&self, tree: u64, field: u32) -> bool {
        let known = locked(&self.known);
        known.is_full() || known.operators.contains_key(&(tree, field))
    }

    fn learn(&self, reduction: Reduction, passes_it_on: bool) {
        let (tree, field, operator) = reduction;
        let mut known = locked(&self.known);
        if known.is_full() {
            return;
        }
        // Sent under the lock, so that no caller finds it told and the letter not yet posted.
        if passes_it_on && self.mailbox.ranks > 1 && known.told.insert(reduction) {
            let ranks = if self.mailbox.rank == 0 { self.mailbox.ranks } else { 1 };
            self.mailbox.send(0..ranks, &Message::Reduction(reduction));
        }
        if operator == ENCLOSED {
            known.enclosed.insert((tree, field));
        } else {
            let only = known.operators.entry((tree, field)).or_insert(Some(operator));
            *only = only.filter(|&only| only == operator);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rank_learns_of_an_operator_that_another_used() {
        let ranks: Vec<_> =
            (0..3).map(|rank| Reductions::new(Mailbox::new(rank, 3).into())).collect();
        assert!(!ranks[2].record(5, 0, 1, false));
        for sender in [2, 0] {
            for letter in ranks[sender].mailbox.take() {
                let Ok(Message::Reduction(told)) = postcard::from_bytes(&letter.bytes) else {
                    panic!()
                };
                ranks[letter.rank as usize].receive(told);
            }
        }
        assert!(ranks[1].has(5, 0) && !ranks[1].has(5, 1));
        assert!(!ranks[1].record(5, 0, 1, false));
        assert!(ranks[1].record(5, 0, 2, false) && ranks[1].record(5, 0, 1, false));
    }

    #[test]
    fn sharing_ends_with_the_first_child_of_a_parent_that_has_an_instance() {
        let reductions = Reductions::new(Mailbox::new(0, 1).into());
        assert!(!reductions.record(5, 0, 1, true));
        reductions.enclose(5, 0);
        assert!(!reductions.record(5, 0, 1, false) && !reductions.record(5, 1, 1, true));
        assert!(reductions.record(5, 0, 1, true) && reductions.record(5, 0, 1, false));
    }
}
