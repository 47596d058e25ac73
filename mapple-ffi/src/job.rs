//! One rank's share of a run: passes each of C++'s calls to the part that keeps that state.

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, Once};
use std::time::{Duration, Instant};

use mapple_core::decide::Base;
use mapple_core::decide::internal::installation::{self, Installation};
use mapple_core::decide::internal::ranks::{Questions, Word};
use mapple_core::decide::internal::reports::{ProfilingReport, ReportRelay};
use mapple_core::decide::internal::{Workaround, collection, discards, job};
use mapple_record::log::Event;

use crate::configuration::Configuration;
use crate::context::Context;
use crate::guard::{Failure, guarded, locked, or_stop, print, stop_alone, stop_with};
use crate::log::Log;
use crate::mapper_state::MapperState;
use crate::messages::{Content, News};
use crate::monitor::Monitor;
use crate::profile::Recorder;
use crate::shared::*;
use crate::startup::{Started, begin_outputs, start};
use crate::swaps::Swaps;
use crate::traces::Traces;

const KEEPS_DISCARDED: &str = "keeps data that it would discard, as an earlier reader may be held by \
    `Backpressure` or for a barrier; a program that streams may run out of memory";
const UNTRACED: &str = "mapple: note: a logical trace runs untraced, as a rule may send a point to \
    another shard from one pass to the next\n";

pub struct Job {
    context: Arc<Context>,
    settings: Settings,
    swaps: Swaps,
    monitor: Monitor,
    questions: Mutex<Questions>,
    installation: Mutex<Installation>,
    /// One for each `Listener`.
    relays: [Mutex<ReportRelay>; 2],
    configuration: Configuration,
    file: Option<PathBuf>,
    intercepts: bool,
    patience: Duration,
    started: Instant,
    complaint: Once,
}

pub fn start_job(startup: &Startup) -> Box<Job> {
    or_stop(|| {
        let Started { context, settings, wishes, swaps, file, patience, configuration } =
            start(startup)?;
        Ok(Box::new(Job {
            monitor: Monitor::new(Arc::clone(&context), patience),
            context,
            settings,
            swaps,
            installation: Mutex::new(Installation::new(wishes)),
            questions: Mutex::default(),
            relays: Default::default(),
            configuration,
            file,
            intercepts: startup.intercepts,
            patience,
            started: Instant::now(),
            complaint: Once::new(),
        }))
    })
}

pub fn stop_for_unreached_mapper(name: &[u8]) {
    let name = if name.is_empty() {
        String::new()
    } else {
        format!(", `{}`,", String::from_utf8_lossy(name))
    };
    let message = format!(
        "the mapper file was not used, because the program installed a mapper{name} that Mapple \
         cannot reach. To lay the file over it, link with the flags of `pkg-config --libs mapple`, \
         or pass it through mapple::overlay. To replace it, call mapple_register() after adding \
         the program's own registration callbacks"
    );
    stop_with(message.as_bytes());
}

impl Job {
    pub fn settings(&self) -> Settings {
        self.settings
    }

    pub fn configuration(&self) -> String {
        self.configuration.to_string()
    }

    pub fn await_first_rank(&self) {
        or_stop(|| {
            std::thread::sleep(Duration::from_millis(10));
            let (rank, waited) = (self.settings.rank, self.started.elapsed());
            let problem =
                format!("rank {rank} has waited {} s for rank 0 to start Mapple", waited.as_secs());
            if waited > 4 * self.patience {
                stop_alone(&Failure::new(format!(
                    "{problem}; register Mapple on every rank, or if rank 0 is only slow, raise -mapple:patience"
                )));
            } else if waited > self.patience / 3 {
                self.complaint.call_once(|| print(&format!("mapple: warning: {problem}\n")));
            }
            Ok(())
        });
    }

    pub fn begin_run(&self, of_first_rank: &[u8]) {
        or_stop(|| {
            let run = self.configuration.check(
                of_first_rank,
                self.settings.rank,
                self.file.as_deref(),
            )?;
            begin_outputs(&self.context, &run)
        });
    }

