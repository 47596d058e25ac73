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
    /// A rule may add a copy that the base mapper would not need.
    pub moves_data: bool,
    /// A task may need a slot before it maps.
    pub may_count: bool,
    /// A task may have to wait for one.
    pub may_hold: bool,
    /// A rule may need the mapper to see every launch, which a replayed trace prevents.
    pub sees_every_launch: bool,
}

/// The part of a parent's configuration that rules bear on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ContextConfig {
    pub min_tasks_to_schedule: u32,
    pub traces_automatically: bool,
}

impl JobTraits {
    /// `first` is the version that the job starts with. If it may swap, any rule may come.
    pub fn new(first: &Mapper, may_swap: bool) -> Self {
        let has = |test: &dyn Fn(&Rule) -> bool| may_swap || first.all_rules_in_force().any(test);
        let may_hold = has(&|rule| rule.keyword() == Keyword::Backpressure);
        Self {
            may_swap,
            has_rules: has(&|_| true),
            has_layouts: has(&|rule| rule.keyword() == Keyword::Layout),
            has_region_rules: has(&|rule| rule.keyword().takes_regions()),
            moves_data: has(&|rule| rule.keyword() != Keyword::Priority),
            may_count: may_hold || first.machine().per_node(Kind::Gpu) > 0,
            may_hold,
            sees_every_launch: may_hold
                || has(&|rule| rule.keyword() == Keyword::GarbageCollect || rule.reads_tag())
                || has(&|rule| rule.site().is_some()),
        }
    }

    pub fn configure(self, base: ContextConfig) -> ContextConfig {
        ContextConfig {
            // Legion stops offering a context's tasks once this many are mapped and waiting, and
            // they may all be waiting for one that is held.
            min_tasks_to_schedule: match base.min_tasks_to_schedule {
                1.. if self.may_hold => u32::MAX,
                count => count,
            },
            // Legion would record a trace again and again if a task in it may not be replayed, each
            // time more slowly.
            traces_automatically: base.traces_automatically && !self.sees_every_launch,
        }
    }
}

/// Whether a profile counts copies from Realm's log, as Legion's reports of them are not safe.
pub fn reads_copy_log(ranks: u32, workarounds: Workarounds) -> bool {
    workarounds.has(Workaround::DebugCopyReports)
        || (ranks > 1 && workarounds.has(Workaround::RemoteCopyReports))
}
