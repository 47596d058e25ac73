//! Notices when a file or one of its tables has been saved. It reads by name, so a write-and-rename counts too.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::guard::Failure;
use crate::text::{FileState, Text, file_state};

const INTERVAL: Duration = Duration::from_millis(100);
/// A half-written file may be a valid mapper, so a change counts only once it has stood this long.
const SETTLING: Duration = Duration::from_millis(400);

type Reading = (Result<Vec<u8>, String>, Vec<(PathBuf, FileState)>);

pub struct Watcher {
    /// The current folder at the start, as the program may leave it.
    folder: PathBuf,
    path: PathBuf,
    next_look: Instant,
    settled: Reading,
    changed: Option<(Reading, Instant)>,
}

impl Watcher {
    pub fn new(path: PathBuf, text: &Text) -> Self {
        let folder = std::env::current_dir().unwrap_or_default();
        let tables = text.sources.iter().map(|(path, state)| (folder.join(path), *state)).collect();
        Self {
            folder,
            path,
            next_look: Instant::now(),
            settled: (Ok(text.bytes.clone()), tables),
            changed: None,
        }
    }

    /// Watches the tables that the latest change has tried to read.
    pub fn follow_tables(&mut self, text: &Text) {
        self.settled.1.clone_from(&text.sources);
    }

    /// Each settled change, once.
    pub fn poll(&mut self, now: Instant) -> Option<Result<Text, Failure>> {
        if now < self.next_look {
            return None;
        }
        self.next_look = now + INTERVAL;
        let text = Text::read_from(&self.folder, &self.path);
        let tables =
            self.settled.1.iter().map(|(path, _)| (path.clone(), file_state(path))).collect();
        let reading = (
            text.as_ref().map(|text| text.bytes.clone()).map_err(|failure| failure.0.clone()),
            tables,
        );
        let earlier = self.changed.take().filter(|(earlier, _)| *earlier == reading);
        if reading == self.settled {
            return None;
        }
        let since = earlier.map_or(now, |(_, since)| since);
        if now < since + SETTLING {
            self.changed = Some((reading, since));
            return None;
        }
        self.settled = reading;
        Some(match text {
            Ok(text) if text.bytes.is_empty() => Err(Failure(format!(
                "{}:1:1: error: the file is empty; for a mapper with no rules, save a comment\n",
                text.name
            ))),
            other => other,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_settled_change_is_reported_and_only_once() {
        let path = std::env::temp_dir().join(format!("mapple-watch-{}.mpl", std::process::id()));
        let save = |content: &str| std::fs::write(&path, content).unwrap();
        save("old");
        let mut watcher = Watcher::new(path.clone(), &Text::read(&path).unwrap());
        let mut now = Instant::now();
        let mut poll = || {
            now += SETTLING;
            watcher.poll(now).map(|change| change.map(|text| text.bytes).map_err(|_| ()))
        };
        assert_eq!(poll(), None);
        save("ne");
        assert_eq!(poll(), None);
        save("new");
        assert_eq!([poll(), poll(), poll()], [None, Some(Ok(b"new".to_vec())), None]);
        save("");
        assert_eq!([poll(), poll(), poll()], [None, Some(Err(())), None]);
        std::fs::remove_file(&path).unwrap();
        assert_eq!([poll(), poll(), poll()], [None, Some(Err(())), None]);
    }
}
