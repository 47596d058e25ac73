//! A statement acts exactly where the inventory lets it, and says so where it is set aside.

use mapple_core::decide::inventory::{Feature, Features, State};
use mapple_core::decide::{Outcome, Verdict};
use mapple_core::rules::{Directive, Keyword};
use mapple_core::{Kind, Report};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{self, Case};
use crate::support::seeded;
use crate::verdicts::{bounds, followed};

fn declining_features(is_of_requirement: bool) -> impl Strategy<Value = Feature> {
    let declines = |it: &Feature| Keyword::ALL.iter().any(|&of| it.state(of) == State::Declined);
    let declining = Feature::ALL.iter().copied().filter(declines);
    let those = declining.filter(|it| it.is_of_requirement() == is_of_requirement);
    select(those.collect::<Vec<_>>())
}

fn launch_verdicts(case: &Case) -> Result<Vec<Verdict>, Report> {
    let subject = case.subject();
    let placed = subject.place(&bounds(case), None, Vec::new())?;
    let kind = placed.value.kinds().iter().next().unwrap_or(Kind::Cpu);
    Ok([placed.verdicts, subject.schedule(&placed.value, kind).verdicts].concat())
}

fn is_set_aside(feature: Feature, directive: Directive) -> bool {
    feature.state(directive.into()) == State::Declined
}

fn names(verdicts: &[Verdict], feature: Feature, directive: Directive) -> bool {
    verdicts.iter().any(|verdict| match &verdict.outcome {
        Outcome::Declined(objection) => {
            verdict.rule.statement.directive == directive
                && objection.reason.contains(feature.predicate())
                && !objection.is_expected
        }
        _ => false,
    })
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_launch_is_decided_as_if_the_file_lacked_what_is_set_aside(
        mut case in cases::of_launches(),
        feature in declining_features(false),
    ) {
        case.launch.features = Features::of(feature, true);
        (case.launch.is_concurrent, case.launch.is_must_epoch) = (false, false);
        let subject = case.subject();
        prop_assume!(subject.features().has(feature));
        let Ok(verdicts) = launch_verdicts(&case) else { return Ok(()) };
        for &directive in Directive::ALL {
            let is_selected = subject.rules().of(directive).next().is_some();
            prop_assert_eq!(subject.has(directive), is_selected && !is_set_aside(feature, directive));
            let places_another_sort = directive != subject.mapping_directive()
                && matches!(directive, Directive::IndexTaskMap | Directive::SingleTaskMap);
            if is_set_aside(feature, directive) && is_selected && !places_another_sort {
                prop_assert!(followed(&verdicts, directive).is_empty());
                prop_assert!(names(&verdicts, feature, directive), "{directive:?}: {verdicts:#?}");
            }
        }
    }

    #[test]
    fn so_is_a_requirement(mut case in cases::of_requirements(), feature in declining_features(true)) {
        case.requirement.features = Features::of(feature, true);
        (case.launch.is_concurrent, case.launch.is_must_epoch) = (false, false);
        let (subject, plan) = case.planned();
        prop_assert!(plan.collect_rule.is_none() && !plan.frees_eagerly);
        prop_assert!(plan.attempts.iter().all(|it| it.memory_rule.is_none() && it.layout_rule.is_none()));
        let verdicts = subject.report_outcome(&plan, &[], "CPU 0 on node 0").unwrap();
        let places = [case.requirement.kind.name(), case.requirement.usual_memory.unwrap().name()];
        for directive in [Directive::Region, Directive::Layout, Directive::GarbageCollect] {
            prop_assert_eq!(names(&verdicts, feature, directive), !case.matching(directive, &places).is_empty());
        }
    }

    #[test]
    fn a_bit_that_legion_does_not_define_is_unknown(word in 0..3_usize, bit in 0..32_u32) {
        const DEFINED: [u32; 3] = [0x3000_0007, 0x1000_0003, 0x77];
        let mut words = [7, 0, 0];
        words[word] |= 1 << bit;
        let features = Features::of_requirement(words[0], words[1], words[2], 0);
        prop_assert_eq!(features.has(Feature::Unknown), DEFINED[word] >> bit & 1 == 0);
    }
}

#[test]
fn what_is_unknown_sets_every_statement_aside() {
    let features = Features::named(["a later release's"]);
    assert!(Keyword::ALL.iter().all(|&statement| features.declining(statement).is_some()));
}
