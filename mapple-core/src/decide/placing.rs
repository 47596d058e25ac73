//! Where a launch goes: `IndexTaskMap`, `SingleTaskMap` and `Task`.

use super::verdict::judge_first;
use super::{Decided, Subject, Verdict};
use crate::rules::{Directive, Rule, TaskSelector};
use crate::{Kind, KindSet, Launch, LaunchInputs, PassedOver, Placement, Processor, Report};

/// Who chooses a launch's processors.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Placing {
    /// The function that does. Without one, the base mapper chooses.
    pub placement: Option<Placement>,
    /// Where no function places the launch, the kind that a `Task` rule holds the base mapper to.
    pub kind: Option<(Kind, Rule)>,
    /// Whether the function may give a point a set of processors.
    pub has_sets: bool,
    /// The launch's bounds.
    pub launch: Launch,
    pub(super) parent: Option<Processor>,
    pub(super) inputs: LaunchInputs,
}

impl Placing {
    /// The kinds that the rules send it to; none if the base mapper chooses.
    pub fn kinds(&self) -> KindSet {
        match (&self.placement, &self.kind) {
            (_, Some((kind, _))) => KindSet::of(*kind),
            (Some(placement), _) => placement.plan.kinds(),
            _ => KindSet::default(),
        }
    }
}

impl Subject {
    /// `colors` has the colour of each requirement's region, and may be empty if no rule reads them.
    pub fn place(
        &self,
        launch: &Launch,
        parent: Option<Processor>,
        colors: Vec<Option<Vec<i64>>>,
    ) -> Result<Decided<Placing>, Report> {
        let parent = parent.filter(|_| !self.facts.is_top_level);
        let inputs = LaunchInputs::new(self.facts.tag.unwrap_or(0), colors);
        let mut passed_over = Vec::new();
        let placement = if self.facts.is_local_function || launch.volume() == 0 {
            None
        } else {
            let task = crate::TaskFacts { parent, ..self.task_facts() };
            self.mapper.place_with(&self.rules, &task, &inputs, launch, &mut passed_over)?
        };
        let mut verdicts = self.judge_mappings(placement.as_ref(), &passed_over, launch);
        // The tasks of a must-epoch launch get their kind first, and keep it.
        let kind = match &placement {
            Some(placement) if !self.facts.is_must_epoch => {
                self.judge_kinds_beside(placement, &mut verdicts);
                None
            }
            _ => {
                let (kind, rule) = self.mapper.kind(&self.task_facts(), &self.rules)?;
                if rule.is_none() {
                    judge_first(self.rules.of(Directive::Task), &mut verdicts, |_| {
                        let hint = "give the top-level task a rule of its own";
                        Some(
                            self.objection("has a variant for none of these kinds", hint)
                                .expected(true),
                        )
                    });
                }
                rule.map(|rule| (kind, rule.clone()))
            }
        };
        let has_sets = placement.as_ref().is_some_and(|placement| placement.plan.may_give_sets());
        let value = Placing { placement, kind, has_sets, launch: launch.clone(), parent, inputs };
        Ok(Decided { value, verdicts })
    }

    /// The priority that a rule gives a point, in absolute coordinates.
    pub fn priority(
        &self,
        placing: &Placing,
        kind: Kind,
        point: &[i64],
    ) -> Result<Option<i32>, Report> {
        let Placing { parent, inputs, launch, .. } = placing;
        let rule = self.rules.of(Directive::Priority).next();
        rule.map(|rule| self.mapper.priority(rule, kind, *parent, inputs, launch, point))
            .transpose()
    }

    fn judge_mappings(
        &self,
        placement: Option<&Placement>,
        passed_over: &[PassedOver],
        launch: &Launch,
    ) -> Vec<Verdict> {
        let is_same = |one: &Rule, other: &Rule| one.task_span() == other.task_span();
        let chosen_kind = || Some(self.mapper.kind(&self.task_facts(), &self.rules).ok()?.0);
        let judge = |rule: &Rule| {
            let objection = if let Some(passed) =
                passed_over.iter().find(|passed| is_same(&passed.rule, rule))
            {
                let kind = passed.kind;
                self.objection(
                    &format!("has no {kind} variant, so this rule is passed over for it"),
                    "map it into `task.machine`, which has the kind that the task can run on",
                )
            } else if matches!(rule.task(), TaskSelector::Kind(kind) if Some(*kind) != chosen_kind())
            {
                return None;
            } else if let Some(placement) = placement {
                return if !is_same(&placement.rule, rule) {
                    Some(Verdict::lost(rule, &placement.rule))
                } else {
                    // `place_epoch` has the last word on a must-epoch launch.
                    (!self.facts.is_must_epoch).then(|| Verdict::new(rule, None))
                };
            } else if self.facts.is_local_function {
                self.objection(
                    "is a local function task, so it runs beside its parent",
                    "remove the rule, or launch the task in the ordinary way",
                )
                .expected(!rule.names_task())
            } else if launch.volume() == 0 || self.facts.is_top_level {
                // No point is left to place, or the rule is a pattern, which spares the top-level task.
                return None;
            } else {
                self.objection("is not placed by this rule", "check its selector")
            };
            Some(Verdict::new(rule, Some(objection)))
        };
        self.rules.of(self.mapping_directive()).filter_map(judge).collect()
    }

    /// A function's processor is final, so a `Task` rule counts only as far as the two agree.
    fn judge_kinds_beside(&self, placement: &Placement, verdicts: &mut Vec<Verdict>) {
        let chosen = self.mapper.kind(&self.task_facts(), &self.rules);
        let rules = self.rules.of(Directive::Task);
        if chosen.is_ok_and(|(kind, rule)| rule.is_some() && placement.plan.kinds().contains(kind))
        {
            judge_first(rules, verdicts, |_| None);
        } else {
            verdicts.extend(rules.map(|rule| Verdict::lost(rule, &placement.rule)));
        }
    }
}
