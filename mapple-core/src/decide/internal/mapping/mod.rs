//! One callback that gives requirements their instances: `map_task`, a copy, a partition, an inline
//! mapping, or what the tasks of a must-epoch launch share.
//!
//! Rules take the requirements that they match, and the base mapper the rest. They go before
//! `DefaultMapper`, which aborts where it finds no room. They go after a program's own mapper, as
//! whatever they leave open must be as that has it.

mod attempts;
mod facts;
mod known;
mod precautions;
mod steps;

use self::attempts::{Attempts, Request};
pub use self::facts::{BaseAnswer, GroupFacts, MappingFacts, RankFacts, Requirement};
use self::known::{Known, Needs};
use self::precautions::Precautions;
pub use self::steps::{Answer, Assignment, Notice, Ruling, Selection, Step, Try};
use super::instances::{InstanceFacts, covers, is_virtual};
use crate::decide::workarounds::Workaround;
use crate::decide::{Base, Role, Subject};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// The requirements that rules select, or that the base mapper cannot be left to map.
    Ruled,
    AskBase,
    /// Those for which the base mapper's answer will not do.
    Unfit,
    Outputs,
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
    asked: Option<Step>,
    is_short_of_room: bool,
    /// For each requirement; empty where the base mapper's choice stands.
    selected: Vec<Vec<InstanceFacts>>,
    selection: Selection,
    notices: Vec<Notice>,
}

