//! Where a launch is sent, and what a whole job may have to do for its rules.

use mapple_core::decide::internal::destinations::{among_replicas, of_kind, replication};
use mapple_core::decide::internal::job::{ContextConfig, JobTraits};
use mapple_core::{Kind, Launch, Processor};
use proptest::prelude::*;

use crate::cases;
use crate::support::seeded;

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_task_rule_changes_the_kind_and_deals_out_the_nodes_processors(case in cases::of_launches(), on_gpu: bool) {
        let subject = case.subject();
        let Ok(placing) = subject.place(&Launch::single(), None, Vec::new()) else { return Ok(()) };
        let base = Processor { kind: if on_gpu { Kind::Gpu } else { Kind::Cpu }, node: case.nodes - 1, index: 1 };
        let chosen: Vec<_> = (0..6).map(|turn| of_kind(&subject, &placing.value, base, base, |_| turn)).collect();
        let kind = placing.value.kind.as_ref().map_or(base.kind, |ruled| ruled.0);
        prop_assert!(chosen.iter().all(|it| (it.kind, it.node) == (kind, base.node)));
        let per_node = subject.mapper().machine().per_node(kind);
        for index in 0..per_node {
            let expected = if kind == base.kind { 6 * i64::from(index == 1) } else { 6 / per_node };
            prop_assert_eq!(chosen.iter().filter(|it| it.index == index).count() as i64, expected);
        }
    }

    #[test]
    fn a_replicated_task_has_a_shard_where_it_is_sent(case in cases::of_launches(), index in 0..3_i64) {
        let subject = case.subject();
        let Ok(placing) = subject.place(&Launch::single(), None, Vec::new()) else { return Ok(()) };
        let schedule = subject.schedule(&placing.value, Kind::Cpu).value;
        let (nodes, base) = (&schedule.replica_nodes, Processor { kind: Kind::Cpu, node: case.nodes - 1, index });
        let home = among_replicas(&schedule, base);
        prop_assert_eq!(home == base, nodes.is_empty() || nodes.contains(&(base.node as u32)));
        let ruled = replication(&subject, &schedule, home);
        prop_assert_eq!(ruled.shards.contains(&home), nodes.len() > 1);
        prop_assert!(ruled.asks_base || !nodes.is_empty());
    }

    #[test]
    fn a_job_is_ready_for_whatever_its_launches_need(case in cases::of_launches(), on_gpu: bool, sees_passes: bool) {
        let subject = case.subject();
        let Ok(placing) = subject.place(&Launch::single(), None, Vec::new()) else { return Ok(()) };
        let schedule = subject.schedule(&placing.value, if on_gpu { Kind::Gpu } else { Kind::Cpu }).value;
        let traits = JobTraits::new(subject.mapper(), false, sees_passes);
        prop_assert_eq!(traits.has_rules, !case.lines.is_empty());
        prop_assert!(traits.has_region_rules || !subject.has_region_rules());
        prop_assert!(traits.may_count || !schedule.is_counted);

        let base = ContextConfig { min_tasks_to_schedule: 32, traces_automatically: true };
        let (ruled, is_limited) = (traits.configure(base), schedule.limit.is_some());
        prop_assert!(!is_limited || (ruled.min_tasks_to_schedule == u32::MAX && ruled.traces_automatically == sees_passes));
        prop_assert!(traits.risks_replay || schedule.replay.any_line().is_none());
        prop_assert!(traits.has_rules || ruled == base);
    }
}
