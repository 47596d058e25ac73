//! The best candidate so far, and the races in which others try to take its place.

use std::collections::{BTreeMap, BTreeSet};

use super::bench::{Bench, Fault, Stage, Stop};
use super::statistics::{Gain, MOST_PAIRS};
use crate::tune::space::Candidate;
pub use crate::tune::space::Move;

/// A smaller gain is not worth a rule.
pub const LEAST_GAIN: f64 = 0.01;
/// The best is run again after this many other runs, to follow the machine's drift.
const STALE: usize = 5;
const USUAL_PAIRS: usize = 4;
const MOST_LAPS: usize = 6;
/// Runs are allowed to take this much longer than they did.
const MARGIN: f64 = 1.15;

#[derive(Clone)]
pub struct Leader {
    pub candidate: Candidate,
    /// Over the start.
    pub gain: f64,
    /// Each change's gain, and whether it was measured on this very candidate.
    pub effects: BTreeMap<usize, (Gain, bool)>,
}

/// What became of each change that was considered.
#[derive(Default)]
pub struct Tally {
    pub tried: BTreeSet<Move>,
    rejected: BTreeSet<Move>,
    alike: BTreeSet<Move>,
}

impl Tally {
    /// Of those that never ran, how many the core rejected and how many decided nothing new.
    pub fn skipped(&self) -> (usize, usize) {
        let never_run =
            |moves: &BTreeSet<Move>| moves.difference(&self.tried).filter(|at| at.1 > 0).count();
        (never_run(&self.rejected), never_run(&self.alike))
    }
}

pub struct Course<'a> {
    pub bench: Bench<'a>,
    pub tally: Tally,
    /// From the start to the best.
    leaders: Vec<Leader>,
}

impl<'a> Course<'a> {
    pub fn new(bench: Bench<'a>, start: Candidate) -> Self {
        Self {
            bench,
            tally: Tally::default(),
            leaders: vec![Leader { candidate: start, gain: 0.0, effects: BTreeMap::new() }],
        }
    }

    fn leader(&self) -> &Leader {
        &self.leaders[self.leaders.len() - 1]
    }

    pub fn start(&self) -> &Candidate {
        &self.leaders[0].candidate
    }

    pub fn best(&self) -> &Candidate {
        &self.leader().candidate
    }

    pub fn best_with_effects(&self) -> (Candidate, BTreeMap<usize, (Gain, bool)>) {
        (self.best().clone(), self.leader().effects.clone())
    }

    /// The best with some changes, unless the core rejects that.
    pub fn vary(&self, moves: &[Move]) -> Option<Candidate> {
        self.bench.space.vary(self.best(), moves)
    }

    /// `None` if the core rejects the result, or it decides as `from` does.
    pub fn change(&mut self, from: &Candidate, moves: &[Move]) -> Option<Candidate> {
        match self.bench.space.vary(from, moves) {
            Some(other) if other.identity != from.identity => return Some(other),
            Some(_) => self.tally.alike.extend(moves),
            None => self.tally.rejected.extend(moves),
        }
        None
    }

    pub fn may_run(&self, candidate: &Candidate) -> bool {
        candidate.identity == self.start().identity
            || self.bench.fault_of(candidate).is_none() && !self.bench.is_suspect(candidate)
    }

    /// Makes it the best on a model's word.
    pub fn appoint(&mut self, leader: Leader) {
        if self.leaders.len() > 1 && self.best().identity == leader.candidate.identity {
            self.leaders.pop();
        }
        self.leaders.push(leader);
    }

    pub fn advance(&mut self, candidate: Candidate, gain: Gain) {
        let old = self.leader();
        let effect = |(knob, _)| match old.effects.get(&knob) {
            Some(&(effect, _)) if old.candidate.picks[knob] == candidate.picks[knob] => {
                (knob, (effect, false))
            }
            // An option that replaces another adds to its gain.
            Some(&(effect, _)) => (
                knob,
                (
                    Gain {
                        mean: effect.mean + gain.mean,
                        error: effect.error.hypot(gain.error),
                        ..gain
                    },
                    false,
                ),
            ),
            None => (knob, (gain, true)),
        };
        let mut effects: BTreeMap<_, _> =
            self.bench.space.changes(&candidate.picks).map(effect).collect();
        // Changes that came together have not been measured apart.
        if effects.values().filter(|effect| effect.1).count() > 1 {
            effects.values_mut().for_each(|effect| effect.1 = false);
        }
        self.leaders.push(Leader { candidate, gain: old.gain + gain.mean, effects });
    }

    pub fn measured(&mut self, knob: usize, effect: Gain) {
        self.leaders.last_mut().map(|leader| leader.effects.insert(knob, (effect, true)));
    }

    /// Goes back to the last best that has never failed.
    pub fn step_back(&mut self) {
        while self.leaders.len() > 1 && !self.may_run(self.best()) {
            self.leaders.pop();
        }
        self.bench.runner.announce("the best so far failed when it was run again, and is dropped");
    }

