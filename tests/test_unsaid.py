"""What a rule does not say stays the base mapper's, and patterns yield where an answer is at risk.

The probe's own mappers give exact arrays of structs in RDMEM. The soak's `exacting` task gives a
wrong answer unless it gets just what its mapper chose.
"""

import harness
import pytest
from probe import RANKS, place, run_probe
from soak.handwritten import assert_sound
from test_features import LAST, launch, said

SCRIPT = """
region data over=0,0:3,7
partition tiles of=data over=0:1
launch write use=data:write
launch work over=0:1 use=tiles:update
launch work as=again over=0:1 use=tiles:update
launch check use=data:read
"""
# A tile has 4 x 4 cells, of two fields.
STRUCTS, C_ORDER_STRUCTS, ARRAYS = [16, 64], [64, 16], [8, 32]


def over(kind, mapper, script=SCRIPT, **options):
    return run_probe(f"mapper {kind}\n{script}", mapper, "-ll:rsize", 1, log="log", **options)


def tile(run, label="work"):
    return run.all(label)[0].regions[0]


@pytest.mark.parametrize("kind", ["derived", "non_reentrant"])
def test_a_pattern_leaves_a_layout_that_the_programs_mapper_chose(kind):
    run = over(kind, "Layout * * * SOA C_order\nRegion * * * SYSMEM")
    assert (tile(run).strides, tile(run).memory, run.added("check")) == (STRUCTS, "SYSMEM", 2)
    assert run.said("`work`", "unless it names the task") == 1
    assert "add `Layout work * * SOA C_order`" in run.stderr
    regions = [line["regions"][0] for line in run.events("task", task="work")]
    assert {(it["layout_by"], it["memory_by"], *it["yielded_rules"]) for it in regions} == {
        ("program", "rule", 1)
    }


@pytest.mark.parametrize(
    ("said", "strides"),
    [("C_order", C_ORDER_STRUCTS), ("SOA", ARRAYS), ("SOA C_order", [32, 8]), ("Exact", STRUCTS)],
)
def test_a_rule_that_names_the_task_changes_only_its_own_part(said, strides):
    run = over("concurrent", f"Layout work * * {said}")
    assert (tile(run).strides, tile(run).memory, tile(run).bytes) == (strides, "RDMEM", 256)
    assert run.added("check") == 2 and run.warnings() == []


@pytest.mark.parametrize(("cells", "strides", "warnings"), [(20_000, [8], 0), (40_000, [16], 1)])
def test_with_no_room_for_a_second_instance_the_mappers_own_stays(cells, strides, warnings):
    script = f"region data over=1:{cells}\nlaunch write use=data:write\nlaunch work use=data:update"
    run = over("derived", "Layout work * * SOA", script)
    assert (tile(run).strides, tile(run).memory, run.added("work")) == (strides, "RDMEM", 0)
    assert run.said("`work`", "no second instance fits") == warnings


def test_an_alignment_keeps_the_order():
    steps = launch("first", "other", "update") + launch("second", "exacting", "update")
    seen = assert_sound(steps, "Layout exacting * * Align==8\n", machine="mapper=own")
    assert "own_mapper Layout" in seen.followed


def test_a_memory_keeps_the_bounds_and_who_shares_an_instance():
    run = over("derived", "Region work * * SYSMEM")
    first, second = ([task.regions[0] for task in run.all(it)] for it in ("work", "again"))
    assert [(it.memory, it.bytes, it.strides) for it in first] == [("SYSMEM", 256, STRUCTS)] * 2
    assert [it.addresses for it in first] == [it.addresses for it in second]


@pytest.mark.parametrize("machine", ["mapper=own", "mapper=forwarder"])
@pytest.mark.parametrize("ranks", RANKS)
def test_rules_that_repeat_the_mapper_leave_it_the_very_same_instances(machine, ranks):
    steps = "".join(
        launch(it, "exacting", it, "shape=4" * (it != "update")) for it in ("update", "read", "sum")
    )
    file = "Region * * CPU SYSMEM\nLayout * * * AOS C_order\n"
    seen = assert_sound(steps, file, ranks=ranks, machine=f"{machine} restated=1")
    assert {"own_mapper Region", "own_mapper Layout"} <= seen.followed and not seen.warnings()


def test_and_so_they_do_for_a_child_after_launches_with_simultaneous_coherence():
    steps = """
  launch writer task=add value=3
    use of=grid fields=0 as=update shared=1
  launch reader task=add value=3
    use of=grid fields=0 as=read shared=1
  launch outsider task=add value=3
    use of=grid fields=1 as=read tag=1
  launch parent task=plain value=1
    use given of=grid fields=1 as=update
    launch child task=add value=2
      use of=given fields=1 as=update tag=1
"""
    seen = assert_sound(steps, "Layout * * * AOS C_order\n", machine="mapper=own restated=1")
    assert "simultaneous Layout" in seen.followed


@pytest.mark.parametrize("rule", ["Region * * * RDMEM", "Layout exacting * * Align==8 Exact"])
def test_tasks_that_the_mapper_gave_their_own_reduction_instances_keep_them(rule):
    steps = "".join(launch(f"sum{n}", "exacting", "sum", "shape=4") for n in range(3))
    seen = assert_sound(steps, rule + "\n", machine="mapper=own", is_in_order=False)
    assert f"reduce {rule.split()[0]}" in seen.followed


def test_private_holds_under_simultaneous_coherence():
    script = """
    region data over=0:7
    launch write use=data:write
    launch add over=0:3 use=data:reduce_together until=add:4 patience=2000
    launch check use=data:read
    """
    run = run_probe(script, "IndexTaskMap add block\nLayout add * * Private")
    assert len({task.regions[0].addresses[0] for task in run.all("add")}) == 4
    assert run.added("check") == 4 and run.warnings() == []


