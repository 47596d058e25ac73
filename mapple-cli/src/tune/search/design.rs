//! Chooses the changes to try together: those whose run is likeliest to show a better candidate.

use super::model::{Estimate, Model, Terms};
use super::race::LEAST_GAIN;

/// Effects add up only roughly, so a run must stay near the best.
const MOST_STEPS: usize = 5;
/// A run that is expected to cost this much more may be stopped, and then tells little.
const MOST_LOSS: f64 = 0.4;
/// A run is not made for a smaller expected gain, nor a step added for less than this factor.
const LEAST_WORTH: f64 = 0.001;
const LEAST_GROWTH: f64 = 1.02;
/// That of a logistic curve which stands in for the normal one. An equal would have 1.7, but an
/// effect that the model takes for slight is large more often than a normal distribution says.
const STEEPNESS: f64 = 0.7;

/// Changes to the best, by their places.
pub trait Steps {
    fn model(&self) -> &Model;
    /// How much more each costs than the best.
    fn losses(&self) -> &[Estimate];
    fn fit_together(&self, one: usize, other: usize) -> bool;
    /// The effects of a run that takes these. `None` if it may not be made.
    fn effects(&mut self, taken: &[usize]) -> Option<Terms>;
}

/// The steps to take, which may be none. `None` if no run is worth making.
pub fn bundle(steps: &mut impl Steps) -> Option<Vec<usize>> {
    let between: Vec<_> = steps.losses().iter().map(|loss| shared_with(steps, loss)).collect();
    let mut plan = Plan::of(steps, Vec::new())?;
    let (mut open, best_cost) = (Vec::from_iter(0..between.len()), plan.cost);
    while plan.taken.len() < MOST_STEPS {
        let (losses, to_beat) = (steps.losses(), LEAST_GROWTH * plan.worth(steps.losses()));
        open.retain(|&next| plan.cost + losses[next].mean <= best_cost + MOST_LOSS);
        let guess = |&next: &usize| (plan.with(next, &between[next]).worth(losses), next);
        let favourite = open.iter().rev().map(guess).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, next)) = favourite.filter(|at| at.0 > to_beat) else { break };
        open.retain(|&other| other != next);
        // The guess adds the steps up, but one may undo another, or be rejected beside it.
        let longer = Plan::of(steps, [&plan.taken[..], &[next]].concat());
        if let Some(longer) = longer.filter(|longer| longer.worth(steps.losses()) > to_beat) {
            plan = longer;
            open.retain(|&other| steps.fit_together(next, other));
        }
    }
    (plan.worth(steps.losses()) >= LEAST_WORTH).then_some(plan.taken)
}

fn shared_with(steps: &impl Steps, other: &Estimate) -> Vec<f64> {
    steps.losses().iter().map(|loss| steps.model().covariance(loss, other)).collect()
}

/// A run that might be made.
struct Plan {
    taken: Vec<usize>,
    cost: f64,
    /// Of its cost, and that cost's covariance with each step's loss.
    variance: f64,
    shared: Vec<f64>,
}

impl Plan {
    fn of(steps: &mut impl Steps, taken: Vec<usize>) -> Option<Self> {
        let effects = steps.effects(&taken)?;
        let (run, variance) = steps.model().next_run(effects);
        Some(Self { taken, cost: run.mean, variance, shared: shared_with(steps, &run) })
    }

    /// Enough of a longer plan to guess its worth.
    fn with(&self, step: usize, covariances: &[f64]) -> Self {
        Self {
            taken: Vec::new(),
            cost: self.cost,
            variance: self.variance + 2.0 * self.shared[step] + covariances[step],
            shared: self.shared.iter().zip(covariances).map(|(old, new)| old + new).collect(),
        }
    }

    /// Its knowledge gradient: the gain to expect from the steps that its result would have us take.
    fn worth(&self, losses: &[Estimate]) -> f64 {
        let each = losses.iter().zip(&self.shared).map(|(loss, shared)| {
            let shift = shared.abs() / self.variance.max(f64::MIN_POSITIVE).sqrt();
            let margin = (loss.mean + LEAST_GAIN).abs();
            if shift > 0.0 {
                shift * (-STEEPNESS * margin / shift).exp().ln_1p() / 1.7
            } else {
                0.0
            }
        });
        each.sum()
    }
}
