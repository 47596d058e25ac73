//! A reader that maps after a later, collected one gets an instance of its own, and no other does.

use mapple_core::decide::Role;
use mapple_core::decide::internal::mapping::{Answer, RankFacts, Sharing, Step};
use proptest::prelude::*;

use super::Held;
use super::answers::{Dialogue, MOST_STEPS, PLACE, key_of};
use crate::cases;
use crate::support::seeded;

/// Of a leaf task whose instances were all read under `GarbageCollect`, and whether by a later sibling.
fn dialogues() -> impl Strategy<Value = (Held, bool)> {
    let tasks = cases::of_requirements().prop_filter("a task", |it| it.launch.operation.is_none());
    (tasks, (1..3_u64, 4..8_u64), prop::bool::weighted(0.8)).prop_perturb(
        |(mut case, reader, collects_across_shards), mut random| {
            case.launch.leaf_variants = case.launch.variants;
            let mut rank = RankFacts { collects_across_shards, ..RankFacts::default() };
            for number in 0..MOST_STEPS as u32 {
                rank.instances.of(key_of(number)).collected_reader = Some(reader);
            }
            let dialogue = Dialogue::hold_on(rank, &case.subject(), &case, &mut random);
            let is_overtaken = collects_across_shards && reader.0 == PLACE.0 && reader.1 > PLACE.1;
            (Held(case, dialogue), is_overtaken)
        },
    )
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn only_an_overtaken_reader_leaves_its_instance((held, is_overtaken) in dialogues()) {
        let Held(_, dialogue) = &held;
        let Some(selection) = dialogue.selection() else { return Ok(()) };
        // The instance that each such attempt would replace, and what it got.
        let left: Vec<_> = dialogue.steps.iter().filter_map(|(step, answer)| match step {
            Step::Try(attempt) if attempt.sharing == Sharing::Nobody => Some((attempt.models[0], answer)),
            _ => None,
        }).collect();
        prop_assert!(is_overtaken || left.is_empty());
        for (at, requirement) in dialogue.facts.requirements.iter().enumerate() {
            let Some(instance) = dialogue.assigned(at).or(dialogue.base_choice(at)) else { continue };
            let has_own = left.iter().any(|it| matches!(it.1, Answer::Instances(all) if all.contains(instance)));
            let may_leave = is_overtaken && requirement.is_read_only && !requirement.is_simultaneous && !dialogue.has_pending[at];
            prop_assert!(!has_own || (may_leave && selection.untracked.contains(&at)));
            // The dialogue's instances all count as one, so any that is valid would be the only source.
            let has_valid = dialogue.steps.iter().any(|it| matches!(it, (Step::ListValid(of), Answer::Instances(all)) if *of == at && !all.is_empty()));
            if may_leave && requirement.role == Role::Access && requirement.has_access && instance.is_in_reach && !has_valid {
                prop_assert!(has_own || left.iter().any(|it| it.0 == instance.number));
            }
        }
    }
}
