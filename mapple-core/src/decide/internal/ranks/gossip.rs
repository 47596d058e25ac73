//! News that many ranks may tell at once, and that a teller must know to have arrived.
//!
//! Each piece crosses each link at most once in each direction. A rank answers a neighbour once all
//! that lie beyond itself have it, so every wait leads away from the teller and none forms a cycle.

use std::collections::BTreeSet;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{Tree, parent_of};

/// Forgetting what was told only repeats some messages.
const MOST_REMEMBERED: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    FirstRank,
    EveryRank,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Word {
    Told,
    /// All of its audience on the sender's side of the link have it.
    Spread,
}

/// Sets of neighbours, with a bit for each.
#[derive(Debug, Default)]
struct Progress {
    told: u8,
    spread: u8,
    /// Those that wait for an answer.
    owed: u8,
    /// If this rank is a teller, and still waits.
    ticket: Option<u64>,
}

#[derive(Debug)]
pub struct Gossip<News> {
    tree: Tree,
    known: FxHashMap<News, Progress>,
    tickets: u64,
    open: BTreeSet<u64>,
}

impl<News: Clone + Eq + Hash> Gossip<News> {
    pub fn new(tree: Tree) -> Self {
        Self { tree, known: FxHashMap::default(), tickets: 0, open: BTreeSet::new() }
    }

    /// Gives the words to send about it, each with its rank.
    pub fn tell(&mut self, news: &News, audience: Audience) -> Vec<(u32, Word)> {
        let all = self.set_of(|it| self.is_on_the_way(it, audience));
        if self.known.get(news).map_or(all == 0, |it| it.spread & all == all || it.ticket.is_some())
        {
            return Vec::new();
        }
        self.tickets += 1;
        self.open.insert(self.tickets);
        self.progress(news).ticket = Some(self.tickets);
        self.advance(news, audience, all)
    }

    /// The caller must have taken the news in by the time that it sends these words.
    pub fn receive(
        &mut self,
        from: u32,
        word: Word,
        news: &News,
        audience: Audience,
    ) -> Vec<(u32, Word)> {
        let sender = self.set_of(|it| it == from);
        let onward =
            self.set_of(|it| word == Word::Told && it != from && self.is_on_the_way(it, audience));
        match word {
            Word::Told => self.progress(news).owed |= sender,
            Word::Spread => self.progress(news).spread |= sender,
        }
        self.advance(news, audience, onward)
    }

    /// Stands for all that this rank has told so far.
    pub fn ticket(&self) -> u64 {
        self.tickets
    }

    pub fn has_arrived(&self, ticket: u64) -> bool {
        self.open.first().is_none_or(|&oldest| oldest > ticket)
    }

    fn advance(&mut self, news: &News, audience: Audience, to_tell: u8) -> Vec<(u32, Word)> {
        let (tree, all) = (self.tree, self.set_of(|it| self.is_on_the_way(it, audience)));
        let progress = self.known.get_mut(news).expect("it was just entered");
        let mut words = Vec::new();
        for (place, neighbour) in tree.neighbours().enumerate() {
            let bit = 1 << place;
            if to_tell & !progress.told & bit != 0 {
                progress.told |= bit;
                words.push((neighbour, Word::Told));
            }
            if progress.owed & bit != 0 && all & !bit & !progress.spread == 0 {
                progress.owed &= !bit;
                words.push((neighbour, Word::Spread));
            }
        }
        if let Some(ticket) = progress.ticket.take_if(|_| all & !progress.spread == 0) {
            self.open.remove(&ticket);
        }
        words
    }

    fn progress(&mut self, news: &News) -> &mut Progress {
        if self.known.len() >= MOST_REMEMBERED {
            self.known.retain(|_, it| it.told != it.spread || it.owed != 0);
        }
        self.known.entry(news.clone()).or_default()
    }

    fn is_on_the_way(&self, neighbour: u32, audience: Audience) -> bool {
        audience == Audience::EveryRank || parent_of(self.tree.rank) == Some(neighbour)
    }

    fn set_of(&self, is_member: impl Fn(u32) -> bool) -> u8 {
        self.tree.neighbours().enumerate().map(|(place, it)| u8::from(is_member(it)) << place).sum()
    }
}