    pub fn wrap_mapper(&self, sort: MapperSort) -> Wrapping {
        use installation::MapperSort as S;
        guarded(|| {
            let sort = [S::Ours, S::HasRules, S::DefaultMapper, S::Own][usize::from(sort.repr)];
            let installation::Wrapping {
                replaces_base,
                removes_base,
                cannot_change_base,
                lays_rules,
                logs_calls,
                profiles,
            } = locked(&self.installation).wrap(sort);
            if cannot_change_base && self.settings.rank == 0 {
                self.context.reporter.say_once(
                    "mapple: warning: `base` leaves the program's mapper in place, as it is or \
                     contains a MappleMapper\n",
                );
            }
            // It may map some tasks without calling the MappleMapper inside it.
            locked(&self.context.facts).sees_every_mapping &= sort != S::HasRules;
            Wrapping { replaces_base, removes_base, lays_rules, logs_calls, profiles }
        })
    }

    pub fn report_replaced(&self, name: &[u8], type_id: u64) {
        if self.settings.rank == 0 && locked(&self.installation).replace(type_id) {
            print(&format!(
                "mapple: warning: `base default` replaces the program's mapper `{}`; a kernel that \
                 counts on its layouts, instances or placement can give a wrong answer\n",
                String::from_utf8_lossy(name).escape_debug()
            ));
        }
    }

    pub fn add_mapper(&self, is_over_program: bool, tags: Tags) -> Box<MapperState> {
        locked(&self.installation).add();
        let base = if is_over_program { Base::Program } else { Base::Default };
        guarded(|| Box::new(MapperState::new(&self.context, base, tags.into())))
    }

    pub fn remove_mapper(&self, is_replaced: bool) -> Removal {
        or_stop(|| {
            let Context { reporter, versions, is_used, .. } = &*self.context;
            let (is_used, is_first) = (is_used.load(Ordering::Relaxed), self.settings.rank == 0);
            match locked(&self.installation).remove(is_replaced, is_used, is_first) {
                installation::Removal::Nothing => return Ok(Removal::Nothing),
                installation::Removal::LeavesFileUnused => return Ok(Removal::LeavesFileUnused),
                installation::Removal::EndsJob => {}
            }
            for version in
                versions.all().into_iter().filter(|_| is_first && self.settings.is_wanted)
            {
                reporter.finish(version, &*versions.mapper(version)?, self.intercepts);
            }
            self.log_passes(true);
            self.context.log.iter().for_each(Log::finish);
            Ok(Removal::EndsJob)
        })
    }

    pub fn find_substitute(&self, model: u64, found: &[u64]) -> usize {
        guarded(|| locked(&self.context.facts).substitutes.find(model, found)).unwrap_or(usize::MAX)
    }

    pub fn find_unclaimed(&self, found: &[u64], living_models: &[u64]) -> usize {
        guarded(|| locked(&self.context.facts).substitutes.find_unclaimed(found, living_models))
            .unwrap_or(usize::MAX)
    }

    pub fn record_substitute(&self, instance: u64, model: u64) {
        guarded(|| locked(&self.context.facts).substitutes.record(instance, model));
    }

    pub fn configure_context(&self, base: ContextConfig) -> ContextConfig {
        let ContextConfig { min_tasks_to_schedule, traces_automatically } = base;
        let Context { traits, is_used, has_lost_tracing, .. } = &*self.context;
        let ruled =
            traits.configure(job::ContextConfig { min_tasks_to_schedule, traces_automatically });
        is_used.store(true, Ordering::Relaxed);
        // A run that may swap has said so at its start.
        if traces_automatically && !ruled.traces_automatically && !traits.may_swap {
            has_lost_tracing.store(true, Ordering::Relaxed);
        }
        let job::ContextConfig { min_tasks_to_schedule, traces_automatically } = ruled;
        ContextConfig { min_tasks_to_schedule, traces_automatically }
    }

