//! The rules in force on one machine: conditions decided, and numbers and spaces computed.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Mapper;
use crate::check::Checked;
use crate::eval::Environment;
use crate::rules::{Action, Operation, Rule, RuleStatement, TaskRules};
use crate::syntax::ast::Clause;
use crate::{Diagnostic, Report};

#[derive(Debug)]
pub(super) struct Settled {
    /// `None` if that depends on the tag or the depth.
    holds: Option<bool>,
    /// Of its number or space, for the first launch that meets its condition.
    fault: Option<Box<Diagnostic>>,
    /// The statement with the value of its global in place of the name.
    numbered: Option<Arc<RuleStatement>>,
    nodes: Option<Vec<u32>>,
}

pub(super) fn settle(environment: &Environment) -> Result<FxHashMap<usize, Settled>, Report> {
    let mut settled = FxHashMap::default();
    for rules in environment.policy.all_rules().chunk_by(|a, b| a.span() == b.span()) {
        let (rule, details) = (&rules[0], &rules[0].details);
        if details.condition.is_some() || details.number.is_some() || details.space.is_some() {
            let computed = settle_rule(environment, rule).map_err(|error| {
                environment
                    .policy
                    .report(error.with_note(format!("the machine is {}", environment.machine)))
            });
            settled.insert(rule.span().start, computed?);
        }
    }
    Ok(settled)
}

fn settle_rule(environment: &Environment, rule: &Rule) -> Result<Settled, Box<Diagnostic>> {
    let condition = rule.details.condition.as_ref();
    let holds = match condition.map(|it| (it.summary.reads, environment.holds(it, 0, 1))) {
        None => Some(true),
        Some((_, Ok((holds, has_read_task)))) => (!has_read_task).then_some(holds),
        Some((reads, Err(_))) if reads.tag || reads.depth => None,
        Some((_, Err(error))) => return Err(error),
    };
    let mut settled = Settled { holds, fault: None, numbered: None, nodes: None };
    // A condition is how a file keeps a rule from machines on which it would be an error.
    if holds == Some(false) {
        return Ok(settled);
    }
    if let Err(error) = compute_answer(environment, rule, &mut settled) {
        if holds.is_some() || condition.is_some_and(|it| holds_for_some_launch(environment, it)) {
            return Err(error);
        }
        settled.fault = Some(error);
    }
    Ok(settled)
}

fn compute_answer(
    environment: &Environment,
    rule: &Rule,
    settled: &mut Settled,
) -> Result<(), Box<Diagnostic>> {
    if let (Some(slot), Action::Map { function: name, .. }) = (rule.details.number, rule.action()) {
        let action = Action::Number(environment.number(slot, rule.keyword(), name.span)?);
        settled.numbered = Some(Arc::new(RuleStatement { action, ..(*rule.statement).clone() }));
    }
    settled.nodes =
        rule.details.space.as_ref().map(|space| environment.nodes(space)).transpose()?;
    Ok(())
}

/// Tries the likely tags and depths, so that most faults show before the job is under way.
fn holds_for_some_launch(environment: &Environment, condition: &Checked<Clause>) -> bool {
    let mut tags = (0..16).chain((4..64).map(|bit| 1 << bit)).chain([u64::MAX]);
    let holds = |tag, depth| environment.holds(condition, tag, depth).is_ok_and(|it| it.0);
    tags.any(|tag| (0..4).any(|depth| holds(tag, depth)))
}

impl Mapper {
    /// The policy's rules, less those whose condition no launch can meet.
    pub fn rules_in_force(&self) -> impl Iterator<Item = &Rule> {
        self.all_rules_in_force().filter(|rule| rule.has_directive())
    }

    /// Like [`Self::rules_in_force`], with those of statements that are newer than `Directive`.
    #[doc(hidden)]
    pub fn all_rules_in_force(&self) -> impl Iterator<Item = &Rule> {
        self.policy().all_rules().iter().filter(|rule| {
            self.settled.get(&rule.span().start).is_none_or(|settled| settled.holds != Some(false))
        })
    }

    /// The rules that select a task and whose conditions hold. With no tag, a condition that reads
    /// the tag does not hold. A number that is a global appears in them as an [`Action::Number`].
    pub fn rules_for_task(&self, name: &str, tag: Option<u64>) -> Result<TaskRules, Report> {
        self.in_force(self.policy().table.for_task(name), name, tag, 1, None)
    }

    /// Like [`Self::rules_for_task`], for the rules that name an operation.
    pub fn rules_for_operation(
        &self,
        operation: Operation,
        tag: Option<u64>,
    ) -> Result<TaskRules, Report> {
        self.in_force(self.policy().table.for_operation(operation), operation.name(), tag, 1, None)
    }

    /// The number of a `Backpressure` or `Priority` rule, written out or in a global. `None` for a
    /// priority function, and for a global in a rule whose condition never holds on this machine.
    pub fn number(&self, rule: &Rule) -> Option<i32> {
        let numbered = || self.settled.get(&rule.span().start)?.numbered.as_ref();
        let statement = rule.details.number.and_then(|_| numbered()).unwrap_or(&rule.statement);
        if let Action::Number(number) = statement.action { Some(number) } else { None }
    }

    /// The nodes of a `ControlReplicate` rule's `on SPACE`: at least one, in ascending order.
    pub fn replica_nodes(&self, rule: &Rule) -> Option<Vec<u32>> {
        self.settled.get(&rule.span().start)?.nodes.clone()
    }

    pub(crate) fn in_force<'r>(
        &self,
        selected: impl Iterator<Item = &'r Rule>,
        name: &str,
        tag: Option<u64>,
        depth: u32,
        provenance: Option<&str>,
    ) -> Result<TaskRules, Report> {
        let (mut rules, mut dormant) = (Vec::new(), Vec::new());
        for mut rule in selected.cloned() {
            if rule.site().is_some_and(|site| !provenance.is_some_and(|it| site.matches(it))) {
                dormant.push(rule);
                continue;
            }
            let Some(settled) = self.settled.get(&rule.span().start) else {
                rules.push(rule);
                continue;
            };
            let holds = match (settled.holds, &rule.details.condition) {
                (None, Some(condition)) if tag.is_some() || !condition.summary.reads.tag => {
                    let tag = tag.unwrap_or(0);
                    let fails = |error: Box<Diagnostic>| {
                        self.policy()
                            .report(error.with_note(format!("for `{name}` with the tag {tag}")))
                    };
                    let holds = self.environment.holds(condition, tag, depth).map_err(fails)?.0;
                    if let Some(fault) = settled.fault.as_ref().filter(|_| holds) {
                        return Err(fails(fault.clone()));
                    }
                    holds
                }
                (known, _) => known.unwrap_or(false),
            };
            if let Some(numbered) = &settled.numbered {
                rule.statement = Arc::clone(numbered);
            }
            if holds { rules.push(rule) } else { dormant.push(rule) }
        }
        Ok(TaskRules::new(rules, dormant))
    }
}
