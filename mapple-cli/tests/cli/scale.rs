//! Huge launches and machines give a summary or a refusal, in bounded time and memory.

use crate::{Folder, Ran, assert_has};

const HUGE: &str = "--space 1000000000x1000000000";

fn run(function: &str, command: &str, options: &str) -> Ran {
    let late = "def late(p, s):\n    return Machine(GPU)[p[0] / 999999999 * 2, 0]\n";
    let folder = Folder::with(&format!("{late}IndexTaskMap t {function}"));
    folder.shell(&format!(
        "ulimit -t 60; ulimit -v 1000000; mapple {command} m.mpl --task t {options}"
    ))
}

#[test]
fn blocks_are_summarised_exactly() {
    let options = format!("{HUGE} --machine GPU=2x2");
    let grid = run("block", "map", &options).ok();
    assert_has(&grid, "500000000..999999999          0:1          1:1\n");
    assert_has(&grid, "1000000000000000000 points on 4 of 4 GPUs, 250000000000000000 each.");
    assert_eq!(
        run("block", "stats --format json", &options).json()[0]["halo_between_processors"],
        4_000_000_000_u64
    );
    assert_eq!(run("block", "check", &options).ok(), "m.mpl: ok in 1 case\n");
    run("late", "check", &options).fails(1, "at point (999999999, 0)");
}

#[test]
fn counts_can_pass_64_bits() {
    let json = run(
        "block",
        "stats --format json",
        "--space 1000000000x1000000000x1000000000 --machine GPU=2x4",
    )
    .ok();
    assert_has(&json, "\"most_points\": 125000000000000000000000000,");
}

#[test]
fn a_launch_with_too_many_pieces_is_cropped_or_refused() {
    let options = format!("{HUGE} --machine GPU=2x2");
    for format in ["grid", "svg"] {
        let picture = run("cyclic", &format!("map --format {format}"), &options).ok();
        assert_has(&picture, "Only the first points are shown");
        assert_has(&picture, "too large to count");
        assert!(picture.len() < 1 << 20);
    }
    run("cyclic", "stats", &options).fails(2, "try smaller extents");
    run("cyclic", "check", &options).fails(2, "try smaller extents");
    assert_has(
        &run("cyclic", "explain --point 999999999,999999998", &options).ok(),
        "runs on GPU 1 on node 0",
    );
}

#[test]
fn a_million_nodes_cost_only_what_is_used() {
    let options = "--space 100x100 --machine GPU=1000000x4";
    assert_has(
        &run("block", "map", options).ok(),
        "10000 points on 10000 of 4000000 GPUs, 1 each.",
    );
    assert_eq!(
        run("block", "stats --format json", options).json()[0]["idle_processors"],
        3_990_000
    );
}

#[test]
fn many_dimensions_give_few_layers() {
    let grid =
        run("cyclic", "map", &format!("--space {} --machine GPU=2x16", ["2"; 64].join("x"))).ok();
    assert_eq!(grid.matches("i0 = ").count(), 8);
    assert_has(&grid, "Only the first points are shown");
}

#[test]
fn a_cyclic_launch_is_counted_by_its_period() {
    let options = "--space 8192x8192 --machine GPU=2x2";
    let stats = &run("cyclic", "stats --format json", options).json()[0];
    assert_eq!([&stats["most_points"], &stats["fewest_points"]], [8192 * 8192 / 4; 2]);
    assert_eq!(stats["halo_between_processors"], 4 * 8192 * 8191);
    assert_eq!(stats["halo_between_nodes"], 2 * 8192 * 8191);
    assert_eq!(run("cyclic", "check", options).ok(), "m.mpl: ok in 1 case\n");
    let grid = run("block_cyclic", "map", options).ok();
    assert_has(&grid, "\n  4..5  ");
}