impl Mapping {
    pub fn new(subject: &Subject, facts: MappingFacts) -> Self {
        use Phase::{AskBase, Outputs, Ruled, Unfit, Uses};
        let count = facts.requirements.len();
        Self {
            phases: match subject.facts.base {
                // The base mapper has answered already, or asks through a policy.
                _ if facts.requirements.iter().any(|it| it.role == Role::Shared) => &[Ruled],
                Base::Default => &[Ruled, AskBase, Unfit, Outputs, Uses],
                Base::Program => &[AskBase, Ruled, Unfit, Outputs, Uses],
            },
            known: Known::new(facts),
            at: 0,
            attempts: None,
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

    pub fn last_step(&self) -> Option<&Step> {
        self.asked.as_ref()
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    fn advance(&mut self, subject: &Subject, rank: &mut RankFacts) -> Needs<Selection> {
        while let [phase, later @ ..] = self.phases {
            if *phase == Phase::AskBase {
                self.ask_base(subject, rank)?;
            }
            if self.known.base.as_ref().is_some_and(|base| base.is_aborted) {
                return Ok(std::mem::take(&mut self.selection));
            }
            while self.at < self.selected.len() {
                match phase {
                    Phase::AskBase => {}
                    Phase::Uses => self.note_uses(subject, rank)?,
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

    fn is_open(&self, at: usize) -> bool {
        let requirement = &self.known.facts.requirements[at];
        requirement.needs_instance()
            && requirement.role != Role::Output
            && !requirement.is_premapped
            && self.selected[at].is_empty()
    }

    fn ask_base(&self, subject: &Subject, rank: &RankFacts) -> Needs<()> {
        let is_task = subject.facts.operation.is_none();
        if self.known.base.is_some() || (!is_task && self.taken().count() == self.selected.len()) {
            return Ok(());
        }
        let mut offers = Vec::new();
        for (at, selected) in self.selected.iter().enumerate() {
            // An operation has no premapped regions, but its mapper takes what it is offered.
            if !is_task && !selected.is_empty() && !is_virtual(selected) {
                offers.push(self.assignment(at));
            } else if !is_task || self.is_open(at) {
                let offer = Precautions { subject, rank, known: &self.known, at }.offer()?;
                offers.extend(offer.map(|instances| Assignment { requirement: at, instances }));
            }
        }
        Err(Box::new(Step::AskBase { offers, taken: self.taken().collect() }))
    }

    /// What the phase wants of the current requirement, if anything.
    fn request(
        &mut self,
        phase: Phase,
        subject: &Subject,
        rank: &RankFacts,
    ) -> Needs<Option<Request>> {
        let (at, known) = (self.at, &self.known);
        let (requirement, precautions) =
            (&known.facts.requirements[at], Precautions { subject, rank, known, at });
        let (is_task, has_rules) = (subject.facts.operation.is_none(), subject.has_region_rules());
        let is_over_program = subject.facts.base == Base::Program;
        let mut request = Request {
            members: vec![at],
            needs_mapping: false,
            follows_base: false,
            is_short_of_room: false,
        };
        let is_wanted = match phase {
            Phase::Outputs => has_rules && requirement.role == Role::Output,
            _ if requirement.role == Role::Shared => {
                request.members = (0..self.selected.len()).collect();
                (request.needs_mapping, request.follows_base) = (known.facts.is_out_of_reach, true);
                at == 0 && (has_rules || request.needs_mapping)
            }
            Phase::Ruled if is_task => {
                let is_changed =
                    known.base.as_ref().is_some_and(|base| base.is_moved || base.has_other_variant);
                if has_rules || is_changed {
                    self.selection.is_repeatable &= !known.acquire_pools()?;
                }
                request.needs_mapping = !is_over_program && !known.facts.is_over_subclass;
                (request.follows_base, request.is_short_of_room) =
                    (is_over_program, self.is_short_of_room);
                (has_rules || is_changed) && self.is_open(at)
            }
            _ if !self.is_open(at) => false,
            Phase::Ruled => {
                request.needs_mapping = precautions.must_be_mapped_for_default_mapper()?;
                request.follows_base = is_over_program;
                has_rules || request.needs_mapping
            }
            // `DefaultMapper`'s cache knows nothing of rules, tags or versions.
            _ if is_task => {
                (request.needs_mapping, request.is_short_of_room) = (true, true);
                !is_over_program && {
                    let chosen = known.base_choice(at)?;
                    chosen.is_empty()
                        || chosen.iter().any(|it| precautions.is_reserved_for_rules(it))
                }
            }
            _ => {
                request.needs_mapping = true;
                requirement.exact_role() == Role::CopySource
                    && precautions.may_have_been_reduced()
                    && !covers(known.base_choice(at)?, &requirement.fields)
                    && precautions.may_lose_reductions(false)?
            }
        };
        if is_wanted && is_task && requirement.role == Role::Access {
            request.members = self.colocated_with(at)?;
        }
        Ok(is_wanted.then_some(request))
    }

    /// The open requirements that the variant wants in the same instances as `at`, itself first.
    fn colocated_with(&self, at: usize) -> Needs<Vec<usize>> {
        let (sets, mut members, mut next) = (self.known.colocations()?, vec![at], 0);
        while let Some(&member) = members.get(next) {
            for &other in sets.iter().filter(|set| set.contains(&(member as u32))).flatten() {
                let other = other as usize;
                if other < self.selected.len() && self.is_open(other) && !members.contains(&other) {
                    members.push(other);
                }
            }
            next += 1;
        }
        Ok(members)
    }

    fn select(&mut self, phase: Phase, subject: &Subject, rank: &mut RankFacts) -> Needs<()> {
        if self.attempts.is_none()
            && let Some(request) = self.request(phase, subject, rank)?
        {
            self.attempts =
                Some(Attempts::new(subject, rank, &self.known, request, &mut self.notices)?);
        }
        let Some(attempts) = &mut self.attempts else { return Ok(()) };
        let found = attempts.run(subject, rank, &mut self.known)?;
        let requirement = &self.known.facts.requirements[self.at];
        // The requirements before it may have taken more than they need.
        let may_start_over = phase == Phase::Ruled
            && subject.facts.operation.is_none()
            && requirement.role == Role::Access;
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
        self.selection.is_repeatable &= attempts.is_repeatable;
        for &member in &attempts.members {
            self.selected[member] = found.clone().unwrap_or_default();
            self.selection.rulings[member] = ruling;
        }
        self.attempts = None;
        Ok(())
    }

    fn note_uses(&self, subject: &Subject, rank: &mut RankFacts) -> Needs<()> {
        let (at, requirement) = (self.at, &self.known.facts.requirements[self.at]);
        if !rank.has_region_rules || requirement.role == Role::Output {
            return Ok(());
        }
        let selected = self.selected[at].as_slice();
        let instances = if selected.is_empty() { self.known.base_choice(at)? } else { selected };
        for instance in instances.iter().filter(|it| it.memory.is_some()) {
            let known_use = rank.instances.of(self.known.key(instance)?);
            known_use.is_shared |= requirement.is_simultaneous;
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
