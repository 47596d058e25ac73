//! The scripts print their scores, so nothing here depends on a time.

use std::os::unix::process::ExitStatusExt;

use serde_json::{Value, json};

use crate::{Folder, assert_has, is_running, with_own_layouts};

const TUNE: &str = "tune --budget 10m --runs 40 --metric 'took (\\S+)'";
const LIKES_C_ORDER: &str =
    "echo took 9; if has 'Layout.*C_order'; then echo took 2; else echo took 3; fi";

fn rules(text: &str) -> Vec<&str> {
    text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect()
}

fn faults(verdict: &Value) -> Vec<String> {
    let runs = verdict["runs"].as_array().unwrap().iter().filter(|run| !run["fault"].is_null());
    runs.map(|run| format!("{}: {}", run["candidate"], run["fault"]["reason"])).collect()
}

#[test]
fn the_result_has_its_evidence_and_an_unchecked_layout_a_warning() {
    let folder = Folder::new(LIKES_C_ORDER);
    let (out, messages) = folder.run(0, &format!("{TUNE} -- sh app"));
    assert_has(&out, "Wrote tuned.mpl: 1.50x (1.50 to 1.50) over DefaultMapper");
    assert_has(&out, "the score went from 3.000 to 2.000.");
    assert_has(&messages, "warning: `Layout * * * C_order` was picked without --expect");
    let tuned = folder.read("tuned.mpl");
    assert_eq!(rules(&tuned), ["Layout * * * C_order"]);
    assert_has(&tuned, "# Warning: ");
    assert_has(&tuned, "\n# 1.50x (");
    assert_eq!(folder.names(), ["app", "profile.json", "runs", "tuned.mpl"]);
    assert!(folder.read("runs").lines().count() <= 40);

    folder.refuses(&format!("{TUNE} -- sh app"), "tuned.mpl exists");
    let messages = folder.run(0, &format!("{TUNE} --force --expect took -- sh app")).1;
    assert!(!messages.contains("warning") && !folder.read("tuned.mpl").contains("Warning"));
}

#[test]
fn the_programs_own_layout_is_overridden_only_if_answers_are_checked() {
    let folder = Folder::new(
        "has 'Layout.*\\(_order\\|AOS\\)' && echo >> reordered
        if has 'Layout.*step.*F_order'; then echo took 2; else echo took 3; fi",
    );
    folder.edit_profile("profile.json", with_own_layouts);
    assert_has(&folder.run(0, &format!("{TUNE} -- sh app")).0, "No improvement");
    assert!(!folder.path("reordered").exists());
    folder.run(0, &format!("{TUNE} --expect took -- sh app"));
    let tuned = folder.read("tuned.mpl");
    assert!(
        matches!(rules(&tuned)[..], [rule] if rule.contains("step") && rule.ends_with("F_order"))
    );
}

#[test]
fn a_start_is_edited_and_a_metric_can_be_maximised() {
    let folder = Folder::new(LIKES_C_ORDER);
    folder.write("start.mpl", "# Mine.\nTask * GPU CPU\nLayout * * * C_order\n");
    folder.run(0, &format!("{TUNE} --from start.mpl --maximize --expect took -- sh app"));
    let tuned = folder.read("tuned.mpl");
    assert_has(&tuned, "1.50x (1.50 to 1.50) over start.mpl");
    assert_has(&tuned, "# Mine.\nTask * GPU CPU\n# Layout * * * C_order\n");
}

#[test]
fn the_best_value_of_a_choice_is_put_first() {
    let folder = Folder::new("if has 'depth = choice(8'; then echo took 2; else echo took 3; fi");
    let start = "depth = choice(2, 1, 8)\nparts = table(\"parts\")\nBackpressure step depth\n";
    folder.write("start.mpl", start);
    folder.write("parts", "0\n1\n");
    folder.run(0, &format!("{TUNE} --from start.mpl -- sh app"));
    let tuned = folder.read("tuned.mpl");
    assert_eq!(rules(&tuned), rules(&start.replace("2, 1, 8", "8, 2, 1")));
    assert_has(&tuned, "from the change above: depth = 8");
    folder
        .refuses(&format!("{TUNE} --from start.mpl --out ../t.mpl -- sh app"), "where its tables");
}

