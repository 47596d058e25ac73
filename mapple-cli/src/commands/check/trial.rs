//! Tries a mapper on each case of a sweep.

use std::collections::BTreeSet;
use std::sync::Arc;

use mapple_core::rules::Directive;
use mapple_core::{Diagnostic, Launch, Machine, Mapper, Policy, Span};

use super::audit::Audit;
use super::findings::{Case, Failed, Findings};
use super::idle::Idleness;
use super::sweep::Sweep;
use crate::commands::explain::is_likely_index;
use crate::failure::{Failure, Outcome};
use crate::input::tasks::{self, Task, mapping_directive};
use crate::input::{self, Question};
use crate::shapes::Machines;
use crate::terminal::Progress;

struct Trial<'a> {
    sweep: &'a Sweep,
    audit: Audit,
    idleness: Idleness,
    progress: Progress,
    findings: Findings,
}

pub fn run(sweep: &Sweep, policy: &Arc<Policy>) -> Outcome<Findings> {
    let cases = sweep.cases(policy)?;
    let launched: BTreeSet<_> = cases.iter().map(|case| case.task.clone()).collect();
    let others = &sweep.tasks(policy)? - &launched;
    let total = sweep.machines() * cases.len().max(1) as u64;
    let mut trial = Trial {
        sweep,
        audit: Audit::default(),
        idleness: Idleness::default(),
        progress: Progress::new("checking", total),
        findings: Findings { cases: total, ..Findings::default() },
    };
    for machine in sweep.machine.iter().flat_map(Machines::iter) {
        let machine = machine?;
        input::require_parent_on(&machine, sweep.parent)?;
        let mapper = Mapper::new(Arc::clone(policy), machine.clone()).map(Arc::new);
        for case in &cases {
            let outcome = mapper.clone().map_err(Failure::from);
            let outcome = outcome.and_then(|mapper| trial.launch(&mapper, case));
            trial.record(&machine, Some(case), outcome)?;
        }
        let outcome = match mapper {
            Ok(mapper) => others.iter().try_for_each(|task| trial.judge_rules(&mapper, task)),
            Err(report) if cases.is_empty() => Err(report.into()),
            Err(_) => Ok(()),
        };
        // Beside launches, the tasks that have none make a case only where they fail.
        if cases.is_empty() || outcome.is_err() {
            trial.findings.cases += u64::from(!cases.is_empty());
            trial.record(&machine, None, outcome)?;
        }
    }
    let Trial { audit, idleness, mut findings, .. } = trial;
    audit.finish(&mut findings);
    findings.warnings.extend(idleness.warnings());
    Ok(findings)
}

impl Trial<'_> {
    fn launch(&mut self, mapper: &Arc<Mapper>, case: &Case) -> Outcome {
        let question = self.sweep.question(mapper, &case.task, case.is_index, &case.launch);
        let ruling = question.decide(&[])?;
        let visited = ruling.placing.placement.as_ref().map(|placement| {
            self.idleness.visit(placement, case, mapper.machine(), &mut self.progress)
        });
        let examples = visited.transpose().map_err(|failure| question.qualify(&ruling, failure))?;
        ruling.require_priorities()?;
        self.audit.judge(&question, &ruling, true)?;
        // Where a function mixes kinds, each has rules of its own.
        for point in examples.iter().filter(|examples| examples.len() > 1).flatten() {
            let question = Question { point, ..question };
            self.audit.judge(&question, &question.decide(&[])?, true)?;
        }

        // A rule for another kind of processor, or with a condition, is how a file serves several machines.
        let has_rule = case.task.has(mapper.policy(), mapping_directive(case.is_index));
        let mut replications = ruling.subject.rules().of(Directive::ControlReplicate);
        let has_other_purpose = self.sweep.task.is_empty()
            || self.sweep.asks_about_rules()
            || ruling.priority_function().is_some()
            || replications.any(|rule| rule.replica_space().is_some())
            || (case.task.operation.is_some() && ruling.subject.has_region_rules());
        if has_rule || has_other_purpose {
            return Ok(());
        }
        Err(Failure::NoRule(tasks::no_rule(&ruling.subject)))
    }

    fn judge_rules(&mut self, mapper: &Arc<Mapper>, task: &Task) -> Outcome {
        let (is_index, launch) = (is_likely_index(mapper.policy(), task), Launch::single());
        let question = self.sweep.question(mapper, task, is_index, &launch);
        match question.decide(&[]) {
            Ok(ruling) => Ok(self.audit.judge(&question, &ruling, false)?),
            // A machine is often given with only the kinds that its launches need.
            Err(_) if self.sweep.task.is_empty() && self.sweep.traits.variants.is_none() => Ok(()),
            Err(report) => Err(report.into()),
        }
    }

    fn record(&mut self, machine: &Machine, case: Option<&Case>, outcome: Outcome) -> Outcome {
        self.progress.finish_part();
        let diagnostic = match outcome {
            Ok(()) => return Ok(()),
            Err(Failure::Mapper(mut report)) => report.diagnostics.swap_remove(0),
            Err(Failure::NoRule(message)) => {
                let hint = "add a mapping rule for the task, or check another task";
                Diagnostic::error(Span::default(), message, hint)
            }
            Err(other) => return Err(other),
        };
        let (machine, case) = (machine.clone(), case.cloned());
        self.findings.failed_cases += 1;
        self.findings.failures.push(Failed { machine, case, diagnostic });
        Ok(())
    }
}
