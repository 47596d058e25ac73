//! A hang is named within the patience, and a job that makes progress never is.

use std::time::Duration;

use mapple_core::decide::ProbeResponse::{self, Busy, Prompt};
use mapple_core::decide::internal::stalls::{Occupancy, UnheldWait};
use proptest::prelude::*;

use crate::support::seeded;

const PATIENCE: Duration = Duration::from_secs(15);

/// The times at which `warns` does, over twice the patience. It is given the tick's length and time.
fn warnings(ticks: u32, mut warns: impl FnMut(Duration, Duration) -> bool) -> Vec<Duration> {
    let tick = PATIENCE / ticks;
    (1..=2 * ticks).map(|count| tick * count).filter(|&now| warns(tick, now)).collect()
}

fn occupied(ticks: u32, occupant: impl Fn(Duration) -> u64, found: ProbeResponse) -> Vec<Duration> {
    let mut occupancy = Occupancy::default();
    warnings(ticks, |tick, now| {
        let response = occupancy.is_stalled(PATIENCE).then_some(found);
        occupancy.tick(tick, Some(occupant(now)), response, PATIENCE)
    })
}

fn waiting(ticks: u32, launch: impl Fn(Duration) -> u64, found: ProbeResponse) -> Vec<Duration> {
    let mut wait = UnheldWait::default();
    warnings(ticks, |tick, now| {
        let responses = Vec::from_iter(wait.is_stalled(PATIENCE).then_some(((), found)));
        wait.tick(tick, Some(launch(now)), &responses, PATIENCE)
    })
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn a_parent_that_keeps_its_processor_is_named_in_time(ticks in 20..400_u32) {
        prop_assert!((PATIENCE / 2..=PATIENCE).contains(&occupied(ticks, |_| 1, Busy)[0]));
        prop_assert!(occupied(ticks, |_| 1, Prompt).is_empty());
        prop_assert!(occupied(ticks, |now| now.as_secs() / 7, Busy).is_empty());
    }

    #[test]
    fn so_is_a_wait_on_an_idle_machine_once(ticks in 20..400_u32) {
        let times = waiting(ticks, |_| 1, Prompt);
        prop_assert!(times.len() == 1 && times[0] <= PATIENCE);
        prop_assert!(waiting(ticks, |_| 1, Busy).is_empty());
        prop_assert!(waiting(ticks, |now| now.as_secs() / 7, Prompt).is_empty());
    }
}
