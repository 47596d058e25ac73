//! Spends the budget on runs, and remembers what they showed.

use std::collections::BTreeSet;
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::statistics::{Gain, mean};
use crate::failure::{Failure, Outcome};
use crate::profile::Decision;
use crate::tune::space::{Candidate, Picks, Space};

/// Runs that repeat exactly still do not make every difference real.
pub const LEAST_NOISE: f64 = 0.003;

pub trait Runner {
    fn run(&mut self, request: &Request<'_>) -> Outcome<Trial>;

    /// Tells of a step forward.
    fn announce(&mut self, _news: &str) {}
}

pub struct Request<'a> {
    pub text: Option<&'a str>,
    pub label: &'a str,
    pub stage: Stage,
    /// Seconds after which the run is stopped.
    pub limit: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    Profiling,
    Searching,
    Shortening,
    Confirming,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Trial {
    pub seconds: f64,
    /// Of the budget, once this run is over.
    pub spent: f64,
    pub score: Option<f64>,
    /// Why it has no score.
    pub fault: Option<Fault>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Fault {
    /// It was stopped, rather than failing or giving the wrong output.
    pub is_slow: bool,
    pub reason: String,
}

#[derive(Clone, Copy)]
pub struct Terms {
    pub seconds: f64,
    pub runs: usize,
    pub higher_is_better: bool,
    /// A challenger is stopped when it takes this many times as long as the best.
    pub patience: f64,
}

#[derive(Serialize)]
pub struct Record {
    pub stage: Stage,
    pub candidate: String,
    #[serde(flatten)]
    pub trial: Trial,
    #[serde(skip)]
    pub identity: u64,
    #[serde(skip)]
    pub changes: Rc<BTreeSet<Decision>>,
    #[serde(skip)]
    pub picks: Picks,
}

pub enum Stop {
    /// Nothing is left of the budget, or of this stage's part of it.
    Spent,
    /// The best so far has failed.
    Unreliable,
    Halt(Failure),
}

pub struct Bench<'a> {
    pub space: &'a Space,
    pub runner: &'a mut dyn Runner,
    pub terms: Terms,
    pub stage: Stage,
    /// Starts with the profiled run.
    pub records: Vec<Record>,
    /// The noise that a model of all the runs finds, and its degrees of freedom.
    pub fitted_noise: (f64, usize),
    /// The decisions of all good runs.
    proven: BTreeSet<Decision>,
    /// Those that were new in a run that had a fault.
    accused: BTreeSet<Decision>,
    /// Sets of decisions that broke the program once, and could again.
    suspects: Vec<BTreeSet<Decision>>,
}

impl<'a> Bench<'a> {
    pub fn new(
        space: &'a Space,
        runner: &'a mut dyn Runner,
        terms: Terms,
        (start, profiled): (&Candidate, Trial),
    ) -> Self {
        let (records, fitted_noise, proven, accused, suspects) = Default::default();
        let stage = Stage::Profiling;
        let mut bench =
            Self { space, runner, terms, stage, records, fitted_noise, proven, accused, suspects };
        bench.record(start, profiled);
        bench
    }

    fn record(&mut self, candidate: &Candidate, trial: Trial) {
        let changes = Rc::clone(&candidate.changes);
        if trial.score.is_some() {
            self.proven.extend(changes.iter());
        } else if let Some(fault) = &trial.fault {
            let unproven = &*changes - &self.proven;
            self.accused.extend(&unproven);
            self.suspects.extend((!fault.is_slow && !unproven.is_empty()).then_some(unproven));
        }
        let (label, identity) = (self.space.label(&candidate.picks), candidate.identity);
        self.records.push(Record {
            stage: self.stage,
            candidate: label,
            trial,
            identity,
            changes,
            picks: candidate.picks.clone(),
        });
    }

    /// Whether each of its decisions has been part of a good run.
    pub fn has_proven(&self, candidate: &Candidate) -> bool {
        self.unproven(candidate).next().is_none()
    }

    pub fn unproven<'b>(&'b self, candidate: &'b Candidate) -> impl Iterator<Item = &'b Decision> {
        candidate.changes.difference(&self.proven)
    }

    pub fn is_accused(&self, candidate: &Candidate) -> bool {
        self.unproven(candidate).any(|decision| self.accused.contains(decision))
    }

    pub fn is_suspect(&self, candidate: &Candidate) -> bool {
        self.suspects.iter().any(|suspects| suspects.is_subset(&candidate.changes))
    }

    pub fn seconds_left(&self) -> f64 {
        self.terms.seconds - self.records.last().map_or(0.0, |last| last.trial.spent)
    }

    pub fn runs_left(&self) -> usize {
        self.terms.runs.saturating_sub(self.records.len())
    }

