//! A plan equals direct evaluation, errors included, and its slices cover a box exactly once.

use std::collections::HashSet;
use std::sync::Arc;

use mapple_core::{Kind, KindSet, Launch, Owner, TaskFacts};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::agreement::{assert_agrees, assert_at, assert_tiles, cut, paint};
use crate::generate;
use crate::support::{cluster, gpus, mapper, plan, plan_at, returning, seeded};

proptest! {
    #![proptest_config(seeded(1200))]

    #[test]
    fn generated_plans_equal_direct_evaluation(bytes in vec(any::<u8>(), 0..400)) {
        let case = generate::case(&bytes);
        let checked = std::panic::catch_unwind(|| {
            let (origin, extents) = (case.launch.origin(), case.launch.extents());
            let plan = plan_at(&case.source, case.machine.clone(), origin, extents);
            assert_agrees(&plan);
            if case.is_blocky && plan.is_compiled() {
                assert_tiles(&plan);
            }
        });
        prop_assert!(checked.is_ok(), "{case}");
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn slices_cover_any_box_once(
        function in prop::sample::select(&["block", "cyclic", "block_cyclic", "hierarchical_block"][..]),
        (nodes, per_node) in (1..7_i64, 1..5_i64),
        sides in vec((-9..9_i64, 0..6_i64, 1..9_i64, 0..6_i64), 1..4),
    ) {
        let origin: Vec<_> = sides.iter().map(|side| side.0).collect();
        let extents: Vec<_> = sides.iter().map(|side| side.1 + side.2 + side.3).collect();
        let (low, lengths): (Vec<_>, Vec<_>) = sides.iter().map(|side| (side.0 + side.1, side.2)).unzip();
        let part = Launch::new(&low, &lengths).unwrap();
        let plan = plan_at(&format!("IndexTaskMap t {function}"), gpus(nodes, per_node), &origin, &extents);
        for (point, owner) in part.points().zip(paint(&plan, &part).unwrap()) {
            prop_assert_eq!(plan.target(owner), plan.evaluate(&point).result.ok());
        }
    }

    #[test]
    fn a_block_mapping_has_one_slice_per_processor(
        function in prop::sample::select(&["block", "hierarchical_block"][..]),
        (nodes, per_node) in (1..13_i64, 1..9_i64),
        extents in vec(prop_oneof![96..5000_i64, 999_999_000..1_000_000_001_i64], 1..4),
        low in -5..5_i64,
    ) {
        let source = format!("IndexTaskMap t {function}");
        let plan = plan_at(&source, gpus(nodes, per_node), &vec![low; extents.len()], &extents);
        let slices = cut(&plan, plan.launch()).unwrap();
        let targets: HashSet<_> = slices.iter().map(|slice| plan.target(slice.1)).collect();
        prop_assert_eq!((slices.len() as i64, targets.len()), (nodes * per_node, slices.len()));
        assert_tiles(&plan);
    }

    /// Rows of 16-bit and 32-bit values divide by multiplying, which must be exact up to the last bit.
    #[test]
    fn division_by_a_constant_is_exact(
        divisor in prop_oneof![1..300_i64, (1..31).prop_map(|bits| 1_i64 << bits), 1..1_i64 << 15, 1..1_i64 << 31],
        start in prop_oneof![Just(-(1_i64 << 31) + 1), Just((1 << 31) - 64), Just(-(1_i64 << 15)), (1_i64 << 15) - 65..(1 << 15) - 62, -99..0_i64, -1_i64 << 30..1 << 30],
        operator in prop::sample::select(&["/", "%"][..]),
    ) {
        let source = returning(&format!("m[0, (p[0] + {start}) {operator} {divisor} % 251]"));
        let plan = plan(&source, gpus(1, 251), &[64]);
        let mut owners = [Owner::FAULT; 64];
        plan.owners(&mut owners);
        for (value, owner) in (start..).zip(owners) {
            let exact = if operator == "/" { value.div_euclid(divisor) } else { value.rem_euclid(divisor) };
            prop_assert_eq!(plan.target(owner).unwrap().processors, [exact.rem_euclid(251)]);
        }
    }
}

#[test]
fn the_generator_reaches_every_kind_of_plan() {
    let mut seen = HashSet::new();
    let mut state = 1_u64;
    for _ in 0..300 {
        let bytes = [(); 300].map(|()| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 56) as u8
        });
        let case = generate::case(&bytes);
        let plan = plan_at(&case.source, case.machine, case.launch.origin(), case.launch.extents());
        let [first, last] = [case.launch.origin(), &case.launch.upper()]
            .map(|point| plan.evaluate(point).result.ok());
        let traits = [
            ("direct", !plan.is_compiled()),
            ("cases", plan.is_compiled() && case.source.contains("range(p[")),
            ("some faults", first.is_some() != last.is_some()),
            ("vast", first.is_some() && case.launch.extents().contains(&1_000_000_000)),
            ("set", first.as_ref().is_some_and(|target| target.processors.len() > 1)),
            ("two kinds", first.zip(last).is_some_and(|(first, last)| first.kind != last.kind)),
        ];
        seen.extend(traits.into_iter().filter(|found| found.1).map(|found| found.0));
    }
    assert_eq!(seen.len(), 6, "only {seen:?}");
}

