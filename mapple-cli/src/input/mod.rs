//! From a file and the options that describe a launch, to what the core decides about it.

mod facts;
mod files;
mod job;
mod question;
mod ruling;
pub mod tasks;

use std::sync::Arc;

use mapple_core::{Machine, Mapper, Plan, Policy};

pub use self::facts::{Access, Body, DataFacts, Region, TaskTraits};
pub use self::files::{Loader, load_policy, name, read};
pub use self::job::{Job, Placed, launch, require_parent_on, stand_in};
pub use self::question::{Guess, Question};
pub use self::ruling::Ruling;
use crate::failure::{Failure, Outcome};
use crate::terminal::{self, Progress};

/// Evaluates the globals and shows what they print.
pub fn start(policy: Arc<Policy>, machine: &Machine) -> Outcome<Arc<Mapper>> {
    let mapper = Mapper::new(policy, machine.clone())?;
    mapper.printed().iter().for_each(|line| terminal::tell(line));
    Ok(Arc::new(mapper))
}

/// Shows what the mapping function prints, point by point up to the first fault.
pub fn show_prints(plan: &Plan) {
    const MOST_POINTS: u64 = 10_000;
    if !plan.may_print() {
        return;
    }
    let (mut has_printed, mut progress) = (false, Progress::new("evaluating", 1));
    for (number, point) in (0..MOST_POINTS).zip(plan.launch().points()) {
        let evaluation = plan.evaluate(&point);
        if !has_printed && !evaluation.printed.is_empty() {
            (has_printed, progress) = (true, Progress::hidden());
        }
        evaluation.printed.iter().for_each(|line| terminal::tell(line));
        progress.within_part(number, plan.launch().volume().min(MOST_POINTS));
        if evaluation.result.is_err() {
            return;
        }
    }
    if has_printed && plan.launch().volume() > MOST_POINTS {
        terminal::tell(&format!(
            "note: `print` is shown for the first {MOST_POINTS} points; use `mapple explain --point` for another"
        ));
    }
}

/// The report for a point whose owner is a fault.
pub fn fault(plan: &Plan, task: &str, point: &[i64]) -> Failure {
    Failure::Mapper(plan.fault(task, point).expect("a plan fails only where evaluation does"))
}
