//! `--set`, tables, and the options that can be left out or listed.

use crate::{DIRECT, Folder, assert_has};

#[test]
fn every_command_takes_settings() {
    let folder = Folder::with(
        "at = (0, 0)\ndepth = choice(2, 4)\ndef f(p, s):\n    return Machine(GPU)[at]\nIndexTaskMap t f\nBackpressure t depth",
    );
    let run =
        |command: &str| folder.mapple(&format!("{command} m.mpl --space 1 --machine GPU=2x3"));
    assert_has(&run("map --format csv --set at=0,1 --set at=1,2").ok(), "0,GPU,1,2\n");
    assert_eq!(run("stats --format json --set at=1,2").json()[0]["loads"][0]["proc"], 2);
    assert_has(&run("explain --set depth=7").ok(), "Backpressure: 7\n");
    run("check --set at=2,0").fails(1, "out of range");
    for command in ["map", "stats", "explain", "check"] {
        run(&format!("{command} --set dept=1")).fails(1, "`depth`");
        run(&format!("{command} --set depth")).fails(2, "--set");
    }
}

#[test]
fn a_table_is_read_from_beside_the_mapper() {
    let folder = Folder::new();
    folder.shell("mkdir mesh").ok();
    folder.write("mesh/m.mpl", "parts = table(\"parts.txt\")\ndef f(p, s):\n    return Machine(GPU)[0, parts[p[0]]]\nIndexTaskMap t f\n");
    folder.write("mesh/parts.txt", "2\n0\n1\n");
    folder.write("parts.txt", "0\n0\n1\n");
    let map = |file| folder.mapple(&format!("map {file} --space 3 --machine GPU=1x3"));
    assert_has(&map("mesh/m.mpl").ok(), "0:2  0:0  0:1\n");
    assert_has(&map("- < mesh/m.mpl").ok(), "0:0  0:0  0:1\n");
    assert_has(&folder.mapple("convert mesh/m.mpl").fails(0, "already"), "table(");
    folder.shell("rm mesh/parts.txt").ok();
    map("mesh/m.mpl").fails(1, "mesh/parts.txt");
}

#[test]
fn the_task_is_needed_only_where_there_is_a_choice() {
    let folder =
        Folder::with("IndexTaskMap a, @copy block\nSingleTaskMap b, c block\nPriority d 1");
    let run = |command| folder.mapple(&format!("{command} m.mpl --machine GPU=1x2"));
    assert_has(&run("map --space 2").ok(), "maps task a over");
    assert_has(&run("explain --space 2").ok(), "task `a` on");
    run("map --single").fails(2, "has rules for `b`, `c`; choose one with --task");
    run("explain").fails(2, "`a`, `b`, `c`, `d`, `@copy`");
}

#[test]
fn ranges_take_lists() {
    let check = |options| Folder::with(DIRECT).mapple(&format!("check m.mpl {options}"));
    let listed = "2 cases:\n  task `t`, space 8x1, machine CPU=1x1,GPU=1x1\n  task `t`, space 8x1, machine CPU=4x1,GPU=4x1\n";
    let verdict = check("--space 8x1 --machine GPU=8,1,4x1,CPU=1/4/8x1").fails(1, listed);
    assert_eq!(verdict, "m.mpl: fails in 2 of 3 cases\n");
    assert_eq!(check("--space 1..2/2..3/8x1/2 --machine GPU=8x2").ok(), "m.mpl: ok in 8 cases\n");
    check("--space 1,2x2 --machine GPU=8x2").fails(1, "a comma parts dimensions");
    check("--space 1/x2 --machine GPU=8x2").fails(2, "a number is missing");
    Folder::with(DIRECT)
        .mapple("map m.mpl --space 1 --machine GPU=1,2x4")
        .fails(2, "only `mapple check`");
}

#[test]
fn steps_in_the_prelude_have_its_lines() {
    let prelude = crate::repository().join("mapple-core/src/prelude.mpl");
    let prelude = std::fs::read_to_string(prelude).unwrap();
    let line = 1 + prelude.lines().position(|line| line.trim().starts_with("by_node =")).unwrap();
    let folder = Folder::with("IndexTaskMap t hierarchical_block");
    let text = folder.mapple("explain m.mpl --space 4x4 --machine GPU=2x2").ok();
    assert_has(&text, &format!("  prelude line {line}: by_node = "));
}
