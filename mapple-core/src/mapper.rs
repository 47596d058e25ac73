//! A policy on a machine: decides where tasks run. The runtime and the CLI both ask here.

mod priority;
mod settled;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::settled::Settled;
use crate::check::{Mapping, Reads};
use crate::eval::Environment;
use crate::plan::PlanCache;
use crate::rules::{Action, Directive, Rule, TaskRules, TaskSelector};
use crate::{
    Call, Diagnostic, Kind, KindSet, Launch, LaunchInputs, Machine, Plan, Policy, Processor,
    Report, Step,
};

/// What placement may depend on, besides the launch.
#[derive(Clone, Copy, Debug)]
pub struct TaskFacts<'a> {
    /// What task selectors are matched against.
    pub name: &'a str,
    /// An index launch, as opposed to a single task.
    pub is_index: bool,
    /// If so, only a mapping rule that gives its name applies.
    pub is_top_level: bool,
    /// The kinds that it has variants for.
    pub variants: KindSet,
    /// The kind that it gets with no `Task` rule; `None` for `DefaultMapper`'s usual choice.
    pub default_kind: Option<Kind>,
    /// The processor that `task.parent` reads, if it is known.
    pub parent: Option<Processor>,
}

impl<'a> TaskFacts<'a> {
    /// An index launch as the CLI sees one: with a variant for every kind.
    pub fn index(name: &'a str) -> Self {
        Self {
            name,
            is_index: true,
            is_top_level: false,
            variants: KindSet::EVERY,
            default_kind: None,
            parent: None,
        }
    }

    /// The sort of mapping rule that can place it: `IndexTaskMap` or `SingleTaskMap`.
    pub fn directive(&self) -> Directive {
        if self.is_index { Directive::IndexTaskMap } else { Directive::SingleTaskMap }
    }
}

/// The mapping rule that decides a launch.
#[derive(Clone, Debug)]
pub struct Placement {
    /// The most specific one that the task can follow.
    pub rule: Rule,
    /// Its function, specialised for the launch. Some points may still be faults.
    pub plan: Arc<Plan>,
}

/// A more specific mapping rule that did not decide.
#[derive(Clone, Debug)]
pub struct PassedOver {
    /// It selects by a pattern or a kind; one that named the task would be an error.
    pub rule: Rule,
    /// The kind that its function returns and the task has no variant for.
    pub kind: Kind,
}

/// A policy on one machine, with its globals evaluated and a cache of plans. Threads may share it.
#[derive(Debug)]
pub struct Mapper {
    environment: Arc<Environment>,
    plans: PlanCache,
    /// For the rules that have something to compute, by where they start.
    settled: FxHashMap<usize, Settled>,
}

impl Mapper {
    /// Evaluates the policy's globals, and what its rules take from them.
    pub fn new(policy: Arc<Policy>, machine: Machine) -> Result<Self, Report> {
        let environment = Arc::new(Environment::new(policy, machine)?);
        Ok(Self { settled: settled::settle(&environment)?, environment, plans: PlanCache::new() })
    }

    /// The loaded file, which mappers for other machines may share.
    pub fn policy(&self) -> &Arc<Policy> {
        &self.environment.policy
    }

    /// The one that its globals and plans were computed for.
    pub fn machine(&self) -> &Machine {
        &self.environment.machine
    }

    /// The lines that the file's top-level `print` statements gave.
    pub fn printed(&self) -> &[String] {
        &self.environment.printed
    }

    /// A [`Step::Variable`] with no function for each assignment to a global, in order.
    pub fn globals(&self) -> Vec<Step> {
        self.environment.assignments()
    }

