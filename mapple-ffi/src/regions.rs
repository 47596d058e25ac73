//! What a task's rules say about one of its region requirements.

use mapple_core::rules::{Action, Directive, RegionFacts, RegionSelector, Rule};

use crate::bridge::ffi::{Layout, Memory, MemoryChoice, RegionPolicy, Requirement};
use crate::guard::guarded;
use crate::task::{TaskPolicy, rule_number, ruling};

impl TaskPolicy {
    pub fn region(&self, requirement: &Requirement) -> RegionPolicy {
        guarded(|| {
            let mut memories = Vec::new();
            for rule in self.matching(Directive::Region, requirement, Memory::Other) {
                if let Action::Memories(listed) = rule.action() {
                    memories.extend(listed.iter().map(|&memory| MemoryChoice {
                        memory: memory.into(),
                        ruling: ruling(rule),
                    }));
                }
            }
            let collect = self
                .matching(Directive::GarbageCollect, requirement, Memory::Other)
                .first()
                .copied();
            let is_by_name = |rule: &Rule| {
                matches!(rule.region(), RegionSelector::Index(_) | RegionSelector::Name(_))
            };
            RegionPolicy {
                memories,
                collect_rule: collect.map_or(0, rule_number),
                collects_by_name: collect.is_some_and(is_by_name),
            }
        })
    }

    pub fn layout(&self, requirement: &Requirement, memory: Memory) -> Layout {
        guarded(|| {
            let winner = self.matching(Directive::Layout, requirement, memory).first().copied();
            match winner.map(|rule| (rule, rule.action())) {
                Some((rule, Action::Layout(layout))) => Layout {
                    rule: rule_number(rule),
                    array_of_structs: layout.array_of_structs,
                    c_order: layout.c_order,
                    alignment: layout.alignment.unwrap_or(0),
                    exact: layout.exact,
                    compact: layout.compact,
                },
                _ => Layout::default(),
            }
        })
    }

    fn matching(
        &self,
        directive: Directive,
        requirement: &Requirement,
        memory: Memory,
    ) -> Vec<&Rule> {
        let Requirement { index, kind, ref names } = *requirement;
        self.rules.for_region(
            directive,
            RegionFacts { index, names, kind: kind.into() },
            memory.named(),
        )
    }
}
