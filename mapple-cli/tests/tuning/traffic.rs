//! `mapple traffic`, against a simulation that follows each cell.

use std::collections::BTreeSet;

use serde_json::json;

use crate::flows::{Use, exchange, flow};
use crate::{Folder, assert_has};

const CELLS: usize = 24;
const POINTS: usize = 6;

/// The bytes between hosts of two nodes each, and between nodes.
fn simulate(launches: &[&Use], nodes: &[usize]) -> [u64; 2] {
    let (mut valid, mut pending) = (vec![BTreeSet::new(); CELLS], vec![Vec::<usize>::new(); CELLS]);
    let mut bytes = [0; 2];
    for (privilege, cells) in launches {
        for (&node, cell) in nodes
            .iter()
            .zip(cells)
            .flat_map(|(node, run)| (run[0]..=run[1]).map(move |it| (node, it as usize)))
        {
            if ["reads", "updates"].contains(privilege) {
                let base = Some(valid[cell].clone()).filter(|it| !it.is_empty());
                for from in base.into_iter().chain(pending[cell].iter().map(|&it| [it].into())) {
                    bytes[0] += 8 * u64::from(from.iter().all(|it| it / 2 != node / 2));
                    bytes[1] += 8 * u64::from(!from.contains(&node));
                }
            }
            match *privilege {
                "reduces" => pending[cell].push(node),
                "reads" if pending[cell].is_empty() && valid[cell].is_empty() => {}
                "reads" if pending[cell].is_empty() => valid[cell].extend([node]),
                _ => (valid[cell], pending[cell]) = ([node].into(), Vec::new()),
            }
        }
    }
    bytes
}

#[test]
fn it_counts_what_a_simulation_of_each_cell_does() {
    let (folder, mut random) = (Folder::new(""), fastrand::Rng::with_seed(0));
    for _ in 0..60 {
        let mut draw = |privilege: &'static str| -> Use {
            let turn = random.usize(..POINTS);
            let run = |point: usize| match privilege {
                "reads" | "reduces" => {
                    vec![random.i64(0..12), random.i64(8..CELLS as i64)]
                }
                _ => Vec::from(
                    [0, random.i64(0..4)].map(|it| 4 * ((point + turn) % POINTS) as i64 + it),
                ),
            };
            (privilege, (0..POINTS).map(run).collect())
        };
        // Each pass ends by reading all, so that no reduction waits for a later one.
        let all = ("reads", vec![vec![0, CELLS as i64 - 1]; POINTS]);
        let uses =
            [draw("writes"), draw("reads"), draw("updates"), draw("reduces"), draw("reads"), all];
        let launches = Vec::from_iter(uses.iter().map(|it| vec![it.clone()]));
        let steps = json!([1, { "count": 5, "steps": [2, { "count": 3, "steps": [3, 5] }, 4, 6] }]);
        folder.record(flow("step", &[POINTS as i64], &launches, steps));
        let nodes = [0; POINTS].map(|_| random.usize(..4));
        folder.write("m.mpl", &format!("def f(task):\n    return task.machine[{nodes:?}[task.ipoint[0]], 0]\nIndexTaskMap step f"));

        let found =
            folder.json("traffic m.mpl --profile run.json --machine CPU=2x2x1 --format json");
        let order = [&[1][..], &[2, 3, 5, 3, 5, 3, 5, 4, 6].repeat(5)].concat();
        let expected = simulate(&Vec::from_iter(order.iter().map(|it| &uses[it - 1])), &nodes);
        assert_eq!(
            [&found["bytes_between_hosts"], &found["bytes_between_nodes"]],
            expected,
            "{uses:?} on {nodes:?}"
        );
        let pairs =
            found["pairs"].as_array().unwrap().iter().map(|it| it["bytes"].as_u64().unwrap());
        assert_eq!(pairs.sum::<u64>(), expected[1]);
    }
}

#[test]
fn rules_for_memories_count_and_files_stand_side_by_side() {
    let folder = Folder::new("");
    folder.record(exchange(&[2, 2], [2, 2], [5, 5], |it| it));
    folder.write("a.mpl", "IndexTaskMap * block");
    folder.write("b.mpl", "IndexTaskMap * block\nRegion * * GPU ZCMEM");
    let call = "traffic a.mpl b.mpl --profile run.json --machine GPU=2x2";
    let found = folder.json(&format!("{call} --format json"));
    let figures = |of: usize| {
        ["nodes", "memories"].map(|it| found[of][format!("bytes_between_{it}")].clone())
    };
    assert_eq!([figures(0), figures(1)], [[1600, 1600], [1600, 0]]);
    assert_has(&folder.run(0, call).0, "Between memories of a node");

    let page = folder.run(0, &format!("{call} --format html")).0;
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let page = roxmltree::Document::parse_with_options(&page, options).unwrap();
    let count =
        |text| page.descendants().filter(|it| it.is_text() && it.text() == Some(text)).count();
    assert_eq!([count("800 B"), count("<cells>")], [4, 2]);
}

#[test]
fn it_says_what_it_assumes_and_refuses_what_it_cannot_answer() {
    let folder = Folder::new("");
    for command in ["traffic", "place"] {
        folder.refuses(&format!("{command} --profile profile.json"), "mapple run --profile");
        let mut flow = exchange(&[2, 2], [2, 2], [5, 5], |it| it);
        (flow["abridged"], flow["launches"][1]["is_indirect"]) = (true.into(), true.into());
        folder.record(flow);
        folder.refuses(
            &format!("{command} --profile run.json --machine OMP=2x2"),
            "which machine OMP=2x2 lacks",
        );
        let said = folder.run(0, &format!("{command} --profile run.json --machine CPU=2x2")).0;
        for part in [
            "hold for the recorded input",
            "is abridged",
            "its whole source",
            "as by DefaultMapper",
        ] {
            assert_has(&said, part);
        }
    }
    assert_has(
        &folder.run(0, "traffic --profile run.json --machine CPU=1x4").0,
        "as in the recorded run",
    );
    folder.write("m.mpl", "def f(task):\n    return task.machine[5, 0]\nIndexTaskMap step f");
    assert_has(&folder.run(1, "traffic m.mpl --profile run.json").1, "m.mpl:2:");
}
