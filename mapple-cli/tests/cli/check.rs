//! `mapple check`.

use serde_json::{Value, json};

use crate::{DIRECT, Folder, assert_has};

#[test]
fn every_error_of_every_file_is_reported() {
    let folder = Folder::with("Task t GUP\nx = 1\nx = 2\nIndexTaskMap t blok\n");
    folder.write("good.mpl", "");
    let ran = folder.mapple("check m.mpl good.mpl");
    assert_has(&ran.stderr, "m.mpl:1:8: error");
    assert_has(&ran.stderr, "m.mpl:3:1: warning");
    assert_eq!(ran.fails(1, "m.mpl:4:16: error"), "m.mpl: 2 errors, 1 warning\ngood.mpl: ok\n");

    let ran = folder.mapple("check m.mpl good.mpl --format json");
    assert_eq!((ran.status, ran.stderr.as_str()), (Some(1), ""));
    let files: Value = serde_json::from_str(&ran.stdout).unwrap();
    let last = json!({
        "severity": "error", "line": 4, "column": 16, "message": "unknown function `blok`",
        "hint": "did you mean `block`?", "notes": [], "related": null,
    });
    assert_eq!((&files[0]["ok"], &files[0]["diagnostics"][2]), (&json!(false), &last));
    assert_eq!(files[0]["diagnostics"][1]["related"]["line"], 2);
    assert_eq!(
        files[1],
        json!({ "file": "good.mpl", "ok": true, "diagnostics": [], "cases": 0, "failures": [] })
    );
}

#[test]
fn a_warning_is_not_a_failure() {
    let ran = Folder::with("x = 1\nx = 2").mapple("check m.mpl");
    assert_eq!((ran.status, ran.stdout.as_str()), (Some(0), "m.mpl: ok, 1 warning\n"));
}

#[test]
fn a_sweep_finds_exactly_the_shapes_that_fail() {
    let ran = Folder::with(DIRECT)
        .mapple("check m.mpl --space 1..3x2 --machine GPU=1..3x2 --machine GPU=4x1 --format json");
    let file = &serde_json::from_str::<Value>(&ran.fails(1, "")).unwrap()[0];
    let describe =
        |failed: &Value| format!("{} {}", failed["machine"].as_str().unwrap(), failed["space"]);
    let failures: Vec<_> = file["failures"].as_array().unwrap().iter().map(describe).collect();
    let expected = [
        "GPU=1x2 [2,2]",
        "GPU=1x2 [3,2]",
        "GPU=2x2 [3,2]",
        "GPU=4x1 [1,2]",
        "GPU=4x1 [2,2]",
        "GPU=4x1 [3,2]",
    ];
    assert_eq!((&file["cases"], failures), (&json!(12), expected.map(String::from).to_vec()));
}

#[test]
fn machines_alone_check_the_globals() {
    let ran =
        Folder::with("m = Machine(GPU).split(0, 2)").mapple("check m.mpl --machine GPU=2..5x4");
    assert_eq!(
        ran.fails(1, "2 cases:\n  machine GPU=3x4\n  machine GPU=5x4\n"),
        "m.mpl: fails in 2 of 4 cases\n"
    );
}

#[test]
fn with_no_task_every_mapping_rule_is_tried() {
    let folder = Folder::with(
        "def f(p, s):\n    return Machine(GPU)[1, 0]\nIndexTaskMap a block\nIndexTaskMap b_* f\nSingleTaskMap c f",
    );
    let check =
        |more| folder.mapple(&format!("check m.mpl --space 4 --single --machine GPU=1x1 {more}"));
    check("")
        .fails(1, "  task `b_*`, space 4, machine GPU=1x1\n  single task `c`, machine GPU=1x1\n");
    assert_eq!(check("--task a").ok(), "m.mpl: ok in 1 case\n");
    check("--task unknown").fails(1, "no `IndexTaskMap` rule");
}

#[test]
fn a_task_rule_that_no_kind_meets_fails() {
    let folder = Folder::with("Task t GPU\nIndexTaskMap t block");
    let ran = folder.mapple("check m.mpl --space 4 --machine CPU=1x2,GPU=1x0..1");
    assert_eq!(ran.fails(1, "space 4, machine CPU=1x2\n"), "m.mpl: fails in 1 of 2 cases\n");
}

#[test]
fn options_that_would_check_nothing_are_refused() {
    let folder = Folder::with(DIRECT);
    folder.mapple("check m.mpl --task t --machine GPU=1x1").fails(2, "--space");
    folder.mapple("check m.mpl --space 2x2").fails(2, "--machine");
    folder.mapple("check m.mpl --machine GPU=4..1x1").fails(2, "is empty");
    folder
        .mapple("check m.mpl --space 1..1000000000x1..9 --machine GPU=1..1000000x1")
        .fails(2, "limit of 100000 cases");
}

#[test]
fn a_profile_gives_the_real_tasks_and_launches() {
    let profile = crate::repository().join("mapple-cli/tests/tuning/profile.json");
    let check = |rules: &str, more: &str| {
        Folder::with(rules).mapple(&format!("check m.mpl --profile '{}' {more}", profile.display()))
    };
    assert_eq!(check("IndexTaskMap * block", "").ok(), "m.mpl: ok in 1 case\n");
    assert_has(&check("Priority unheard_of 1", "").fails(0, "`unheard_of`"), "1 warning");
    let second_node = "def f(t):\n    return t.machine[1, 0]\nIndexTaskMap * f";
    let verdict = check(second_node, "--machine CPU=1..3x2").fails(1, "machine CPU=1x2\n");
    assert_eq!(verdict, "m.mpl: fails in 1 of 3 cases\n");
    check("", "--space 4 --machine CPU=1x2").fails(2, "cannot be used with");
    Folder::with("").mapple("check m.mpl --profile m.mpl").fails(2, "m.mpl is empty");
}
