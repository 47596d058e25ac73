//! `mapple place` on grids whose best cut is known, and what the report and the tuner make of it.

use serde_json::{Value, json};

use crate::flows::exchange;
use crate::{Folder, assert_has};

/// What one cell of a halo costs in ten passes, both ways.
const EDGE: u64 = 160;

fn shuffled(width: i64) -> Value {
    let mut numbers = Vec::from_iter(0..width * width);
    fastrand::Rng::with_seed(1).shuffle(&mut numbers);
    exchange(&[width * width], [width, width], [1, 1], |it| numbers[it as usize])
}

/// What it says, and the file's traffic. The file passes `check`.
fn place(folder: &Folder, machine: &str) -> (String, Value) {
    let on = format!("--profile run.json --machine {machine}");
    let said = folder.run(0, &format!("place {on} --force")).0;
    folder.run(0, &format!("check placed.mpl {on}"));
    (said, folder.json(&format!("traffic placed.mpl {on} --format json")))
}

#[test]
fn a_grid_gets_a_formula_that_follows_its_halo() {
    let folder = Folder::new("");
    for (extents, halo, cut) in
        [(&[8, 8][..], [1, 1], 16), (&[8, 8], [20, 1], 24), (&[64], [1, 1], 16)]
    {
        folder.record(exchange(extents, [8, 8], halo, |it| it));
        let (said, found) = place(&folder, "CPU=4x2");
        assert_has(&said, "has a formula");
        assert_eq!(
            (&found["bytes_between_nodes"], &found["imbalance"]),
            (&json!(cut * EDGE), &json!(1.0))
        );
    }
}

#[test]
fn a_mesh_in_random_order_is_cut_between_hosts_first_and_always_alike() {
    let folder = Folder::new("");
    folder.record(shuffled(24));
    let (said, found) = place(&folder, "CPU=2x2x3");
    assert_has(&said, "has a table");
    for (level, best) in [("hosts", 24), ("nodes", 48)] {
        let bytes = found[format!("bytes_between_{level}")].as_u64().unwrap();
        assert!(100 * bytes <= 115 * best * EDGE, "{bytes} between {level}");
    }
    assert!(found["imbalance"].as_f64().unwrap() < 1.001);

    let files = || ["placed.mpl", "placed.576.parts"].map(|it| folder.read(it));
    let first = files();
    place(&folder, "CPU=2x2x3");
    assert_eq!(files(), first);
    folder.refuses("place --profile run.json", "placed.mpl exists");
    std::fs::remove_file(folder.path("placed.mpl")).unwrap();
    folder.refuses("place --profile run.json --machine CPU=2x2x3", "placed.576.parts exists");
    assert!(!folder.path("placed.mpl").exists());
}

#[test]
fn points_that_differ_beyond_noise_are_balanced_by_their_times() {
    let folder = Folder::new("");
    let mut flow = exchange(&[8, 8], [8, 8], [1, 1], |it| it);
    for point in 0..16 {
        flow["launches"][0]["times"][point] = json!([4, 9_000_000, 37_000_000]);
    }
    folder.record(flow);
    let imbalance = place(&folder, "CPU=4x1").1["imbalance"].as_f64().unwrap();
    assert!(imbalance < 1.1, "{imbalance}");
}

#[test]
fn it_says_when_there_are_too_few_points_or_nothing_to_gain() {
    let folder = Folder::new("");
    folder.record(exchange(&[2, 2], [2, 2], [1, 1], |it| it));
    assert_has(&place(&folder, "CPU=4x4").0, "fewer points than processors: 4 for 16 CPUs");
    folder.edit_profile("run.json", |profile| {
        (profile["flow"], profile["machine"]) =
            (exchange(&[2, 2], [2, 2], [1, 1], |it| it), "CPU=1x4".into());
        for task in profile["tasks"].as_array_mut().unwrap() {
            task["launches"][0]["kind"] = "CPU".into();
        }
    });
    assert_has(&place(&folder, "CPU=1x4").0, "cannot improve on the recorded run");
}

#[test]
fn the_report_parts_the_loop_from_the_set_up_and_ends_with_what_to_try() {
    let folder = Folder::new("");
    folder.record(shuffled(8));
    let report = folder.run(0, "report run.json").0;
    let (looped, rest) = report.split_once("Task in set-up").unwrap();
    assert!(looped.contains("\nstep ") && !looped.contains("\ninit ") && rest.contains("\ninit "));

    folder.edit_profile("it's.json", |profile| {
        let mut flow = shuffled(8);
        for (launch, point) in (0..2).flat_map(|launch| (0..64).map(move |it| (launch, it))) {
            flow["launches"][launch]["processors"][point] = json!(["CPU", point % 2, point / 2 % 4]);
        }
        let store = |memory| json!({ "node": 0, "memory": memory, "index": 0 });
        let copy = |from, to| json!({ "from": store(from), "to": store(to), "count": 9, "bytes": 5000, "seconds": 0.5 });
        profile["copies"] = json!([copy("SYSMEM", "FBMEM"), copy("FBMEM", "SYSMEM")]);
        (profile["flow"], profile["machine"], profile["ranks"]) = (flow, "CPU=2x4".into(), json!([0, 1]));
        profile["processors"] = json!([{ "kind": "CPU", "node": 0, "index": 0, "count": 9, "seconds": 2.0 }]);
        profile["replay_obstacles"] = json!(["the rule on line 3 balances GPUs"]);
    });
    let report = folder.run(0, "report \"it's.json\"").0;
    let findings = report.split_once("\nWhat to try\n").unwrap().1;
    for part in [
        "Replay was lost",
        "would move 1.28 kB between nodes",
        r"place --profile 'it'\''s.json'",
        "7 ran nothing",
        "10.00 kB went back and forth",
    ] {
        assert_has(findings, part);
    }
}

#[test]
fn the_tuner_starts_from_it_and_runs_no_worse_placement() {
    let folder = Folder::new(
        "has 'IndexTaskMap.*\\(cyclic\\|block\\)' && echo >> guessed
        if has 'IndexTaskMap . partitioned'; then echo took 1; else echo took 3; fi",
    );
    folder.edit_profile("profile.json", |profile| profile["flow"] = shuffled(8));
    let verdict =
        folder.json("tune --budget 10m --runs 40 --metric 'took (\\S+)' --format json -- sh app");
    let mut runs =
        verdict["runs"].as_array().unwrap().iter().map(|it| it["candidate"].as_str().unwrap());
    assert_eq!(runs.find(|it| *it != "the start"), Some("the placement of `mapple place`"));
    assert!(verdict["worse"].as_u64() > Some(5) && !folder.path("guessed").exists(), "{verdict}");
    assert_has(&folder.read("tuned.mpl"), "\nIndexTaskMap * partitioned\n");
}
