//! Decides what to run: screens many changes, drops the rules that do not help, and confirms the rest.
//!
//! It reads no clock and draws no random number, so the same results lead to the same runs. That is
//! how a journal resumes it.

mod beliefs;
mod bench;
mod design;
mod model;
mod neighbours;
mod prior;
mod race;
mod screen;
mod statistics;

use std::collections::BTreeMap;

use self::bench::{Bench, Stop};
pub use self::bench::{Fault, Record, Request, Runner, Stage, Terms, Trial};
use self::race::{Course, LEAST_GAIN};
use self::statistics::mean;
pub use self::statistics::{Gain, Ratio};
use super::space::{Candidate, Space};
use crate::failure::Outcome;

/// With fewer pairs of fresh runs, nothing is claimed.
pub const FEWEST_PAIRS: usize = 3;

pub struct Finding {
    /// The start, if nothing beat it.
    pub best: Candidate,
    /// For each knob that is set, its gain, and whether that was measured beside all the others.
    pub effects: BTreeMap<usize, (Gain, bool)>,
    pub confirmation: Option<Confirmation>,
    pub records: Vec<Record>,
    /// Whether the search ran out of candidates, rather than of budget.
    pub is_complete: bool,
    /// The standard deviation of one run, as a share of its score.
    pub noise: f64,
    /// Candidates that the core rejected, and those that decide like the best.
    pub skipped: (usize, usize),
}

#[derive(Clone, Copy, serde::Serialize)]
pub struct Confirmation {
    pub speedup: Ratio,
    pub pairs: usize,
    /// Geometric means.
    pub start_score: f64,
    pub tuned_score: f64,
}

impl Finding {
    /// Whether the budget ended before any candidate had run.
    pub fn is_starved(&self) -> bool {
        !self.is_complete && self.records.iter().all(|run| run.identity == self.records[0].identity)
    }

    pub fn improvement(&self) -> Option<Confirmation> {
        self.confirmation
            .filter(|found| found.speedup.low > 1.0 && found.speedup.estimate.ln() >= LEAST_GAIN)
    }
}

/// `profiled` is the run that the space comes from.
pub fn search(
    space: &Space,
    runner: &mut dyn Runner,
    terms: Terms,
    profiled: Trial,
) -> Outcome<Finding> {
    let start = space.candidate(vec![0; space.knobs.len()])?;
    let mut course = Course::new(Bench::new(space, runner, terms, (&start, profiled)), start);
    let mut screen = screen::Screen::default();

    course.bench.stage = Stage::Searching;
    attempt(&mut course, begin)?;
    let is_complete = loop {
        let before = course.bench.records.len();
        course.bench.stage = Stage::Searching;
        let is_complete = attempt(&mut course, |course| screen.run(course))?.is_some();
        course.bench.stage = Stage::Shortening;
        attempt(&mut course, shorten)?;
        // With nothing left to confirm, what was kept for that goes back to the search.
        if is_complete || course.has_leader() || course.bench.records.len() == before {
            break is_complete;
        }
    };
    course.bench.stage = Stage::Confirming;
    let confirmation = attempt(&mut course, confirm)?.flatten();

    let (best, effects) = course.best_with_effects();
    let (noise, skipped) = (course.bench.noise().0, course.tally.skipped());
    Ok(Finding {
        best,
        effects,
        confirmation,
        records: course.bench.records,
        is_complete,
        noise,
        skipped,
    })
}

