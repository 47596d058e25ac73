//! Runs the top-level statements on a machine, with the settings in place of what they replace.

use std::sync::Arc;

use super::environment::Global;
use super::flow::Run;
use super::path::Slot;
use super::{Environment, Evaluated, Evaluator, Shape, Step, Value, fault};
use crate::check::Checked;
use crate::program::{Builder, Term};
use crate::syntax::ast::{Name, Statement, StatementKind};
use crate::{Diagnostic, KindSet, Machine, Policy, Report, Setting, Span, limits, stack};

impl From<&Setting> for Value {
    fn from(setting: &Setting) -> Self {
        match setting {
            Setting::Int(value) => Self::Int((*value).into()),
            Setting::Tuple(elements) => Self::tuple(elements),
        }
    }
}

impl Environment {
    pub fn new(policy: Arc<Policy>, machine: Machine) -> Result<Self, Report> {
        let module = &policy.module;
        // A setting holds even if the block that assigns its global is not taken.
        let set = |name: &Name| {
            policy
                .settings()
                .get(&name.text)
                .map(|setting| Global { value: Ok(setting.into()), missing: KindSet::default() })
        };
        let globals = module.global_names.iter().map(set).collect();
        let (history, printed, mut shapes, mut operations) = Default::default();
        let mut environment = Self {
            policy: Arc::clone(&policy),
            machine,
            globals,
            history,
            shapes: Vec::new(),
            printed,
        };
        let nesting = module.globals.iter().map(|global| global.summary.nesting).max();
        let outcome = stack::with_room(nesting.unwrap_or(0), || {
            module
                .globals
                .iter()
                .try_for_each(|global| environment.run(global, &mut shapes, &mut operations))
        });
        outcome.map_err(|error| {
            policy.report(error.with_note(format!("the machine is {}", environment.machine)))
        })?;
        Ok(Self { shapes, ..environment })
    }

    fn run(
        &mut self,
        global: &Checked<Statement>,
        shapes: &mut Vec<Shape>,
        operations: &mut usize,
    ) -> Result<(), Box<Diagnostic>> {
        let (statement, mut builder) = (&global.tree, Builder::default());
        let mut evaluator = Evaluator::new(self, None, &mut builder, shapes);
        // Each statement has the limit of a function, until what they share runs low.
        let before = (*operations + limits::OPERATIONS).saturating_sub(limits::GLOBAL_OPERATIONS);
        evaluator.operations = before;
        let (frame, mut run) = (vec![Slot::Unset; global.summary.slots], Run::new("", Term::TRUE));
        let result =
            evaluator.run(std::slice::from_ref(statement), frame, &mut run, || Ok(Value::Task));
        *operations += (evaluator.operations - before).min(limits::OPERATIONS);
        let missing = KindSet(evaluator.kinds_used.0 & !self.machine.kinds().0);
        let mut result = result.map_err(|stop| evaluator.diagnose(stop));
        if let Err(error) = &mut result
            && before > 0
            && evaluator.operations > limits::OPERATIONS
        {
            error.message = "the globals together pass the limit of 3,000,000 operations".into();
        }
        let (mut assigned, printed) = (Vec::from_iter(evaluator.assigned), evaluator.printed);
        self.printed.extend(printed);
        // A file may prepare spaces for kinds that this machine lacks.
        let can_wait = missing != KindSet::default();
        match (result, &statement.kind) {
            (Ok(_), _) => {
                assigned.sort_by_key(|(_, (span, _))| *span);
                assigned.into_iter().for_each(|(slot, (span, value))| {
                    self.store(slot, span, Global { value: Ok(value), missing })
                });
            }
            (Err(error), StatementKind::Assign { .. }) if can_wait => {
                let error = Arc::new(error);
                statement.each_assigned(&mut |name| {
                    let value = self
                        .policy
                        .settings()
                        .get(&name.text)
                        .map(Value::from)
                        .ok_or_else(|| Arc::clone(&error));
                    self.store(
                        self.policy.module.global_slots[&name.text],
                        name.span,
                        Global { value, missing },
                    );
                });
            }
            (Err(error), StatementKind::Print(_)) if can_wait => {
                self.printed.push(format!("(not printed: {})", error.message))
            }
            (Err(error), _) => return Err(error.into()),
        }
        Ok(())
    }

    fn store(&mut self, slot: usize, span: Span, global: Global) {
        let name = Name { text: self.policy.module.global_names[slot].text.clone(), span };
        self.history.push((name, global.value.clone().map_err(|error| error.message.clone())));
        self.globals[slot] = Some(global);
    }

    pub fn assignments(&self) -> Vec<Step> {
        let (mut builder, mut shapes) = (Builder::default(), self.shapes.clone());
        let evaluator = Evaluator::new(self, None, &mut builder, &mut shapes);
        let steps = self.history.iter().map(|(name, result)| Step::Variable {
            span: name.span,
            function: String::new(),
            name: name.text.clone(),
            value: result
                .as_ref()
                .map_or_else(|error| format!("(no value: {error})"), |value| evaluator.show(value)),
        });
        steps.collect()
    }
}

impl Evaluator<'_> {
    pub(super) fn global(&mut self, slot: usize, span: Span) -> Evaluated<Value> {
        if let Some((_, value)) = self.assigned.get(&slot) {
            return Ok(value.clone());
        }
        let Some(global) = &self.environment.globals[slot] else {
            let message = format!(
                "`{}` has no value here",
                self.environment.policy.module.global_names[slot].text
            );
            return fault(
                span,
                message,
                "assign it on every way through the top level, as before the `if` or `for`",
            );
        };
        self.kinds_used = self.kinds_used.union(global.missing);
        global.value.clone().map_err(|error| Diagnostic::clone(&error).into())
    }

    pub(super) fn set_global(&mut self, name: &Name, slot: usize, written: Value) -> Evaluated<()> {
        let value = match (self.environment.policy.settings().get(&name.text), &written) {
            (None, _) => written,
            (Some(&Setting::Int(truth @ (0 | 1))), Value::Bool(_)) => Value::Bool(truth.into()),
            (Some(&Setting::Int(only)), Value::Tuple(elements)) if elements.len() == 1 => {
                Value::tuple(&[only])
            }
            (Some(setting @ Setting::Int(_)), Value::Int(_) | Value::Bool(_))
            | (Some(setting @ Setting::Tuple(_)), Value::Tuple(_)) => setting.into(),
            (Some(setting), _) => {
                let hint = match written {
                    Value::Int(_) | Value::Bool(_) => "set it to an integer",
                    Value::Tuple(_) => "set it to a tuple, with commas between the elements",
                    _ => {
                        "only an integer or a tuple of integers can be set; compute this global from one that is"
                    }
                };
                let message = format!(
                    "`{}` is {}, and cannot be set to {setting}",
                    name.text,
                    written.describe()
                );
                return fault(name.span, message, hint);
            }
        };
        self.assigned.insert(slot, (name.span, value));
        Ok(())
    }
}
