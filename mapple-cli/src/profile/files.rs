//! Opens the ranks' profiles, and the mapper that goes with them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mapple_core::{Mapper, Report, Settings};
use mapple_record::profile::{Profile, merge, parse};

use crate::failure::{Failure, Outcome};
use crate::input;

const MOST_BYTES: u64 = 256 << 20;

pub fn load(paths: &[PathBuf]) -> Outcome<Profile> {
    merge(paths.iter().map(|path| read(path)).collect::<Outcome<_>>()?).map_err(Failure::Call)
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

fn read(path: &Path) -> Outcome<Profile> {
    let (name, mut bytes) = (input::name(path), Vec::new());
    File::open(path)
        .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
        .map_err(|error| Failure::Call(format!("cannot read {name}: {error}")))?;
    parse(&bytes).map_err(|reason| Failure::Call(format!("{name} {reason}")))
}
