//! Acquired data stays the base mapper's until a mapping finds it detached.

use mapple_core::decide::internal::acquires::Acquires;
use proptest::prelude::*;

use crate::support::seeded;

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn data_is_held_from_its_first_acquire_while_it_may_be_restricted(
        steps in prop::collection::vec((0..4_u8, 0..3_u64, any::<Option<bool>>()), 0..40),
    ) {
        let (mut acquires, mut open) = (Acquires::default(), [None::<u32>; 3]);
        for (step, tree, is_restricted) in steps {
            let open = &mut open[tree as usize];
            match step {
                0 => {
                    prop_assert_eq!(acquires.acquire(tree), open.is_none());
                    prop_assert!(acquires.holds_launches(tree));
                    *open.get_or_insert(0) += 1;
                }
                1 => {
                    acquires.release(tree);
                    *open = Some(open.unwrap_or(0).saturating_sub(1));
                }
                2 => {
                    acquires.hear_of(tree);
                    open.get_or_insert(0);
                }
                _ => {
                    let is_held = open.is_some_and(|count| count > 0 || is_restricted != Some(false));
                    prop_assert_eq!(acquires.holds_requirement(tree, is_restricted), is_held);
                    prop_assert_eq!(acquires.holds_launches(tree), is_held);
                }
            }
            prop_assert_eq!(acquires.forbids_discard(tree, 2), open.is_some_and(|count| count > 0));
            prop_assert!(!acquires.forbids_discard(tree, 1));
        }
    }
}
