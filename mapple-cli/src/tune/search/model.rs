//! Shares out the costs of runs among the decisions that they differ in.
//!
//! A run's cost is taken as a sum: a constant, an effect for each decision, a slow drift, noise,
//! and now and then a disturbance.
//! Most decisions hardly matter and a few matter much, which is what lets one run test several.
//! Expectation propagation stands a normal distribution in for that belief about each effect.

use std::ops::Range;

use super::prior::{Normal, Prior};
use super::statistics::mean;

/// A sum of effects: their numbers in order, and how often each counts.
pub type Terms = Vec<(usize, f64)>;

/// How much of the drift is left after one run.
const PERSISTENCE: f64 = 0.9;
/// Of the drift's variance to the noise's.
const DRIFT: f64 = 0.5;
const USUAL_NOISE: f64 = 0.03;
/// The degrees of freedom of the noise: few, so that a disturbed run counts for little.
const TAILS: f64 = 4.0;
const ROUNDS: usize = 8;

pub struct Run {
    pub effects: Vec<usize>,
    pub cost: f64,
    /// It was stopped, and would have cost at least that.
    pub is_bound: bool,
}

/// The effects, given the runs.
#[derive(Default)]
pub struct Model {
    priors: Vec<Prior>,
    sites: Vec<Normal>,
    /// The numbers of the runs' own effects.
    disturbances: Range<usize>,
    /// The standard deviation of one run's cost, apart from those and the drift.
    noise: f64,
    /// How many runs' worth of evidence there is for that.
    freedom: f64,
    /// With L the Cholesky factor of the runs' covariance, L⁻¹ times: for each effect, the runs
    /// that have it; the costs, less what the sites expect; and what the next run shares with them.
    columns: Vec<Vec<f64>>,
    surprise: Vec<f64>,
    baseline: Vec<f64>,
}

/// A sum of effects, in the form that makes covariances quick.
#[derive(Clone)]
pub struct Estimate {
    pub mean: f64,
    terms: Terms,
    explained: Vec<f64>,
}

impl Model {
    /// Gives the new effect's number. It may come after the fit, if no run has it.
    pub fn add(&mut self, prior: Prior) -> usize {
        self.priors.push(prior);
        self.sites.push(prior.site());
        self.columns.push(Vec::new());
        self.priors.len() - 1
    }

    /// `runs` are in order of time, and some two are alike.
    pub fn fit(&mut self, mut runs: Vec<Run>, least_noise: f64) {
        self.noise = USUAL_NOISE;
        self.disturbances = self.priors.len()..self.priors.len() + runs.len();
        runs.iter_mut().for_each(|run| run.effects.push(self.add(Prior::DISTURBANCE)));
        let mut trust = vec![1.0; runs.len()];
        for _ in 0..ROUNDS {
            let factor = self.condition(&runs, &trust);
            self.refit_sites();
            self.refit_noise(&factor, &mut runs, &mut trust, least_noise);
        }
        self.condition(&runs, &trust);
    }

    /// The standard deviation of one run's cost, disturbances included, and its degrees of freedom.
    pub fn noise(&self) -> (f64, usize) {
        let sizes: Vec<_> = self.disturbances().collect();
        let average = mean(&sizes);
        let squares: Vec<_> = sizes.iter().map(|size| (size - average).powi(2)).collect();
        (self.noise.hypot(mean(&squares).sqrt()), self.freedom as usize)
    }

    /// Whether it takes too much of the costs for noise, given how much repeated runs differ.
    pub fn misfits(&self, scatter: f64) -> bool {
        let most = 2.0 * scatter + 0.02;
        let disturbed = self.disturbances().filter(|&size| size > most).count();
        self.noise > most || 3 * disturbed > self.disturbances.len().max(15)
    }

    fn disturbances(&self) -> impl Iterator<Item = f64> {
        self.disturbances.clone().map(|effect| self.estimate(vec![(effect, 1.0)]).mean)
    }

    pub fn estimate(&self, terms: Terms) -> Estimate {
        let (mut explained, mut mean) = (vec![0.0; self.surprise.len()], 0.0);
        for &(effect, times) in &terms {
            let Normal { mean: expected, variance } = self.sites[effect];
            mean += times * expected;
            for (sum, part) in explained.iter_mut().zip(&self.columns[effect]) {
                *sum += times * variance * part;
            }
        }
        Estimate { mean: mean + dot(&explained, &self.surprise), terms, explained }
    }

