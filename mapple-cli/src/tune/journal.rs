//! A line of JSON for each run, from which a search that was stopped goes on.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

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
    /// The runs that have not been asked for again yet, each with the offset of its line.
    recorded: VecDeque<(u64, Entry)>,
}

impl Journal {
    /// `search` is all that must be the same for earlier runs to count.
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
        let mut recorded = VecDeque::new();
        let mut end = 0;
        if let Some(rest) = bytes.strip_prefix(header.as_bytes()) {
            end = header.len() as u64;
            // A line that a crash cut short ends it.
            for line in
                rest.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n"))
            {
                let Ok(entry) = serde_json::from_slice(line) else { break };
                recorded.push_back((end, entry));
                end += line.len() as u64;
            }
        } else if !header.as_bytes().starts_with(&bytes) {
            return Err(problem(
                &"it is of a search with another command, start or score; \
                repeat that one to go on with it, or remove its folder",
            ));
        }
        file.set_len(end).map_err(|error| problem(&error))?;
        if end == 0 {
            file.write_all(header.as_bytes()).map_err(|error| problem(&error))?;
        }
        Ok(Self { file, recorded })
    }

    pub fn runs(&self) -> usize {
        self.recorded.len()
    }

    /// The next run, if it is the one asked for. Under another budget the search may take another
    /// turn, and the runs after that are forgotten.
    pub fn replay(&mut self, stage: Stage, mapper: Option<&str>) -> io::Result<Option<Entry>> {
        let Some((offset, entry)) = self.recorded.pop_front() else { return Ok(None) };
        if entry.stage == stage && entry.mapper.as_deref() == mapper {
            return Ok(Some(entry));
        }
        self.recorded.clear();
        self.file.set_len(offset)?;
        self.file.seek(io::SeekFrom::End(0)).map(|_| None)
    }

    pub fn append(&mut self, entry: &Entry) -> io::Result<()> {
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
