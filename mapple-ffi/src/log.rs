//! A rank's file of JSON lines: those of `-mapple:log`, or the one of `-mapple:profile`.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use mapple_record::path_for_rank;
use serde::Serialize;

use crate::guard::{Failure, locked, print};

pub struct Log {
    /// What messages call it.
    noun: &'static str,
    path: PathBuf,
    /// `None` once a write has failed.
    file: Mutex<Option<File>>,
}

impl Log {
    /// Refuses to write over `mapper`.
    pub fn create(
        noun: &'static str,
        pattern: &Path,
        rank: u32,
        ranks: u32,
        mapper: Option<&Path>,
    ) -> Result<Self, Failure> {
        let path = path_for_rank(pattern, rank, ranks);
        let refusal = |reason: &dyn std::fmt::Display| {
            Failure::new(format!("cannot write the {noun} {}: {reason}", path.display()))
        };
        if let (Ok(log), Some(Ok(mapper))) = (path.canonicalize(), mapper.map(Path::canonicalize))
            && log == mapper
        {
            return Err(refusal(&"that is the mapper file"));
        }
        let file = File::create(&path).map_err(|error| refusal(&error))?;
        Ok(Self { noun, path, file: Mutex::new(Some(file)) })
    }

    /// Unbuffered, so that a job that crashes keeps its last decisions.
    pub fn write(&self, event: &impl Serialize) {
        let line = serde_json::to_string(event).expect("it is plain data") + "\n";
        let mut file = locked(&self.file);
        if let Some(Err(error)) = file.as_mut().map(|file| file.write_all(line.as_bytes())) {
            *file = None;
            print(&format!(
                "mapple: warning: the {} {} ends here: {error}\n",
                self.noun,
                self.path.display()
            ));
        }
    }
}
