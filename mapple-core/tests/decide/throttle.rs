//! A limit holds unless it has the job stuck, and then gives way by as little as it can.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, subsequence};

use crate::simulation::{PATIENCE, Task, run};
use crate::support::seeded;

/// Each task may wait for one that is earlier in a hidden order, which is program order or any other.
fn job(is_in_order: bool, most_ticks: u32) -> impl Strategy<Value = Vec<Task>> {
    let task =
        (subsequence(&[0, 1, 2], 1..3), 0..2_u32, 1..=most_ticks, any::<(u8, Option<Index>)>());
    vec(task, 1..14).prop_map(move |parts| {
        let mut order: Vec<_> = (0..parts.len()).collect();
        order.sort_by_key(|&number| if is_in_order { 0 } else { parts[number].3.0 });
        let task =
            |(number, (candidates, name, ticks, (_, wait))): (_, (_, _, _, (_, Option<Index>)))| {
                let earlier = order.split(|&other| other == number).next().unwrap();
                let waits_for = wait.filter(|_| !earlier.is_empty()).map(|wait| *wait.get(earlier));
                Task { candidates, name, waits_for: Vec::from_iter(waits_for), ticks, polls: false }
            };
        parts.into_iter().enumerate().map(task).collect()
    })
}

/// Tasks of one processor. The first `waiting` all wait for the next.
fn queue(length: usize, waiting: usize, ticks: u32) -> Vec<Task> {
    let task = |number| Task {
        candidates: vec![0],
        name: 0,
        waits_for: Vec::from_iter((number < waiting).then_some(waiting)),
        ticks,
        polls: false,
    };
    (0..length).map(task).collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_limit_holds_while_the_machine_works(mut tasks in job(true, 20), limit in 1..3_u32) {
        // A task that could choose might take the slot of the one that it waits for.
        tasks.iter_mut().for_each(|task| task.candidates.truncate(1));
        let passes = run(&tasks, limit, PATIENCE);
        prop_assert!(passes.is_empty(), "{passes:?}");
    }

    #[test]
    fn a_deadlock_is_always_freed_and_nothing_else_passes(tasks in job(false, 6), limit in 1..3_u32) {
        let passes = run(&tasks, limit, PATIENCE);
        prop_assert!(passes.iter().all(|pass| pass.was_stuck), "{passes:?}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn few_more_pass_than_must(waiting in 1..120_usize, spare in 1..20_usize, limit in 1..4_u32) {
        let passed: Vec<_> = run(&queue(waiting + spare, waiting, 1), limit, 2 * PATIENCE).iter().map(|pass| pass.task).collect();
        let needed = (waiting + 1).saturating_sub(limit as usize);
        let most = if needed <= 16 { needed } else { needed + needed / 8 };
        prop_assert!((needed..=most).contains(&passed.len()), "{passed:?}");
        prop_assert!(passed.is_sorted());
    }
}

#[test]
fn a_long_task_is_not_taken_for_a_deadlock() {
    assert!(run(&queue(3, 0, 39 * PATIENCE), 1, 120 * PATIENCE).is_empty());
}

#[test]
fn a_deadlock_that_keeps_the_machine_busy_is_freed_in_time() {
    let mut polling = queue(2, 1, 1);
    polling[0].polls = true;
    let passes = run(&polling, 1, 41 * PATIENCE);
    assert!(passes.len() == 1 && passes[0].tick >= 39 * PATIENCE, "{passes:?}");

    let mut beside_work = queue(3, 1, 1);
    beside_work[2] = Task { candidates: vec![1], ticks: 3 * PATIENCE, ..beside_work[2].clone() };
    let passes = run(&beside_work, 1, 4 * PATIENCE);
    assert!(passes.len() == 1 && passes[0].tick.abs_diff(PATIENCE) < 5, "{passes:?}");
}
