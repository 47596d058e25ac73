//! What holds of the steps of one callback, whatever Legion answers.

mod answers;
mod overtaken;

use mapple_core::decide::internal::instances::InstanceFacts;
use mapple_core::decide::internal::mapping::{Answer, Notice, Selection, Step};
use mapple_core::decide::internal::memories::is_stranded;
use mapple_core::decide::{Base, Role, Source};
use mapple_core::rules::Operation;
use proptest::prelude::*;

use self::answers::Dialogue;
use crate::cases::{self, Case};
use crate::support::seeded;

struct Held(Case, Dialogue);

impl std::fmt::Debug for Held {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:?}\n{:?}\n{:#?}", self.0, self.1.facts, self.1.steps)
    }
}

fn dialogues() -> impl Strategy<Value = Held> {
    cases::of_requirements().prop_perturb(|case, mut random| {
        let dialogue = Dialogue::hold(&case, &mut random);
        Held(case, dialogue)
    })
}

impl Dialogue {
    /// The steps, and each rule's line with its verdict.
    fn transcript(&self) -> String {
        let verdicts = self.notices.iter().flat_map(|it| match it {
            Notice::Verdicts(verdicts, _) => &verdicts[..],
            _ => &[],
        });
        let verdicts: Vec<_> = verdicts.map(|it| (it.rule.line, &it.outcome)).collect();
        format!("{:?}\n{verdicts:?}", self.steps)
    }

    fn places(&self, test: impl Fn(&Step) -> bool) -> Vec<usize> {
        (0..self.steps.len()).filter(|&at| test(&self.steps[at].0)).collect()
    }

    fn selection(&self) -> Option<&Selection> {
        if let Step::Finish(selection) = &self.steps.last()?.0 { Some(selection) } else { None }
    }

    fn assigned(&self, requirement: usize) -> Option<&InstanceFacts> {
        let assignment =
            self.selection()?.assignments.iter().find(|it| it.requirement == requirement)?;
        Some(&self.instances[assignment.instances[0] as usize])
    }

