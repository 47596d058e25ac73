//! A rank's file of JSON lines: those of `-mapple:log`, or the one of `-mapple:profile`.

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
    /// The program may change its folder.
    absolute: PathBuf,
    /// `None` once a write has failed.
    file: Mutex<Option<File>>,
}

/// Devices and pipes hold nothing that a write could destroy.
fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    one.is_file() && (one.dev(), one.ino()) == (other.dev(), other.ino())
}

fn line(event: &impl Serialize) -> String {
    serde_json::to_string(event).expect("it is plain data") + "\n"
}

impl Log {
    /// Refuses to be one of `others`, by any name. What the file holds stays until `clear`.
    pub fn open(
        noun: &'static str,
        pattern: &Path,
        (rank, ranks): (u32, u32),
        others: &[(PathBuf, &str)],
    ) -> Result<Self, Failure> {
        let path = path_for_rank(pattern, rank, ranks);
        let refusal = |reason: &dyn std::fmt::Display| {
            Failure::new(format!("cannot write the {noun} {}: {reason}", path.display()))
        };
        if let Ok(own) = path.metadata() {
            let is_it = |other: &Path| other.metadata().is_ok_and(|it| is_same_file(&own, &it));
            if let Some((_, what)) = others.iter().find(|other| is_it(&other.0)) {
                return Err(refusal(&format!("that is {what}")));
            }
        }
        let file = File::options().write(true).create(true).truncate(false).open(&path);
        let file = Mutex::new(Some(file.map_err(|error| refusal(&error))?));
        Ok(Self { noun, absolute: std::path::absolute(&path).unwrap_or_default(), path, file })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn clear(&self) {
        self.attempt(|file| if file.metadata()?.is_file() { file.set_len(0) } else { Ok(()) });
    }

    /// Unbuffered, so that a job that crashes keeps its last decisions.
    pub fn write(&self, event: &impl Serialize) {
        let line = line(event);
        self.attempt(|file| file.write_all(line.as_bytes()));
    }

    /// For the one line of a file that is written at the end. If the file has been deleted since the
    /// start it is made again, and failing that the line goes to the folder for temporary files.
    pub fn write_whole(&self, content: &impl Serialize) {
        if !self.is_deleted() {
            return self.write(content);
        }
        let save = |path: &Path| {
            without_signals(|| File::create_new(path)?.write_all(line(content).as_bytes()))
        };
        let Err(error) = save(&self.absolute) else { return };
        let (noun, path) = (self.noun, self.path.display());
        let spare = std::env::temp_dir().join(format!("mapple-{noun}-{}.json", std::process::id()));
        let fate = match save(&spare) {
            Ok(()) => format!("it is in {} instead", spare.display()),
            Err(_) => "it is lost".to_owned(),
        };
        print(&format!("mapple: warning: cannot write the {noun} {path}: {error}; {fate}\n"));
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
