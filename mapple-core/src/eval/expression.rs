//! Statements, calls and the dispatch over expressions.

use std::sync::Arc;

use super::{Evaluated, Evaluator, Step, Stop, Value, fault, tuple_too_long};
use crate::program::Term;
use crate::space::Space;
use crate::syntax::ast::{
    Argument, Arithmetic, Binding, Callee, Expression, ExpressionKind, FunctionId, Logic,
    Statement, StatementKind,
};
use crate::syntax::check_argument_count;
use crate::{Span, limits};

/// The local variables of one call, by slot.
pub(super) type Frame = [Value];

impl Evaluator<'_> {
    /// The value assigned or returned.
    pub(super) fn statement(
        &mut self,
        statement: &Statement,
        frame: &mut Frame,
    ) -> Evaluated<Value> {
        match &statement.kind {
            StatementKind::Assign { value, .. } | StatementKind::Return(value) => {
                self.expression(value, frame)
            }
            StatementKind::Print { pieces, values } => {
                let mut line = pieces[0].clone();
                for (value, piece) in values.iter().zip(&pieces[1..]) {
                    let value = self.expression(value, frame)?;
                    self.charge(self.cost_of_showing(&value), statement.span)?;
                    line.extend([self.show(&value).as_str(), piece]);
                }
                self.charge(pieces.iter().map(String::len).sum::<usize>() / 16, statement.span)?;
                self.printed.push(line);
                Ok(Value::Bool(Term::TRUE))
            }
        }
    }

    /// The same at every point, so that a plan never counts fewer operations than a direct run.
    fn cost_of_showing(&self, value: &Value) -> usize {
        match value {
            Value::Tuple(elements) => elements.len(),
            _ => limits::DIMENSIONS,
        }
    }

    pub(super) fn call(
        &mut self,
        id: FunctionId,
        arguments: Vec<Value>,
        span: Span,
    ) -> Evaluated<Value> {
        let module = &self.environment.policy.module;
        let tree = &module.function(id).tree;
        if let Some(error) =
            check_argument_count(span, &tree.name.text, tree.parameter_names(), arguments.len())
        {
            return Err(error.into());
        }
        for (parameter, argument) in tree.parameters.iter().zip(&arguments) {
            if let Some(declared) =
                parameter.declared.filter(|&declared| !argument.has_type(declared))
            {
                let message = format!(
                    "`{}` wants `{declared} {}`, but is given {}",
                    tree.name.text,
                    parameter.name.text,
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
            return self.body(id, arguments);
        }
        self.prelude_entry = Some(span);
        let mut result = self.body(id, arguments);
        self.prelude_entry = None;
        if let Err(Stop::Fault(diagnostic)) = &mut result {
            diagnostic.span = span;
            diagnostic.notes.push(format!("inside the built-in function `{}`", tree.name.text));
        }
        result
    }

    fn body(&mut self, id: FunctionId, mut frame: Vec<Value>) -> Evaluated<Value> {
        let function = self.environment.policy.module.function(id);
        let variable =
            |evaluator: &Self, name: &crate::syntax::ast::Name, value: &Value| Step::Variable {
                span: evaluator.visible(name.span),
                function: function.tree.name.text.clone(),
                name: name.text.clone(),
                value: evaluator.show(value),
            };
        for (parameter, value) in function.tree.parameters.iter().zip(&frame) {
            self.record(|evaluator| variable(evaluator, &parameter.name, value));
        }
        self.charge(function.summary.slots / 16, function.tree.name.span)?;
        frame.resize(function.summary.slots, Value::Task);
        for statement in &function.tree.body {
            let value = self.statement(statement, &mut frame)?;
            match &statement.kind {
                StatementKind::Return(_) => return Ok(value),
                StatementKind::Print { .. } => {}
                StatementKind::Assign { name, slot, .. } => {
                    self.record(|evaluator| variable(evaluator, name, &value));
                    frame[*slot] = value;
                }
            }
        }
        unreachable!("a checked function returns")
    }

    pub(super) fn global(&mut self, slot: usize) -> Evaluated<Value> {
        let (value, missing) = &self.environment.globals[slot];
        self.kinds_used = self.kinds_used.union(*missing);
        Ok(value.clone()?)
    }

    pub(super) fn expression(
        &mut self,
        expression: &Expression,
        frame: &mut Frame,
    ) -> Evaluated<Value> {
        let span = expression.span;
        self.charge(1, span)?;
        match &expression.kind {
            ExpressionKind::Int(value) => Ok(Value::Int((*value).into())),
            ExpressionKind::Bool(value) => Ok(Value::Bool(i64::from(*value).into())),
            ExpressionKind::Variable(_, Binding::Local(slot)) => Ok(frame[*slot].clone()),
            ExpressionKind::Variable(_, Binding::Global(slot)) => self.global(*slot),
            ExpressionKind::Machine(kind) => {
                Ok(Value::Space(Space::machine(&self.environment.machine, *kind)))
            }
            ExpressionKind::Tuple(elements) => {
                let elements = self.arguments(elements, frame, span)?;
                elements
                    .iter()
                    .map(|element| self.element(element, span))
                    .collect::<Evaluated<_>>()
                    .map(Value::Tuple)
            }
            ExpressionKind::Comprehension { element, slot, source, .. } => {
                self.comprehension(element, *slot, source, frame)
            }
            ExpressionKind::Call { callee: Callee::Function(id), arguments, .. } => {
                let arguments = self.arguments(arguments, frame, span)?;
                self.call(*id, arguments, span)
            }
            ExpressionKind::Call { callee: Callee::Builtin(builtin), arguments, .. } => {
                let arguments = self.arguments(arguments, frame, span)?;
                self.builtin(*builtin, &arguments, span)
            }
            ExpressionKind::Negate(operand) => {
                let operand = self.expression(operand, frame)?;
                self.arithmetic(Arithmetic::Subtract, &Value::Int(0.into()), &operand, span)
            }
            ExpressionKind::Not(operand) => {
                let truth = self.condition(operand, frame)?;
                Ok(Value::Bool(self.builder.not(truth)))
            }
            ExpressionKind::Arithmetic(first, rest) => {
                rest.iter().try_fold(self.expression(first, frame)?, |left, (operator, operand)| {
                    let right = self.expression(operand, frame)?;
                    self.arithmetic(*operator, &left, &right, first.span.to(operand.span))
                })
            }
            ExpressionKind::Comparison(first, rest) => self.comparisons(first, rest, frame),
            ExpressionKind::Logic(first, rest) => self.logic(first, rest, frame),
            ExpressionKind::Conditional(parts) => {
                let condition = self.condition(&parts[0], frame)?;
                self.branch(condition, |evaluator, taken| {
                    evaluator.expression(&parts[if taken { 1 } else { 2 }], frame)
                })
            }
            ExpressionKind::Suffixed(base, suffixes) => {
                suffixes.iter().try_fold(self.expression(base, frame)?, |value, suffix| {
                    self.suffix(&value, suffix, frame)
                })
            }
            ExpressionKind::Invalid
            | ExpressionKind::Variable(..)
            | ExpressionKind::Call { .. } => {
                unreachable!("a file with errors is never evaluated")
            }
        }
    }

    fn comprehension(
        &mut self,
        element: &Expression,
        slot: usize,
        source: &Expression,
        frame: &mut Frame,
    ) -> Evaluated<Value> {
        let items = self.expression(source, frame)?;
        let items = self.elements(&items, source.span)?;
        let results = items.iter().map(|&item| {
            frame[slot] = Value::Int(item);
            let value = self.expression(element, frame)?;
            self.element(&value, element.span)
        });
        results.collect::<Evaluated<_>>().map(Value::Tuple)
    }

    /// As in Python, the result is the operand that decides, and later ones are not evaluated.
    fn logic(
        &mut self,
        first: &Expression,
        rest: &[(Logic, Expression)],
        frame: &mut Frame,
    ) -> Evaluated<Value> {
        let mut result = self.expression(first, frame)?;
        for (operator, operand) in rest {
            let truth = self.truth(&result, first.span.to(operand.span))?;
            result =
                self.branch(truth, |evaluator, holds| match holds == (*operator == Logic::And) {
                    true => evaluator.expression(operand, frame),
                    false => Ok(result.clone()),
                })?;
        }
        Ok(result)
    }

    /// The values of a list, with each `*tuple` unpacked.
    pub(super) fn arguments(
        &mut self,
        arguments: &[Argument],
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<Vec<Value>> {
        let mut values = Vec::with_capacity(arguments.len());
        for argument in arguments {
            let value = self.expression(&argument.value, frame)?;
            if argument.unpack {
                values.extend(
                    self.elements(&value, argument.value.span)?
                        .iter()
                        .map(|&element| Value::Int(element)),
                );
            } else {
                values.push(value);
            }
            if values.len() > limits::TUPLE_LENGTH {
                return Err(tuple_too_long(span).into());
            }
        }
        Ok(values)
    }

    /// The elements of a tuple, charged as one operation each.
    pub(super) fn elements(&mut self, value: &Value, span: Span) -> Evaluated<Arc<[Term]>> {
        let hint = match value {
            Value::Tuple(elements) => {
                return self.charge(elements.len(), span).map(|()| Arc::clone(elements));
            }
            Value::Space(_) => "the extents of a space are its `.size`",
            Value::Task => "use `task.ipoint` or `task.ispace`",
            _ => "a tuple of one element needs a comma: `(x,)`; to count, use `range(n)`",
        };
        fault(span, format!("expected a tuple, found {}", value.describe()), hint)
    }

    fn element(&self, value: &Value, span: Span) -> Evaluated<Term> {
        match value {
            Value::Tuple(_) => {
                fault(span, "a tuple cannot hold another tuple", "unpack the inner one: `(*t, x)`")
            }
            _ => self.integer(value, span),
        }
    }

    /// `True` and `False` count as 1 and 0.
    pub(super) fn integer(&self, value: &Value, span: Span) -> Evaluated<Term> {
        let hint = match value {
            Value::Int(term) | Value::Bool(term) => return Ok(*term),
            Value::Tuple(_) => "pick one element with `t[0]`, or unpack them all with `*t`",
            Value::Space(_) => {
                "the extents of a space are its `.size`, and their product its `.volume`"
            }
            Value::Task => "use `task.ipoint` or `task.ispace`",
            _ => "compute with indices, and index the processor space last",
        };
        fault(span, format!("expected an integer, found {}", value.describe()), hint)
    }

    pub(super) fn condition(
        &mut self,
        expression: &Expression,
        frame: &mut Frame,
    ) -> Evaluated<Term> {
        let value = self.expression(expression, frame)?;
        self.truth(&value, expression.span)
    }

    fn truth(&mut self, value: &Value, span: Span) -> Evaluated<Term> {
        match *value {
            Value::Bool(truth) => Ok(truth),
            Value::Int(number) => {
                let is_zero = self.builder.equal(number, 0.into());
                Ok(self.builder.not(is_zero))
            }
            _ => fault(
                span,
                format!("expected a condition, found {}", value.describe()),
                "compare it, as in `point[0] < 2`",
            ),
        }
    }
}
