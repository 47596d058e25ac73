//! What is wrong with a mapper for a recorded run, and which of its rules do nothing there.

use std::collections::BTreeMap;
use std::sync::Arc;

use mapple_core::decide::internal::Obstacle;
use mapple_core::decide::{Outcome, Verdict};
use mapple_core::rules::{Place, Rule};
use mapple_core::{Diagnostic, Mapper, Report};
use mapple_record::profile::Profile;

use super::Replay;

/// The errors that would end the job, and a warning for each rule that would be declined or would
/// decide nothing. The mapper's machine need not be the profile's.
pub fn check(mapper: &Arc<Mapper>, profile: &Profile) -> Report {
    let policy = mapper.policy();
    let Replay { verdicts, usage, errors: mut found, .. } = Replay::of(mapper, profile);
    // A launch that fails leaves its other rules untried.
    let is_complete = found.is_empty();
    let unmatched = usage.unmatched_in_force(mapper).diagnostics;
    let mut by_rule = BTreeMap::<_, Vec<_>>::new();
    verdicts
        .iter()
        .for_each(|verdict| by_rule.entry(verdict.rule.span()).or_default().push(verdict));
    let statements = policy.all_rules().chunk_by(|a, b| a.span() == b.span());
    // A profile holds no copies, fills, partitions or inline mappings to put to a rule.
    for rules in statements.filter(|rules| rules.iter().all(|rule| rule.operation().is_none())) {
        let span = rules[0].span();
        let own = by_rule.remove(&span).unwrap_or_default();
        let is_surprise = |verdict: &&&Verdict| matches!(&verdict.outcome, Outcome::Declined(objection) if !objection.is_expected);
        let before = found.len();
        let first = unmatched.partition_point(|at| at.span.start < span.start);
        found.extend(unmatched[first..].iter().take_while(|at| at.span.start < span.end).cloned());
        found.extend(own.iter().find(is_surprise).and_then(|verdict| verdict.diagnostic()));
        let is_followed = own.iter().any(|verdict| matches!(verdict.outcome, Outcome::Followed));
        if is_complete && found.len() == before && !is_followed {
            found.push(idle(mapper, &rules[0], &own));
        }
    }
    Report::new(policy.source(), found)
}

/// A warning for each rule that would cost a trace of the run its replay.
pub fn check_replay(mapper: &Arc<Mapper>, profile: &Profile) -> Vec<Diagnostic> {
    let warning = |(line, (obstacle, task)): (usize, (Obstacle, &str))| {
        let rule = mapper.policy().all_rules().iter().find(|rule| rule.line == line)?;
        let message = format!(
            "this rule {}, so Legion would no longer replay the trace that has task `{task}`",
            obstacle.predicate()
        );
        let hint = "a loop of short tasks is then several times slower; if so, leave the task out";
        Some(Diagnostic::warning(rule.span(), message, hint))
    };
    Replay::of(mapper, profile).obstacles.into_iter().filter_map(warning).collect()
}

fn idle(mapper: &Mapper, rule: &Rule, verdicts: &[&Verdict]) -> Diagnostic {
    let why = match (verdicts.first().map(|verdict| &verdict.outcome), rule.statement.place) {
        (Some(Outcome::LostTo(winner)), _) => format!("the rule on line {} wins", winner.line),
        (Some(Outcome::Declined(objection)), _) => objection.reason.clone(),
        (_, Place::Kind(kind)) if mapper.machine().per_node(kind) == 0 => {
            format!("the machine has no {kind}")
        }
        _ if rule.condition().is_some() => "its condition never holds".to_owned(),
        (_, Place::Kind(kind)) => format!("none of its tasks runs on a {kind}"),
        (_, Place::Memory(memory)) => format!("none of its data is in {memory}"),
        (_, Place::Anywhere) => "no launch comes to it".to_owned(),
    };
    let message = format!("this `{}` rule decides nothing: {why}", rule.keyword());
    Diagnostic::warning(rule.span(), message, "remove it, unless another machine or input needs it")
}
