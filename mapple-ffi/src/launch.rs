//! The decisions about one launch and its points.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use mapple_core::decide::{self, Claim, Placing};
use mapple_core::{self as core, Plan};

use crate::guard::{Failure, guarded, locked, or_stop};
use crate::planner::{Planner, fingerprint};
use crate::record::Entry;
use crate::shared::{
    Admission, Color, Kind, Place, Priority, Record, Schedule, Slice, Target, Targets, Ticket,
};
use crate::slices;
use crate::subject::{Placed, Ruled, Subject};

#[derive(Clone)]
pub struct LaunchPlan {
    pub subject: Arc<Ruled>,
    placed: Arc<Placed>,
}

pub fn plan(subject: &Subject, parent: Place, bounds: &[i64], colors: &[Color]) -> Box<LaunchPlan> {
    let placed = or_stop(|| subject.0.placed(parent, bounds, colors));
    Box::new(LaunchPlan { subject: Arc::clone(&subject.0), placed })
}

impl LaunchPlan {
    pub fn placing(&self) -> &Placing {
        &self.placed.placing
    }

    /// Only for a launch that a function places.
    pub fn plan(&self) -> &Plan {
        &self.placing().placement.as_ref().expect("a rule places the launch").plan
    }

    /// The tasks of a must-epoch launch are placed later, and together.
    pub fn is_placed(&self) -> bool {
        self.placing().placement.is_some() && !self.subject.key.is_must_epoch
    }

    pub fn ruled_kind(&self) -> Vec<Kind> {
        self.placing().kind.iter().map(|&(kind, _)| kind.into()).collect()
    }

    pub fn scheduled(&self, kind: core::Kind) -> &decide::Schedule {
        self.placed.schedules[kind as usize].get_or_init(|| {
            let decided = self.subject.decider.schedule(self.placing(), kind);
            self.subject.report(&decided.verdicts);
            self.subject.sight(kind, &[]);
            decided.value
        })
    }

    pub fn schedule(&self, kind: Kind) -> Schedule {
        guarded(|| {
            let (schedule, placing) = (self.scheduled(kind.into()), self.placing());
            let targets = match schedule.targets {
                decide::Targets::Pinned => Targets::Pinned,
                decide::Targets::Candidates => Targets::Candidates,
                _ => Targets::Usual,
            };
            Schedule {
                is_placed: self.is_placed(),
                has_kind: self.is_placed() || placing.kind.is_some(),
                reads_point: schedule.reads_point,
                replicates: schedule.replica_nodes.len() > 1,
                is_counted: schedule.is_counted,
                targets,

                maps_at_target: schedule.maps_at_target,
                avoids_collectives: schedule.avoids_collectives,
                avoids_collective_reductions: schedule.avoids_collective_reductions,
            }
        })
    }

    pub fn launch_schedule(&self, kind: Kind) -> Schedule {
        let kinds = guarded(|| self.placing().kinds());
        let each = kinds.iter().filter(|_| !self.subject.key.is_must_epoch);
        let strictest = each.map(|kind| self.schedule(kind.into())).min_by_key(|it| !it.is_counted);
        strictest.unwrap_or_else(|| self.schedule(kind))
    }

    pub fn may_replay(&self, kind: Kind) -> bool {
        guarded(|| {
            let ruled = self.placing().kinds();
            let mut kinds = ruled.iter().chain(ruled.iter().next().is_none().then(|| kind.into()));
            let Some(line) = kinds.find_map(|kind| self.scheduled(kind).against_replay) else {
                return true;
            };
            let file = self.subject.decider.mapper().policy().source().name();
            self.subject.context.reporter.say_once(&format!(
                "mapple: note: a replay would bypass the rule at {file}:{line}, so a trace with its \
                 tasks is mapped afresh each time; add -lg:no_physical_tracing, or Legion also records it each time, ever more slowly\n"
            ));
            false
        })
    }

    pub fn destination(&self, usual: Place, here: Place) -> Place {
        or_stop(|| {
            let key = &self.subject.key;
            let mut place = match self.placing().kind {
                // An index launch is sliced here, whatever kind its points get.
                _ if self.is_placed() && key.is_index => return Ok(here),
                _ if self.is_placed() => self.slices(&[0, 0], false)[0].place,
                Some((kind, _)) if Kind::from(kind) != usual.kind => self.deal(kind, usual, here),
                _ => usual,
            };
            // Legion needs a shard where the task was sent.
            let nodes = &self.scheduled(place.kind.into()).replica_nodes;
            if !nodes.is_empty() && !nodes.contains(&place.node) {
                place.node = nodes[0];
            }
            Ok(place)
        })
    }

