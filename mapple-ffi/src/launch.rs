//! The core's decisions about one launch and its points, in Realm's IDs.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use mapple_core::decide::internal::admission::awaits_barriers;
use mapple_core::decide::internal::collectives::{self, Privilege};
use mapple_core::decide::internal::{ReplayTerms, destinations, pools, slices};
use mapple_core::decide::{self, Placing, inventory};
use mapple_core::rules::Directive;
use mapple_core::{self as core, Plan, Processor};
use rustc_hash::FxHashMap;

use crate::context::Context;
use crate::guard::{Failure, guarded, locked, or_stop};
use crate::log_entry::Entry;
use crate::mapping::Mapping;
use crate::shared::*;
use crate::subject::{Decisions, Subject};

/// Legion looks for a trace among this many launches.
const TRACING_WINDOW: u64 = 1000;
const LOST_TRACING: &str = "mapple: note: Legion's automatic tracing is off, as a replay would \
    bypass a rule, and this build of Legion does not let Mapple see a trace's passes\n";

/// What the launches of one mapper share.
#[derive(Default)]
pub struct MapperData {
    pub tags: inventory::Tags,
    pub unions: Mutex<slices::Unions>,
    /// Of each processor's queue, for the `BatchPacer`.
    pub queue_lengths: Mutex<FxHashMap<u64, u64>>,
}

pub struct Launch {
    pub mapper: Arc<MapperData>,
    pub subject: Arc<Subject>,
    pub decisions: Arc<Decisions>,
}

impl Launch {
    pub fn summary(&self) -> Summary {
        let Subject { context, key, decider, serial, needs, .. } = &*self.subject;
        let ruled_kind = self.placing().kind.as_ref().map(|&(kind, _)| Kind { repr: kind as u8 });
        Summary {
            generation: serial.0,
            number: serial.1,
            needs: *needs,
            is_placed: self.is_placed(),
            ruled_kind: ruled_kind.unwrap_or(Kind::Other),
            serves_every_point: !(context.traits.may_swap || needs.parent || needs.colors),
            reads_region_names: decider.rules().uses_region_names(),
            reads_tag: decider.rules().reads_tag() || self.subject.reads_provenance,
            reduces: decider.facts().reduces_or_outputs,
            awaits_barriers: context.traits.has_rules
                && awaits_barriers(decider.facts(), key.requirements > 0),
        }
    }

    pub fn options(&self, sent_to: u64, from: &Origination) -> TaskOptions {
        guarded(|| {
            let (context, decider) = (self.context(), &self.subject.decider);
            context.is_used.store(true, Ordering::Relaxed);
            if from.order >= TRACING_WINDOW
                && context.has_lost_tracing.swap(false, Ordering::Relaxed)
            {
                context.reporter.say_once(LOST_TRACING);
            }
            let schedule = self.launch_schedule(sent_to);
            self.subject.report_parent(&self.decisions, from);
            let (task, mut avoids_inlining) = (self.subject.key.task, false);
            let survey = context.traits.has_region_rules.then(|| {
                let mut facts = locked(&context.facts);
                avoids_inlining = destinations::avoids_inlining(decider, facts.has_changed_layouts);
                facts.inlining.launch(task);
                facts.pools.launch(task)
            });
            let collectives = |privilege| match collectives::for_privilege(
                schedule,
                from.parent_forbids_collectives,
                privilege,
            ) {
                collectives::Collectives::Allowed => Collectives::Allowed,
                collectives::Collectives::IfFlagged => Collectives::IfFlagged,
                collectives::Collectives::Forbidden => Collectives::Forbidden,
            };
            TaskOptions {
                replicates: schedule.replica_nodes.len() > 1,
                needs_valid_instances: decider.has_region_rules(),
                keeps_its_processor: destinations::keeps_its_processor(
                    decider,
                    self.placing(),
                    schedule,
                ),
                avoids_inlining,
                maps_at_target: schedule.maps_at_target,
                maps_at_origin: destinations::maps_at_origin(
                    decider,
                    context.traits.moves_data,
                    from.parent_shards,
                ),
                collective_reads: collectives(Privilege::Read),
                collective_reductions: collectives(Privilege::Reduce),
                collective_writes: collectives(Privilege::Write),
                needs_pools: match survey {
                    Some(pools::Survey::OwnTask) => PoolSurvey::OwnTask,
                    Some(pools::Survey::EveryTask) => PoolSurvey::EveryTask,
                    Some(pools::Survey::Nothing) | None => PoolSurvey::Nothing,
                },
            }
        })
    }

    pub fn schedule(&self, sent_to: u64) -> Schedule {
        let schedule = guarded(|| self.schedule_on(sent_to));
        Schedule {
            targets: match schedule.targets {
                decide::Targets::Pinned => Targets::Pinned,
                decide::Targets::Candidates => Targets::Candidates,
                _ => Targets::Base,
            },
            children_avoid_collectives: schedule.children_avoid_collectives,
            forbids_reports: schedule.forbids_reports,
            fixes_kind: self.is_placed() || self.placing().kind.is_some(),
            fixes_processor: self.is_placed() || schedule.is_counted,
            is_counted: schedule.is_counted,
            reads_point: schedule.reads_point,
            has_priority: self.subject.decider.has(Directive::Priority),
            priority: if schedule.reads_point { 0 } else { self.priority(&[], sent_to) },
        }
    }

