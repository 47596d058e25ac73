//! The candidates that are one step from another.

use std::collections::BTreeSet;

use super::beliefs::Beliefs;
use super::design::Steps;
use super::model::{Estimate, Model, Terms};
use super::race::{Course, Move};
use crate::profile::{Aspect, Slot};
use crate::tune::space::Candidate;

/// A candidate, and the moves that lead to it from another.
pub type Neighbour = (Vec<Move>, Candidate);

/// Each change of one knob. A memory is chosen for a kind of processor, so a task that changes kind
/// may also take its memory along. A layout may pay only on the other kind.
pub fn neighbours(course: &mut Course<'_>, of: &Candidate) -> Vec<Neighbour> {
    let space = course.bench.space;
    let knobs = space.knobs.iter().enumerate();
    let moves = knobs.flat_map(|(at, knob)| (0..=knob.options.len()).map(move |pick| (at, pick)));
    let mut moves: Vec<_> = moves.filter(|&(knob, pick)| of.picks[knob] != pick).collect();
    // Of changes that decide alike, one that takes a rule away makes the shortest file.
    moves.sort_by_key(|at| at.1 > 0);
    let mut all =
        Vec::from_iter(moves.iter().filter_map(|&at| Some((vec![at], course.change(of, &[at])?))));

    let count = |other: &Candidate, aspect| {
        of.changes.symmetric_difference(&other.changes).filter(|at| at.0.aspect == aspect).count()
    };
    let carrying =
        all.iter().filter(|at| count(&at.1, Aspect::Kind) > 0).filter_map(|(first, moved)| {
            let lost = count(moved, Aspect::Memory);
            let memories = moves.iter().filter(|&&at| lost > 0 && space.sets_memory(at));
            let both =
                memories.filter_map(|&at| Some((vec![first[0], at], space.vary(moved, &[at])?)));
            both.min_by_key(|at| count(&at.1, Aspect::Memory))
                .filter(|at| count(&at.1, Aspect::Memory) < lost)
        });
    let changing = |aspect| all.iter().filter(move |at| count(&at.1, aspect) > 0);
    let widest = changing(Aspect::Kind).rev().max_by_key(|at| count(&at.1, Aspect::Kind));
    let suiting = [Aspect::Order, Aspect::Fields].into_iter().filter_map(|aspect| {
        let ((first, moved), second) = (widest?, &changing(aspect).next()?.0);
        Some((vec![first[0], second[0]], space.vary(moved, second)?))
    });
    all.extend(Vec::from_iter(carrying.chain(suiting)));
    let mut known = BTreeSet::new();
    all.retain(|(_, candidate)| known.insert(candidate.identity));
    all
}

/// The best's neighbours, as steps to combine in one run.
pub struct Menu<'a, 'b> {
    course: &'a Course<'b>,
    beliefs: &'a mut Beliefs<'b>,
    steps: Vec<Step>,
    losses: Vec<Estimate>,
}

struct Step {
    moves: Vec<Move>,
    slots: BTreeSet<Slot>,
    /// It could break a kernel, and has not run well yet.
    is_risky: bool,
    /// It may have caused a fault, which a run of its own will show.
    is_accused: bool,
}

impl<'a, 'b> Menu<'a, 'b> {
    pub fn new(
        course: &'a Course<'b>,
        beliefs: &'a mut Beliefs<'b>,
        neighbours: Vec<Neighbour>,
    ) -> Self {
        let best = course.best();
        let losses = neighbours.iter().map(|(_, next)| beliefs.loss(best, next)).collect();
        let step = |(moves, next): Neighbour| Step {
            moves,
            slots: best.changes.symmetric_difference(&next.changes).map(|at| at.0).collect(),
            is_accused: course.bench.is_accused(&next),
            is_risky: course.bench.unproven(&next).any(|at| at.0.aspect.can_break()),
        };
        Self { course, beliefs, steps: neighbours.into_iter().map(step).collect(), losses }
    }

    pub fn moves(&self, taken: &[usize]) -> Vec<Move> {
        taken.iter().flat_map(|&at| self.steps[at].moves.iter().copied()).collect()
    }
}

impl Steps for Menu<'_, '_> {
    fn model(&self) -> &Model {
        &self.beliefs.model
    }

    fn losses(&self) -> &[Estimate] {
        &self.losses
    }

    fn fit_together(&self, one: usize, other: usize) -> bool {
        let (one, other) = (&self.steps[one], &self.steps[other]);
        let shares_knob = one.moves.iter().any(|at| other.moves.iter().any(|it| it.0 == at.0));
        let blurs_blame = one.is_accused || other.is_accused || one.is_risky && other.is_risky;
        !shares_knob && !blurs_blame && one.slots.is_disjoint(&other.slots)
    }

    fn effects(&mut self, taken: &[usize]) -> Option<Terms> {
        let run = self.course.vary(&self.moves(taken)).filter(|it| self.course.may_run(it))?;
        Some(self.beliefs.effects_of(&run))
    }
}