/// More cells than a table holds or than are sliced at once, in 32 and in 64 bits.
#[test]
fn large_irregular_launches_agree() {
    let cases: [(&str, &[i64]); 5] = [
        ("m[(p[0] ^ p[0] >> 1 ^ p[0] >> 2) * p[1] / 90000 % 2, p[0] / 200]", &[600, 600]),
        ("m[p[0] * p[1] / 9000 % 2, p[1] / 700 % 4]", &[2100, 2100]),
        ("m[p[0] * p[1] * 5000000000 / 70000000000000 % 2, 0]", &[300, 300]),
        ("m[(p[0] + p[1] * p[2]) / 9000 % 2, p[0]]", &[2, 270, 270]),
        ("m[p[0] / 3 % 2, p[0] / 1000 % 4]", &[300_000]),
    ];
    for (result, extents) in cases {
        let plan = plan(&returning(result), gpus(2, 4), extents);
        assert_tiles(&plan);
        assert_agrees(&plan);
        let mut owners = vec![Owner::FAULT; plan.launch().volume() as usize];
        plan.owners(&mut owners);
        for (number, &owner) in owners.iter().enumerate().step_by(owners.len() / 500 + 1) {
            let mut rest = number as i64;
            let mut point = extents.to_vec();
            for at in point.iter_mut().rev() {
                (rest, *at) = (rest / *at, rest % *at);
            }
            assert_eq!(owner, plan.owner(&point));
            assert_at(&plan, &point);
        }
    }
}

#[test]
fn slices_name_the_first_point_without_an_owner() {
    let source = returning("m[0, 1 / (p[0] - 700 or p[1] - 300) * 0]");
    let plan = plan_at(&source, gpus(2, 4), &[-5, 10], &[1000, 400]);
    assert_eq!(cut(&plan, plan.launch()), Err(vec![695, 310]));
    assert!(cut(&plan, &Launch::new(&[-5, 10], &[700, 400]).unwrap()).is_ok());
    assert_eq!(cut(&plan, &Launch::new(&[-6, 10], &[2, 2]).unwrap()), Err(vec![-6, 10]));
}

#[test]
fn shapes_that_depend_on_the_point_are_unrolled_while_they_are_few() {
    for (cases, is_compiled) in [(3, true), (1000, false)] {
        let source = returning(&format!("m[0, len(range(p[0] % {cases})) % 4]"));
        let plan = plan(&source, gpus(2, 4), &[1500]);
        assert_eq!(plan.is_compiled(), is_compiled);
        assert_eq!(plan.target(plan.owner(&[1001])).unwrap().processors, [1001 % cases % 4]);
        assert_agrees(&plan);
    }
}

#[test]
fn blocks_of_sets_have_one_slice_per_node() {
    let plan = plan(&returning("m[p[0] * 2 / s[0], *]"), gpus(2, 4), &[1_000_000_000, 7]);
    let slices = cut(&plan, plan.launch()).unwrap();
    let targets: Vec<_> = slices.iter().map(|at| plan.target(at.1).unwrap().to_string()).collect();
    assert_eq!(targets, ["GPU 0|1|2|3 on node 0", "GPU 0|1|2|3 on node 1"]);
}

#[test]
fn kinds_are_those_that_points_get() {
    let kinds = |condition: &str, extent| {
        let source = returning(&format!("Machine(CPU)[0, 0] if {condition} else m[0, 0]"));
        plan(&source, cluster(), &[extent]).kinds()
    };
    let (gpu, both) = (KindSet::of(Kind::Gpu), cluster().kinds());
    assert_eq!(kinds("p[0] == 77", 100), both);
    assert_eq!(kinds("p[0] * p[0] == 77", 100), gpu);
    // The bounding box of a sparse launch can be far too large to visit.
    assert_eq!(kinds("p[0] % 2", 1 << 40), both);
    assert_eq!(kinds("len(range(p[0] % 300)) > 300", 1 << 40), gpu);
}

#[test]
fn plans_are_cached_within_a_bound() {
    let mapper = mapper("IndexTaskMap * cyclic", gpus(2, 4));
    let plan = |task, extent| {
        let launch = Launch::from_extents(&[extent]).unwrap();
        mapper.place(&TaskFacts::index(task), &launch).unwrap().unwrap().plan
    };
    let first = plan("a", 8);
    assert!(Arc::ptr_eq(&first, &plan("b", 8)));
    (50_000..50_100).for_each(|extent| drop(plan("a", extent)));
    assert_eq!(Arc::strong_count(&first), 1, "the oldest plan is let go");
}
