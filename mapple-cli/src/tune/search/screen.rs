//! Tries several changes in each run, and leads with those that all the runs together speak for.

use std::collections::BTreeMap;

use super::beliefs::Beliefs;
use super::bench::Stop;
use super::design::bundle;
use super::neighbours::{Menu, Neighbour, neighbours};
use super::race::{Course, LEAST_GAIN, Leader};
use crate::tune::space::{Candidate, Picks};

/// A fit takes the cube of the runs.
const MOST_RUNS: usize = 160;
/// In standard errors, how sure a gain must be for its change to be kept.
const CERTAINTY: f64 = 1.0;
const MOST_CHANGES: usize = 16;
/// To tell a noisy machine from a model that does not fit.
const ENOUGH_REPEATS: usize = 5;

#[derive(Default)]
pub struct Screen {
    /// Each candidate that has led, or been on the way to one, with its single changes.
    neighbours: BTreeMap<Picks, Vec<Neighbour>>,
    announced: f64,
}

impl Screen {
    pub fn run(&mut self, course: &mut Course<'_>) -> Result<(), Stop> {
        if course.bench.scatter().1 < 2 {
            return Err(Stop::Spent);
        }
        loop {
            let mut beliefs = Beliefs::new(&course.bench, course.start());
            let (scatter, repeats) = course.bench.scatter();
            if beliefs.model.misfits(scatter) {
                // The effects do not seem to add up, unless the few repeats were alike by luck.
                if repeats >= ENOUGH_REPEATS {
                    return self.abandon(course);
                }
                course.screen_best()?;
                continue;
            }
            course.bench.fitted_noise = beliefs.model.noise();
            self.appoint(course, &mut beliefs);
            let is_open = course.bench.records.len() < MOST_RUNS;
            let Some(challenger) = is_open.then(|| self.next(course, &mut beliefs)).flatten()
            else {
                return Ok(());
            };
            let is_best = challenger.identity == course.best().identity;
            let has_failed = !is_best && course.screen(&challenger)?.is_some_and(|it| !it.is_slow);
            // With nothing new to blame, the fault may be the best's own.
            if is_best || has_failed && course.bench.has_proven(&challenger) {
                course.screen_best()?;
            }
        }
    }

    /// Leaves the lead to the quickest run, if that wins a race.
    fn abandon(&self, course: &mut Course<'_>) -> Result<(), Stop> {
        course.bench.fitted_noise = Default::default();
        let bench = &course.bench;
        let costs =
            bench.records.iter().skip(1).filter_map(|run| Some((bench.cost(&run.trial)?, run)));
        let quickest = costs.min_by(|a, b| a.0.total_cmp(&b.0)).map(|at| at.1.picks.clone());
        let quickest = quickest.and_then(|picks| bench.space.candidate(picks).ok());
        let is_rival = |it: &Candidate| it.identity != course.best().identity && course.may_run(it);
        if let Some(rival) = quickest.filter(is_rival)
            && course.try_once(&rival, 1)?.is_some()
            && let Some((gain, true)) = course.race(&rival)?
        {
            course.advance(rival, gain);
        }
        Ok(())
    }

    /// Apart come those that join a kind with a layout, until they have run.
    fn neighbours(
        &mut self,
        course: &mut Course<'_>,
        of: &Candidate,
    ) -> (Vec<Neighbour>, Vec<Neighbour>) {
        let all = self.neighbours.entry(of.picks.clone()).or_insert_with(|| neighbours(course, of));
        let is_usual = |(moves, candidate): &Neighbour| {
            moves[1..].iter().all(|&it| course.bench.space.sets_memory(it))
                || course.bench.last_run(candidate).is_some()
        };
        all.iter().filter(|it| course.may_run(&it.1)).cloned().partition(is_usual)
    }

    /// Builds the best anew from the start, the surest gain first, so that no early luck stays in it.
    fn appoint<'a>(&mut self, course: &mut Course<'a>, beliefs: &mut Beliefs<'a>) {
        let start = course.start().clone();
        let mut best = start.clone();
        for _ in 0..MOST_CHANGES {
            let rated = self.neighbours(course, &best).0.into_iter().filter_map(|(_, next)| {
                let gain = course.bench.has_proven(&next).then(|| beliefs.gain(&best, &next))?;
                Some((gain.mean - CERTAINTY * gain.error, next))
            });
            match rated.rev().max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((gain, next)) if gain >= LEAST_GAIN => best = next,
                _ => break,
            }
        }
        let space = course.bench.space;
        let effects = space.changes(&best.picks).filter_map(|(knob, _)| {
            let without = space.vary(&best, &[(knob, 0)])?;
            Some((knob, (beliefs.gain(&without, &best), false)))
        });
        let effects = effects.collect();
        let gain = beliefs.gain(&start, &best);
        if best.identity != course.best().identity && gain.mean > self.announced + gain.error {
            self.announced = gain.mean;
            let news = format!("about {:.2}x from {}", gain.mean.exp(), space.label(&best.picks));
            course.bench.runner.announce(&news);
        }
        course.appoint(Leader { candidate: best, gain: gain.mean, effects });
    }

    fn next<'a>(
        &mut self,
        course: &mut Course<'a>,
        beliefs: &mut Beliefs<'a>,
    ) -> Option<Candidate> {
        let (neighbours, joined) = self.neighbours(course, &course.best().clone());
        // Once the model expects no more, a change that ran only beside a fault gets a run of its own,
        // and then so do two that may pay only together.
        let accused = neighbours.iter().find(|it| course.bench.is_accused(&it.1));
        let last_resort = accused
            .or(joined.iter().find(|it| course.bench.has_proven(&it.1)))
            .map(|it| it.0.clone());
        let mut menu = Menu::new(course, beliefs, neighbours);
        let moves = bundle(&mut menu).map(|taken| menu.moves(&taken)).or(last_resort)?;
        course.tally.tried.extend(&moves);
        course.vary(&moves)
    }
}