    pub fn replay_terms(&self, sent_to: u64) -> ReplayTerms {
        let kinds = destinations::launch_kinds(self.placing(), self.name(sent_to).kind);
        kinds
            .into_iter()
            .map(|it| self.schedule_for(it).replay)
            .fold(ReplayTerms::default(), ReplayTerms::and)
    }

    pub fn candidates(&self, point: &[i64], sent_to: u64) -> Vec<u64> {
        guarded(|| {
            self.named_candidates(point, sent_to).into_iter().map(|it| self.id(it)).collect()
        })
    }

    pub fn priority(&self, point: &[i64], sent_to: u64) -> i32 {
        or_stop(|| {
            Ok(self.subject.decider.priority(self.placing(), self.name(sent_to).kind, point)?)
        })
        .unwrap_or(0)
    }

    pub fn plan_instances(&self, facts: MappingFacts) -> Box<Mapping> {
        let (subject, decisions) = (Arc::clone(&self.subject), Arc::clone(&self.decisions));
        guarded(|| Box::new(Mapping::new(subject, decisions, facts, self.mapper.tags)))
    }

    pub fn report_pools(&self, found: &[Pool]) {
        let pool = |&Pool { task, variant, realm_kind, bytes }| pools::Pool {
            task,
            variant,
            realm_kind,
            bytes,
        };
        let found: Vec<_> = found.iter().map(pool).collect();
        guarded(|| locked(&self.context().facts).pools.add(self.subject.key.task, &found));
    }

    pub fn report_outcome(&self, outcome: &Outcome) {
        guarded(|| {
            let schedule = self.schedule_on(outcome.processors[0]);
            self.context()
                .log
                .iter()
                .for_each(|log| log.write(&self.entry().mapping(outcome, schedule)));
        });
    }

    pub fn report_lost_reports(&self) {
        guarded(|| self.subject.report(self.subject.decider.reports_lost().as_slice()));
    }

    pub fn watch(&self, completion: u64, pinned_to: u64) {
        guarded(|| {
            let mut watched = locked(&self.context().watched);
            if pinned_to == 0 {
                return watched.add_waiter(completion, self.subject.decider.name());
            }
            let (subject, decisions) = (Arc::clone(&self.subject), Arc::clone(&self.decisions));
            let complain = move |occupant: &str| {
                let at = subject.context.topology.name(pinned_to);
                let place = format!("{} {} on node {}", at.kind, at.index, at.node);
                let verdict = subject.decider.kept_waiting(&decisions.placing, &place, occupant);
                subject.report(verdict.as_slice());
            };
            watched.add_pinned(pinned_to, completion, Box::new(complain));
        });
    }

    pub fn placing(&self) -> &Placing {
        &self.decisions.placing
    }

    pub fn schedule_on(&self, processor: u64) -> &decide::Schedule {
        self.schedule_for(self.name(processor).kind)
    }

    /// Where its function sends a point, if it has one.
    pub fn target(&self, point: &[i64]) -> Result<Option<core::Target>, Failure> {
        self.placing().placement.as_ref().map(|it| self.subject.target(&it.plan, point)).transpose()
    }

    pub fn named_candidates(&self, point: &[i64], sent_to: u64) -> Vec<Processor> {
        let (at, schedule) = (self.name(sent_to), self.schedule_on(sent_to));
        let peers = self.context().topology.peers(at).len() as i64;
        let members =
            self.subject.decider.candidates(self.placing(), schedule, point, at.index, peers);
        members.into_iter().map(|index| Processor { index, ..at }).collect()
    }

    pub fn context(&self) -> &Context {
        &self.subject.context
    }

    pub fn name(&self, processor: u64) -> Processor {
        self.context().topology.name(processor)
    }

    pub fn id(&self, processor: Processor) -> u64 {
        self.context().topology.id(processor)
    }

    pub fn is_placed(&self) -> bool {
        destinations::is_placed(&self.subject.decider, self.placing())
    }

    /// Only for a launch that a function places.
    pub fn plan(&self) -> &Plan {
        &self.placing().placement.as_ref().expect("a rule places the launch").plan
    }

    pub fn entry(&self) -> Entry<'_> {
        Entry { subject: &self.subject, placing: self.placing() }
    }

    pub fn schedule_for(&self, kind: core::Kind) -> &decide::Schedule {
        self.subject.schedule(&self.decisions, kind)
    }

    pub fn launch_schedule(&self, start: u64) -> &decide::Schedule {
        destinations::strictest(
            &self.subject.decider,
            self.placing(),
            self.name(start).kind,
            |kind| self.schedule_for(kind),
        )
    }
}
