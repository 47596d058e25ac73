//! Rules, and which of them wins each decision.

mod details;
mod layout;
mod lookup;
mod operation;
mod table;

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

pub(crate) use details::{Details, Options};
pub(crate) use layout::Constraint;
pub use layout::Layout;
pub(crate) use lookup::region_rank;
pub use lookup::{RegionFacts, TaskRules};
pub use operation::Operation;
pub(crate) use table::RuleTable;

use crate::machine::keywords;
use crate::syntax::ast::Name;
use crate::{Kind, Memory, Span};

keywords! {
    /// The keyword of a rule.
    Directive {
        Task = "Task", Region = "Region", Layout = "Layout", IndexTaskMap = "IndexTaskMap",
        SingleTaskMap = "SingleTaskMap", GarbageCollect = "GarbageCollect",
        Backpressure = "Backpressure", Priority = "Priority", LoadBalance = "LoadBalance",
        ControlReplicate = "ControlReplicate",
    }
}

impl Directive {
    /// Like `parse`, with the older spellings too.
    pub(crate) fn from_keyword(word: &str) -> Option<Self> {
        let older =
            [("InstanceLimit", Self::Backpressure), ("CollectMemory", Self::GarbageCollect)];
        let renamed = older.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
        renamed.map(|(_, directive)| directive).or_else(|| Self::parse(word))
    }

    pub(crate) fn takes_regions(self) -> bool {
        matches!(self, Self::Region | Self::Layout | Self::GarbageCollect)
    }

    /// What the number of a `Backpressure` or `Priority` rule may be.
    pub(crate) fn numbers(self) -> RangeInclusive<i32> {
        /// Realm keeps the priorities beyond this for itself.
        const MOST_PRIORITY: i32 = 1_000_000_000;
        if self == Self::Priority { -MOST_PRIORITY..=MOST_PRIORITY } else { 1..=i32::MAX }
    }

    /// The fields that follow the keyword, and an example of them.
    pub(crate) fn usage(self) -> (&'static str, &'static str) {
        match self {
            Self::Task => ("TASKS KINDS", "init,step GPU CPU"),
            Self::Region => ("TASKS REGIONS KIND MEMORIES", "step * GPU FBMEM ZCMEM"),
            Self::Layout => ("TASKS REGIONS KIND CONSTRAINTS", "step * GPU SOA C_order"),
            Self::IndexTaskMap => ("TASKS FUNCTION", "init,step block"),
            Self::SingleTaskMap => ("TASKS FUNCTION", "init,step my_function"),
            Self::GarbageCollect => ("TASKS REGIONS", "init,step *"),
            Self::Backpressure => ("TASKS N", "init,step 2"),
            Self::Priority => ("TASKS N", "init,step 10"),
            Self::LoadBalance => ("TASKS", "init,step"),
            Self::ControlReplicate => ("TASKS [on SPACE]", "init,step"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TaskSelector {
    Name(Arc<str>),
    Glob(Arc<str>),
    /// Tasks that the `Task` rules send to this kind.
    Kind(Kind),
    Every,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum RegionSelector {
    Index(u32),
    Name(Arc<str>),
    Glob(Arc<str>),
    Every,
}

/// Where a `Region` or `Layout` rule applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Kind(Kind),
    Memory(Memory),
    Anywhere,
}

/// What a rule asks for.
#[derive(Clone, Debug)]
pub enum Action {
    Kinds(Vec<Kind>),
    Memories(Vec<Memory>),
    Layout(Layout),
    /// `space` is the global that a classic rule's function indexes. In a `Backpressure` or
    /// `Priority` rule, `function` is the name that stands for the number.
    Map {
        function: Name,
        space: Option<Name>,
    },
    Number(i32),
    Enable,
}

/// A rule as written.
#[derive(Clone, Debug)]
pub struct RuleStatement {
    pub directive: Directive,
    pub span: Span,
    pub tasks: Vec<(TaskSelector, Span)>,
    /// Empty for a directive that takes no regions.
    pub regions: Vec<(RegionSelector, Span)>,
    pub place: Place,
    pub action: Action,
}

/// One task selector of a statement, paired with one of its region selectors.
#[derive(Clone, Debug)]
pub struct Rule {
    pub statement: Arc<RuleStatement>,
    /// The line on which the statement starts.
    pub line: usize,
    pub(crate) details: Arc<Details>,
    task: usize,
    region: usize,
}

impl Rule {
    pub fn task(&self) -> &TaskSelector {
        &self.statement.tasks[self.task].0
    }

    pub fn region(&self) -> &RegionSelector {
        self.statement.regions.get(self.region).map_or(&RegionSelector::Every, |region| &region.0)
    }

    pub(crate) fn task_span(&self) -> Span {
        self.statement.tasks[self.task].1
    }

    pub(crate) fn region_span(&self) -> Span {
        self.statement.regions.get(self.region).map_or(self.statement.span, |region| region.1)
    }

    /// Whether the rule gives the task's or operation's own name, rather than a pattern or a kind.
    pub fn names_task(&self) -> bool {
        matches!(self.task(), TaskSelector::Name(_))
    }

    pub fn action(&self) -> &Action {
        &self.statement.action
    }

    pub fn span(&self) -> Span {
        self.statement.span
    }
}

impl fmt::Display for TaskSelector {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(text) | Self::Glob(text) => out.write_str(text),
            Self::Kind(kind) => kind.fmt(out),
            Self::Every => out.write_str("*"),
        }
    }
}

impl fmt::Display for RegionSelector {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Index(index) => index.fmt(out),
            Self::Name(text) | Self::Glob(text) => out.write_str(text),
            Self::Every => out.write_str("*"),
        }
    }
}
