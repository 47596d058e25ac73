//! Runs `init`, `report` and `tune` as a user would, with a shell script for a program.

mod flows;
mod init;
mod place;
mod released;
mod report;
mod traffic;
mod tune;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

const PROFILE: &str = include_str!("profile.json");

/// Hands over a profile when it is asked for one, and lets a script ask `has RULE` of its mapper.
const PRELUDE: &str = r#"
echo run >> runs
if [ -n "$MAPPLE_PROFILE" ]; then
  mapper=null
  [ -z "$MAPPLE_FILE" ] || mapper="{\"file\": \"$MAPPLE_FILE\", \"text\": \"\"}"
  sed "s|\"mapper\": null|\"mapper\": $mapper|" profile.json > "${MAPPLE_PROFILE%/*}/0.json"
fi
has() { [ -n "$MAPPLE_FILE" ] && grep -q "^$1" "$MAPPLE_FILE"; }
"#;

/// A scratch folder with `profile.json`, and a script `app`.
struct Folder(TempDir);

impl Folder {
    fn new(script: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("profile.json", PROFILE);
        folder.write("app", &format!("{PRELUDE}{script}\n"));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn edit_profile(&self, name: &str, edit: impl FnOnce(&mut Value)) {
        let mut profile = serde_json::from_str(PROFILE).unwrap();
        edit(&mut profile);
        self.write(name, &profile.to_string());
    }

    fn names(&self) -> Vec<String> {
        let names = fs::read_dir(self.0.path()).unwrap().map(|entry| entry.unwrap().file_name());
        let mut names: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The arguments are split and quoted as by `sh`.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", &format!("exec \"$0\" {arguments}"), env!("CARGO_BIN_EXE_mapple")]);
        command.current_dir(self.0.path()).env_remove("MAPPLE_FILE").env_remove("MAPPLE_SET");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Gives stdout and stderr.
    #[track_caller]
    fn run(&self, status: i32, arguments: &str) -> (String, String) {
        let Output { status: found, stdout, stderr } = self.command(arguments).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(found.code(), Some(status), "{stdout}{stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(0, arguments).0).unwrap()
    }

    #[track_caller]
    fn refuses(&self, arguments: &str, saying: &str) {
        assert_has(&self.run(2, arguments).1, saying);
    }
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "wanted\n{part}\nin\n{text}");
}

/// As if the program's own mapper had given every region C order.
fn with_own_layouts(profile: &mut Value) {
    profile["own_mapper"] = true.into();
    for task in profile["tasks"].as_array_mut().unwrap() {
        for region in task["regions"].as_array_mut().unwrap() {
            region["layout"] = "SOA C_order".into();
            region["features"] = ["own_layout"].as_slice().into();
        }
    }
}

fn is_running(process: &str) -> bool {
    Path::new("/proc").join(process).exists()
}
