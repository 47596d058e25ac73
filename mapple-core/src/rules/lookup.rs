//! The rules that match one task, most specific first.

use wildmatch::WildMatch;

use super::{Action, Directive, Place, RegionSelector, Rule, TaskSelector};
use crate::{Kind, Memory};

/// What the rules can know of one region requirement.
#[derive(Clone, Copy, Debug)]
pub struct RegionFacts<'a> {
    pub index: u32,
    /// The names of its region or partition and of their ancestors, nearest first.
    pub names: &'a [String],
    /// The kind of processor that the task runs on.
    pub kind: Kind,
}

#[derive(Clone, Debug, Default)]
pub struct TaskRules {
    rules: Vec<Rule>,
}

impl TaskRules {
    /// `rules` holds the globs in file order, which the stable sort keeps.
    pub(super) fn new(rules: impl Iterator<Item = Rule>) -> Self {
        let mut rules: Vec<_> = rules.collect();
        rules.sort_by_key(task_rank);
        Self { rules }
    }

    /// The rules of one directive, by task selector alone. The first wins and the rest lose.
    /// Kind selectors are included whatever their kind.
    pub fn of(&self, directive: Directive) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| rule.statement.directive == directive)
    }

    /// The winning `Backpressure` or `Priority` number, with its rule.
    pub fn number(&self, directive: Directive) -> Option<(i32, &Rule)> {
        self.of(directive).find_map(|rule| match rule.action() {
            Action::Number(number) => Some((*number, rule)),
            _ => None,
        })
    }

    /// Whether any rule looks at region names, which cost a lookup in Legion.
    pub fn uses_region_names(&self) -> bool {
        (self.rules.iter())
            .any(|rule| matches!(rule.region(), RegionSelector::Name(_) | RegionSelector::Glob(_)))
    }

    /// The `Region`, `Layout` or `GarbageCollect` rules that match, the winner first. `memory` is
    /// where the instance lives, once that is known.
    pub fn for_region(
        &self,
        directive: Directive,
        region: RegionFacts<'_>,
        memory: Option<Memory>,
    ) -> Vec<&Rule> {
        let matches: Vec<_> = (self.of(directive))
            .filter_map(|rule| {
                let is_general = match rule.statement.place {
                    Place::Kind(kind) if kind == region.kind => false,
                    Place::Memory(wanted) if Some(wanted) == memory => false,
                    Place::Anywhere => true,
                    _ => return None,
                };
                Some((rule, region_rank(rule.region(), region.index, region.names)?, is_general))
            })
            .collect();
        // Two rules with the same glob are level, so that the later selectors can decide.
        let first_use =
            |same: &dyn Fn(&Rule) -> bool| matches.iter().position(|other| same(other.0));
        let mut ranked: Vec<_> = (matches.iter())
            .map(|&(rule, region_rank, is_general)| {
                let task = first_use(&|other| other.task() == rule.task());
                let region = first_use(&|other| {
                    other.task() == rule.task() && other.region() == rule.region()
                });
                ((task, region_rank, region, is_general), rule)
            })
            .collect();
        ranked.sort_by_key(|entry| entry.0);
        ranked.into_iter().map(|entry| entry.1).collect()
    }
}

fn task_rank(rule: &Rule) -> u8 {
    match rule.task() {
        TaskSelector::Name(_) => 0,
        TaskSelector::Glob(_) => 1,
        TaskSelector::Kind(_) => 2,
        TaskSelector::Every => 3,
    }
}

/// Lower is more specific; `None` is no match.
pub(crate) fn region_rank(
    selector: &RegionSelector,
    index: u32,
    names: &[String],
) -> Option<(u8, usize)> {
    match selector {
        RegionSelector::Index(wanted) => (*wanted == index).then_some((0, 0)),
        RegionSelector::Name(wanted) => {
            Some((1, names.iter().position(|name| **name == **wanted)?))
        }
        RegionSelector::Glob(pattern) => {
            let glob = WildMatch::new(pattern);
            names.iter().any(|name| glob.matches(name)).then_some((2, 0))
        }
        RegionSelector::Every => Some((3, 0)),
    }
}
