//! A mapper file and its tables, as they were read.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use mapple_core::{Policy, Settings, limits};
use serde::{Deserialize, Serialize};

use crate::guard::Failure;

/// A file's length and the time of its last change, if it can be seen.
pub type FileState = Option<(u64, SystemTime)>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Text {
    pub name: String,
    pub bytes: Vec<u8>,
    tables: BTreeMap<String, Arc<Vec<u8>>>,
    /// Where to read the tables that it lacks.
    #[serde(skip)]
    folder: PathBuf,
    /// The tables that it has tried to read, as they were just before.
    #[serde(skip)]
    pub sources: Vec<(PathBuf, FileState)>,
}

pub fn file_state(path: &Path) -> FileState {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

/// At most one byte past `limit`.
fn read_within(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl Text {
    /// Its tables are in the current folder.
    pub fn given(name: &str, bytes: Vec<u8>) -> Self {
        Self { name: name.to_owned(), bytes, ..Self::default() }
    }

    pub fn read(path: &Path) -> Result<Self, Failure> {
        Self::read_from(Path::new(""), path)
    }

    /// Messages name it by `path` alone.
    pub fn read_from(folder: &Path, path: &Path) -> Result<Self, Failure> {
        let (name, path) = (path.to_string_lossy(), &folder.join(path));
        let bytes = read_within(path, limits::FILE_BYTES).map_err(|error| {
            Failure(format!("{name}:1:1: error: cannot read the mapper file: {error}\n"))
        })?;
        Ok(Self { folder: path.with_file_name(""), ..Self::given(&name, bytes) })
    }

    pub fn policy(&mut self, settings: &Settings) -> Result<Arc<Policy>, Failure> {
        let Self { name, bytes, tables, folder, sources } = self;
        let mut read_table = |table: &str| {
            if !tables.contains_key(table) {
                let path = folder.join(table);
                let before = file_state(&path);
                sources.push((path.clone(), before));
                if before.is_some_and(|(length, _)| length > limits::TABLE_BYTES as u64) {
                    return Err(format!(
                        "{} is over the limit of {} MiB",
                        path.display(),
                        limits::TABLE_BYTES >> 20
                    ));
                }
                let read = read_within(&path, limits::TABLE_BYTES);
                tables.insert(
                    table.to_owned(),
                    read.map_err(|error| format!("{}: {error}", path.display()))?.into(),
                );
            }
            Ok(tables[table].to_vec())
        };
        Ok(Policy::load_with(name, bytes, settings, &mut read_table)?)
    }

    /// Lets versions that differ only in their rules keep one copy of a table.
    pub fn share_tables(&mut self, other: &Self) {
        for (name, table) in &mut self.tables {
            if let Some(same) = other.tables.get(name).filter(|same| *same == table) {
                *table = Arc::clone(same);
            }
        }
    }
}
