//! What one version of the mapper says about one task.

use std::sync::Arc;

use mapple_core::rules::{Action, Directive, Rule, TaskRules};
use mapple_core::{Diagnostic, KindSet, Mapper, Memory, Sighting, Span, TaskFacts};

use crate::bridge::ffi::{self, KindChoice, Place, Ruling, TaskSummary};
use crate::guard::{Failure, catching, guarded, or_stop};
use crate::job::Shared;
use crate::plan::{LaunchPlan, launch_within};

pub struct TaskPolicy {
    pub job: Arc<Shared>,
    pub version: u64,
    pub name: Arc<str>,
    pub rules: TaskRules,
    mapper: Arc<Mapper>,
    /// With no name or parent.
    facts: TaskFacts<'static>,
    requirements: usize,
}

/// The number by which C++ knows a rule.
pub fn rule_number(rule: &Rule) -> u32 {
    rule.span().start as u32 + 1
}

pub fn ruling(rule: &Rule) -> Ruling {
    let number = if let Action::Number(number) = rule.action() { *number } else { 0 };
    Ruling { rule: rule_number(rule), names_task: rule.names_task(), number }
}

impl TaskPolicy {
    pub fn new(
        job: &Arc<Shared>,
        version: u64,
        name: &[u8],
        facts: &ffi::TaskFacts,
    ) -> Result<Self, Failure> {
        let mapper = job.versions.mapper(version)?;
        let name: Arc<str> = String::from_utf8_lossy(name).into();
        Ok(Self {
            job: Arc::clone(job),
            version,
            rules: mapper.policy().rules_for(&name),
            name,
            mapper,
            facts: TaskFacts {
                name: "",
                is_index: facts.is_index,
                is_top_level: facts.is_top_level,
                variants: KindSet(facts.variants),
                default_kind: Some(facts.default_kind.into()),
                parent: None,
            },
            requirements: facts.requirements as usize,
        })
    }

    fn facts(&self) -> TaskFacts<'_> {
        TaskFacts { name: &self.name, ..self.facts }
    }

    pub fn summary(&self) -> TaskSummary {
        guarded(|| {
            let winner =
                |directive| self.rules.of(directive).next().map(ruling).unwrap_or_default();
            let has = |directive| self.rules.of(directive).next().is_some();
            let lists_virtual = |rule: &Rule| matches!(rule.action(), Action::Memories(memories) if memories.contains(&Memory::Virtual));
            TaskSummary {
                mapping: winner(self.facts.directive()),
                priority: winner(Directive::Priority),
                backpressure: winner(Directive::Backpressure),
                balance: winner(Directive::LoadBalance),
                replicate: winner(Directive::ControlReplicate),
                has_region_rules: [Directive::Region, Directive::Layout, Directive::GarbageCollect]
                    .into_iter()
                    .any(has),
                needs_region_names: self.rules.uses_region_names(),
                may_be_virtual: self.rules.of(Directive::Region).any(lists_virtual),
                collects: has(Directive::GarbageCollect),
            }
        })
    }

    pub fn choose_kind(&self) -> KindChoice {
        or_stop(|| {
            let (kind, rule) = self.mapper.kind(&self.facts(), &self.rules)?;
            Ok(KindChoice { kind: kind.into(), rule: rule.map_or(0, rule_number) })
        })
    }

    pub fn plan(&self, parent: Place, bounds: &[i64]) -> Box<LaunchPlan> {
        or_stop(|| self.try_plan(parent, bounds).map(Box::new))
    }

    fn try_plan(&self, parent: Place, bounds: &[i64]) -> Result<LaunchPlan, Failure> {
        let parent = (!self.facts.is_top_level).then(|| parent.into());
        let facts = TaskFacts { parent, ..self.facts() };
        let placement = self.mapper.place_among(
            &self.rules,
            &facts,
            &launch_within(bounds)?,
            &mut Vec::new(),
        )?;
        Ok(LaunchPlan::new(self, placement))
    }

    pub fn can_place(&self, parent: Place, bounds: &[i64], boxes: &[i64]) -> bool {
        let outcome = catching(|| match self.try_plan(parent, bounds)? {
            plan if plan.rule() == 0 => {
                Ok(self.mapper.kind(&self.facts(), &self.rules).map(drop)?)
            }
            plan => plan.visit_slices(boxes, |_, _, _| {}),
        });
        let report = |Failure(error)| {
            self.job
                .reporter
                .say_once(&format!("{error}mapple: the old mapper stays for such launches\n"));
        };
        outcome.map_err(report).is_ok()
    }

    pub fn sight(&self, kind: ffi::Kind, region_names: Vec<String>) {
        guarded(|| {
            let mut regions = vec![Vec::new(); self.requirements];
            if let Some(first) = regions.first_mut() {
                *first = region_names;
            }
            let (task, is_index) = (self.name.to_string(), self.facts.is_index);
            self.job.reporter.sight(&Sighting { task, is_index, kind: kind.into(), regions });
        });
    }

    pub fn warn(&self, rule: u32, message: &str, hint: &str) {
        guarded(|| {
            let warning = Diagnostic::warning(self.span(rule), self.about(message), hint);
            self.job.reporter.say_once(&self.mapper.policy().report(warning).render(false));
        });
    }

    pub fn fail(&self, rule: u32, message: &str, hint: &str) {
        or_stop(|| match rule {
            0 => Err(Failure::new(format!("{}; {hint}", self.about(message)))),
            _ => Err(self
                .mapper
                .policy()
                .report(Diagnostic::error(self.span(rule), self.about(message), hint))
                .into()),
        })
    }

    /// The line of a rule.
    pub fn line(&self, rule: u32) -> Option<usize> {
        self.find(rule).map(|rule| rule.line)
    }

    fn about(&self, message: &str) -> String {
        format!("task `{}` {message}", self.name)
    }

    fn span(&self, rule: u32) -> Span {
        self.find(rule).map(Rule::span).unwrap_or_default()
    }

    fn find(&self, number: u32) -> Option<&Rule> {
        let rules = self.mapper.policy().rules();
        rules.binary_search_by_key(&number, rule_number).ok().map(|index| &rules[index])
    }
}
