//! Over a program's own mapper, a rule changes only what it says.

use mapple_core::decide::inventory::{Feature, Features};
use mapple_core::decide::{
    Attempt, AttemptFailure, Base, BaseInstance, Demands, Outcome, Role, Source, Variant,
};
use mapple_core::rules::{Directive, Layout};
use proptest::bool::weighted;
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{self, Case};
use crate::files::Line;
use crate::support::seeded;
use crate::verdicts::{bounds, followed};

prop_compose! {
    /// The program's mapper has given the requirement an instance, which rules may leave parts of.
    fn over_a_program()(
        mut case in cases::of_requirements(),
        [array_of_structs, c_order, exact, has_other_fields] in any::<[bool; 4]>(),
        [compact, is_irregular] in prop::array::uniform2(weighted(0.1)),
        alignment in select(&[None, Some(256)]),
        dropped in any::<u64>(),
    ) -> Case {
        let layout = Layout { array_of_structs, c_order, exact, compact, alignment };
        let facts = &mut case.requirement;
        let base = BaseInstance { memory: facts.usual_memory, layout, is_irregular, has_other_fields };
        facts.features = Features::of(Feature::OwnLayout, !base.is_like_default());
        (facts.base_instances, facts.has_models) = (vec![base], true);
        (facts.needs_mapping, facts.is_usually_virtual, facts.shared_instance) = (false, Some(false), None);
        facts.role = if facts.role == Role::Output { Role::Access } else { facts.role };
        case.launch.base = Base::Program;
        let layouts = case.lines.iter_mut().filter(|line| line.directive == Directive::Layout);
        for (at, line) in layouts.enumerate() {
            // The first two words are the interleaving and the order.
            let is_kept = |place: usize| place > 1 || dropped >> (2 * at + place) & 1 == 0;
            let words = line.answer.split(' ').enumerate().filter(|it| is_kept(it.0));
            let answer = words.map(|it| it.1).collect::<Vec<_>>().join(" ");
            line.answer = if answer.trim().is_empty() { "Exact".into() } else { answer };
        }
        case
    }
}

