//! Tasks that run at once get a processor each.

use std::collections::HashSet;
use std::sync::Arc;

use mapple_core::decide::{
    LaunchFacts, Member, Outcome, Subject, deal_members, epoch_fits, place_epoch,
};
use mapple_core::{Kind, Launch, Machine, Target};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;

use crate::support::{cluster, mapper, seeded};

fn targets() -> impl Strategy<Value = Vec<Target>> {
    let target =
        (prop::bool::weighted(0.9), prop::bool::weighted(0.2), subsequence(&[0, 1, 2, 3], 1..4));
    let target = target.prop_map(|(is_gpu, is_far, processors)| Target {
        kind: if is_gpu { Kind::Gpu } else { Kind::Cpu },
        node: is_far.into(),
        processors,
    });
    vec(target, 1..6)
}

/// Tries every way.
fn can_be_distinct(targets: &[Target], taken: &[(Kind, i64, i64)]) -> bool {
    let Some((first, rest)) = targets.split_first() else { return true };
    let mut places = first.processors.iter().map(|&index| (first.kind, first.node, index));
    places
        .any(|place| !taken.contains(&place) && can_be_distinct(rest, &[taken, &[place]].concat()))
}

proptest! {
    #![proptest_config(seeded(1200))]

    #[test]
    fn members_are_distinct_whenever_they_can_be(targets in targets()) {
        let dealt = deal_members(&targets);
        prop_assert_eq!(dealt.len(), targets.len());
        for (at, target) in dealt.iter().zip(&targets) {
            prop_assert!((at.kind, at.node) == (target.kind, target.node) && target.processors.contains(&at.index));
        }
        prop_assert_eq!(HashSet::<_>::from_iter(&dealt).len() == dealt.len(), can_be_distinct(&targets, &[]));
    }

    #[test]
    fn an_epoch_fits_if_each_kind_has_room_and_sharers_have_it_on_one_node(
        (cpus, gpus, nodes) in (0..9_usize, 0..9_usize, 1..4_i64),
        are_sharing: bool,
    ) {
        let machine = Machine::new(nodes, &[(Kind::Cpu, 3), (Kind::Gpu, 2)]).unwrap();
        let kinds = [vec![Kind::Gpu; gpus], vec![Kind::Cpu; cpus]].concat();
        let sharers: Vec<_> = (1..gpus).filter(|_| are_sharing).map(|at| (at - 1, at)).collect();
        let gpu_nodes = if are_sharing { 1 } else { nodes };
        let fits = gpus as i64 <= 2 * gpu_nodes && cpus as i64 <= 3 * nodes;
        prop_assert_eq!(epoch_fits(&kinds, &sharers, &machine), fits);
    }

    #[test]
    fn an_epoch_follows_its_functions_only_if_legion_can_run_it(
        targets in targets(),
        sharers in vec((0..5_usize, 0..5_usize), 0..3),
        is_whole in prop::bool::weighted(0.9),
        has_stray in prop::bool::weighted(0.1),
    ) {
        let mapper = Arc::new(mapper("SingleTaskMap t block", cluster()));
        let mut facts = LaunchFacts::default();
        facts.is_must_epoch = true;
        let [placed, stray] = ["t", "stray"].map(|name| {
            let subject = Subject::new(Arc::clone(&mapper), name, facts.clone()).unwrap();
            let placing = subject.place(&Launch::single(), None, Vec::new()).unwrap().value;
            (subject, placing)
        });
        let member = |target: &Target| Member::new(&placed.0, &placed.1, Some(target.clone()), Kind::Gpu);
        let mut members: Vec<_> = targets.iter().map(member).collect();
        members.extend(has_stray.then(|| Member::new(&stray.0, &stray.1, None, Kind::Gpu)));
        let sharers: Vec<_> = sharers.iter().map(|(a, b)| (a % targets.len(), b % targets.len())).collect();

        let decided = place_epoch(&members, &sharers, is_whole);
        let can_run = is_whole && !has_stray && can_be_distinct(&targets, &[])
            && targets.iter().all(|target| target.kind == Kind::Gpu)
            && sharers.iter().all(|&(a, b)| targets[a].node == targets[b].node);
        prop_assert_eq!(decided.value, can_run.then(|| deal_members(&targets)));
        prop_assert_eq!(decided.verdicts.len(), targets.len());
        prop_assert!(decided.verdicts.iter().all(|verdict| matches!(verdict.outcome, Outcome::Followed) == can_run));
    }
}