@pytest.mark.multirank
def test_a_pattern_leaves_a_launch_with_one_point_on_each_rank():
    script = "launch handoff over=0:1\nlaunch named over=0:1\nlaunch wide over=0:3\n"
    run = over("derived", f"{LAST}IndexTaskMap * last\nIndexTaskMap named last", script, ranks=2)
    assert [place(task) for task in run.all("handoff")] == [("CPU", 0, 1), ("CPU", 1, 1)]
    assert {place(task) for task in run.all("named") + run.all("wide")} == {("CPU", 1, 3)}
    assert run.said("`handoff`", "one point on each rank") == len(run.warnings()) == 1
    assert {tuple(line["yielded_rules"]) for line in run.events("task", task="handoff")} == {(4,)}


@pytest.mark.multirank
@pytest.mark.parametrize(("tasks", "is_followed"), [("*", False), ("team", True)])
def test_so_it_does_a_concurrent_launch(tasks, is_followed):
    script = "task team concurrent\nlaunch team over=0:1 concurrent\n"
    mapper = "def swapped(Task task):\n    return task.machine[1 - task.ipoint[0], 2]\n"
    mapper += f"IndexTaskMap {tasks} swapped"
    run = over("derived", mapper, script, ranks=2)
    assert [place(task)[1:] for task in run.all("team")] == (
        [(1, 2), (0, 2)] if is_followed else [(0, 1), (1, 1)]
    )
    assert run.said("`team`", "unless it names the task") == (not is_followed)


@pytest.mark.multirank
@pytest.mark.parametrize("shape", ["", "shape=4"])
def test_a_task_that_its_mapper_maps_at_the_origin_still_is(shape):
    roaming = launch("roaming", "exacting", "read", f"tag=4096 {shape}")
    steps = "\n  launch parent task=plain value=3\n    use grid of=grid fields=0,1 as=update"
    file = f"{LAST}IndexTaskMap * last\nSingleTaskMap exacting last\nBackpressure * 1\n"
    seen = assert_sound(
        steps + roaming.replace("\n  ", "\n    "), file, ranks=2, machine="mapper=own"
    )
    assert f"base_maps_locally {'Index' if shape else 'Single'}TaskMap" in seen.followed
    assert said(seen, "`exacting`", "mapped at its origin", "`Backpressure`") == 1


@pytest.mark.parametrize("rule", ["Layout * * * AOS", "Layout * * * C_order"])
def test_a_pattern_gives_no_layout_that_an_inlined_child_forbids(rule):
    seen = assert_sound(launch("called", "caller", "update"), rule + "\n", machine="helper=1")
    assert said(seen, "may inline task `helper`") == 1


def test_a_rule_that_insists_on_one_is_an_error():
    with pytest.raises(AssertionError, match="mapper.mpl:1.*`helper` is inlined into `caller`"):
        assert_sound(
            launch("called", "caller", "update"), "Layout caller * * AOS\n", machine="helper=1"
        )


HOLES = """
region sparse over=0:9+5000:5009
region whole over=0:999
partition tiles of=whole over=0:3
task together colocate
launch write use=sparse:write use=whole:write
launch work use=sparse:update use=tiles/1:update
launch named use=sparse:update
launch together use=tiles/0:read use=tiles/2:read
"""
CELL_BYTES = 16


def test_a_pattern_is_compact_only_where_an_affine_accessor_still_works():
    run = run_probe(HOLES, "Layout * * * Compact AOS\nLayout named * * Compact")
    sparse, dense = run.one("work").regions
    assert sparse.bytes >= 5010 * CELL_BYTES and sparse.strides == [CELL_BYTES]
    assert dense.bytes == 250 * CELL_BYTES
    assert run.one("together").regions[0].bytes >= 750 * CELL_BYTES
    assert run.one("named").regions[0].bytes < 1024 and run.added("named") == 1
    assert [run.said(f"`{task}`", "has holes") for task in ("work", "together", "named")] == [
        1,
        1,
        0,
    ]


def test_a_check_against_a_profile_says_so_too(tmp_path):
    profile, file = tmp_path / "run.json", tmp_path / "a.mpl"
    run_probe(HOLES, "", "-mapple:profile", profile)
    file.write_text("Layout work*, named * * Compact\n")
    said = harness.run([harness.MAPPLE, "check", file, "--profile", profile]).stderr
    assert said.count("has holes") == 1 and "`work` is not `Compact`" in said


def test_system_memory_keeps_room_for_a_future():
    script = "task summary returns=large\n" + "".join(
        f"region tile{n} over=1:4096\nlaunch work use=tile{n}:write\nfinish\n" for n in range(140)
    )
    flags = ("-ll:csize", 8, "-ll:rsize", 16)
    run = run_probe(
        script + "launch summary result=kept\nfinish", "Region work * CPU SYSMEM RDMEM", *flags
    )
    assert {task.regions[0].memory for task in run.all("work")} == {"SYSMEM", "RDMEM"}
    assert run.ran("summary")


def test_a_rule_that_is_switched_off_is_no_error_for_its_number():
    mapper = "limit = 0\nBackpressure work limit if limit > 0\n"
    assert run_probe("launch work over=0:3", mapper).ran("work")


def test_the_default_base_warns_of_the_mapper_that_it_replaces():
    run = run_probe("mapper derived\nlaunch work", "", "-mapple:base", "default")
    # The probe has a second mapper, for its shards.
    for name in "Default Mapper", "shard placer":
        assert run.said("`base default` replaces", name, "wrong answer") == 1
    assert len(run.warnings()) == 2
