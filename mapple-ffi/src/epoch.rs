//! Gathers the tasks of a must-epoch launch, to place them together.

use std::collections::HashMap;

use mapple_core::decide::{self, Member};

use crate::guard::{Failure, or_stop};
use crate::launch::Launch;
use crate::shared::{EpochGroup, Kind};

/// Each member has its ID, launch, point and kind.
pub fn place_epoch(
    tasks: &[(u64, &Launch, &[i64], Kind)],
    groups: &[EpochGroup],
    is_whole: bool,
) -> Vec<u64> {
    or_stop(|| {
        let mut members = Vec::new();
        for &(_, launch, point, kind) in tasks {
            let kind = kind.named().unwrap_or(mapple_core::Kind::Cpu);
            members.push(Member::new(
                &launch.subject.decider,
                launch.placing(),
                launch.target(point)?,
                kind,
            ));
        }
        let places: HashMap<_, _> = tasks.iter().zip(0..).map(|(task, at)| (task.0, at)).collect();
        // A group may have tasks of other shards.
        let pairs = groups.iter().flat_map(|group| {
            group.members.iter().map(|id| Some((*places.get(&group.members[0])?, *places.get(id)?)))
        });
        let sharers: Option<Vec<_>> = pairs.collect();
        let is_whole = is_whole && sharers.is_some();
        let decided = decide::place_epoch(&members, &sharers.unwrap_or_default(), is_whole);

        let ruled = tasks.iter().zip(&members).filter(|(_, member)| member.target.is_some());
        for ((task, _), verdict) in ruled.zip(decided.verdicts) {
            task.1.subject.report(&[verdict]);
        }
        let processors = tasks.iter().zip(decided.value.into_iter().flatten());
        Ok::<_, Failure>(
            processors.map(|(task, at)| task.1.subject.context.topology.id(at)).collect(),
        )
    })
}
