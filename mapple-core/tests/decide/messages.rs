//! Messages name the cause that there was, and advise only what would help.

use mapple_core::decide::{AttemptFailure, Outcome, Privilege, Source};
use mapple_core::rules::Directive;
use mapple_core::{Diagnostic, Memory};
use proptest::prelude::*;

use crate::cases::{self, Case, failures};
use crate::support::{load, seeded};
use crate::verdicts::bounds;

fn assert_causes_are_true(case: &Case, failures: &[AttemptFailure], found: &Diagnostic) {
    let (facts, launch) = (&case.requirement, &case.launch);
    let is_full = failures.iter().any(|setback| matches!(setback, AttemptFailure::Full(_)));
    let is_impossible =
        failures.iter().any(|setback| matches!(setback, AttemptFailure::Impossible(_)));
    let has_demands =
        facts.demands_memory || facts.demands.iter().any(|own| *own != Default::default());
    let causes = [
        ("out of memory", is_full),
        ("(full)", is_full),
        ("cannot have its layout", is_impossible),
        ("variant's constraints", has_demands),
        ("has a variant whose", has_demands),
        ("writes", facts.privilege == Privilege::Write),
        ("reduces into", facts.privilege == Privilege::Reduce),
        ("was reduced", facts.may_have_pending_reductions),
        ("shares", !facts.is_exclusive),
        ("index launch", launch.is_index),
        ("top-level", launch.is_top_level),
        ("concurrent", launch.is_concurrent),
        ("must-epoch", launch.is_must_epoch),
        ("local function", launch.is_local_function),
        ("waits on a barrier", launch.waits_on_barrier),
        ("arrives on a barrier", launch.arrives_on_barrier),
        ("collective", launch.has_collective_region),
    ];
    for (words, is_true) in causes {
        assert!(is_true || !found.message.contains(words), "{found:#?}");
    }
    for &memory in Memory::ALL {
        let is_reached = facts.reach.iter().any(|entry| entry.0 == memory);
        assert!(!is_reached || !found.message.contains(&format!("{memory} (out of reach)")));
    }
}

proptest! {
    #![proptest_config(seeded(1200))]

    #[test]
    fn a_requirements_messages_name_the_right_cause(case in cases::of_requirements(), count in 0..20_usize, dice: u64) {
        let (subject, instance_plan) = case.planned();
        let failures = failures(&instance_plan, count, dice);
        let error = match subject.report_outcome(&instance_plan, &failures, "GPU 1 on node 0") {
            Ok(verdicts) => {
                for found in verdicts.iter().filter_map(|verdict| verdict.diagnostic()) {
                    assert_causes_are_true(&case, &failures, &found);
                    prop_assert!(!found.message.ends_with("tried ") && !found.message.contains("tried ;"));
                }
                return Ok(());
            }
            Err(error) => error,
        };
        assert_causes_are_true(&case, &failures, &error);
        let says = match failures.last() {
            Some(AttemptFailure::Full(_)) => "is out of memory: 4096 bytes",
            Some(AttemptFailure::Impossible(_)) => "the ordering constraint",
            _ => "has no usable memory",
        };
        prop_assert!(error.message.contains(says), "{error:#?}");
        if case.launch.is_swapped_in {
            let is_left_to_base = |at: &mapple_core::decide::Attempt| at.memory.is_none() && at.source == Source::Asked;
            prop_assert!(instance_plan.attempts.iter().any(is_left_to_base), "a swap ends the job");
        }
        for directive in [Directive::GarbageCollect, Directive::Backpressure] {
            let is_advised = error.hint.contains(directive.name());
            prop_assert!(!is_advised || (!subject.has(directive) && case.launch.operation.is_none()));
        }
    }

    #[test]
    fn a_launchs_messages_name_the_right_cause(case in cases::of_launches()) {
        let subject = case.subject();
        let Ok(placed) = subject.place(&bounds(&case), None, Vec::new()) else { return Ok(()) };
        let kind = placed.value.kind.as_ref().map_or(case.requirement.kind, |(kind, _)| *kind);
        for verdict in placed.verdicts.iter().chain(&subject.schedule(&placed.value, kind).verdicts) {
            let Outcome::Declined(objection) = &verdict.outcome else { continue };
            assert_causes_are_true(&case, &[], &verdict.diagnostic().unwrap());
            prop_assert!(!objection.is_expected || !verdict.rule.names_task(), "a named rule is dropped quietly");
            let is_replicable = case.launch.replicable_variants.contains(kind);
            prop_assert!(!is_replicable || !objection.hint.contains("set_replicable"), "{objection:#?}");
        }
    }
}

#[test]
fn a_rule_that_no_machine_can_follow_is_a_warning_at_load() {
    for (rule, is_hopeless) in [
        ("Region t * CPU FBMEM", true),
        ("Region t * CPU FBMEM ZCMEM", false),
        ("Region t * * FBMEM", false),
        ("Region t * CPU VIRTUAL", false),
        ("Layout t * VIRTUAL AOS", true),
        ("Region @partition * * FBMEM", true),
        ("Region @copy * * FBMEM", false),
    ] {
        assert_eq!(load(rule).warnings().diagnostics.len(), usize::from(is_hopeless), "{rule}");
    }
}
