//! The files that tuning makes. They lie beside the result, where every rank can see them.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Outcome};

/// The file to write in the end.
pub struct Destination {
    pub path: PathBuf,
    /// The same, from any folder.
    pub absolute: PathBuf,
    may_replace: bool,
}

/// A file that is removed when this is dropped.
pub struct Draft(pub PathBuf);

impl Destination {
    /// Refuses now, rather than after the runs.
    pub fn new(path: &Path, may_replace: bool) -> Outcome<Self> {
        let name = path.display();
        if path.file_name().is_none() || path.exists() && !path.is_file() {
            return Err(Failure::Call(format!("--out needs the name of a file, not {name}")));
        } else if path.symlink_metadata().is_ok() && !may_replace {
            return Err(Failure::Call(format!(
                "{name} exists; choose another --out, or add --force"
            )));
        }
        Ok(Self { path: path.to_owned(), absolute: std::path::absolute(path)?, may_replace })
    }

    /// Its path with more on the end.
    pub fn beside(&self, suffix: &str) -> PathBuf {
        let mut path = self.absolute.clone().into_os_string();
        path.push(suffix);
        path.into()
    }

    /// In the same folder, so that it finds the same tables. Each has a name of its own, as another
    /// host may have cached the last.
    pub fn draft(&self, number: usize, text: &str) -> Outcome<Draft> {
        let path = self.beside(&format!(".{}-{number}.draft", std::process::id()));
        let mut file = File::create_new(&path).map_err(|error| cannot_write(&path, &error))?;
        let draft = Draft(path);
        file.write_all(text.as_bytes()).map_err(|error| cannot_write(&draft.0, &error))?;
        Ok(draft)
    }

    /// A file that is there stays whole until the new one is.
    pub fn write(&self, text: &str) -> Outcome {
        let draft = self.draft(0, text)?;
        // Claims the name, in case a file has appeared since the start.
        let claimed =
            if self.may_replace { Ok(()) } else { File::create_new(&self.path).map(drop) };
        let target = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        claimed
            .and_then(|()| fs::rename(&draft.0, target))
            .map_err(|error| cannot_write(&self.path, &error))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

pub fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::Call(format!("cannot write {}: {error}", path.display()))
}

/// Removes what the launcher and the journal put in a folder, and then the folder if that was all.
pub fn clear(folder: &Path) {
    let _ = fs::remove_dir_all(folder.join("profile"));
    let _ = ["output", "journal"].map(|name| fs::remove_file(folder.join(name)));
    let _ = fs::remove_dir(folder);
}
