//! Finds the loader, has a command preload it, and learns from it whether Legion started.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use regex::bytes::RegexSet;
use tempfile::TempDir;

use super::environment::{UserCommand, Variables};
use crate::failure::{Failure, Outcome};
use crate::input;

const LOADER: &str = "libmapple-preload.so";
const LINK_LINE: &str = "link it with `pkg-config --libs mapple-auto`";
/// `packaging/preload.c` adds to these.
const STARTED: &str = "started";
const PROGRAMS: &str = "programs";

pub struct Preload {
    libraries: PathBuf,
    /// `None` if no temporary folder can be made, and then nothing is known of the run.
    reports: Option<TempDir>,
}

impl Preload {
    /// The libraries are in an install's `lib/mapple`, or beside the command in a checkout.
    pub fn find() -> Outcome<Self> {
        let command = std::env::current_exe().unwrap_or_default();
        let folders = match std::env::var_os("MAPPLE_LIBRARY_DIR").filter(|it| !it.is_empty()) {
            Some(folder) => vec![PathBuf::from(folder)],
            None => vec![command.with_file_name("../lib/mapple"), command.with_file_name("")],
        };
        let mut found = folders.iter().filter(|folder| folder.join(LOADER).is_file());
        let libraries = found.find_map(|folder| folder.canonicalize().ok()).ok_or_else(|| {
            Failure::Call(format!(
                "{LOADER} is not in {}. `make install` builds it for a shared Legion; for a static \
                 one, {LINK_LINE} and give it the -mapple: flags",
                input::name(&folders[0])
            ))
        })?;
        if libraries.as_os_str().as_bytes().contains(&b':') {
            let folder = input::name(&libraries);
            return Err(Failure::Call(format!(
                "{folder} has a colon, which LD_PRELOAD cannot hold"
            )));
        }
        let reports = TempDir::with_prefix("mapple-run-").ok().filter(|folder| {
            [STARTED, PROGRAMS].iter().all(|name| File::create(folder.path().join(name)).is_ok())
        });
        Ok(Self { libraries, reports })
    }

    pub fn add_to(&self, variables: &mut Variables) {
        // A space would end the entry too, so the loader then searches for the name.
        if self.libraries.as_os_str().as_bytes().contains(&b' ') {
            variables.append("LD_LIBRARY_PATH", ":", self.libraries.as_os_str());
            variables.append("LD_PRELOAD", ":", LOADER.as_ref());
        } else {
            variables.append("LD_PRELOAD", ":", self.libraries.join(LOADER).as_os_str());
        }
        if let Some(folder) = &self.reports {
            variables.set("MAPPLE_RUN_FOLDER", folder.path());
        }
    }

    /// Once the command has ended: why Mapple may have had no effect.
    pub fn absence(&self, command: &UserCommand) -> Option<String> {
        let read = |name| fs::read(self.reports.as_ref()?.path().join(name)).ok();
        if !read(STARTED)?.is_empty() {
            return None;
        }
        let programs = read(PROGRAMS)?;
        let programs = BTreeSet::from_iter(programs.split(|&byte| byte == 0));
        let with_legion = |path: &&[u8]| {
            let path = Path::new(OsStr::from_bytes(path));
            let [has_legion, has_mapple] = linked_into(path).ok()?;
            has_legion.then(|| (input::name(path), has_mapple))
        };
        let found: Vec<_> = programs.iter().filter_map(with_legion).collect();
        Some(match found.iter().min_by_key(|(_, has_mapple)| *has_mapple) {
            // It reads the variables by itself.
            Some((_, true)) => return None,
            Some((name, false)) => format!(
                "{name} has Legion linked statically, where no preloaded library can reach it; \
                 {LINK_LINE}, or build Legion as a shared library"
            ),
            None if command.has_launcher() => "no Legion was seen on this host, which says nothing \
                of ranks on other hosts; to hear from each rank, put `mapple run` inside the launcher"
                .to_owned(),
            None => "no Legion was seen: the command did not start it on this host, cleared \
                LD_PRELOAD, or has Legion linked statically into a library"
                .to_owned(),
        })
    }
}

/// Whether a program holds Legion, and Mapple, by a text of each.
fn linked_into(program: &Path) -> io::Result<[bool; 2]> {
    // The brackets keep these texts out of the command itself.
    let texts = RegexSet::new(["[-]lg:hysteresi[s]", "register [M]apple before the runtime"]);
    let texts = texts.map_err(io::Error::other)?;
    let (mut file, mut window, mut found) = (File::open(program)?, Vec::new(), [false; 2]);
    while (&mut file).take(1 << 20).read_to_end(&mut window)? > 0 {
        texts.matches(&window).iter().for_each(|text| found[text] = true);
        window.drain(..window.len().saturating_sub(64));
    }
    Ok(found)
}
