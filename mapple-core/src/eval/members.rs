//! Attributes of tasks, tuples and spaces.

use std::sync::Arc;

use super::path::Frame;
use super::{Evaluated, Evaluator, TaskView, Value, fault};
use crate::program::Term;
use crate::space::Space;
use crate::syntax::ast::{Arithmetic, Attribute, Suffix, SuffixKind};
use crate::{KindSet, Span};

impl Evaluator<'_> {
    pub(super) fn suffix(
        &mut self,
        value: &Value,
        suffix: &Suffix,
        frame: &mut Frame,
    ) -> Evaluated<Value> {
        self.charge(1, suffix.span)?;
        match &suffix.kind {
            SuffixKind::Attribute(attribute) => self.attribute(value, *attribute, suffix.span),
            SuffixKind::Method(call) => self.method(value, call, frame, suffix.span),
            SuffixKind::Index(indices) => self.index(value, indices, frame, suffix.span),
            SuffixKind::Slice(bounds) => self.slice(value, bounds, frame, suffix.span),
        }
    }

    fn attribute(&mut self, value: &Value, attribute: Attribute, span: Span) -> Evaluated<Value> {
        let task = self.task.filter(|_| matches!(value, Value::Task));
        match (attribute, task) {
            (Attribute::Tag | Attribute::Depth, _) if matches!(value, Value::Task) => {
                self.has_read_task = true;
                let is_tag = attribute == Attribute::Tag;
                Ok(Value::Int(if is_tag { self.tag as i64 } else { self.depth.into() }.into()))
            }
            _ if matches!(value, Value::Parent) => self.parent_attribute(attribute, span),
            (Attribute::Node | Attribute::Index, _) => fault(
                span,
                format!("only a parent has this attribute, and this is {}", value.describe()),
                "write `task.parent.node` or `task.parent.index`",
            ),
            (Attribute::Size, _) => self.measured(value, span).map(Value::Tuple),
            (Attribute::Len, _) => self.length(value, span),
            (Attribute::Volume, _) => {
                let extents = Value::Tuple(self.measured(value, span)?);
                self.fold(Arithmetic::Multiply, &extents, span)
            }
            (Attribute::Point, Some(task)) => Ok(self.point(task, false)),
            (Attribute::AbsolutePoint, Some(task)) => Ok(self.point(task, true)),
            (Attribute::Extents, Some(task)) => Ok(Value::tuple(task.launch.extents())),
            (Attribute::Origin, Some(task)) => Ok(Value::tuple(task.launch.origin())),
            (Attribute::Machine, Some(task)) => {
                Ok(Value::Space(Space::machine(&self.environment.machine, task.call.kind)))
            }
            (Attribute::Parent, Some(_)) => Ok(Value::Parent),
            (Attribute::Tag | Attribute::Depth, _) | (_, None) => fault(
                span,
                format!("only a task has this attribute, and this is {}", value.describe()),
                "to read it, give the function the one parameter `Task task`",
            ),
        }
    }

    pub(super) fn point(&mut self, task: TaskView<'_>, absolute: bool) -> Value {
        let offsets =
            task.launch.origin().iter().map(|&low| Term::from(if absolute { low } else { 0 }));
        Value::Tuple(
            task.point
                .iter()
                .zip(offsets)
                .map(|(&at, offset)| self.builder.add(at, offset))
                .collect(),
        )
    }

    /// A tuple itself, or the extents of a space.
    pub(super) fn measured(&mut self, value: &Value, span: Span) -> Evaluated<Arc<[Term]>> {
        match value {
            Value::Tuple(elements) => Ok(Arc::clone(elements)),
            Value::Nested(_) | Value::Table(_) => self.elements(value, span),
            Value::Space(space) => {
                self.note_use(space);
                Ok(space.extents.iter().map(|&extent| extent.into()).collect())
            }
            _ => {
                let hint = match value {
                    Value::Task => {
                        "a mapping function's only parameter is the task: use its `.ipoint` or `.ispace`"
                    }
                    _ => "only tuples and processor spaces have a size and elements",
                };
                fault(
                    span,
                    format!("expected a tuple or a processor space, found {}", value.describe()),
                    hint,
                )
            }
        }
    }

    pub(super) fn note_use(&mut self, space: &Space) {
        self.kinds_used = self.kinds_used.union(KindSet::of(space.kind));
    }
}
