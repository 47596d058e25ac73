//! Finds functions that leave most processors idle, though the launch could fill them.

use std::collections::BTreeMap;
use std::sync::Arc;

use mapple_core::rules::Keyword;
use mapple_core::{Diagnostic, Kind, Launch, Machine, Mapper, Placement, Slip, Span};
use rustc_hash::FxHashSet;

use super::findings::Case;
use crate::cells::Cells;
use crate::failure::Outcome;
use crate::input::tasks::{self, Task};
use crate::input::{DataFacts, Question, TaskTraits};
use crate::terminal::{Progress, count};

/// Bounds memory. A launch that keeps this many busy gets no warning.
const MOST_COUNTED: usize = 1 << 16;

#[derive(Default)]
pub struct Idleness {
    /// By mapping rule.
    records: BTreeMap<Span, Record>,
}

#[derive(Default)]
struct Record {
    /// Those with work for more than one processor.
    cases: u64,
    idle_cases: u64,
    /// The case that wastes the most, by the share of processors that it keeps busy.
    worst: Option<(f64, Diagnostic)>,
    slips: BTreeMap<Span, Diagnostic>,
}

impl Record {
    /// For a case that keeps at most half as many busy as it could.
    fn note(&mut self, placement: &Placement, [busy, fillable, processors]: [u64; 3], case: &str) {
        let points = count(placement.plan.launch().volume(), "point");
        let warn = |span, cause: &str, hint: &str| {
            let message = format!("{cause} {points} go to only {busy} of {processors} processors");
            Diagnostic::warning(span, message, hint).with_note(case)
        };
        for Slip { span, message, hint, .. } in placement.plan.slips() {
            self.slips.entry(span).or_insert_with(|| warn(span, &format!("{message}, so"), hint));
        }
        let share = busy as f64 / fillable as f64;
        self.idle_cases += u64::from(share < 0.5);
        if self.worst.as_ref().is_none_or(|worst| share < worst.0) {
            let hint =
                "`mapple map` shows where they go; `decompose` spreads a launch over any machine";
            let cause = "this function leaves most processors idle:";
            self.worst = Some((share, warn(placement.rule.span(), cause, hint)));
        }
    }
}

impl Idleness {
    /// Maps every point, and so also finds the launch's first fault. Gives a point of each kind.
    pub fn visit(
        &mut self,
        placement @ Placement { rule, plan }: &Placement,
        case: &Case,
        machine: &Machine,
        progress: &mut Progress,
    ) -> Outcome<Vec<Vec<i64>>> {
        let size = |kind: Kind| machine.processors(kind) as u64;
        let processors: u64 = plan.kinds().iter().map(size).sum();
        let fillable = processors.min(plan.launch().volume());
        let enough = (fillable / 2 + 1).min(MOST_COUNTED as u64) as usize;
        let (mut owners, mut busy) = (FxHashSet::default(), FxHashSet::default());
        let (mut examples, kinds) = (BTreeMap::new(), plan.kinds().iter().count());
        Cells::of(plan, &case.task.name)?.visit(progress, |cell| {
            let is_curious = busy.len() < enough || examples.len() < kinds;
            if is_curious && owners.len() < MOST_COUNTED && owners.insert(cell.owner) {
                let target = plan.target(cell.owner).expect("faults end the visit");
                let members = target.processors.iter().take(enough);
                busy.extend(members.map(|&at| (target.kind, target.node, at)));
                examples.entry(target.kind).or_insert_with(|| cell.first.clone());
            }
            Ok(())
        })?;
        // A function that ignores the point pins its launch on purpose.
        if fillable > 1 && rule.reads_point() {
            let record = self.records.entry(rule.span()).or_default();
            record.cases += 1;
            if busy.len() < enough && owners.len() < MOST_COUNTED {
                let launch = format!("for {case}, machine {machine}");
                record.note(placement, [busy.len() as u64, fillable, processors], &launch);
            }
        }
        Ok(examples.into_values().collect())
    }

    /// A range of shapes always has a few that suit a function badly. So without a cause to name,
    /// there is a warning only if most cases are idle.
    pub fn warnings(self) -> impl Iterator<Item = Diagnostic> {
        self.records.into_values().flat_map(|Record { cases, idle_cases, worst, slips }| {
            let worst = worst.filter(|_| slips.is_empty() && 2 * idle_cases > cases);
            slips.into_values().chain(worst.map(|(_, warning)| warning))
        })
    }
}

/// The known causes of idleness that show on made-up launches, for a call that gives none.
pub fn slips_without_launch(mapper: &Arc<Mapper>, traits: &TaskTraits) -> Vec<Diagnostic> {
    const SPACES: [&[i64]; 3] = [&[64], &[16, 16], &[8, 8, 8]];
    const MOST_TASKS: usize = 100;
    let mut idleness = Idleness::default();
    let mut try_out = |task: &Task, extents| -> Outcome {
        let launch = &Launch::from_extents(extents)?;
        let (point, data) = (launch.origin(), &DataFacts::default());
        let question =
            Question { mapper, task, is_index: true, launch, point, parent: None, traits, data };
        let case = Case { task: task.clone(), is_index: true, launch: launch.clone() };
        let placement = question.decide(&[])?.placing.placement;
        let suspect = placement.filter(|placement| !placement.plan.slips().is_empty());
        suspect.map_or(Ok(()), |at| {
            idleness.visit(&at, &case, mapper.machine(), &mut Progress::hidden()).map(drop)
        })
    };
    let placed = tasks::selected(mapper.policy(), |at| at.keyword() == Keyword::IndexTaskMap);
    for task in placed.iter().take(MOST_TASKS) {
        // A function need not suit a launch that was made up.
        SPACES.into_iter().for_each(|extents| drop(try_out(task, extents)));
    }
    idleness.records.into_values().flat_map(|record| record.slips.into_values()).collect()
}
