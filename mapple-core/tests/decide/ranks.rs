//! Runs the protocols between ranks on a simulated network, which delays and reorders messages.

use std::collections::BTreeMap;

use mapple_core::decide::ProbeResponse;
use mapple_core::decide::internal::ranks::{
    Audience, Fetches, Gossip, Leases, Questions, Survey, Tree, Word,
};
use proptest::prelude::{Rng, RngExt};
use proptest::test_runner::{RngAlgorithm, TestRng};

const SIZES: [u32; 5] = [1, 2, 16, 100, 1024];
const LONGEST_DELAY: u64 = 40;

struct Network<Message> {
    dice: TestRng,
    now: u64,
    /// By the time of arrival, with the sender and the receiver.
    under_way: BTreeMap<(u64, u64), (u32, u32, Message)>,
    /// Sent and received, by each rank.
    handled: Vec<u64>,
}

impl<Message> Network<Message> {
    fn send(&mut self, from: u32, to: u32, message: Message) {
        let arrival = (self.now + self.dice.random_range(1..=LONGEST_DELAY), self.dice.next_u64());
        self.under_way.insert(arrival, (from, to, message));
        [from, to].iter().for_each(|&rank| self.handled[rank as usize] += 1);
    }

    /// Those of the next moment.
    fn advance(&mut self) -> Vec<(u32, u32, Message)> {
        self.now += 1;
        let later = self.under_way.split_off(&(self.now + 1, 0));
        std::mem::replace(&mut self.under_way, later).into_values().collect()
    }

    fn any_rank(&mut self) -> u32 {
        self.dice.random_range(0..self.handled.len() as u32)
    }

    fn most_handled(&self) -> u64 {
        self.handled.iter().copied().max().unwrap()
    }

    /// A message crosses the job and is answered in this time, however it is delayed.
    fn round_trip(&self) -> u64 {
        2 * LONGEST_DELAY * u64::from(self.handled.len().ilog2() + 1)
    }

    /// What a rank may handle for one piece of work.
    fn allowance(&self) -> u64 {
        20.min(4 * u64::from(self.handled.len().ilog2()) + 4)
    }
}

fn simulate<Message, Rank>(new: impl Fn(Tree) -> Rank, run: impl Fn(Network<Message>, Vec<Rank>)) {
    for (ranks, seed) in SIZES.into_iter().flat_map(|ranks| (0..3).map(move |seed| (ranks, seed))) {
        let dice = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let network =
            Network { dice, now: 0, under_way: BTreeMap::new(), handled: vec![0; ranks as usize] };
        run(network, (0..ranks).map(|rank| new(Tree { rank, ranks })).collect());
    }
}

#[test]
fn a_teller_goes_on_only_once_its_audience_has_the_news_and_always_does() {
    const PIECES: usize = 4;
    let audience = |news: usize| [Audience::FirstRank, Audience::EveryRank][news % 2];
    simulate(Gossip::new, |mut network, mut ranks| {
        let mut knows = vec![vec![false; ranks.len()]; PIECES];
        // Every rank tells the first two pieces, and a few the others.
        let mut tellers: Vec<_> = (0..2 * ranks.len()).map(|at| (at as u32 / 2, at % 2)).collect();
        tellers.extend((0..6).map(|at| (network.any_rank(), 2 + at % 2)));
        let tellers: Vec<_> =
            tellers.into_iter().map(|it| (network.dice.random_range(0..300), it)).collect();
        let mut waiting = Vec::new();
        while network.now < 300 + network.round_trip() {
            for &(_, (rank, news)) in
                tellers.iter().filter(|it| it.0 == network.now).collect::<Vec<_>>()
            {
                knows[news][rank as usize] = true;
                for (to, word) in ranks[rank as usize].tell(&news, audience(news)) {
                    network.send(rank, to, (word, news));
                }
                waiting.push((rank as usize, news, ranks[rank as usize].ticket()));
            }
            waiting.retain(|&(rank, news, ticket)| {
                let heard = &knows[news]
                    [..if audience(news) == Audience::FirstRank { 1 } else { ranks.len() }];
                let goes_on = ranks[rank].has_arrived(ticket);
                assert!(!goes_on || !heard.contains(&false));
                !goes_on
            });
            for (from, rank, (word, news)) in network.advance() {
                knows[news][rank as usize] |= word == Word::Told;
                for (to, word) in ranks[rank as usize].receive(from, word, &news, audience(news)) {
                    network.send(rank, to, (word, news));
                }
            }
        }
        assert!(waiting.is_empty() && network.under_way.is_empty());
        assert!(network.most_handled() <= PIECES as u64 * network.allowance());
    });
}

