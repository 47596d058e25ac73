//! The options that say what to try: every combination of task, extents and machine.

use std::collections::BTreeSet;
use std::sync::Arc;

use clap::{ArgGroup, Args};
use mapple_core::rules::Rule;
use mapple_core::{Launch, Mapper, Policy, Processor};

use super::findings::Case;
use crate::failure::{Failure, Outcome};
use crate::input::tasks::{self, Task, mapping_directive};
use crate::input::{self, DataFacts, Question, TaskTraits};
use crate::shapes::{self, Machines, Tuple, Tuples};

const MOST_CASES: u64 = 100_000;
const FACTS: [&str; 7] =
    ["variants", "body", "replicable", "tag", "region", "privilege", "memories"];

#[derive(Args)]
#[command(group = ArgGroup::new("launch").args(["space", "single"]).multiple(true))]
#[command(group = ArgGroup::new("facts").args(FACTS).multiple(true).requires("machine"))]
#[command(group = ArgGroup::new("about_task").args(["space", "single"]).args(FACTS).multiple(true))]
pub struct Sweep {
    /// A task, or an operation such as @copy; repeatable [default: each one that a rule selects]
    #[arg(long, value_name = "NAME", requires = "about_task")]
    pub task: Vec<String>,
    /// Extents of index launches, as in 6x6, 1..8x4 or 8/16/32x4; repeatable
    #[arg(long, value_name = "EXTENTS", requires = "machine")]
    pub space: Vec<Tuples>,
    /// The launches' lower bound, as in 1,1 [default: zeros]
    #[arg(long, value_name = "POINT", allow_hyphen_values = true, requires = "space")]
    origin: Option<Tuple>,
    /// Map single tasks
    #[arg(long, requires = "machine")]
    single: bool,
    /// Machines, as in GPU=2x4, GPU=1,2,4,8x4 or GPU=1..16x4,CPU=1..16x8; repeatable
    #[arg(long)]
    pub machine: Vec<Machines>,
    /// The parent task's processor, for `task.parent`, as in GPU,0,0
    #[arg(long, value_name = "KIND,NODE,PROC", value_parser = shapes::processor, requires = "launch")]
    pub parent: Option<Processor>,
    #[command(flatten)]
    pub traits: TaskTraits,
    #[command(flatten)]
    data: DataFacts,
}

impl Sweep {
    pub fn question<'a>(
        &'a self,
        mapper: &'a Arc<Mapper>,
        task: &'a Task,
        is_index: bool,
        launch: &'a Launch,
    ) -> Question<'a> {
        let (point, parent, traits, data) =
            (launch.origin(), self.parent, &self.traits, &self.data);
        Question { mapper, task, is_index, launch, point, parent, traits, data }
    }

    /// Whether the call gives facts that only rules other than mappings need.
    pub fn asks_about_rules(&self) -> bool {
        let (traits, data) = (&self.traits, &self.data);
        (traits.body.is_some() || traits.replicable.is_some() || traits.top_level)
            || (data.privilege.is_some() || !data.region.is_empty() || !data.memories.is_empty())
    }

    /// Those whose rules are judged.
    pub fn tasks(&self, policy: &Policy) -> Outcome<BTreeSet<Task>> {
        if self.task.is_empty() {
            return Ok(tasks::selected(policy, |_| true));
        }
        self.task.iter().map(|name| Task::named(policy, name)).collect()
    }

    /// How many there are. Saturates.
    pub fn machines(&self) -> u64 {
        self.machine.iter().map(Machines::count).fold(0, u64::saturating_add)
    }

    pub fn require_few_cases(&self, on_each_machine: u64) -> Outcome {
        if on_each_machine.max(1).saturating_mul(self.machines()) <= MOST_CASES {
            return Ok(());
        }
        let message = format!("these ranges are over the limit of {MOST_CASES} cases; narrow them");
        Err(Failure::Call(message))
    }

    /// The launches to try on each machine.
    pub fn cases(&self, policy: &Policy) -> Outcome<Vec<Case>> {
        let spaces = self.space.iter().map(Tuples::count).fold(0, u64::saturating_add);
        let (indexed, single) = (self.launched(policy, true)?, self.launched(policy, false)?);
        let each = spaces.saturating_mul(indexed.len() as u64).saturating_add(single.len() as u64);
        self.require_few_cases(each)?;
        let mut cases = Vec::new();
        for task in indexed {
            for extents in self.space.iter().flat_map(Tuples::iter) {
                let launch = input::launch(self.origin.as_ref(), &extents)?;
                cases.push(Case { task: task.clone(), is_index: true, launch });
            }
        }
        let single_case = |task| Case { task, is_index: false, launch: Launch::single() };
        cases.extend(single.into_iter().map(single_case));
        Ok(cases)
    }

    /// The tasks to try as index launches, or those to try singly.
    fn launched(&self, policy: &Policy, is_index: bool) -> Outcome<BTreeSet<Task>> {
        let is_asked = |is_index: bool| if is_index { !self.space.is_empty() } else { self.single };
        let (directive, other) = (mapping_directive(is_index), mapping_directive(!is_index));
        let has_function = |rule: &Rule| {
            rule.keyword() == directive.into()
                || (rule.has_priority_function() && (is_index || !is_asked(true)))
        };
        let mut tasks = match self.task[..] {
            _ if !is_asked(is_index) => BTreeSet::new(),
            [] => tasks::selected(policy, has_function),
            _ => self.tasks(policy)?,
        };
        // A task whose only mapping rule is for the other sort of launch is tried as that sort.
        let is_sorted = is_asked(!is_index) || self.task.is_empty();
        tasks.retain(|task| task.has(policy, directive) || !is_sorted || !task.has(policy, other));
        Ok(tasks)
    }
}
