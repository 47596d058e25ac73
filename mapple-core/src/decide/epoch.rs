//! Tasks that run at once, and so need a processor each.

use std::collections::BTreeSet;

use super::{Decided, Placing, Subject, Verdict};
use crate::{Kind, Processor, Target};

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

/// A processor for each target. A set gives its first free member, or with none free, its first.
/// The smallest sets choose first.
pub fn deal_members(targets: &[Target]) -> Vec<Processor> {
    let mut order: Vec<_> = (0..targets.len()).collect();
    order.sort_by_key(|&turn| targets[turn].processors.len());
    let mut taken = BTreeSet::new();
    let mut dealt: Vec<_> = (order.into_iter())
        .map(|turn| {
            let Target { kind, node, ref processors } = targets[turn];
            let free = processors.iter().find(|&&index| taken.insert((kind, node, index)));
            (turn, Processor { kind, node, index: *free.unwrap_or(&processors[0]) })
        })
        .collect();
    dealt.sort_by_key(|&(turn, _)| turn);
    dealt.into_iter().map(|(_, processor)| processor).collect()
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
