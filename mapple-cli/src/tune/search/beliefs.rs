//! What the runs so far say about any two candidates, whether or not they have run.

use std::collections::{BTreeMap, BTreeSet};

use super::bench::{Bench, LEAST_NOISE, Record};
use super::model::{Estimate, Model, Run, Terms};
use super::prior::Prior;
use super::statistics::{Gain, mean};
use crate::profile::{Aspect, Decision, Slot};
use crate::tune::space::{Candidate, LEAST_SHARE, Space};

/// A very short run is stopped only after many times its length, which no effect could explain.
const MOST_SLOWDOWN: f64 = 4.0;
const OF_THE_JOB: Prior = Prior::effect(1.0, 0.25);

/// What an effect may come from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Answer(Decision),
    /// Any answer but the start's, where there are many.
    Change(Slot),
    /// The answer, if its task has changed kind too.
    OnOtherKind(Decision),
    /// A change for any task, as when a rule turns tracing off for all.
    Anywhere(Aspect),
    /// Costly tasks were not all changed alike, so their data may have to travel.
    Discord(Aspect),
    /// A knob's number lies across this gap of its scale from the start's, so near ones score alike.
    Gap(usize, usize),
}

pub struct Beliefs<'a> {
    space: &'a Space,
    pub model: Model,
    /// Of each cause's effect in the model.
    numbers: BTreeMap<Cause, usize>,
    /// For each task, how large its effects are likely to be.
    scales: Vec<f64>,
    costly: Vec<usize>,
}

impl<'a> Beliefs<'a> {
    /// `start` has run well twice.
    pub fn new(bench: &Bench<'a>, start: &Candidate) -> Self {
        let tasks = &bench.space.profile.tasks;
        let total = tasks.iter().map(|task| task.cost()).sum::<f64>().max(f64::MIN_POSITIVE);
        // A cheap task can still hold up the others.
        let scale = |cost: f64| (0.9 * cost / total + 0.1 / tasks.len() as f64).sqrt();
        let scales = tasks.iter().map(|task| scale(task.cost())).collect();
        let costly =
            (0..tasks.len()).filter(|&at| tasks[at].cost() >= LEAST_SHARE * total).collect();
        let mut beliefs = Self {
            space: bench.space,
            model: Model::default(),
            numbers: BTreeMap::new(),
            scales,
            costly,
        };

        let (usual_cost, usual_seconds) = (mean(&bench.costs(start, 3)), bench.duration(start));
        let run = |record: &Record| {
            // One that was stopped is at least that much worse.
            let stopped = record.trial.fault.as_ref().filter(|fault| fault.is_slow);
            let at_least = stopped.map(|_| {
                usual_cost + (record.trial.seconds / usual_seconds).min(MOST_SLOWDOWN).ln()
            });
            let cost = bench.cost(&record.trial).or(at_least)?;
            Some(Run {
                effects: beliefs.effects(&record.picks, &record.changes).into_iter().collect(),
                cost,
                is_bound: stopped.is_some(),
            })
        };
        let runs: Vec<_> = bench.records.iter().skip(1).filter_map(run).collect();
        beliefs.model.fit(runs, LEAST_NOISE);
        beliefs
    }

    fn causes(&self, picks: &[usize], changes: &BTreeSet<Decision>) -> Vec<(Cause, Prior)> {
        let answer = |task, aspect| {
            let slot = Slot { task, aspect, part: 0 };
            changes.range((slot, 0)..=(slot, u64::MAX)).next().map(|at| at.1)
        };
        let mut causes = Vec::new();
        for &decision @ (slot, _) in changes {
            let (scale, chance) = (self.scales[slot.task], chance(slot.aspect));
            let mut add = |cause, part| causes.push((cause, Prior::effect(scale, part * chance)));
            if matches!(slot.aspect, Aspect::Owners | Aspect::Limit) {
                add(Cause::Change(slot), 0.6);
                add(Cause::Answer(decision), 0.4);
            } else {
                add(Cause::Answer(decision), 1.0);
            }
            let suits_a_kind =
                matches!(slot.aspect, Aspect::Order | Aspect::Fields | Aspect::Memory);
            if suits_a_kind && answer(slot.task, Aspect::Kind).is_some() {
                add(Cause::OnOtherKind(decision), 0.4);
            }
            if matches!(slot.aspect, Aspect::Limit | Aspect::Collection) {
                causes.push((Cause::Anywhere(slot.aspect), OF_THE_JOB));
            }
        }
        for aspect in [Aspect::Kind, Aspect::Owners] {
            let answers = BTreeSet::from_iter(self.costly.iter().map(|&task| answer(task, aspect)));
            if answers.len() > 1 {
                causes.push((Cause::Discord(aspect), OF_THE_JOB));
            }
        }
        for (number, (knob, pick)) in self.space.knobs.iter().zip(picks).enumerate() {
            let place = |pick: &usize| knob.scale.iter().position(|at| at == pick);
            if let Some((from, to)) = place(&0).zip(place(pick)) {
                // Whoever wrote the `choice` expects it to matter.
                let prior = Prior::effect(4.5 / (knob.scale.len() as f64).sqrt(), 0.9);
                causes.extend(
                    (from.min(to)..from.max(to)).map(|gap| (Cause::Gap(number, gap), prior)),
                );
            }
        }
        causes
    }

    fn effects(&mut self, picks: &[usize], changes: &BTreeSet<Decision>) -> BTreeSet<usize> {
        let causes = self.causes(picks, changes).into_iter();
        let number =
            |(cause, prior)| *self.numbers.entry(cause).or_insert_with(|| self.model.add(prior));
        causes.map(number).collect()
    }

    pub fn effects_of(&mut self, candidate: &Candidate) -> Terms {
        self.effects(&candidate.picks, &candidate.changes)
            .into_iter()
            .map(|effect| (effect, 1.0))
            .collect()
    }

    /// What `to` has and `from` has not, less the reverse.
    fn terms(&mut self, from: &Candidate, to: &Candidate) -> Terms {
        let (from, to) =
            (self.effects(&from.picks, &from.changes), self.effects(&to.picks, &to.changes));
        let signed = |&effect: &usize| (effect, if to.contains(&effect) { 1.0 } else { -1.0 });
        from.symmetric_difference(&to).map(signed).collect()
    }

    /// How much more `to` costs than `from`.
    pub fn loss(&mut self, from: &Candidate, to: &Candidate) -> Estimate {
        let terms = self.terms(from, to);
        self.model.estimate(terms)
    }

    pub fn gain(&mut self, from: &Candidate, to: &Candidate) -> Gain {
        let loss = self.loss(from, to);
        let error = self.model.covariance(&loss, &loss).max(0.0).sqrt();
        Gain { mean: -loss.mean, error, freedom: self.model.noise().1 }
    }
}

/// A guess at how often such a decision matters.
fn chance(aspect: Aspect) -> f64 {
    match aspect {
        Aspect::Kind => 0.6,
        Aspect::Order => 0.5,
        Aspect::Fields | Aspect::Memory | Aspect::Private => 0.4,
        Aspect::Owners | Aspect::Shards | Aspect::Storage => 0.3,
        Aspect::Extent | Aspect::Balance | Aspect::Limit => 0.15,
        Aspect::Priority | Aspect::Collection | Aspect::OwnFields => 0.1,
    }
}
