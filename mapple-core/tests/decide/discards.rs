//! A requirement keeps the data that it would discard only where a rule could make that matter.

use mapple_core::decide::internal::discards::Discard;
use mapple_core::decide::internal::job::JobTraits;
use mapple_core::decide::internal::{Workaround, Workarounds};
use mapple_core::rules::Directive;
use mapple_core::{Kind, Machine};
use proptest::prelude::*;

use crate::files;
use crate::support::{mapper, seeded};

fn discards() -> impl Strategy<Value = Discard> {
    any::<[bool; 5]>().prop_map(
        |[writes, may_be_skipped, follows_acquire, may_follow_reader, holds_for_barriers]| {
            Discard {
                writes,
                may_be_skipped,
                follows_acquire,
                may_follow_reader,
                holds_for_barriers,
            }
        },
    )
}

fn job(file: &str, may_swap: bool) -> JobTraits {
    JobTraits::new(
        &mapper(file, Machine::new(2, &[(Kind::Cpu, 3), (Kind::Gpu, 2)]).unwrap()),
        may_swap,
        true,
    )
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn each_statement_makes_unsafe_what_it_can_expose(discard in discards()) {
        let is_unsafe = |file| discard.risk(job(file, false), Workarounds::default()).is_some();
        let Discard { writes, may_be_skipped, follows_acquire, may_follow_reader, holds_for_barriers } = discard;
        let is_later_reader = !writes && may_follow_reader;
        let is_behind_barrier = is_later_reader && holds_for_barriers;
        prop_assert_eq!(is_unsafe("Priority * 1"), is_behind_barrier);
        prop_assert_eq!(is_unsafe("Task * CPU"), is_behind_barrier || may_be_skipped);
        prop_assert_eq!(is_unsafe("Backpressure * 1"), is_later_reader || may_be_skipped);
        prop_assert_eq!(is_unsafe("Layout * * * AOS"), is_behind_barrier || may_be_skipped || follows_acquire);
    }

    #[test]
    fn a_job_that_may_swap_keeps_what_any_file_would_and_a_mended_legion_nothing(
        discard in discards(),
        lines in files::lines(Directive::ALL, 6),
    ) {
        let (job_of_file, all) = (job(&files::text(&lines), false), Workarounds::default());
        prop_assert!(discard.risk(job_of_file, all).is_none() || discard.risk(job("", true), all).is_some());
        let faults = [Workaround::SkippedWriteLosesData, Workaround::DiscardOutrunsReader, Workaround::DiscardOutrunsAcquire];
        let none = faults.into_iter().fold(all, |rest, fault| rest.with(fault, false));
        prop_assert_eq!(discard.risk(job_of_file, none), None);
    }
}
