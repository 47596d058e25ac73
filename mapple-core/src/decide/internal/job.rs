//! What holds for a whole job, whichever version of the file a launch has.

use crate::decide::workarounds::{Workaround, Workarounds};
use crate::rules::{Keyword, Rule};
use crate::{Kind, Mapper};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct JobTraits {
    pub may_swap: bool,
    pub has_rules: bool,
    pub has_layouts: bool,
    pub has_region_rules: bool,
    pub collects: bool,
    pub replicates: bool,
    /// A rule may add a copy that the base mapper would not need.
    pub moves_data: bool,
    /// A rule may change where or when a task runs, apart from its priority.
    pub moves_tasks: bool,
    /// A task may need a slot before it maps.
    pub may_count: bool,
    /// A task may have to wait for one.
    pub may_hold: bool,
    /// A replay may bypass a rule.
    pub risks_replay: bool,
    /// The same, whatever its functions return.
    pub has_rule_against_replay: bool,
    /// Mapple sees each pass of a trace begin and end.
    pub sees_passes: bool,
}

/// The part of a parent's configuration that rules bear on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ContextConfig {
    pub min_tasks_to_schedule: u32,
    pub traces_automatically: bool,
}

impl JobTraits {
    /// `first` is the version that the job starts with. If it may swap, any rule may come.
    pub fn new(first: &Mapper, may_swap: bool, sees_passes: bool) -> Self {
        let has = |test: &dyn Fn(&Rule) -> bool| may_swap || first.all_rules_in_force().any(test);
        let may_hold = has(&|rule| rule.keyword() == Keyword::Backpressure);
        let has_gpus = first.machine().per_node(Kind::Gpu) > 0;
        let may_place = has(&places);
        let has_rule_against_replay = has(&|rule| match rule.keyword() {
            Keyword::Backpressure | Keyword::GarbageCollect => true,
            Keyword::LoadBalance if has_gpus && !rule.is_off() => true,
            _ => reads_launch(rule),
        });
        let replicates = has(&|rule| rule.keyword() == Keyword::ControlReplicate);
        Self {
            may_swap,
            has_rules: has(&|_| true),
            has_layouts: has(&|rule| rule.keyword() == Keyword::Layout),
            has_region_rules: has(&|rule| rule.keyword().takes_regions()),
            collects: has(&|rule| rule.keyword() == Keyword::GarbageCollect),
            replicates,
            moves_data: has(&|rule| rule.keyword() != Keyword::Priority),
            moves_tasks: has(&|it| {
                it.keyword() != Keyword::Priority && !it.keyword().takes_regions()
            }),
            may_count: may_hold || has_gpus,
            may_hold,
            risks_replay: has_rule_against_replay || replicates || (may_place && has_gpus),
            has_rule_against_replay,
            sees_passes,
        }
    }

    /// A collected reader may map before a launch whose future it waits for.
    pub fn collects_across_shards(self, ranks: usize, workarounds: Workarounds) -> bool {
        self.collects
            && (ranks > 1 || self.replicates)
            && workarounds.has(Workaround::CollectedReadOvertakes)
    }

    /// Until a rule has changed something, the base mapper's instances stand as they are.
    pub fn separates_contexts(
        self,
        has_replaced_instances: bool,
        workarounds: Workarounds,
    ) -> bool {
        (self.moves_tasks || has_replaced_instances)
            && workarounds.has(Workaround::ContextsShareInstance)
    }

    pub fn configure(self, base: ContextConfig) -> ContextConfig {
        ContextConfig {
            // Legion stops offering a context's tasks once this many are mapped and waiting, and
            // they may all be waiting for one that is held.
            min_tasks_to_schedule: match base.min_tasks_to_schedule {
                1.. if self.may_hold => u32::MAX,
                count => count,
            },
            // Unseen, a trace that may not be replayed is recorded again and again, each time more
            // slowly. A launch that is inlined gets its version before Legion finds its trace.
            traces_automatically: base.traces_automatically
                && !self.may_swap
                && (self.sees_passes || !self.has_rule_against_replay),
        }
    }
}

fn places(rule: &Rule) -> bool {
    matches!(rule.keyword(), Keyword::IndexTaskMap | Keyword::SingleTaskMap)
}

/// Whether it reads what may differ between two passes of one trace.
fn reads_launch(rule: &Rule) -> bool {
    rule.reads_tag() || rule.site().is_some()
}

/// Whether two passes of one trace may send a point to different shards.
pub fn sharding_may_vary(mapper: &Mapper) -> bool {
    mapper.all_rules_in_force().any(|rule| places(rule) && reads_launch(rule))
}

/// Whether a profile may ask Legion for its reports of copies.
pub fn may_time_copies(ranks: u32, workarounds: Workarounds) -> bool {
    !workarounds.has(Workaround::DebugCopyReports)
        && (ranks == 1 || !workarounds.has(Workaround::RemoteCopyReports))
}

/// Whether it may ask for the reports of a replicated task's shards.
pub fn may_time_shards(workarounds: Workarounds) -> bool {
    !workarounds.has(Workaround::ShardReportsMiscounted)
}
