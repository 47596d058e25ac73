//! What ranks tell and ask each other about reductions.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use crate::guard::locked;
use crate::messages::{Content, Outbox, ReductionNews};
use crate::shared::{Finding, ReductionQuery};

/// Forgetting what was told only repeats some messages.
const MOST_TOLD: usize = 1 << 22;

#[derive(Default)]
struct Open {
    last_id: u64,
    /// What each query has found so far, and how many ranks have yet to answer.
    by_id: HashMap<u64, (Finding, u32)>,
}

pub struct ReductionExchange {
    outbox: Arc<Outbox>,
    told: Mutex<HashSet<ReductionNews>>,
    open: Mutex<Open>,
}

impl ReductionExchange {
    pub fn new(outbox: Arc<Outbox>) -> Self {
        Self { outbox, told: Mutex::default(), open: Mutex::default() }
    }

    /// A rank tells the first, which tells all. A reduction waits for that before it maps, so whatever
    /// maps after it, anywhere, knows of it.
    pub fn tell(&self, news: ReductionNews) {
        let Outbox { rank, ranks, .. } = *self.outbox;
        // Sent under the lock, so that no caller finds it told and the message not yet queued.
        let mut told = locked(&self.told);
        if told.len() == MOST_TOLD {
            told.clear();
        }
        if ranks > 1 && told.insert(news) {
            self.outbox.send(0..if rank == 0 { ranks } else { 1 }, &Content::Reduction(news));
        }
    }

    pub fn ask(&self, query: &ReductionQuery, own: Finding) -> u64 {
        let open = &mut *locked(&self.open);
        open.last_id += 1;
        let (id, asker) = (open.last_id, self.outbox.rank);
        let asked = if own == Finding::Pending { 0 } else { self.outbox.ranks };
        open.by_id.insert(id, (own, asked.saturating_sub(1)));
        self.outbox.send(0..asked, &Content::Query(ReductionQuery { id, asker, ..query.clone() }));
        id
    }

    pub fn answer(&self, query: &ReductionQuery, finding: Finding) {
        self.outbox
            .send([query.asker], &Content::Finding { query: query.id, finding: finding.repr });
    }

    /// True if it was the last answer.
    pub fn hear(&self, query: u64, finding: Finding) -> bool {
        let by_id = &mut locked(&self.open).by_id;
        let (found, awaited) = by_id.get_mut(&query).expect("a query is kept until all answer");
        (*found, *awaited) = (finding.max(*found), *awaited - 1);
        *awaited == 0
    }

    /// Once it is no longer awaited, the query is forgotten.
    pub fn finding(&self, query: u64) -> Finding {
        let by_id = &mut locked(&self.open).by_id;
        match by_id[&query] {
            (found, 0) => {
                by_id.remove(&query);
                found
            }
            _ => Finding::Awaited,
        }
    }
}

#[cfg(test)]
mod tests {
    use mapple_core::decide::internal::reductions::Event;

    use super::*;

    /// Each rank's inbox has the rank's number.
    fn ranks() -> [ReductionExchange; 3] {
        [0, 1, 2].map(|rank| ReductionExchange::new(Outbox::new(rank, vec![0, 1, 2]).into()))
    }

    fn sent(rank: &ReductionExchange) -> Vec<(u64, Content)> {
        let messages = rank.outbox.take();
        messages.iter().map(|it| (it.to, postcard::from_bytes(&it.bytes).unwrap())).collect()
    }

    #[test]
    fn news_goes_once_to_the_first_rank_and_from_there_to_all() {
        let (ranks, news) =
            (ranks(), ReductionNews { tree: 5, field: 0, event: Event::Operator(1) });
        for (rank, expected) in [(2, vec![0]), (2, vec![]), (0, vec![1, 2]), (0, vec![])] {
            ranks[rank].tell(news);
            let sent = sent(&ranks[rank]);
            assert!(sent.iter().all(|it| matches!(it.1, Content::Reduction(told) if told == news)));
            assert_eq!(Vec::from_iter(sent.iter().map(|it| it.0)), expected);
        }
    }

    #[test]
    fn a_query_waits_for_every_rank_unless_the_asker_knows_already() {
        let (ranks, (fields, corners)) = (ranks(), Default::default());
        let query = ReductionQuery { asker: 0, id: 0, tree: 5, fields, corners, collects: false };
        let settled = ranks[1].ask(&query, Finding::Pending);
        assert!(sent(&ranks[1]).is_empty() && ranks[1].finding(settled) == Finding::Pending);

        let id = ranks[1].ask(&query, Finding::Nothing);
        for ((to, content), found) in
            sent(&ranks[1]).into_iter().zip([Finding::Instance, Finding::Nothing])
        {
            assert!(ranks[1].finding(id) == Finding::Awaited && !content.is_awaited());
            let Content::Query(query) = content else { panic!() };
            ranks[to as usize].answer(&query, found);
            let [(1, Content::Finding { query, finding })] = sent(&ranks[to as usize])[..] else {
                panic!()
            };
            assert_eq!(ranks[1].hear(query, Finding { repr: finding }), to == 2);
        }
        assert!(ranks[1].finding(id) == Finding::Instance);
    }
}
