//! Which rules mean something for an operation.

use crate::Memory;
use crate::rules::{Action, Keyword, Operation, Options, RuleStatement};

/// Why a rule means nothing for this operation, and what to do, if that is so.
pub fn objection(
    operation: Operation,
    rule: &RuleStatement,
    options: &Options,
) -> Option<(String, String)> {
    use Keyword::{IndexTaskMap, Layout, Region, SingleTaskMap};
    let keyword = options.keyword;
    let refuse = |what, hint| Some((format!("`{what}` does not apply to `{operation}`"), hint));
    let is_virtual = matches!(rule.action, Action::Memories(ref memories) if memories.contains(&Memory::Virtual));
    let (what, hint) = match (keyword, operation) {
        (Region | Layout, Operation::Fill) => (
            keyword.name(),
            "a fill makes no instance; write the rule for the task that first uses the region",
        ),
        (IndexTaskMap | SingleTaskMap, Operation::Inline) => (
            keyword.name(),
            "an inline mapping is made where its task runs; place that task, or choose a memory with `Region @inline`",
        ),
        (Region, Operation::Inline | Operation::Partition) if is_virtual => {
            ("VIRTUAL", "it needs a real instance; list only real memories")
        }
        (Layout, _) if options.is_private => (
            "Private",
            "only a reducing task can have an instance of its own; give the operation its own rule",
        ),
        _ if keyword.form().operations.contains(&operation) => return None,
        _ => return refuse(keyword.name(), accepted(operation)),
    };
    refuse(what, hint.to_owned())
}

fn accepted(operation: Operation) -> String {
    let mut keywords = Keyword::ALL.to_vec();
    keywords.retain(|keyword| keyword.form().operations.contains(&operation));
    keywords.sort_by_key(|keyword| keyword.takes_regions());
    let words: Vec<_> = keywords.iter().map(|keyword| format!("`{keyword}`")).collect();
    let (last, others) = words.split_last().expect("each operation has several statements");
    format!("its rules are {} and {last}", others.join(", "))
}
