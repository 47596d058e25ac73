//! Runs statements: blocks, loops and the ways out of them.

use super::path::{Frame, Path, Slot};
use super::{Evaluated, Evaluator, Stop, Value};
use crate::program::Term;
use crate::syntax::ast::{Expression, Statement, StatementKind, Target};
use crate::{Diagnostic, Span};

/// One run of a function's body, or of a top-level statement.
pub(super) struct Run<'a> {
    /// The function's name.
    name: &'a str,
    /// True where it is called.
    entry: Term,
    /// Each way that has returned, with its value as its one slot.
    returns: Vec<Path>,
    pub returned_at: Span,
    /// The ways that have left the innermost loop, and its current turn.
    breaks: Vec<Path>,
    continues: Vec<Path>,
    /// What ended the first way that failed.
    fault: Option<Box<Diagnostic>>,
}

impl<'a> Run<'a> {
    pub fn new(name: &'a str, entry: Term) -> Self {
        let (returns, returned_at, breaks, continues, fault) = Default::default();
        Self { name, entry, returns, returned_at, breaks, continues, fault }
    }

    fn exits(&self) -> usize {
        self.returns.len() + self.breaks.len() + self.continues.len()
    }
}

fn by_guard(ways: Vec<Path>) -> Vec<(Term, Path)> {
    ways.into_iter().map(|way| (way.guard, way)).collect()
}

