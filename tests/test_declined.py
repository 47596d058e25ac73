"""A rule that cannot be followed is reported with its real cause, and the job goes on."""

import pytest
from abilities import KIND, OTHER_MEMORY, USUAL_MEMORY, if_any
from probe import RANKS, run_probe

SCRIPT = f"""
region data over=0,0:7,3
region sparse over=0:3+100:103
partition tiles of=data over=0:3
task replicable replicable
task inner inner
task affine align=16
task zero_copy variants={KIND} memory={OTHER_MEMORY}
task tiled tiled
launch write use=data:write use=sparse:write
launch replicable use=data:update
launch passed_over over=0:3 use=tiles:read
launch leaf use=data:update
launch mixed use=data:update
launch child in=mixed use=@0:read
launch inner use=data:read
launch child in=inner use=@0:read
launch affine use=sparse:read
launch zero_copy use=data:read
region fresh over=0:3
launch tiled use=fresh:write in_pieces
launch collects_writes use=data:update
launch collects_named use=data:update
launch points over=0:3
launch check use=data:read
"""
MAPPER = f"""
def on_io(Task task):
    return Machine(IO)[0, 0]
ControlReplicate replicable
ControlReplicate poin*
IndexTaskMap * on_io
Region leaf * * VIRTUAL
Region mix*, inn* * * VIRTUAL
Layout affine * * Compact
Region zero_copy * {KIND} {USUAL_MEMORY}
Region tiled * CPU SYSMEM
GarbageCollect collects_w* *
GarbageCollect collects_named 0
GarbageCollect ch* *
"""


@pytest.fixture(scope="module", params=RANKS)
def run(request):
    return run_probe(
        SCRIPT, MAPPER, "-ll:io", 1, "-ll:rsize", 1, gpus=if_any(1), ranks=request.param
    )


def test_the_answer_stays_right(run):
    assert run.added("check") == 5


def test_a_leaf_with_a_region_is_not_replicated(run):
    assert run.one("replicable").shards == 1
    assert run.said("`replicable`", "leaf", "not replicated") == 1


def test_a_function_of_a_kind_that_the_task_lacks_is_passed_over(run):
    assert {task.kind for task in run.all("passed_over")} == {"CPU"}
    assert run.said("has no IO variant", "passed over") >= 1
    assert f"test.mpl:{run.line('* on_io')}:" in run.stderr


def test_virtual_spares_a_task_that_may_use_its_data(run):
    memories = [run.memories(task) for task in ("leaf", "mixed", "inner")]
    assert memories == [["SYSMEM"], ["SYSMEM"], ["VIRTUAL"]]
    assert run.said("`leaf`", "not for a leaf task") == 1
    assert run.said("`mixed`", "may use its data") == 1


def test_a_variant_keeps_its_affine_storage(run):
    assert run.one("affine").regions[0].bytes >= 104 * 16
    assert run.said("`affine`", "variant") == 1


def test_a_variant_keeps_its_memory_and_reach_is_not_blamed(run):
    assert run.memories("zero_copy") == [OTHER_MEMORY]
    assert run.said("`zero_copy`", "variant") == 1
    assert run.said("reach") == 0


def test_constraints_that_name_no_field_are_for_the_other_fields(run):
    assert run.one("tiled").regions[0].pieces == [1, 2]


def test_a_pattern_that_never_had_an_effect_is_reported_and_one_that_had_is_not(run):
    assert run.said("`collects_writes` writes", "not collected") == 1
    assert run.said("`collects_named` writes", "not collected") == 1
    assert run.said("`points`", "not replicated") == 1
    assert f"test.mpl:{run.line('ch* *')}:" not in run.stderr


def test_an_impossible_layout_is_not_called_a_lack_of_memory():
    script = "region rows over=0,0:0,3+50,0:50,3\ntask work one_piece\nlaunch work use=rows:write"
    run = run_probe(script, "Region work * CPU SYSMEM\nLayout work * * Compact", status=1)
    assert "cannot have its layout" in run.stderr
    assert "out of memory" not in run.stderr


@pytest.mark.parametrize("ranks", RANKS)
def test_a_program_that_runs_no_task_ends_well(ranks):
    run = run_probe("", "Task * CPU", "-probe:no_task", ranks=ranks)
    assert (run.reports, "error" in run.stderr) == ([], False)


@pytest.mark.multirank
def test_a_rank_does_not_wait_for_ever_for_the_first():
    flags = "-probe:without_mapple|-probe:with_mapple", "-mapple:patience", 0.1
    run = run_probe("", "Task * CPU", *flags, ranks=2, status=1)
    assert "for rank 0 to start Mapple; register Mapple on every rank" in run.stderr
