//! The traces of this rank's parents, and the first shard's orders for their passes.

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lru::LruCache;
use mapple_core::decide::internal::job::JobTraits;
use mapple_core::decide::internal::traces::{self as core, Form, Order};
use mapple_record::log::Passes;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::convert::{fingerprint, path_text};
use crate::guard::{guarded, locked, stop_with};
use crate::messages::{Content, News, Outbox, PassOrder};
use crate::shared::{Lineage, Parent, Pass, Place, TraceCall};

/// Stands for the traces that have no ID.
const NAMELESS: u32 = u32::MAX;
/// Far more passes than Legion lets one shard get ahead of another.
const MOST_ORDERS: NonZeroUsize = NonZeroUsize::new(1 << 16).unwrap();

pub struct Traces {
    traits: JobTraits,
    outbox: Arc<Outbox>,
    /// For a pass on trial, as the earlier ones may be waiting for something later.
    longest_wait: Duration,
    state: Mutex<State>,
}

struct State {
    /// By a parent's ID.
    parents: FxHashMap<u64, OfParent>,
    /// The last parent at each address, whose traces go when another comes.
    contexts: FxHashMap<u64, u64>,
    orders: LruCache<(u64, u64), PassOrder>,
    /// The keys of the traces that must not be replayed.
    obstructed: FxHashSet<u64>,
    /// Runs of passes that have ended, for the log.
    unlogged: Vec<Passes>,
}

#[derive(Default)]
struct OfParent {
    traces: core::Traces,
    /// The same for all its shards.
    identity: u64,
    /// A rank that has read its versions.
    holder: u32,
    has_waited_in_vain: bool,
    last_passes: Option<Passes>,
    /// Of the open pass.
    continues: bool,
}

/// A launch in a pass.
pub struct Traced<'a> {
    pub trace: &'a mut core::Trace,
    pub pass: core::Pass,
    /// Its trace's: the same on every rank, and never 0.
    pub key: u64,
}

impl OfParent {
    fn key_of(&self, id: u32) -> u64 {
        fingerprint(&(self.identity, id)) | 1
    }
}

impl TraceCall {
    fn id(&self) -> u32 {
        if self.is_nameless { NAMELESS } else { self.trace }
    }

    /// `None` leaves the call as it is, for Legion to report the program's mistake.
    fn answer(&self, pass: Option<core::Pass>) -> Pass {
        Pass {
            is_known: true,
            is_traced: pass.is_none_or(|it| it.form != Form::Untraced),
            is_logical: pass.map_or(self.is_logical, |it| it.form == Form::Logical),
            trace: pass.filter(|_| !self.is_nameless).map_or(self.trace, |it| it.id),
            wait_ms: 0,
        }
    }
}

impl Traces {
    pub fn new(traits: JobTraits, outbox: Arc<Outbox>, patience: Duration) -> Self {
        let (parents, contexts, obstructed, unlogged) = Default::default();
        let orders = LruCache::sparse(MOST_ORDERS);
        let state = Mutex::new(State { parents, contexts, orders, obstructed, unlogged });
        Self { traits, outbox, longest_wait: patience / 15, state }
    }

    /// With `is_watched` only the first shard knows the `lineage`.
    pub fn begin_pass(
        &self,
        from: &Parent,
        call: &TraceCall,
        (lineage, is_watched): (Lineage, bool),
        may_reshard: impl FnOnce() -> bool,
    ) -> Pass {
        let State { parents, contexts, orders, obstructed, unlogged } = &mut *locked(&self.state);
        let earlier = contexts.insert(call.context, from.id).filter(|&earlier| earlier != from.id);
        unlogged.extend(earlier.and_then(|id| parents.remove(&id)?.last_passes));
        let (parent, is_replicated) = (parents.entry(from.id).or_default(), from.shards > 1);
        parent.identity = if is_replicated { !call.replication } else { from.id };
        if parent.traces.open().is_some() {
            return call.answer(None);
        }

        let pass = (parent.identity, parent.traces.begun);
        let known = parent.traces.find(call.id(), (lineage.version, lineage.previous));
        let is_ordered = is_replicated
            && self.traits.risks_replay
            && (is_watched || known.is_none_or(core::Trace::needs_order));
        let order = if is_ordered && from.shard > 0 {
            let Some(order) = orders.peek(&pass) else { return Pass::default() };
            *order
        } else {
            let asked = match call.is_logical {
                _ if call.is_nameless && self.traits.may_swap => Form::Untraced,
                true => Form::Logical,
                false => Form::Physical,
            };
            let is_obstructed = (is_ordered || !is_replicated)
                && known.is_some_and(|it| obstructed.contains(&parent.key_of(it.id)));
            let form = Form::next(known, asked, is_obstructed, || is_replicated && may_reshard());
            PassOrder { pass, lineage, form }
        };
        if is_ordered && from.shard == 0 {
            orders.put(pass, order);
            self.outbox.broadcast(self.outbox.rank, &Content::Pass(order));
        }

        let (Lineage { version, previous, holder }, form) = (order.lineage, order.form);
        let order = Order { versions: (version, previous), form };
        let pass = parent.traces.begin(call.id(), order, call.order);
        // Only a reload waits until every shard has seen the earlier launches.
        parent.traces.traces[pass.trace].may_reduce |= is_watched;
        (parent.holder, parent.continues) = (holder, call.continues);
        let waits = self.traits.risks_replay && pass.is_on_trial() && !parent.has_waited_in_vain;
        let wait_ms = if waits { self.longest_wait.as_millis().max(1) as u64 } else { 0 };
        Pass { wait_ms, ..call.answer(Some(pass)) }
    }