    /// Those that later ones have left with nothing to decide need no run.
    pub fn drop_idle_changes(&mut self) {
        for knob in self.best_with_effects().1.into_keys() {
            let same =
                self.vary(&[(knob, 0)]).filter(|other| other.identity == self.best().identity);
            if let Some((leader, same)) = self.leaders.last_mut().zip(same) {
                leader.candidate = same;
                leader.effects.remove(&knob);
            }
        }
    }

    pub fn has_leader(&self) -> bool {
        self.best().identity != self.start().identity
    }

    fn affordable_pairs(&self, other_runs: usize) -> usize {
        let [best, start] =
            [self.best(), self.start()].map(|it| self.bench.duration(it) + self.bench.overhead());
        let seconds = self.bench.seconds_left() / MARGIN - other_runs as f64 * best;
        ((seconds / (best + start)) as usize)
            .min(self.bench.runs_left().saturating_sub(other_runs) / 2)
    }

    /// Those that take a third of the budget.
    pub fn most_pairs(&self) -> usize {
        let terms = self.bench.terms;
        let runs = terms.runs.min((terms.seconds / self.bench.duration(self.start())) as usize);
        (runs / 6).clamp(USUAL_PAIRS, MOST_PAIRS)
    }

    /// Enough to show the gain so far through the noise. Some of that gain is luck, as it was picked
    /// for looking good.
    fn needed_pairs(&self) -> usize {
        let noise = self.bench.noise().0.max(self.bench.scatter().0);
        let gain = (self.leader().gain - 2.0 * noise).max(LEAST_GAIN);
        let needed =
            if self.has_leader() { (6.0 * noise / gain).powi(2).ceil() as usize } else { 0 };
        needed.clamp(USUAL_PAIRS, self.most_pairs())
    }

    pub fn pairs_to_confirm(&self) -> usize {
        self.needed_pairs().max(10).min(self.affordable_pairs(0).max(super::FEWEST_PAIRS))
    }

    /// Keeps back what the confirmation needs, and so many other runs.
    fn keep_back(&self, runs: usize) -> Result<(), Stop> {
        (self.affordable_pairs(1 + runs) >= self.needed_pairs()).then_some(()).ok_or(Stop::Spent)
    }

    /// Keeps back what the later stages need.
    fn reserve(&self) -> Result<(), Stop> {
        let is_searching = self.bench.stage == Stage::Searching;
        self.keep_back(if is_searching { self.leader().effects.len() } else { 0 })
    }

    /// The seconds after which a challenger is stopped.
    fn limit(&self) -> f64 {
        let patience = self.bench.terms.patience * (2.0 * self.bench.noise().0).exp();
        patience * self.bench.duration(self.best()) + 0.5
    }

    /// One run for the model, which measures each change too, so none is kept back for that.
    pub fn screen(&mut self, challenger: &Candidate) -> Result<Option<&Fault>, Stop> {
        self.keep_back(0)?;
        self.bench.run(challenger, self.limit())?;
        Ok(self.bench.fault_of(challenger))
    }

    pub fn screen_best(&mut self) -> Result<(), Stop> {
        self.keep_back(0)?;
        self.bench.repeat(&self.best().clone()).map(drop)
    }

    pub fn repeat_best(&mut self) -> Result<(), Stop> {
        self.reserve()?;
        self.bench.repeat(&self.best().clone()).map(drop)
    }

    /// Runs a challenger, and gives its gain over its last `runs` runs. `None` if it had a fault.
    pub fn try_once(&mut self, challenger: &Candidate, runs: usize) -> Result<Option<Gain>, Stop> {
        let is_fresh = |last: usize| self.bench.records.len() - last <= STALE;
        if !self.bench.last_run(self.best()).is_some_and(is_fresh) {
            self.repeat_best()?;
        }
        self.reserve()?;
        let cost = self.bench.run(challenger, self.limit())?;
        Ok(cost.map(|_| self.bench.gain(self.best(), challenger, runs)))
    }

    /// Runs a challenger that has run once in turn with the best, until one is clearly ahead.
    /// Gives the challenger's gain, and whether it won. `None` if it had a fault.
    pub fn race(&mut self, challenger: &Candidate) -> Result<Option<(Gain, bool)>, Stop> {
        let mut laps = 1;
        loop {
            let gain = if self.bench.last_run(challenger) > self.bench.last_run(self.best()) {
                self.repeat_best()?;
                self.bench.gain(self.best(), challenger, laps)
            } else {
                laps += 1;
                let Some(gain) = self.try_once(challenger, laps)? else { return Ok(None) };
                gain
            };
            let to_win = match laps {
                1 => 4.0,
                MOST_LAPS => 1.5,
                _ => 2.2,
            };
            let has_won = gain.mean >= LEAST_GAIN && gain.certainty() >= to_win;
            if has_won || gain.mean < LEAST_GAIN || gain.certainty() < 0.7 || laps == MOST_LAPS {
                return Ok(Some((gain, has_won)));
            }
        }
    }
}
