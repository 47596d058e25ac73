//! Runs the built command as a user would.

mod calls;
mod check;
mod convert;
mod documents;
mod explain;
mod facts;
mod forms;
mod idle;
mod logs;
mod map;
mod ordinary;
mod scale;
mod settings;
mod volumes;

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().to_owned()
}

/// A scratch folder that commands run in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With `text` as `m.mpl`.
    fn with(text: &str) -> Self {
        let folder = Self::new();
        folder.write("m.mpl", text);
        folder
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Runs a line of `sh` in which `mapple` is the built command.
    fn shell(&self, line: &str) -> Ran {
        let programs = Path::new(env!("CARGO_BIN_EXE_mapple")).parent().unwrap();
        let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command
            .args(["-c", line])
            .current_dir(self.0.path())
            .env("PATH", path)
            .stdin(Stdio::null());
        for variable in ["NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE"] {
            command.env_remove(variable);
        }
        let Output { status, stdout, stderr } = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { status: status.code(), stdout: text(stdout), stderr: text(stderr) }
    }

    fn mapple(&self, arguments: &str) -> Ran {
        self.shell(&format!("mapple {arguments}"))
    }
}

#[derive(Debug)]
struct Ran {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Ran {
    /// The output of a run that succeeded and had nothing else to say.
    #[track_caller]
    fn ok(self) -> String {
        assert_eq!((self.status, self.stderr.as_str()), (Some(0), ""));
        self.stdout
    }

    #[track_caller]
    fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    fn fails(self, status: i32, saying: &str) -> String {
        assert!(
            self.status == Some(status) && self.stderr.contains(saying),
            "wanted {status} and {saying:?}: {self:#?}"
        );
        self.stdout
    }
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "wanted\n{part}\nin\n{text}");
}

/// Point `(i, j)` runs on GPU `j` of node `i`, so it fails on a launch larger than the machine.
const DIRECT: &str = "def f(p, s):\n    return Machine(GPU)[*p]\nIndexTaskMap t f\n";
