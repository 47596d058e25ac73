//! The built-in mapping functions, against their formulas.

use mapple_core::Kind;
use mapple_core::decompose::{Objective, decompose};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::agreement::{assert_agrees, cut};
use crate::support::{gpus, places, plan, plan_at, refusal, seeded};

fn grid(processors: i64, extents: &[i64]) -> Vec<i64> {
    let extents: Vec<_> = extents.iter().map(|&extent| extent as u64).collect();
    let objective = Objective { extents: &extents, halo: &[], transpose: &[] };
    decompose(processors as u64, objective).into_iter().map(|factor| factor as i64).collect()
}

/// The number of a cell in a grid whose first dimension varies fastest.
fn number(grid: &[i64], cell: impl Fn(usize) -> i64) -> i64 {
    (0..grid.len()).rev().fold(0, |number, at| number * grid[at] + cell(at))
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_rank_follows_the_formulas(
        (nodes, per_node) in (1..13_i64, 1..7_i64),
        s in prop_oneof![vec(1..14_i64, 1..4), vec(1..3_i64, 4..10)],
        low in -3..3_i64,
    ) {
        let (flat, outer) = (grid(nodes * per_node, &s), grid(nodes, &s));
        let share: Vec<_> = s.iter().zip(&outer).map(|(extent, parts)| (extent + parts - 1) / parts).collect();
        let inner = grid(per_node, &share);
        for function in ["block", "cyclic", "block_cyclic", "by_three", "hierarchical_block"] {
            let source = format!("def by_three(task):\n  return block_cyclic_by(task, 3)\nIndexTaskMap t {function}");
            let plan = plan_at(&source, gpus(nodes, per_node), &vec![low; s.len()], &s);
            for (point, place) in plan.launch().points().zip(places(&plan)) {
                let p = |at: usize| point[at] - low;
                let part = |at: usize| p(at) * outer[at] * inner[at] / s[at];
                let expected = match function {
                    "block" => number(&flat, |at| p(at) * flat[at] / s[at]),
                    "cyclic" => number(&flat, |at| p(at) % flat[at]),
                    "block_cyclic" => number(&flat, |at| p(at) / 2 % flat[at]),
                    "by_three" => number(&flat, |at| p(at) / 3 % flat[at]),
                    _ => number(&outer, |at| p(at) * outer[at] / s[at]) * per_node + number(&inner, |at| part(at) % inner[at]),
                };
                prop_assert_eq!(place, (expected / per_node, expected % per_node), "{}", function);
            }
        }
    }
}

/// The points of a launch in the order of a curve, found by giving each point a processor.
fn along(curve: &str, extents: &[i64]) -> Vec<Vec<i64>> {
    let plan = plan(&format!("IndexTaskMap t {curve}"), gpus(extents.iter().product(), 1), extents);
    assert!(plan.is_compiled());
    assert_agrees(&plan);
    let mut numbered: Vec<_> = places(&plan).into_iter().zip(plan.launch().points()).collect();
    numbered.sort();
    assert!(numbered.iter().zip(0..).all(|(entry, node)| entry.0 == (node, 0)));
    numbered.into_iter().map(|entry| entry.1).collect()
}

#[test]
fn hilbert_steps_between_neighbours_and_fills_each_cube_in_turn() {
    for (side, rank) in [(8, 1), (16, 2), (8, 3), (4, 4)] {
        let points = along("hilbert", &vec![side; rank]);
        let distance = |pair: &[Vec<i64>]| {
            pair[0].iter().zip(&pair[1]).map(|(a, b)| (a - b).abs()).sum::<i64>()
        };
        assert!(points.windows(2).all(|pair| distance(pair) == 1));
        for bit in 1..3 {
            let cube = |point: &Vec<i64>| Vec::from_iter(point.iter().map(|at| at >> bit));
            assert!(points.chunks(1 << (bit * rank)).all(|run| run.iter().all(|point| cube(
                point
            ) == cube(
                &run[0]
            ))));
        }
    }
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn a_curve_passes_over_what_is_outside_the_launch(s in vec(1..8_i64, 1..4)) {
        let code = |point: &Vec<i64>| Vec::from_iter((0..3).rev().flat_map(|bit| point.iter().map(move |at| at >> bit & 1)));
        prop_assert!(along("morton", &s).is_sorted_by_key(code));
        let side = (*s.iter().max().unwrap() as u64).next_power_of_two() as i64;
        let mut whole = along("hilbert", &vec![side; s.len()]);
        whole.retain(|point| point.iter().zip(&s).all(|(at, extent)| at < extent));
        prop_assert_eq!(along("hilbert", &s), whole);
    }

    #[test]
    fn weights_share_out_the_rows(mut weights in vec(0..5_i64, 1..5), per_node in 1..5_i64, rows in 1..60_i64) {
        weights[0] += 1;
        let source = format!("def f(task):\n  return weighted_block(task, {weights:?})\nIndexTaskMap t f");
        let nodes = || gpus(weights.len() as i64, per_node);
        let (found, whole) = (places(&plan(&source, nodes(), &[rows])), weights.iter().sum::<i64>());
        let node_of = |row: i64| (1..=weights.len()).filter(|&end| weights[..end].iter().sum::<i64>() <= row * whole / rows).count() as i64;
        for (row, place) in (0..).zip(found) {
            let slab: Vec<_> = (0..rows).filter(|&other| node_of(other) == node_of(row)).collect();
            prop_assert_eq!(place, (node_of(row), (row - slab[0]) * per_node / slab.len() as i64));
        }
        let vast = plan(&source, nodes(), &[1 << 30, 1 << 29]);
        prop_assert_eq!(cut(&vast, vast.launch()).unwrap().len() as i64, per_node * weights.iter().filter(|&&weight| weight > 0).count() as i64);
    }
}

