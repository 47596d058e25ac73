//! Operations, tags, colours, priority functions, replica spaces and the options of a layout.

use serde_json::json;

use crate::{Folder, assert_has};

#[test]
fn an_operation_follows_only_rules_that_name_it() {
    let folder = Folder::with(
        "IndexTaskMap * block\nIndexTaskMap @copy cyclic\nRegion @copy * * VIRTUAL\nLayout @partition * * Compact",
    );
    let run = |command| folder.mapple(&format!("{command} m.mpl --space 4 --machine CPU=2x1"));
    let text = run("map --task @copy").ok();
    assert_has(&text, "m.mpl:2 maps operation @copy over 4");
    assert_has(&text, "0:0  1:0  0:0  1:0\n");
    run("map --task @fill").fails(1, "such as `IndexTaskMap @fill block`");
    run("map --task @cpy").fails(2, "did you mean `@copy`?");
    let text = run("explain --task @copy").ok();
    assert_has(&text, "Region for every region: VIRTUAL\n");
    assert_has(&text, "SYSMEM, if the region is written");
    assert_has(
        &run("check").fails(0, "cannot use a `Compact` instance"),
        "ok in 2 cases, 1 warning",
    );

    folder.write("m.mpl", "IndexTaskMap \"@copy\" block");
    assert_has(&run("map --task @copy").ok(), "maps task @copy");
}

#[test]
fn a_tag_chooses_rules_and_processors() {
    let folder = Folder::with(
        "def f(t):\n    return t.machine[0, t.tag / 8]\nSingleTaskMap t f\nPriority t 5 if task.tag == 16",
    );
    let run = |command| folder.mapple(&format!("{command} m.mpl --single --machine CPU=1x3"));
    assert_has(&run("map --format csv --tag 0x10").ok(), "0,CPU,0,2\n");
    assert_has(&run("map --format csv").fails(0, "0 unless --tag"), "0,CPU,0,0\n");
    assert_has(&run("explain --tag 16").ok(), "Priority: 5\n  wins   line 4");
    let text = run("explain").ok();
    assert_has(&text, "Priority: no rule applies\n  unmet  line 4");
    assert_has(&text, "Assumed: the tag is 0");
    assert_has(&run("check").ok(), "line 4 is not tried");
    run("check --tag -1").fails(1, "out of range");
    run("check --tag x").fails(2, "as in 16 or 0x10");
}

#[test]
fn a_tag_can_make_the_default_mapper_prefer_a_cpu() {
    let folder = Folder::with("SingleTaskMap t block");
    let explain = |tag| {
        folder.mapple(&format!("explain m.mpl --single --machine GPU=1x1,CPU=1x1 --tag {tag}")).ok()
    };
    assert_has(&explain(15), "runs on GPU 0");
    assert_has(&explain(16), "runs on CPU 0");
    assert_has(&explain(16), "Assumed: DefaultMapper is underneath");
}

#[test]
fn colours_are_given_in_the_order_of_the_requirements() {
    let folder = Folder::with("def f(t):\n    return t.machine[*t.color(1)]\nSingleTaskMap t f");
    let run = |command| folder.mapple(&format!("{command} m.mpl --single --machine CPU=2x3"));
    assert_has(&run("map --format csv --color none --color 1,2").ok(), "0,CPU,1,2\n");
    assert_has(&run("explain --color 0 --color 1,0").ok(), "runs on CPU 0 on node 1");
    run("check --color 0 --color none").fails(1, "has no colour");
    run("check").fails(1, "--color");
}

#[test]
fn a_priority_function_is_shown_and_checked_at_every_point() {
    let folder = Folder::with(
        "def wave(p, s):\n    return 12 / (4 - sum(p))\nPriority t wave\nIndexTaskMap t block",
    );
    let run = |command| folder.mapple(&format!("{command} m.mpl --machine CPU=1x2"));
    assert_has(
        &run("map --space 2x3").ok(),
        "from line 3:\n\n   0  1   2\n0  3  4   6\n1  4  6  12\n",
    );
    assert_eq!(run("map --space 2x3 --format json").json()["points"][5]["priority"], 12);
    assert_has(&run("explain --space 2x3 --point 1,1").ok(), "Priority: 6, from wave\n");
    assert_has(&run("explain").ok(), "Priority: wave, at each point\n");
    assert_eq!(run("map --space 3x3 --format json").fails(1, "point (2, 2)"), "");
    folder.write("m.mpl", folder.read("m.mpl").replace("IndexTaskMap t block", ""));
    assert_has(&run("check --space 2..3x3").fails(1, "point (2, 2)"), "fails in 1 of 2 cases");
}

#[test]
fn a_replica_space_shows_its_nodes() {
    let folder =
        Folder::with("ControlReplicate t on Machine(CPU).slice(0, 2, 3)\nSingleTaskMap t block");
    let run = |command| {
        folder.mapple(&format!("{command} m.mpl --single --replicable --machine CPU=4x2"))
    };
    assert_has(&run("explain").ok(), "ControlReplicate: yes, on nodes 2..3\n");
    assert_has(&run("map").ok(), "a shard on nodes 2..3.\n");
    assert_eq!(run("map --format json").json()["shard_nodes"], json!([2, 3]));
    assert_has(&folder.mapple("explain m.mpl").ok(), "Globals are computed for 4x4");
    folder.mapple("check m.mpl --machine CPU=3..4x2").fails(1, "1 case:\n  machine CPU=3x2");
}

#[test]
fn a_layout_shows_what_is_left_of_it_for_each_privilege() {
    let folder = Folder::with("Layout t * * AOS OwnFields Private");
    let explain = |more| folder.mapple(&format!("explain m.mpl {more}")).ok();
    assert_has(&explain(""), "every region: AOS F_order OwnFields\n");
    assert_has(&explain(""), "but    AOS F_order OwnFields Private, if the region is reduced into");
    assert_has(&explain("--privilege output"), "every region: SOA F_order OwnFields\n  void ");
    folder.mapple("check m.mpl --machine CPU=1x1 --privilege output").fails(0, "an output region");
}

#[test]
fn the_size_and_life_of_instances_show_and_so_does_a_balance_that_is_off() {
    let folder = Folder::with("LoadBalance t off\nLayout t * * AllFields OwnBounds Collect==3");
    let text = folder.mapple("explain m.mpl --task t --machine CPU=1x2").ok();
    assert_has(&text, "every region: SOA F_order AllFields OwnBounds Collect==3\n");
    assert_has(&text, "but    SOA F_order Collect==3, if the region is reduced into");
    assert_has(&text, "LoadBalance: off\n");
}