    fn base_choice(&self, requirement: usize) -> Option<&InstanceFacts> {
        self.steps.iter().find_map(|exchange| match exchange {
            (Step::ListBaseChoice(at), Answer::Instances(all)) if *at == requirement => all.first(),
            _ => None,
        })
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn earlier_callbacks_change_neither_steps_nor_verdicts(
        (case, mut random) in cases::of_requirements().prop_perturb(|case, random| (case, random)),
    ) {
        let subject = case.subject();
        for _ in 0..20 {
            let first = Dialogue::hold(&case, &mut random.clone());
            let later = Dialogue::hold_for(&subject, &case, &mut random);
            prop_assert_eq!(first.transcript(), later.transcript());
        }
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn the_base_mapper_is_asked_once_and_a_programs_own_before_any_attempt(held in dialogues()) {
        let Held(case, dialogue) = &held;
        let asks = dialogue.places(|it| matches!(it, Step::AskBase { .. }));
        let is_all_ruled = (0..dialogue.facts.requirements.len()).all(|at| dialogue.assigned(at).is_some());
        let may_skip = dialogue.selection().is_none() || (case.launch.operation.is_some() && is_all_ruled);
        prop_assert!(asks.len() == 1 || (asks.is_empty() && may_skip));
        let tries = dialogue.places(|it| matches!(it, Step::Try(_)));
        prop_assert!(case.launch.base == Base::Default || tries.iter().all(|&at| at > asks[0]));
        let choices = dialogue.places(|it| matches!(it, Step::ListBaseChoice(_)));
        prop_assert!(choices.iter().all(|at| asks.first().is_none_or(|ask| at > ask)));
    }

    #[test]
    fn a_task_that_finds_no_room_starts_over_once_with_only_what_it_asks_for(held in dialogues()) {
        let Held(case, dialogue) = &held;
        let restarts = dialogue.places(|it| matches!(it, Step::StartOver));
        prop_assert!(restarts.len() <= usize::from(case.launch.operation.is_none()));
        let Some(&restart) = restarts.first() else {
            // Before the base mapper has answered, only a rule that lists no usable memory is fatal.
            let has_failed = dialogue.selection().is_none() && dialogue.base().is_none() && case.launch.operation.is_none();
            prop_assert!(!has_failed || dialogue.places(|it| matches!(it, Step::ListMemory(_))).is_empty());
            return Ok(());
        };
        let mut found = vec![0];
        for exchange in &dialogue.steps[restart..] {
            if let (Step::Try(attempt), answer) = exchange {
                prop_assert!(!matches!(attempt.source, Source::AllFields | Source::Enclosing));
                if let Answer::Instances(all) = answer {
                    found.extend(all.iter().map(|it| it.number));
                }
            }
        }
        // What was made before has been freed.
        let assignments = dialogue.selection().into_iter().flat_map(|it| &it.assignments);
        prop_assert!(assignments.flat_map(|it| &it.instances).all(|number| found.contains(number)));
    }

    #[test]
    fn a_task_with_no_rule_keeps_the_base_mappers_instances_unless_it_cannot_use_them(held in dialogues()) {
        let Held(case, dialogue) = &held;
        if case.launch.operation.is_some() || case.subject().has_region_rules() || dialogue.selection().is_none() || !dialogue.colocated.is_empty() {
            return Ok(());
        }
        for (at, requirement) in dialogue.facts.requirements.iter().enumerate() {
            let is_unfit = |it: &InstanceFacts| match case.launch.base {
                Base::Default => it.is_marked && !requirement.is_simultaneous,
                _ => dialogue.base().unwrap().is_moved && !requirement.has_no_access_flag && is_stranded(it.memory.unwrap(), it.is_in_reach, &dialogue.reach),
            };
            let is_replaced = requirement.has_access && dialogue.base_choice(at).is_some_and(is_unfit);
            prop_assert_eq!(dialogue.assigned(at).is_some(), is_replaced);
        }
    }

    #[test]
    fn the_base_mapper_is_offered_no_layout_of_a_rule_and_a_partition_no_framebuffer(held in dialogues()) {
        let Held(case, dialogue) = &held;
        let is_partition = case.launch.operation == Some(Operation::Partition);
        for (step, _) in &dialogue.steps {
            if let Step::Try(attempt) = step {
                let memory = crate::memories::machine()[attempt.memory as usize - 1];
                prop_assert!(!is_partition || !memory.is_framebuffer());
                prop_assert!(is_partition || dialogue.reach.contains(&memory));
            }
            let Step::AskBase { offers, taken } = step else { continue };
            for (at, requirement) in dialogue.facts.requirements.iter().enumerate().filter(|it| !taken.contains(&it.0)) {
                let hides_layouts = requirement.role == Role::Access && requirement.has_access && !requirement.is_simultaneous;
                let valid = dialogue.steps.iter().find_map(|exchange| match exchange {
                    (Step::ListValid(of), Answer::Instances(all)) if *of == at => Some(all),
                    _ => None,
                });
                prop_assert!(valid.is_some() || !(hides_layouts || is_partition));
                let offer = offers.iter().find(|it| it.requirement == at);
                for instance in valid.into_iter().flatten().filter(|it| offer.is_none_or(|offer| offer.instances.contains(&it.number))) {
                    prop_assert!(!(hides_layouts && instance.is_marked));
                    prop_assert!(!(is_partition && instance.memory.unwrap().is_framebuffer()));
                }
            }
        }
    }

    #[test]
    fn pending_reductions_go_to_an_instance_that_legion_remembers(held in dialogues()) {
        let Held(_, dialogue) = &held;
        let Some(selection) = dialogue.selection() else { return Ok(()) };
        for (at, requirement) in dialogue.facts.requirements.iter().enumerate().filter(|it| dialogue.has_pending[it.0]) {
            prop_assert_eq!(selection.rulings[at].collect, None);
            // A program's mapper that maps the source virtually is overruled too.
            prop_assert!(requirement.role != Role::CopySource || dialogue.assigned(at).is_some_and(|it| it.memory.is_some()));
        }
    }

    #[test]
    fn a_ruled_task_takes_its_pools_before_any_instance_even_if_it_has_no_region(held in dialogues()) {
        let Held(case, dialogue) = &held;
        let is_ruled = case.subject().has_region_rules() || dialogue.base().is_some_and(|it| it.is_moved);
        let pools = dialogue.places(|it| matches!(it, Step::AcquirePools));
        prop_assert_eq!(pools.len(), usize::from(case.launch.operation.is_none() && is_ruled));
        let tries = dialogue.places(|it| matches!(it, Step::Try(_)));
        prop_assert!(pools.iter().all(|at| tries.iter().all(|later| later > at)));
    }

    #[test]
    fn it_waits_only_for_the_instances_that_are_used_or_shared(held in dialogues()) {
        let Held(_, dialogue) = &held;
        let requirements = &dialogue.facts.requirements;
        if dialogue.selection().is_some() && !requirements.iter().any(|it| it.is_simultaneous) {
            let used = (0..requirements.len()).filter_map(|at| dialogue.assigned(at).or(dialogue.base_choice(at)));
            let used: Vec<_> = used.map(|it| it.number).collect();
            let needless = dialogue.places(|it| matches!(it, Step::Identify(numbers) if numbers.iter().any(|it| !used.contains(it))));
            prop_assert!(needless.is_empty());
        }
    }

    #[test]
    fn colocated_requirements_get_the_same_instances(held in dialogues()) {
        let Held(case, dialogue) = &held;
        let is_open = |&at: &u32| dialogue.facts.requirements.get(at as usize).is_some_and(|it| it.has_access);
        if case.launch.operation.is_none() && !dialogue.colocated.is_empty() && dialogue.colocated.iter().all(is_open) {
            prop_assert_eq!(dialogue.assigned(0), dialogue.assigned(2));
        }
    }
}
