//! What holds of every attempt at a requirement.

use mapple_core::Memory;
use mapple_core::decide::{
    Base, Privilege, Role, Shape, Source, Storage, Variant, field_alignment,
};
use mapple_core::rules::{Action, Directive, RegionFacts};
use proptest::prelude::*;

use crate::cases::{self, failures};
use crate::support::seeded;
use crate::verdicts::followed;

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_variants_demands_always_hold(case in cases::of_requirements()) {
        let facts = &case.requirement;
        for attempt in case.planned().1.attempts {
            prop_assert_eq!(attempt.shapes.len(), facts.demands.len());
            if facts.demands.iter().any(|demands| demands.storage == Some(Storage::Virtual)) {
                prop_assert_eq!(attempt.source, Source::Virtual);
            } else if attempt.memory == Some(Memory::Virtual) {
                prop_assert!(facts.demands.iter().all(|demands| demands.storage.is_none()));
                prop_assert!(facts.role == Role::CopySource || (facts.variant != Variant::Leaf && facts.is_exclusive));
                prop_assert!(facts.role != Role::CopySource || !facts.may_have_pending_reductions);
            } else if facts.demands_memory {
                prop_assert_eq!(attempt.memory.or(facts.usual_memory), facts.usual_memory);
            }
            for (Shape { layout, sets_order, sets_storage, .. }, demands) in attempt.shapes.iter().zip(&facts.demands) {
                let order = 2 * u8::from(layout.array_of_structs) + u8::from(layout.c_order);
                prop_assert!(!sets_order || demands.forbidden_orders & 1 << order == 0);
                prop_assert!(!sets_storage || demands.storage.is_none());
                prop_assert!(!layout.compact || demands.storage != Some(Storage::Affine));
                prop_assert!(demands.most_alignment.is_none_or(|most| layout.alignment <= Some(most)));
            }
        }
    }

    #[test]
    fn a_layout_never_reaches_a_task_that_did_not_ask(case in cases::of_requirements()) {
        let facts = &case.requirement;
        for attempt in case.planned().1.attempts.iter().filter(|attempt| attempt.source != Source::Virtual) {
            let memory = attempt.memory.or(facts.usual_memory).unwrap();
            let mut asking = case.matching(Directive::Layout, &[facts.kind.name(), memory.name()]);
            asking.retain(|&line| facts.role != Role::Output || case.line(line).task == "t");
            let Some(rule) = &attempt.layout_rule else {
                // What Mapple makes in place of the program's mapper is kept from that mapper.
                let mut plain = Shape::default();
                plain.is_sealed = case.launch.base == Base::Program && !facts.has_models;
                prop_assert!(asking.is_empty() && attempt.shapes.iter().all(|shape| *shape == plain));
                continue;
            };
            prop_assert!(asking.contains(&rule.line));
            let line = case.line(rule.line);
            for (shape, demands) in attempt.shapes.iter().zip(&facts.demands) {
                let layout = shape.layout;
                let parts = [
                    (layout.array_of_structs, "AOS"), (layout.c_order, "C_order"), (layout.compact, "Compact"),
                    (layout.exact, "Exact"), (shape.has_own_fields, "OwnFields"), (shape.is_private, "Private"),
                    (shape.new_instances.has_all_fields, "AllFields"), (shape.new_instances.collection.is_some(), "Collect==0"),
                ];
                let is_sized = shape.new_instances != Default::default();
                prop_assert!(!is_sized || case.launch.base == Base::Default);
                prop_assert!(!shape.new_instances.is_larger() || facts.privilege != Privilege::Reduce);
                prop_assert!(parts.iter().all(|(is_set, word)| !is_set || line.has(word)));
                let changes_strides = layout.array_of_structs
                    || (layout.c_order && facts.dimensions > 1)
                    || (layout.compact && demands.storage != Some(Storage::Compact));
                prop_assert_eq!(shape.is_sealed, changes_strides || case.launch.base == Base::Program);
                prop_assert!(!shape.has_own_fields || attempt.source != Source::AllFields);
                prop_assert!(!shape.is_private || matches!(attempt.source, Source::Asked | Source::Shared));
            }
        }
    }

    #[test]
    fn collection_forgets_only_what_can_be_copied_again(case in cases::of_requirements()) {
        let (facts, instance_plan) = (&case.requirement, case.planned().1);
        if instance_plan.collect_rule.is_some() || instance_plan.frees_eagerly {
            prop_assert!(facts.privilege == Privilege::Read && facts.is_exclusive && facts.role == Role::Access);
            prop_assert!(!case.matching(Directive::GarbageCollect, &[]).is_empty());
            let is_for_others = |source| matches!(source, Source::Shared | Source::AllFields | Source::Enclosing);
            prop_assert!(!instance_plan.attempts.iter().any(|attempt| is_for_others(attempt.source)));
        }
        prop_assert!(instance_plan.collect_rule.is_none() || !facts.may_have_pending_reductions);
    }

    #[test]
    fn memories_in_reach_are_tried_in_the_listed_order(case in cases::of_requirements()) {
        let (facts, (subject, instance_plan)) = (&case.requirement, case.planned());
        let is_reached = |memory: &Memory| facts.reach.iter().any(|entry| entry.0 == *memory);
        let mut tried = Vec::new();
        for attempt in &instance_plan.attempts {
            prop_assert!(attempt.memory.iter().all(|memory| is_reached(memory) || attempt.source == Source::Virtual));
            prop_assert!(attempt.memory_rule.iter().all(|rule| case.line(rule.line).has(attempt.memory.unwrap().name())));
            tried.extend(attempt.memory.filter(|memory| attempt.memory_rule.is_some() && !tried.contains(memory)));
        }
        // A run must not fail for want of spare room.
        prop_assert!(instance_plan.attempts.last().is_none_or(|last| last.spare_eighths == 0 && !last.spares_pools));

        let region = RegionFacts { index: facts.index, names: &facts.names, kind: facts.kind };
        let mut rules = subject.rules().for_region(Directive::Region, region, None);
        rules.retain(|rule| facts.role != Role::Output || case.line(rule.line).task == "t");
        let mut listed = Vec::new();
        for memory in rules.iter().flat_map(|rule| case.line(rule.line).memories()) {
            let is_allowed = (!facts.demands_memory || Some(memory) == facts.usual_memory)
                && (facts.role, memory) != (Role::Partition, Memory::Framebuffer);
            if (is_reached(&memory) && is_allowed || tried.contains(&memory)) && !listed.contains(&memory) {
                listed.push(memory);
            }
        }
        let is_exempt = instance_plan.attempts.iter().all(|attempt| attempt.source == Source::Virtual);
        prop_assert!(tried == listed || (listed.starts_with(&tried) && (is_exempt || tried.last() == Some(&Memory::Virtual))));
    }

    #[test]
    fn a_rule_is_called_followed_only_if_it_is(case in cases::of_requirements(), count in 0..6_usize, dice: u64) {
        let (facts, (subject, instance_plan)) = (&case.requirement, case.planned());
        let failures = failures(&instance_plan, count, dice);
        let Ok(verdicts) = subject.report_outcome(&instance_plan, &failures, "") else { return Ok(()) };
        let winner = instance_plan.attempts.get(failures.len()).filter(|attempt| attempt.source != Source::Virtual);
        let memory = match winner {
            Some(attempt) if attempt.source == Source::Shared => facts.shared_instance.unwrap().0,
            Some(attempt) => attempt.memory,
            None => Some(Memory::Virtual),
        };
        for line in followed(&verdicts, Directive::Region) {
            prop_assert!(case.line(line).has(memory.unwrap().name()));
        }
        for line in followed(&verdicts, Directive::Layout) {
            let rule = winner.unwrap().layout_rule.as_ref().unwrap();
            let Action::Layout(asked) = rule.action() else { unreachable!() };
            prop_assert_eq!(rule.line, line);
            prop_assert!(winner.unwrap().shapes.iter().all(|shape| shape.sets_order && shape.layout == *asked));
        }
        let collected = instance_plan.collect_rule.as_ref().filter(|_| winner.is_some()).map(|rule| rule.line);
        prop_assert_eq!(followed(&verdicts, Directive::GarbageCollect), Vec::from_iter(collected));
    }

    #[test]
    fn a_field_keeps_its_natural_alignment_unless_the_variant_insists(
        wanted in (0..=20_u32).prop_map(|power| 1_u64 << power),
        size in prop_oneof![1..600_u64, any::<u64>()],
        least in prop_oneof![Just(0_u64), 1..300_u64],
        room in prop_oneof![Just(0), 0..300_u64, Just(u64::MAX)],
    ) {
        let most = least.saturating_add(room).max(1);
        let natural = (0..=7).map(|power| 1 << power).rfind(|bytes| size % bytes == 0).unwrap();
        let bytes = field_alignment(wanted, size, least, most);
        prop_assert!((least..=most).contains(&bytes));
        let allowed = || (0..64).map(|power| 1 << power).filter(|bytes| (least..=most).contains(bytes));
        if let Some(best) = allowed().find(|&bytes| bytes >= wanted.max(natural)).or(allowed().next_back()) {
            prop_assert_eq!(bytes, best);
        }
    }
}
