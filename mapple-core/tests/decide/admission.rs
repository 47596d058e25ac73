//! The pacing of held tasks and of batches, and the probes that tell whether they are stuck.

use mapple_core::decide::ProbeResponse;
use mapple_core::decide::internal::admission::{
    BatchPacer, HeldTasks, ReadyTask, Round, SHORT_QUEUE,
};
use mapple_core::decide::internal::probing::Prober;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::seeded;

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_round_admits_all_that_fit_and_asks_once_about_the_rest(
        claims in vec(0..3_usize, 0..30),
        rounds in vec((prop::array::uniform3(0..4_usize), any::<bool>()), 1..6),
    ) {
        // The later a task is offered, the earlier it was launched.
        let mut waiting: Vec<_> = (0..claims.len() as u64).map(|handle| ReadyTask { handle, order: 99 - handle }).collect();
        let mut held = HeldTasks::default();
        for (number, (mut slots, is_in_order)) in rounds.into_iter().enumerate() {
            let mut round = Round::new(held, waiting.iter().copied(), is_in_order);
            let (mut asked, mut admitted, mut refusals) = (Vec::new(), Vec::new(), 0);
            while let Some(place) = round.next_task() {
                let task = waiting[place];
                let claim = claims[task.handle as usize];
                asked.push(task.order);
                if slots[claim] > 0 {
                    slots[claim] -= 1;
                    admitted.push(task.handle);
                } else {
                    round.hold(claim as u32);
                    refusals += 1;
                }
            }
            waiting.retain(|task| !admitted.contains(&task.handle));
            prop_assert!(waiting.iter().all(|task| slots[claims[task.handle as usize]] == 0));
            prop_assert!(number == 0 || refusals <= slots.len());
            prop_assert!(asked.is_sorted_by(|one, next| (one < next) == is_in_order));
            prop_assert_eq!(round.is_holding(), !waiting.is_empty());
            held = round.take_held();
            prop_assert_eq!(held.len(), waiting.len());
        }
    }

    #[test]
    fn a_batch_waits_only_behind_a_long_queue_that_moves(waiting in 1..100_u64, ticks in vec(any::<bool>(), 0..4), is_another_dry: bool) {
        let (mut pacer, mut length, mut since) = (BatchPacer::default(), 0, None);
        pacer.note_round(&mut length, waiting);
        pacer.note_round(&mut 0, (!is_another_dry).into());
        let mut is_admitted = pacer.admit(&mut length, 128, &mut since);
        prop_assert_eq!(is_admitted, waiting <= SHORT_QUEUE);
        for has_freed_slot in ticks {
            if !is_admitted {
                pacer.tick(has_freed_slot);
                is_admitted = pacer.admit(&mut length, 128, &mut since);
                prop_assert_eq!(is_admitted, !has_freed_slot || is_another_dry);
            }
        }
        prop_assert_eq!(length, waiting + 128 * u64::from(is_admitted));
        // The queue is long by now, so whoever waits for it is woken when it drains.
        prop_assert!(pacer.note_round(&mut length, SHORT_QUEUE) && pacer.admit(&mut length, 1, &mut None));
    }

    #[test]
    fn a_processor_is_busy_after_six_silent_ticks_and_other_ranks_are_asked_only_when_none_is(
        silences in vec(0..12_u32, 1..4),
    ) {
        let mut prober = Prober::new(vec![true; silences.len()]);
        let mut quiet: Vec<Vec<ProbeResponse>> = Vec::new();
        for tick in 0..32 {
            let is_silent = |place: usize| tick < silences[place];
            let asked = prober.begin(true, false, |place| tick > 0 && is_silent(place));
            let responses = prober.end(is_silent);
            for (place, &response) in responses.iter().enumerate() {
                prop_assert_eq!(response == ProbeResponse::Busy, is_silent(place) && tick >= 6);
                prop_assert_eq!(response == ProbeResponse::Prompt, asked.contains(&place) && !is_silent(place));
            }
            if responses.contains(&ProbeResponse::Busy) { quiet.clear() } else { quiet.push(responses) }
            let is_often_prompt = |place: usize| 4 * quiet.iter().filter(|it| it[place] == ProbeResponse::Prompt).count() >= quiet.len();
            prop_assert_eq!(prober.needs_other_ranks(), quiet.len() >= 4 && (0..silences.len()).all(is_often_prompt));
        }
        prop_assert!(prober.needs_other_ranks() && prober.response() == ProbeResponse::Prompt);
        prop_assert!(prober.begin(false, false, |_| false).is_empty() && prober.end(|_| false).is_empty());
        prop_assert_eq!(prober.begin(true, false, |_| false).len(), silences.len());
    }

    #[test]
    fn nothing_is_probed_while_tasks_keep_finishing(ticks_per_task in 1..=16_u32) {
        let mut prober = Prober::new(vec![true, true, false]);
        for task in 0..5 {
            for tick in 0..=ticks_per_task {
                let asked = prober.begin(tick < ticks_per_task, false, |place| tick > 0 && place == 0);
                prop_assert!((task == 0 && !asked.contains(&2)) || asked.is_empty());
                prober.end(|place| place == 0);
                prop_assert!(!prober.needs_other_ranks());
            }
        }
        prop_assert_eq!(prober.begin(false, true, |_| false), [0, 1]);
    }
}
