//! `mapple explain`.

use crate::{DIRECT, Folder, assert_has};

const RULES: &str = "\
Task * CPU
Task st* GPU, CPU
Region * * * SYSMEM
Region step ghost GPU ZCMEM
Region step 1 GPU FBMEM, ZCMEM
Layout * * FBMEM AOS
Layout * * * C_order
IndexTaskMap GPU cyclic
IndexTaskMap * block
";

#[test]
fn winners_and_losers_are_listed_with_their_lines() {
    let text = Folder::with(RULES).mapple("explain m.mpl --task step").ok();
    assert_has(
        &text,
        "Task: GPU\n  wins   line 2: Task st* GPU, CPU\n  loses  line 1: Task * CPU\n",
    );
    assert_has(
        &text,
        "Region for region ghost: ZCMEM\n  wins   line 4: Region step ghost GPU ZCMEM\n  next   line 3:",
    );
    assert_has(&text, "Region for other regions: SYSMEM\n");
    assert_has(&text, "Layout for every region in FBMEM: AOS F_order\n  wins   line 6");
    assert_has(&text, "Layout for every region in other memories: SOA C_order\n  wins   line 7");
    assert_has(
        &text,
        "IndexTaskMap: cyclic\n  wins   line 8: IndexTaskMap GPU cyclic\n  loses  line 9",
    );
}

#[test]
fn the_machine_and_the_region_change_the_winners() {
    let explain =
        |more| Folder::with(RULES).mapple(&format!("explain m.mpl --task step {more}")).ok();
    assert_has(
        &explain("--region 1,ghost"),
        "Region for region 1,ghost: FBMEM, else ZCMEM\n  wins   line 5",
    );
    let on_cpus = explain("--machine CPU=1x2");
    assert_has(&on_cpus, "Region for region ghost: SYSMEM\n");
    assert_has(&on_cpus, "IndexTaskMap: block\n");
}

#[test]
fn an_index_is_carried_back_through_every_transformation() {
    let folder = Folder::with(
        "Task t CPU\nm = Machine(GPU).merge(0, 1).reverse(0)\ndef f(p, s):\n    at = p[0] * 2\n    return m[at]\nIndexTaskMap t f",
    );
    let text = folder
        .mapple("explain m.mpl --task t --space 3 --origin 10 --point 11 --machine GPU=2x3,CPU=2x1")
        .ok();
    assert_has(&text, "Task: CPU, but the mapping function's GPU is final\n");
    assert_has(&text, "line 2: m = GPU space (6,)\n");
    assert_has(&text, "line 4: at = 2\n");
    assert_has(
        &text,
        "as written        (2,) in 6\n    undo reverse(0)   (3,) in 6\n    undo merge(0, 1)  (1, 1) in 2x3\n",
    );
    assert_has(&text, "Point (11,) runs on GPU 1 on node 1.\n");
}

#[test]
fn a_fault_comes_after_the_steps_that_led_to_it() {
    let explain = |point| {
        Folder::with(DIRECT).mapple(&format!(
            "explain m.mpl --task t --space 3x2 --machine GPU=2x2 --point {point}"
        ))
    };
    assert_has(&explain("2,1").fails(1, "m.mpl:2:"), "p = (2, 1)");
    explain("3,0").fails(2, "from (0, 0) to (2, 1)");
    explain("1").fails(2, "outside the launch");
}

#[test]
fn the_rules_need_no_machine_even_if_the_globals_do() {
    let folder = Folder::with("m = Machine(GPU).split(1, 4)\nPriority t 3");
    assert_has(&folder.mapple("explain m.mpl --task t").ok(), "Priority: 3\n");
}
