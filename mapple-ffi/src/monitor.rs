//! Lets time go by for the tasks that are held, for a slot or for a barrier, and those that are watched.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use mapple_core::Kind;
use mapple_core::decide::internal::probing::{Probed, Prober};
use mapple_core::decide::{BarrierHold, ProbeResponse};

use crate::context::Context;
use crate::guard::locked;

const MAPS_AHEAD: &str = "mapple: note: a barrier has kept a launch from mapping for long, so such \
    launches now map ahead of their barriers; see \"Barriers and grants\" in running.md\n";

pub struct Monitor {
    context: Arc<Context>,
    pub barriers: Mutex<BarrierHold>,
    prober: Mutex<Prober>,
}

impl Monitor {
    pub fn new(context: Arc<Context>, patience: Duration) -> Self {
        let topology = &context.topology;
        let probed = topology.all.iter().map(|&(id, node)| Probed {
            is_local: node == topology.rank,
            takes_probes: topology.name(id).kind != Kind::Py,
        });
        let prober = Mutex::new(Prober::new(probed.collect()));
        Self { context, barriers: Mutex::new(BarrierHold::new(patience)), prober }
    }

    pub fn begin_tick(&self, has_freed_slot: bool, unanswered: &[u64]) -> Vec<u64> {
        locked(&self.context.pacer).tick(has_freed_slot);
        let is_stalled = locked(&self.context.throttle).is_stalled()
            || locked(&self.barriers).is_stalled()
            || locked(&self.context.watched).is_stalled();
        let asked = locked(&self.prober).begin(is_stalled, self.among(unanswered));
        asked.into_iter().map(|place| self.context.topology.all[place].0).collect()
    }

    /// True if it gives up on barriers now.
    pub fn end_tick(&self, elapsed: Duration, unanswered: &[u64]) -> bool {
        let topology = &self.context.topology;
        let ids = topology.all.iter().map(|&(id, _)| id);
        let by_id: Vec<_> = ids.zip(locked(&self.prober).end(self.among(unanswered))).collect();
        self.warn_of_hangs(elapsed, &by_id);
        let responses: Vec<_> = by_id.iter().map(|&(id, it)| (topology.find(id), it)).collect();
        let mut throttle = locked(&self.context.throttle);
        // The arrival may be what `Backpressure` holds, so passing its limit comes first.
        let for_barriers = if throttle.is_stalled() { &[] } else { &responses[..] };
        throttle.tick(elapsed, &responses);
        let gives_up = locked(&self.barriers).tick(elapsed, for_barriers);
        self.context.reporter.say_once(if gives_up { MAPS_AHEAD } else { "" });
        gives_up
    }

    fn warn_of_hangs(&self, elapsed: Duration, responses: &[(u64, ProbeResponse)]) {
        let mut watched = locked(&self.context.watched);
        let (pinned, waiter) =
            (watched.tick_pinned(elapsed, responses), watched.tick_waiters(elapsed, responses));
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

    /// Tests a processor by its place among all.
    fn among(&self, ids: &[u64]) -> impl Fn(usize) -> bool {
        let ids: HashSet<_> = ids.iter().copied().collect();
        move |place| ids.contains(&self.context.topology.all[place].0)
    }
}
