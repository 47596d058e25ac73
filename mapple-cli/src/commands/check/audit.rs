//! Gathers the core's verdicts over a sweep: the rules that a run would decline, or might.

use std::collections::{BTreeMap, BTreeSet};

use mapple_core::decide::{Outcome, Verdict};
use mapple_core::rules::{Keyword, Rule};
use mapple_core::{Diagnostic, Kind, KindSet, Report, Span};
use rustc_hash::FxHashMap;

use super::findings::{Doubt, Findings};
use crate::commands::explain::answers::Answer;
use crate::commands::explain::guesses;
use crate::commands::explain::survey::{Decision, Survey};
use crate::input::tasks::Task;
use crate::input::{Guess, Question, Ruling};
use crate::terminal::printable;

/// All that verdicts depend on, so that most cases of a sweep share theirs.
#[derive(PartialEq, Eq, Hash)]
struct Situation {
    task: Task,
    is_index: bool,
    kind: Kind,
    kinds: KindSet,
    has_shards: bool,
    placed_by: Option<Span>,
    dormant: Vec<Span>,
}

#[derive(Default)]
pub struct Audit {
    errors: FxHashMap<Situation, Option<Diagnostic>>,
    /// Or followed if some fact that was not given is otherwise.
    followed: BTreeSet<Span>,
    /// By rule, and then by whether the objection is expected of a pattern.
    declined: BTreeMap<(Span, bool), Diagnostic>,
    /// The first task that each pattern does not suit.
    spared: BTreeMap<Span, Doubt>,
    /// By line and by what is said of the rule.
    doubts: BTreeMap<(usize, &'static str), Vec<String>>,
}

impl Audit {
    /// Fails where a run would.
    pub fn judge(
        &mut self,
        question: &Question<'_>,
        ruling: &Ruling,
        is_launched: bool,
    ) -> Result<(), Report> {
        let situation = Situation {
            task: question.task.clone(),
            is_index: question.is_index,
            kind: ruling.kind,
            kinds: question.mapper.machine().kinds(),
            has_shards: ruling.schedule.replica_nodes.len() > 1,
            placed_by: ruling.placing.placement.as_ref().map(|placement| placement.rule.span()),
            dormant: ruling.subject.rules().all_dormant().iter().map(Rule::span).collect(),
        };
        let error = match self.errors.get(&situation) {
            Some(error) => error.clone(),
            None => {
                let error = self.take_in(question, Survey::take(question, is_launched)?);
                self.errors.entry(situation).or_insert(error).clone()
            }
        };
        error.map_or(Ok(()), |error| Err(question.mapper.policy().report(error)))
    }

    fn take_in(&mut self, question: &Question<'_>, survey: Survey) -> Option<Diagnostic> {
        let dormant = survey.ruling.subject.rules().all_dormant().iter();
        for rule in dormant.filter(|rule| rule.reads_tag() && question.traits.tag.is_none()) {
            self.doubt(rule, "is not tried, as", "the tag is taken to be 0 (--tag)".to_owned());
        }
        let dormant = survey.ruling.subject.rules().all_dormant().iter();
        for rule in dormant.filter(|rule| rule.reads_depth() && question.traits.depth.is_none()) {
            self.doubt(rule, "is not tried, as", "no depth is given (--depth)".to_owned());
        }
        let dormant = survey.ruling.subject.rules().all_dormant().iter();
        for rule in dormant.filter(|it| it.site().is_some() && question.traits.provenance.is_none())
        {
            self.doubt(
                rule,
                "is not tried, as",
                "no source line is given (--provenance)".to_owned(),
            );
        }
        for decision in &survey.decisions {
            decision.answer.verdicts.iter().for_each(|verdict| self.weigh(decision, verdict));
        }
        // A priority's fault belongs to one launch, and each is tried on its own.
        let shared = survey.decisions.into_iter().filter(|at| at.topic.region.is_some());
        shared.filter_map(|decision| decision.answer.error).next()
    }

    fn weigh(&mut self, decision: &Decision, verdict: &Verdict) {
        let rule = &verdict.rule;
        let outcome_in = |other: &Answer| {
            let same = other.verdicts.iter().find(|verdict| verdict.rule.span() == rule.span());
            same.map(|verdict| verdict.outcome.clone())
        };
        match &verdict.outcome {
            Outcome::Followed => {
                self.followed.insert(rule.span());
                for (guesses, other) in &decision.exceptions {
                    let words = match (&guesses[..], outcome_in(other)) {
                        ([Guess::FewMemories], _) if other.error.is_some() => "ends the job if",
                        ([guess], Some(Outcome::Declined(objection)))
                            if !objection.is_expected || is_commonplace(rule, *guess) =>
                        {
                            "does not apply if"
                        }
                        _ => continue,
                    };
                    self.doubt(rule, words, guesses::describe(guesses));
                }
            }
            Outcome::Declined(objection) => {
                let mut exceptions = decision.exceptions.iter();
                match exceptions.find(|at| matches!(outcome_in(&at.1), Some(Outcome::Followed))) {
                    Some((guesses, _)) => {
                        self.followed.insert(rule.span());
                        self.doubt(rule, "applies only if", guesses::describe(guesses));
                    }
                    // The pattern may be meant for tasks that the command does not know of.
                    None if objection.is_expected && !rule.names_task() => {
                        self.spared.entry(rule.span()).or_insert_with(|| Doubt {
                            line: rule.line,
                            message: format!(
                                "is not for every task: {}",
                                printable(&objection.reason)
                            ),
                        });
                    }
                    None => {
                        let warning = verdict.diagnostic().expect("it is declined");
                        self.declined
                            .entry((rule.span(), objection.is_expected))
                            .or_insert(warning);
                    }
                }
            }
            _ => {}
        }
    }

    fn doubt(&mut self, rule: &Rule, words: &'static str, condition: String) {
        let conditions = self.doubts.entry((rule.line, words)).or_default();
        if !conditions.contains(&condition) {
            conditions.push(condition);
        }
    }

    /// As in a run, what is expected of a pattern is a warning only if it is followed nowhere.
    pub fn finish(self, findings: &mut Findings) {
        let mut warned = BTreeSet::new();
        for ((span, is_expected), warning) in self.declined {
            if !(is_expected && self.followed.contains(&span)) && warned.insert(span) {
                findings.warnings.push(warning);
            }
        }
        findings.doubts.extend(self.doubts.into_iter().map(|((line, words), conditions)| Doubt {
            line,
            message: format!("{words} {}", conditions.join(", or ")),
        }));
        let unused = self.spared.into_iter().filter(|(span, _)| !self.followed.contains(span));
        findings.doubts.extend(unused.map(|(_, doubt)| doubt));
        findings.doubts.sort_by_key(|doubt| doubt.line);
    }
}

/// Whether so many tasks are like this that even a pattern's author should hear of it.
fn is_commonplace(rule: &Rule, guess: Guess) -> bool {
    rule.keyword() == Keyword::GarbageCollect && matches!(guess, Guess::Access(_))
}
