//! Which launches share a reduction instance, and the record of who uses each instance.

use mapple_core::decide::internal::Workarounds;
use mapple_core::decide::internal::instances::{InstanceKey, InstanceUses};
use mapple_core::decide::internal::reductions::{Reduction, Reductions};
use proptest::bool::weighted;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;

use crate::support::seeded;

fn launches() -> impl Strategy<Value = Vec<Reduction>> {
    let operator = prop_oneof![6 => Just(1), 1 => Just(2)];
    let launch =
        (subsequence(&[0, 1, 2], 1..=2), operator, 1..3_u32, prop::array::uniform4(weighted(0.2)));
    vec(launch, 1..10).prop_map(|all| {
        let reduction = |(order, (fields, operator, depth, flags)): (u64, _)| {
            let [is_simultaneous, is_collective, may_have_children, is_private] = flags;
            let (id, launch) = (100 + 2 * order, Some((7, order)));
            Reduction {
                tree: 5,
                fields,
                operator,
                depth,
                is_simultaneous,
                is_collective,
                has_sharing_ancestor: false,
                may_have_children,
                is_private,
                id,
                launch,
            }
        };
        (0..).zip(all).map(reduction).collect()
    })
}

/// Worked out from the whole history, where the core keeps a summary.
fn has_unsafe_history(history: &[Reduction]) -> bool {
    history.last().unwrap().fields.iter().any(|field| {
        let uses: Vec<_> = history.iter().filter(|it| it.fields.contains(field)).collect();
        let after_parent = uses.iter().skip_while(|it| !it.may_have_children).skip(1);
        uses.iter().any(|it| it.operator != uses[0].operator)
            || after_parent.clone().any(|it| it.depth > 1)
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn launches_share_exactly_while_that_is_safe(launches in launches(), nodes in 1..3_i64) {
        let (mut here, mut elsewhere, mut owners) = (Reductions::default(), Reductions::default(), Vec::new());
        for (at, launch) in launches.iter().enumerate() {
            // With two ranks they take turns, and know of each other only by the events.
            if nodes > 1 {
                std::mem::swap(&mut here, &mut elsewhere);
            }
            let (claim, events) = here.record(launch, Workarounds::default());
            events.into_iter().for_each(|(field, event)| elsewhere.learn(5, field, event));
            prop_assert!(elsewhere.has_reduced(5, &launch.fields) && !elsewhere.has_reduced(6, &launch.fields));

            let needs_its_own = has_unsafe_history(&launches[..=at]);
            prop_assert_eq!(claim.is_exclusive, launch.is_private || (needs_its_own && !launch.is_simultaneous));
            prop_assert!(!claim.is_exclusive || (claim.owner != 0 && !owners.contains(&claim.owner)));
            owners.push(claim.owner);
        }
    }

    #[test]
    fn the_points_of_a_launch_share_unless_a_rule_says_private_or_each_is_applied_alone(launches in launches(), restricted in 5..7_u64, has_sharing_ancestor in any::<bool>()) {
        let mut known = Reductions::default();
        prop_assert!(known.restrict(restricted) && !known.restrict(restricted));
        for launch in launches.iter().filter(|it| !it.may_have_children && !it.is_simultaneous) {
            let launch = &Reduction { has_sharing_ancestor, ..launch.clone() };
            let other_point = Reduction { id: launch.id + 1, ..launch.clone() };
            let [one, other] = [launch, &other_point].map(|it| known.record(it, Workarounds::default()).0);
            let is_applied_alone = (launch.tree == restricted || has_sharing_ancestor) && !launch.is_collective;
            prop_assert_eq!(one == other, !launch.is_private && !is_applied_alone);
        }
    }

    #[test]
    fn an_exclusive_claim_takes_only_what_no_other_owner_has_had(claims in vec((0..3_usize, 0..2_u64, 0..3_u64, any::<bool>()), 0..30)) {
        let (mut uses, mut held) = (InstanceUses::default(), [None::<(u64, u64)>; 3]);
        for (id, tree, owner, is_exclusive) in claims {
            let key = InstanceKey { id: id as u64, tree, bytes: 8 };
            // Another tree under the same ID is a new instance.
            let is_free = !is_exclusive || held[id].is_none_or(|last| last == (tree, owner) || last.0 != tree);
            prop_assert_eq!(uses.claim(key, owner, is_exclusive), is_free);
            if is_free {
                held[id] = Some((tree, owner));
                prop_assert_eq!(uses.last_claimed(&[InstanceKey { id: 9, ..key }, key]), 1);
            }
        }
    }
}

#[test]
fn the_largest_holders_come_first_and_the_rest_are_summed() {
    let mut uses = InstanceUses::default();
    let keys: Vec<_> = (1..=7).map(|id| InstanceKey { id, tree: 1, bytes: 10 * id }).collect();
    uses.of(keys[6]).name = Some("region `tiles`, mapped for `step`".to_owned());
    let lines = uses.describe(keys);
    assert_eq!(lines[0], "70 bytes are held by region `tiles`, mapped for `step`");
    assert_eq!(lines[5..], ["30 bytes are held by 2 more"]);
}
