//! The places of operations, without those that begin and end the passes of traces. Legion finds
//! automatic traces at other moments in each run, so only such places can be compared.

use mapple_record::log::Passes;
use rustc_hash::FxHashMap;

/// Passes of one length that follow each other.
#[derive(Clone, Copy)]
struct Stretch {
    first: u64,
    length: u64,
    count: u64,
    /// How many places traces took before it.
    taken_before: u64,
    /// The first place after the operation that closes its last pass.
    closed_by: u64,
}

impl Stretch {
    fn end(self) -> u64 {
        self.first.saturating_add(self.length.saturating_mul(self.count))
    }
}

#[derive(Default)]
pub struct Places {
    /// By the parent's path in the log, in ascending order.
    stretches: FxHashMap<String, Vec<Stretch>>,
    /// For each path in the log, the path without traces.
    paths: FxHashMap<String, String>,
    /// By the path without traces: the ranges of places that passes hold, in ascending order.
    traced: FxHashMap<String, Vec<(u64, u64)>>,
}

impl Places {
    /// Legion closes a pass only once something uses a region. `first_user` gives the first
    /// launch of a parent to do that, from a place on.
    pub fn new(mut passes: Vec<Passes>, first_user: impl Fn(&str, u64) -> Option<u64>) -> Self {
        passes.retain(|it| it.length > 0);
        passes.sort_by(|a, b| (&a.parent, a.first).cmp(&(&b.parent, b.first)));
        // Each shard logs them.
        passes.dedup_by(|a, b| (&a.parent, a.first) == (&b.parent, b.first));
        let mut places = Self::default();
        for of_parent in passes.chunk_by(|a, b| a.parent == b.parent) {
            let (mut stretches, mut taken) = (Vec::new(), 0_u64);
            for (at, &Passes { first, length, count, .. }) in of_parent.iter().enumerate() {
                let mut stretch =
                    Stretch { first, length, count, taken_before: taken, closed_by: u64::MAX };
                let is_closed = of_parent.get(at + 1).is_none_or(|next| !next.continues);
                let user = first_user(&of_parent[0].parent, stretch.end());
                stretch.closed_by = user.filter(|_| is_closed).unwrap_or(u64::MAX);
                taken = taken.saturating_add(count).saturating_add(is_closed.into());
                stretches.push(stretch);
            }
            let parent = &of_parent[0].parent;
            let range = |it: &Stretch| {
                let first = it.first.saturating_sub(it.taken_before);
                (first, first.saturating_add((it.length - 1).saturating_mul(it.count)))
            };
            // Its ancestors come before it, so theirs are known.
            let path = places.path(parent);
            places.traced.insert(path, stretches.iter().map(range).collect());
            places.stretches.insert(parent.clone(), stretches);
        }
        places
    }

    pub fn without_traces(&mut self, parent: &str, order: u64) -> (String, u64) {
        (self.path(parent), self.order(parent, order))
    }

    /// Whether an operation is in a pass, which Legion may have replayed.
    pub fn is_traced(&self, parent: &str, order: u64) -> bool {
        self.is_any_traced(parent, order, order)
    }

    /// The same, for one at any place from `first` to `last`.
    pub fn is_any_traced(&self, parent: &str, first: u64, last: u64) -> bool {
        let Some(ranges) = self.traced.get(parent) else { return false };
        let before = ranges.partition_point(|range| range.0 <= last);
        before > 0 && first < ranges[before - 1].1
    }

    fn order(&self, parent: &str, order: u64) -> u64 {
        let all = self.stretches.get(parent).map_or(&[][..], Vec::as_slice);
        let taken = match all[..all.partition_point(|it| it.first <= order)].last() {
            Some(it) if order < it.end() => it.taken_before + (order - it.first) / it.length + 1,
            Some(it) => it
                .taken_before
                .saturating_add(it.count)
                .saturating_add((order >= it.closed_by).into()),
            None => 0,
        };
        order.saturating_sub(taken)
    }

    fn path(&mut self, logged: &str) -> String {
        if logged.is_empty() || self.stretches.is_empty() {
            return logged.to_owned();
        } else if let Some(known) = self.paths.get(logged) {
            return known.clone();
        }
        let mut steps = Vec::new();
        let mut start = 0_usize;
        for step in logged.split('/') {
            let (order, point) = step.split_at(step.find('(').unwrap_or(step.len()));
            let above = &logged[..start.saturating_sub(1)];
            steps.push(
                order
                    .parse()
                    .map_or(step.to_owned(), |it| format!("{}{point}", self.order(above, it))),
            );
            start += step.len() + 1;
        }
        self.paths.entry(logged.to_owned()).or_insert(steps.join("/")).clone()
    }
}
