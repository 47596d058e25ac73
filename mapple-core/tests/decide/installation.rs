//! What stands around a mapper, and when deleting one ends the job.

use mapple_core::decide::internal::installation::{
    BaseChoice, Installation, MapperSort, Removal, Wishes, Wrapping,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::seeded;

fn wishes() -> impl Strategy<Value = Wishes> {
    prop::array::uniform6(prop::bool::weighted(0.3)).prop_map(|flags| {
        let [has_rules, logs, logs_calls, profiles, replaces, removes] = flags;
        let base = match (replaces, removes) {
            (true, _) => BaseChoice::Default,
            (_, true) => BaseChoice::Removed,
            _ => BaseChoice::Program,
        };
        Wishes { is_wanted: flags.contains(&true), has_rules, logs, logs_calls, profiles, base }
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_mapper_gets_the_rules_once_and_nothing_unasked(
        wishes in wishes(),
        sort in select(&[MapperSort::Ours, MapperSort::HasRules, MapperSort::DefaultMapper, MapperSort::Own]),
    ) {
        let wrapping = Installation::new(wishes).wrap(sort);
        let has_rules_already = matches!(sort, MapperSort::Ours | MapperSort::HasRules);
        prop_assert_eq!(wrapping.lays_rules, wishes.is_wanted && !has_rules_already);
        prop_assert!(wishes.is_wanted || wrapping == Wrapping::default());
        prop_assert!(!wrapping.replaces_base || (wrapping.lays_rules && wishes.base == BaseChoice::Default));
        prop_assert_eq!(wrapping.removes_base, wishes.base == BaseChoice::Removed && sort == MapperSort::Own);
        prop_assert!(wrapping.profiles == wishes.profiles && (wishes.logs_calls || !wrapping.logs_calls));
    }

    #[test]
    fn only_the_last_mapper_tells_whether_the_file_was_used(wishes in wishes(), count in 1..4, [is_replaced, is_used]: [bool; 2]) {
        let mut installation = Installation::new(wishes);
        (0..count).for_each(|_| installation.add());
        for _ in 1..count {
            prop_assert_eq!(installation.remove(is_replaced, is_used, true), Removal::Nothing);
        }
        let last = installation.remove(is_replaced, is_used, true);
        prop_assert_eq!(last == Removal::LeavesFileUnused, wishes.is_wanted && is_replaced && !is_used);
        prop_assert_eq!(last == Removal::EndsJob, is_used || !is_replaced);
    }
}
