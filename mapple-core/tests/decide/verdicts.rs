//! Every rule that matches is followed, loses to a named rule, or is declined with a reason.

use mapple_core::decide::{Member, Outcome, Verdict, place_epoch};
use mapple_core::rules::Directive;
use mapple_core::{Kind, Launch};
use proptest::prelude::*;

use crate::cases::{self, Case, failures};
use crate::support::seeded;

pub fn bounds(case: &Case) -> Launch {
    if case.launch.is_index { Launch::from_extents(&[2]).unwrap() } else { Launch::single() }
}

/// The lines of one sort that are followed.
pub fn followed(verdicts: &[Verdict], directive: Directive) -> Vec<usize> {
    let is_followed = |verdict: &&Verdict| {
        verdict.rule.statement.directive == directive
            && matches!(verdict.outcome, Outcome::Followed)
    };
    verdicts.iter().filter(is_followed).map(|verdict| verdict.rule.line).collect()
}

fn assert_accounts_for(verdicts: &[Verdict], mut expected: Vec<usize>) {
    let mut judged: Vec<_> = verdicts.iter().map(|verdict| verdict.rule.line).collect();
    judged.sort();
    expected.sort();
    assert_eq!(judged, expected, "{verdicts:#?}");
    for verdict in verdicts {
        match &verdict.outcome {
            Outcome::LostTo(winner) => {
                let own = verdicts.iter().find(|other| other.rule.line == winner.line);
                assert!(!matches!(own.unwrap().outcome, Outcome::LostTo(_)), "{verdicts:#?}");
            }
            Outcome::Declined(objection) => {
                assert!(objection.reason.contains("`t`") || objection.reason.contains("`@"));
                assert!(!objection.reason.contains("REGION") && !objection.hint.is_empty());
                assert_eq!(verdict.diagnostic().unwrap().span, verdict.rule.span());
            }
            _ => assert!(verdict.diagnostic().is_none()),
        }
    }
    assert!(Directive::ALL.iter().all(|&directive| followed(verdicts, directive).len() <= 1));
}

proptest! {
    #![proptest_config(seeded(1200))]

    #[test]
    fn every_rule_of_a_launch_is_accounted_for(case in cases::of_launches()) {
        use Directive::{Backpressure, ControlReplicate, LoadBalance, Priority, Task};
        let subject = case.subject();
        let placed = match subject.place(&bounds(&case), None, Vec::new()) {
            Ok(placed) => placed,
            Err(report) => {
                let line = case.line(report.file.line(report.diagnostics[0].span));
                prop_assert!(line.directive == Task || line.task == "t", "a pattern ends the job: {report}");
                return Ok(());
            }
        };
        let (placing, mut verdicts) = (placed.value, placed.verdicts);
        let target = placing.placement.as_ref().map(|placement| placement.plan.evaluate(&[0]).result.unwrap());
        let usable = |kind: &Kind| *kind != Kind::Omp && case.launch.variants.contains(*kind);
        let listed = subject.acting_rules().of(Task).next().map(|rule| &case.line(rule.line).answer[..]);
        let mut kinds = listed.unwrap_or("").split(' ').filter_map(Kind::parse);
        let chosen = kinds.find(usable).or_else(|| {
            (listed.is_none() || case.launch.is_top_level).then(|| [Kind::Gpu, Kind::Cpu].into_iter().find(usable))?
        });
        let kind = target.as_ref().filter(|_| !case.launch.is_must_epoch).map(|target| target.kind);
        let kind = kind.or(chosen).unwrap();
        verdicts.extend(subject.schedule(&placing, kind).verdicts);
        if case.launch.is_must_epoch {
            verdicts.extend(place_epoch(&[Member::new(&subject, &placing, target, kind)], &[], true).verdicts);
        }

        let mut expected = case.matching(subject.mapping_directive(), &[chosen.map_or("", Kind::name)]);
        // Only its name selects the top-level task for a function.
        let is_spared = |number: usize| case.launch.is_top_level && case.line(number).task != "t"
            && matches!(case.line(number).directive, Directive::SingleTaskMap);
        expected.retain(|&number| !is_spared(number));
        verdicts.retain(|verdict| !is_spared(verdict.rule.line));
        // It is set aside for the whole launch, whatever regions it selects.
        if case.launch.is_concurrent || case.launch.is_must_epoch {
            expected.extend(subject.rules().of(Directive::GarbageCollect).map(|rule| rule.line));
        }
        for directive in [Task, Backpressure, Priority, LoadBalance, ControlReplicate] {
            expected.extend(case.matching(directive, &[]));
        }
        assert_accounts_for(&verdicts, expected);
    }

    #[test]
    fn every_rule_of_a_requirement_is_accounted_for(case in cases::of_requirements(), dice: u64) {
        let (subject, instance_plan) = case.planned();
        for count in 0..=instance_plan.attempts.len() {
            let failures = failures(&instance_plan, count, dice);
            let winner = instance_plan.attempts.get(failures.len());
            let Ok(verdicts) = subject.report_outcome(&instance_plan, &failures, "CPU 0 on node 0") else {
                prop_assert!(winner.is_none());
                continue;
            };
            prop_assert!(winner.is_some() || instance_plan.attempts.is_empty());
            let memory = winner.and_then(|attempt| attempt.memory).or(case.requirement.usual_memory);
            let places = [case.requirement.kind.name(), memory.unwrap().name()];
            let directives = [Directive::Region, Directive::Layout, Directive::GarbageCollect];
            let expected = directives.iter().flat_map(|&directive| case.matching(directive, &places));
            assert_accounts_for(&verdicts, expected.collect());
        }
    }
}
