//! `diff` and `init --like`, on logs that a test makes up. Those of real runs are tried on Legion.

use serde_json::{Value, json};

use crate::{Folder, assert_has, repository};

fn start(rank: u32, machine: &str) -> String {
    json!({"event": "start", "format": 1, "rank": rank, "machine": machine, "run": "1", "mapple": "0.1.0", "file": "", "mapper": "", "settings": {}, "tables": []})
        .to_string()
}

fn task(name: &str, order: u64, (point, points): (i64, i64), (node, index): (i64, i64)) -> Value {
    json!({
        "event": "task", "task": name, "parent": "", "order": order, "point": [point],
        "launch": [0, points - 1], "processor": {"kind": "CPU", "node": node, "index": index},
        "alternatives": [], "priority": 0, "regions": [],
    })
}

/// Writes `NAME.RANK.jsonl` for a launch of `work` on 2 nodes of 4 CPUs.
fn write_run(folder: &Folder, name: &str, points: i64, place: impl Fn(i64) -> (i64, i64)) {
    for rank in 0..2 {
        let ours = (0..points).rev().filter(|&point| place(point).0 == rank);
        let lines =
            ours.map(|point| format!("{}\n", task("work", 3, (point, points), place(point))));
        let text = format!("{}\n{}", start(rank as u32, "CPU=2x4"), String::from_iter(lines));
        folder.write(&format!("{name}.{rank}.jsonl"), &text);
    }
}

fn blocked(point: i64) -> (i64, i64) {
    (point / 4, point % 4)
}

#[test]
fn a_difference_has_its_count_and_an_example_whatever_the_order_and_the_rank() {
    let folder = Folder::new();
    write_run(&folder, "a", 8, blocked);
    write_run(&folder, "b", 8, |point| if point == 5 { (0, 0) } else { blocked(point) });
    assert_eq!(folder.mapple("diff a.jsonl a.1.jsonl").ok(), "No difference in 8 mappings.\n");
    let text = folder.mapple("diff a.jsonl b.jsonl").fails(1, "");
    assert_has(&text, "work: processor differs in 1 of 8, as for launch 3 at point (5,)\n");
    assert_has(&text, "  a.jsonl  CPU 1:1\n  b.jsonl  CPU 0:0\n");
    folder.mapple("diff a.jsonl b.jsonl --ignore processor").ok();
}

#[test]
fn what_cannot_be_compared_is_named() {
    let folder = Folder::new();
    write_run(&folder, "a", 8, blocked);
    let spoiled = |script: &str| {
        write_run(&folder, "b", 8, blocked);
        folder.shell(&format!("{script}; mapple diff a.jsonl b.jsonl"))
    };
    spoiled("rm b.1.jsonl").fails(2, "the log of rank 1 of 2 is lacking");
    spoiled("rm b.0.jsonl").fails(2, "rank 0's log is lacking");
    spoiled("sed -i 's/\"run\":\"1/&2/' b.1.jsonl").fails(2, "b.1.jsonl is from another run");
    spoiled("sed -i s/CPU=2x4/CPU=2x8/ b.*").fails(2, "different machines: CPU=2x4 and CPU=2x8");
    spoiled("sed -i s/work/rest/ b.*").fails(2, "different programs");
    spoiled("sed -i '3s/.*/{/' b.0.jsonl").fails(2, "b.0.jsonl:3 is not a line of a log");
    spoiled("echo hello > b.0.jsonl").fails(2, "is not a log");
    spoiled("truncate -s -9 b.1.jsonl").fails(1, "b.1.jsonl is cut off in line 5");
}

#[test]
fn a_released_log_is_compared_on_what_it_has() {
    let folder = Folder::new();
    for log in ["643215b/log.jsonl", "1b9708d/log.0.jsonl"] {
        let path = repository().join("tests/formats").join(log);
        let text = folder.mapple(&format!("diff '{0}' '{0}'", path.display())).ok();
        assert_has(&text, "not compared: shard, variant, bounds, fields, sharing, collection");
        let like = format!("init --like '{}' --out m.mpl", path.display());
        folder.mapple(&like).fails(2, "record it again");
    }
}

#[test]
fn the_file_gives_every_point_its_processor_by_a_formula_or_else_a_table() {
    let scattered = |point: i64| (point * point / 7 % 2, point * point * point / 5 % 4);
    let rotated = |point: i64| ((point + 1) % 2, point / 2 % 4);
    let cases = [(rotated as fn(i64) -> (i64, i64), false), (scattered, true)];
    for (place, needs_table) in cases {
        let folder = Folder::new();
        write_run(&folder, "a", 40, place);
        folder.mapple("init --like a.jsonl --out m.mpl").ok();
        assert_eq!(folder.read("m.mpl").contains("table("), needs_table);
        let csv =
            folder.mapple("map m.mpl --task work --space 40 --machine CPU=2x4 --format csv").ok();
        let rows =
            (0..40).map(|point| format!("{point},CPU,{},{}", place(point).0, place(point).1));
        assert_eq!(Vec::from_iter(csv.lines().skip(1)), Vec::from_iter(rows));
        folder.mapple("init --like a.jsonl --out m.mpl").fails(2, "--force");
    }
}

#[test]
fn any_name_of_a_task_stays_text() {
    let folder = Folder::new();
    let names = ["a \"b\" if 1", "x*", "GPU", "@copy", "two\nlines", "plain"];
    let lines = names.iter().zip(0..).map(|(name, at)| {
        let mut line = task(name, at, (0, 1), (0, 0));
        line["priority"] = json!(at + 1);
        format!("{line}\n")
    });
    folder.write("a.jsonl", format!("{}\n{}", start(0, "CPU=1x1"), String::from_iter(lines)));
    let said = folder.mapple("init --like a.jsonl --out m.mpl").ok();
    assert_has(&said, "no rule can hold the name `two");
    folder.mapple("check m.mpl").ok();
    assert_has(&folder.read("m.mpl"), "Priority \"x*\" 2\n");
}
