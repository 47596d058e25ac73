//! Which rules mean something for an operation.

use crate::Memory;
use crate::rules::{Action, Directive, Operation, Options, RuleStatement};

impl Operation {
    /// Why a rule means nothing for this operation, and what to do, if that is so.
    pub(super) fn objection(
        self,
        rule: &RuleStatement,
        options: &Options,
    ) -> Option<(String, String)> {
        use Directive::{IndexTaskMap, Layout, Region, SingleTaskMap};
        let is_virtual = matches!(rule.action, Action::Memories(ref memories) if memories.contains(&Memory::Virtual));
        let (what, hint) = match (rule.directive, self) {
            (Region | Layout, Self::Fill) => (
                rule.directive.name(),
                "a fill makes no instance; write the rule for the task that first uses the region",
            ),
            (IndexTaskMap | SingleTaskMap, Self::Inline) => (
                rule.directive.name(),
                "an inline mapping is made where its task runs; place that task, or choose a memory with `Region @inline`",
            ),
            (Region, Self::Inline | Self::Partition) if is_virtual => {
                ("VIRTUAL", "it needs a real instance; list only real memories")
            }
            (Layout, _) if options.is_private => (
                "Private",
                "only a reducing task can have an instance of its own; give the operation its own rule",
            ),
            (Region | Layout | IndexTaskMap | SingleTaskMap, _) => return None,
            (directive, _) => (directive.name(), self.accepted()),
        };
        Some((format!("`{what}` does not apply to `{self}`"), hint.to_owned()))
    }

    fn accepted(self) -> &'static str {
        match self {
            Self::Copy | Self::Partition => {
                "its rules are `IndexTaskMap`, `SingleTaskMap`, `Region` and `Layout`"
            }
            Self::Fill => "its rules are `IndexTaskMap` and `SingleTaskMap`",
            Self::Inline => "its rules are `Region` and `Layout`",
        }
    }
}