    pub fn covariance(&self, one: &Estimate, other: &Estimate) -> f64 {
        let shared = one.terms.iter().filter_map(|&(effect, times)| {
            let place = other.terms.binary_search_by_key(&effect, |term| term.0).ok()?;
            Some(times * other.terms[place].1 * self.sites[effect].variance)
        });
        shared.sum::<f64>() - dot(&one.explained, &other.explained)
    }

    /// The cost of a next run with these effects, and its variance with the noise.
    pub fn next_run(&self, terms: Terms) -> (Estimate, f64) {
        let mut run = self.estimate(terms);
        run.explained.iter_mut().zip(&self.baseline).for_each(|(sum, part)| *sum += part);
        let variance = self.covariance(&run, &run) + self.background(0) + self.noise.powi(2);
        (run, variance)
    }

    /// The covariance of two runs that are `apart`, from the constant and the drift.
    fn background(&self, apart: usize) -> f64 {
        1.0 + DRIFT * self.noise.powi(2) * PERSISTENCE.powi(apart as i32)
    }

    fn condition(&mut self, runs: &[Run], trust: &[f64]) -> Factor {
        let mut presence = vec![vec![0.0; runs.len()]; self.sites.len()];
        for (place, run) in runs.iter().enumerate() {
            run.effects.iter().for_each(|&effect| presence[effect][place] = 1.0);
        }
        let factor = Factor::of(runs.len(), |row, column| {
            let shared = runs[row].effects.iter();
            let shared = shared.map(|&at| presence[at][column] * self.sites[at].variance);
            let own = if row == column { self.noise.powi(2) / trust[row] } else { 0.0 };
            shared.sum::<f64>() + self.background(row - column) + own
        });
        let unexpected = |run: &Run| {
            run.cost - runs[0].cost - run.effects.iter().map(|&at| self.sites[at].mean).sum::<f64>()
        };
        self.surprise = factor.solve(runs.iter().map(unexpected).collect());
        self.baseline =
            factor.solve((1..=runs.len()).rev().map(|at| self.background(at)).collect());
        self.columns = presence.into_iter().map(|column| factor.solve(column)).collect();
        factor
    }

    fn refit_sites(&mut self) {
        for ((site, prior), column) in self.sites.iter_mut().zip(&self.priors).zip(&self.columns) {
            let weight = dot(column, column);
            if weight > 0.0 {
                let mean = site.mean + dot(column, &self.surprise) / weight;
                let variance = (1.0 / weight - site.variance).max(1e-12);
                *site = site.towards(prior.site_for(Normal { mean, variance }));
            }
        }
    }

    /// From how far each run is off what the others say.
    fn refit_noise(&mut self, factor: &Factor, runs: &mut [Run], trust: &mut [f64], least: f64) {
        let (count, variance) = (trust.len(), self.noise.powi(2));
        let (mut squares, mut freedom) = (0.0, 0.0);
        for (place, trust) in trust.iter_mut().enumerate() {
            let own = factor.solve((0..count).map(|at| f64::from(at == place)).collect());
            let doubt = variance / *trust;
            let (residual, free) = (doubt * dot(&own, &self.surprise), doubt * dot(&own, &own));
            if runs[place].is_bound && residual < 0.0 {
                // It would have taken longer: halfway to what the others say.
                runs[place].cost -= 0.5 * residual / free;
                continue;
            }
            squares += *trust * residual.powi(2);
            freedom += free;
            *trust = ((TAILS + 1.0)
                / (TAILS + (residual.powi(2) + doubt * (1.0 - free)) / variance))
                .min(1.0);
        }
        (self.noise, self.freedom) = ((squares / freedom).sqrt().max(least), freedom);
    }
}

fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}

/// The rows of a Cholesky factor.
struct Factor(Vec<Vec<f64>>);

impl Factor {
    /// `entry` is asked for the lower triangle.
    fn of(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut factor = Self(Vec::new());
        for row in 0..size {
            let mut values = factor.solve((0..row).map(|column| entry(row, column)).collect());
            values.push((entry(row, row) - dot(&values, &values)).max(1e-12).sqrt());
            factor.0.push(values);
        }
        factor
    }

    fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (place, row) in self.0.iter().enumerate() {
            values[place] = (values[place] - dot(row, &values[..place])) / row[place];
        }
        values
    }
}
