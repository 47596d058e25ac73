//! The commands say what a run does, and say so where that depends on a fact that they lack.

use serde_json::json;

use crate::{Folder, Ran, assert_has};

const ON_GPUS: &str = "def f(p, s):\n    return Machine(GPU)[0, p[0] % 2]\nIndexTaskMap * f\n";

fn run(rules: &str, command: &str, options: &str) -> Ran {
    Folder::with(rules).mapple(&format!("{command} m.mpl {options}"))
}

#[track_caller]
fn assert_warns(ran: Ran, saying: &str) {
    assert_has(&ran.fails(0, saying), ", 1 warning\n");
}

#[test]
fn a_memory_out_of_reach_ends_the_job() {
    let rule = "Region tiles * CPU FBMEM";
    assert_warns(run(rule, "check", ""), "no CPU processor reaches FBMEM");
    let verdict = run(rule, "check", "--machine CPU=1x2").fails(1, "FBMEM (out of reach)");
    assert_has(&verdict, "fails in 1 of 1 case");
    let text = run(rule, "explain", "--machine CPU=1x2").fails(1, "no usable memory for a region");
    assert_has(&text, "Region for every region: an error\n  fails  line 1");
    assert_has(
        &run(rule, "explain", "").fails(0, "warning"),
        "an error, if the task has only a CPU",
    );
    run(rule, "explain", "--variants CPU").fails(1, "no usable memory");

    let pattern = "Region * * * ZCMEM";
    assert_warns(run(pattern, "check", "--machine CPU=1x2"), "DefaultMapper chooses instead");
    assert_eq!(run(pattern, "check", "--machine GPU=1x2").ok(), "m.mpl: ok in 1 case\n");
}

#[test]
fn a_task_without_a_launch_is_judged_beside_those_with_one() {
    let ran =
        run("IndexTaskMap a block\nRegion b * * ZCMEM", "check", "--space 4 --machine CPU=1x2");
    assert_eq!(ran.fails(1, "task `b` has no usable memory"), "m.mpl: fails in 1 of 2 cases\n");
}

#[test]
fn a_machine_may_leave_out_the_kinds_of_tasks_that_are_not_launched() {
    let check = |more| run("IndexTaskMap a block\nTask main CPU", "check", more);
    assert_eq!(check("--space 4 --machine GPU=1x2").ok(), "m.mpl: ok in 1 case\n");
    check("--task main --body mixed --machine GPU=1x2").fails(1, "none of the kinds");
}

#[test]
fn each_kind_that_a_function_returns_is_judged() {
    let rules = "def f(p, s):\n    return Machine(GPU)[0, 0] if p[0] < 3 else Machine(CPU)[0, 0]\nIndexTaskMap t f\nRegion t * * FBMEM";
    let ran = run(rules, "check", "--space 3..4 --machine GPU=1x1,CPU=1x1");
    assert_eq!(ran.fails(1, "on any CPU"), "m.mpl: fails in 1 of 2 cases\n");
}

#[test]
fn a_pattern_that_may_suit_other_tasks_is_no_warning() {
    let ran = run(
        "ControlReplicate *\nIndexTaskMap t block",
        "check",
        "--task t --space 2 --machine CPU=2x1",
    );
    assert_has(&ran.ok(), "line 1 is not for every task: task `t` is not launched as");
}

#[test]
fn memories_that_a_machine_may_lack_are_a_doubt() {
    let check = |more| run("Region t * * RDMEM", "check", &format!("--machine CPU=1x2 {more}"));
    assert_has(&check("").ok(), "line 1 ends the job if the processor reaches fewer memories");
    assert_has(&run("Region t * * SYSMEM", "check", "--machine GPU=1x2").ok(), "ends the job if");
    assert_eq!(check("--memories sysmem,rdmem").ok(), "m.mpl: ok in 1 case\n");
    check("--memories SYSMEM").fails(1, "RDMEM (out of reach)");
    check("--memories SYSMEN").fails(2, "did you mean `SYSMEM`?");
}

#[test]
fn only_a_task_that_needs_no_data_is_virtual() {
    let ask = |command, more: &str| {
        run("Region * * * VIRTUAL", command, &format!("--machine CPU=1x2 {more}"))
    };
    let text = ask("explain", "").ok();
    assert_has(&text, "Region for every region: DefaultMapper's choice, SYSMEM\n  void   line 1");
    assert_has(&text, "  but    VIRTUAL, if the task is inner (--body inner)\n");
    assert_has(&ask("explain", "--body inner").ok(), "every region: VIRTUAL\n  wins   line 1");
    assert!(!ask("explain", "--body leaf").ok().contains("  but "));
    assert_has(&ask("check", "").ok(), "line 1 applies only if the task is inner");
    assert_warns(ask("check", "--body leaf"), "not for a leaf task");
}

#[test]
fn only_a_region_that_is_read_is_collected() {
    let ask = |command, more: &str| {
        run("GarbageCollect tiles *", command, &format!("--machine CPU=1x2 {more}"))
    };
    let text = ask("explain", "").ok();
    assert_has(&text, "every region: yes, if it is only read\n");
    assert_has(&text, "  but    no, if the region is written (--privilege write)\n");
    assert_has(&ask("explain", "--privilege read").ok(), "every region: yes\n");
    let text = ask("explain", "--region 2,grid --privilege write").ok();
    assert_has(&text, "region 2,grid: no\n  void   line 1");
    assert_has(&text, "task `tiles` writes region 2 (`grid`), so it is not collected");
    assert_warns(ask("check", "--task tiles --privilege write"), "so it is not collected");
    let doubt = "does not apply if the region is written (--privilege write), \
                 or the region is reduced into (--privilege reduce)";
    let doubts = json!([{ "line": 1, "message": doubt }]);
    assert_eq!(ask("check", "--format json").json()[0]["doubts"], doubts);
}

