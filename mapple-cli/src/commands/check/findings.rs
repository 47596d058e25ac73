//! What a sweep found.

use std::collections::BTreeMap;
use std::fmt;

use mapple_core::{Diagnostic, Launch, Machine};

use crate::input::tasks::Task;
use crate::shapes::format_extents;

#[derive(Clone)]
pub struct Case {
    pub task: Task,
    pub is_index: bool,
    pub launch: Launch,
}

pub struct Failed {
    pub machine: Machine,
    /// `None` if there was no launch.
    pub case: Option<Case>,
    pub diagnostic: Diagnostic,
}

/// Says that what a rule does depends on a fact that was not given.
pub struct Doubt {
    pub line: usize,
    pub message: String,
}

#[derive(Default)]
pub struct Findings {
    pub cases: u64,
    pub failed_cases: u64,
    pub failures: Vec<Failed>,
    pub warnings: Vec<Diagnostic>,
    pub doubts: Vec<Doubt>,
}

impl Findings {
    /// The failures, grouped by the place in the file that they point to.
    pub fn by_place(&self) -> impl Iterator<Item = Vec<&Failed>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for failed in &self.failures {
            groups.entry(failed.diagnostic.span).or_default().push(failed);
        }
        groups.into_values()
    }
}

impl fmt::Display for Case {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (noun, name) = (self.task.noun(), &self.task.name);
        if self.is_index {
            write!(out, "{noun} `{name}`, space {}", format_extents(self.launch.extents()))
        } else {
            write!(out, "single {noun} `{name}`")
        }
    }
}

impl fmt::Display for Failed {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.case.iter().try_for_each(|case| write!(out, "{case}, "))?;
        write!(out, "machine {}", self.machine)
    }
}
