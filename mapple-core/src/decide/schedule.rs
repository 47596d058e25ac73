//! When and how often a task runs: `Backpressure`, `LoadBalance`, `ControlReplicate` and `Priority`,
//! and what they leave of Legion's tracing and collective mapping.

use super::internal::replay::{ReplayTerms, Scheduled};
use super::inventory::Feature;
use super::verdict::judge_first;
use super::workarounds::Workaround;
use super::{Base, Decided, Objection, Placing, Subject, Verdict};
use crate::rules::{Action, Directive, Keyword, Rule};
use crate::{Kind, Memory};

/// The processors that a mapped task is given to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Targets {
    /// Those that the base mapper names.
    Usual,
    /// Only the one that it was sent to.
    Pinned,
    /// All that [`Subject::candidates`] gives; the first to become free takes it.
    Candidates,
}

/// What holds for a launch's tasks on one kind of processor.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Schedule {
    /// The nodes that a rule gives a shard each, in ascending order.
    pub replica_nodes: Vec<u32>,
    /// The most that may be mapped and unfinished on a processor.
    pub limit: Option<u32>,
    /// Whether any processor of the node and kind may take the task.
    pub balances: bool,
    /// Whether `LoadBalance ... off` keeps it to the processor that it is sent to.
    #[doc(hidden)]
    pub is_unbalanced: bool,
    /// Whether it needs a slot in the [`Throttle`](super::Throttle) before it maps.
    pub is_counted: bool,
    /// Who gets it once it is mapped.
    pub targets: Targets,
    /// Whether a point's candidates or priority come from a function.
    pub reads_point: bool,
    /// Whether a trace may repeat its mapping without asking again.
    pub may_replay: bool,
    /// If not, the line of a rule that a replay would bypass.
    pub against_replay: Option<usize>,
    #[doc(hidden)]
    pub replay: ReplayTerms,
    /// Whether a large launch becomes tasks a batch at a time.
    #[doc(hidden)]
    pub is_batched: bool,
    /// Whether it must be mapped where it runs, rather than where it was launched.
    pub maps_at_target: bool,
    /// Whether its points must not wait for each other to map a region that they share.
    pub avoids_collectives: bool,
    /// The same for its reductions, even where the program asks for it: `Private` instances lose them.
    #[doc(hidden)]
    pub forbids_collective_reductions: bool,
    /// The same for all that it reads or reduces into.
    #[doc(hidden)]
    pub forbids_collectives: bool,
    /// The same for the launches of its shards, even where the program asks for it.
    #[doc(hidden)]
    pub children_avoid_collectives: bool,
    /// The same, for regions that they reduce into.
    pub avoids_collective_reductions: bool,
    /// Whether its shards must ask for no profiling report.
    #[doc(hidden)]
    pub forbids_reports: bool,
}

impl Subject {
    /// `kind` is that of the processor that the task is sent to.
    pub fn schedule(&self, placing: &Placing, kind: Kind) -> Decided<Schedule> {
        let mut decided = self.schedule_all(placing, kind);
        decided.verdicts.retain(|verdict| verdict.rule.has_directive());
        decided
    }

