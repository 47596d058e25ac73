//! The default memory, stranded instances, room for pools, and the order of collection.

use mapple_core::Memory;
use mapple_core::decide::Base;
use mapple_core::decide::internal::collection::{Collection, Order};
use mapple_core::decide::internal::memories::{
    MemoryFacts, default_memory, host_memory, is_stranded,
};
use mapple_core::decide::internal::pools::{Pool, Pools, Survey};
use mapple_core::decide::internal::{Workaround, Workarounds};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use crate::cases;
use crate::support::seeded;

pub const CAPACITY: u64 = 800;

/// Two nodes, each with two framebuffers and a memory for attached data.
pub fn machine() -> Vec<MemoryFacts> {
    use Memory::{Framebuffer, Registered, System, ZeroCopy};
    let kinds = [System, System, Framebuffer, Framebuffer, ZeroCopy, Registered];
    let memory = |number: usize| {
        let (kind, is_attached) = (kinds[number % 6], number.is_multiple_of(6));
        let (id, node, capacity) =
            (number as u64 + 1, number as u32 / 6, CAPACITY * u64::from(!is_attached));
        MemoryFacts { id, node, kind: Some(kind), realm_kind: kind as u32, capacity }
    };
    (0..12).map(memory).collect()
}

fn reach() -> impl Strategy<Value = Vec<MemoryFacts>> {
    subsequence(machine()[1..6].to_vec(), 1..=5).prop_shuffle()
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_default_memory_is_in_reach_and_as_like_the_base_mappers_as_can_be(
        reach in reach(),
        base in prop::option::of(select(machine())),
        demanded in prop::option::of(0..5_u32),
    ) {
        let chosen = default_memory(&reach, base, demanded).unwrap();
        prop_assert!(reach.contains(&chosen) && !is_stranded(chosen, true, &reach));
        let wanted = demanded.or(base.map(|it| it.realm_kind));
        match reach.iter().any(|it| Some(it.realm_kind) == wanted) {
            true => prop_assert_eq!(Some(chosen.realm_kind), wanted),
            false => prop_assert_eq!(chosen, reach[0]),
        }
        prop_assert_eq!(default_memory(&reach, Some(chosen), demanded), Some(chosen));
        prop_assert_eq!(default_memory(&[], base, demanded), base);
    }

    #[test]
    fn of_the_memories_in_reach_only_a_peers_framebuffer_strands(reach in reach(), memory in select(machine())) {
        prop_assert!(is_stranded(memory, false, &reach));
        let own = reach.iter().find(|it| it.is_framebuffer());
        prop_assert_eq!(is_stranded(memory, true, &reach), memory.is_framebuffer() && own != Some(&memory));
    }

    #[test]
    fn a_partition_stays_on_its_node_and_out_of_framebuffers(memory in select(machine())) {
        let host = host_memory(memory, &machine()).unwrap();
        prop_assert!(host.node == memory.node && !host.is_framebuffer());
        prop_assert!(host == memory || (memory.is_framebuffer() && host.capacity > 0));
    }

    #[test]
    fn room_is_left_for_every_launched_pool_and_the_small_ones_of_other_tasks(
        sizes in vec((0..4_u32, 0..2_u32, 1..CAPACITY / 2), 0..10),
        launches in vec(0..4_u32, 1..6),
    ) {
        let memory = machine()[2];
        let all: Vec<_> = sizes.iter().map(|&(task, variant, bytes)| Pool { task, variant, realm_kind: memory.realm_kind, bytes }).collect();
        let mut pools = Pools::default();
        for &task in &launches {
            let survey = pools.launch(task);
            let is_read = |pool: &&Pool| survey == Survey::EveryTask || (survey == Survey::OwnTask && pool.task == task);
            pools.add(task, &all.iter().filter(is_read).copied().collect::<Vec<_>>());
        }
        let total = |of: &Pool| all.iter().filter(|it| (it.task, it.variant) == (of.task, of.variant)).map(|it| it.bytes).sum::<u64>();
        let counted = all.iter().filter(|it| launches.contains(&it.task) || total(it) <= CAPACITY / 2);
        prop_assert_eq!(pools.room_in(memory), counted.map(total).max().unwrap_or(0));
        prop_assert_eq!(pools.room_in(machine()[1]), 0);
    }

    #[test]
    fn only_what_legion_forgets_and_no_other_rank_knows_is_freed_at_once(case in cases::of_requirements(), reduces: bool, is_debug: bool) {
        let (plan, base) = (case.planned().1, case.launch.base);
        let workarounds = Workarounds::default().with(Workaround::DebugRoomCount, is_debug);
        let Collection { order, if_known_elsewhere } = Collection::of(&plan, base, reduces, workarounds);
        prop_assert_ne!(if_known_elsewhere, Order::Eager);
        prop_assert_eq!(order == Order::Eager, plan.collect_rule.is_some() && !is_debug);
        prop_assert_eq!(order == Order::DefaultMappers, base == Base::Default && !plan.frees_eagerly);
        prop_assert_eq!(order == Order::Last, base == Base::Program && !plan.frees_eagerly && !reduces);
    }
}
