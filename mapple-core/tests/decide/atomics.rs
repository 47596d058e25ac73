//! Atomic coherence becomes exclusive after a reduction, unless something counts on its lock.

use mapple_core::decide::LaunchFacts;
use mapple_core::decide::internal::atomics::{AtomicUse, to_make_exclusive};
use mapple_core::decide::internal::job::JobTraits;
use mapple_core::decide::internal::reductions::{Event, Reductions};
use mapple_core::{Kind, Machine};
use proptest::collection::{btree_set, vec};
use proptest::prelude::*;

use crate::support::{mapper, seeded};

/// The only field that anything has reduced into, with its tree.
const REDUCED: (u64, u32) = (0, 1);

fn uses() -> impl Strategy<Value = Vec<AtomicUse>> {
    let one = (0..2u64, btree_set(0..3u32, 1..3), 0..3, any::<bool>(), prop::bool::weighted(0.2));
    let one = one.prop_map(|(tree, fields, access, is_disjoint, has_sharing_ancestor)| AtomicUse {
        tree,
        fields: fields.into_iter().collect(),
        is_read_only: access == 0,
        reduces: access == 1,
        is_disjoint,
        has_sharing_ancestor,
    });
    vec(one, 1..4)
}

fn changed(file: &str, launch: &LaunchFacts, is_waiting: bool, uses: &[AtomicUse]) -> Vec<usize> {
    let machine = Machine::new(1, &[(Kind::Cpu, 2)]).unwrap();
    let job = JobTraits::new(&mapper(file, machine), false, true);
    let mut reductions = Reductions::default();
    reductions.learn(REDUCED.0, REDUCED.1, Event::Operator(1));
    to_make_exclusive(job, launch, is_waiting, &reductions, uses)
}

fn launch(change: impl Fn(&mut LaunchFacts)) -> LaunchFacts {
    let mut facts = LaunchFacts::default();
    change(&mut facts);
    facts
}

/// Whether two points of a launch may meet in a cell through these, and one of them change it.
fn may_collide(uses: &[AtomicUse], (at, other): (usize, usize)) -> bool {
    let cells = |at: usize| uses[at].fields.iter().map(move |&field| (uses[at].tree, field));
    cells(at).any(|cell| cells(other).any(|it| it == cell))
        && [at, other].iter().any(|&it| !uses[it].is_read_only)
        && (at != other || !uses[at].is_disjoint)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_single_task_is_ordered_wherever_it_reads_or_writes_what_was_reduced(uses in uses()) {
        let is_at_risk = |&at: &usize| {
            let it = &uses[at];
            it.tree == REDUCED.0 && it.fields.contains(&REDUCED.1) && !it.reduces && !it.has_sharing_ancestor
        };
        let expected: Vec<_> = (0..uses.len()).filter(is_at_risk).collect();
        prop_assert_eq!(changed("Priority * 1", &LaunchFacts::default(), false, &uses), expected);
    }

    #[test]
    fn points_keep_just_the_locks_that_keep_them_from_each_other(uses in uses()) {
        let mut expected = changed("Priority * 1", &LaunchFacts::default(), false, &uses);
        expected.retain(|&at| (0..uses.len()).all(|other| !may_collide(&uses, (at, other))));
        prop_assert_eq!(changed("Priority * 1", &launch(|it| it.is_index = true), false, &uses), expected);
    }

    #[test]
    fn nothing_changes_with_no_rule_or_where_program_order_could_hang(uses in uses()) {
        prop_assert!(changed("", &LaunchFacts::default(), false, &uses).is_empty());
        prop_assert!(changed("Priority * 1", &LaunchFacts::default(), true, &uses).is_empty());
        for facts in [
            launch(|it| it.arrives_on_barrier = true),
            launch(|it| it.is_concurrent = true),
            launch(|it| it.is_must_epoch = true),
        ] {
            prop_assert!(changed("Priority * 1", &facts, false, &uses).is_empty());
        }
    }
}
