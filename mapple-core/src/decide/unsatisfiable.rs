//! Rules that no machine could follow.

use super::facts::can_reach;
use super::instance_plan::memories;
use crate::rules::{Directive, Operation, Place, Rule};
use crate::{Diagnostic, Memory};

pub(crate) fn load_warnings(rules: &[Rule]) -> impl Iterator<Item = Diagnostic> + '_ {
    rules.iter().filter_map(|rule| {
        let lists_only = |is_useless: &dyn Fn(Memory) -> bool| {
            rule.statement.directive == Directive::Region && memories(rule).all(is_useless)
        };
        let (message, hint) = match rule.statement.place {
            Place::Memory(Memory::Virtual) => (
                "a virtual mapping has no instance to lay out".to_owned(),
                "name a memory that holds instances, a kind or `*`",
            ),
            Place::Kind(kind)
                if lists_only(&|memory| memory != Memory::Virtual && !can_reach(kind, memory)) =>
            {
                (
                    format!("no {kind} processor reaches FBMEM, on any machine"),
                    "write the rule for GPU, or list ZCMEM, which both kinds reach",
                )
            }
            _ if rule.operation() == Some(Operation::Partition)
                && lists_only(&|memory| memory == Memory::Framebuffer) =>
            {
                ("Legion cannot compute a partition from FBMEM".to_owned(), "list ZCMEM or SYSMEM")
            }
            _ => return None,
        };
        Some(Diagnostic::warning(rule.span(), message, hint))
    })
}