    /// Like [`Self::schedule`], with the verdicts on statements that are newer than [`Directive`].
    #[doc(hidden)]
    pub fn schedule_all(&self, placing: &Placing, kind: Kind) -> Decided<Schedule> {
        let facts = &self.facts;
        let is_placing =
            |it| matches!(it, Keyword::Task | Keyword::IndexTaskMap | Keyword::SingleTaskMap);
        let mut verdicts = self.left_alone(|statement| !is_placing(statement));
        let mut judge = |keyword, objection: &dyn Fn(&Rule) -> Option<Objection>| {
            judge_first(self.acting.of_keyword(keyword), &mut verdicts, objection)
        };
        if let Some((ruled, _)) = placing.kind {
            judge(Keyword::Task, &|_| self.against_kind(ruled, kind));
        }
        judge(Keyword::Priority, &|_| None);
        let replica_nodes =
            judge(Keyword::ControlReplicate, &|rule| self.against_shards(rule, kind))
                .map_or_else(Vec::new, |rule| self.replica_nodes(rule, kind));
        let obstacle = self.why_it_cannot_wait(replica_nodes.len() > 1);
        let limit = judge(Keyword::Backpressure, &|rule| {
            let hint = "holding it could hang the job; leave this task out of the rule";
            let objection = self.objection(&format!("{}, so it is not held back", obstacle?), hint);
            Some(objection.expected(facts.is_top_level && !rule.names_task()))
        })
        .and_then(|rule| self.mapper.number(rule)?.try_into().ok());
        // A GPU must be chosen before the task is mapped, because its data goes there.
        let is_fixed = facts.is_concurrent || facts.is_must_epoch || replica_nodes.len() > 1;
        let balancer = judge(Keyword::LoadBalance, &|rule| {
            if rule.is_off() && is_fixed {
                let objection =
                    self.objection("has one processor anyway", "leave this task out of the rule");
                return Some(objection.expected(true));
            } else if rule.is_off() {
                let predicate =
                    "may get a set of processors from its mapping function, which is final";
                return placing.has_sets.then(|| {
                    self.objection(predicate, "have the function give one processor")
                        .expected(!rule.names_task())
                });
            }
            let obstacle = obstacle.filter(|_| is_fixed || kind == Kind::Gpu)?;
            let hint = "leave this task out of the rule";
            let objection = self.objection(&format!("{obstacle}, so it is not balanced"), hint);
            Some(objection.expected(!rule.names_task()))
        });
        let balances = balancer.is_some_and(|rule| !rule.is_off());

        let has_choice = balances || placing.has_sets;
        let is_at_origin = self.features.has(Feature::BaseMapsLocally);
        let waits_for_gpu = balances || (placing.has_sets && !is_at_origin);
        let is_counted =
            limit.is_some() || (waits_for_gpu && kind == Kind::Gpu && obstacle.is_none());
        let is_placed = placing.placement.is_some();
        let targets = if has_choice && !is_counted && !is_fixed && kind != Kind::Gpu {
            Targets::Candidates
        } else if has_choice || is_counted || is_placed || balancer.is_some() {
            Targets::Pinned
        } else {
            Targets::Usual
        };
        let may_balance = self.acting.of(Directive::LoadBalance).any(|rule| !rule.is_off());
        let may_wait = self.has(Directive::Backpressure) || may_balance || is_counted;
        let collects = self.has(Directive::GarbageCollect);
        // The program's mapper keeps the risks that it takes, for the tasks that no rule touches.
        let is_guarded = facts.base == Base::Default || self.all_rules().next().is_some();
        let may_be_virtual = self.acting.of(Directive::Region).any(lists_virtual)
            || (is_guarded && facts.variants.0 & !facts.leaf_variants.0 != 0);
        let loses_nested_reductions = facts.depth() > 1
            && !self.mapper.policy().all_rules().is_empty()
            && facts.workarounds.has(Workaround::NestedCollectiveReduction);
        let (is_limited, is_replicated) = (limit.is_some(), replica_nodes.len() > 1);
        let scheduled = Scheduled { kind, is_limited, is_counted, balances, is_replicated };
        let replay = self.replay_terms(placing, &scheduled);
        let value = Schedule {
            may_replay: replay.obstacle.is_none(),
            against_replay: replay.obstacle.map(|it| it.0),
            replay,
            // Points that arrive on a barrier may wait for each other as they run.
            is_batched: is_limited
                || (is_placed && obstacle.is_none() && !facts.arrives_on_barrier && !is_at_origin),
            maps_at_target: may_wait
                || !replica_nodes.is_empty()
                || (facts.base == Base::Default && (is_placed || self.has_region_rules())),
            avoids_collectives: may_wait
                || collects
                || (may_be_virtual && facts.workarounds.has(Workaround::VirtualCollectiveHangs)),
            forbids_collective_reductions: (self
                .acting
                .of(Directive::Layout)
                .any(Rule::is_private)
                && facts.workarounds.has(Workaround::EagerCollectiveInstance))
                || loses_nested_reductions,
            forbids_collectives: is_placed
                && facts.depth() > 1
                && self.mapper.machine().nodes() > 1
                && facts.workarounds.has(Workaround::NestedCollectiveRead),
            children_avoid_collectives: is_replicated
                && facts.has_regions
                && facts.workarounds.has(Workaround::CollectiveBelowShard),
            avoids_collective_reductions: (is_guarded
                && self.mapper.machine().nodes() > 1
                && facts.workarounds.has(Workaround::TracedCollectiveReduction))
                || loses_nested_reductions
                || self.acting.of(Directive::Layout).any(Rule::is_private),
            forbids_reports: is_replicated
                && facts.workarounds.has(Workaround::ShardReportsMiscounted),
            replica_nodes,
            limit,
            balances,
            is_unbalanced: balancer.is_some_and(Rule::is_off),
            is_counted,
            targets,
            reads_point: placing.has_sets || self.has_priority_function(),
        };
        Decided { value, verdicts }
    }

