//! The core's decisions about one launch and its points, in Realm's IDs.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use mapple_core::decide::internal::admission::{awaits_barriers, is_batch};
use mapple_core::decide::internal::collection::Collection;
use mapple_core::decide::internal::shards::ShardTable;
use mapple_core::decide::internal::{destinations, pools, reductions, slices};
use mapple_core::decide::{self, Base, Placing};
use mapple_core::rules::Directive;
use mapple_core::{self as core, Plan, Processor};
use rustc_hash::FxHashMap;

use crate::context::Context;
use crate::convert::{fingerprint, launch_within};
use crate::guard::{Failure, guarded, locked, or_stop, print};
use crate::log_entry::Entry;
use crate::mapping::Mapping;
use crate::messages::ReductionNews;
use crate::sharding::ShardPlanner;
use crate::shared::*;
use crate::subject::{Decisions, Subject};

/// Legion looks for a trace among this many launches.
const TRACING_WINDOW: u64 = 1000;
const LOST_TRACING: &str = "mapple: note: Legion's automatic tracing is off, as a replay would \
    bypass `Backpressure`, `GarbageCollect` and rules that read `task.tag`\n";

/// What the launches of one mapper share.
#[derive(Default)]
pub struct MapperData {
    /// The program's tags are `DefaultMapper`'s bits.
    pub reads_tags: bool,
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
            reduces: decider.facts().reduces_or_outputs,
            awaits_barriers: context.traits.has_rules
                && awaits_barriers(decider.facts(), key.requirements > 0),
        }
    }

    pub fn options(&self, sent_to: u64, order: u64) -> TaskOptions {
        guarded(|| {
            let (context, decider) = (self.context(), &self.subject.decider);
            context.is_used.store(true, Ordering::Relaxed);
            if order >= TRACING_WINDOW && context.has_lost_tracing.swap(false, Ordering::Relaxed) {
                context.reporter.say_once(LOST_TRACING);
            }
            let schedule = self.launch_schedule(sent_to);
            let survey = (context.traits.has_region_rules)
                .then(|| locked(&context.facts).pools.launch(self.subject.key.task));
            TaskOptions {
                replicates: schedule.replica_nodes.len() > 1,
                needs_valid_instances: decider.has_region_rules(),
                keeps_its_processor: destinations::keeps_its_processor(
                    decider,
                    self.placing(),
                    schedule,
                ),
                maps_at_target: schedule.maps_at_target,
                avoids_collectives: schedule.avoids_collectives,
                avoids_collective_reductions: schedule.avoids_collective_reductions,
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
            fixes_kind: self.is_placed() || self.placing().kind.is_some(),
            fixes_processor: self.is_placed() || schedule.is_counted,
            is_counted: schedule.is_counted,
            reads_point: schedule.reads_point,
            has_priority: self.subject.decider.has(Directive::Priority),
            priority: if schedule.reads_point { 0 } else { self.priority(&[], sent_to) },
        }
    }

    pub fn may_replay(&self, sent_to: u64) -> bool {
        guarded(|| {
            let kinds = destinations::launch_kinds(self.placing(), self.name(sent_to).kind);
            let Some(line) = kinds.into_iter().find_map(|it| self.schedule_for(it).against_replay)
            else {
                return true;
            };
            let file = self.subject.decider.mapper().policy().source().name();
            self.context().reporter.say_once(&format!(
                "mapple: note: a replay would bypass the rule at {file}:{line}, so a trace with its \
                 tasks is mapped afresh each time; add -lg:no_physical_tracing, or Legion also records it each time, ever more slowly\n"
            ));
            false
        })
    }

    pub fn destination(&self, base_choice: u64, here: u64) -> u64 {
        or_stop(|| {
            let from = self.name(base_choice);
            let to = self.send_to(from, self.name(here))?;
            Ok(if to == from { base_choice } else { self.id(to) })
        })
    }

    /// The program's mapper may not keep to the kind that it was sent.
    pub fn slice_destination(&self, base_choice: u64) -> u64 {
        or_stop(|| {
            if self.subject.decider.facts().base != Base::Program {
                return Ok(base_choice);
            }
            let from = self.name(base_choice);
            let kind = self.send_to(from, from)?.kind;
            Ok(if kind == from.kind { base_choice } else { self.id(Processor { kind, ..from }) })
        })
    }

    pub fn operation_processor(&self, point: &[i64], parent: u64) -> u64 {
        or_stop(|| {
            let Some(core::Target { kind, node, processors }) = self.target(point)? else {
                return Ok(parent);
            };
            Ok(self.id(Processor { kind, node, index: processors[0] }))
        })
    }

    pub fn replication(&self, sent_to: u64) -> Replication {
        guarded(|| {
            let (decider, schedule) = (&self.subject.decider, self.schedule_on(sent_to));
            let ruled = destinations::replication(decider, schedule, self.name(sent_to));
            Replication {
                asks_base: ruled.asks_base,
                shards: ruled.shards.into_iter().map(|it| self.id(it)).collect(),
            }
        })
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

    pub fn slices(&self, boxes: &[i64], may_wait: bool, may_join: bool) -> Vec<Slice> {
        or_stop(|| {
            let (plan, mut cut) = (self.plan(), self.cut(boxes)?);
            // A batch is sliced twice, which would print twice.
            if may_wait && !plan.may_print() {
                let is_limited = |at: Processor| self.schedule_for(at.kind).limit.is_some();
                cut = slices::in_batches(
                    cut,
                    plan.launch(),
                    self.context().topology.rank.into(),
                    is_limited,
                );
            }
            let mut unions = locked(&self.mapper.unions);
            let slice = |slices::Slice { processor, corners, is_batch }| {
                let is_one_space = may_join && unions.joins(&corners, plan.launch().rank());
                Slice { processor: self.id(processor), corners, is_batch, is_one_space }
            };
            Ok(cut.into_iter().map(slice).collect())
        })
    }

    pub fn admit_batch(&self, batch: &mut Batch) -> bool {
        guarded(|| {
            if !is_batch(batch.launch_points, batch.points)
                || !self.schedule_on(batch.sent_to).is_counted
            {
                return true;
            }
            let (mut lengths, mut since) =
                (locked(&self.mapper.queue_lengths), batch.since.checked_sub(1));
            let length = lengths.entry(batch.here).or_default();
            let is_admitted = locked(&self.context().pacer).admit(length, batch.points, &mut since);
            batch.since = since.map_or(0, |tick| tick + 1);
            is_admitted
        })
    }

    pub fn sharding(&self, shards: &[u64], parent: u64) -> Sharding {
        or_stop(|| {
            let key = &self.subject.key;
            // No other callback reports on the rules of a fill.
            if key.operation != Operation::Task {
                self.launch_schedule(parent);
            }
            self.context().log.iter().for_each(|log| log.write(&self.entry().sharding()));
            if !self.is_placed() {
                return Ok(Sharding::default());
            } else if key.is_index {
                let key = [
                    fingerprint(&(key.version, self.plan().call())),
                    fingerprint(&self.nodes_of(shards)),
                ];
                return Ok(Sharding { key, ..Sharding::default() });
            }
            let node = self.subject.target(self.plan(), &[0])?.node;
            let shard = self.shard_table(shards).serving(node as usize)[0];
            Ok(Sharding { key: [0, shard.into()], is_constant: true, shard })
        })
    }

    pub fn shard_planner(&self, shards: &[u64]) -> Box<ShardPlanner> {
        guarded(|| {
            let (context, version) = (Arc::clone(&self.subject.context), self.subject.key.version);
            let (call, table) = (self.plan().call().clone(), Arc::new(self.shard_table(shards)));
            Box::new(ShardPlanner { context, version, call, table })
        })
    }

    pub fn plan_instances(&self, facts: MappingFacts) -> Box<Mapping> {
        let (subject, decisions) = (Arc::clone(&self.subject), Arc::clone(&self.decisions));
        guarded(|| Box::new(Mapping::new(subject, decisions, facts, self.mapper.reads_tags)))
    }

    pub fn report_reduction(&self, from: &Reduction) -> ReductionClaim {
        guarded(|| {
            let (context, key, tree) = (self.context(), &self.subject.key, from.requirement.tree);
            let reduction = reductions::Reduction {
                tree,
                fields: from.requirement.fields.clone(),
                operator: from.requirement.redop,
                depth: from.depth,
                is_index_task: key.is_index && key.operation == Operation::Task,
                is_simultaneous: from.requirement.is_simultaneous,
                may_have_children: from.may_have_children,
                is_private: from.ruling.is_private,
                id: from.id,
                launch: (from.parent != 0).then_some((from.parent, from.order)),
            };
            let nodes = context.outbox.ranks.into();
            let (claim, events) =
                locked(&context.facts).reductions.record(&reduction, nodes, context.workarounds);
            for (field, event) in events {
                context.reductions.tell(ReductionNews { tree, field, event });
            }
            ReductionClaim {
                owner: claim.owner,
                is_exclusive: claim.is_exclusive,
                may_reuse: !reduction.is_private,
                collection: Collection::soonest(context.workarounds).into(),
                ruling: from.ruling,
            }
        })
    }

    pub fn claim(&self, claim: &ReductionClaim, instance: InstanceKey, how: Claiming) -> bool {
        guarded(|| {
            // A new instance may have the ID of one that is gone.
            let is_exclusive = claim.is_exclusive && how != Claiming::New;
            let is_given = locked(&self.context().facts).instances.claim(
                instance.into(),
                claim.owner,
                is_exclusive,
            );
            if !is_given && how == Claiming::LastResort && claim.ruling.is_private {
                self.subject.report(
                    self.subject.decider.privacy_lost(claim.ruling.layout as usize).as_slice(),
                );
            }
            is_given
        })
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

    pub fn report_move(&self) {
        let subject = &self.subject;
        guarded(|| {
            subject.report(subject.decider.moved_from_its_instances(self.placing()).as_slice())
        });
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

    fn context(&self) -> &Context {
        &self.subject.context
    }

    fn name(&self, processor: u64) -> Processor {
        self.context().topology.name(processor)
    }

    fn id(&self, processor: Processor) -> u64 {
        self.context().topology.id(processor)
    }

    fn is_placed(&self) -> bool {
        destinations::is_placed(&self.subject.decider, self.placing())
    }

    /// Only for a launch that a function places.
    fn plan(&self) -> &Plan {
        &self.placing().placement.as_ref().expect("a rule places the launch").plan
    }

    fn entry(&self) -> Entry<'_> {
        Entry { subject: &self.subject, placing: self.placing() }
    }

    fn schedule_for(&self, kind: core::Kind) -> &decide::Schedule {
        self.subject.schedule(&self.decisions, kind)
    }

    fn launch_schedule(&self, start: u64) -> &decide::Schedule {
        destinations::strictest(
            &self.subject.decider,
            self.placing(),
            self.name(start).kind,
            |kind| self.schedule_for(kind),
        )
    }

    fn send_to(&self, base_choice: Processor, here: Processor) -> Result<Processor, Failure> {
        let (decider, placing) = (&self.subject.decider, self.placing());
        let chosen = match self.is_placed() {
            _ if decider.rules().all().next().is_none() => return Ok(base_choice),
            // An index launch is sliced here, whatever kind its points get.
            true if self.subject.key.is_index => return Ok(here),
            true => self.cut(&[0, 0])?[0].processor,
            false => destinations::of_kind(decider, placing, base_choice, here, |kind| {
                self.context().turns.take(kind)
            }),
        };
        Ok(destinations::among_replicas(self.schedule_for(chosen.kind), chosen))
    }

    /// Also runs the function's `print` calls, up to the first point that faults.
    fn cut(&self, boxes: &[i64]) -> Result<Vec<slices::Slice>, Failure> {
        let (plan, mut points) = (self.plan(), Vec::new());
        let is_dealt = self.subject.key.is_concurrent && self.placing().has_sets;
        for corners in
            boxes.chunks_exact(2 * plan.launch().rank()).filter(|_| is_dealt || plan.may_print())
        {
            points.extend(launch_within(corners)?.points());
        }
        for point in points.iter().filter(|_| plan.may_print()) {
            let evaluation = plan.evaluate(point);
            evaluation.printed.iter().for_each(|line| print(&format!("{line}\n")));
            evaluation.result.map_err(|_| self.subject.fault(plan, point))?;
        }
        let cut =
            if is_dealt { slices::cut_concurrent(plan, points) } else { slices::cut(plan, boxes) };
        cut.map_err(|point| self.subject.fault(plan, &point))
    }

    fn nodes_of(&self, processors: &[u64]) -> Vec<u32> {
        processors.iter().map(|&id| self.name(id).node as u32).collect()
    }

    fn shard_table(&self, shards: &[u64]) -> ShardTable {
        ShardTable::new(&self.nodes_of(shards), self.context().outbox.ranks)
    }
}