    pub fn end_pass(&self, parent: u64, call: &TraceCall, logs: bool) -> Pass {
        let State { parents, unlogged, .. } = &mut *locked(&self.state);
        let Some(parent) = parents.get_mut(&parent) else { return call.answer(None) };
        let pass = parent.traces.end(call.id(), call.order);
        if let Some(core::Pass { first, end, .. }) =
            pass.filter(|it| logs && it.form != Form::Untraced)
        {
            let (trace, length) = (call.trace, end - first);
            match &mut parent.last_passes {
                Some(it)
                    if (it.trace, it.length, it.first + it.count * length)
                        == (trace, length, first) =>
                {
                    it.count += 1
                }
                last => {
                    let next = Passes {
                        parent: path_text(&call.path),
                        trace,
                        first,
                        length,
                        count: 1,
                        continues: parent.continues,
                    };
                    unlogged.extend(last.replace(next));
                }
            }
        }
        call.answer(pass)
    }

    /// With `is_last`, also those that might have gone on.
    pub fn take_unlogged(&self, is_last: bool) -> Vec<Passes> {
        let State { parents, unlogged, .. } = &mut *locked(&self.state);
        if is_last {
            unlogged.extend(parents.values_mut().filter_map(|it| it.last_passes.take()));
        }
        std::mem::take(unlogged)
    }

    pub fn receive(&self, order: PassOrder) {
        locked(&self.state).orders.put(order.pass, order);
    }

    /// False if it was already.
    pub fn obstruct(&self, key: u64) -> bool {
        self.outbox.tell(&News::Obstructed(key));
        self.hear_of_obstacle(key)
    }

    pub fn hear_of_obstacle(&self, key: u64) -> bool {
        locked(&self.state).obstructed.insert(key)
    }

    pub fn is_obstructed(&self, key: u64) -> bool {
        locked(&self.state).obstructed.contains(&key)
    }

    /// `None` for a launch that is in no pass that this rank has seen.
    pub fn with<T>(&self, place: Place, work: impl FnOnce(Traced<'_>) -> T) -> Option<T> {
        let state = &mut *locked(&self.state);
        let parent = state.parents.get_mut(&place.parent)?;
        let pass = parent.traces.pass_of(place.order)?;
        let key = parent.key_of(pass.id);
        Some(work(Traced { trace: &mut parent.traces.traces[pass.trace], pass, key }))
    }

    /// That of every launch in its pass.
    pub fn lineage_of(&self, place: Place) -> Option<Lineage> {
        let state = locked(&self.state);
        let parent = state.parents.get(&place.parent)?;
        let pass = parent.traces.pass_of(place.order)?;
        let (version, previous) = parent.traces.traces[pass.trace].versions;
        Some(Lineage { version, previous, holder: parent.holder })
    }

    pub fn report_long_wait(&self, parent: u64) {
        guarded(|| {
            let state = &mut *locked(&self.state);
            state.parents.get_mut(&parent).into_iter().for_each(|it| it.has_waited_in_vain = true);
        });
    }

    pub fn is_in_pass(&self, parent: u64) -> bool {
        guarded(|| self.with(Place { parent, order: u64::MAX }, |_| ()).is_some())
    }

    pub fn program_id(&self, place: Place, id: u32) -> u32 {
        guarded(|| self.with(place, |it| it.trace.program_id)).unwrap_or(id)
    }

    pub fn allows_recording(&self, place: Place, parent_shards: u64) -> bool {
        let is_safe = !self.traits.may_swap || guarded(|| self.with(place, |_| ()).is_some());
        if !is_safe && parent_shards > 1 {
            stop_with(
                b"with this build of Legion, swapping mappers is unsafe in a replicated task's \
                  traces; add -lg:no_tracing",
            );
        }
        is_safe
    }

    pub fn first_functor(&self, place: Place, chosen: u32) -> u32 {
        let first = |Traced { trace, pass, .. }: Traced<'_>| match pass.form {
            Form::Physical if place.order != u64::MAX => {
                trace.first_functor(place.order - pass.first, chosen)
            }
            _ => chosen,
        };
        guarded(|| self.with(place, first)).unwrap_or(chosen)
    }
}
