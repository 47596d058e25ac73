//! A made-up program, whose time depends on what a mapper's text decides for it.

use std::collections::BTreeMap;

use mapple_core::rules::{Action, Directive, Layout, RegionFacts};
use mapple_core::{Kind, Memory, TaskFacts};

use crate::failure::Outcome;
use crate::tune::search::{Fault, Request, Runner, Trial};
use crate::tune::space::Space;

/// By name, each decision's value and the share of the time that it bears on.
pub type Decisions = BTreeMap<String, (String, f64)>;

/// Asks the rules directly, so that it shares no mistake with the tuner's own comparison.
pub fn decisions(space: &Space, text: Option<&str>) -> Decisions {
    let mapper = space.mapper(text).unwrap();
    let total: f64 = space.profile.tasks.iter().map(|task| task.cost()).sum();
    let mut decisions = Decisions::new();
    for task in space.profile.tasks.iter().filter(|task| !task.top_level) {
        let mut decide = |what: &str, value: &dyn std::fmt::Debug| {
            decisions.insert(
                format!("{} {what}", task.name),
                (format!("{value:?}"), task.cost() / total),
            );
        };
        let (shape, rules) =
            (&task.launches[0], mapper.rules_for_task(&task.name, Some(0)).unwrap());
        let facts = TaskFacts {
            is_index: shape.is_index(),
            variants: task.variant_set(),
            ..TaskFacts::index(&task.name)
        };
        let (kind, launch) = (mapper.kind(&facts, &rules).unwrap().0, shape.launch().unwrap());
        let plan = mapper.place(&facts, &launch).unwrap().map(|placed| placed.plan);
        let owners = plan.map(|plan| {
            Vec::from_iter(
                launch.points().map(|at| plan.target(plan.owner(&at)).unwrap().processors),
            )
        });
        decide("kind", &kind);
        decide("owners", &owners);
        // `DefaultMapper` balances over CPUs anyway.
        let can_balance = kind == Kind::Gpu || owners.is_some();
        decide("balance", &(can_balance && rules.of(Directive::LoadBalance).next().is_some()));
        decide("limit", &rules.number(Directive::Backpressure).map(|limit| limit.0));
        decide("priority", &rules.number(Directive::Priority).map(|priority| priority.0));
        decide("collection", &rules.of(Directive::GarbageCollect).next().is_some());
        let (mut memories, mut layout, mut own_fields) = (Vec::new(), Layout::default(), false);
        for region in &task.regions {
            let facts = RegionFacts { index: region.index, names: &region.names, kind };
            let winner = |directive| rules.for_region(directive, facts, None).first().copied();
            memories.push(matches!(winner(Directive::Region).map(|rule| rule.action()), Some(Action::Memories(list)) if list[0] == Memory::ZeroCopy));
            if let Some(rule) = winner(Directive::Layout)
                && let Action::Layout(found) = rule.action()
            {
                (layout, own_fields) = (*found, rule.own_fields());
            }
        }
        memories
            .iter()
            .enumerate()
            .for_each(|(index, shared)| decide(&format!("memory {index}"), shared));
        decide("order", &layout.c_order);
        decide("fields", &layout.array_of_structs);
        decide("extent", &layout.exact);
        decide("own fields", &own_fields);
        decide("kind with order", &(kind == Kind::Cpu && layout.c_order));
    }
    decisions
}

pub enum Behaviour {
    Takes(f64),
    Fails,
    Hangs,
}

pub struct Program<'a> {
    space: &'a Space,
    behaviour: &'a dyn Fn(&Decisions) -> Behaviour,
    random: fastrand::Rng,
    /// The standard deviation of the logarithm of a run's time.
    noise: f64,
    drift: f64,
    /// The share of runs that take 60% longer for no reason.
    pub stalls: f64,
    pub clock: f64,
    pub texts: Vec<Option<String>>,
}

impl<'a> Program<'a> {
    pub fn new(
        space: &'a Space,
        behaviour: &'a dyn Fn(&Decisions) -> Behaviour,
        noise: f64,
        seed: u64,
    ) -> Self {
        let random = fastrand::Rng::with_seed(seed);
        Self {
            space,
            behaviour,
            random,
            noise,
            drift: 0.0,
            stalls: 0.0,
            clock: 0.0,
            texts: Vec::new(),
        }
    }

    fn normal(&mut self) -> f64 {
        (0..12).map(|_| self.random.f64()).sum::<f64>() - 6.0
    }

    /// The machine's speed wanders, and one run in twenty is disturbed.
    fn disturbance(&mut self) -> f64 {
        self.drift = 0.95 * self.drift + 0.3 * self.normal();
        let outlier = if self.random.u32(..20) == 0 { 5.0 } else { 0.0 };
        let stall = if self.random.f64() < self.stalls { 1.6 } else { 1.0 };
        stall * (self.noise * (self.normal() + self.drift + outlier)).exp()
    }
}

impl Runner for Program<'_> {
    fn run(&mut self, request: &Request<'_>) -> Outcome<Trial> {
        self.texts.push(request.text.map(String::from));
        let fault = |is_slow| Some(Fault { is_slow, reason: String::new() });
        let (seconds, fault) = match (self.behaviour)(&decisions(self.space, request.text)) {
            Behaviour::Takes(seconds) => (seconds * self.disturbance(), None),
            Behaviour::Fails => (0.1, fault(false)),
            Behaviour::Hangs => (f64::INFINITY, None),
        };
        let fault = if seconds > request.limit {
            Some(Fault { is_slow: true, reason: String::new() })
        } else {
            fault
        };
        let seconds = seconds.min(request.limit);
        self.clock += seconds;
        Ok(Trial { seconds, spent: self.clock, score: fault.is_none().then_some(seconds), fault })
    }
}
