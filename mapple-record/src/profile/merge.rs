//! Adds up the profiles of one run's ranks.

use std::collections::BTreeMap;

use super::flow::Flow;
use super::{Load, Profile, Shape, Source, Task, Traffic};

/// Also sorts them, so one profile alone is worth merging.
pub fn merge(profiles: Vec<Profile>) -> Result<Profile, String> {
    let mut profiles = profiles.into_iter();
    let mut all = profiles.next().ok_or("there is no profile")?;
    let mut flows = Vec::from_iter(all.flow.take());
    for other in profiles {
        let text = |profile: &Profile| profile.mapper.as_ref().map(|mapper| mapper.text.clone());
        if other.machine != all.machine || text(&other) != text(&all) {
            return Err("these profiles differ in machine or mapper; give those of one run".into());
        }
        if let Some(rank) = other.ranks.iter().find(|rank| all.ranks.contains(rank)) {
            return Err(format!("two of these profiles are of rank {rank}; give those of one run"));
        }
        all.ranks.extend(other.ranks);
        all.seconds = all.seconds.max(other.seconds);
        all.abridged |= other.abridged;
        all.own_mapper |= other.own_mapper;
        all.bytes_are_bounds |= other.bytes_are_bounds;
        all.partial |= other.partial;
        all.misses_replays |= other.misses_replays;
        all.indirect_bytes = all.indirect_bytes.saturating_add(other.indirect_bytes);
        all.reports = all.reports.saturating_add(other.reports);
        all.counted_dimensions =
            all.counted_dimensions.into_iter().chain(other.counted_dimensions).min();
        all.replay_obstacles.extend(other.replay_obstacles);
        all.tasks.extend(other.tasks);
        all.processors.extend(other.processors);
        all.copies.extend(other.copies);
        flows.extend(other.flow);
    }
    all.flow = Flow::merge(flows);
    all.mapple = None;
    all.ranks.sort_unstable();
    sort_distinct(&mut all.replay_obstacles);
    all.tasks = combine(all.tasks, |task| task.name.clone(), add_task);
    for task in &mut all.tasks {
        let without_points = |shape: &Shape| Shape { points: Default::default(), ..shape.clone() };
        let launches = std::mem::take(&mut task.launches);
        task.launches =
            combine(launches, without_points, |all, more| all.points.extend(more.points));
        sort_distinct(&mut task.regions);
        let sources = std::mem::take(&mut task.sources);
        task.sources = combine(sources, |source| source.provenance.clone(), add_source);
        task.sources.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
    }
    all.tasks.sort_by(|a, b| b.cost().total_cmp(&a.cost()));
    all.processors = combine(all.processors, |load| (load.kind, load.node, load.index), add_load);
    all.copies = combine(all.copies, |copy| (copy.from.clone(), copy.to.clone()), add_traffic);
    all.copies.sort_by_key(|copy| std::cmp::Reverse(copy.bytes));
    Ok(all)
}

fn combine<T, K: Ord>(items: Vec<T>, key: impl Fn(&T) -> K, add: fn(&mut T, T)) -> Vec<T> {
    let mut combined = BTreeMap::new();
    for item in items {
        match combined.get_mut(&key(&item)) {
            Some(total) => add(total, item),
            None => drop(combined.insert(key(&item), item)),
        }
    }
    combined.into_values().collect()
}

fn sort_distinct<T: Ord>(items: &mut Vec<T>) {
    items.sort();
    items.dedup();
}

fn add_task(total: &mut Task, part: Task) {
    total.top_level |= part.top_level;
    total.count = total.count.saturating_add(part.count);
    total.seconds += part.seconds;
    total.copied_bytes = total.copied_bytes.saturating_add(part.copied_bytes);
    total.copy_seconds += part.copy_seconds;
    total.replayed = total.replayed.saturating_add(part.replayed);
    total.extrapolated = total.extrapolated.saturating_add(part.extrapolated);
    total.extrapolated_bytes = total.extrapolated_bytes.saturating_add(part.extrapolated_bytes);
    total.traced |= part.traced;
    total.has_pools |= part.has_pools;
    for (all, more) in [
        (&mut total.variants, part.variants),
        (&mut total.leaf_variants, part.leaf_variants),
        (&mut total.replicable_variants, part.replicable_variants),
    ] {
        all.extend(more);
        sort_distinct(all);
    }
    total.launches.extend(part.launches);
    total.regions.extend(part.regions);
    total.sources.extend(part.sources);
}

fn add_source(total: &mut Source, part: Source) {
    total.count = total.count.saturating_add(part.count);
    total.seconds += part.seconds;
}

fn add_load(total: &mut Load, part: Load) {
    total.extrapolated = total.extrapolated.saturating_add(part.extrapolated);
    total.count = total.count.saturating_add(part.count);
    total.seconds += part.seconds;
}

fn add_traffic(total: &mut Traffic, part: Traffic) {
    total.is_extrapolated |= part.is_extrapolated;
    total.count = total.count.saturating_add(part.count);
    total.bytes = total.bytes.saturating_add(part.bytes);
    total.seconds += part.seconds;
}
