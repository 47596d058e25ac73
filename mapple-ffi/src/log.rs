//! A rank's file of JSON lines: those of `-mapple:log`, or a profile that goes to a pipe.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use mapple_record::path_for_rank;
use serde::Serialize;

use crate::guard::{Failure, locked, print, without_signals};

pub struct Log {
    /// What messages call it.
    noun: &'static str,
    path: PathBuf,
    /// `None` once a write has failed.
    file: Mutex<Option<File>>,
}

/// Devices and pipes hold nothing that a write could destroy.
fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    one.is_file() && (one.dev(), one.ino()) == (other.dev(), other.ino())
}

pub fn line(event: &impl Serialize) -> String {
    serde_json::to_string(event).expect("it is plain data") + "\n"
}

fn refusal(noun: &str, path: &Path, reason: &dyn std::fmt::Display) -> Failure {
    Failure::new(format!("cannot write the {noun} {}: {reason}", path.display()))
}

/// Refuses a file that is one of `others`, by any name.
pub fn require_own(noun: &str, path: &Path, others: &[(PathBuf, &str)]) -> Result<(), Failure> {
    let Ok(own) = path.metadata() else { return Ok(()) };
    let is_it = |other: &Path| other.metadata().is_ok_and(|it| is_same_file(&own, &it));
    let taken = others.iter().find(|other| is_it(&other.0));
    taken.map_or(Ok(()), |(_, what)| Err(refusal(noun, path, &format!("that is {what}"))))
}

impl Log {
    /// What the file holds stays until `clear`.
    pub fn open(
        noun: &'static str,
        pattern: &Path,
        (rank, ranks): (u32, u32),
        others: &[(PathBuf, &str)],
    ) -> Result<Self, Failure> {
        let path = path_for_rank(pattern, rank, ranks);
        require_own(noun, &path, others)?;
        let file = File::options().write(true).create(true).truncate(false).open(&path);
        let file = Mutex::new(Some(file.map_err(|error| refusal(noun, &path, &error))?));
        Ok(Self { noun, path, file })
    }

    pub fn clear(&self) {
        self.attempt(|file| if file.metadata()?.is_file() { file.set_len(0) } else { Ok(()) });
    }

    /// Unbuffered, so that a job that crashes keeps its last decisions.
    pub fn write(&self, event: &impl Serialize) {
        let line = line(event);
        self.attempt(|file| file.write_all(line.as_bytes()));
    }

    /// At the end of the job.
    pub fn finish(&self) {
        if self.is_deleted() {
            let (noun, path) = (self.noun, self.path.display());
            print(&format!("mapple: warning: the {noun} {path} was deleted during the run\n"));
        }
    }

    fn is_deleted(&self) -> bool {
        let metadata = locked(&self.file).as_ref().and_then(|file| file.metadata().ok());
        metadata.is_some_and(|it| it.is_file() && it.nlink() == 0)
    }

    fn attempt(&self, work: impl FnOnce(&mut File) -> io::Result<()>) {
        let mut file = locked(&self.file);
        if let Some(Err(error)) = file.as_mut().map(|file| without_signals(|| work(file))) {
            *file = None;
            let (noun, path) = (self.noun, self.path.display());
            print(&format!("mapple: warning: the {noun} {path} ends here: {error}\n"));
        }
    }
}
