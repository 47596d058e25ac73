//! The facts that a callback has gathered so far. Asking for one that is missing gives the step that
//! gathers it, so the logic reads straight through, and is run again once the answer is in.

use rustc_hash::FxHashMap;

use super::facts::{BaseAnswer, GroupFacts, MappingFacts};
use super::steps::{Answer, Step};
use crate::decide::AttemptFailure;
use crate::decide::internal::inlining::Constrained;
use crate::decide::internal::instances::{InstanceFacts, InstanceKey};

pub(super) type Needs<T> = Result<T, Box<Step>>;

#[derive(Clone, Debug, Default)]
struct OfRequirement {
    valid: Option<Vec<InstanceFacts>>,
    base_choice: Option<Vec<InstanceFacts>>,
    names: Option<Vec<String>>,
    has_pending_reductions: Option<bool>,
}

#[derive(Debug, Default)]
pub(super) struct Known {
    pub facts: MappingFacts,
    requirements: Vec<OfRequirement>,
    /// By the instance's number.
    keys: FxHashMap<u32, InstanceKey>,
    colocations: Option<Vec<Vec<u32>>>,
    has_pools: Option<bool>,
    /// Until they are taken.
    pub constraints: Option<Vec<Constrained>>,
    pub base: Option<BaseAnswer>,
    group: Option<(Vec<usize>, GroupFacts)>,
    /// By the memory's ID.
    pub listed: FxHashMap<u64, Vec<InstanceKey>>,
    /// The copies that `GarbageCollect` would free are to stay, for a replay.
    pub keeps_copies: bool,
    /// Of the last attempt, until it is taken.
    pub attempted: Option<Result<Vec<InstanceFacts>, AttemptFailure>>,
}

fn or_ask<T>(fact: Option<T>, step: impl FnOnce() -> Step) -> Needs<T> {
    fact.ok_or_else(|| Box::new(step()))
}

impl Known {
    pub fn new(facts: MappingFacts) -> Self {
        let requirements = vec![OfRequirement::default(); facts.requirements.len()];
        Self { facts, requirements, ..Self::default() }
    }

    pub fn learn(&mut self, asked: Step, answer: Answer) {
        match (asked, answer) {
            (Step::ListValid(at), Answer::Instances(all)) => {
                self.requirements[at].valid = Some(all)
            }
            (Step::ListBaseChoice(at), Answer::Instances(all)) => {
                self.requirements[at].base_choice = Some(all)
            }
            (Step::ListMemory(memory), Answer::Keys(all)) => drop(self.listed.insert(memory, all)),
            (Step::ListNames(at), Answer::Names(names)) => {
                self.requirements[at].names = Some(names)
            }
            (Step::Identify(numbers), Answer::Keys(all)) => {
                self.keys.extend(numbers.into_iter().zip(all))
            }
            (Step::ListColocations, Answer::Colocations(sets)) => self.colocations = Some(sets),
            (Step::ListConstraints, Answer::Constraints(all)) => self.constraints = Some(all),
            (Step::FindPendingReductions(at), Answer::Whether(is_so)) => {
                self.requirements[at].has_pending_reductions = Some(is_so)
            }
            (Step::Describe(members), Answer::Group(facts)) => self.group = Some((members, facts)),
            (Step::AcquirePools, Answer::Whether(is_so)) => self.has_pools = Some(is_so),
            (Step::AskBase { .. }, Answer::Base(answer)) => self.base = Some(answer),
            (Step::Try(_), Answer::Instances(found)) => self.attempted = Some(Ok(found)),
            (Step::Try(_), Answer::Failed(failure)) => self.attempted = Some(Err(failure)),
            (Step::ShapeOutput(..), Answer::Nothing) => self.attempted = Some(Ok(Vec::new())),
            (Step::StartOver, Answer::Nothing) => {}
            (asked, answer) => unreachable!("{answer:?} does not answer {asked:?}"),
        }
    }

    pub fn valid(&self, at: usize) -> Needs<&[InstanceFacts]> {
        or_ask(self.requirements[at].valid.as_deref(), || Step::ListValid(at))
    }

    pub fn base_choice(&self, at: usize) -> Needs<&[InstanceFacts]> {
        or_ask(self.requirements[at].base_choice.as_deref(), || Step::ListBaseChoice(at))
    }

    pub fn keys<'a>(
        &self,
        instances: impl Iterator<Item = &'a InstanceFacts> + Clone,
    ) -> Needs<Vec<InstanceKey>> {
        let known = instances.clone().map(|it| self.keys.get(&it.number).copied()).collect();
        or_ask(known, || Step::Identify(instances.map(|it| it.number).collect()))
    }

    pub fn names(&self, at: usize) -> Needs<&[String]> {
        or_ask(self.requirements[at].names.as_deref(), || Step::ListNames(at))
    }

    pub fn has_pending_reductions(&self, at: usize) -> Needs<bool> {
        or_ask(self.requirements[at].has_pending_reductions, || Step::FindPendingReductions(at))
    }

    pub fn colocations(&self) -> Needs<&[Vec<u32>]> {
        or_ask(self.colocations.as_deref(), || Step::ListColocations)
    }

    pub fn acquire_pools(&self) -> Needs<bool> {
        or_ask(self.has_pools, || Step::AcquirePools)
    }

    /// The shim keeps only the last group that it described.
    pub fn group(&self, members: &[usize]) -> Needs<&GroupFacts> {
        let same = self.group.as_ref().filter(|group| group.0 == members);
        or_ask(same.map(|group| &group.1), || Step::Describe(members.to_vec()))
    }

    pub fn instances_in(&self, memory: u64) -> Needs<Vec<InstanceKey>> {
        or_ask(self.listed.get(&memory).cloned(), || Step::ListMemory(memory))
    }
}
