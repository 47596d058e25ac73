//! The options that describe one launch, and the plan that a file gives it.

use std::path::Path;
use std::sync::Arc;

use clap::Args;
use mapple_core::{Kind, Launch, Machine, Mapper, Placement, Policy, Processor, Report};

use super::tasks::{Task, mapping_directive, no_rule};
use super::{DataFacts, Loader, Question, Ruling, TaskTraits};
use crate::failure::{Failure, Outcome};
use crate::shapes::{self, Tuple};
use crate::terminal;

/// One launch of one task on one machine.
#[derive(Args)]
pub struct Job {
    /// The task's name, or an operation such as @copy [default: the only one with a mapping rule]
    #[arg(long, value_name = "NAME")]
    pub task: Option<String>,
    /// The index launch's extents, as in 6x6
    #[arg(long, value_name = "EXTENTS", required_unless_present = "single")]
    pub space: Option<Tuple>,
    /// The launch's lower bound, as in 1,1 [default: zeros]
    #[arg(long, value_name = "POINT", allow_hyphen_values = true)]
    pub origin: Option<Tuple>,
    /// A single task instead of an index launch
    #[arg(long, conflicts_with_all = ["space", "origin"])]
    pub single: bool,
    /// Nodes x processors per node for each kind, as in GPU=2x4,CPU=2x8
    #[arg(long, value_parser = shapes::machine)]
    pub machine: Machine,
    /// The parent task's processor, for `task.parent`, as in GPU,1,0
    #[arg(long, value_name = "KIND,NODE,PROC", value_parser = shapes::processor)]
    pub parent: Option<Processor>,
    #[command(flatten)]
    pub traits: TaskTraits,
    #[command(flatten)]
    pub loader: Loader,
}

/// A launch that a function places.
pub struct Placed {
    pub task: Task,
    pub placement: Placement,
    pub ruling: Ruling,
    /// See [`Question::doubtful_kind`].
    pub doubtful_kind: Option<Kind>,
}

impl Job {
    /// Finds the rule and plan that a file gives this launch, and hands them to `show`.
    pub fn place<T>(&self, path: &Path, show: impl FnOnce(&Placed) -> Outcome<T>) -> Outcome<T> {
        require_parent_on(&self.machine, self.parent)?;
        let extents = self.space.as_ref().map(|space| &space.0[..]);
        let launch =
            &extents.map_or(Ok(Launch::single()), |at| launch(self.origin.as_ref(), at))?;
        let policy = self.loader.load(path)?;
        let is_index = !self.single;
        let task = Task::choose(&policy, self.task.as_deref(), Some(mapping_directive(is_index)))?;
        let mapper = &super::start(policy, &self.machine)?;
        let (parent, traits, data) = (self.parent, &self.traits, &DataFacts::default());
        // A run asks no rule about an empty launch. Here it is shown under that of one with points.
        let filled: Vec<_> = launch.extents().iter().map(|&extent| extent.max(1)).collect();
        let (point, filled) = (launch.origin(), &Launch::new(launch.origin(), &filled)?);
        let question =
            Question { mapper, task: &task, is_index, launch: filled, point, parent, traits, data };

        let mut ruling = question.decide(&[])?;
        if let Some(Placement { plan, .. }) = &mut ruling.placing.placement {
            (*plan, ruling.placing.launch) = (mapper.plan(plan.call(), launch), launch.clone());
        }
        let directive = mapping_directive(is_index);
        let verdicts = ruling.verdicts.iter().filter(|at| at.rule.keyword() == directive.into());
        let passed_over = verdicts.filter_map(|verdict| verdict.diagnostic());
        terminal::report(&Report::new(mapper.policy().source(), passed_over));
        let placement = ruling.placing.placement.clone();
        let placement = placement.ok_or_else(|| Failure::NoRule(no_rule(&ruling.subject)))?;
        if traits.tag.is_none() && ruling.subject.rules().reads_tag() {
            terminal::tell(
                "note: the rules read the launch's tag, which is 0 unless --tag gives it",
            );
        }
        super::show_prints(&placement.plan);
        let doubtful_kind = question.doubtful_kind(&ruling);
        let placed = Placed { task: task.clone(), placement, ruling, doubtful_kind };
        show(&placed).map_err(|failure| question.qualify(&placed.ruling, failure))
    }
}

pub fn launch(origin: Option<&Tuple>, extents: &[i64]) -> Outcome<Launch> {
    Ok(match origin {
        Some(origin) => Launch::new(&origin.0, extents)?,
        None => Launch::from_extents(extents)?,
    })
}

pub fn require_parent_on(machine: &Machine, parent: Option<Processor>) -> Outcome {
    match parent {
        Some(Processor { kind, node, index })
            if !machine.has(kind, node) || !(0..machine.per_node(kind)).contains(&index) =>
        {
            Err(Failure::Call(format!(
                "--parent {kind},{node},{index} is not on machine {machine}"
            )))
        }
        _ => Ok(()),
    }
}

/// For a call with no machine: one with every kind, on which the file's globals hold.
pub fn stand_in(policy: &Arc<Policy>) -> Result<Arc<Mapper>, Report> {
    const COUNTS: [i64; 9] = [4, 2, 1, 8, 3, 6, 16, 64, 55440];
    let start = |nodes, per_node| {
        let kinds: Vec<_> = Kind::ALL.iter().map(|&kind| (kind, per_node)).collect();
        let machine = Machine::new(nodes, &kinds).expect("the counts are within the limit");
        Mapper::new(Arc::clone(policy), machine).map(Arc::new)
    };
    start(COUNTS[0], COUNTS[0]).or_else(|report| {
        let mut shapes = COUNTS.iter().flat_map(|&nodes| COUNTS.map(|each| (nodes, each)));
        shapes.find_map(|(nodes, per_node)| start(nodes, per_node).ok()).ok_or(report)
    })
}
