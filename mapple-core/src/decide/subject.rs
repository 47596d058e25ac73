//! One kind of launch, with the rules that select it.

use std::sync::Arc;

use super::inventory::Features;
use super::known_plans::KnownPlans;
use super::left_alone::may_act;
use super::{Base, LaunchFacts, Objection};
use crate::rules::{Directive, Keyword, Rule, TaskRules};
use crate::{Kind, Mapper, Report, TaskFacts};

/// A task or operation as it is launched. Every decision about it starts here.
#[derive(Debug)]
pub struct Subject {
    pub(super) mapper: Arc<Mapper>,
    pub(super) name: String,
    pub(super) facts: LaunchFacts,
    pub(super) features: Features,
    pub(super) selected: TaskRules,
    /// Those of `selected` that the inventory lets act.
    pub(super) acting: TaskRules,
    pub(super) known_plans: KnownPlans,
}

impl Subject {
    /// Finds the rules that select it. An operation goes by its own name, whatever `name` is.
    pub fn new(mapper: Arc<Mapper>, name: &str, mut facts: LaunchFacts) -> Result<Self, Report> {
        let (table, tag, provenance) =
            (&mapper.policy().table, facts.tag, facts.provenance.as_deref());
        let name = facts.operation.map_or(name, |operation| operation.name());
        let depth = facts.depth();
        let selected = match facts.operation {
            Some(operation) => {
                mapper.in_force(table.for_operation(operation), name, tag, depth, provenance)?
            }
            None => mapper.in_force(table.for_task(name), name, tag, depth, provenance)?,
        };
        if facts.prefers_cpu {
            let usable = |kind: &Kind| {
                facts.variants.contains(*kind) && mapper.machine().kinds().contains(*kind)
            };
            let others = [Kind::Omp, Kind::Proc, Kind::Cpu, Kind::Io, Kind::Py];
            facts.default_kind = facts.default_kind.or(others.into_iter().find(usable));
        }
        let features = Self::features_of(&mapper, &facts);
        let acting = selected.only(|rule| may_act(features, rule));
        let (name, known_plans) = (name.to_owned(), KnownPlans::default());
        Ok(Self { mapper, name, facts, features, selected, acting, known_plans })
    }

    pub(super) fn features_of(mapper: &Mapper, facts: &LaunchFacts) -> Features {
        facts.all_features(mapper.machine().nodes(), mapper.machine().per_node(Kind::Gpu) > 0)
    }

    /// The mapper whose rules these are.
    pub fn mapper(&self) -> &Arc<Mapper> {
        &self.mapper
    }

    /// The task's name, or such as `@copy`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it was made from.
    pub fn facts(&self) -> &LaunchFacts {
        &self.facts
    }

    /// The rules that select it and whose conditions hold.
    pub fn rules(&self) -> &TaskRules {
        &self.selected
    }

    /// Those of [`Self::rules`] that the inventory of Legion's features lets act.
    #[doc(hidden)]
    pub fn acting_rules(&self) -> &TaskRules {
        &self.acting
    }

    /// Whether a rule of this sort selects it, and may act.
    pub fn has(&self, directive: Directive) -> bool {
        self.acting.of(directive).next().is_some()
    }

    /// Whether any rule is about its instances.
    pub fn has_region_rules(&self) -> bool {
        Keyword::ALL.iter().any(|&keyword| {
            keyword.takes_regions() && self.acting.of_keyword(keyword).next().is_some()
        })
    }

    /// Whether a function gives its priority.
    pub fn has_priority_function(&self) -> bool {
        self.acting.of(Directive::Priority).next().is_some_and(Rule::has_priority_function)
    }

    /// Whether a function of its rules reads `task.parent`.
    pub fn reads_parent(&self) -> bool {
        self.all_rules().any(|rule| rule.details.reads.parent)
    }

    /// Whether one may read the parent's point or launch.
    #[doc(hidden)]
    pub fn reads_parent_point(&self) -> bool {
        self.all_rules().any(|rule| rule.details.reads.parent_point())
    }

    /// False only if no launch of this task, of any sort or tag, needs a slot before it maps.
    pub fn may_be_counted(&self) -> bool {
        use Keyword::{Backpressure, IndexTaskMap, LoadBalance, SingleTaskMap};
        let has_gpus = self.facts.variants.contains(Kind::Gpu)
            && self.mapper.machine().per_node(Kind::Gpu) > 0;
        self.selected.all().chain(self.selected.dormant()).any(|rule| match rule.keyword() {
            LoadBalance | IndexTaskMap | SingleTaskMap => has_gpus,
            keyword => keyword == Backpressure,
        })
    }

    /// The directive that would place it.
    pub fn mapping_directive(&self) -> Directive {
        self.task_facts().directive()
    }

    /// Every rule that selects it, and may act.
    pub(super) fn all_rules(&self) -> impl Iterator<Item = &Rule> {
        self.acting.all()
    }

    pub(super) fn task_facts(&self) -> TaskFacts<'_> {
        TaskFacts {
            name: &self.name,
            is_index: self.facts.is_index,
            is_top_level: self.facts.is_top_level,
            variants: self.facts.variants,
            default_kind: self.facts.default_kind,
            parent: None,
        }
    }

    pub(super) fn base_name(&self) -> &'static str {
        match self.facts.base {
            Base::Default => "DefaultMapper",
            Base::Program => "the program's mapper",
        }
    }

    /// `predicate` goes on from the subject's name.
    pub(super) fn sentence(&self, predicate: &str) -> String {
        let noun = if self.facts.operation.is_some() { "operation" } else { "task" };
        format!("{noun} `{}` {predicate}", self.name)
    }

    pub(super) fn objection(&self, predicate: &str, hint: &str) -> Objection {
        let (reason, hint) = (self.sentence(predicate), hint.to_owned());
        Objection { reason, hint, is_expected: false, is_yield: false }
    }
}
