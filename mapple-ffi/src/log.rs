//! A rank's file of JSON lines: those of `-mapple:log`, or the one of `-mapple:profile`.

use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use mapple_core::{Policy, Setting};
use serde_json::{Value, json};

use crate::guard::{Failure, locked, print};

/// Goes up only when a field changes its meaning or is removed.
pub const FORMAT: u32 = 1;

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

    /// Adds to `event` all that makes up a version.
    pub fn write_version(&self, mut event: Value, policy: &Policy) {
        event["file"] = json!(policy.source().name());
        event["mapper"] = json!(version_name(policy.version()));
        let value = |setting: &Setting| match setting {
            Setting::Int(number) => json!(number),
            Setting::Tuple(numbers) => json!(numbers),
            other => json!(other.to_string()),
        };
        let settings =
            policy.settings().iter().map(|(name, setting)| (name.to_owned(), value(setting)));
        event["settings"] = Value::Object(settings.collect());
        let tables = policy.tables().iter().map(|table| {
            json!({"file": table.name, "entries": table.entries, "contents": version_name(table.fingerprint)})
        });
        event["tables"] = tables.collect();
        self.write(&event);
    }

    /// Unbuffered, so that a job that crashes keeps its last decisions.
    pub fn write(&self, event: &Value) {
        let line = format!("{event}\n");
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

pub fn version_name(version: u64) -> String {
    format!("{version:016x}")
}

fn path_for_rank(pattern: &Path, rank: u32, ranks: u32) -> PathBuf {
    let parts: Vec<_> = pattern.as_os_str().as_bytes().split(|&byte| byte == b'%').collect();
    if parts.len() > 1 || ranks == 1 {
        return OsString::from_vec(parts.join(rank.to_string().as_bytes())).into();
    }
    let mut ending = OsString::from(rank.to_string());
    if let Some(extension) = pattern.extension() {
        ending.extend([".".as_ref(), extension]);
    }
    pattern.with_extension(ending)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rank_gets_its_own_file() {
        let path = |pattern, rank, ranks| path_for_rank(Path::new(pattern), rank, ranks);
        assert_eq!(path("log.jsonl", 0, 1), Path::new("log.jsonl"));
        assert_eq!(path("a.b/log.jsonl", 3, 4), Path::new("a.b/log.3.jsonl"));
        assert_eq!(path("a.b/log", 3, 4), Path::new("a.b/log.3"));
        assert_eq!(path("%/log-%.txt", 0, 1), Path::new("0/log-0.txt"));
    }
}
