//! One callback that gives requirements their instances: `map_task`, a copy, a partition, an inline
//! mapping, or what the tasks of a must-epoch launch share.
//!
//! Rules take the requirements that they match, and the base mapper the rest. They go before
//! `DefaultMapper`, which aborts where it finds no room. They go after a program's own mapper, as
//! whatever they leave open must be as that has it.

mod attempts;
mod facts;
mod known;
mod overtaken;
mod precautions;
mod requests;
mod separate;
mod steps;
mod traced;

use self::attempts::Attempts;
pub use self::facts::{BaseAnswer, GroupFacts, MappingFacts, RankFacts, Requirement};
use self::known::{Known, Needs};
use self::requests::Requests;
pub use self::steps::{Answer, Assignment, Notice, Ruling, Selection, Sharing, Step, Try};
use super::instances::{InstanceFacts, is_virtual};
use crate::decide::inventory::{Feature, Features};
use crate::decide::workarounds::Workaround;
use crate::decide::{Base, Role, Subject};
use crate::rules::{Action, Directive, Rule};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// Decides whether a trace keeps the copies that a rule would free.
    Weigh,
    Pools,
    Ruled,
    /// Works out which valid instances the base mapper is shown.
    Offers,
    AskBase,
    Unfit,
    /// Replaces the instances that must not be shared.
    Separate,
    /// Leaves untracked what the program's mapper did, though its instances were replaced.
    Untracked,
    Outputs,
    Shared,
    /// Notes who uses each instance, for the day that its memory is full.
    Uses,
}

#[derive(Debug)]
pub struct Mapping {
    known: Known,
    /// Those still to come.
    phases: &'static [Phase],
    /// The requirement that the phase has come to.
    at: usize,
    attempts: Option<Attempts>,
    offers: Vec<Assignment>,
    asked: Option<Step>,
    is_short_of_room: bool,
    /// For each requirement; empty where the base mapper's choice stands.
    selected: Vec<Vec<InstanceFacts>>,
    selection: Selection,
    notices: Vec<Notice>,
}

impl Mapping {
    pub fn new(subject: &Subject, rank: &mut RankFacts, mut facts: MappingFacts) -> Self {
        use Phase::{
            AskBase, Offers, Outputs, Pools, Ruled, Separate, Shared, Unfit, Untracked, Uses, Weigh,
        };
        let count = facts.requirements.len();
        let is_ruled_task = subject.facts.operation.is_none() && subject.has_region_rules();
        let knows_restrictions = facts.has_valid_instances || is_ruled_task;
        for it in &mut facts.requirements {
            let is_restricted = knows_restrictions.then_some(it.is_restricted);
            let is_held = rank.acquires.holds_requirement(it.tree, is_restricted);
            it.features |= Features::of(Feature::Acquired, is_held);
        }
        Self {
            phases: match subject.facts.base {
                // The base mapper has answered already, or asks through a policy.
                _ if facts.requirements.iter().any(|it| it.role == Role::Shared) => &[Shared],
                Base::Default => {
                    &[Weigh, Pools, Ruled, Offers, AskBase, Unfit, Separate, Outputs, Uses]
                }
                Base::Program => &[
                    Weigh, Offers, AskBase, Pools, Ruled, Unfit, Separate, Untracked, Outputs, Uses,
                ],
            },
            known: Known::new(facts),
            at: 0,
            attempts: None,
            offers: Vec::new(),
            asked: None,
            is_short_of_room: false,
            selected: vec![Vec::new(); count],
            selection: Selection {
                rulings: vec![Ruling::default(); count],
                is_repeatable: true,
                ..Selection::default()
            },
            notices: Vec::new(),
        }
    }

    /// Takes the answer to the last step, and gives the next, until `Finish` or `Fail`.
    pub fn next(&mut self, subject: &Subject, rank: &mut RankFacts, answer: Answer) -> &Step {
        if let Some(asked) = self.asked.take() {
            self.known.learn(asked, answer);
        }
        let step = self.advance(subject, rank).map_or_else(|step| *step, Step::Finish);
        self.asked.insert(step)
    }

    /// If not, the instances in its answers need neither `layout` nor `is_marked`.
    pub fn reads_layouts(&self, subject: &Subject, has_layout_rules: bool) -> bool {
        let reads =
            |it: &Requirement| it.is_simultaneous || it.is_indirect || it.role == Role::Partition;
        has_layout_rules
            || subject.facts.base == Base::Program
            || self.known.facts.requirements.iter().any(reads)
    }

    /// If not, they need not say whether they are exact, which can mean waiting for their bounds.
    pub fn reads_bounds(subject: &Subject) -> bool {
        let is_exact = |rule: &Rule| matches!(rule.action(), Action::Layout(it) if it.exact);
        subject.facts.base == Base::Program && subject.acting.of(Directive::Layout).any(is_exact)
    }

