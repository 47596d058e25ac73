//! Finds the profile beside a mapper, and keeps it until it changes.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use mapple_record::as_saved;
use mapple_record::profile::Profile;

use crate::profile;

#[derive(Default)]
pub struct Profiles {
    known: Option<((SystemTime, PathBuf), Option<Profile>)>,
}

/// By its first bytes, as a folder may hold large JSON files of other sorts.
fn is_profile(path: &Path) -> bool {
    let mut start = Vec::new();
    let _ = File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start));
    let start = String::from_utf8_lossy(&as_saved(&start)).into_owned();
    start.contains("\"format\"") && start.contains("\"ranks\"")
}

impl Profiles {
    /// One whose name starts as the mapper's does, or else the newest.
    pub fn beside(&mut self, mapper: &Path) -> Option<&Profile> {
        let stem = |path: &Path| Some(path.file_name()?.to_str()?.split('.').next()?.to_owned());
        let paths = fs::read_dir(mapper.parent()?).ok()?.flatten().map(|it| it.path());
        let files =
            paths.filter(|it| it.extension().is_some_and(|it| it == "json") && it.is_file());
        let dated = files.filter_map(|it| Some((it.metadata().ok()?.modified().ok()?, it)));
        let mut files = Vec::from_iter(dated);
        files.sort_by_cached_key(|it| (stem(&it.1) == stem(mapper), it.clone()));
        let best = files.into_iter().rev().find(|it| is_profile(&it.1))?;
        if self.known.as_ref().is_none_or(|it| it.0 != best) {
            let loaded = profile::load_in_silence(std::slice::from_ref(&best.1)).ok();
            self.known = Some((best, loaded.map(|it| Profile { flow: None, ..it })));
        }
        self.known.as_ref()?.1.as_ref()
    }
}