    /// Its good runs, latest first, with their places among all runs.
    fn runs_of(&self, identity: u64) -> impl Iterator<Item = (usize, &Trial)> {
        let records = self.records.iter().enumerate().skip(1).rev();
        let own =
            records.filter(move |(_, at)| at.identity == identity && at.trial.score.is_some());
        own.map(|(place, record)| (place, &record.trial))
    }

    pub fn last_run(&self, candidate: &Candidate) -> Option<usize> {
        self.runs_of(candidate.identity).next().map(|run| run.0)
    }

    pub fn fault_of(&self, candidate: &Candidate) -> Option<&Fault> {
        let mut own = self.records.iter().filter(|record| record.identity == candidate.identity);
        own.find_map(|record| record.trial.fault.as_ref())
    }

    /// The seconds to allow for its next run.
    pub fn duration(&self, candidate: &Candidate) -> f64 {
        let recent: Vec<_> =
            self.runs_of(candidate.identity).take(3).map(|run| run.1.seconds).collect();
        if recent.is_empty() { self.records[0].trial.seconds } else { mean(&recent) }
    }

    /// The seconds that a run costs beyond its own: to choose it, start it and clear up.
    pub fn overhead(&self) -> f64 {
        let pairs = self.records.windows(2).rev().take(5);
        let each = Vec::from_iter(
            pairs.map(|it| it[1].trial.spent - it[0].trial.spent - it[1].trial.seconds),
        );
        mean(&each).max(0.0)
    }

    pub fn cost(&self, trial: &Trial) -> Option<f64> {
        trial.score.map(|score| if self.terms.higher_is_better { -score.ln() } else { score.ln() })
    }

    /// The latest first.
    pub fn costs(&self, candidate: &Candidate, most: usize) -> Vec<f64> {
        self.runs_of(candidate.identity).take(most).filter_map(|run| self.cost(run.1)).collect()
    }

    /// The standard deviation of one run's cost, and its degrees of freedom.
    pub fn noise(&self) -> (f64, usize) {
        Some(self.scatter()).filter(|own| own.1 >= self.fitted_noise.1).unwrap_or(self.fitted_noise)
    }

    /// The same, from repeated runs alone. Steps between repeats leave out a slow drift, and their
    /// mean size forgives an outlier.
    pub fn scatter(&self) -> (f64, usize) {
        let mut latest = rustc_hash::FxHashMap::default();
        let step = |record: &Record| {
            let cost = self.cost(&record.trial)?;
            Some((cost - latest.insert(record.identity, cost)?).abs())
        };
        let steps: Vec<_> = self.records.iter().skip(1).filter_map(step).collect();
        ((mean(&steps) * std::f64::consts::PI.sqrt() / 2.0).max(LEAST_NOISE), steps.len())
    }

    /// From the challenger's last `runs` runs, and at least as many of the best.
    pub fn gain(&self, best: &Candidate, challenger: &Candidate, runs: usize) -> Gain {
        let (old, new) = (self.costs(best, (runs + 1).max(3)), self.costs(challenger, runs));
        let (noise, freedom) = self.noise();
        let error = noise * (1.0 / old.len() as f64 + 1.0 / new.len() as f64).sqrt();
        Gain { mean: mean(&old) - mean(&new), error, freedom }
    }

    /// The cost of one run, or `None` if it had a fault. It is stopped after `limit` seconds.
    pub fn run(&mut self, candidate: &Candidate, limit: f64) -> Result<Option<f64>, Stop> {
        let (left, label) = (self.seconds_left(), self.space.label(&candidate.picks));
        if left <= 0.0 || self.runs_left() == 0 {
            return Err(Stop::Spent);
        }
        let (text, stage) = (candidate.text.as_deref(), self.stage);
        let request = Request { text, label: &label, stage, limit: limit.min(left) };
        let mut trial = self.runner.run(&request).map_err(Stop::Halt)?;
        let is_cut_short = trial.fault.take_if(|fault| fault.is_slow && left < limit).is_some();
        let cost = self.cost(&trial);
        self.record(candidate, trial);
        if is_cut_short { Err(Stop::Spent) } else { Ok(cost) }
    }

    /// Runs one that has worked before. The start is forgiven a rare fault, which is not a rule's doing.
    pub fn repeat(&mut self, candidate: &Candidate) -> Result<f64, Stop> {
        const TRIES: usize = 3;
        for _ in 0..TRIES {
            if let Some(cost) = self.run(candidate, 10.0 * self.duration(candidate) + 5.0)? {
                return Ok(cost);
            } else if candidate.identity != self.records[0].identity {
                self.suspects.push((*candidate.changes).clone());
                return Err(Stop::Unreliable);
            }
        }
        let fault = self.records.last().and_then(|last| last.trial.fault.as_ref());
        let reason = fault.map_or("", |fault| &fault.reason);
        let message = format!("the unchanged command failed {TRIES} times in a row: {reason}");
        Err(Stop::Halt(Failure::Call(message)))
    }
}
