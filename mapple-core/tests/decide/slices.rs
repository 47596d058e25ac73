//! Slices and shards follow the plan, whichever way they are cut or asked for.

use std::collections::BTreeMap;
use std::sync::Arc;

use mapple_core::decide::internal::sharder::Sharder;
use mapple_core::decide::internal::shards::ShardTable;
use mapple_core::decide::internal::slices::{
    self, FEWEST_JOINED, MOST_BOXES, MOST_BOXES_JOINED, Slice, Unions,
};
use mapple_core::{Launch, Plan, Processor, TaskFacts};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{gpus, mapper, seeded};

const NODES: u32 = 3;

fn plans() -> impl Strategy<Value = Arc<Plan>> {
    (select(&["block", "cyclic", "block_cyclic"]), -5..5_i64, 1..90_i64, 1..40_i64).prop_map(
        |(function, low, wide, high)| {
            let mapper = mapper(&format!("IndexTaskMap t {function}"), gpus(NODES.into(), 2));
            let launch = Launch::new(&[low, 2], &[wide, high]).unwrap();
            mapper.place(&TaskFacts::index("t"), &launch).unwrap().unwrap().plan
        },
    )
}

fn owners(slices: &[Slice]) -> BTreeMap<Vec<i64>, Vec<Processor>> {
    let mut owners = BTreeMap::<_, Vec<_>>::new();
    for slice in slices {
        for at in slice.corners.chunks(4) {
            let points = (at[0]..=at[2]).flat_map(|x| (at[1]..=at[3]).map(move |y| vec![x, y]));
            points.for_each(|point| owners.entry(point).or_default().push(slice.processor));
        }
    }
    owners
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn each_point_is_in_one_slice_of_its_processor_and_batches_take_turns(plan in plans(), limited in 0..3_i64) {
        let launch = plan.launch();
        let cut = slices::cut(&plan, &[launch.origin(), &launch.upper()].concat()).unwrap();
        let expected = launch.points().map(|point| {
            let target = plan.target(plan.owner(&point)).unwrap();
            (point, vec![Processor { kind: target.kind, node: target.node, index: target.processors[0] }])
        });
        prop_assert_eq!(owners(&cut), expected.collect());
        prop_assert!(cut.iter().all(|it| !it.is_batch && it.corners.len() <= 4 * MOST_BOXES));

        let batched = slices::in_batches(cut.clone(), launch, 0, |at| at.index < limited);
        prop_assert_eq!(owners(&batched), owners(&cut));
        prop_assert!(batched.iter().all(|it| !it.is_batch || it.processor.index < limited));
        let mut turns = [0, 0];
        let turn = |it: &Slice| {
            turns[it.processor.index as usize] += 1;
            turns[it.processor.index as usize]
        };
        let turns: Vec<_> = batched.iter().filter(|it| it.is_batch && it.processor.node == 0).map(turn).collect();
        prop_assert!(turns.is_sorted());
    }

    #[test]
    fn a_point_goes_to_a_shard_of_its_node_and_a_block_says_the_same(plan in plans(), homes in vec(0..NODES, 1..6)) {
        let table = Arc::new(ShardTable::new(&homes, NODES));
        let mut sharder = Sharder::new(Arc::clone(&plan), Arc::clone(&table));
        let (low, high) = (plan.launch().origin(), plan.launch().upper());
        // In Legion's order, and asking only for what the last block lacks.
        for point in (low[1]..=high[1]).flat_map(|y| (low[0]..=high[0]).map(move |x| [x, y])) {
            let corners = sharder.corners();
            let shard = if !corners.is_empty() && (0..2).all(|it| (corners[it]..=corners[2 + it]).contains(&point[it])) {
                let cell: u32 = (0..2).map(|it| sharder.offsets(it)[(point[it] - corners[it]) as usize]).sum();
                sharder.cells()[cell as usize]
            } else {
                sharder.shard(&point).0
            };
            let owner = plan.owner(&point);
            prop_assert_eq!(shard, table.shard_of(&plan, owner));
            let node = plan.node(owner) as u32;
            prop_assert_eq!(homes[shard as usize] == node, homes.contains(&node));
        }
    }

    #[test]
    fn unions_are_bounded_and_one_that_was_made_is_always_used(shapes in vec((0..4_i64, select(&[1, 15, 16, 50_000])), 0..12)) {
        let (mut unions, mut made) = (Unions::default(), Vec::new());
        for shape @ (first, boxes) in shapes {
            let has_room = made.iter().map(|&(_, boxes)| boxes).sum::<usize>() + boxes <= MOST_BOXES_JOINED;
            let is_new = boxes >= FEWEST_JOINED && has_room && !made.contains(&shape);
            made.extend(is_new.then_some(shape));
            prop_assert_eq!(unions.joins(&vec![first; 2 * boxes], 1), made.contains(&shape));
        }
    }
}
