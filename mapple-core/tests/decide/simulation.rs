//! Runs a job through a `Throttle`, a tick at a time. Its tasks wait in ways that a mapper cannot see.

use std::time::Duration;

use mapple_core::decide::{Admission, Claim, ProbeResponse, Throttle};
use mapple_core::{Kind, Processor};

pub const PROCESSORS: i64 = 3;
/// In ticks.
pub const PATIENCE: u32 = 300;
const TICK: Duration = Duration::from_millis(50);

#[derive(Clone, Debug)]
pub struct Task {
    pub candidates: Vec<i64>,
    /// Tasks with one name share a limit.
    pub name: u32,
    /// It starts once these have finished.
    pub waits_for: Vec<usize>,
    pub ticks: u32,
    /// It keeps its processor busy while it waits.
    pub polls: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Held,
    Mapped { on: i64, ticks_left: u32 },
    Finished,
}

/// A task that was let over the limit.
#[derive(Debug)]
pub struct Pass {
    pub task: usize,
    pub tick: u32,
    /// Whether no mapped task could run when the pass was granted.
    pub was_stuck: bool,
}

fn processor(index: i64) -> Processor {
    Processor { kind: Kind::Cpu, node: 0, index }
}

/// Panics if the job does not end in `most_ticks`, or an admission misreports the limit.
pub fn run(tasks: &[Task], limit: u32, most_ticks: u32) -> Vec<Pass> {
    let mut throttle = Throttle::new(TICK * PATIENCE);
    let mut states = vec![State::Held; tasks.len()];
    let (mut passes, mut was_stuck) = (Vec::new(), false);
    for tick in 0..most_ticks {
        for number in 0..tasks.len() {
            if ask(&mut throttle, tasks, &mut states, number, limit) {
                passes.push(Pass { task: number, tick, was_stuck });
            }
        }
        was_stuck = true;
        let mut responses = Vec::new();
        for index in 0..PROCESSORS {
            let is_here =
                |&number: &usize| matches!(states[number], State::Mapped { on, .. } if on == index);
            let here: Vec<_> = (0..tasks.len()).filter(is_here).collect();
            let is_ready = |&&number: &&usize| {
                tasks[number].waits_for.iter().all(|&other| states[other] == State::Finished)
            };
            let running = here.iter().find(is_ready).copied();
            let is_busy = running.is_some() || here.iter().any(|&number| tasks[number].polls);
            responses.push((
                Some(processor(index)),
                if is_busy { ProbeResponse::Busy } else { ProbeResponse::Prompt },
            ));
            if let Some(number) = running
                && let State::Mapped { ticks_left, .. } = &mut states[number]
            {
                (was_stuck, *ticks_left) = (false, *ticks_left - 1);
                if *ticks_left == 0 {
                    states[number] = State::Finished;
                    assert!(throttle.release(number as u64) && !throttle.release(number as u64));
                }
            }
        }
        if states.iter().all(|state| *state == State::Finished) {
            return passes;
        }
        throttle.tick(TICK, if throttle.is_stalled() { &responses } else { &[] });
    }
    panic!("the job hangs: {states:?} after {passes:?}");
}

/// Whether the task is now let over the limit.
fn ask(
    throttle: &mut Throttle,
    tasks: &[Task],
    states: &mut [State],
    number: usize,
    limit: u32,
) -> bool {
    let task = &tasks[number];
    if states[number] != State::Held {
        return false;
    }
    let is_full = |index: i64| {
        let takes_a_slot = |(other, state): &(&Task, &State)| {
            other.name == task.name && matches!(state, State::Mapped { on, .. } if *on == index)
        };
        tasks.iter().zip(&*states).filter(takes_a_slot).count() as u32 >= limit
    };
    let candidates = task.candidates.iter().copied().map(processor).collect();
    let claim = Claim::new((task.name, 1), Some(limit), candidates, processor(0));
    let admission = throttle.admit(number as u64, number as u64, claim.clone());
    let has_room = !task.candidates.iter().copied().all(is_full);
    assert_eq!(matches!(admission, Admission::Within(at) if !is_full(at.index)), has_room);
    let (Admission::Within(at) | Admission::Over(at)) = admission else { return false };
    assert!(task.candidates.contains(&at.index) && has_room != (admission == Admission::Over(at)));
    assert_eq!(throttle.admit(number as u64, number as u64, claim), Admission::Within(at));
    states[number] = State::Mapped { on: at.index, ticks_left: task.ticks };
    !has_room
}