#[test]
fn every_shard_gives_each_launch_the_first_shards_version() {
    const LAUNCHES: u64 = 30;
    simulate(
        |tree| (tree, Leases::<u64>::default()),
        |mut network, mut ranks| {
            let (first, mut chosen) = (network.any_rank(), Vec::new());
            let mut mapped = vec![0; ranks.len()];
            while network.now < LAUNCHES + network.round_trip() {
                let mut leases = network.advance();
                if let order @ ..LAUNCHES = chosen.len() as u64 {
                    let is_saved = network.dice.random_range(0..4) == 0;
                    chosen.push(if is_saved {
                        order % 3
                    } else {
                        chosen.last().copied().unwrap_or(7)
                    });
                    let lease = ranks[first as usize].1.grant(order, chosen[order as usize]);
                    leases.push((first, first, lease));
                }
                for (from, rank, lease) in leases {
                    let ((tree, known), next) =
                        (&mut ranks[rank as usize], &mut mapped[rank as usize]);
                    known.receive(lease);
                    tree.onward(from).for_each(|to| network.send(rank, to, lease));
                    while let Some(version) = known.find(*next) {
                        assert_eq!(version, chosen[*next as usize]);
                        *next += 1;
                    }
                }
            }
            assert!(mapped.iter().all(|&count| count == LAUNCHES));
            assert!(network.most_handled() <= LAUNCHES * network.allowance());
        },
    );
}

#[test]
fn every_rank_gets_a_version_from_whichever_holder_it_names() {
    simulate(Fetches::new, |mut network, mut ranks| {
        let holders = [network.any_rank(), network.any_rank()];
        let mut has: Vec<_> = (0..ranks.len() as u32).map(|rank| holders.contains(&rank)).collect();
        // A message with no holder is the version itself.
        let own =
            (0..ranks.len() as u32).map(|rank| (rank, rank, Some(holders[rank as usize % 2])));
        let mut messages: Vec<_> = own.collect();
        while network.now < network.round_trip() {
            for (from, rank, holder) in messages {
                let (fetches, has) = (&mut ranks[rank as usize], &mut has[rank as usize]);
                let onward = match holder {
                    Some(_) if *has => Vec::from_iter((from != rank).then_some((from, None))),
                    Some(it) => Vec::from_iter(fetches.request(9, it, from).map(|to| (to, holder))),
                    None => fetches.receive(9).into_iter().map(|to| (to, None)).collect(),
                };
                *has |= holder.is_none();
                onward.into_iter().for_each(|(to, message)| network.send(rank, to, message));
            }
            messages = network.advance();
        }
        assert!(!has.contains(&false));
        assert!(network.most_handled() <= 2 * network.allowance());
    });
}

#[test]
fn stalled_ranks_learn_whether_any_other_is_busy_and_then_say_nothing() {
    const TICK: u64 = 25;
    simulate(Survey::new, |mut network, mut ranks| {
        let busy = network.any_rank();
        for (is_stalled, is_busy) in
            [(false, true), (true, true), (true, false), (true, true), (false, false)]
        {
            let (start, before) = (network.now, network.handled.clone());
            let asks = |rank: u32| is_stalled && rank % 3 != 1 && rank != busy;
            while network.now < start + 2 * network.round_trip() {
                for rank in ((network.now % TICK) as u32..ranks.len() as u32).step_by(TICK as usize)
                {
                    let own = if is_busy && rank == busy {
                        ProbeResponse::Busy
                    } else {
                        ProbeResponse::Prompt
                    };
                    for (to, status) in ranks[rank as usize].tick(asks(rank), own) {
                        network.send(rank, to, status);
                    }
                }
                for (from, rank, status) in network.advance() {
                    ranks[rank as usize].receive(from, status);
                }
            }
            let expected = if is_busy { ProbeResponse::Busy } else { ProbeResponse::Prompt };
            for (rank, survey) in (0..).zip(&ranks) {
                assert!(!asks(rank) || survey.others() == Some(expected));
                assert!(is_stalled || !survey.is_asked());
                let handled = network.handled[rank as usize] - before[rank as usize];
                assert!(
                    handled <= if start == 0 { 0 } else { 2 * network.allowance() },
                    "{handled}"
                );
            }
            assert!(network.under_way.is_empty());
        }
    });
}

#[test]
fn a_question_about_data_that_is_all_kept_here_is_sent_to_nobody() {
    let mut questions = Questions::default();
    let (id, asked) = questions.ask(std::iter::empty::<(u32, ())>());
    assert!(asked.is_empty() && questions.is_answered(id) && !questions.take_answer(id));
}

#[test]
fn a_question_costs_only_the_ranks_that_keep_the_data() {
    simulate(
        |_| Questions::default(),
        |mut network, mut ranks| {
            let count = ranks.len() as u32;
            let has_pending = |rank: u32| rank.is_multiple_of(5);
            let keepers = |rank: u32| [1, 7, 1].map(|step| (rank + step) % count);
            let mut ids = Vec::new();
            for rank in 0..count {
                let (id, asked) =
                    ranks[rank as usize].ask(keepers(rank).into_iter().map(|it| (it, ())));
                asked.into_keys().for_each(|to| network.send(rank, to, (id, None)));
                assert!(!ranks[rank as usize].is_answered(id));
                ids.push(id);
            }
            while network.now < network.round_trip() {
                for (from, rank, (id, answer)) in network.advance() {
                    match answer {
                        None => network.send(rank, from, (id, Some(has_pending(rank)))),
                        Some(is_so) => ranks[rank as usize].receive(id, is_so),
                    }
                }
            }
            for ((rank, questions), id) in (0..).zip(&mut ranks).zip(ids) {
                assert!(questions.is_answered(id));
                assert_eq!(questions.take_answer(id), keepers(rank).into_iter().any(has_pending));
            }
            assert!(network.most_handled() <= 8);
        },
    );
}
