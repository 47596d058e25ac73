//! The single tasks that the program's mapper seems to leave to `DefaultMapper`, which gives them
//! processors in turn. No function can follow those turns, so the file leaves them to it too.

use std::collections::{BTreeMap, BTreeSet};

use mapple_core::Kind;

use crate::run::{Decision, Run};

/// The search is for a few names that may have had their turn by chance.
const MOST_TRIES: usize = 64;

#[derive(Default)]
pub struct Dealt<'a> {
    /// Those of the top-level task, which go round the machine.
    outer: BTreeSet<&'a str>,
    /// Deeper ones go round their parent's node, in an order that the log does not have.
    has_inner: bool,
}

fn is_single_task(it: &Decision) -> bool {
    it.launch.is_empty() && !it.is_operation() && it.depth() > 0
}

/// Whether some task's place follows neither its tag nor its parent.
fn wander<'a>(tasks: impl IntoIterator<Item = &'a Decision>) -> bool {
    let mut places = BTreeMap::new();
    tasks.into_iter().any(|it| {
        let parent = it.from.map(|from| (from.kind, from.node, from.index));
        let place = || (it.processor.node, it.processors());
        *places.entry((&it.name, it.tag, parent)).or_insert_with(place) != place()
            || it.leaves_its_shard()
    })
}

impl<'a> Dealt<'a> {
    pub fn of(run: &'a Run) -> Self {
        let (outer, inner): (Vec<_>, Vec<_>) =
            run.decisions.iter().filter(|it| is_single_task(it)).partition(|it| it.depth() == 1);
        let stays = |it: &&Decision| it.from.is_some_and(|from| from.node == it.processor.node);
        let has_inner = wander(inner.into_iter().filter(stays));
        // On one node both sorts take the same turns.
        if !(wander(outer.iter().copied()) || (has_inner && run.machine.nodes() == 1)) {
            return Self { has_inner, ..Self::default() };
        }
        let every = || outer.iter().map(|it| &*it.name).collect();
        let found = Some(&outer).filter(|_| !has_inner).and_then(|it| in_turn(run, it));
        Self { outer: found.unwrap_or_else(every), has_inner }
    }

    pub fn has(&self, it: &Decision) -> bool {
        is_single_task(it)
            && if it.depth() == 1 { self.outer.contains(&*it.name) } else { self.has_inner }
    }
}

/// The names whose launches, in their order, take the machine's processors in turn, while the others
/// keep still. A rule takes no turn, so one name too many or too few would shift all the rest.
fn in_turn<'a>(run: &Run, tasks: &[&'a Decision]) -> Option<BTreeSet<&'a str>> {
    let mut guesses = vec![BTreeMap::<&str, bool>::new()];
    for _ in 0..MOST_TRIES {
        let (mut is_dealt, mut turns) = (guesses.pop()?, [Some(0); Kind::ALL.len()]);
        let mut last = 0;
        let fits = tasks.iter().all(|it| {
            // Replayed passes take turns that are not in the log.
            let order = it.order.unwrap_or(0);
            if run.places.is_any_traced("", std::mem::replace(&mut last, order), order) {
                turns.fill(None);
            }
            let (at, kind) = (it.processor, it.processor.kind.0);
            let (each, next) = (run.machine.per_node(kind).max(1), &mut turns[kind as usize]);
            let turn = next.unwrap_or(i64::from(at.node) * each + i64::from(at.index))
                % (each * run.machine.nodes());
            let is_its_turn = i64::from(at.node) == turn / each
                && it.processors().contains(&((turn % each) as u32));
            if is_its_turn && !is_dealt.contains_key(&*it.name) {
                guesses.push(is_dealt.clone().into_iter().chain([(&*it.name, false)]).collect());
            }
            let takes_turn = *is_dealt.entry(&it.name).or_insert(is_its_turn);
            *next = if takes_turn { Some(turn + 1) } else { *next };
            is_its_turn || !takes_turn
        });
        if fits && !wander(tasks.iter().copied().filter(|it| !is_dealt[&*it.name])) {
            return Some(is_dealt.into_iter().filter(|it| it.1).map(|it| it.0).collect());
        }
    }
    None
}
