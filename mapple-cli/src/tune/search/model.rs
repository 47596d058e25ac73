//! Shares out the costs of runs among the decisions that they differ in.
//!
//! A run's cost is taken as a sum: a constant, an effect for each decision, a slow drift and noise.
//! Most decisions hardly matter and a few matter much, which is what lets one run test several.
//! Expectation propagation stands a normal distribution in for that belief about each effect.

/// A sum of effects: their numbers in order, and how often each counts.
pub type Terms = Vec<(usize, f64)>;

/// Spreads of effects, to be scaled by a task's share.
const SLIGHT: f64 = 0.015;
const FAIR: f64 = 0.12;
const LARGE: f64 = 0.5;
/// Now and then a decision for a cheap task decides the whole run.
const DRASTIC: f64 = 0.8;
/// How much of the drift is left after one run.
const PERSISTENCE: f64 = 0.9;
/// Of the drift's variance to the noise's.
const DRIFT: f64 = 0.5;
const USUAL_NOISE: f64 = 0.03;
/// The degrees of freedom of the noise: few, so that a disturbed run counts for little.
const TAILS: f64 = 4.0;
const ROUNDS: usize = 8;

/// What is believed of an effect before any run.
#[derive(Clone, Copy)]
pub struct Prior {
    pub scale: f64,
    /// That it is more than slight.
    pub chance: f64,
}

impl Prior {
    /// Weights and variances.
    fn parts(self) -> [(f64, f64); 4] {
        [
            (1.0 - self.chance, self.scale * SLIGHT),
            (0.7 * self.chance, self.scale * FAIR),
            (0.3 * self.chance, self.scale * LARGE),
            (0.003, DRASTIC),
        ]
        .map(|(weight, spread)| (weight, spread * spread))
    }

    fn site(self) -> Normal {
        Normal { mean: 0.0, variance: self.parts().iter().map(|part| part.0 * part.1).sum() }
    }

    /// The normal distribution that, with this evidence, gives what the prior itself would.
    fn site_for(self, evidence: Normal) -> Normal {
        let Normal { mean: seen, variance: doubt } = evidence;
        let parts = self.parts();
        let logs = parts.map(|(weight, variance)| {
            weight.ln() - 0.5 * ((variance + doubt).ln() + seen * seen / (variance + doubt))
        });
        let top = logs.into_iter().fold(f64::MIN, f64::max);
        let (mut total, mut mean, mut square) = (0.0, 0.0, 0.0);
        for ((_, variance), log) in parts.into_iter().zip(logs) {
            let (weight, kept) = ((log - top).exp(), variance / (variance + doubt));
            total += weight;
            mean += weight * kept * seen;
            square += weight * (kept * doubt + (kept * seen).powi(2));
        }
        let (mean, square) = (mean / total, square / total);
        let precision =
            (1.0 / (square - mean * mean) - 1.0 / doubt).clamp(1.0 / parts[3].1, 1.0 / parts[0].1);
        Normal { mean: mean + (mean - seen) / (doubt * precision), variance: 1.0 / precision }
    }
}

#[derive(Clone, Copy)]
struct Normal {
    mean: f64,
    variance: f64,
}

impl Normal {
    /// Going only halfway keeps effects that always come together from oscillating.
    fn towards(self, other: Self) -> Self {
        let variance = 2.0 / (1.0 / self.variance + 1.0 / other.variance);
        let mean = (self.mean / self.variance + other.mean / other.variance) * variance / 2.0;
        Self { mean, variance }
    }
}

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
    /// The standard deviation of one run's cost, apart from the drift.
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
        let mut trust = vec![1.0; runs.len()];
        for _ in 0..ROUNDS {
            let factor = self.condition(&runs, &trust);
            self.refit_sites();
            self.refit_noise(&factor, &mut runs, &mut trust, least_noise);
        }
        self.condition(&runs, &trust);
    }

    /// The standard deviation of one run's cost, and its degrees of freedom.
    pub fn noise(&self) -> (f64, usize) {
        (self.noise, self.freedom as usize)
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
