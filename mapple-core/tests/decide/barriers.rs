//! Launches are held for as long as their barriers trigger, and never for good.

use std::time::Duration;

use mapple_core::decide::{BarrierHold, ProbeResponse};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::seeded;

const TICK: Duration = Duration::from_millis(25);
const PATIENCE: Duration = Duration::from_secs(15);
const IDLE_TICKS: usize = 40;
const BUSY_TICKS: usize = 2400;

/// The tick at which it gives up, of `ticks` in which the only processor has this response.
fn wait(hold: &mut BarrierHold, ticks: usize, response: ProbeResponse) -> Option<usize> {
    (1..=ticks).find(|_| {
        let responses = Vec::from_iter(hold.is_stalled().then_some((None, response)));
        hold.tick(TICK, &responses)
    })
}

fn phase() -> impl Strategy<Value = (usize, ProbeResponse)> {
    prop_oneof![
        (0..IDLE_TICKS, Just(ProbeResponse::Prompt)),
        (0..BUSY_TICKS, Just(ProbeResponse::Slow)),
        (0..BUSY_TICKS, Just(ProbeResponse::Busy)),
    ]
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn only_a_stall_ends_the_holding(phases in vec(phase(), 0..8), is_idle: bool) {
        let mut hold = BarrierHold::new(PATIENCE);
        for (ticks, response) in phases {
            prop_assert!(hold.hold());
            prop_assert_eq!(wait(&mut hold, ticks, response), None);
            hold.release();
            prop_assert_eq!(wait(&mut hold, 2 * BUSY_TICKS, ProbeResponse::Prompt), None);
        }
        prop_assert!(hold.hold());
        // The first tick takes no response.
        let (response, due) = if is_idle { (ProbeResponse::Prompt, IDLE_TICKS + 1) } else { (ProbeResponse::Busy, BUSY_TICKS) };
        prop_assert_eq!(wait(&mut hold, 2 * BUSY_TICKS, response), Some(due));
        prop_assert!(!hold.hold() && !hold.is_stalled());
        prop_assert_eq!(wait(&mut hold, 2 * BUSY_TICKS, response), None);
    }
}
