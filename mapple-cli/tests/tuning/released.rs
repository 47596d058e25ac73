//! The command reads the profiles and the journal that a release wrote.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::{Folder, assert_has};

/// With the release's files, and the inputs of its runs. `app` is still the stand-in script.
fn with_fixtures(script: &str) -> Folder {
    let (folder, formats) =
        (Folder::new(script), Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/formats"));
    let files = ["1b9708d", "inputs"].map(|name| fs::read_dir(formats.join(name)).unwrap());
    for file in files.into_iter().flatten().map(Result::unwrap).filter(|at| at.file_name() != "app")
    {
        fs::copy(file.path(), folder.0.path().join(file.file_name())).unwrap();
    }
    folder
}

#[test]
fn profiles_are_reported_and_checked_against() {
    let folder = with_fixtures("");
    folder.write("typo.mpl", "Priority stpe 1\n");
    for (files, machine) in [("alone.json", "CPU=1x2"), ("run.0.json run.1.json", "CPU=2x2")] {
        assert_has(
            &folder.run(0, &format!("report {files}")).0,
            &format!("{machine} under first.mpl"),
        );
        let report = folder.json(&format!("report {files} --format json"));
        assert_eq!(report["mapper"]["settings"], "depth=2,shape=(2,3)");
        assert_eq!(
            (&report["tasks"][0]["name"], &report["tasks"][0]["count"]),
            (&json!("step"), &json!(2))
        );
        assert_eq!(report["idle_rules"], json!([]));
        assert!(!report["notes"].to_string().contains("could not be checked"), "{report}");

        let messages = folder.run(0, &format!("check first.mpl --profile {files}")).1;
        assert!(!messages.contains("warning"), "{messages}");
        let messages = folder.run(0, &format!("check typo.mpl --profile {files}")).1;
        assert_has(&messages, "the nearest task name is `step`");
    }
}

#[test]
fn a_search_goes_on_from_its_journal() {
    let folder = with_fixtures("echo PASS");
    let journal = folder.read("journal");
    fs::create_dir(folder.path("tuned.mpl.tuning")).unwrap();
    folder.write("tuned.mpl.tuning/journal", &journal);
    let call = "tune --budget 10m --runs 40 --expect PASS --format json -- sh app";
    let (out, messages) = folder.run(0, call);
    assert_has(&messages, "going on from 9 runs");

    let verdict: Value = serde_json::from_str(&out).unwrap();
    let runs = verdict["runs"].as_array().unwrap();
    assert_eq!(runs.len(), 9 + folder.read("runs").lines().count(), "a run was repeated");
    for (run, line) in runs.iter().zip(journal.lines().skip(1)) {
        let entry: Value = serde_json::from_str(line).unwrap();
        assert_eq!((&run["stage"], &run["fault"]), (&entry["stage"], &entry["trial"]["fault"]));
        let score = |of: &Value| of["score"].as_f64().map(|score| format!("{score:.6}"));
        assert_eq!(score(run), score(&entry["trial"]));
    }
}

#[test]
fn another_version_and_another_search_reuse_its_runs() {
    let folder = with_fixtures("echo PASS");
    let mut lines = Vec::from_iter(
        folder.read("journal").lines().map(|it| it.replace("0.1.0", "0.0.9") + "\r\n"),
    );
    lines[2..].reverse();
    fs::create_dir(folder.path("tuned.mpl.tuning")).unwrap();
    folder.write("tuned.mpl.tuning/journal", &format!("\u{feff}{}", lines.concat()));
    let verdict = folder.json("tune --budget 20m --runs 30 --expect PASS --format json -- sh app");
    let reused = verdict["runs"].as_array().unwrap().len() - folder.read("runs").lines().count();
    assert!(reused >= 4, "only {reused} were reused");
}
