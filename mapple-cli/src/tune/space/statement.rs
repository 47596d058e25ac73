//! A rule as the tuner writes and rewrites it.

use std::collections::BTreeSet;
use std::fmt;

use mapple_core::rules::Directive;

/// Each selector is in the one form that `names::selector` gives, so that equal ones compare equal.
#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub directive: Directive,
    pub tasks: Vec<String>,
    pub regions: Vec<String>,
    /// Its `WHERE`, if it takes one.
    pub place: Option<String>,
    pub answer: String,
}

/// Some regions of some tasks, as selectors.
pub type Selection = Vec<(Vec<String>, Vec<String>)>;

/// Data that gets one layout. `Layout` rules do not merge, so each must repeat what it keeps.
pub struct LayoutScope {
    pub selection: Selection,
    /// The constraints that the start gives it, other than the defaults.
    pub words: BTreeSet<String>,
    /// The scope that holds this one, whose changes it inherits.
    pub outer: Option<usize>,
}

impl Statement {
    pub fn new(directive: Directive, tasks: Vec<String>, answer: impl Into<String>) -> Self {
        Self { directive, tasks, regions: Vec::new(), place: None, answer: answer.into() }
    }

    pub fn for_each_of(
        selection: &Selection,
        directive: Directive,
        place: Option<&str>,
        answer: &str,
    ) -> Vec<Self> {
        let statement = |(tasks, regions): &(Vec<String>, Vec<String>)| Self {
            regions: regions.clone(),
            place: place.map(String::from),
            ..Self::new(directive, tasks.clone(), answer)
        };
        selection.iter().map(statement).collect()
    }

    /// What is left of it beside a later rule, since two with the same selectors are an error.
    pub fn without(self, later: &Self) -> Vec<Self> {
        let split = |own: &[String], theirs: &[String]| -> (Vec<_>, Vec<_>) {
            own.iter().cloned().partition(|selector| theirs.contains(selector))
        };
        let (shared_tasks, own_tasks) = split(&self.tasks, &later.tasks);
        let (shared_regions, own_regions) = split(&self.regions, &later.regions);
        if (self.directive, &self.place) != (later.directive, &later.place)
            || shared_tasks.is_empty()
            || (shared_regions.is_empty() && !self.regions.is_empty())
        {
            return vec![self];
        }
        let mut left = Vec::new();
        if !own_tasks.is_empty() {
            left.push(Self { tasks: own_tasks, ..self.clone() });
        }
        if !own_regions.is_empty() {
            left.push(Self { tasks: shared_tasks, regions: own_regions, ..self });
        }
        left
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (tasks, regions) = (self.tasks.join(", "), self.regions.join(", "));
        let fields = [&tasks, &regions, self.place.as_deref().unwrap_or(""), &self.answer];
        write!(out, "{}", self.directive)?;
        fields
            .iter()
            .filter(|field| !field.is_empty())
            .try_for_each(|field| write!(out, " {field}"))
    }
}