    pub fn report_guarded_copies(&self, dimensions: u32) {
        self.context.guarded_dimensions.store(dimensions, Ordering::Relaxed);
    }

    pub fn report_acquire(&self, tree: u64, is_acquire: bool) {
        let Context { workarounds, facts, has_acquires, outbox, .. } = &*self.context;
        if !workarounds.has(Workaround::ReleaseForgetsData) {
            return;
        }
        guarded(|| {
            let acquires = &mut locked(facts).acquires;
            has_acquires.store(true, Ordering::Release);
            if !is_acquire {
                acquires.release(tree);
            } else if acquires.acquire(tree) {
                outbox.tell(&News::Acquire(tree));
            }
        });
    }

    pub fn report_restricted(&self, tree: u64) {
        guarded(|| {
            if locked(&self.context.facts).reductions.restrict(tree) {
                self.context.outbox.tell(&News::Restricted(tree));
            }
        });
    }

    pub fn record_base_choice(&self, launch: u64, processor: u64) {
        guarded(|| locked(&self.context.facts).base_choices.record(launch, processor));
    }

    /// 0 if it is not known.
    pub fn base_choice(&self, launch: u64) -> u64 {
        guarded(|| locked(&self.context.facts).base_choices.of(launch).unwrap_or(0))
    }

    pub fn has_acquires(&self) -> bool {
        self.context.has_acquires.load(Ordering::Acquire)
    }

    pub fn was_acquired(&self, tree: u64, holds_launches: bool) -> bool {
        guarded(|| {
            let acquires = &locked(&self.context.facts).acquires;
            if holds_launches { acquires.holds_launches(tree) } else { acquires.was_acquired(tree) }
        })
    }

    pub fn report_read(&self, tree: u64) {
        guarded(|| locked(&self.context.read_trees).insert(tree));
    }

    pub fn is_unsafe_discard(&self, name: &[u8], discard: &Discard) -> bool {
        guarded(|| {
            let Discard { tree, depth, writes, may_be_skipped, has_local_parent } = *discard;
            let Context { traits, workarounds, facts, read_trees, reporter, .. } = &*self.context;
            let knows_reads = self.settings.lists_reads && has_local_parent && depth == 1;
            let facts = discards::Discard {
                writes,
                may_be_skipped,
                follows_acquire: self.has_acquires()
                    && locked(facts).acquires.forbids_discard(tree, depth),
                may_follow_reader: !writes && (!knows_reads || locked(read_trees).contains(&tree)),
                holds_for_barriers: !writes && locked(&self.monitor.barriers).is_holding(),
            };
            let risk = facts.risk(*traits, *workarounds);
            if risk == Some(Workaround::DiscardOutrunsReader) {
                let name = String::from_utf8_lossy(name);
                reporter.say_once(&format!("mapple: note: `{name}` {KEEPS_DISCARDED}\n"));
            }
            risk.is_some()
        })
    }

    pub fn frees_unused_at_once(&self, is_known_elsewhere: bool) -> bool {
        collection::frees_unused_at_once(is_known_elsewhere, self.context.workarounds)
    }

    pub fn traces(&self) -> &Traces {
        &self.context.traces
    }

    pub fn begin_pass(&self, parent: &Parent, call: &TraceCall) -> Pass {
        guarded(|| {
            let Context { traces, versions, first_version, reporter, .. } = &*self.context;
            let chosen @ (Lineage { version, previous, .. }, _) =
                self.swaps.for_pass(parent, call.order);
            let may_reshard = || {
                let varies = |it| versions.mapper(it).is_ok_and(|it| job::sharding_may_vary(&it));
                [version, previous, *first_version].into_iter().any(varies)
            };
            let pass = traces.begin_pass(parent, call, chosen, may_reshard);
            reporter.say_once(if pass.is_known && !pass.is_traced && call.is_logical {
                UNTRACED
            } else {
                ""
            });
            pass
        })
    }

