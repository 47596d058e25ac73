//! What rules say, and which of them wins.

use mapple_core::rules::{Action, Directive, RegionFacts};
use mapple_core::{Kind, Memory};

use crate::support::{load, refusal};

fn action(rule: &str) -> Action {
    load(rule).rules()[0].action().clone()
}

fn layout(constraints: &str) -> String {
    match action(&format!("Layout * * * {constraints}")) {
        Action::Layout(layout) => layout.to_string(),
        other => panic!("{other:?}"),
    }
}

/// The `Layout` rules that match requirement 1 of `step` on a GPU, in a framebuffer, by their
/// selectors and with the winner first.
fn ranking(selectors: &[&str]) -> Vec<String> {
    let source: String = selectors.iter().map(|rule| format!("Layout {rule} SOA\n")).collect();
    let rules = load(&source).rules_for("step");
    let names = ["tile".to_owned(), "tiles".to_owned(), "grid".to_owned()];
    let region = RegionFacts { index: 1, names: &names, kind: Kind::Gpu };
    let ranked = rules.for_region(Directive::Layout, region, Some(Memory::Framebuffer));
    ranked.iter().map(|rule| selectors[rule.line - 1].to_owned()).collect()
}

#[test]
fn the_most_specific_rule_wins_in_any_order() {
    let expected = [
        "step 1 GPU",
        "step 1 *",
        "step tile *",
        "step tiles FBMEM",
        "step tiles *",
        "step grid GPU",
        "step gr* GPU",
        "step gr* *",
        "step * GPU",
        "step * *",
        "st* 1 *",
        "st* * GPU",
        "* 1 GPU",
        "* * *",
    ];
    let mut selectors = expected.to_vec();
    selectors.extend([
        "Step * *",
        "ste * *",
        "x* * *",
        "* 0 *",
        "* Tile *",
        "* x* *",
        "* * CPU",
        "* * ZCMEM",
    ]);
    for turn in 0..selectors.len() {
        selectors.rotate_left(turn);
        selectors.reverse();
        assert_eq!(ranking(&selectors), expected);
    }
}

#[test]
fn between_equals_the_earlier_wins() {
    for [first, second] in
        [["s* * *", "ste* 1 GPU"], ["* g* *", "* til* GPU"], ["* * GPU", "* * FBMEM"]]
    {
        assert_eq!(ranking(&[first, second]), [first, second]);
        assert_eq!(ranking(&[second, first]), [second, first]);
    }
}

#[test]
fn tasks_are_selected_by_name_glob_or_star() {
    let policy = load(
        "Priority * 1\nPriority *_a*, x.y-z 2\nPriority ns::t_a, \"my <task>\", 'lit*', print, GPU -3",
    );
    let cases =
        [("other", 1), ("t_a", 2), ("_ab", 2), ("x.y-z", 2), ("ns::t_a", -3), ("my <task>", -3)];
    for (task, priority) in
        cases.into_iter().chain([("lit*", -3), ("lit1", 1), ("print", -3), ("GPU", -3)])
    {
        assert_eq!(
            policy.rules_for(task).number(Directive::Priority).unwrap().0,
            priority,
            "{task}"
        );
    }
    assert!(policy.rules_for("other").number(Directive::Backpressure).is_none());
}

#[test]
fn lists_take_commas_or_spaces() {
    for rule in ["Task t GPU,OMP,CPU", "Task t GPU OMP CPU", "Task t GPU , OMP CPU"] {
        assert!(
            matches!(action(rule), Action::Kinds(kinds) if kinds == [Kind::Gpu, Kind::Omp, Kind::Cpu])
        );
    }
    let every = action("Region t * * SYSMEM FBMEM, ZCMEM RDMEM,SOCKMEM VIRTUAL");
    assert!(matches!(every, Action::Memories(memories) if memories == Memory::ALL));
    assert_eq!(load("GarbageCollect a, b 0, r, \"1\"").rules().len(), 6);
}

#[test]
fn layouts_have_defaults_and_one_alignment() {
    assert_eq!(layout("C_order"), "SOA C_order");
    assert_eq!(layout("Compact, AOS Exact"), "AOS F_order Exact Compact");
    let alignments =
        [("==64", 64), (" >= 48", 64), (">64", 128), ("<=100", 64), ("<64", 32), ("!=64", 32)];
    for (bound, bytes) in alignments.into_iter().chain([(">=16 Align!=16", 32)]) {
        assert_eq!(layout(&format!("Align{bound}")), format!("SOA F_order Align=={bytes}"));
    }
    for impossible in ["Align==0", "Align<1", "Align>8 Align<16", "C_order F_order"] {
        refusal(&format!("Layout * * * {impossible}"));
    }
}

#[test]
fn equal_selectors_must_agree() {
    let agreeing = load("Task a,b GPU\nTask a gpu\nLayout * * * SOA\nLayout * * * F_order");
    assert_eq!((agreeing.rules().len(), agreeing.warnings().diagnostics.len()), (3, 0));
    let conflicts = [
        "Task a,b GPU CPU\nTask \"b\" CPU GPU",
        "Region a* 0,1 GPU FBMEM\nRegion a* 1 GPU ZCMEM",
        "IndexTaskMap GPU block\nIndexTaskMap gpu cyclic",
        "Backpressure * 1\nInstanceLimit * 2",
    ];
    for source in conflicts {
        let text = refusal(source).to_string();
        assert!(source.lines().all(|line| text.contains(line)), "{text}");
    }
}

#[test]
fn older_keywords_are_the_same_rules() {
    let policy = load("InstanceLimit t 2\nCollectMemory t r\nLoadBalance t\nControlReplicate t");
    let directives: Vec<_> =
        policy.rules().iter().map(|rule| rule.statement.directive.name()).collect();
    assert_eq!(directives, ["Backpressure", "GarbageCollect", "LoadBalance", "ControlReplicate"]);
}

#[test]
fn region_names_are_needed_only_when_a_rule_has_one() {
    let policy = load("Region * 0 * SYSMEM\nGarbageCollect a r*");
    assert!(
        policy.rules_for("a").uses_region_names() && !policy.rules_for("b").uses_region_names()
    );
}
