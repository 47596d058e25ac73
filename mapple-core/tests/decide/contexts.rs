//! No two contexts that exist at once are given one instance.

use std::collections::{HashMap, HashSet};

use mapple_core::decide::internal::contexts::{ContextClaims, ContextUse};
use proptest::prelude::*;

use crate::support::seeded;

proptest! {
    #![proptest_config(seeded(300))]

    /// Legion may hear of each use late, or never.
    #[test]
    fn living_contexts_share_no_instance_and_each_keeps_to_its_stand_ins(
        steps in prop::collection::vec((0..3_usize, 0..3_u64, 0..8_u8), 0..60),
    ) {
        let (mut claims, mut living, mut made) = (ContextClaims::default(), [1, 2, 3], 10..10);
        let (mut noted, mut given) = (HashSet::new(), HashMap::new());
        for (number, (slot, model, chance)) in (4..).zip(steps) {
            if chance == 0 {
                living[slot] = number;
                continue;
            }
            let context = living[slot];
            let wanted = |claims: &ContextClaims, instance| ContextUse {
                context,
                handle: context,
                instance,
                model,
                is_used_here: noted.contains(&(context, instance)),
                is_used_elsewhere: living.iter().any(|&it| it != context && noted.contains(&(it, instance))),
                ended: claims.claimant(instance).filter(|it| !living.contains(it)),
            };
            let own = made.clone().chain([model]).map(|it| (it, false));
            let mut tries = own.chain(made.clone().map(|it| (it, true)));
            let found = tries.find(|&(it, may_adopt)| claims.claim(wanted(&claims, it), may_adopt));
            let instance = found.map_or(made.end, |it| it.0);
            if found.is_none() {
                claims.add(wanted(&claims, instance));
                made.end += 1;
            }
            prop_assert_eq!(*given.entry((context, model)).or_insert(instance), instance);
            let users = given.iter().filter(|(key, it)| living.contains(&key.0) && **it == instance);
            prop_assert_eq!(users.count(), 1);
            prop_assert!(made.end - made.start <= 9, "those of ended contexts are used again");
            noted.extend((chance > 3).then_some((context, instance)));
        }
    }
}