    pub fn end_pass(&self, parent: u64, call: &TraceCall) -> Pass {
        guarded(|| {
            let pass = self.context.traces.end_pass(parent, call, self.settings.logs);
            self.log_passes(false);
            pass
        })
    }

    fn log_passes(&self, is_last: bool) {
        let Some(log) = &self.context.log else { return };
        let ended = self.context.traces.take_unlogged(is_last);
        ended.into_iter().for_each(|passes| log.write(&Event::Passes(passes)));
    }

    pub fn has_batches(&self) -> bool {
        self.context.has_batches.load(Ordering::Relaxed)
    }

    pub fn has_messages(&self) -> bool {
        self.context.outbox.has_messages()
    }

    pub fn take_messages(&self) -> Vec<Message> {
        self.context.outbox.take()
    }

    pub fn ticket(&self) -> u64 {
        guarded(|| self.context.outbox.ticket())
    }

    pub fn has_arrived(&self, ticket: u64) -> bool {
        guarded(|| self.context.outbox.has_arrived(ticket))
    }

    pub fn receive(&self, message: &[u8]) -> Delivery {
        or_stop(|| {
            let (outbox, mut delivery) = (&self.context.outbox, Delivery::default());
            let (from, content): (u32, Content) =
                postcard::from_bytes(message).map_err(Failure::new)?;
            if matches!(content, Content::Lease(..) | Content::Pass(_)) {
                outbox.broadcast(from, &content);
            }
            match content {
                Content::Told(news) => {
                    self.take_in(&news);
                    outbox.hear(from, Word::Told, &news);
                }
                Content::Spread(news) => outbox.hear(from, Word::Spread, &news),
                Content::Lease(parent, lease) => self.swaps.receive_lease(parent, lease),
                Content::Pass(order) => self.context.traces.receive(order),
                Content::VersionRequest { version, holder } => {
                    self.swaps.has_or_requests(version, holder, from);
                }
                Content::Version(text) => self.swaps.receive_version(text)?,
                Content::Status(status) => {
                    locked(&self.monitor.survey).receive(from, status.into());
                    delivery.starts_detector = true;
                }
                Content::Question(question, states) => {
                    delivery = Delivery { asker: from, question, states, ..delivery }
                }
                Content::Answer(question, is_so) => {
                    locked(&self.questions).receive(question, is_so)
                }
                Content::BarrierTriggered(phase) => {
                    locked(&self.monitor.barriers).release();
                    delivery.barrier = phase;
                }
            }
            Ok(delivery)
        })
    }

    fn take_in(&self, news: &News) {
        let Context { reporter, facts, has_acquires, traces, .. } = &*self.context;
        match *news {
            News::Notice(ref notice) if self.settings.rank == 0 => reporter.notice(notice.clone()),
            News::Notice(_) => {}
            News::Reduction(it) => locked(facts).reductions.learn(it.tree, it.field, it.event),
            News::Restricted(tree) => drop(locked(facts).reductions.restrict(tree)),
            News::Acquire(tree) => {
                locked(facts).acquires.hear_of(tree);
                has_acquires.store(true, Ordering::Release);
            }
            News::Obstructed(key) => drop(traces.hear_of_obstacle(key)),
        }
    }

    pub fn ask_keepers(&self, states: Vec<RemoteState>) -> u64 {
        guarded(|| {
            let (id, asked) =
                locked(&self.questions).ask(states.into_iter().map(|it| (it.keeper, it)));
            for (rank, states) in asked {
                self.context.outbox.send([rank], &Content::Question(id, states));
            }
            id
        })
    }

    pub fn answer(&self, asked: &Delivery, is_so: bool) {
        guarded(|| {
            self.context.outbox.send([asked.asker], &Content::Answer(asked.question, is_so))
        });
    }

    pub fn is_answered(&self, question: u64) -> bool {
        guarded(|| locked(&self.questions).is_answered(question))
    }

