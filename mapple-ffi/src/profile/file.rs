//! Where a rank's profile goes. Each write replaces the last whole, and none ends the job.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use mapple_record::path_for_rank;
use mapple_record::profile::Profile;

use crate::guard::{Failure, print, without_signals};
use crate::log::{Log, line, require_own};

pub struct ProfileFile {
    path: PathBuf,
    /// The program may change its folder, and a link must stay a link.
    resolved: PathBuf,
    /// A pipe or a device, which gets only the last.
    stream: Option<Log>,
    has_warned: bool,
}

/// A reader, or a job that is killed, sees the old content or the new.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let draft = path.with_file_name(format!(".{name}.{}", std::process::id()));
    without_signals(|| {
        let _ = fs::remove_file(&draft);
        let replaced = File::create_new(&draft).and_then(|mut file| {
            path.metadata().map_or(Ok(()), |old| file.set_permissions(old.permissions()))?;
            file.write_all(text.as_bytes())?;
            fs::rename(&draft, path)
        });
        replaced.inspect_err(|_| drop(fs::remove_file(&draft)))
    })
}

impl ProfileFile {
    pub fn open(
        pattern: &Path,
        place: (u32, u32),
        others: &[(PathBuf, &str)],
    ) -> Result<Self, Failure> {
        let path = path_for_rank(pattern, place.0, place.1);
        require_own("profile", &path, others)?;
        // This also makes the file, so that the log can be told from it.
        let opened = Log::open("profile", pattern, place, others).ok();
        let is_alias = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
            .iter()
            .any(|it| path.starts_with(it));
        let stream = opened.filter(|_| is_alias || !path.is_file());
        let resolved = path.canonicalize().or_else(|_| std::path::absolute(&path));
        Ok(Self { resolved: resolved.unwrap_or_default(), path, stream, has_warned: false })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn write(&mut self, profile: &Profile, is_last: bool) {
        if let Some(stream) = &self.stream {
            if is_last {
                stream.write(profile);
            }
            return;
        }
        let text = line(profile);
        let written = replace(&self.resolved, &text).or_else(|error| match error.kind() {
            // The file may be ours though its folder is not.
            ErrorKind::PermissionDenied | ErrorKind::ResourceBusy => {
                without_signals(|| fs::write(&self.resolved, &text))
            }
            _ => Err(error),
        });
        let Err(error) = written else { return };
        let spare =
            std::env::temp_dir().join(format!("mapple-profile-{}.json", std::process::id()));
        let fate = match replace(&spare, &text) {
            Ok(()) => format!("it is in {} instead", spare.display()),
            Err(_) => "the job goes on without it".to_owned(),
        };
        if !std::mem::replace(&mut self.has_warned, true) {
            let path = self.path.display();
            print(&format!("mapple: warning: cannot write the profile {path}: {error}; {fate}\n"));
        }
    }
}