#[test]
fn a_file_shadows_a_function_only_for_itself() {
    let own = "def block_cyclic_by(task, width):\n  return Machine(GPU)[1, 1]\ndef _grid(task):\n  return 0\n\
               def block(task):\n  return block_cyclic_by(task, 0)\nIndexTaskMap t";
    assert_eq!(places(&plan(&format!("{own} block"), gpus(2, 2), &[2])), [(1, 1), (1, 1)]);
    assert_eq!(places(&plan(&format!("{own} cyclic"), gpus(2, 2), &[2])), [(0, 0), (0, 1)]);
    assert_eq!(refusal("IndexTaskMap t _grid").diagnostics[0].message, "unknown function `_grid`");
}

#[test]
fn an_error_inside_points_at_the_call() {
    let source = "def f(task):\n  return block_cyclic_by(task, 0)\nIndexTaskMap t f";
    let report = plan(source, gpus(2, 2), &[2]).fault("t", &[0]).unwrap().to_string();
    assert!(report.starts_with("test.mpl:2:10: error: division by zero"), "{report}");
    assert!(report.contains("inside the built-in function `block_cyclic_by`"), "{report}");
}

#[test]
fn a_width_can_differ_by_dimension() {
    let source = "def f(task):\n  return block_cyclic_by(task, (1, 2))\nIndexTaskMap t f";
    let found = places(&plan(source, gpus(1, 4), &[4, 4]));
    assert_eq!(Vec::from_iter(found[..8].iter().map(|place| place.1)), [0, 0, 2, 2, 1, 1, 3, 3]);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn host_block_treats_hosts_as_hierarchical_block_does_nodes(
        (hosts, per_host, per_node) in (1..7_i64, 1..5_i64, 1..4_i64),
        is_dealt: bool,
        s in vec(1..14_i64, 1..4),
    ) {
        let host_of = |node: i64| if is_dealt { node % hosts } else { node / per_host };
        let names: Vec<_> = (0..hosts * per_host).map(|node| 77 * host_of(node) as u64).collect();
        let machine = gpus(hosts * per_host, per_node).with_hosts(&names).unwrap();
        let by_host = plan("IndexTaskMap t host_block", machine.clone(), &s);
        assert_agrees(&by_host);
        let blocks = |machine| places(&plan("IndexTaskMap t hierarchical_block", machine, &s));
        let found = places(&by_host).into_iter().map(|place| host_of(place.0));
        prop_assert!(found.eq(blocks(gpus(hosts, 1)).into_iter().map(|place| place.0)));
        // Stored files keep their decisions.
        prop_assert_eq!(blocks(machine), blocks(gpus(hosts * per_host, per_node)));
    }

    #[test]
    fn every_processor_is_used_once_whichever_nodes_have_the_kind_and_share_a_host(
        nodes in vec((0..3_u64, any::<bool>()), 1..9),
        per_node in 1..4_i64,
    ) {
        let having: Vec<_> = (0..).zip(&nodes).filter(|it| it.1.1).map(|it| it.0).collect();
        prop_assume!(!having.is_empty());
        let machine = gpus(nodes.len() as i64, per_node).with_kind_only_on(Kind::Gpu, &having).unwrap();
        let machine = machine.with_hosts(&Vec::from_iter(nodes.iter().map(|it| it.0))).unwrap();
        let all: Vec<_> = having.iter().flat_map(|&node| (0..per_node).map(move |at| (node, at))).collect();
        for function in ["block", "cyclic", "hierarchical_block", "host_block", "hilbert"] {
            let plan = plan(&format!("IndexTaskMap t {function}"), machine.clone(), &[all.len() as i64]);
            assert_agrees(&plan);
            let mut used = places(&plan);
            used.sort_unstable();
            prop_assert_eq!(&used, &all, "{}", function);
        }
    }
}
