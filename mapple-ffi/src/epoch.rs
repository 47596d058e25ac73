//! Gathers the tasks of a must-epoch launch, to place them together.

use mapple_core::Target;
use mapple_core::decide::{Member, place_epoch};

use crate::guard::{guarded, or_stop};
use crate::launch::LaunchPlan;
use crate::shared::{Kind, Place};

#[derive(Default)]
pub struct Epoch {
    members: Vec<(LaunchPlan, Option<Target>, Kind)>,
    sharers: Vec<(usize, usize)>,
}

pub fn new_epoch() -> Box<Epoch> {
    Box::default()
}

impl Epoch {
    pub fn add(&mut self, launch: &LaunchPlan, point: &[i64], kind: Kind) {
        let placement = launch.placing().placement.as_ref();
        let target = or_stop(|| placement.map(|_| launch.try_target(point)).transpose());
        self.members.push((launch.clone(), target, kind));
    }

    pub fn join(&mut self, one: usize, other: usize) {
        self.sharers.push((one, other));
    }

    pub fn place(&self, is_whole: bool) -> Vec<Place> {
        guarded(|| {
            let members: Vec<_> = (self.members.iter())
                .map(|(launch, target, kind)| {
                    Member::new(
                        &launch.subject.decider,
                        launch.placing(),
                        target.clone(),
                        (*kind).into(),
                    )
                })
                .collect();
            let decided = place_epoch(&members, &self.sharers, is_whole);
            let ruled = self.members.iter().filter(|member| member.1.is_some());
            for ((launch, ..), verdict) in ruled.zip(decided.verdicts) {
                launch.subject.report(&[verdict]);
            }
            decided.value.into_iter().flatten().map(Place::from).collect()
        })
    }
}