    /// The base mapper's node, and that node's processors of the kind in turn.
    fn deal(&self, kind: core::Kind, usual: Place, here: Place) -> Place {
        if self.subject.key.is_top_level && Kind::from(kind) == here.kind {
            return here;
        }
        let turn = self.subject.context.turns[kind as usize].fetch_add(1, Ordering::Relaxed);
        let per_node = self.subject.decider.mapper().machine().per_node(kind) as usize;
        let node = if kind == core::Kind::Io { here.node } else { usual.node };
        Place { kind: kind.into(), node, index: (turn % per_node) as u32 }
    }

    pub fn replicas(&self, home: Place) -> Vec<Place> {
        guarded(|| {
            let nodes = &self.scheduled(home.kind.into()).replica_nodes;
            nodes.iter().map(|&node| Place { node, ..home }).collect()
        })
    }

    pub fn try_target(&self, point: &[i64]) -> Result<core::Target, Failure> {
        self.subject.target(self.plan(), point)
    }

    pub fn target(&self, point: &[i64]) -> Target {
        or_stop(|| self.try_target(point).map(Target::from))
    }

    pub fn candidates(&self, point: &[i64], sent_to: Place, peers: u32) -> Vec<Place> {
        guarded(|| {
            let (decider, schedule) = (&self.subject.decider, self.scheduled(sent_to.kind.into()));
            let members = decider.candidates(
                self.placing(),
                schedule,
                point,
                sent_to.index.into(),
                peers.into(),
            );
            members.into_iter().map(|index| Place { index: index as u32, ..sent_to }).collect()
        })
    }

    pub fn priority(&self, point: &[i64], kind: Kind) -> Priority {
        let ruled =
            or_stop(|| Ok(self.subject.decider.priority(self.placing(), kind.into(), point)?));
        Priority { is_ruled: ruled.is_some(), value: ruled.unwrap_or(0) }
    }

    pub fn admit(&self, point: &[i64], ticket: &Ticket) -> Admission {
        let candidates = self.candidates(point, ticket.sent_to, ticket.peers);
        guarded(|| {
            let claim = Claim::new(
                (ticket.task, ticket.depth),
                self.scheduled(ticket.sent_to.kind.into()).limit,
                candidates.into_iter().map(Into::into).collect(),
                ticket.origin.into(),
            );
            let admission =
                locked(&self.subject.context.throttle).admit(ticket.id, ticket.order, claim);
            match admission {
                decide::Admission::Within(at) => {
                    Admission { is_held: false, line: 0, place: at.into() }
                }
                decide::Admission::Over(at) => {
                    self.subject.report(self.subject.decider.limit_passed().as_slice());
                    Admission { is_held: false, line: 0, place: at.into() }
                }
                decide::Admission::Held(line) => {
                    Admission { is_held: true, line, place: ticket.sent_to }
                }
                _ => unreachable!("every admission is handled"),
            }
        })
    }

    pub fn slices(&self, boxes: &[i64], may_wait: bool) -> Vec<Slice> {
        or_stop(|| {
            let (plan, here) = (self.plan(), self.subject.context.mailbox.rank);
            let slices = slices::cut(&self.subject, plan, self.placing().has_sets, boxes)?;
            // A batch is sliced twice, which would print twice.
            if !may_wait || plan.may_print() {
                return Ok(slices);
            }
            let is_limited = |place: Place| self.scheduled(place.kind.into()).limit.is_some();
            Ok(slices::in_batches(slices, plan.launch().rank(), here, is_limited))
        })
    }

    pub fn log(&self, record: &Record) {
        guarded(|| self.entry().write_mapping(record, self.scheduled(record.target.kind.into())));
    }

    pub fn log_sharding(&self) {
        guarded(|| self.entry().write_sharding());
    }

    fn entry(&self) -> Entry<'_> {
        Entry { subject: &self.subject, placing: self.placing(), is_placed: self.is_placed() }
    }

    pub fn report_move(&self) {
        let subject = &self.subject;
        guarded(|| {
            subject.report(subject.decider.moved_from_its_instances(self.placing()).as_slice())
        });
    }

    pub fn report_sharing(&self, line: u32) {
        guarded(|| {
            self.subject.report(self.subject.decider.privacy_lost(line as usize).as_slice())
        });
    }

    pub fn planner_key(&self) -> u64 {
        guarded(|| fingerprint(&(self.subject.key.version, self.plan().call())))
    }

    pub fn planner(&self) -> Box<Planner> {
        let (context, version) = (Arc::clone(&self.subject.context), self.subject.key.version);
        guarded(|| Box::new(Planner { context, version, call: self.plan().call().clone() }))
    }
}
