//! `mapple map` in each format.

use serde_json::json;

use crate::{DIRECT, Folder, assert_has};

const SETS: &str = "\
def f(p, s):
    return Machine(CPU)[1, 0] if p[0] == 2 else Machine(GPU)[p[0], *]
IndexTaskMap * f";

#[test]
fn csv_has_absolute_coordinates_with_the_last_fastest() {
    let csv = Folder::with(DIRECT)
        .mapple("map m.mpl --task t --space 2x2 --origin -1,5 --machine GPU=2x2 --format csv");
    assert_eq!(
        csv.ok(),
        "i0,i1,kind,node,proc\n-1,5,GPU,0,0\n-1,6,GPU,0,1\n0,5,GPU,1,0\n0,6,GPU,1,1\n"
    );
}

#[test]
fn sets_and_mixed_kinds_show_in_every_format() {
    let map = |format| {
        Folder::with(SETS).mapple(&format!(
            "map m.mpl --task t --space 3 --machine GPU=2x3,CPU=2x1 --format {format}"
        ))
    };
    assert_eq!(map("csv").ok(), "i0,kind,node,proc\n0,GPU,0,0|1|2\n1,GPU,1,0|1|2\n2,CPU,1,0\n");
    assert_has(&map("grid").ok(), "GPU0:0-2  GPU1:0-2    CPU1:0\n");
    assert_has(&map("svg").ok(), ">GPU1:0-2<");
    let points = json!([
        { "point": [0], "kind": "GPU", "node": 0, "procs": [0, 1, 2] },
        { "point": [1], "kind": "GPU", "node": 1, "procs": [0, 1, 2] },
        { "point": [2], "kind": "CPU", "node": 1, "procs": [0] },
    ]);
    let whole = json!({ "file": "m.mpl", "line": 3, "task": "t", "machine": "CPU=2x1,GPU=2x3", "origin": [0], "space": [3], "points": points });
    assert_eq!(map("json").json(), whole);
}

#[test]
fn a_single_task_follows_its_parent() {
    let folder = Folder::with(
        "def f(t):\n    return t.machine[*t.parent.processor(t.machine)]\nSingleTaskMap t f",
    );
    let map =
        |more| folder.mapple(&format!("map m.mpl --task t --machine GPU=2x4 --format csv {more}"));
    assert_eq!(map("--single --parent gpu,1,3").ok(), "i0,kind,node,proc\n0,GPU,1,3\n");
    map("--single").fails(1, "--parent");
    map("--single --parent GPU,2,0").fails(2, "not on machine GPU=2x4");
    map("--space 4").fails(1, "use --single for the `SingleTaskMap` rule on line 3");
}

#[test]
fn three_dimensions_are_layers() {
    let folder = Folder::with(
        "def f(p, s):\n    return Machine(GPU)[p[0], p[1] * 2 + p[2]]\nIndexTaskMap t f",
    );
    let grid =
        folder.mapple("map m.mpl --task t --space 2x2x2 --origin 1,0,0 --machine GPU=2x4").ok();
    assert_has(
        &grid,
        "i0 = 1\n     0    1\n0  0:0  0:1\n1  0:2  0:3\n\ni0 = 2\n     0    1\n0  1:0  1:1\n1  1:2  1:3\n",
    );
}

#[test]
fn a_fault_names_its_point_and_leaves_no_partial_output() {
    for format in ["grid", "csv", "json", "svg"] {
        let ran = Folder::with(DIRECT)
            .mapple(&format!("map m.mpl --task t --space 3x2 --machine GPU=2x2 --format {format}"));
        assert_has(&ran.stderr, "at point (2, 0)");
        assert_eq!(ran.fails(1, "m.mpl:2:"), "");
    }
}

#[test]
fn an_empty_launch_has_no_rows() {
    let map = |format| {
        Folder::with(DIRECT)
            .mapple(&format!("map m.mpl --task t --space 0x9 --machine GPU=2x2 --format {format}"))
    };
    assert_eq!(map("csv").ok(), "i0,i1,kind,node,proc\n");
    assert_eq!(map("json").json()["points"], json!([]));
    assert_has(&map("grid").ok(), "no points");
    assert_has(&map("svg").ok(), "no points");
}

#[test]
fn a_task_without_a_rule_is_reported() {
    let ran = Folder::with("IndexTaskMap tiles block")
        .mapple("map m.mpl --task tile --space 2 --machine GPU=1x1");
    ran.fails(1, "DefaultMapper places it; did you mean `tiles`?");
}

#[test]
fn prints_go_to_stderr_once_for_each_point() {
    let folder = Folder::with(
        "print(\"top\")\ndef f(p, s):\n    print(\"at {}\", p)\n    return Machine(GPU)[0, 0]\nIndexTaskMap t f",
    );
    let ran = folder.mapple("map m.mpl --task t --space 2 --machine GPU=1x1 --format csv");
    assert_eq!((ran.stderr.as_str(), ran.stdout.lines().count()), ("top\nat (0,)\nat (1,)\n", 3));
}

#[test]
fn users_text_stays_text() {
    let (folder, task) = (Folder::new(), "</text><a>&\"\u{1b}[2J\n");
    folder.write("<&\u{1b}.mpl", "print(\"\u{1b}[2J\")\nIndexTaskMap * block");
    let run = |command| {
        folder.mapple(&format!(
            "{command} '<&\u{1b}.mpl' --task '{task}' --space 2 --machine GPU=1x2"
        ))
    };

    let svg = run("map --format svg").stdout;
    let svg = roxmltree::Document::parse(&svg).unwrap();
    let title = svg.descendants().find(|node| node.has_tag_name("title")).unwrap();
    assert_has(title.text().unwrap(), r#"<&\u{1b}.mpl:2 maps task </text><a>&"\u{1b}[2J\n over"#);
    let json: serde_json::Value = serde_json::from_str(&run("map --format json").stdout).unwrap();
    assert_eq!(json["task"], task);
    for ran in ["map", "stats", "explain", "check"].map(run) {
        assert!(ran.status == Some(0) && !(ran.stdout + &ran.stderr).contains('\u{1b}'));
    }
    let faulty = Folder::with(&DIRECT.replace(" t f", " * f"));
    for command in ["map", "stats", "explain --point 0,1", "check"] {
        let ran = faulty
            .mapple(&format!("{command} m.mpl --task '{task}' --space 1x2 --machine GPU=1x1"));
        assert!(ran.status == Some(1) && !(ran.stdout + &ran.stderr).contains('\u{1b}'));
    }
}