/// Starts a stage again whenever its best candidate fails. `None` if the budget ended it.
fn attempt<T>(
    course: &mut Course<'_>,
    mut stage: impl FnMut(&mut Course<'_>) -> Result<T, Stop>,
) -> Outcome<Option<T>> {
    loop {
        match stage(course) {
            Ok(value) => return Ok(Some(value)),
            Err(Stop::Spent) => return Ok(None),
            Err(Stop::Unreliable) => course.step_back(),
            Err(Stop::Halt(failure)) => return Err(failure),
        }
    }
}

/// Measures the noise, and tries what the model of traffic proposes before anything else.
fn begin(course: &mut Course<'_>) -> Result<(), Stop> {
    while course.bench.scatter().1 < 2 {
        course.screen_best()?;
    }
    let (noise, pairs) = (course.bench.scatter().0, course.most_pairs());
    let hidden = Gain { mean: 0.0, error: noise * (2.0 / pairs as f64).sqrt(), freedom: pairs - 1 };
    course.bench.runner.announce(&format!(
        "runs differ by about {:.1}%, so the {pairs} pairs that the budget allows would not confirm a \
         gain below {:.2}x",
        100.0 * noise,
        hidden.ratio().high.max(LEAST_GAIN.exp())
    ));
    let placed = course.bench.space.placed.and_then(|change| course.vary(&[change]));
    if let Some(placed) = placed.filter(|it| course.may_run(it)) {
        course.tally.tried.extend(course.bench.space.placed);
        if course.try_once(&placed, 1)?.is_some()
            && let Some((gain, true)) = course.race(&placed)?
        {
            course.bench.runner.announce(&format!(
                "{:.2}x from {}",
                gain.mean.exp(),
                course.bench.space.label(&placed.picks)
            ));
            course.advance(placed, gain);
        }
    }
    Ok(())
}

/// Takes each change away in turn, the weakest first, and puts it back only if it is missed.
fn shorten(course: &mut Course<'_>) -> Result<(), Stop> {
    const MOST_RUNS: usize = 4;
    course.drop_idle_changes();
    let mut knobs: Vec<_> = course.best_with_effects().1.into_iter().collect();
    knobs.sort_by(|a, b| a.1.0.certainty().total_cmp(&b.1.0.certainty()));
    for (knob, (earlier, is_current)) in knobs {
        let best = course.best().clone();
        let shorter = course.vary(&[(knob, 0)]).filter(|shorter| shorter.picks != best.picks);
        let Some(shorter) = shorter.filter(|shorter| course.may_run(shorter)) else { continue };
        if is_current && earlier.certainty() >= 3.0 {
            continue;
        }
        for runs in 1..=MOST_RUNS {
            if runs > 1 {
                course.repeat_best()?;
            }
            // If it fails or crawls without the rule, the rule stays.
            let Some(gain) = course.try_once(&shorter, runs)? else { break };
            let effect = gain.reversed();
            course.measured(knob, effect);
            let is_needless = effect.mean < LEAST_GAIN.max(0.5 * effect.error);
            if effect.certainty() >= 2.0 && effect.mean >= LEAST_GAIN {
                break;
            } else if runs == MOST_RUNS && is_needless
                || runs > 1 && effect.mean < LEAST_GAIN - effect.error
            {
                course.advance(shorter, gain);
                break;
            }
        }
    }
    course.drop_idle_changes();
    Ok(())
}

/// The search picked its best for looking good, so only new runs can say how good it is. Their
/// number is fixed beforehand, as stopping at a pleasing result would spoil the interval.
fn confirm(course: &mut Course<'_>) -> Result<Option<Confirmation>, Stop> {
    let (start, best) = (course.start().clone(), course.best().clone());
    if best.identity == start.identity {
        return Ok(None);
    }
    let (mut old, mut new) = (Vec::new(), Vec::new());
    for pair in 0..course.pairs_to_confirm() {
        let bench = &mut course.bench;
        // The order alternates, so that a drift favours neither.
        let costs = if pair % 2 == 0 {
            bench.repeat(&start).and_then(|old| Ok((old, bench.repeat(&best)?)))
        } else {
            bench.repeat(&best).and_then(|new| Ok((bench.repeat(&start)?, new)))
        };
        match costs {
            Ok(costs) => (old.push(costs.0), new.push(costs.1)),
            Err(Stop::Spent) => break,
            Err(other) => return Err(other),
        };
    }
    let differences: Vec<_> = old.iter().zip(&new).map(|(old, new)| old - new).collect();
    let sign = if course.bench.terms.higher_is_better { -1.0 } else { 1.0 };
    let score = |costs: &[f64]| (sign * mean(costs)).exp();
    Ok((differences.len() >= FEWEST_PAIRS).then(|| Confirmation {
        speedup: Gain::paired(&differences).ratio(),
        pairs: differences.len(),
        start_score: score(&old),
        tuned_score: score(&new),
    }))
}
