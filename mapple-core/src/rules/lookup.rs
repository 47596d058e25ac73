//! The rules that match one task, most specific first.

use rustc_hash::FxHashMap;
use wildmatch::WildMatch;

use super::{Action, Directive, Keyword, Place, RegionSelector, Rule, TaskSelector};
use crate::{Kind, Memory};

/// What the rules can know of one region requirement.
#[derive(Clone, Copy, Debug)]
pub struct RegionFacts<'a> {
    /// Its place among the launch's requirements, counted from 0.
    pub index: u32,
    /// The names of its region or partition and of their ancestors, nearest first.
    pub names: &'a [String],
    /// The kind of processor that the task runs on.
    pub kind: Kind,
}

/// The rules that select one task or operation, most specific first.
#[derive(Clone, Debug, Default)]
pub struct TaskRules {
    rules: Vec<Rule>,
    /// Those that have a `Directive` come first.
    dormant: Vec<Rule>,
}

impl TaskRules {
    /// `rules` holds the globs in file order, which the stable sorts keep.
    pub(crate) fn new(mut rules: Vec<Rule>, mut dormant: Vec<Rule>) -> Self {
        if rules.iter().any(|rule| rule.condition().is_some()) {
            rules = conditions_first(&rules);
        }
        rules.sort_by_key(|rule| (rule.site().is_none(), task_rank(rule)));
        dormant.sort_by_key(|rule| !rule.has_directive());
        Self { rules, dormant }
    }

    /// These, with only some of the rules in force.
    pub(crate) fn only(&self, keeps: impl Fn(&Rule) -> bool) -> Self {
        let rules = self.rules.iter().filter(|rule| keeps(rule)).cloned().collect();
        Self { rules, dormant: self.dormant.clone() }
    }

    /// The rules that select the task, but whose conditions do not hold.
    pub fn dormant(&self) -> &[Rule] {
        &self.dormant[..self.dormant.partition_point(Rule::has_directive)]
    }

    /// Like [`Self::dormant`], for every [`Keyword`].
    #[doc(hidden)]
    pub fn all_dormant(&self) -> &[Rule] {
        &self.dormant
    }

    /// Whether another tag could give other rules, or another answer from one of their functions.
    pub fn reads_tag(&self) -> bool {
        self.line_that_reads_tag().is_some()
    }

    /// Whether a launch from another line could get other rules.
    #[doc(hidden)]
    pub fn reads_provenance(&self) -> bool {
        self.line_that_reads_provenance().is_some()
    }

    pub(crate) fn line_that_reads_provenance(&self) -> Option<usize> {
        let mut rules = self.rules.iter().chain(&self.dormant);
        rules.find(|rule| rule.site().is_some()).map(|rule| rule.line)
    }

    pub(crate) fn line_that_reads_tag(&self) -> Option<usize> {
        self.rules.iter().chain(&self.dormant).find(|rule| rule.reads_tag()).map(|rule| rule.line)
    }

    /// Whether a function of these rules, dormant or not, reads `task.color`.
    pub fn reads_colors(&self) -> bool {
        self.rules.iter().chain(&self.dormant).any(|rule| rule.details.reads.colors != 0)
    }

    /// The rules of one directive, by task selector alone. The first wins and the rest lose.
    /// Kind selectors are included whatever their kind.
    pub fn of(&self, directive: Directive) -> impl Iterator<Item = &Rule> {
        self.of_keyword(directive.into())
    }

    /// Like [`Self::of`], for any [`Keyword`].
    #[doc(hidden)]
    pub fn of_keyword(&self, keyword: Keyword) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| rule.keyword() == keyword)
    }

    /// Every rule whose condition holds, by [`Keyword`] and then by rank.
    #[doc(hidden)]
    pub fn all(&self) -> impl Iterator<Item = &Rule> {
        Keyword::ALL.iter().flat_map(|&keyword| self.of_keyword(keyword))
    }

    /// The winning `Backpressure` or `Priority` number, with its rule. `None` if a function gives
    /// it, or a global and these rules came from a policy rather than a mapper.
    pub fn number(&self, directive: Directive) -> Option<(i32, &Rule)> {
        let rule = self.of(directive).next()?;
        if let Action::Number(number) = rule.action() { Some((*number, rule)) } else { None }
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
                let has_same_task =
                    |other: &Rule| other.task() == rule.task() && other.site() == rule.site();
                let task = first_use(&has_same_task);
                let region =
                    first_use(&|other| has_same_task(other) && other.region() == rule.region());
                ((task, region_rank, region, is_general), rule)
            })
            .collect();
        ranked.sort_by_key(|entry| entry.0);
        ranked.into_iter().map(|entry| entry.1).collect()
    }
}

/// Gathers rules with the same selectors where the first stands, with the unconditional one last.
fn conditions_first(rules: &[Rule]) -> Vec<Rule> {
    let mut places = FxHashMap::default();
    let mut keyed: Vec<_> = (rules.iter().enumerate())
        .map(|(place, rule)| {
            let selectors =
                (rule.keyword(), rule.task(), rule.site(), rule.region(), rule.statement.place);
            ((*places.entry(selectors).or_insert(place), rule.condition().is_none()), rule)
        })
        .collect();
    keyed.sort_by_key(|entry| entry.0);
    keyed.into_iter().map(|entry| entry.1.clone()).collect()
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
