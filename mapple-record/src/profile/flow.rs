//! The data that each point of a run read and wrote, and the order of its launches.
//!
//! Launches that are alike in their task, bounds and requirements have one ID, which is the same on
//! every rank, and are stored once. Lists of points are flat, to keep a large launch small.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::{Privilege, is_default};
use crate::words::KindName;

/// Goes up only when a field changes its meaning or is removed.
pub const FLOW_FORMAT: u32 = 1;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Flow {
    pub format: u32,
    /// The run passed a limit, and what came later is lacking.
    #[serde(default, skip_serializing_if = "is_default")]
    pub abridged: bool,
    /// Some launches with one ID used different regions, of which only the first are here.
    #[serde(default, skip_serializing_if = "is_default")]
    pub varies: bool,
    pub bodies: Vec<Body>,
    pub launches: Vec<FlowLaunch>,
    pub fills: Vec<Fill>,
    pub spaces: Vec<Space>,
}

/// What one parent launched.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Body {
    /// The ID of the parent's launch; 0 for a top-level task.
    pub parent: u64,
    pub point: Vec<i64>,
    /// How many such parents in a row did just this.
    pub count: u64,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(untagged)]
pub enum Step {
    /// The ID of a launch or a fill.
    Launch(u64),
    Repeat {
        count: u64,
        steps: Vec<Step>,
    },
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct FlowLaunch {
    pub id: u64,
    /// The task's, or such as `@copy`.
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provenance: Option<String>,
    pub tag: u64,
    /// As in a [`Shape`](super::Shape).
    pub origin: Vec<i64>,
    pub extents: Vec<i64>,
    /// For a single task, that of each requirement's region; empty where it has none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub colors: Vec<Vec<i64>>,
    /// A gather or a scatter.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_indirect: bool,
    pub uses: Vec<Use>,
    /// The coordinates of each point in turn. A single launch has the point 0.
    pub points: Vec<i64>,
    /// Where each point first ran.
    pub processors: Vec<(KindName, u32, u32)>,
    /// For each point: how often it was timed, and its least and its total nanoseconds.
    pub times: Vec<[u64; 3]>,
}

/// One requirement.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Use {
    pub tree: u32,
    /// Of its region and that region's ancestors, nearest first.
    pub names: Vec<String>,
    pub privilege: Privilege,
    /// Each with its size.
    pub fields: Vec<(u32, u64)>,
    /// The kind that its first point got.
    pub memory: String,
    /// The ID of each point's; 0 where it has no data.
    pub spaces: Vec<u64>,
}

/// No mapper sees its points, so it has only the IDs of what it names.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Fill {
    pub id: u64,
    pub tree: u32,
    pub fields: Vec<u32>,
    /// One of these two is 0.
    pub space: u64,
    pub partition: u64,
    pub is_index: bool,
}

/// An index space: its ID, that of its partition or 0, its dimensions, and for each of its
/// rectangles the lower corner and then the upper.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Space(pub u64, pub u64, pub usize, pub Vec<i64>);

impl Step {
    /// Adds a launch, and folds what then repeats.
    pub fn append(steps: &mut Vec<Self>, launch: u64) {
        const LONGEST_PASS: usize = 4096;
        steps.push(Self::Launch(launch));
        loop {
            let end = steps.len();
            let extends = |length: usize| matches!(&steps[end - length - 1], Self::Repeat { steps: pass, .. } if *pass == steps[end - length..]);
            let doubles = |length: usize| {
                let earlier =
                    (end - length).checked_sub(length).map(|start| &steps[start..end - length]);
                earlier.is_some_and(|it| it.iter().rev().eq(steps[end - length..].iter().rev()))
            };
            let Some(length) =
                (1..end.min(LONGEST_PASS + 1)).find(|&it| extends(it) || doubles(it))
            else {
                return;
            };
            let is_extended = extends(length);
            let pass = steps.split_off(end - length);
            match steps.last_mut() {
                Some(Self::Repeat { count, .. }) if is_extended => *count += 1,
                _ => {
                    steps.truncate(end - 2 * length);
                    steps.push(Self::Repeat { count: 2, steps: pass });
                }
            }
        }
    }
}

impl FlowLaunch {
    pub fn is_index(&self) -> bool {
        !self.extents.is_empty()
    }

    pub fn point(&self, number: usize) -> &[i64] {
        let rank = self.extents.len().max(1);
        &self.points[number * rank..][..rank]
    }

    fn is_whole(&self) -> bool {
        let count = self.processors.len();
        self.points.len() == count * self.extents.len().max(1)
            && self.origin.len() == self.extents.len()
            && self.times.len() == count
            && self.uses.iter().all(|it| it.spaces.len() == count)
    }

    /// Several shards may each have the one point of an inline mapping.
    fn add(&mut self, other: Self) {
        if self.is_index()
            && (self.extents.len(), self.uses.len()) == (other.extents.len(), other.uses.len())
        {
            self.points.extend(other.points);
            self.processors.extend(other.processors);
            self.times.extend(other.times);
            self.uses
                .iter_mut()
                .zip(other.uses)
                .for_each(|(all, more)| all.spaces.extend(more.spaces));
        }
    }
}

impl Flow {
    /// Whether its lists fit each other.
    pub(super) fn is_whole(&self) -> bool {
        let fits = |Space(_, _, rank, corners): &Space| {
            (1..=9).contains(rank) && corners.len() % (2 * rank) == 0
        };
        self.launches.iter().all(FlowLaunch::is_whole) && self.spaces.iter().all(fits)
    }

    /// A point that ran on several ranks stands once for each.
    pub(super) fn merge(ranks: Vec<Self>) -> Option<Self> {
        let mut all = Self { format: ranks.first()?.format, ..Self::default() };
        let mut places = HashMap::new();
        for rank in ranks {
            all.abridged |= rank.abridged;
            all.varies |= rank.varies;
            all.bodies.extend(rank.bodies);
            all.fills.extend(rank.fills);
            all.spaces.extend(rank.spaces);
            for launch in rank.launches {
                match *places.entry(launch.id).or_insert(all.launches.len()) {
                    place if place < all.launches.len() => all.launches[place].add(launch),
                    _ => all.launches.push(launch),
                }
            }
        }
        all.spaces.sort_by_key(|space| space.0);
        all.spaces.dedup_by_key(|space| space.0);
        Some(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unfolded(steps: &[Step]) -> Vec<u64> {
        let each = |step: &Step| match step {
            Step::Launch(id) => vec![*id],
            Step::Repeat { count, steps } => unfolded(steps).repeat(*count as usize),
        };
        steps.iter().flat_map(each).collect()
    }

    fn folded(launches: &[u64]) -> Vec<Step> {
        let mut steps = Vec::new();
        launches.iter().for_each(|&id| Step::append(&mut steps, id));
        assert_eq!(unfolded(&steps), launches);
        steps
    }

    #[test]
    fn folding_loses_nothing_and_a_longer_loop_is_no_larger() {
        // Every pass of up to seven launches of three sorts.
        for (length, number) in
            (1..8).flat_map(|it| (0..3_u64.pow(it)).map(move |number| (it, number)))
        {
            let pass: Vec<_> = (0..length).map(|place| number / 3_u64.pow(place) % 3).collect();
            let size = |passes: usize| {
                let steps = folded(&[&[7, 1], &pass.repeat(passes)[..], &[0, 8]].concat());
                serde_json::to_string(&steps).unwrap().replace(char::is_numeric, "").len()
            };
            assert!(size(48) <= size(24), "{pass:?}");
        }
    }
}
