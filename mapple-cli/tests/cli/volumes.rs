//! The figures of `mapple stats` and `mapple decompose`.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::Folder;

const BLOCKS: &str =
    "def f(p, s):\n    m = Machine(GPU)\n    return m[*(p * m.size / s)]\nIndexTaskMap t f";

#[test]
fn the_papers_figures_come_out() {
    let stats = |space| {
        Folder::with(BLOCKS)
            .mapple(&format!(
                "stats m.mpl --task t --space {space} --machine GPU=3x2 --format json"
            ))
            .json()
    };
    let wide = &stats("12x18")[0];
    assert_eq!([&wide["halo_between_processors"], &wide["halo_between_nodes"]], [96, 72]);
    assert_eq!(stats("18x12")[0]["halo_between_processors"], 84);
    let expected = json!({
        "decompose": { "grid": [2, 3], "halo": 84, "transpose": 0, "cost": 42 },
        "baseline": { "grid": [3, 2], "halo": 96, "transpose": 0, "cost": 48 },
    });
    assert_eq!(Folder::new().mapple("decompose 6 12x18 --format json").json(), expected);
}

#[test]
fn stats_equal_a_count_point_by_point() {
    let scattered =
        "def scattered(p, s):\n    return Machine(GPU)[sum(p * p) / 7 % 3, p[-1] / 3 % 2]\n";
    for function in ["block", "cyclic", "block_cyclic", "hierarchical_block", "scattered"] {
        let folder = Folder::with(&format!("{scattered}IndexTaskMap t {function}"));
        for launch in ["3", "13x7 --origin -4,9", "5x1x6", "4x3x2x5"] {
            let run = |command| {
                folder
                    .mapple(&format!(
                        "{command} m.mpl --task t --space {launch} --machine GPU=3x2 --format json"
                    ))
                    .json()
            };
            let owner = |row: &Value| {
                let point: Vec<i64> = serde_json::from_value(row["point"].clone()).unwrap();
                (point, (row["node"].as_i64().unwrap(), row["procs"][0].as_i64().unwrap()))
            };
            let owners: BTreeMap<_, _> =
                run("map")["points"].as_array().unwrap().iter().map(owner).collect();
            let (mut processors, mut nodes, mut loads) = (0, 0, BTreeMap::<_, u32>::new());
            for (point, here) in &owners {
                *loads.entry(*here).or_default() += 1;
                for (other, there) in &owners {
                    if point.iter().zip(other).map(|(a, b)| a.abs_diff(*b)).sum::<u64>() == 1 {
                        processors += u32::from(here != there);
                        nodes += u32::from(here.0 != there.0);
                    }
                }
            }
            let most = *loads.values().max().unwrap();
            let load = |((node, proc), points): (&(i64, i64), &u32)| json!({ "kind": "GPU", "node": node, "proc": proc, "points": points });
            let mut stats = run("stats")[0].take();
            let imbalance =
                stats.as_object_mut().unwrap().remove("imbalance").unwrap().as_f64().unwrap();
            assert!((imbalance - f64::from(most * 6) / owners.len() as f64).abs() < 1e-9);
            let expected = json!({
                "file": "m.mpl", "points": owners.len(), "processors": 6, "idle_processors": 6 - loads.len(),
                "fewest_points": if loads.len() < 6 { 0 } else { *loads.values().min().unwrap() },
                "most_points": most, "halo_between_processors": processors, "halo_between_nodes": nodes,
                "loads": Value::from_iter(loads.iter().map(load)),
            });
            assert_eq!(stats, expected, "{function} over {launch}");
        }
    }
}

#[test]
fn a_set_is_one_owner_and_shares_its_points() {
    let folder = Folder::with(
        "m = Machine(GPU)\ndef f(p, s):\n    return m[0, 0] if p[0] == 0 else m[0, *] if p[0] < 3 else m.reverse(1)[0, *]\nIndexTaskMap t f",
    );
    let stats =
        &folder.mapple("stats m.mpl --task t --space 6 --machine GPU=1x3 --format json").json()[0];
    assert_eq!(
        [&stats["fewest_points"], &stats["most_points"], &stats["halo_between_processors"]],
        [2, 2, 2]
    );
}

#[test]
fn halos_and_transposes_change_the_grid() {
    let best =
        |options| Folder::new().mapple(&format!("decompose 16 8x8 {options} --format json")).json();
    assert_eq!(
        best("--halo 1,4")["decompose"],
        json!({ "grid": [8, 2], "halo": 176, "transpose": 0, "cost": 88 })
    );
    let transposed = Folder::new().mapple("decompose 4 12x12 --transpose 0 --format json").json();
    assert_eq!(
        transposed["decompose"],
        json!({ "grid": [1, 4], "halo": 72, "transpose": 0, "cost": 36 })
    );
    assert_eq!(
        transposed["baseline"],
        json!({ "grid": [2, 2], "halo": 48, "transpose": 72, "cost": 96 })
    );
}

#[test]
fn decompose_refuses_what_it_cannot_answer() {
    for (arguments, saying) in [
        ("0 8x8", "not in 1.."),
        ("4 8x8 --halo 1", "1 width for 2 extents"),
        ("4 8x8 --halo 1,-1", "negative"),
        ("4 8x8 --transpose 2", "0 to 1"),
        ("4 9000000000000000000x9000000000000000000x9000000000000000000", "128 bits"),
    ] {
        Folder::new().mapple(&format!("decompose {arguments}")).fails(2, saying);
    }
}

#[test]
fn stats_know_the_hosts_and_the_nodes_that_lack_a_kind() {
    let folder = Folder::with("IndexTaskMap t host_block");
    let stats = |machine: &str| {
        folder.mapple(&format!("stats m.mpl --space 8x8 --format json --machine {machine}"))
    };
    let found = &stats("GPU=2x2x1").json()[0];
    assert_eq!(
        (&found["halo_between_hosts"], &found["halo_between_nodes"]),
        (&json!(16), &json!(32))
    );
    let found = &stats("CPU=5x1,GPU=5x2@0+2..4").json()[0];
    assert_eq!((&found["processors"], &found["loads"][2]["node"]), (&json!(8), &json!(2)));
    stats("CPU=4x1,GPU=3x1").fails(2, "list them, as in GPU=4x1@1..3");
    stats("GPU=3x1@3").fails(2, "has no node 3");
}
