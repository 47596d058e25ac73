//! Gathers the tasks of a must-epoch launch, to place them together.

use std::collections::HashMap;

use mapple_core::decide;

use crate::guard::{Failure, guarded, or_stop};
use crate::launch::Launch;
use crate::shared::{EpochGroup, Kind};

/// Its ID, launch, point and kind.
pub type Member<'a> = (u64, &'a Launch, &'a [i64], Kind);

pub fn epoch_fits(tasks: &[Member<'_>], groups: &[EpochGroup]) -> bool {
    guarded(|| {
        let kind = |&(_, launch, _, kind): &Member<'_>| {
            let ruled = launch.placing().kind.as_ref().map(|ruled| ruled.0);
            ruled.or(kind.named()).unwrap_or(mapple_core::Kind::Cpu)
        };
        let kinds: Vec<_> = tasks.iter().map(kind).collect();
        let sharers = sharers(tasks, groups).unwrap_or_default();
        let ruled = tasks.iter().find(|task| task.1.placing().kind.is_some());
        ruled.is_none_or(|task| {
            decide::epoch_fits(&kinds, &sharers, task.1.subject.decider.mapper().machine())
        })
    })
}

pub fn epoch_keeps_shards(launch: &Launch, points: &[i64], shards: &[u64]) -> bool {
    guarded(|| {
        let points = points.chunks(points.len().checked_div(shards.len()).unwrap_or(1));
        let owners: Vec<_> = points.zip(shards.iter().map(|&id| launch.name(id).node)).collect();
        launch.subject.decider.keeps_shards(launch.placing(), &owners)
    })
}

/// `None` if a group has tasks of other shards.
fn sharers(tasks: &[Member<'_>], groups: &[EpochGroup]) -> Option<Vec<(usize, usize)>> {
    let places: HashMap<_, _> = tasks.iter().zip(0..).map(|(task, at)| (task.0, at)).collect();
    let pairs = groups.iter().flat_map(|group| {
        group.members.iter().map(|id| Some((*places.get(&group.members[0])?, *places.get(id)?)))
    });
    pairs.collect()
}

pub fn place_epoch(tasks: &[Member<'_>], groups: &[EpochGroup], is_whole: bool) -> Vec<u64> {
    or_stop(|| {
        let mut members = Vec::new();
        for &(_, launch, point, kind) in tasks {
            let kind = kind.named().unwrap_or(mapple_core::Kind::Cpu);
            members.push(decide::Member::new(
                &launch.subject.decider,
                launch.placing(),
                launch.target(point)?,
                kind,
            ));
        }
        let sharers = sharers(tasks, groups);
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
