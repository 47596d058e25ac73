"""With one workaround switched off, the test that needs it must meet Legion's fault.

A control that fails means that this Legion may no longer have that fault.
"""

import re
import tempfile
from pathlib import Path

import pytest
import test_atomics as atomics
import test_barriers as barriers
import test_features as features
import test_index_task_map as slices
import test_instance_forms as forms
import test_large_copies as copies
import test_legion_faults as faults
import test_nested_traces as nested_traces
import test_other_operations as operations
import test_profile as profiles
import test_reductions as reductions
import test_replay as replays
import test_sharded_faults as shards
from abilities import IS_DEBUG, IS_PACKAGED
from harness import ROOT
from soak.handwritten import assert_sound

# Some faults are races. The first try usually meets them.
TRIES = 25
WRONG = r"\A(assert \{|too many values|(\w+: )?wrong answer)"
HANG = r"\Ahang"
CRASH = r"(?i)signal|assertion|assert -\d+ == 0"
OVERFLOW = rf"{WRONG}|address_list\.cc"


def profile(ranks):
    with tempfile.TemporaryDirectory() as folder:
        profiles.test_the_ranks_profiles_add_up_to_what_ran(Path(folder), ranks)


# For each ID: how its fault shows, a test, and that test's arguments.
CONTROLS = {
    "untracked-read-loses-reductions": (
        WRONG,
        reductions.test_garbage_collection_loses_no_reduction,
        *("whole", 1),
    ),
    "virtual-source-loses-reductions": (
        WRONG,
        reductions.test_a_copy_leaves_the_reductions_of_its_source,
        *("Region @copy 0 CPU VIRTUAL", 1),
    ),
    "traced-collective-reduction": (
        WRONG,
        operations.test_traced_points_that_reduce_into_one_region_lose_nothing,
    ),
    "replay-forgets-reduced-data": (
        WRONG,
        faults.test_a_replay_that_only_reduces_into_a_field_keeps_its_values,
        1,
    ),
    "virtual-trace-mistakes-region": (
        WRONG,
        nested_traces.test_and_so_it_may_below_a_virtual_task_on_another_rank,
        *("plain", "first", "last"),
    ),
    "replay-drops-shard-barrier": (
        HANG,
        shards.test_a_rank_may_have_one_point_of_a_replayed_launch_that_reads_collectively,
        "another region",
    ),
    "moved-point-unpairs-waits": (
        HANG,
        shards.test_a_task_of_a_must_epoch_launch_may_run_on_another_shards_rank,
    ),
    "restricted-reductions-race": (
        WRONG,
        faults.test_points_on_several_ranks_may_reduce_into_restricted_data,
        "attached",
    ),
    "atomic-outruns-reductions": (WRONG, atomics.test_it_sees_a_reduction_that_ends_late, "reader"),
    "nested-collective-reduction": (
        WRONG,
        faults.test_points_below_a_virtual_parent_lose_nothing,
        *("sum", 0),
    ),
    "nested-collective-read": (
        WRONG,
        faults.test_the_children_of_several_parents_may_read_one_region_on_another_rank,
        "",
    ),
    "reduction-instance-reused": (
        "Unsafe re-use of reduction instance",
        reductions.test_operators_may_alternate,
        *("", 1),
    ),
    "child-clears-reduction": (
        WRONG,
        faults.test_a_parents_reduction_instance_loses_nothing,
        *("plain", "2,1", "Region plain * * SYSMEM\n", 1),
    ),
    "reduction-copy-instance": (
        "illegal specialized reduction instance",
        faults.test_the_destination_of_a_reduction_copy_may_be_read,
    ),
    "barrier-holds-copies": (
        HANG,
        barriers.test_the_arrival_may_read_what_a_rule_copies_for_the_waiter,
        "successor",
    ),
    "waiter-holds-copies": (
        HANG,
        features.test_a_reader_need_not_wait_for_the_grant_of_another,
        *("Layout other * * C_order", ""),
    ),
    "strided-copy-overflows": (
        OVERFLOW,
        copies.test_a_dense_one_may_be_used_later_in_sparse_pieces_that_no_rule_selects,
        "read",
    ),
    "concurrent-point-maps-remotely": (
        f"{CRASH}|illegal mapping of concurrent|bad_alloc",
        features.test_a_concurrent_launch_may_leave_the_rank_of_its_parent,
        *("", ""),
    ),
    "wide-copy-overflows": ("ib_seg_size", copies.test_so_may_one_that_moves_between_ranks),
    "compact-aos-inflated": (
        "out of memory",
        copies.test_so_may_a_compact_one_though_not_as_structs,
    ),
    "skipped-write-loses-data": (
        WRONG,
        features.test_what_a_false_predicate_skips_leaves_the_data,
        *("task", "Layout other, @copy * * C_order"),
    ),
    "release-forgets-data": (
        WRONG,
        features.test_acquired_data_keeps_the_base_mappers_instance,
        *("Layout other * * C_order", "write"),
    ),
    "slice-cache-ignores-tag": (
        WRONG,
        features.test_that_tag_holds_after_an_untagged_launch_of_the_same_shape,
    ),
    "eager-collective-instance": (
        CRASH,
        features.test_the_instances_of_a_collective_region_outlive_its_reductions,
    ),
    "pointwise-mixes-dimensions": (
        CRASH,
        features.test_pointwise_analysis_may_meet_launches_of_other_dimensions,
        "Backpressure * 1",
    ),
    "epoch-point-leaves-shard": (
        HANG,
        features.test_the_points_of_a_must_epoch_launch_stay_with_their_shards,
        *("first_node", 1, ""),
    ),
    "contexts-share-instance": (
        WRONG,
        faults.test_a_child_leaves_alone_the_instance_that_an_earlier_task_still_reads,
        *("Region team * * RDMEM", "task"),
    ),
    "discard-outruns-acquire": (
        WRONG,
        faults.test_a_write_that_discards_waits_for_the_acquire_before_it,
        "inline written",
    ),
    "collective-below-shard": (
        CRASH,
        faults.test_points_may_share_a_region_of_a_replicated_parent,
        *("", ""),
    ),
    "collected-read-holds-copies": (
        HANG,
        faults.test_the_child_of_a_collected_reader_may_wait_for_the_child_of_another,
    ),
    "collected-read-overtakes": (
        HANG,
        faults.test_a_collected_reader_may_wait_for_the_future_of_an_earlier_one,
        "at once",
    ),
    "skipped-copy-freed-early": (CRASH, faults.test_collected_readers_may_follow_a_skipped_fill),
    "freed-remote-instance-found": (
        HANG,
        faults.test_an_instance_for_another_rank_may_turn_out_too_large,
    ),
    "discard-outruns-reader": (
        "uninitialized data",
        faults.test_a_read_that_discards_leaves_the_data_to_a_reader_that_is_held,
        "for a slot",
    ),
    "remote-future-memory": (
        "has no SYSTEM_MEM",
        faults.test_a_task_with_a_future_may_be_mapped_at_its_origin_for_another_rank,
    ),
    "refused-trace-recorded-again": (
        r"assert \(?(30|40|80) ",
        replays.test_so_is_one_that_legion_will_not_replay,
    ),
    "virtual-collective-hangs": (
        HANG,
        faults.test_points_on_several_ranks_may_map_one_region_virtually,
    ),
    "replicated-leaf-region": (CRASH, faults.test_a_leaf_task_with_a_region_runs_once),
    "partition-in-framebuffer": (
        "'map_partition'.*GPU_FB",
        faults.test_a_partition_whose_parent_is_on_a_gpu_reads_host_memory,
        "",
    ),
    "inline-shards-split-fields": (
        CRASH,
        faults.test_ranks_may_hold_a_regions_fields_in_different_instances,
        *("inline part value=85\n    use of=grid fields=1,2,0 as=write", ""),
    ),
    "attached-memory-unseen": (
        "which is not visible",
        forms.test_an_attached_array_is_used_in_place_if_it_meets_the_rules,
        *("", "SingleTaskMap work block"),
    ),
    "eager-remote-instance": (
        HANG,
        faults.test_an_instance_that_is_made_for_another_rank_may_be_collected,
    ),
    "eager-reduced-instance": (CRASH, faults.test_ranks_may_look_for_pending_reductions_at_once),
    "collect-instance-in-use": (CRASH, faults.test_ranks_may_look_for_pending_reductions_at_once),
    "slice-coordinate-type": (
        "with a different type",
        faults.test_launches_with_the_same_slices_may_differ_in_their_coordinates_type,
    ),
    "slice-without-domain": (
        CRASH,
        slices.test_a_cyclic_launch_has_one_slice_for_each_processor_and_keeps_its_data,
        1,
    ),
    "remote-copy-reports": (CRASH, profile, 2),
    "semantic-wait-aborts": (CRASH, faults.test_a_leaf_task_with_a_region_runs_once),
}
DEBUG_CONTROLS = {
    "shard-reports-miscounted": (CRASH, shards.test_shards_may_be_profiled, "mapper=own"),
    "debug-replicated-write": (CRASH, shards.test_a_task_that_writes_may_be_replicated, "update"),
    "debug-room-count": (CRASH, reductions.test_ten_times_the_memory_streams_after_a_reduction, 1),
    "debug-sparse-domain": (CRASH, lambda: slices.run_probe(slices.SCRIPT, slices.MAPPER)),
    "debug-copy-reports": (CRASH, profile, 1),
}
# Programs whose own mapper makes the instances that a rule would, with their machines.
OWN = "mapper=7"
WITH_NO_FILE = {
    "contexts-share-instance": (
        WRONG,
        faults.overwritten(faults.WRITERS["task"].replace("82", f"82 {OWN}"), OWN, "tag=1"),
        {"machine": "library=1"},
    ),
    "strided-copy-overflows": (
        OVERFLOW,
        copies.GHOSTS
        + features.launch("written", "add", "update", OWN, "tag=1")
        + copies.USES["copy"],
        {"machine": f"library=1 {copies.ROWS}"},
    ),
    "skipped-write-loses-data": (
        WRONG,
        features.WRITTEN + features.launch("skipped", "other", "write", f"if=false {OWN}"),
        {"machine": "library=1"},
    ),
    "release-forgets-data": (
        WRONG,
        features.around_a_release(features.launch("reader", "other", "read", OWN)),
        {"machine": "library=1"},
    ),
    "replay-forgets-reduced-data": (
        WRONG,
        faults.only_reduced_in_a_trace(OWN),
        {"machine": "library=1"},
    ),
    "pointwise-mixes-dimensions": (
        CRASH,
        features.unlike_launches(OWN),
        {"machine": "library=1 pointwise=1"},
    ),
    "epoch-point-leaves-shard": (
        HANG,
        "  epoch" + features.indented(features.launch("all", "add", "read", "shape=2", "shared=1")),
        {"ranks": 2},
    ),
    "virtual-trace-mistakes-region": (
        "NO_SPACE|ssertion",
        nested_traces.traced_in_parent("inner"),
        {},
    ),
    "replay-drops-shard-barrier": (
        HANG,
        shards.replayed_readers("another region"),
        {"ranks": 2},
    ),
    "atomic-outruns-reductions": (WRONG, atomics.SLOW_REDUCTION + atomics.USERS["reader"], {}),
    "waiter-holds-copies": (HANG, features.locked(OWN, OWN), {"machine": "library=1"}),
    "slice-cache-ignores-tag": (WRONG, features.CACHED_SLICES, {"ranks": 2}),
    "eager-collective-instance": (
        CRASH,
        features.collective_reduction(OWN, "tag=64"),
        {"machine": "library=1"},
    ),
}
# A second workaround prevents these too, but needs Legion's internal headers.
ALSO_PREVENTED_BY = {
    "child-clears-reduction": "contexts-share-instance",
    "discard-outruns-acquire": "contexts-share-instance",
    "epoch-point-leaves-shard": "moved-point-unpairs-waits",
}
# A race that no known program meets often enough.
UNPROVOKED = {"instance-freed-while-announced"}


