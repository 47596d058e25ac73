//! Tasks that run at once, and so need a processor each.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::workarounds::Workaround;
use super::{Decided, Placing, Subject, Verdict};
use crate::{Kind, Machine, Plan, Processor, Target};

/// A task of a must-epoch launch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member<'a> {
    /// The task.
    pub subject: &'a Subject,
    /// Its launch.
    pub placing: &'a Placing,
    /// Where its function sends it, if one does.
    pub target: Option<Target>,
    /// The kind that the base mapper gives it.
    pub kind: Kind,
}

impl<'a> Member<'a> {
    /// A member from its parts.
    pub fn new(
        subject: &'a Subject,
        placing: &'a Placing,
        target: Option<Target>,
        kind: Kind,
    ) -> Self {
        Self { subject, placing, target, kind }
    }
}

/// A processor for each target, and a different one for each if that can be. The smallest sets
/// choose first. A set that is left without a member of its own gives its first.
pub fn deal_members(targets: &[Target]) -> Vec<Processor> {
    let mut order: Vec<_> = (0..targets.len()).collect();
    order.sort_by_key(|&turn| targets[turn].processors.len());
    let mut holders = FxHashMap::default();
    for turn in order {
        seat(turn, targets, &mut holders, &mut FxHashSet::default());
    }
    let mut dealt: Vec<_> = targets.iter().filter_map(|target| members(target).next()).collect();
    holders.into_iter().for_each(|(processor, turn)| dealt[turn] = processor);
    dealt
}

fn members(target: &Target) -> impl Iterator<Item = Processor> + '_ {
    target.processors.iter().map(|&index| Processor { kind: target.kind, node: target.node, index })
}

/// Gives a target its first free member, or else one whose holder can move to another.
fn seat(
    turn: usize,
    targets: &[Target],
    holders: &mut FxHashMap<Processor, usize>,
    asked: &mut FxHashSet<Processor>,
) -> bool {
    let free = members(&targets[turn]).find(|at| !holders.contains_key(at));
    let found = free.or_else(|| {
        members(&targets[turn])
            .find(|at| asked.insert(*at) && seat(holders[at], targets, holders, asked))
    });
    holders.extend(found.map(|at| (at, turn)));
    found.is_some()
}

/// The members' processors, or `None` to leave them all to the base mapper. `sharers` are pairs of
/// members that use one instance, and `is_whole` is false if other shards hold more members.
/// There is a verdict for each member that has a function, in their order.
pub fn place_epoch(
    members: &[Member<'_>],
    sharers: &[(usize, usize)],
    is_whole: bool,
) -> Decided<Option<Vec<Processor>>> {
    let targets: Option<Vec<_>> = members.iter().map(|member| member.target.clone()).collect();
    let processors = targets.map(|targets| deal_members(&targets));
    let obstacle = match &processors {
        None => Some("has a task that no rule places"),
        Some(_) if !is_whole => Some("is mapped in parts"),
        Some(processors) => {
            let distinct: BTreeSet<_> =
                processors.iter().map(|at| (at.kind, at.node, at.index)).collect();
            if distinct.len() < processors.len() {
                Some("would have two tasks on one processor")
            } else if members.iter().zip(processors).any(|(member, at)| member.kind != at.kind) {
                Some("runs on another kind of processor than the function returns")
            } else {
                let is_split =
                    |&(one, other): &(usize, usize)| processors[one].node != processors[other].node;
                sharers.iter().any(is_split).then_some("would share a region between nodes")
            }
        }
    };
    let judge = |&Member { subject, placing, .. }: &Member<'_>| {
        let objection = obstacle.map(|obstacle| {
            let base = subject.base_name();
            subject.objection(
                &format!("is in a must-epoch launch that {obstacle}, so {base} places it"),
                "give each of its tasks a processor of its own, of the kind that `Task` chooses",
            )
        });
        Some(Verdict::new(&placing.placement.as_ref()?.rule, objection))
    };
    let verdicts = members.iter().filter_map(judge).collect();
    Decided { value: processors.filter(|_| obstacle.is_none()), verdicts }
}

/// Whether the machine has a processor for each task of a must-epoch launch, of the kind in `kinds`.
/// Tasks that share an instance need them on one node, and `DefaultMapper` deals such groups out in
/// turn, the largest first.
#[doc(hidden)]
pub fn epoch_fits(kinds: &[Kind], sharers: &[(usize, usize)], machine: &Machine) -> bool {
    let mut groups: Vec<_> = (0..kinds.len()).collect();
    for &(one, other) in sharers.iter().filter(|pair| kinds[pair.0] == kinds[pair.1]) {
        let (kept, merged) = (groups[one], groups[other]);
        groups.iter_mut().filter(|group| **group == merged).for_each(|group| *group = kept);
    }
    Kind::ALL.iter().all(|&kind| {
        let mut sizes = vec![0; kinds.len()];
        (0..kinds.len()).filter(|&at| kinds[at] == kind).for_each(|at| sizes[groups[at]] += 1);
        sizes.retain(|&size| size > 0);
        sizes.sort_unstable_by(|one, other| other.cmp(one));
        let mut free = vec![machine.per_node(kind); machine.extent(kind) as usize];
        for same_size in sizes.chunk_by(|one, other| one == other) {
            for (size, node) in same_size.iter().zip((0..free.len()).cycle()) {
                free[node] -= size;
            }
        }
        free.iter().all(|&left| left >= 0)
    })
}

impl Subject {
    /// For an index launch in a must-epoch launch of a replicated task. Legion hangs if a point runs
    /// away from the shard that owns it, and aborts if a slice has points of two shards. `owners` has
    /// each point with its shard's node.
    #[doc(hidden)]
    pub fn keeps_shards(&self, placing: &Placing, owners: &[(&[i64], i64)]) -> bool {
        let stays = |plan: &Plan, &(point, node): &(&[i64], i64)| {
            plan.target(plan.owner(point)).is_some_and(|target| target.node == node)
        };
        !self.facts.workarounds.has(Workaround::EpochPointLeavesShard)
            || match (&placing.placement, &placing.kind) {
                (Some(placed), _) => owners.iter().all(|owner| stays(&placed.plan, owner)),
                // DefaultMapper slices it over the processors of one node.
                (_, Some((kind, _))) => {
                    let machine = self.mapper.machine();
                    owners.len() as i64 <= machine.per_node(*kind)
                        && owners.iter().all(|owner| machine.has(*kind, owner.1))
                }
                _ => true,
            }
    }
}