    /// The kind of processor for a task, and the `Task` rule that chose it, if one did.
    pub fn kind<'r>(
        &self,
        task: &TaskFacts<'_>,
        rules: &'r TaskRules,
    ) -> Result<(Kind, Option<&'r Rule>), Report> {
        const DEFAULT_ORDER: [Kind; 6] =
            [Kind::Gpu, Kind::Omp, Kind::Proc, Kind::Cpu, Kind::Io, Kind::Py];
        let present = self.machine().kinds();
        let first_usable = |kinds: &[Kind]| {
            kinds
                .iter()
                .copied()
                .find(|&kind| present.contains(kind) && task.variants.contains(kind))
        };
        if let Some(rule) = rules.of(Directive::Task).next()
            && let Action::Kinds(kinds) = rule.action()
        {
            if let Some(kind) = first_usable(kinds) {
                return Ok((kind, Some(rule)));
            }
            // `Task * GPU` is not meant for the top-level task, which seldom has such a variant.
            if rule.names_task() || !task.is_top_level {
                let message =
                    format!("task `{}` can run on none of the kinds in this rule", task.name);
                let hint = "add a kind that is in both lists to the end of the rule, or give this task its own rule";
                let lists = format!(
                    "the task has variants for: {}; the machine has: {present}",
                    task.variants
                );
                return Err(self
                    .policy()
                    .report(Diagnostic::error(rule.span(), message, hint).with_note(lists)));
            }
        }
        Ok((task.default_kind.or_else(|| first_usable(&DEFAULT_ORDER)).unwrap_or(Kind::Cpu), None))
    }

    /// Where a launch with the tag 0 runs; `None` leaves it to `DefaultMapper`.
    pub fn place(
        &self,
        task: &TaskFacts<'_>,
        launch: &Launch,
    ) -> Result<Option<Placement>, Report> {
        self.place_among(&self.rules_for_task(task.name, Some(0))?, task, launch, &mut Vec::new())
    }

    /// Like [`Self::place`], with the task's rules looked up already.
    pub fn place_among(
        &self,
        rules: &TaskRules,
        task: &TaskFacts<'_>,
        launch: &Launch,
        passed_over: &mut Vec<PassedOver>,
    ) -> Result<Option<Placement>, Report> {
        self.place_with(rules, task, &LaunchInputs::default(), launch, passed_over)
    }

    /// Like [`Self::place_among`], for a launch with a tag or colours. An index launch has no colours.
    pub fn place_with(
        &self,
        rules: &TaskRules,
        task: &TaskFacts<'_>,
        inputs: &LaunchInputs,
        launch: &Launch,
        passed_over: &mut Vec<PassedOver>,
    ) -> Result<Option<Placement>, Report> {
        for rule in
            rules.of(task.directive()).filter(|rule| rule.names_task() || !task.is_top_level)
        {
            let Some(mapping) = rule.details.mapping else { continue };
            let reads = self.policy().module.function(mapping.function).summary.reads;
            let reads = Reads { colors: if task.is_index { 0 } else { reads.colors }, ..reads };
            // A function's answer is final, so a `Task` rule with no usable kind matters only if it is consulted.
            let consults_kind = reads.machine || matches!(rule.task(), TaskSelector::Kind(_));
            let kind = if consults_kind { self.kind(task, rules)?.0 } else { Kind::Cpu };
            if matches!(rule.task(), TaskSelector::Kind(selected) if *selected != kind) {
                continue;
            }
            let plan = self.plan(&call(mapping, reads, kind, task.parent, inputs), launch);
            let has_every_variant = task.variants == KindSet::EVERY;
            let lacking = if has_every_variant {
                None
            } else {
                plan.kinds().iter().find(|&kind| !task.variants.contains(kind))
            };
            match lacking {
                None => return Ok(Some(Placement { rule: rule.clone(), plan })),
                // The plan's own fault then says what is really missing.
                Some(kind) if rule.names_task() && self.machine().per_node(kind) == 0 => {
                    return Ok(Some(Placement { rule: rule.clone(), plan }));
                }
                Some(kind) if rule.names_task() => return Err(self.no_variant(task, rule, kind)),
                Some(kind) => passed_over.push(PassedOver { rule: rule.clone(), kind }),
            }
        }
        Ok(None)
    }

    /// The cached plan of a call for any launch.
    pub fn plan(&self, call: &Call, launch: &Launch) -> Arc<Plan> {
        self.plans.get(&self.environment, call, launch)
    }

    /// The report for a rule that sends a task to a kind that it cannot run on.
    pub fn no_variant(&self, task: &TaskFacts<'_>, rule: &Rule, kind: Kind) -> Report {
        let message = format!(
            "this rule sends task `{}` to {kind} processors, but the task has no {kind} variant",
            task.name
        );
        let hint = "map it into `task.machine`, or register a variant for that kind";
        let variants = format!("the task has variants for: {}", task.variants);
        self.policy().report(Diagnostic::error(rule.span(), message, hint).with_note(variants))
    }
}

/// Leaves out what the function never reads, so that more launches share a plan.
fn call(
    mapping: Mapping,
    reads: Reads,
    kind: Kind,
    parent: Option<Processor>,
    inputs: &LaunchInputs,
) -> Call {
    let colors = inputs.colors.iter().enumerate().take_while(|_| reads.colors != 0);
    let colors =
        colors.map(|(index, color)| color.as_ref().filter(|_| reads.color(index)).cloned());
    let inputs = LaunchInputs {
        tag: if reads.tag { inputs.tag } else { 0 },
        colors: colors.collect(),
        depth: inputs.depth.filter(|_| reads.depth),
        parent_point: inputs.parent_point.as_ref().filter(|_| reads.parent_point()).cloned(),
    };
    Call { mapping, kind, parent: parent.filter(|_| reads.parent), inputs }
}
