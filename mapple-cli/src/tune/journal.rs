//! A line of JSON for each run, from which a search that was stopped goes on.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use mapple_record::as_saved;
use mapple_record::profile::Profile;
use rustix::fs::{FlockOperation, flock};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::search::{Stage, Trial};
use crate::failure::{Failure, Outcome};

const FORMAT: u32 = 1;

#[derive(Deserialize, Serialize)]
pub struct Entry {
    pub stage: Stage,
    pub mapper: Option<String>,
    pub trial: Trial,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<Profile>,
}

pub struct Journal {
    file: File,
    /// The runs that have not been asked for again yet, each with the seconds that it cost.
    recorded: Vec<(f64, Entry)>,
    has_grown: bool,
}

impl Journal {
    /// `search` has all that must be the same for earlier runs to count. A stored one may have more.
    pub fn open(path: &Path, search: &Value) -> Outcome<Self> {
        let problem = |what: &dyn std::fmt::Display| {
            Failure::Call(format!("cannot use {}: {what}", path.display()))
        };
        let mut file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(path)
            .map_err(|error| problem(&error))?;
        // Some network file systems have no locks, which is no reason to refuse.
        if flock(&file, FlockOperation::NonBlockingLockExclusive)
            == Err(rustix::io::Errno::WOULDBLOCK)
        {
            return Err(problem(&"another `mapple tune` is writing it"));
        }
        let header = format!("{}\n", json!({ "format": FORMAT, "search": search }));
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(|error| problem(&error))?;
        let (mut recorded, mut end, mut spent) = (Vec::new(), 0, 0.0);
        let text = as_saved(&bytes);
        let mut lines =
            text.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n"));
        if let Some(first) = lines.next() {
            let stored: Value = serde_json::from_slice(first).unwrap_or_default();
            let is_same = |(key, value): (&String, &Value)| stored["search"][key] == *value;
            if stored["format"] != FORMAT {
                return Err(problem(
                    &"it is no journal of this release or an earlier one; remove its folder",
                ));
            } else if !search.as_object().is_some_and(|all| all.iter().all(is_same)) {
                return Err(problem(
                    &"it is of a search with another command, settings or score; \
                    repeat that one to go on with it, or remove its folder",
                ));
            }
            end = first.len();
            // A line that a crash cut short ends it.
            for line in lines {
                let Ok(entry) = serde_json::from_slice::<Entry>(line) else { break };
                let before = std::mem::replace(&mut spent, entry.trial.spent);
                recorded.push(((spent - before).max(entry.trial.seconds), entry));
                end += line.len();
            }
        }
        // What is appended is plain UTF-8, so what an editor saved otherwise is rewritten.
        let kept = if end == 0 { header.as_bytes() } else { &text[..end] };
        let is_intact = bytes.starts_with(kept);
        file.set_len(if is_intact { end as u64 } else { 0 }).map_err(|error| problem(&error))?;
        if !is_intact {
            file.write_all(kept).map_err(|error| problem(&error))?;
        }
        Ok(Self { file, recorded, has_grown: false })
    }

    pub fn runs(&self) -> usize {
        self.recorded.len()
    }

    /// The earliest run of this mapper that is left, with the seconds that it cost.
    pub fn replay(
        &mut self,
        stage: Stage,
        mapper: Option<&str>,
        limit: f64,
    ) -> Option<(f64, Entry)> {
        let is_usable = |entry: &Entry| {
            let is_alike = match (entry.stage, stage) {
                // A confirmation is made of runs that the search has not seen, side by side.
                (Stage::Confirming, Stage::Confirming) => !self.has_grown,
                (Stage::Searching | Stage::Shortening, Stage::Searching | Stage::Shortening) => {
                    true
                }
                (stored, wanted) => stored == wanted,
            };
            let was_hurried = entry.trial.fault.as_ref().is_some_and(|it| it.is_slow)
                && entry.trial.seconds < 0.8 * limit;
            is_alike && !was_hurried && entry.mapper.as_deref() == mapper
        };
        Some(self.recorded.remove(self.recorded.iter().position(|it| is_usable(&it.1))?))
    }

    pub fn append(&mut self, entry: &Entry) -> io::Result<()> {
        self.has_grown = true;
        self.file.write_all(format!("{}\n", serde_json::to_string(entry)?).as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_journal_keeps_every_field() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/formats/1b9708d/journal");
        let text = std::fs::read_to_string(path).unwrap();
        let lines: Vec<Value> = text.lines().map(|at| serde_json::from_str(at).unwrap()).collect();
        assert_eq!((&lines[0]["format"], lines.len()), (&json!(FORMAT), 10));
        for line in &lines[1..] {
            assert_eq!(&json!(Entry::deserialize(line).unwrap()), line);
        }
    }
}
