//! What Legion is told of a trace's passes, and whether its copies fit.

use std::collections::HashMap;

use mapple_core::decide::internal::instances::InstanceKey;
use mapple_core::decide::internal::memories::MemoryFacts;
use mapple_core::decide::internal::traced_copies::{Copy, TracedCopies};
use mapple_core::decide::internal::traces::{Form, MOST_RECORDINGS, Order, Traces};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::seeded;

const CAPACITY: u64 = 1000;

fn copy(data: u64, serial: u64, bytes: u64) -> Copy {
    let memory = MemoryFacts { id: 1, capacity: CAPACITY, ..MemoryFacts::default() };
    Copy { data, memory, serial, key: InstanceKey { id: serial, tree: 1, bytes } }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_recording_serves_two_versions_and_one_that_stopped_never_resumes(
        passes in vec((0..3_u32, 0..3_u64, prop::bool::weighted(0.1), 1..5_u64), 1..60),
        may_reshard: bool,
    ) {
        let (mut traces, mut order) = (Traces::default(), 0);
        let (mut meanings, mut stopped) = (HashMap::new(), Vec::new());
        for (id, version, is_obstructed, length) in passes {
            let (versions, first) = ((version, 0), order);
            let known = traces.find(id, versions);
            let is_obstructed = is_obstructed && known.is_some();
            stopped.extend(is_obstructed.then_some((id, version)));
            let form = Form::next(known, Form::Physical, is_obstructed, || may_reshard);
            let pass = traces.begin(id, Order { versions, form }, first);
            prop_assert_eq!(form == Form::Physical, !stopped.contains(&(id, version)));
            prop_assert!(!may_reshard || form != Form::Logical);
            prop_assert_eq!(*meanings.entry(pass.id).or_insert((id, version, form)), (id, version, form));
            prop_assert_eq!(traces.pass_of(u64::MAX).map(|it| it.id), Some(pass.id));

            order += length;
            prop_assert!(traces.end(id + 1, order).is_none());
            prop_assert_eq!(traces.end(id, order).map(|it| it.id), Some(pass.id));
            prop_assert!((first..order).all(|at| traces.pass_of(at).is_some_and(|it| it.first == first)));
            prop_assert!(traces.pass_of(order).is_none() && traces.pass_of(u64::MAX).is_none());
            order += length % 2;
        }
    }

    #[test]
    fn kept_copies_never_fill_more_than_half_a_memory(
        loops in vec(vec((0..6_u64, 1..4_usize), 0..6), 1..4),
        other_bytes in 0..CAPACITY,
    ) {
        let (mut copies, mut serial, mut kept) = (TracedCopies::default(), 10, other_bytes);
        for (trace, reads) in (1..).zip(loops) {
            let mut sizes = HashMap::new();
            for (data, times) in reads {
                // Each read gets a new copy, as the last has been freed.
                for _ in 0..times {
                    serial += 1;
                    copies.measure(trace, copy(data, serial, *sizes.entry(data).or_insert(30 * data + 1)));
                }
            }
            let bytes: u64 = sizes.values().sum();
            let listed = |_| Ok::<_, ()>(vec![InstanceKey { id: 1, tree: 2, bytes: other_bytes }]);
            let fits = copies.fits(trace, listed).unwrap();
            prop_assert_eq!(fits, bytes == 0 || kept + bytes <= CAPACITY / 2);
            prop_assert_eq!(copies.fits(trace, |_| Err(())), Ok(fits));
            kept += if fits { bytes } else { 0 };
        }
    }
}

#[test]
fn only_recordings_in_a_row_count_against_a_trace() {
    let mut traces = Traces::default();
    traces.begin(7, Order { versions: (1, 1), form: Form::Physical }, 0);
    let trace = &mut traces.traces[0];
    assert_eq!(trace.id, 7);
    assert!((0..100).all(|pass| !trace.record(2 * pass)));
    let run =
        (300..300 + MOST_RECORDINGS).flat_map(|pass| [pass; 2]).map(|pass| trace.record(pass));
    assert_eq!(run.filter(|&is_endless| is_endless).count(), 2);
}