def ids_in(path, pattern):
    return sorted(re.findall(pattern, (ROOT / path).read_text()))


def test_every_workaround_has_a_control_and_is_in_the_manual():
    table = ids_in("legion-shim/compat/workarounds.cc", r'(?m)^    \{"([a-z-]+)", "\d')
    assert table == sorted([*CONTROLS, *DEBUG_CONTROLS, *UNPROVOKED])
    assert table == ids_in("docs/legion-faults.md", r"(?m)^\| `([a-z-]+)` \|")


def test_an_unknown_switch_ends_the_run(monkeypatch):
    monkeypatch.setenv("MAPPLE_TEST_WITHOUT", "no-such-fault")
    assert "no workaround `no-such-fault`" in faults.run_probe("", "", status=1).stderr


@pytest.mark.parametrize("workaround", [*CONTROLS, *(DEBUG_CONTROLS if IS_DEBUG else [])])
def test_legion_still_has_the_fault(workaround, monkeypatch):
    symptom, test, *arguments = (CONTROLS | DEBUG_CONTROLS)[workaround]
    also = f",{ALSO_PREVENTED_BY[workaround]}" if workaround in ALSO_PREVENTED_BY else ""
    monkeypatch.setenv("MAPPLE_TEST_WITHOUT", workaround + also)
    assert_shows(workaround, symptom, lambda: test(*arguments))


@pytest.mark.parametrize("fault", WITH_NO_FILE)
def test_legion_still_has_the_fault_with_no_file(fault):
    symptom, steps, options = WITH_NO_FILE[fault]
    assert_shows(fault, symptom, lambda: assert_sound(steps, None, is_in_order=False, **options))


def assert_shows(fault, symptom, test):
    others = []
    for _ in range(TRIES if IS_PACKAGED else 2):
        try:
            test()
        except (AssertionError, ValueError) as failure:
            if re.search(symptom, str(failure)):
                return
            others.append(str(failure))
    assert not others, others[0]
    message = f"this Legion did not show {fault}"
    pytest.fail(message) if IS_PACKAGED else pytest.xfail(message)
