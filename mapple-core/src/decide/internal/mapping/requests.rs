//! Which requirements Mapple maps itself, and on what terms.

use super::facts::{RankFacts, Requirement};
use super::known::{Known, Needs};
use super::precautions::Precautions;
use crate::decide::internal::instances::{InstanceFacts, covers};
use crate::decide::inventory::Feature;
use crate::decide::{Base, Role, Subject};
use crate::rules::Keyword;

/// A requirement to find instances for.
#[derive(Clone, Debug, Default)]
pub(super) struct Request {
    /// Itself first, and then those that must share its instances.
    pub members: Vec<usize>,
    pub needs_mapping: bool,
    /// Whether what the base mapper chose for it is to be kept, as far as no rule says otherwise.
    pub follows_base: bool,
    /// It gets only what it asks for, as memory has run out once.
    pub is_short_of_room: bool,
}

pub(super) struct Requests<'a> {
    pub subject: &'a Subject,
    pub rank: &'a RankFacts,
    pub known: &'a Known,
    /// For each requirement, what it has been given so far.
    pub selected: &'a [Vec<InstanceFacts>],
}

impl Requests<'_> {
    pub fn is_open(&self, at: usize) -> bool {
        let requirement = self.requirement(at);
        requirement.needs_instance()
            && requirement.role != Role::Output
            && !requirement.is_premapped
            && self.selected[at].is_empty()
    }

    /// Whether rules bear on a task's instances, as they also do by moving it.
    pub fn is_ruled_task(&self) -> bool {
        let is_moved =
            self.known.base.as_ref().is_some_and(|it| it.is_moved || it.has_other_variant);
        self.is_task() && (self.subject.has_region_rules() || is_moved)
    }

    /// For what rules select, or the base mapper cannot be left to map.
    pub fn ruled(&self, at: usize, is_short_of_room: bool) -> Needs<Option<Request>> {
        let follows_base = self.subject.facts.base == Base::Program;
        if !self.is_open(at) {
            return Ok(None);
        } else if self.is_ruled_task() {
            let is_left_alone = self.requirement(at).features.declining(Keyword::Region).is_some();
            let needs_mapping =
                !(follows_base || is_left_alone || self.known.facts.is_over_subclass);
            return Ok(Some(Request {
                members: self.colocated_with(at)?,
                needs_mapping,
                follows_base,
                is_short_of_room,
            }));
        }
        let needs_mapping = self.precautions(at).must_be_mapped_for_default_mapper()?;
        let request =
            || Request { members: vec![at], needs_mapping, follows_base, ..Request::default() };
        Ok((needs_mapping || self.subject.has_region_rules()).then(request))
    }

    /// For a requirement whose instances from the base mapper will not do.
    pub fn unfit(&self, at: usize) -> Needs<Option<Request>> {
        let (requirement, precautions) = (self.requirement(at), self.precautions(at));
        let is_unfit = match (self.is_task(), self.subject.facts.base) {
            _ if !self.is_open(at) => false,
            // Its cache knows nothing of rules, tags or versions.
            (true, Base::Default) => {
                let chosen = self.known.base_choice(at)?;
                chosen.is_empty() || chosen.iter().any(|it| precautions.is_reserved_for_rules(it))
            }
            (true, Base::Program) => false,
            (false, Base::Program) if precautions.shuns_framebuffers() => self
                .known
                .base_choice(at)?
                .iter()
                .any(|it| it.memory.is_some_and(|it| it.is_framebuffer())),
            (false, _) if precautions.may_get_a_reduction_instance() => {
                self.known.base_choice(at)?.iter().any(|it| it.memory.is_some() && !it.is_normal)
            }
            (false, _) => {
                requirement.exact_role() == Role::CopySource
                    && precautions.may_have_been_reduced()
                    && !covers(self.known.base_choice(at)?, &requirement.fields)
                    && precautions.may_lose_reductions(false)?
            }
        };
        if !is_unfit {
            return Ok(None);
        }
        let members = if self.is_task() { self.colocated_with(at)? } else { vec![at] };
        Ok(Some(Request {
            members,
            needs_mapping: true,
            follows_base: false,
            // Acquired data must come to the one large instance that `DefaultMapper` would make.
            is_short_of_room: self.is_task() && !requirement.features.has(Feature::Acquired),
        }))
    }

    pub fn output(&self, at: usize) -> Option<Request> {
        let is_ruled = self.requirement(at).role == Role::Output && self.subject.has_region_rules();
        is_ruled.then(|| Request { members: vec![at], ..Request::default() })
    }

    /// For all the requirements of a must-epoch launch at once.
    pub fn shared(&self, at: usize) -> Option<Request> {
        let needs_mapping = self.known.facts.is_out_of_reach;
        (at == 0 && (needs_mapping || self.subject.has_region_rules())).then(|| {
            let members = (0..self.selected.len()).collect();
            Request { members, needs_mapping, follows_base: true, ..Request::default() }
        })
    }

    pub fn precautions(&self, at: usize) -> Precautions<'_> {
        Precautions { subject: self.subject, rank: self.rank, known: self.known, at }
    }

    pub fn is_task(&self) -> bool {
        self.subject.facts.operation.is_none()
    }

    fn requirement(&self, at: usize) -> &Requirement {
        &self.known.facts.requirements[at]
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
}