#[test]
fn faulty_runs_are_listed_and_no_process_outlives_its_run() {
    let folder = Folder::new(
        "setsid sleep 600 & echo $! >> processes
        has 'Task . CPU' && { echo 'error: out of memory'; exit 7; }
        has 'Layout.*Exact' && { echo 'Assertion failed'; echo '#0 abort'; exit 8; }
        has 'IndexTaskMap . cyclic' && { echo $$ >> processes; exec sleep 600; }
        has 'Layout.*C_order' && exec echo took 1 FAIL
        has 'Layout.*AOS' && exec echo took nan PASS
        echo took 3 PASS",
    );
    let verdict = folder.json(&format!("{TUNE} --expect PASS --format json -- sh app"));
    let listed = faults(&verdict).join("\n");
    for fault in [
        "\"Task * CPU GPU\": \"failed with exit status: 7; it said: error: out of memory",
        "Exact\": \"failed with exit status: 8; it said: Assertion failed\"",
        "\"IndexTaskMap * cyclic\": \"stopped after",
        "\"Layout * * * C_order\": \"no line of its output matches --expect",
        "\"Layout * * * AOS\": \"--metric found `nan`",
    ] {
        assert_has(&listed, fault);
    }
    assert_eq!((&verdict["improved"], &verdict["file"]), (&json!(false), &json!(null)));
    assert_eq!(folder.names(), ["app", "processes", "profile.json", "runs"]);
    assert!(!folder.read("processes").lines().any(is_running));
}

#[test]
fn no_improvement_is_a_result() {
    let folder = Folder::new("echo took 3");
    assert_has(
        &folder.run(0, &format!("{TUNE} -- sh app")).0,
        "No improvement: no candidate beat DefaultMapper",
    );
}

#[test]
fn an_interrupted_search_goes_on_without_repeating_a_run() {
    let interrupt =
        "[ $(wc -l < runs) = 12 ] && { echo $$ > process; kill -TERM $PPID; exec sleep 600; }";
    let folder = Folder::new(&format!("{interrupt}\n{LIKES_C_ORDER}"));
    let call = format!("{TUNE} --format json -- sh app");
    let stopped = folder.command(&call).output().unwrap();
    assert_eq!(stopped.status.signal(), Some(15));
    assert_has(&String::from_utf8_lossy(&stopped.stderr), "the same call goes on");
    assert!(!is_running(folder.read("process").trim()));
    assert_eq!(folder.names(), ["app", "process", "profile.json", "runs", "tuned.mpl.tuning"]);

    folder.refuses(&format!("{call} other"), "another command");
    let journal = "tuned.mpl.tuning/journal";
    folder.write(journal, &(folder.read(journal) + "{\"stage\":\"sear"));
    let (out, messages) = folder.run(0, &call);
    assert_has(&messages, "going on from 11 runs");
    let verdict: Value = serde_json::from_str(&out).unwrap();
    assert_eq!(verdict["runs"].as_array().unwrap().len() + 1, folder.read("runs").lines().count());
    assert_eq!(rules(&folder.read("tuned.mpl")), ["Layout * * * C_order"]);
}

#[test]
fn a_search_that_cannot_work_is_refused() {
    let folder = Folder::new("echo took 3");
    folder.refuses("tune --budget soon -- sh app", "such as 180s");
    folder.refuses("tune --budget 1m --metric took -- sh app", "needs a group");
    folder.refuses("tune --budget 1m -- sh app -mapple:file a.mpl", "--from FILE");
    folder.refuses("tune --budget 1m --expect PASS -- sh app", "matches --expect");
    folder.refuses("tune --budget 1m --out no/t.mpl -- sh app", "cannot write");
    folder.refuses("tune --budget 200ms -- sleep 600", "raise --budget");
    folder.refuses("tune --budget 1m -- env MAPPLE_FILE=own.mpl sh app", "ran under own.mpl");
    folder.edit_profile("profile.json", |profile| profile["machine"] = json!("CPU=2x4,GPU=2x4"));
    folder.refuses("tune --budget 1m -- sh app", "only 1 of 2 ranks");
    folder.write("bad.mpl", "Task * GUP");
    assert_has(&folder.run(1, "tune --budget 1m --from bad.mpl -- sh app").1, "bad.mpl:1:8");
    assert_eq!(folder.names(), ["app", "bad.mpl", "profile.json", "runs"]);
}

#[test]
fn a_run_does_not_outlive_a_tuner_that_is_killed() {
    let folder = Folder::new("sleep 600 & echo $! > process; sleep 0.2; kill -KILL $PPID; wait");
    folder.command(&format!("{TUNE} -- sh app")).output().unwrap();
    let status = format!("/proc/{}/stat", folder.read("process").trim());
    let has_ended = |_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        std::fs::read_to_string(&status).map_or(true, |it| it.contains(") Z "))
    };
    assert!((0..1500).any(has_ended));
}

#[test]
fn a_link_to_another_file_system_is_written_through() {
    let (folder, elsewhere) =
        (Folder::new(LIKES_C_ORDER), tempfile::NamedTempFile::new_in("/dev/shm").unwrap());
    std::os::unix::fs::symlink(&elsewhere, folder.path("tuned.mpl")).unwrap();
    let messages = folder.run(0, &format!("{TUNE} --force -- sh app")).1;
    assert_has(&messages, "would not confirm a gain below");
    assert_has(&std::fs::read_to_string(&elsewhere).unwrap(), "C_order");
    assert!(folder.path("tuned.mpl").is_symlink());
}
