//! Chooses the challengers: one change to the best at a time, and at last two.

use std::collections::{BTreeMap, BTreeSet};

use super::bench::Stop;
use super::race::{Course, LEAST_GAIN, Move};
use super::statistics::Gain;
use crate::tune::space::{Candidate, Knob, Space};

/// Noise can hide a gain, so a change that is not clearly worse gets this many looks.
const MOST_LOOKS: usize = 3;
/// Of the changes that came closest, this many are tried in pairs.
const PAIRED: usize = 5;
const LONG_SCALE: usize = 7;

#[derive(Clone, Copy)]
struct Look {
    gain: Gain,
    count: usize,
}

pub struct Climb {
    /// The knobs, weightiest first.
    order: Vec<usize>,
    /// By the identities of the best and of the challenger.
    looks: BTreeMap<(u64, u64), Look>,
    /// What each change gained when it was last tried.
    gains: BTreeMap<Move, f64>,
}

impl Climb {
    pub fn new(space: &Space) -> Self {
        let mut order: Vec<_> = (0..space.knobs.len()).collect();
        order.sort_by(|&a, &b| space.knobs[b].weight.total_cmp(&space.knobs[a].weight));
        Self { order, looks: BTreeMap::new(), gains: BTreeMap::new() }
    }

    pub fn run(&mut self, course: &mut Course<'_>) -> Result<(), Stop> {
        loop {
            let before = course.bench.records.len();
            for knob in self.order.clone() {
                self.turn(course, knob)?;
            }
            // The next round starts with what came closest, or was never run.
            let promise = |knob: usize| {
                let gains = self.gains.range((knob, 0)..(knob + 1, 0));
                gains.map(|entry| *entry.1).reduce(f64::max).unwrap_or(f64::MAX)
            };
            let mut order = self.order.clone();
            order.sort_by(|&a, &b| promise(b).total_cmp(&promise(a)));
            self.order = order;
            if course.bench.records.len() == before {
                self.heat(course, self.pairs(course.best()))?;
            }
            if course.bench.records.len() == before {
                return Ok(());
            }
        }
    }

    /// Tries a knob's options. Of a long scale it first tries every third, and follows any slope.
    fn turn(&mut self, course: &mut Course<'_>, knob: usize) -> Result<(), Stop> {
        let Knob { options, scale, .. } = &course.bench.space.knobs[knob];
        let moves = |picks: &mut dyn Iterator<Item = usize>| {
            picks.filter(|&pick| pick > 0).map(|pick| vec![(knob, pick)]).collect()
        };
        let mut untried = BTreeSet::from_iter(1..=options.len());
        if scale.len() >= LONG_SCALE && self.gains.range((knob, 0)..(knob + 1, 0)).next().is_none()
        {
            let mut picks: Vec<_> = scale.iter().copied().skip(1).step_by(3).collect();
            loop {
                picks.retain(|pick| untried.remove(pick));
                self.heat(course, moves(&mut picks.into_iter()))?;
                let place =
                    scale.iter().position(|&pick| pick == course.best().picks[knob]).unwrap_or(0);
                picks = scale[place.saturating_sub(1)..scale.len().min(place + 2)].to_vec();
                if !picks.iter().any(|pick| untried.contains(pick)) {
                    break;
                }
            }
            if course.best().picks[knob] != 0 {
                return Ok(());
            }
        }
        self.heat(course, moves(&mut untried.into_iter()))
    }

    /// Some changes pay only together, as a kind of processor with the layout that suits it.
    fn pairs(&self, best: &Candidate) -> Vec<Vec<Move>> {
        let is_open = |at: &(&Move, &f64)| best.picks[at.0.0] != at.0.1;
        let mut closest: Vec<_> = self.gains.iter().filter(is_open).collect();
        closest.sort_by(|a, b| b.1.total_cmp(a.1));
        let mut knobs = BTreeSet::new();
        let closest: Vec<_> =
            closest.iter().map(|at| *at.0).filter(|at| knobs.insert(at.0)).take(PAIRED).collect();
        let with_later = |(place, &one): (usize, &Move)| {
            closest[place + 1..].iter().map(move |&other| vec![one, other])
        };
        closest.iter().enumerate().flat_map(with_later).collect()
    }

    /// Runs each entry once, then races the promising ones until one wins.
    fn heat(&mut self, course: &mut Course<'_>, entries: Vec<Vec<Move>>) -> Result<(), Stop> {
        let best = course.best().identity;
        let (mut entered, mut promising) = (BTreeSet::new(), Vec::new());
        for moves in entries {
            let Some(challenger) = self.challenger(course, &moves) else { continue };
            if !entered.insert(challenger.identity) {
                continue;
            }
            let gain = course.try_once(&challenger, 1)?;
            course.tally.tried.extend(&moves);
            let looks = self.note(course, &moves, &challenger, gain, 1);
            let bar = if looks == 1 { 1.0 } else { 0.5 };
            if let Some(gain) =
                gain.filter(|gain| gain.mean >= LEAST_GAIN && gain.certainty() >= bar)
            {
                promising.push((gain.mean, moves, challenger));
            }
        }
        promising.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, moves, challenger) in promising {
            let result = course.race(&challenger)?;
            self.note(course, &moves, &challenger, result.map(|result| result.0), 0);
            if let Some((gain, true)) = result {
                let changes = moves
                    .iter()
                    .map(|&(knob, pick)| &*course.bench.space.knobs[knob].options[pick - 1].label);
                let news = format!(
                    "{:.2}x from {}",
                    gain.mean.exp(),
                    Vec::from_iter(changes).join(" with ")
                );
                course.bench.runner.announce(&news);
                // It is never the best twice, so that noise cannot send the search in circles.
                self.looks.insert(
                    (challenger.identity, best),
                    Look { gain: gain.reversed(), count: MOST_LOOKS },
                );
                course.advance(challenger, gain);
                break;
            }
        }
        Ok(())
    }

    /// `None` if there is no reason to run it.
    fn challenger(&self, course: &mut Course<'_>, moves: &[Move]) -> Option<Candidate> {
        let best = course.best().clone();
        if moves.iter().any(|at| best.picks[at.0] == at.1) {
            return None;
        }
        let challenger = course.change(&best, moves)?;
        let most = if moves.len() == 1 { MOST_LOOKS } else { 1 };
        let is_settled = |look: &Look| {
            look.count >= most || look.gain.mean + 2.0 * look.gain.error < 3.0 * LEAST_GAIN
        };
        let is_open =
            !self.looks.get(&(best.identity, challenger.identity)).is_some_and(is_settled);
        (is_open && course.may_run(&challenger)).then_some(challenger)
    }

    /// Gives the number of looks so far.
    fn note(
        &mut self,
        course: &Course<'_>,
        moves: &[Move],
        challenger: &Candidate,
        gain: Option<Gain>,
        looks: usize,
    ) -> usize {
        if let [only] = *moves {
            self.gains.insert(only, gain.map_or(f64::MIN, |gain| gain.mean));
        }
        let Some(gain) = gain else { return 0 };
        let look = self
            .looks
            .entry((course.best().identity, challenger.identity))
            .or_insert(Look { gain, count: 0 });
        *look = Look { gain, count: look.count + looks };
        look.count
    }
}