impl Evaluator<'_> {
    /// Gives what the statements return. `at_end` stands for running off their end.
    pub(super) fn run(
        &mut self,
        statements: &[Statement],
        frame: Vec<Slot>,
        run: &mut Run<'_>,
        at_end: impl FnOnce() -> Evaluated<Value>,
    ) -> Evaluated<Value> {
        let path = Path {
            guard: Term::TRUE,
            frame,
            spent: (self.operations, self.operations + self.surplus),
        };
        if let Some(mut end) = self.block(statements, path, run)?
            && let Some(value) = self.along(&mut end, run, |_, _| at_end())?
        {
            run.returns.push(Path { frame: vec![value.into()], ..end });
        }
        self.guard = run.entry;
        let last = run.returns.pop();
        let Some(returned) = self.join(by_guard(std::mem::take(&mut run.returns)), last)? else {
            return Err(Stop::Fault(
                run.fault.take().expect("a way that did not return has failed"),
            ));
        };
        (self.operations, self.surplus) = (returned.spent.0, returned.spent.1 - returned.spent.0);
        self.local(&returned.frame[0], run.name, run.returned_at)
    }

    /// Does `work` on one way, which ends if that fails.
    fn along<T>(
        &mut self,
        path: &mut Path,
        run: &mut Run<'_>,
        work: impl FnOnce(&mut Self, &mut Frame) -> Evaluated<T>,
    ) -> Evaluated<Option<T>> {
        let guard = self.builder.min(run.entry, path.guard);
        (self.guard, self.operations, self.surplus) =
            (guard, path.spent.0, path.spent.1 - path.spent.0);
        let result = work(self, &mut path.frame);
        path.spent = (self.operations, self.operations.saturating_add(self.surplus));
        let Err(Stop::Fault(diagnostic)) = result else { return result.map(Some) };
        self.faults.push(guard);
        run.fault.get_or_insert(diagnostic);
        Ok(None)
    }

    /// The way that goes on after the statements, if any does.
    fn block(
        &mut self,
        statements: &[Statement],
        mut path: Path,
        run: &mut Run<'_>,
    ) -> Evaluated<Option<Path>> {
        for statement in statements {
            let next = match &statement.kind {
                StatementKind::If { arms, otherwise } => {
                    self.if_block(arms, otherwise, path, run)?
                }
                StatementKind::For { target, source, body } => {
                    self.for_block(target, source, body, path, run)?
                }
                _ => self.simple_statement(statement, path, run)?,
            };
            let Some(next) = next else { return Ok(None) };
            path = next;
        }
        Ok(Some(path))
    }

    fn simple_statement(
        &mut self,
        statement: &Statement,
        mut path: Path,
        run: &mut Run<'_>,
    ) -> Evaluated<Option<Path>> {
        let (span, function) = (statement.span, run.name);
        let done = self.along(&mut path, run, |evaluator, frame| {
            match &statement.kind {
                StatementKind::Return(value) => {
                    return evaluator.expression(value, frame).map(Some);
                }
                StatementKind::Assign { targets, value } => {
                    evaluator.assignment(targets, value, frame, function)?
                }
                StatementKind::Print(format) => evaluator.print(format, frame, span)?,
                StatementKind::Assert { condition, message } => {
                    evaluator.assertion(condition, message.as_ref(), frame)?
                }
                _ => evaluator.charge(1, span)?,
            }
            Ok(None)
        })?;
        match (done, &statement.kind) {
            (None, _) => {}
            (Some(Some(value)), _) => {
                run.returned_at = span;
                run.returns.push(Path { frame: vec![value.into()], ..path });
            }
            (_, StatementKind::Break) => run.breaks.push(path),
            (_, StatementKind::Continue) => run.continues.push(path),
            _ => return Ok(Some(path)),
        }
        Ok(None)
    }

    fn if_block(
        &mut self,
        arms: &[(Expression, Vec<Statement>)],
        otherwise: &[Statement],
        mut path: Path,
        run: &mut Run<'_>,
    ) -> Evaluated<Option<Path>> {
        let (guard, exits) = (path.guard, run.exits());
        let (mut ways, mut last) = (Vec::new(), Some(otherwise));
        for (condition, body) in arms {
            let holds = self
                .along(&mut path, run, |evaluator, frame| evaluator.condition(condition, frame))?;
            match holds.map(|holds| self.settled(holds)) {
                Some(Term::FALSE) => {}
                Some(holds @ Term::Node(_)) => {
                    let taken = self.fork(&mut path, holds)?;
                    ways.extend(self.block(body, taken, run)?.map(|way| (holds, way)));
                }
                decided => {
                    last = decided.map(|_| &body[..]);
                    break;
                }
            }
        }
        let last = last.map_or(Ok(None), |body| self.block(body, path, run))?;
        let joined = self.join(ways, last)?;
        Ok(rejoined(joined, guard, run.exits() == exits))
    }

    fn for_block(
        &mut self,
        target: &Target,
        source: &Expression,
        body: &[Statement],
        mut path: Path,
        run: &mut Run<'_>,
    ) -> Evaluated<Option<Path>> {
        let items = self.along(&mut path, run, |evaluator, frame| {
            let value = evaluator.expression(source, frame)?;
            evaluator.items(&value, source.span)
        })?;
        let Some(items) = items else { return Ok(None) };
        let outer = (std::mem::take(&mut run.breaks), std::mem::take(&mut run.continues));
        let (guard, returns, function) = (path.guard, run.returns.len(), run.name);
        let mut going = Some(path);
        for item in items {
            let Some(mut path) = going.take() else { break };
            let (guard, exits) = (path.guard, run.exits());
            if self
                .along(&mut path, run, |evaluator, frame| {
                    evaluator.assign(target, item, frame, Some(function))
                })?
                .is_some()
            {
                let end = self.block(body, path, run)?;
                let joined = self.join(by_guard(std::mem::take(&mut run.continues)), end)?;
                going = rejoined(joined, guard, run.exits() == exits);
            }
        }
        let joined = self.join(by_guard(std::mem::take(&mut run.breaks)), going)?;
        (run.breaks, run.continues) = outer;
        Ok(rejoined(joined, guard, run.returns.len() == returns))
    }
}

/// If no way has left a block, its end is reached wherever its start is, which is cheaper to test.
fn rejoined(path: Option<Path>, at_start: Term, none_left: bool) -> Option<Path> {
    path.map(|path| Path { guard: if none_left { at_start } else { path.guard }, ..path })
}
