//! Reads the ranks' profiles and merges them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mapple_core::{Mapper, Report, Settings};
use serde_json::Value;

use super::{Load, Profile, Task, Traffic};
use crate::failure::{Failure, Outcome};
use crate::input;

const FORMAT: u64 = 1;
const MOST_BYTES: u64 = 256 << 20;

pub fn load(paths: &[PathBuf]) -> Outcome<Profile> {
    merge(paths.iter().map(|path| read(path)).collect::<Outcome<_>>()?).map_err(Failure::Call)
}

impl Profile {
    /// A mapper's text as this run would load it from `path`, with its settings and machine.
    pub fn start(&self, path: &Path, text: &str) -> Result<Arc<Mapper>, Report> {
        let mut policy = input::Loader::default().parse(path, text.as_bytes())?;
        if let Some(Ok(settings)) = self.mapper.as_ref().map(|used| Settings::parse(&used.settings))
            && !settings.is_empty()
        {
            policy = policy.with_settings(&settings)?;
        }
        Ok(Arc::new(Mapper::new(policy, self.machine.clone())?))
    }
}

fn read(path: &Path) -> Outcome<Profile> {
    let (name, mut bytes) = (input::name(path), Vec::new());
    File::open(path)
        .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
        .map_err(|error| Failure::Call(format!("cannot read {name}: {error}")))?;
    parse(&bytes).map_err(|reason| Failure::Call(format!("{name} {reason}")))
}

/// The error completes a sentence that starts with the file's name.
pub fn parse(bytes: &[u8]) -> Result<Profile, String> {
    if bytes.is_empty() {
        return Err("is empty; a profile is written when the job ends".to_owned());
    }
    let foreign =
        |reason: &dyn std::fmt::Display| format!("is not a profile from -mapple:profile: {reason}");
    let value: Value = serde_json::from_slice(bytes).map_err(|error| foreign(&error))?;
    if let Some(format) = value["format"].as_u64().filter(|&format| format != FORMAT) {
        return Err(format!("has format {format}, and this mapple reads format {FORMAT}"));
    }
    let profile: Profile = serde_json::from_value(value).map_err(|error| foreign(&error))?;
    let mut shapes = profile.tasks.iter().flat_map(|task| &task.launches);
    shapes.try_for_each(|shape| shape.launch().map(drop)).map_err(|error| foreign(&error))?;
    Ok(profile)
}

pub fn merge(profiles: Vec<Profile>) -> Result<Profile, String> {
    let mut profiles = profiles.into_iter();
    let mut all = profiles.next().ok_or("there is no profile")?;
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
        all.bytes_are_bounds |= other.bytes_are_bounds;
        all.tasks.extend(other.tasks);
        all.processors.extend(other.processors);
        all.copies.extend(other.copies);
    }
    all.ranks.sort_unstable();
    all.tasks = combine(all.tasks, |task| task.name.clone(), add_task);
    for task in &mut all.tasks {
        sort_distinct(&mut task.launches);
        sort_distinct(&mut task.regions);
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
}

fn add_load(total: &mut Load, part: Load) {
    total.count = total.count.saturating_add(part.count);
    total.seconds += part.seconds;
}

fn add_traffic(total: &mut Traffic, part: Traffic) {
    total.count = total.count.saturating_add(part.count);
    total.bytes = total.bytes.saturating_add(part.bytes);
    total.seconds += part.seconds;
}
