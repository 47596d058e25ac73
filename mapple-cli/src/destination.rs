//! A mapper that a command writes, and the files beside it, where every rank can see them.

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
        Draft::beside(&self.absolute, number, text)
    }

    /// For the names of its tables, in letters that need no quoting.
    pub fn stem(&self) -> String {
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy();
        stem.replace(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-', "_")
    }

    /// `tables` has the name and text of each. None is written unless all may be.
    pub fn write_with(&self, text: &str, tables: &[(String, String)]) -> Outcome {
        let beside = |name: &String| Self::new(&self.path.with_file_name(name), self.may_replace);
        let files = tables.iter().map(|it| beside(&it.0)).collect::<Outcome<Vec<_>>>()?;
        files.iter().zip(tables).try_for_each(|(file, table)| file.write(&table.1))?;
        self.write(text)
    }

    /// A file that is there stays whole until the new one is.
    pub fn write(&self, text: &str) -> Outcome {
        // A link may lead to another file system, which a rename cannot reach.
        let target = self.path.canonicalize().unwrap_or_else(|_| self.absolute.clone());
        let draft = Draft::beside(&target, 0, text)?;
        // Claims the name, in case a file has appeared since the start.
        let claimed =
            if self.may_replace { Ok(()) } else { File::create_new(&self.path).map(drop) };
        claimed
            .and_then(|()| fs::rename(&draft.0, target))
            .map_err(|error| cannot_write(&self.path, &error))
    }
}

impl Draft {
    fn beside(path: &Path, number: usize, text: &str) -> Outcome<Self> {
        let mut name = path.as_os_str().to_owned();
        name.push(format!(".{}-{number}.draft", std::process::id()));
        let mut file = File::create_new(&name).map_err(|error| cannot_write(path, &error))?;
        let draft = Self(name.into());
        file.write_all(text.as_bytes()).map_err(|error| cannot_write(path, &error))?;
        Ok(draft)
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
