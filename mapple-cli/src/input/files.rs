//! Reads a mapper, with its settings and the tables beside it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use clap::Args;
use mapple_core::{Policy, Report, Settings, limits};

use crate::failure::{Failure, Outcome};
use crate::terminal;

/// What messages call a file.
pub fn name(path: &Path) -> String {
    if path == Path::new("-") {
        return "<stdin>".to_owned();
    }
    terminal::printable(&path.to_string_lossy())
}

/// Stops just past the limit, so that an endless file is refused like a long one.
fn read_up_to(from: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    from.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn read(path: &Path) -> Outcome<Vec<u8>> {
    let result = if path == Path::new("-") {
        read_up_to(io::stdin(), limits::FILE_BYTES)
    } else {
        File::open(path).and_then(|file| read_up_to(file, limits::FILE_BYTES))
    };
    result.map_err(|error| Failure::Call(format!("cannot read {}: {error}", name(path))))
}

/// Loads a file with no settings, and shows its warnings.
pub fn load_policy(path: &Path) -> Outcome<Arc<Policy>> {
    Loader::default().load(path)
}

#[derive(Args, Default)]
pub struct Loader {
    /// Replace a global that is an integer or a tuple, as in depth=4 or tile=2,3; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = Settings::parse)]
    set: Vec<Settings>,
}

impl Loader {
    pub fn with(settings: Settings) -> Self {
        Self { set: vec![settings] }
    }

    /// Loads a file and shows its warnings.
    pub fn load(&self, path: &Path) -> Outcome<Arc<Policy>> {
        let policy = self.try_load(path)??;
        terminal::report(policy.warnings());
        Ok(policy)
    }

    /// The inner error is the mapper's fault.
    pub fn try_load(&self, path: &Path) -> Outcome<Result<Arc<Policy>, Report>> {
        Ok(self.parse(path, &read(path)?))
    }

    /// `bytes` are those of `path`. For standard input, tables are in the current folder.
    pub fn parse(&self, path: &Path, bytes: &[u8]) -> Result<Arc<Policy>, Report> {
        let mut settings = Settings::default();
        self.set.iter().for_each(|later| settings.merge(later));
        let mut read_table = |table: &str| {
            let path = path.with_file_name("").join(table);
            let read = File::open(&path).and_then(|file| read_up_to(file, limits::TABLE_BYTES));
            read.map_err(|error| format!("{}: {error}", name(&path)))
        };
        Policy::load_with(&name(path), bytes, &settings, &mut read_table)
    }
}
