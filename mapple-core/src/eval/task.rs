//! The methods of a task, and what is known of its parent.

use super::{Evaluated, Evaluator, TaskView, Value, fault};
use crate::diagnostic::counted;
use crate::space::Space;
use crate::syntax::ast::Attribute;
use crate::{Launch, Processor, Span};

impl Evaluator<'_> {
    fn parent_processor(&self, span: Span) -> Evaluated<Processor> {
        match self.task.and_then(|task| task.call.parent) {
            Some(parent) => Ok(parent),
            None => fault(
                span,
                "the parent's processor is not known",
                "offline, give it with `--parent`",
            ),
        }
    }

    pub(super) fn parent_attribute(&self, attribute: Attribute, span: Span) -> Evaluated<Value> {
        let single = (vec![0], Launch::single());
        let given = self.task.and_then(|task| task.call.inputs.parent_point.as_ref());
        let (point, launch) = given.unwrap_or(&single);
        Ok(match attribute {
            Attribute::Node => {
                let node = self.parent_processor(span)?.node;
                let index =
                    |task: TaskView<'_>| self.environment.machine.index_of(task.call.kind, node);
                Value::Int(self.task.map_or(node, index).into())
            }
            Attribute::Index => Value::Int(self.parent_processor(span)?.index.into()),
            Attribute::AbsolutePoint => Value::tuple(point),
            Attribute::Point => {
                let offsets = point.iter().zip(launch.origin());
                Value::tuple(&Vec::from_iter(offsets.map(|(at, low)| at.wrapping_sub(*low))))
            }
            Attribute::Extents => Value::tuple(launch.extents()),
            Attribute::Origin => Value::tuple(launch.origin()),
            _ => {
                let hint =
                    "it has `ipoint`, `ispace`, `origin`, `node`, `index` and `processor(m)`";
                return fault(span, "a task's parent does not have this attribute", hint);
            }
        })
    }

    pub(super) fn parent_position(&mut self, space: &Space, span: Span) -> Evaluated<Value> {
        self.note_use(space);
        self.charge(space.steps, span)?;
        let parent = self.parent_processor(span)?;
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