    /// If not, a group need not say whether its region has holes, which can mean waiting too.
    pub fn reads_holes(subject: &Subject) -> bool {
        let is_compact = |rule: &Rule| matches!(rule.action(), Action::Layout(it) if it.compact);
        let mut patterns = subject.acting.of(Directive::Layout).filter(|rule| !rule.names_task());
        subject.facts.operation.is_none() && patterns.any(is_compact)
    }

    pub fn last_step(&self) -> Option<&Step> {
        self.asked.as_ref()
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    fn advance(&mut self, subject: &Subject, rank: &mut RankFacts) -> Needs<Selection> {
        while let [phase, later @ ..] = self.phases {
            self.begin(*phase, subject, rank)?;
            if self.known.base.as_ref().is_some_and(|base| base.is_aborted) {
                return Ok(std::mem::take(&mut self.selection));
            }
            while self.at < self.selected.len() {
                match phase {
                    Phase::Weigh | Phase::Pools | Phase::AskBase => {}
                    Phase::Offers => self.offer(subject, rank)?,
                    Phase::Separate => self.separate(subject, rank)?,
                    Phase::Untracked => self.keep_untracked(subject, rank)?,
                    Phase::Uses => {
                        self.note_uses(subject, rank)?;
                        if self.selection.rulings[self.at].collect.is_some() {
                            traced::measure(&self.known, rank, self.at, &self.selected[self.at])?;
                        }
                    }
                    _ => self.select(*phase, subject, rank)?,
                }
                self.at += 1;
            }
            (self.phases, self.at) = (later, 0);
        }
        let is_attached = self.selected.iter().flatten().any(InstanceFacts::is_in_attached_memory);
        self.selection.is_repeatable &= !is_attached;
        self.selection.repeats_target =
            is_attached && subject.facts.workarounds.has(Workaround::AttachedMemoryUnseen);
        let rulings = self.selection.rulings.iter().enumerate();
        let collected = rulings.filter_map(|(at, ruling)| ruling.collect.map(|_| at));
        self.selection.untracked.extend(collected);
        self.selection.assignments = self.taken().map(|at| self.assignment(at)).collect();
        Ok(std::mem::take(&mut self.selection))
    }

    fn taken(&self) -> impl Iterator<Item = usize> {
        (0..self.selected.len()).filter(|&at| !self.selected[at].is_empty())
    }

    fn assignment(&self, at: usize) -> Assignment {
        Assignment {
            requirement: at,
            instances: self.selected[at].iter().map(|it| it.number).collect(),
        }
    }

    fn requests<'a>(&'a self, subject: &'a Subject, rank: &'a RankFacts) -> Requests<'a> {
        Requests { subject, rank, known: &self.known, selected: &self.selected }
    }

    /// What the phase does once, before it goes through the requirements.
    fn begin(&mut self, phase: Phase, subject: &Subject, rank: &mut RankFacts) -> Needs<()> {
        if phase == Phase::Weigh {
            self.notices.extend(traced::weigh(&mut self.known, rank)?.map(Notice::Weighed));
            return Ok(());
        }
        let has_pattern = || subject.acting.of(Directive::Layout).any(|rule| !rule.names_task());
        let task = self.known.facts.task;
        if phase == Phase::Ruled && has_pattern() && rank.inlining.needs_survey(task) {
            let constraints = self.known.constraints.take().ok_or(Step::ListConstraints)?;
            rank.inlining.survey(task, constraints);
        }
        let requests = self.requests(subject, rank);
        if phase == Phase::Pools && requests.is_ruled_task() {
            self.selection.is_repeatable &= !self.known.acquire_pools()?;
        } else if phase == Phase::AskBase {
            match &self.known.base {
                Some(base) => self.notices.extend(base.has_other_variant.then_some(Notice::Moved)),
                None if !requests.is_task() && self.taken().count() == self.selected.len() => {}
                None => {
                    let offers = std::mem::take(&mut self.offers);
                    return Err(Box::new(Step::AskBase { offers, taken: self.taken().collect() }));
                }
            }
        }
        Ok(())
    }

    fn offer(&mut self, subject: &Subject, rank: &RankFacts) -> Needs<()> {
        let (at, requests) = (self.at, self.requests(subject, rank));
        let selected = &self.selected[at];
        // An operation has no premapped regions, but its mapper takes what it is offered.
        let offer = if !requests.is_task() && !selected.is_empty() && !is_virtual(selected) {
            Some(self.assignment(at))
        } else if !requests.is_task() || requests.is_open(at) {
            requests
                .precautions(at)
                .offer()?
                .map(|instances| Assignment { requirement: at, instances })
        } else {
            None
        };
        self.offers.extend(offer);
        Ok(())
    }

    fn select(&mut self, phase: Phase, subject: &Subject, rank: &mut RankFacts) -> Needs<()> {
        if self.attempts.is_none() {
            let requests = self.requests(subject, rank);
            let request = match phase {
                Phase::Ruled => requests.ruled(self.at, self.is_short_of_room)?,
                Phase::Unfit => requests.unfit(self.at)?,
                Phase::Outputs => requests.output(self.at),
                _ => requests.shared(self.at),
            };
            let Some(request) = request else { return Ok(()) };
            self.attempts =
                Some(Attempts::new(subject, rank, &self.known, request, &mut self.notices)?);
        }
        let Some(attempts) = &mut self.attempts else { return Ok(()) };
        let found = attempts.run(subject, rank, &mut self.known)?;
        let requirement = &self.known.facts.requirements[self.at];
        // The requirements before it may have taken more than they need.
        let may_start_over = phase == Phase::Ruled && subject.facts.operation.is_none();
        if attempts.has_failed() && may_start_over && !self.is_short_of_room {
            (self.is_short_of_room, self.at, self.attempts) = (true, 0, None);
            self.selected.fill(Vec::new());
            self.selection.rulings.fill(Ruling::default());
            return Err(Box::new(Step::StartOver));
        }
        let ruling = attempts.conclude(subject, rank, &self.known, &mut self.notices)?;
        if requirement.role == Role::Output && ruling.shape.layout.c_order {
            rank.ruled_outputs.insert(requirement.tree);
        }
        // Simultaneous data is looked for among the valid instances, where the base's may be.
        let of_base = self.known.base_choice(self.at).unwrap_or_default();
        let is_new = |it: &InstanceFacts| of_base.iter().all(|base| base.serial != it.serial);
        let is_replaced = found.iter().flatten().any(is_new);
        rank.has_replaced_instances |=
            is_replaced && ruling.memory.or(ruling.layout).or(ruling.collect).is_some();
        rank.has_changed_layouts |= ruling.shape.is_sealed && is_replaced;
        self.selection.is_repeatable &= attempts.is_repeatable;
        for &member in &attempts.members {
            self.selected[member] = found.clone().unwrap_or_default();
            self.selection.rulings[member] = ruling;
        }
        self.attempts = None;
        Ok(())
    }

    /// With no room for new instances, it keeps those that it has.
    fn separate(&mut self, subject: &Subject, rank: &mut RankFacts) -> Needs<()> {
        let (at, outcome) = (self.at, self.known.attempted.take());
        let (requests, selected) = (self.requests(subject, rank), &self.selected[at]);
        let precautions = requests.precautions(at);
        let is_needed =
            precautions.may_need_own_instances(self.selection.rulings[at].collect.is_some());
        if !(is_needed || overtaken::is_at_risk(&self.known, rank, at))
            || (selected.is_empty() && !requests.is_open(at))
        {
            return Ok(());
        }
        if selected.is_empty()
            && precautions.writes_collectively()
            && precautions.leaves_points_in_place()
        {
            return Ok(());
        }
        let chosen = if selected.is_empty() { self.known.base_choice(at)? } else { selected };
        self.selection.is_repeatable = false;
        if !is_needed && !overtaken::has_later_reader(&self.known, rank, chosen)? {
            return Ok(());
        }
        let attempt = self.requests(subject, rank).precautions(at).own_instances(chosen)?;
        match (attempt, outcome) {
            (Some(attempt), None) => return Err(Box::new(Step::Try(attempt))),
            (Some(attempt), Some(Ok(found))) => {
                self.selected[at] = found;
                self.selection.untracked.extend((attempt.sharing == Sharing::Nobody).then_some(at));
            }
            _ => {}
        }
        Ok(())
    }

    fn keep_untracked(&mut self, subject: &Subject, rank: &RankFacts) -> Needs<()> {
        let (at, base) = (self.at, self.known.base.as_ref());
        if !self.selected[at].is_empty()
            && base.is_some_and(|base| base.untracked.contains(&(at as u32)))
            && !self.requests(subject, rank).precautions(at).may_lose_reductions(true)?
        {
            self.selection.untracked.push(at);
        }
        Ok(())
    }

    fn note_uses(&self, subject: &Subject, rank: &mut RankFacts) -> Needs<()> {
        let (at, requirement) = (self.at, &self.known.facts.requirements[self.at]);
        if !rank.has_region_rules || requirement.role == Role::Output {
            return Ok(());
        }
        let selected = self.selected[at].as_slice();
        let instances = if selected.is_empty() { self.known.base_choice(at)? } else { selected };
        for key in self.known.keys(instances.iter().filter(|it| it.memory.is_some()))? {
            let known_use = rank.instances.of(key);
            known_use.is_shared |= requirement.is_simultaneous;
            if self.selection.rulings[at].collect.is_some() {
                let place = self.known.facts.place;
                let sibling = known_use.collected_reader.filter(|it| it.0 == place.0);
                known_use.collected_reader = sibling.max(Some(place));
            }
            if known_use.name.is_none() {
                let region = self.known.names(at)?.first().map_or_else(
                    || format!("an unnamed region of tree {}", requirement.tree),
                    |name| format!("region `{name}`"),
                );
                known_use.name = Some(format!("{region}, mapped for `{}`", subject.name));
            }
        }
        Ok(())
    }
}