    pub fn take_answer(&self, question: u64) -> bool {
        guarded(|| locked(&self.questions).take_answer(question))
    }

    pub fn last_claimed(&self, instances: &[InstanceKey]) -> usize {
        let keys: Vec<_> = instances.iter().map(|&key| key.into()).collect();
        guarded(|| locked(&self.context.facts).instances.last_claimed(&keys))
    }

    pub fn release_slot(&self, task: u64) -> bool {
        guarded(|| locked(&self.context.throttle).release(task))
    }

    pub fn hold_for_barrier(&self, phase: u64) -> Message {
        guarded(|| {
            let alarm =
                self.context.outbox.message(self.settings.rank, &Content::BarrierTriggered(phase));
            if locked(&self.monitor.barriers).hold() { alarm } else { Message { to: 0, ..alarm } }
        })
    }

    pub fn begin_tick(&self, has_freed_slot: bool, unanswered: &[u64]) -> Vec<u64> {
        guarded(|| self.monitor.begin_tick(has_freed_slot, unanswered))
    }

    pub fn is_probing(&self) -> bool {
        guarded(|| locked(&self.monitor.prober).is_probing())
    }

    pub fn report_parent(&self, id: u64, name: &[u8]) {
        guarded(|| {
            locked(&self.context.watched).add_parent(id, String::from_utf8_lossy(name).into())
        });
    }

    pub fn watched_events(&self, occupants: &[Occupant]) -> Vec<u64> {
        guarded(|| locked(&self.context.watched).events(occupants))
    }

    pub fn report_finished(&self, events: &[u64]) {
        guarded(|| locked(&self.context.watched).finish(events));
    }

    pub fn end_tick(&self, milliseconds: u64, unanswered: &[u64], is_copying: bool) -> bool {
        guarded(|| {
            self.monitor.end_tick(Duration::from_millis(milliseconds), unanswered, is_copying)
        })
    }

    pub fn load_version(&self, path: &[u8]) -> Loaded {
        guarded(|| self.swaps.load(path))
    }

    pub fn reload(&self, parent: &Parent, loaded: &Loaded, is_agreed: bool) -> String {
        guarded(|| self.swaps.reload(parent, loaded, is_agreed))
    }

    pub fn choose_version(&self, parent: &Parent, launch: u64, order: u64, name: &[u8]) -> Choice {
        guarded(|| self.swaps.choose(parent, launch, order, name))
    }

    pub fn remember_version(&self, launch: u64, lineage: Lineage) {
        guarded(|| self.swaps.remember(launch, lineage));
    }

    pub fn current_version(&self, parent: &Parent, launch: u64, order: u64) -> Choice {
        guarded(|| self.swaps.recall(parent, launch, order))
    }

    pub fn has_version(&self, lineage: Lineage) -> bool {
        guarded(|| self.swaps.has_or_requests(lineage.version, lineage.holder, self.settings.rank))
    }

    /// The profiler asks for every report, so it need note only what the mapper wants too.
    pub fn expect_reports(
        &self,
        listener: Listener,
        operation: u64,
        of_task: bool,
        of_copies: bool,
    ) {
        if listener == Listener::Rules || of_task || of_copies {
            guarded(|| {
                locked(&self.relays[usize::from(listener.repr)])
                    .expect(operation, of_task, of_copies)
            });
        }
    }

    pub fn relay_report(
        &self,
        listener: Listener,
        operation: u64,
        is_for_task: bool,
        is_of_task: bool,
        total: &mut u32,
    ) -> bool {
        guarded(|| {
            let mut relay = locked(&self.relays[usize::from(listener.repr)]);
            if !relay.expects(operation) {
                return listener == Listener::Rules;
            }
            let report = ProfilingReport { operation, is_for_task, is_of_task, total: *total };
            relay.pass(report).map(|told| *total = told).is_some()
        })
    }

    pub fn recorder(&self) -> &Recorder {
        guarded(|| self.context.recorder.as_deref().expect("only a profiled job is asked"))
    }
}
