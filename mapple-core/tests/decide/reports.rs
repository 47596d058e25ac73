//! A mapper gets the profiling reports that Legion would have sent it.

use mapple_core::decide::internal::reports::{ProfilingReport, ReportRelay};
use proptest::prelude::*;

use crate::support::seeded;

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_mapper_gets_what_it_asked_for(of_task: bool, of_copies: bool, copies in 0..4_u32, own_place in 0..4_u32) {
        let mut relay = ReportRelay::default();
        relay.expect(7, of_task, of_copies);
        let pass = |place| {
            let is_of_task = place == own_place.min(copies);
            let report = ProfilingReport { operation: 7, is_for_task: true, is_of_task, total: copies + 1 };
            relay.pass(report).map(|total| (is_of_task, total))
        };
        let passed: Vec<_> = (0..=copies).filter_map(pass).collect();
        prop_assert!(!relay.expects(7));

        let of_its_copies = if of_copies { copies } else { 0 };
        prop_assert!(passed.iter().all(|it| it.1 == of_its_copies + u32::from(of_task)));
        prop_assert_eq!(passed.iter().filter(|it| !it.0).count() as u32, of_its_copies);
        // One that asks about copies gets an empty report of the task if there are none.
        prop_assert_eq!(passed.iter().any(|it| it.0), of_task || (of_copies && copies == 0));
    }
}
