//! Rules that matched nothing in a run.

use mapple_core::{Kind, Sighting, Usage};

use crate::support::load;

fn sighting(task: &str, is_index: bool, regions: &[&[&str]]) -> Sighting {
    let regions = regions.iter().map(|names| names.iter().map(|&name| name.into()).collect());
    Sighting { task: task.into(), is_index, kind: Kind::Cpu, regions: regions.collect() }
}

/// The selector and hint of each warning, after a run of two tasks on CPUs.
fn unmatched(source: &str) -> Vec<String> {
    let mut usage = Usage::default();
    usage.record(&sighting("stencil", true, &[&["tile", "grid"], &[]]));
    usage.record(&sighting("check", false, &[&["result"]]));
    let warnings = usage.unmatched(&load(source)).diagnostics.into_iter();
    warnings.map(|warning| format!("{}: {}", &source[warning.span.range()], warning.hint)).collect()
}

#[test]
fn rules_that_matched_are_not_reported() {
    let source = "Task *,sten*,check CPU\nRegion stencil grid,ti*,1,* CPU SYSMEM\nLayout * result * AOS\n\
                  IndexTaskMap stencil,CPU block\nSingleTaskMap check block";
    assert_eq!(unmatched(source), [""; 0]);
}

#[test]
fn each_selector_of_a_list_is_reported_once() {
    assert_eq!(
        unmatched("GarbageCollect stencl,check,chk* 0,nothing"),
        [
            "stencl: the nearest task name is `stencil`",
            "chk*: the nearest task name is `check`",
            "nothing: the nearest region name is `result`",
        ]
    );
}

#[test]
fn regions_are_sought_among_the_rules_own_tasks() {
    assert_eq!(
        unmatched("Region stencil gird,2 * SYSMEM\nRegion check grid * SYSMEM"),
        [
            "gird: the nearest region name is `grid`",
            "2: a task's region requirements count from 0",
            "grid: the nearest region name is `result`",
        ]
    );
}

#[test]
fn the_wrong_kind_of_launch_is_named() {
    assert_eq!(
        unmatched("IndexTaskMap check,GPU block\nSingleTaskMap stencil block"),
        [
            "check: `check` ran only as a single task; use `SingleTaskMap`",
            "GPU: no such launch ran on GPU processors; check the `Task` rules",
            "stencil: `stencil` ran only in index launches; use `IndexTaskMap`",
        ]
    );
}

#[test]
fn regions_for_another_kind_of_processor_are_left_alone() {
    assert_eq!(unmatched("Region stencil ghosts GPU ZCMEM"), [""; 0]);
    assert_eq!(unmatched("Region stencl ghosts GPU ZCMEM").len(), 1);
}

#[test]
fn record_tells_what_is_new() {
    let mut usage = Usage::default();
    let sightings = [
        (sighting("a", true, &[]), true),
        (sighting("a", true, &[]), false),
        (sighting("a", false, &[]), true),
        (sighting("a", true, &[&[]]), true),
        (sighting("a", true, &[&["r"]]), true),
        (sighting("a", false, &[&["r"]]), false),
    ];
    for (sighting, is_new) in sightings {
        assert_eq!(usage.record(&sighting), is_new, "{sighting:?}");
    }
}