    /// The processors of one node that may take a point, `sent_to` first. `on_node` is how many of
    /// that kind the node has.
    pub fn candidates(
        &self,
        placing: &Placing,
        schedule: &Schedule,
        point: &[i64],
        sent_to: i64,
        on_node: i64,
    ) -> Vec<i64> {
        let set = || {
            let plan = &placing.placement.as_ref().filter(|_| placing.has_sets)?.plan;
            Some(plan.target(plan.owner(point))?.processors)
        };
        let mut members =
            if schedule.balances { (0..on_node).collect() } else { set().unwrap_or_default() };
        match members.iter().position(|&member| member == sent_to) {
            Some(first) => members.rotate_left(first),
            None => members = vec![sent_to],
        }
        members
    }

    /// The verdict on `Backpressure` once a task has had to pass the limit.
    pub fn limit_passed(&self) -> Option<Verdict> {
        let objection = self.objection(
            "passed this limit, because the tasks within it were stuck waiting for one that it held back",
            "raise the limit or leave this task out of the rule; if they were only slow, raise \
             -mapple:patience",
        );
        Some(Verdict::new(self.acting.of(Directive::Backpressure).next()?, Some(objection)))
    }

    /// The verdict on `Private` once a task has had to share an instance. `line` is that of its rule.
    pub fn privacy_lost(&self, line: usize) -> Option<Verdict> {
        let objection = self.objection(
            "found no room for an instance of its own, so it shares one",
            "add `Backpressure`, read the region more often, or give Legion more memory",
        );
        Some(Verdict::new(
            self.acting.of(Directive::Layout).find(|rule| rule.line == line)?,
            Some(objection),
        ))
    }

    /// The verdict on `ControlReplicate` once the base mapper has asked for a shard's profile in vain.
    #[doc(hidden)]
    pub fn reports_lost(&self) -> Option<Verdict> {
        let objection = self.objection(
            "is replicated, and this Legion cannot report on a shard, so the program's mapper does \
             not get the profiling reports that it asked for",
            "if that mapper waits for them, leave this task out of the rule",
        );
        Some(Verdict::new(self.acting.of(Directive::ControlReplicate).next()?, Some(objection)))
    }

    /// The verdict on the rule that moved a task away from what the program's mapper prepared.
    pub fn moved_from_its_instances(&self, placing: &Placing) -> Option<Verdict> {
        let objection = self.objection(
            "runs where this rule sends it, which cannot use the variant or the instances that the \
             program's mapper chose, so Mapple chooses those",
            "have the mapper follow `task.target_proc`, or say where the data goes with `Region`",
        );
        Some(Verdict::new(self.rule_that_places(placing)?, Some(objection)))
    }

    /// The verdict on the rule that pinned a task to `place`, which the task `occupant` never leaves.
    #[doc(hidden)]
    pub fn kept_waiting(&self, placing: &Placing, place: &str, occupant: &str) -> Option<Verdict> {
        let objection = self.objection(
            &format!("is waiting for {place}, which task `{occupant}` has long kept to itself"),
            &format!(
                "if `{occupant}` polls for this task, the job hangs: have it wait on the future or call \
                 `Runtime::yield`, or send this task to another processor"
            ),
        );
        Some(Verdict::new(self.rule_that_places(placing)?, Some(objection)))
    }

