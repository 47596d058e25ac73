//! Opens the ranks' profiles, and the mapper that goes with them.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mapple_core::{Mapper, Report, Settings};
use mapple_record::profile::{Profile, is_cut_off, merge, parse};
use mapple_record::{path_for_rank, path_of_sibling};

use crate::failure::{Failure, Outcome};
use crate::{input, terminal};

const MOST_BYTES: u64 = 256 << 20;
/// Of a run's lost files, only this many are named.
const MOST_NAMED: usize = 8;

/// What a file holds, or a sentence on why it is lost.
type Found = (PathBuf, Result<Profile, String>);

/// Each path is a file, or what `-mapple:profile` was given. It warns of what is left out.
pub fn load(paths: &[PathBuf]) -> Outcome<Profile> {
    let profile = load_in_silence(paths)?;
    profile.gaps.iter().for_each(|gap| terminal::tell(&format!("warning: {gap}")));
    Ok(profile)
}

pub fn load_in_silence(paths: &[PathBuf]) -> Outcome<Profile> {
    let mut found = Vec::new();
    for path in paths {
        found.extend(files_of(path)?);
    }
    let (mut profiles, mut lost) = (Vec::new(), Vec::new());
    for (path, content) in found {
        match content {
            Ok(profile) => profiles.push((path, profile)),
            Err(reason) => lost.push((path, reason)),
        }
    }
    let Some((path, newest)) = profiles.iter().max_by_key(|it| &it.1.run).cloned() else {
        return Err(Failure::Call(lost.into_iter().next().map(|it| it.1).unwrap_or_default()));
    };
    let covered =
        profiles.iter().filter(|it| it.1.run == newest.run).flat_map(|it| it.1.ranks.clone());
    let covered: Vec<_> = covered.collect();
    // Two runs' files of one rank are the user's mistake, which merging reports.
    let is_left_over =
        |it: &Profile| it.run != newest.run && !it.ranks.iter().any(|rank| covered.contains(rank));
    let (stale, kept): (Vec<_>, Vec<_>) = profiles.into_iter().partition(|it| is_left_over(&it.1));

    let absent =
        (0..newest.machine.nodes().min(1 << 20) as u32).filter(|rank| !covered.contains(rank));
    let absent = absent.filter_map(|rank| path_of_sibling(&path, *newest.ranks.first()?, rank));
    let absent = absent.filter(|it| !it.exists() && lost.iter().all(|known| known.0 != *it));
    let absent: Vec<_> = absent.map(|it| format!("{} is missing", input::name(&it))).collect();
    let stale = stale
        .iter()
        .map(|it| format!("{} is from an earlier run, and is left out", input::name(&it.0)));
    let mut gaps: Vec<_> = lost.into_iter().map(|it| it.1).chain(absent).chain(stale).collect();
    if gaps.len() > MOST_NAMED {
        let more = format!("{} more files are left out", gaps.len() - MOST_NAMED);
        gaps.splice(MOST_NAMED.., [more]);
    }
    let mut profile = merge(kept.into_iter().map(|it| it.1).collect()).map_err(Failure::Call)?;
    if profile.partial {
        gaps.insert(0, "the job had not ended when this profile was written".to_owned());
    }
    profile.partial |= (profile.ranks.len() as i64) < profile.machine.nodes();
    Ok(Profile { gaps, ..profile })
}

/// The file itself, unless a later run on several ranks was given that name.
fn files_of(path: &Path) -> Outcome<Vec<Found>> {
    // A rank's file tells how many there are, and the first few may be lost.
    const MOST_TRIED: u32 = 64;
    let of_rank = |rank| path_for_rank(path, rank, 2);
    let numbered = (0..MOST_TRIED).filter_map(|rank| {
        let profile = read(&of_rank(rank)).ok()?.1.ok()?;
        (profile.ranks == [rank]).then_some(profile)
    });
    let own = read(path);
    let is_later = |first: &Profile| match &own {
        Ok((_, Ok(own))) => first.run > own.run,
        _ => true,
    };
    match numbered.take(2).max_by(|a, b| a.run.cmp(&b.run)).filter(is_later) {
        Some(first) => (0..first.machine.nodes() as u32).map(|rank| read(&of_rank(rank))).collect(),
        None if !path.exists() && of_rank(0).exists() => Ok(vec![read(&of_rank(0))?]),
        None => Ok(vec![own?]),
    }
}

/// A mapper's text as the profiled run would load it from `path`, with its settings and machine.
pub fn load_mapper(profile: &Profile, path: &Path, text: &str) -> Result<Arc<Mapper>, Report> {
    let mut policy = input::Loader::default().parse(path, text.as_bytes())?;
    if let Some(Ok(settings)) = profile.mapper.as_ref().map(|used| Settings::parse(&used.settings))
        && !settings.is_empty()
    {
        policy = policy.with_settings(&settings)?;
    }
    Ok(Arc::new(Mapper::new(policy, profile.machine.clone())?))
}

fn read(path: &Path) -> Outcome<Found> {
    let (name, mut bytes) = (input::name(path), Vec::new());
    let content = match File::open(path)
        .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
    {
        Ok(_) => parse(&bytes).map_err(|reason| (format!("{name} {reason}"), is_cut_off(&bytes))),
        Err(error) => {
            Err((format!("cannot read {name}: {error}"), error.kind() == ErrorKind::NotFound))
        }
    };
    match content {
        Err((reason, false)) => Err(Failure::Call(reason)),
        content => Ok((path.to_owned(), content.map_err(|lost| lost.0))),
    }
}