fn rule(directive: Directive, task: &'static str, answer: String) -> Line {
    Line { directive, task, region: "*", place: "*", answer, is_conditional: false }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn each_part_that_no_rule_mentions_stays_the_base_mappers(case in over_a_program()) {
        let (facts, plan) = (&case.requirement, case.planned().1);
        let base = facts.base_instances[0];
        let collects = !case.matching(Directive::GarbageCollect, &[]).is_empty();
        prop_assert!(collects || !plan.frees_eagerly);
        for attempt in plan.attempts.iter().filter(|it| it.source != Source::Virtual) {
            prop_assert!(attempt.memory.is_none() || attempt.memory_rule.is_some() || collects);
            // These would share an instance, or hold fields, otherwise than the base mapper did.
            prop_assert!(!matches!(attempt.source, Source::Valid | Source::AllFields));
            let line = attempt.layout_rule.as_ref().map(|rule| case.line(rule.line));
            let says = |words: &[&str]| line.is_some_and(|it| words.iter().any(|word| it.has(word)));
            for shape in &attempt.shapes {
                let layout = shape.layout;
                if shape.sets_order && !says(&["SOA", "AOS"]) {
                    prop_assert!(shape.keeps_interleaving);
                    prop_assert_eq!(layout.array_of_structs, base.layout.array_of_structs);
                }
                if shape.sets_order && !says(&["C_order", "F_order"]) {
                    prop_assert!(shape.keeps_dimension_order);
                    prop_assert_eq!(layout.c_order, base.layout.c_order);
                }
                prop_assert!(layout.alignment.is_none() || says(&["Align==4", "Align==256"]));
                let parts = [
                    (layout.exact, "Exact"), (layout.compact, "Compact"),
                    (shape.has_own_fields, "OwnFields"), (shape.is_private, "Private"),
                ];
                prop_assert!(parts.iter().all(|&(is_set, word)| !is_set || says(&[word])));
            }
        }
    }

    #[test]
    fn only_a_rule_that_names_the_task_reorders_a_deliberate_layout(case in over_a_program()) {
        let facts = &case.requirement;
        let base = facts.base_instances[0];
        for attempt in case.planned().1.attempts.iter().filter(|_| !base.is_like_default()) {
            let Some(rule) = &attempt.layout_rule else { continue };
            let is_pattern = case.line(rule.line).task.contains('*');
            for shape in attempt.shapes.iter().filter(|it| is_pattern && it.sets_order) {
                prop_assert_eq!(shape.layout.array_of_structs, base.layout.array_of_structs);
                prop_assert!(shape.layout.c_order == base.layout.c_order || facts.dimensions == 1);
            }
        }
    }

    #[test]
    fn a_file_that_restates_the_base_mappers_answer_keeps_its_instances(
        mut case in over_a_program(),
        task in select(&["t", "*"]),
        said in 1..32_u8,
    ) {
        let facts = &mut case.requirement;
        (facts.role, facts.variant, facts.demands) = (Role::Access, Variant::Leaf, vec![Demands::default()]);
        facts.base_instances[0].is_irregular = false;
        let BaseInstance { memory, layout, .. } = facts.base_instances[0];
        let words = [
            if layout.array_of_structs { "AOS" } else { "SOA" },
            if layout.c_order { "C_order" } else { "F_order" },
            if layout.exact { "Exact" } else { "" },
            if layout.alignment.is_some() { "Align==256" } else { "" },
        ];
        let words = words.iter().enumerate().filter(|it| said >> it.0 & 1 != 0).map(|it| *it.1);
        let rules = [
            rule(Directive::Layout, task, words.collect::<Vec<_>>().join(" ")),
            rule(Directive::Region, task, if said & 16 != 0 { memory.unwrap().name() } else { "" }.into()),
        ];
        case.lines = rules.into_iter().filter(|it| !it.answer.trim().is_empty()).collect();
        case.launch.operation = None;
        let (subject, plan) = case.planned();
        let sources: Vec<_> = plan.attempts.iter().map(|it| it.source).collect();
        prop_assert_eq!(sources, vec![Source::Base; case.lines.len().min(1)]);
        let verdicts = subject.report_outcome(&plan, &[], "").unwrap();
        prop_assert!(verdicts.iter().all(|it| matches!(it.outcome, Outcome::Followed)));
    }

    #[test]
    fn a_layout_alone_never_runs_out_of_memory(mut case in over_a_program()) {
        case.lines.retain(|line| line.directive == Directive::Layout);
        case.requirement.is_crowded = true;
        let (subject, plan) = case.planned();
        let is_made = |it: &&Attempt| !matches!(it.source, Source::Base | Source::Virtual);
        let failures: Vec<_> = plan.attempts.iter().filter(is_made).map(|_| AttemptFailure::Full(64)).collect();
        let verdicts = subject.report_outcome(&plan, &failures, "").unwrap();
        prop_assert!(failures.is_empty() || followed(&verdicts, Directive::Layout).is_empty());
    }

    #[test]
    fn only_a_name_or_a_variant_makes_a_region_with_holes_compact(mut case in cases::of_requirements()) {
        let whole = case.planned().1;
        case.requirement.has_holes = true;
        for attempt in case.planned().1.attempts {
            let Some(rule) = &attempt.layout_rule else { continue };
            let is_named = case.launch.operation.is_some() || case.line(rule.line).task == "t";
            let is_kept = whole.attempts.iter().any(|it| it.shapes == attempt.shapes);
            prop_assert!(is_kept || !is_named);
            for (shape, demands) in attempt.shapes.iter().zip(&case.requirement.demands) {
                prop_assert!(!shape.layout.compact || is_named || demands.storage.is_some());
            }
        }
    }

    #[test]
    fn a_pattern_leaves_a_launch_that_its_mapper_bound_to_the_ranks(mut case in cases::of_launches()) {
        (case.launch.base, case.launch.is_index, case.launch.is_top_level) = (Base::Program, true, false);
        case.launch.features = Features::of(Feature::OnePointPerRank, true);
        prop_assume!(case.subject().mapper().machine().nodes() > 1);
        let Ok(placed) = case.subject().place(&bounds(&case), None, Vec::new()) else { return Ok(()) };
        for line in followed(&placed.verdicts, Directive::IndexTaskMap) {
            prop_assert!(!["*", "t*", "CPU", "GPU"].contains(&case.line(line).task));
        }
    }
}
