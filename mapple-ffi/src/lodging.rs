//! The attempts for one requirement, and what became of them.

use std::sync::Arc;

use mapple_core::decide::{self, Outcome};
use mapple_core::rules::Directive;
use mapple_core::{Kind, Span};

use crate::convert::{attempt, requirement_facts};
use crate::guard::{Failure, guarded, or_stop};
use crate::shared::{Attempt, Instance, Place, Requirement, Ruling, Setback};
use crate::subject::{Ruled, Subject};

pub struct Lodging {
    subject: Arc<Ruled>,
    lodging: decide::Lodging,
    needs_mapping: bool,
}

pub fn lodge(subject: &Subject, requirement: Requirement) -> Box<Lodging> {
    guarded(|| {
        let subject = Arc::clone(&subject.0);
        let facts = requirement_facts(requirement, subject.decider.facts().base);
        subject.sight(facts.kind, &facts.names);
        let needs_mapping = facts.needs_mapping;
        Box::new(Lodging { lodging: subject.decider.lodge(facts), subject, needs_mapping })
    })
}

impl Lodging {
    pub fn attempts(&self) -> Vec<Attempt> {
        guarded(|| self.lodging.attempts.iter().map(|it| attempt(it, &self.lodging)).collect())
    }

    pub fn settle(&self, setbacks: &[Setback], place: Place, holders: &[Instance]) -> Ruling {
        or_stop(|| {
            let setbacks: Vec<_> = setbacks.iter().map(setback).collect();
            let place =
                format!("{} {} on node {}", Kind::from(place.kind), place.index, place.node);
            let settled = self.subject.decider.settle(&self.lodging, &setbacks, &place);
            let verdicts = settled.map_err(|error| self.failure(*error, holders))?;
            self.subject.report(&verdicts);

            let Some(winner) = self.lodging.attempts.get(setbacks.len()) else {
                return Ok(Ruling::default());
            };
            let line = |rule: &mapple_core::rules::Rule| rule.line as u32;
            let followed = |directive| {
                let mut followed =
                    verdicts.iter().filter(|it| matches!(it.outcome, Outcome::Followed));
                followed
                    .find(|it| it.rule.statement.directive == directive)
                    .map_or(0, |it| line(&it.rule))
            };
            let shape = winner.shapes[0];
            Ok(Ruling {
                memory: followed(Directive::Region),
                layout: winner.layout_rule.as_ref().map_or(0, line),
                collect: followed(Directive::GarbageCollect),
                is_exact: shape.layout.exact,
                has_own_fields: shape.has_own_fields,
                is_private: shape.is_private,
                is_remapped: self.needs_mapping,
            })
        })
    }

    fn failure(&self, mut error: mapple_core::Diagnostic, holders: &[Instance]) -> Failure {
        error.notes.extend(self.subject.context.holdings.describe(holders));
        if error.span == Span::default() {
            let notes: String = error.notes.iter().map(|note| format!("\n  {note}")).collect();
            return Failure::new(format!("{}; {}{notes}", error.message, error.hint));
        }
        self.subject.decider.mapper().policy().report(error).into()
    }
}

fn setback(from: &Setback) -> decide::Setback {
    match from {
        Setback { constraint, .. } if !constraint.is_empty() => {
            decide::Setback::Impossible(constraint.clone())
        }
        Setback { lacking_bytes: 0, .. } => decide::Setback::Missed,
        Setback { lacking_bytes, .. } => decide::Setback::Full(*lacking_bytes),
    }
}
