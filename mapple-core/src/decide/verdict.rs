//! What became of each rule that matched.

use crate::Diagnostic;
use crate::rules::Rule;

/// An answer, with a verdict on every rule that had a say in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decided<T> {
    /// The answer.
    pub value: T,
    /// In the order in which the rules were tried.
    pub verdicts: Vec<Verdict>,
}

/// What became of one rule in one decision.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// The rule.
    pub rule: Rule,
    /// Whether it decided.
    pub outcome: Outcome,
}

/// Whether a rule decided, and if not, why.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// It decided.
    Followed,
    /// This other rule did.
    LostTo(Rule),
    /// It cannot apply here.
    Declined(Objection),
}

/// Why a rule cannot apply.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Objection {
    /// A sentence about the task, such as "task `step` writes region 0, so it is not collected".
    pub reason: String,
    /// What the user can do.
    pub hint: String,
    /// A pattern is expected to cover launches that it does not suit. Such an objection is worth a
    /// warning only if the rule is followed nowhere in the job.
    pub is_expected: bool,
    /// The rule would be followed if it named the task.
    #[doc(hidden)]
    pub is_yield: bool,
}

impl Objection {
    pub(super) fn expected(self, is_expected: bool) -> Self {
        Self { is_expected, ..self }
    }
}

impl Verdict {
    /// The warning for a rule that was declined.
    pub fn diagnostic(&self) -> Option<Diagnostic> {
        let Outcome::Declined(objection) = &self.outcome else { return None };
        Some(Diagnostic::warning(self.rule.span(), &objection.reason, &objection.hint))
    }

    /// Whether the rule yielded to the base mapper, as it does not name the task.
    #[doc(hidden)]
    pub fn is_yield(&self) -> bool {
        matches!(&self.outcome, Outcome::Declined(objection) if objection.is_yield)
    }

    pub(super) fn new(rule: &Rule, objection: Option<Objection>) -> Self {
        Self { rule: rule.clone(), outcome: objection.map_or(Outcome::Followed, Outcome::Declined) }
    }

    pub(super) fn lost(rule: &Rule, winner: &Rule) -> Self {
        Self { rule: rule.clone(), outcome: Outcome::LostTo(winner.clone()) }
    }
}

/// Judges the first of `rules`, to which the others lose. Returns it if it is followed.
pub(super) fn judge_first<'r>(
    rules: impl IntoIterator<Item = &'r Rule>,
    verdicts: &mut Vec<Verdict>,
    objection: impl FnOnce(&Rule) -> Option<Objection>,
) -> Option<&'r Rule> {
    let mut rules = rules.into_iter();
    let winner = rules.next()?;
    let objection = objection(winner);
    let is_followed = objection.is_none();
    verdicts.push(Verdict::new(winner, objection));
    verdicts.extend(rules.map(|loser| Verdict::lost(loser, winner)));
    is_followed.then_some(winner)
}