    fn rule_that_places<'a>(&'a self, placing: &'a Placing) -> Option<&'a Rule> {
        let placed = placing.placement.as_ref().map(|placement| &placement.rule);
        let rule = placed.or(placing.kind.as_ref().map(|(_, rule)| rule));
        let scheduled =
            [Directive::LoadBalance, Directive::Backpressure, Directive::ControlReplicate];
        rule.or_else(|| scheduled.iter().find_map(|&other| self.acting.of(other).next()))
    }

    fn against_kind(&self, ruled: Kind, kind: Kind) -> Option<Objection> {
        let predicate = format!("is sent to a {kind} by {}, not to a {ruled}", self.base_name());
        (kind != ruled).then(|| self.objection(&predicate, "leave this task out of the rule"))
    }

    fn against_shards(&self, rule: &Rule, kind: Kind) -> Option<Objection> {
        let facts = &self.facts;
        let is_leaf = facts.leaf_variants.contains(kind);
        let obstacle = if facts.is_index || facts.is_must_epoch || facts.is_local_function {
            "is not launched as an ordinary single task"
        } else if facts.reduces_or_outputs {
            "has a reduction or output region"
        } else if facts.arrives_on_barrier {
            "arrives on a barrier, as each of its shards would"
        } else if !facts.replicable_variants.contains(kind) {
            "has no replicable variant"
        } else if is_leaf
            && facts.has_regions
            && facts.workarounds.has(Workaround::ReplicatedLeafRegion)
        {
            "is a leaf task with a region"
        } else if [Feature::ReadWrite, Feature::WriteDiscard]
            .iter()
            .any(|&it| self.features.has(it))
            && facts.workarounds.has(Workaround::DebugReplicatedWrite)
        {
            "writes a region, which a debug build of Legion does not let shards do"
        } else if !rule.names_task() && is_leaf {
            "is a leaf task that the rule does not name"
        } else if !rule.names_task() && facts.is_top_level && rule.replica_space().is_some() {
            "is the top-level task, which the rule does not name"
        } else {
            return None;
        };
        let hint = if facts.replicable_variants.contains(kind) || facts.is_index {
            "leave this task out of the rule"
        } else {
            "Legion replicates single tasks whose variant has `set_replicable()`"
        };
        let objection = self.objection(&format!("{obstacle}, so it is not replicated"), hint);
        Some(objection.expected(!rule.names_task()))
    }

    /// Only a node that has the task's kind can have a shard.
    fn replica_nodes(&self, rule: &Rule, kind: Kind) -> Vec<u32> {
        let machine = self.mapper.machine();
        let every_node = || (0..machine.nodes()).map(|node| node as u32).collect();
        let mut nodes = self.mapper.replica_nodes(rule).unwrap_or_else(every_node);
        nodes.retain(|&node| machine.nearest_with(kind, node.into()) == node.into());
        nodes
    }

    /// Others meet these while they map or run, so holding one would always hang them.
    fn why_it_cannot_wait(&self, is_replicated: bool) -> Option<&'static str> {
        let facts = &self.facts;
        let obstacles = [
            (facts.is_top_level, "is the top-level task"),
            (facts.is_concurrent, "is in a concurrent launch"),
            (facts.is_must_epoch, "is in a must-epoch launch"),
            (facts.is_local_function, "is a local function task"),
            (facts.waits_on_barrier, "waits on a barrier"),
            (is_replicated, "is replicated"),
            (facts.has_collective_region, "has a collective region"),
        ];
        obstacles.into_iter().find_map(|(holds, obstacle)| holds.then_some(obstacle))
    }
}

fn lists_virtual(rule: &Rule) -> bool {
    matches!(rule.action(), Action::Memories(memories) if memories.contains(&Memory::Virtual))
}
