//! Lets time go by for the tasks that are held, for a slot or for a barrier, and those that are watched.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use mapple_core::Kind;
use mapple_core::decide::internal::probing::Prober;
use mapple_core::decide::internal::ranks::Survey;
use mapple_core::decide::{BarrierHold, ProbeResponse};

use crate::context::Context;
use crate::guard::locked;
use crate::messages::Content;

const MAPS_AHEAD: &str = "mapple: note: a barrier has kept a launch from mapping for long, so such \
    launches now map ahead of their barriers; see \"Barriers and grants\" in running.md\n";

pub struct Monitor {
    context: Arc<Context>,
    pub barriers: Mutex<BarrierHold>,
    pub survey: Mutex<Survey>,
    pub prober: Mutex<Prober>,
}

impl Monitor {
    pub fn new(context: Arc<Context>, patience: Duration) -> Self {
        let topology = &context.topology;
        let takes_probes = topology.local.iter().map(|&id| topology.name(id).kind != Kind::Py);
        let prober = Mutex::new(Prober::new(takes_probes.collect()));
        let survey = Mutex::new(Survey::new(context.outbox.tree()));
        Self { context, barriers: Mutex::new(BarrierHold::new(patience)), survey, prober }
    }

    pub fn begin_tick(&self, has_freed_slot: bool, unanswered: &[u64]) -> Vec<u64> {
        locked(&self.context.pacer).tick(has_freed_slot);
        let is_stalled = locked(&self.context.throttle).is_stalled()
            || locked(&self.barriers).is_stalled()
            || locked(&self.context.watched).is_stalled();
        let is_asking = locked(&self.survey).is_asked();
        let asked = locked(&self.prober).begin(is_stalled, is_asking, self.among(unanswered));
        asked.into_iter().map(|place| self.context.topology.local[place]).collect()
    }

    /// This rank's processors by their IDs, and then all other ranks as one with the ID 0.
    fn responses(&self, unanswered: &[u64], is_copying: bool) -> Vec<(u64, ProbeResponse)> {
        let (mut prober, mut survey) = (locked(&self.prober), locked(&self.survey));
        let own = prober.end(self.among(unanswered));
        let whole = if is_copying { ProbeResponse::Busy } else { prober.response() };
        for (to, status) in survey.tick(prober.needs_other_ranks(), whole) {
            self.context.outbox.send([to], &Content::Status(status.into()));
        }
        let others = survey.others().filter(|_| !own.is_empty()).map(|it| (0, it));
        self.context.topology.local.iter().copied().zip(own).chain(others).collect()
    }

    /// True if it gives up on barriers now.
    pub fn end_tick(&self, elapsed: Duration, unanswered: &[u64], is_copying: bool) -> bool {
        let probed = self.responses(unanswered, is_copying);
        // A task that waits for a copy is as little stuck as one that waits for its processor.
        let copying =
            |&(id, it): &(u64, _)| (id, if is_copying { ProbeResponse::Busy } else { it });
        let by_id: Vec<_> = probed.iter().map(copying).collect();
        self.warn_of_hangs(elapsed, &probed, &by_id);
        let topology = &self.context.topology;
        let responses: Vec<_> = by_id.iter().map(|&(id, it)| (topology.find(id), it)).collect();
        let mut throttle = locked(&self.context.throttle);
        // The arrival may be what `Backpressure` holds, so passing its limit comes first.
        let for_barriers = if throttle.is_stalled() { &[] } else { &responses[..] };
        throttle.tick(elapsed, &responses);
        let gives_up = locked(&self.barriers).tick(elapsed, for_barriers);
        self.context.reporter.say_once(if gives_up { MAPS_AHEAD } else { "" });
        gives_up
    }

    fn warn_of_hangs(
        &self,
        elapsed: Duration,
        probed: &[(u64, ProbeResponse)],
        responses: &[(u64, ProbeResponse)],
    ) {
        let mut watched = locked(&self.context.watched);
        let (pinned, waiter) =
            (watched.tick_pinned(elapsed, probed), watched.tick_waiters(elapsed, responses));
        drop(watched);
        pinned.into_iter().for_each(|(complain, parent)| complain(&parent));
        if let Some(name) = waiter {
            self.context.reporter.say_once(&format!(
                "mapple: warning: no processor has run anything for long, while `{name}` waits for a \
                 barrier or a grant. If the job hangs, a rule may have added a copy that Legion holds \
                 behind that wait; see \"Barriers and grants\" in running.md\n"
            ));
        }
    }

    /// Tests a processor by its place among this rank's.
    fn among(&self, ids: &[u64]) -> impl Fn(usize) -> bool {
        let ids: HashSet<_> = ids.iter().copied().collect();
        move |place| ids.contains(&self.context.topology.local[place])
    }
}