#[test]
fn only_a_replicable_single_task_is_replicated() {
    let ask = |command, more: &str| {
        run(
            "ControlReplicate tiles\nIndexTaskMap * block",
            command,
            &format!("--machine CPU=2x2 {more}"),
        )
    };
    let text = ask("explain", "--task tiles").ok();
    assert_has(&text, "ControlReplicate: yes, if it is a replicable single task\n");
    assert_has(&text, "  but    no, if it is an index launch (--space)\n");
    for (options, answer) in [
        ("--space 4", "no"),
        ("--single", "yes, if it is replicable"),
        ("--single --replicable", "yes"),
        ("--single --replicable=no", "no"),
        ("--single --replicable --body mixed --privilege reduce", "no"),
    ] {
        let text = ask("explain", &format!("--task tiles {options}")).ok();
        assert_has(&text, &format!("ControlReplicate: {answer}\n"));
    }
    assert_warns(ask("check", "--task tiles --space 4"), "so it is not replicated");
    assert_has(&ask("check", "").ok(), "line 1 does not apply if it is an index launch");
}

#[test]
fn a_pattern_is_passed_over_for_a_task_that_lacks_its_kind() {
    let rules = format!("{}IndexTaskMap * block", ON_GPUS.replace("* f", "t* f"));
    let options = "--task t --space 2 --machine CPU=1x2";
    for command in ["map", "stats", "explain", "check"] {
        run(&rules, command, options).fails(1, "only if the task has a GPU variant");
        let ran = run(&rules, command, &format!("{options} --variants GPU,CPU"));
        assert!(ran.status == Some(1) && !ran.stderr.contains("only if"), "{ran:?}");
    }
    let ask = |command| run(&rules, command, &format!("{options} --variants CPU"));
    let csv = ask("map --format csv").fails(0, "has no GPU variant, so this rule is passed over");
    assert_eq!(csv, "i0,kind,node,proc\n0,CPU,0,0\n1,CPU,0,1\n");
    assert_has(&ask("explain").ok(), "IndexTaskMap: block\n  void   line 3");
    assert_warns(ask("check"), "passed over");

    let ask = |command| run(ON_GPUS, command, "--space 2 --machine GPU=1x2").ok();
    assert_has(&ask("map"), "A task with no GPU variant passes this rule over");
    assert_has(&ask("explain"), "but    DefaultMapper's choice, if the task has no GPU variant");
    assert_has(&ask("check"), "line 3 does not apply if the task has no GPU variant");
    run(&ON_GPUS.replace("* f", "t f"), "map", "--space 2 --machine GPU=1x2 --variants CPU")
        .fails(1, "the task has no GPU variant");
}

#[test]
fn a_pattern_spares_the_top_level_task() {
    let ask = |command| {
        let options = "--task main --single --top-level --machine CPU=1x2";
        run("SingleTaskMap * block\nBackpressure main 1", command, options)
    };
    ask("map").fails(1, "only a rule with its name places the top-level task");
    assert_has(&ask("explain").ok(), "Backpressure: no limit\n  void   line 2");
}

#[test]
fn a_feature_sets_rules_aside_as_in_a_run() {
    let explain = |more: &str| {
        run("IndexTaskMap * block", "explain", &format!("--task t --space 4 --machine {more}"))
    };
    for feature in ["--feature same_address_space", "--tag 4"] {
        assert_has(&explain(&format!("CPU=2x2 {feature}")).ok(), "SAME_ADDRESS_SPACE");
        assert_has(&explain(&format!("CPU=1x2 {feature}")).ok(), "wins   line 1");
    }
    assert_has(
        &run("Layout * * * AOS", "explain", "--task t --feature relaxed").ok(),
        "relaxed coherence",
    );
    explain("CPU=2x2 --feature nonesuch").fails(2, "`nonesuch` is not a feature");
}

#[test]
fn a_pattern_yields_where_a_run_would_have_it_yield() {
    let options = "--task t --space 2 --machine CPU=2x2 --feature one_point_per_rank";
    let ran = run("IndexTaskMap * cyclic", "check", options);
    assert_warns(ran, "to insist, add `IndexTaskMap t cyclic`");
    assert_eq!(run("IndexTaskMap t cyclic", "check", options).ok(), "m.mpl: ok in 1 case\n");
}

#[test]
fn a_nested_launch_is_described_by_its_depth_and_its_parent() {
    let options = "--task t --space 2 --machine CPU=2x4 --parent CPU,1,2 --parent-space 8";
    assert_warns(run("IndexTaskMap * block", "check", options), "the same 2 processors of 8");
    let rules = "IndexTaskMap * block\nIndexTaskMap * on_parent_node if task.depth > 1";
    assert_has(&run(rules, "map", options).ok(), "1:2  1:1");
    assert_has(&run(rules, "map", &format!("{options} --depth 1")).ok(), "0:0  1:0");
}
