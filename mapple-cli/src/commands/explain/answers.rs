//! One decision about a task, in a few words.

use mapple_core::decide::{InstancePlan, Outcome, Source, Verdict};
use mapple_core::rules::{Action, Keyword, Rule};
use mapple_core::{Diagnostic, Memory, Report};

use crate::input::{Region, Ruling};

const NO_RULE: &str = "no rule applies";

/// What is decided.
#[derive(Clone)]
pub struct Topic {
    pub keyword: Keyword,
    /// For a statement that takes regions.
    pub region: Option<Region>,
    /// Where the instance is taken to be, for a layout that depends on that.
    pub memory: Option<Memory>,
}

#[derive(Clone)]
pub struct Answer {
    pub text: String,
    pub verdicts: Vec<Verdict>,
    /// What a run ends with.
    pub error: Option<Diagnostic>,
}

impl Answer {
    pub fn followed(&self) -> Option<&Rule> {
        let is_followed = |verdict: &&Verdict| matches!(verdict.outcome, Outcome::Followed);
        self.verdicts.iter().find(is_followed).map(|verdict| &verdict.rule)
    }

    pub fn failed(error: &Diagnostic) -> Self {
        Self { text: "an error".to_owned(), verdicts: Vec::new(), error: Some(error.clone()) }
    }
}

impl Topic {
    /// `point` is absent when the launch is only a stand-in. `None` if the question does not arise.
    pub fn answer(&self, ruling: &Ruling, point: Option<&[i64]>) -> Option<Answer> {
        let own = |verdicts: &[Verdict]| {
            let own = verdicts.iter().filter(|at| at.rule.keyword() == self.keyword);
            Answer { text: NO_RULE.to_owned(), verdicts: own.cloned().collect(), error: None }
        };
        let Some(region) = &self.region else {
            let answer = own(&ruling.verdicts);
            return Some(match self.about_launch(ruling, &answer, point) {
                Ok(_) if answer.verdicts.is_empty() => answer,
                Ok(text) => Answer { text, ..answer },
                Err(report) => Answer::failed(&report.diagnostics[0]),
            });
        };
        if self.memory.is_some_and(|memory| ruling.reach().all(|reached| reached != memory)) {
            return None;
        }
        match ruling.plan_instances(region, self.memory) {
            (_, Err(error)) => (self.keyword == Keyword::Region).then(|| Answer::failed(&error)),
            (instance_plan, Ok(verdicts)) => {
                let answer = own(&verdicts);
                if answer.verdicts.is_empty() {
                    return Some(answer);
                }
                Some(Answer { text: self.about_region(ruling, &instance_plan, &answer)?, ..answer })
            }
        }
    }

    fn about_launch(
        &self,
        ruling: &Ruling,
        answer: &Answer,
        point: Option<&[i64]>,
    ) -> Result<String, Report> {
        let Ruling { subject, placing, chosen, kind, schedule, .. } = ruling;
        let function = answer.followed().and_then(|rule| match rule.action() {
            Action::Map { function, .. } => Some(function.text.clone()),
            _ => None,
        });
        Ok(match (self.keyword, function) {
            (Keyword::Task, _) => match chosen {
                Some(chosen) if chosen != kind => {
                    format!("{chosen}, but the mapping function's {kind} is final")
                }
                _ => kind.to_string(),
            },
            (Keyword::Priority, function) => {
                let Some(point) = point.or(function.is_none().then(|| placing.launch.origin()))
                else {
                    return Ok(format!("{}, at each point", function.unwrap_or_default()));
                };
                let number = subject.priority(placing, *kind, point)?.unwrap_or(0);
                function.map_or(number.to_string(), |function| format!("{number}, from {function}"))
            }
            (_, Some(function)) => function,
            (Keyword::IndexTaskMap | Keyword::SingleTaskMap, None) => {
                "DefaultMapper's choice".to_owned()
            }
            (Keyword::Backpressure, _) => {
                schedule.limit.map_or("no limit".to_owned(), |limit| limit.to_string())
            }
            _ => match answer.followed() {
                Some(rule) if rule.replica_space().is_some() => {
                    format!("yes, on {}", list_nodes(&schedule.replica_nodes))
                }
                followed => plain_value(followed),
            },
        })
    }

    fn about_region(
        &self,
        ruling: &Ruling,
        instance_plan: &InstancePlan,
        answer: &Answer,
    ) -> Option<String> {
        let first = instance_plan.attempts.first()?;
        let is_virtual = first.source == Source::Virtual;
        Some(match (self.keyword, answer.followed()) {
            (Keyword::GarbageCollect, followed) => plain_value(followed),
            (Keyword::Region, _) if is_virtual => Memory::Virtual.to_string(),
            (Keyword::Region, None) => {
                format!("DefaultMapper's choice, {}", ruling.usual_memory()?)
            }
            (Keyword::Region, Some(rule)) => {
                let is_listed = |other: &Rule| other.span() == rule.span();
                let attempts = instance_plan.attempts.iter();
                let listed = attempts.filter(|at| at.memory_rule.as_ref().is_some_and(is_listed));
                let mut names: Vec<_> =
                    listed.filter_map(|at| at.memory).map(Memory::name).collect();
                names.dedup();
                names.join(", else ")
            }
            _ if is_virtual => "no instance".to_owned(),
            _ => {
                let shape = first.shapes.first()?;
                let own_fields = if shape.has_own_fields { " OwnFields" } else { "" };
                let private = if shape.is_private { " Private" } else { "" };
                format!("{}{own_fields}{private}{}", shape.layout, shape.new_instances)
            }
        })
    }
}

/// For a statement that needs no words of its own: its number, or whether it is followed.
fn plain_value(followed: Option<&Rule>) -> String {
    match followed.map(Rule::action) {
        Some(Action::Number(number)) => number.to_string(),
        Some(_) if followed.is_some_and(Rule::is_off) => "off".to_owned(),
        Some(_) => "yes".to_owned(),
        None => "no".to_owned(),
    }
}

/// `node 2`, or `nodes 0..3, 6`.
pub fn list_nodes(nodes: &[u32]) -> String {
    let runs = nodes.chunk_by(|one, next| one + 1 == *next).map(|run| match run {
        [first, .., last] => format!("{first}..{last}"),
        _ => run[0].to_string(),
    });
    let plural = if nodes.len() == 1 { "" } else { "s" };
    format!("node{plural} {}", runs.collect::<Vec<_>>().join(", "))
}
