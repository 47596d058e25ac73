//! Calls of functions: from a rule, and from an expression.

use super::flow::Run;
use super::path::{Frame, Slot};
use super::{Choice, Evaluated, Evaluator, Stop, Value, fault};
use crate::Span;
use crate::check::Mapping;
use crate::syntax::ast::{Callee, FunctionCall, FunctionId, Name};

impl Evaluator<'_> {
    /// Calls the mapping function in the way that its rule asks.
    pub fn map(&mut self) -> Evaluated<Choice> {
        let task = self.task.expect("a mapping function has a task");
        let Mapping { function, space, absolute, gives_priority, span } = task.call.mapping;
        let tree = &self.environment.policy.module.function(function).tree;
        let mut arguments = match tree.required {
            1 => vec![Value::Task],
            _ => vec![self.point(task, absolute), Value::tuple(task.launch.extents())],
        };
        let space = space.map(|slot| self.global(slot, span)).transpose()?;
        arguments.extend(space.clone());
        let (result, span) = self.call(function, arguments, Vec::new(), span)?;
        match (space, result) {
            (_, result) if gives_priority => self.priority(&result, span),
            (_, Value::Processors(choice)) => Ok(choice),
            (Some(Value::Space(space)), result @ (Value::Int(_) | Value::Tuple(_))) => {
                let index = if let Value::Tuple(index) = &result {
                    index.to_vec()
                } else {
                    vec![self.integer(&result, span)?]
                };
                self.choose(&space, index.into_iter().map(|at| (Some(at), span)).collect(), span)
            }
            (Some(space), _) => {
                let message =
                    format!("`{}` must return an index into {}", tree.name.text, space.describe());
                fault(
                    span,
                    message,
                    "name a processor space in the rule, and return a tuple of integers",
                )
            }
            (None, result) => {
                let hint = match result {
                    Value::Int(_) => {
                        "index a space in every dimension; on a space of rank above 1, `m[i]` is an extent"
                    }
                    Value::Tuple(_) => "use the tuple as an index: `return m[*index]`",
                    _ => "index a processor space, as in `return Machine(GPU)[node, gpu]`",
                };
                fault(
                    span,
                    format!("`{}` returns {}, not a processor", tree.name.text, result.describe()),
                    hint,
                )
            }
        }
    }

    pub(super) fn call_expression(
        &mut self,
        call: &FunctionCall,
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<Value> {
        let id = match call.callee {
            Callee::Function(id) => id,
            Callee::Builtin(builtin) => return self.builtin(builtin, &call.arguments, frame, span),
            Callee::Unresolved => unreachable!("a file with errors is never evaluated"),
        };
        let arguments = self.arguments(&call.arguments, frame, span)?;
        let keywords =
            call.keywords.iter().map(|(name, value)| Ok((name, self.expression(value, frame)?)));
        let keywords = keywords.collect::<Evaluated<_>>()?;
        Ok(self.call(id, arguments, keywords, span)?.0)
    }

    /// The value, and where in the user's file it was returned.
    fn call(
        &mut self,
        id: FunctionId,
        arguments: Vec<Value>,
        keywords: Vec<(&Name, Value)>,
        span: Span,
    ) -> Evaluated<(Value, Span)> {
        let module = &self.environment.policy.module;
        let (tree, slots) = (&module.function(id).tree, module.function(id).summary.slots);
        tree.check_arguments(span, arguments.len(), keywords.iter().map(|keyword| keyword.0))
            .map_err(Stop::Fault)?;
        self.charge(slots / 16, span)?;
        let mut frame: Vec<_> = arguments.into_iter().map(Slot::from).collect();
        frame.resize(slots, Slot::Unset);
        keywords
            .into_iter()
            .for_each(|(name, value)| frame[tree.positions[&name.text]] = value.into());
        for (slot, parameter) in tree.parameters.iter().enumerate() {
            if let (Slot::Unset, Some(default)) = (&frame[slot], &parameter.default) {
                frame[slot] = self.expression(default, &mut frame)?.into();
            }
            if let (Slot::Set(argument, _), Some(declared)) = (&frame[slot], parameter.declared)
                && !argument.has_type(declared)
            {
                let (function, name) = (&tree.name.text, &parameter.name.text);
                let message = format!(
                    "`{function}` wants `{declared} {name}`, but is given {}",
                    argument.describe()
                );
                return fault(
                    span,
                    message,
                    "pass a value of that type, or change the parameter's type",
                );
            }
        }
        if !module.in_prelude(id) || self.prelude_entry.is_some() {
            return self.body(id, frame);
        }
        self.prelude_entry = Some(span);
        let mut result = self.body(id, frame);
        self.prelude_entry = None;
        if let Err(Stop::Fault(diagnostic)) = &mut result {
            diagnostic.span = span;
            diagnostic.notes.push(format!("inside the built-in function `{}`", tree.name.text));
        }
        result.map(|(value, _)| (value, span))
    }

    fn body(&mut self, id: FunctionId, frame: Vec<Slot>) -> Evaluated<(Value, Span)> {
        let tree = &self.environment.policy.module.function(id).tree;
        let Name { text: function, span } = &tree.name;
        for (parameter, slot) in tree.parameters.iter().zip(&frame) {
            if let Slot::Set(value, _) = slot {
                self.record_variable(function, &parameter.name, value);
            }
        }
        let mut run = Run::new(function, self.guard);
        let value = self.run(&tree.body, frame, &mut run, || {
            let hint =
                "add a `return` after its last `if` or `for`, for when none inside is reached";
            fault(*span, format!("`{function}` ends without a `return`"), hint)
        })?;
        Ok((value, run.returned_at))
    }
}
