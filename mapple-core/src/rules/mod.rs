//! Rules, and which of them wins each decision.

mod details;
mod keyword;
mod layout;
mod lookup;
mod naming;
mod new_instances;
mod operation;
#[doc(hidden)]
pub mod site;
mod table;

use std::fmt;
use std::sync::Arc;

pub(crate) use details::{Details, Options};
pub use keyword::{Directive, Keyword};
pub(crate) use keyword::{Selects, Takes};
pub(crate) use layout::Constraint;
pub use layout::Layout;
pub(crate) use lookup::region_rank;
pub use lookup::{RegionFacts, TaskRules};
#[doc(hidden)]
pub use naming::selector_for;
#[doc(hidden)]
pub use new_instances::{Bounds, CollectionPriority, NewInstances};
pub use operation::Operation;
pub(crate) use table::RuleTable;

use crate::syntax::tree::Name;
use crate::{Kind, Memory, Span};

/// One entry of a rule's `TASKS`. The variants go from most to least specific.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TaskSelector {
    /// Exactly this name, or an operation such as `@copy`.
    Name(Arc<str>),
    /// Names that fit a pattern, whose only wildcard is `*`.
    Glob(Arc<str>),
    /// Tasks that the `Task` rules send to this kind.
    Kind(Kind),
    /// `*`: every task, but no operation.
    Every,
}

/// One entry of a rule's `REGIONS`. The variants go from most to least specific.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum RegionSelector {
    /// The requirement at this place in the launch, counted from 0.
    Index(u32),
    /// A requirement whose region or partition, or an ancestor of it, has this name.
    Name(Arc<str>),
    /// Likewise, for any name that fits the pattern.
    Glob(Arc<str>),
    /// `*`: every requirement, named or not.
    Every,
}

/// Where a `Region` or `Layout` rule applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    /// Where the task runs on this kind of processor.
    Kind(Kind),
    /// Where the instance is in this kind of memory; only for `Layout`.
    Memory(Memory),
    /// `*`, and the place of every other directive.
    Anywhere,
}

/// What a rule asks for.
#[derive(Clone, Debug)]
pub enum Action {
    /// For `Task`: the first that is usable wins.
    Kinds(Vec<Kind>),
    /// For `Region`: they are tried in order.
    Memories(Vec<Memory>),
    /// For `Layout`, with defaults for what the rule leaves out.
    Layout(Layout),
    /// A name that gives the answer.
    Map {
        /// The mapping function, or what stands for a `Backpressure` or `Priority` rule's number.
        function: Name,
        /// The global that a classic rule's function indexes.
        space: Option<Name>,
    },
    /// The limit of a `Backpressure` rule, or the value of a `Priority` rule.
    Number(i32),
    /// For `GarbageCollect`, `LoadBalance` and `ControlReplicate`, which take no value.
    Enable,
}

/// A rule as written.
#[derive(Clone, Debug)]
pub struct RuleStatement {
    /// Its keyword; an older spelling gives the current one.
    pub directive: Directive,
    /// The whole statement, from its keyword on.
    pub span: Span,
    /// Each entry with its place in the source, in the order written.
    pub tasks: Vec<(TaskSelector, Span)>,
    /// Empty for a directive that takes no regions.
    pub regions: Vec<(RegionSelector, Span)>,
    /// The `WHERE` of a `Region` or `Layout` rule.
    pub place: Place,
    /// The same for every pair of its selectors.
    pub action: Action,
}

/// One task selector of a statement, paired with one of its region selectors.
#[derive(Clone, Debug)]
pub struct Rule {
    /// Shared with the rules made from its other selectors.
    pub statement: Arc<RuleStatement>,
    /// The line on which the statement starts.
    pub line: usize,
    pub(crate) details: Arc<Details>,
    task: usize,
    region: usize,
}

impl Rule {
    /// The one entry of the statement's `TASKS` that this rule stands for.
    pub fn task(&self) -> &TaskSelector {
        &self.statement.tasks[self.task].0
    }

    /// The lines after that entry's `@`, from which alone it selects launches.
    #[doc(hidden)]
    pub fn site(&self) -> Option<&site::Site> {
        self.details.options.sites[self.task].as_ref()
    }

    /// Likewise for `REGIONS`; [`RegionSelector::Every`] if the directive takes none.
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

    /// What its statement asks for.
    pub fn action(&self) -> &Action {
        &self.statement.action
    }

    /// That of the whole statement, not just of its own selectors.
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
