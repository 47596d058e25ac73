//! What Legion's replay of a trace, which calls no mapper, would take from a launch's rules.

use super::traces::Stage;
use crate::Kind;
use crate::decide::{Placing, Subject};
use crate::rules::Directive;

/// Why a rule keeps a trace from being replayed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    ChoosesProcessors,
    Replicates,
    LimitsPools,
    LimitsParents,
    MustCollect,
    NeverReplayed,
}

impl Obstacle {
    /// It goes on from "the rule".
    pub fn predicate(self) -> &'static str {
        match self {
            Self::ChoosesProcessors => "gives each task the first processor to become free",
            Self::Replicates => "replicates a task",
            Self::LimitsPools => "limits tasks that reserve memory as they run",
            Self::LimitsParents => "limits tasks that launch others",
            Self::MustCollect => "must free its copies, which would leave a memory over half full",
            Self::NeverReplayed => "may be why Legion records every pass and replays none",
        }
    }
}

/// Each has the line of a rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReplayTerms {
    pub obstacle: Option<(usize, Obstacle)>,
    /// A replay reuses the instances that the limit led to, but has no limit itself.
    pub limit: Option<usize>,
    /// A replay needs all of its instances at once.
    pub collection: Option<usize>,
    /// A trace is not told apart by its tags or its provenance.
    pub tag: Option<usize>,
}

impl ReplayTerms {
    /// Whether Legion may replay a recording that has this launch. The first shows what its tasks
    /// need, and the second would repeat the copies of data that no pass changes.
    pub fn allows(self, stage: Stage) -> bool {
        self.obstacle.is_none()
            && match stage {
                Stage::Measuring => self.limit.is_none() && self.collection.is_none(),
                Stage::Keeping => self.collection.is_none(),
                Stage::Replayable => true,
            }
    }

    /// The first rule that is safe only in a trace whose passes Mapple can see.
    pub fn any_line(self) -> Option<usize> {
        self.obstacle.map(|it| it.0).or(self.limit).or(self.collection).or(self.tag)
    }

    /// For a launch whose tasks have both terms.
    pub fn and(self, other: Self) -> Self {
        Self {
            obstacle: self.obstacle.or(other.obstacle),
            limit: self.limit.or(other.limit),
            collection: self.collection.or(other.collection),
            tag: self.tag.or(other.tag),
        }
    }
}

/// The part of a schedule that bears on replay.
pub(in crate::decide) struct Scheduled {
    pub kind: Kind,
    pub is_limited: bool,
    pub is_counted: bool,
    pub balances: bool,
    pub is_replicated: bool,
}

impl Subject {
    pub(in crate::decide) fn replay_terms(&self, placing: &Placing, it: &Scheduled) -> ReplayTerms {
        let line = |directive, matters: bool| {
            self.acting.of(directive).next().filter(|_| matters).map(|rule| rule.line)
        };
        let set = placing.placement.as_ref().filter(|_| placing.has_sets);
        let chooser = (line(Directive::LoadBalance, it.balances).or(set.map(|it| it.rule.line)))
            .filter(|_| it.is_counted && self.mapper.machine().per_node(it.kind) > 1);
        let replicator = line(Directive::ControlReplicate, it.is_replicated);
        let selected = &self.selected;
        ReplayTerms {
            obstacle: (chooser.map(|line| (line, Obstacle::ChoosesProcessors)))
                .or(replicator.map(|line| (line, Obstacle::Replicates))),
            limit: line(Directive::Backpressure, it.is_limited),
            collection: line(Directive::GarbageCollect, !self.facts.has_nothing_to_collect),
            tag: selected.line_that_reads_tag().or_else(|| selected.line_that_reads_provenance()),
        }
    }
}
