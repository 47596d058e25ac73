//! One pass over the tasks that wait for a processor.

use std::sync::{Arc, Mutex};

use mapple_core::decide::internal::admission::{self, HeldTasks, Round};
use mapple_core::decide::{Admission, Claim};
use rustc_hash::FxHashMap;

use crate::context::Context;
use crate::guard::{guarded, locked};
use crate::launch::{Launch, MapperData};
use crate::shared::{QueueState, ReadyTask, RoundEnd, SlotRequest};

#[derive(Default)]
struct Queue {
    held: HeldTasks,
    never_counted: Vec<u32>,
}

/// One mapper's, by processor. Legion makes one call at a time for each, even to a concurrent mapper.
pub struct Queues {
    context: Arc<Context>,
    mapper: Arc<MapperData>,
    by_processor: Mutex<FxHashMap<u64, Queue>>,
}

pub struct AdmissionRound {
    queues: Arc<Queues>,
    processor: u64,
    round: Round,
}

impl Queues {
    pub fn new(context: Arc<Context>, mapper: Arc<MapperData>) -> Self {
        Self { context, mapper, by_processor: Mutex::default() }
    }

    pub fn state(&self, processor: u64) -> QueueState {
        let needs_order = locked(&self.context.throttle).is_passing();
        self.with(processor, |Queue { held, never_counted }| QueueState {
            is_holding: !held.is_empty(),
            needs_order,
            never_counted: never_counted.clone(),
        })
    }

    pub fn begin_round(self: &Arc<Self>, processor: u64, ready: &[ReadyTask]) -> AdmissionRound {
        let held = self.with(processor, |queue| std::mem::take(&mut queue.held));
        let ready =
            ready.iter().map(|&ReadyTask { handle, order }| admission::ReadyTask { handle, order });
        let is_in_order = locked(&self.context.throttle).is_passing();
        AdmissionRound {
            queues: Arc::clone(self),
            processor,
            round: Round::new(held, ready, is_in_order),
        }
    }

    /// True if batches that wait for the queue should ask again.
    pub fn report_length(&self, processor: u64, waiting: u64) -> bool {
        let mut lengths = locked(&self.mapper.queue_lengths);
        locked(&self.context.pacer).note_round(lengths.entry(processor).or_default(), waiting)
    }

    fn with<T>(&self, processor: u64, work: impl FnOnce(&mut Queue) -> T) -> T {
        work(locked(&self.by_processor).entry(processor).or_default())
    }
}

impl AdmissionRound {
    pub fn next(&mut self) -> usize {
        guarded(|| self.round.next_task().unwrap_or(usize::MAX))
    }

    pub fn admit(&mut self, launch: &Launch, point: &[i64], request: &SlotRequest) -> u64 {
        guarded(|| {
            let (context, subject) = (&self.queues.context, &launch.subject);
            let (task, schedule) = (subject.key.task, launch.schedule_on(request.sent_to));
            if !schedule.is_counted && !context.traits.may_swap && !subject.decider.may_be_counted()
            {
                self.queues.with(self.processor, |Queue { never_counted, .. }| {
                    never_counted.extend((!never_counted.contains(&task)).then_some(task));
                });
            }
            // A single task passes through its parent's processor on the way to its own.
            if request.sent_to != self.processor || !schedule.is_counted {
                return self.processor;
            }
            let candidates = launch.named_candidates(point, request.sent_to);
            let origin = context.topology.name(request.origin);
            let claim = Claim::new((task, request.depth), schedule.limit, candidates, origin);
            let admission = locked(&context.throttle).admit(request.id, request.order, claim);
            match admission {
                Admission::Within(at) => context.topology.id(at),
                Admission::Over(at) => {
                    subject.report(subject.decider.limit_passed().as_slice());
                    context.topology.id(at)
                }
                Admission::Held(claim) => {
                    self.round.hold(claim);
                    0
                }
                _ => unreachable!("every admission is handled"),
            }
        })
    }

    pub fn end(&mut self, waiting: u64) -> RoundEnd {
        guarded(|| {
            self.queues.with(self.processor, |queue| queue.held = self.round.take_held());
            let has_drained = self.queues.report_length(self.processor, waiting);
            RoundEnd { is_holding: self.round.is_holding(), has_drained }
        })
    }
}
