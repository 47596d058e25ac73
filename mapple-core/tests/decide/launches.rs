//! A launch gets what its verdicts say, and nothing that could hang or abort the job.

use mapple_core::decide::internal::collectives::{Collectives, Privilege, for_privilege};
use mapple_core::decide::internal::traces::Stage;
use mapple_core::decide::{Outcome, Placing, Subject, Targets};
use mapple_core::rules::Directive;
use mapple_core::{Kind, KindSet};
use proptest::prelude::*;

use crate::cases::{self, Case};
use crate::support::seeded;
use crate::verdicts::{bounds, followed};

fn placed(case: &Case) -> Option<(Subject, Placing, Kind)> {
    let subject = case.subject();
    let placing = subject.place(&bounds(case), None, Vec::new()).ok()?.value;
    let kinds = placing.placement.as_ref().map(|placement| placement.plan.kinds());
    let kinds = kinds.or(placing.kind.as_ref().map(|(kind, _)| KindSet::of(*kind)));
    let kind = kinds.unwrap_or(case.launch.variants).iter().next()?;
    Some((subject, placing, kind))
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_task_goes_only_where_it_has_a_variant(case in cases::of_launches()) {
        let Ok(placed) = case.subject().place(&bounds(&case), None, Vec::new()) else { return Ok(()) };
        if let Some(placement) = &placed.value.placement {
            prop_assert!(placement.plan.kinds().iter().all(|kind| case.launch.variants.contains(kind)));
            prop_assert!(!case.launch.is_local_function);
        }
        if let Some((kind, rule)) = &placed.value.kind {
            prop_assert!(case.launch.variants.contains(*kind) && case.line(rule.line).has(kind.name()));
        }
        for verdict in &placed.verdicts {
            if let Outcome::Declined(objection) = &verdict.outcome
                && objection.reason.contains("passed over")
            {
                let kind = Kind::parse(&case.line(verdict.rule.line).answer).unwrap();
                prop_assert!(!case.launch.variants.contains(kind) && !objection.is_expected);
                prop_assert!(objection.reason.contains(kind.name()));
            }
        }
    }

    #[test]
    fn a_schedule_does_what_its_verdicts_say(case in cases::of_launches()) {
        let Some((subject, placing, kind)) = placed(&case) else { return Ok(()) };
        let decided = subject.schedule(&placing, kind);
        let answer = |directive| {
            followed(&decided.verdicts, directive).first().map(|&line| &case.line(line).answer[..])
        };
        let number = |text: &str| if text == "depth" { 3 } else { text.parse().unwrap_or(1) };
        let schedule = &decided.value;
        prop_assert_eq!(schedule.limit, answer(Directive::Backpressure).map(|text| number(text) as u32));
        prop_assert_eq!(schedule.balances, answer(Directive::LoadBalance).is_some());
        let nodes = answer(Directive::ControlReplicate).map_or(0, |on| if on.is_empty() { case.nodes } else { 1 });
        prop_assert_eq!(&schedule.replica_nodes, &Vec::from_iter(0..nodes as u32));
        let last = placing.launch.upper();
        let priority = answer(Directive::Priority).map(|text| if text == "wave" { last[0] as i32 } else { number(text) });
        prop_assert_eq!(subject.priority(&placing, kind, &last).unwrap(), priority);

        let candidates = subject.candidates(&placing, schedule, &last, 1, 2);
        let is_free = schedule.balances || placing.placement.is_some_and(|at| case.line(at.rule.line).has("any_of"));
        prop_assert_eq!((candidates[0], candidates.len() > 1), (1, is_free));
    }

    #[test]
    fn a_write_keeps_its_collective_flag_and_a_reduction_is_limited_most(case in cases::of_launches(), below_shard: bool) {
        let Some((subject, placing, kind)) = placed(&case) else { return Ok(()) };
        let schedule = subject.schedule(&placing, kind).value;
        let [write, read, reduce] = [Privilege::Write, Privilege::Read, Privilege::Reduce].map(|it| for_privilege(&schedule, below_shard, it));
        prop_assert!(write < Collectives::Forbidden && write <= read && read <= reduce);
        prop_assert!(!below_shard || read == Collectives::Forbidden);
        prop_assert!(!schedule.is_counted || write == Collectives::IfFlagged);
    }

    #[test]
    fn nothing_is_held_moved_or_replayed_that_must_not_be(case in cases::of_launches()) {
        let Some((subject, placing, kind)) = placed(&case) else { return Ok(()) };
        let (facts, schedule) = (&case.launch, subject.schedule(&placing, kind).value);
        let meets_others = facts.is_concurrent || facts.is_must_epoch || schedule.replica_nodes.len() > 1;
        if meets_others || facts.is_top_level || facts.is_local_function || facts.waits_on_barrier || facts.has_collective_region {
            prop_assert!(!schedule.is_counted && schedule.limit.is_none());
        }
        if meets_others || kind == Kind::Gpu {
            prop_assert_ne!(schedule.targets, Targets::Candidates);
        }
        if !schedule.replica_nodes.is_empty() {
            prop_assert!(facts.replicable_variants.contains(kind) && !facts.is_index && !facts.reduces_or_outputs);
        }
        if schedule.limit.is_some() || (schedule.balances && kind == Kind::Gpu) {
            prop_assert!(schedule.is_counted && schedule.maps_at_target && schedule.avoids_collectives);
        }
        let selects = |line: &&crate::files::Line| facts.operation.map_or(line.task != "u", |it| line.task == it.name());
        let reads_tag = case.lines.iter().filter(selects).any(|line| line.is_conditional);
        let collects = subject.has(Directive::GarbageCollect) && !facts.has_nothing_to_collect;
        let terms = schedule.replay;
        prop_assert_eq!([terms.tag, terms.collection, terms.limit].map(|it| it.is_some()), [reads_tag, collects, schedule.limit.is_some()]);
        let chooses = schedule.is_counted && (schedule.balances || placing.has_sets) && subject.mapper().machine().per_node(kind) > 1;
        prop_assert_eq!(schedule.may_replay, !chooses && schedule.replica_nodes.len() < 2);
        prop_assert_eq!(schedule.may_replay, schedule.against_replay.is_none());
        prop_assert_eq!(schedule.may_replay, terms.allows(Stage::Replayable));
        prop_assert!(!terms.allows(Stage::Measuring) || !(collects || schedule.limit.is_some()));
        prop_assert!(!schedule.is_batched || !(meets_others || facts.waits_on_barrier || facts.has_collective_region));
    }
}
