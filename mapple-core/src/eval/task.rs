//! The methods of a task and of its parent.

use super::{Evaluated, Evaluator, Value, fault};
use crate::Span;
use crate::diagnostic::counted;
use crate::space::Space;

impl Evaluator<'_> {
    pub(super) fn parent_position(&mut self, space: &Space, span: Span) -> Evaluated<Value> {
        self.note_use(space);
        self.charge(space.steps, span)?;
        let Some(parent) = self.task.and_then(|task| task.call.parent) else {
            return fault(
                span,
                "the parent's processor is not known",
                "offline, give it with `--parent`",
            );
        };
        match space.locate(parent.node, parent.index).filter(|_| parent.kind == space.kind) {
            Some(index) => Ok(Value::tuple(&index)),
            None => {
                let message = format!(
                    "the parent runs on {} {} of node {}, which is not in the {space}",
                    parent.kind, parent.index, parent.node
                );
                fault(
                    span,
                    message,
                    format!(
                        "look it up in `Machine({})`, and use that position to index this space",
                        parent.kind
                    ),
                )
            }
        }
    }

    pub(super) fn color(
        &mut self,
        of: &Value,
        requirement: &Value,
        span: Span,
    ) -> Evaluated<Value> {
        let Some(task) = self.task.filter(|_| matches!(of, Value::Task)) else {
            let message = format!("only a task has colours, and this is {}", of.describe());
            return fault(
                span,
                message,
                "write `task.color(0)` in a function that takes `Task task`",
            );
        };
        let (colors, index) = (&task.call.inputs.colors, self.known_integer(requirement, span)?);
        match usize::try_from(index).ok().and_then(|index| colors.get(index)) {
            Some(Some(color)) => Ok(Value::tuple(color)),
            Some(None) => fault(
                span,
                format!("the region of requirement {index} has no colour"),
                "only a subregion of a partition has one; ask for another requirement's",
            ),
            None if colors.is_empty() => fault(
                span,
                "the colours of this launch's regions are not known",
                "only a single task with regions has them; in an index launch, use `task.ipoint`",
            ),
            None => fault(
                span,
                format!(
                    "there is no requirement {index}: the task has {}",
                    counted(colors.len(), "requirement", "requirements")
                ),
                "a task's region requirements count from 0",
            ),
        }
    }
}
