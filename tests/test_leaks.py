"""A rule reaches the tasks that it selects, wherever and however often they map, and no other."""

import pytest
from probe import RANKS, run_probe

ROWS, COLUMNS = [64, 16], [8, 64]

# Ways in which `plain` could come by the instance that `ruled` has just had.
PATHS = {
    "reads": "launch ruled use=DATA:read\nlaunch plain as=CASE use=DATA:read",
    "writes": "launch ruled use=DATA:update\nlaunch plain as=CASE use=DATA:update",
    "reduces": "launch ruled use=DATA:reduce\nlaunch plain as=CASE use=DATA:reduce",
    "housed": "launch ruled use=DATA:update\nlaunch housed as=CASE use=DATA:read",
    "inline": "launch ruled use=DATA:update\ninline CASE use=DATA:read",
    "after_inline": "inline shaped use=DATA:update\nlaunch plain as=CASE use=DATA:read",
    "after_copy": "copy source to=DATA\nlaunch plain as=CASE use=DATA:read",
    "epoch": "launch ruled use=DATA:update\nfinish\n"
    "launch plain as=CASE over=0:1 must_epoch=singles use=DATA:read",
    "nested": "launch ruled_parent use=DATA:update",
    "tagged": "launch either use=DATA:update tag=1\nlaunch either as=CASE use=DATA:update",
    "swapped": "launch either use=DATA:update tag=1\nreload other.mpl\n"
    "launch either as=CASE use=DATA:update tag=1",
}


@pytest.mark.parametrize("ranks", RANKS)
def test_a_layout_stays_with_the_tasks_that_asked_for_it(ranks):
    mapper = """
    Layout ruled*, @copy * * AOS C_order
    Layout either * * AOS C_order if task.tag == 1
    Layout @inline after_inline * AOS C_order
    Region housed * CPU SYSMEM
    """
    script = "launch plain as=nested in=ruled_parent use=@0:read\n"
    for name, steps in {"source": "", **PATHS}.items():
        steps = f"region DATA over=0,0:7,3\nlaunch ruled use=DATA:write\n{steps}\n"
        script += steps.replace("DATA", name).replace("CASE", name)
    run = run_probe(
        script, mapper, "-mapple:reload", ranks=ranks, files={"other.mpl": "Task * CPU"}
    )
    assert {tuple(task.regions[0].strides) for task in run.all("ruled")} == {tuple(ROWS)}
    assert {name: run.all(name)[0].regions[0].strides for name in PATHS} == dict.fromkeys(
        PATHS, COLUMNS
    )


def test_align_never_lowers_the_alignment_that_a_field_needs():
    script = """
    region data over=0:6 extra=1,16
    launch structs use=data:write
    launch arrays use=data:read
    """
    run = run_probe(script, "Layout structs * * AOS Align>=4\nLayout arrays * * SOA Align==2")
    structs, arrays = run.one("structs").regions[0], run.one("arrays").regions[0]
    assert structs.fields == [0, 1, 2, 3]
    assert structs.strides[0] % 16 == 0
    assert [address % 8 for address in structs.addresses + arrays.addresses] == [0] * 4


@pytest.mark.multirank
def test_must_epoch_tasks_reach_the_memories_of_their_own_rank():
    script = """
    region data over=0:15
    partition tiles of=data over=0:3
    launch write use=data:write
    finish
    launch member over=0:3 must_epoch use=tiles:update
    launch check use=data:read
    """
    run = run_probe(
        script, "Region member * CPU RDMEM", "-ll:rsize", 1, "-dm:replicate", 0, ranks=2, cpus=3
    )
    assert {task.node for task in run.all("member")} == {0, 1}
    assert (run.memories("member"), run.added("check")) == (["RDMEM"], 1)
    assert run.said("reach") == 0


def test_a_trace_does_not_freeze_the_choice_of_a_gpu():
    mapper = """
    def any_gpu(Task task):
        return task.machine[0, *]
    IndexTaskMap in_set any_gpu
    IndexTaskMap balanced, static block
    LoadBalance balanced
    """
    tasks = "in_set", "balanced", "static"
    script = "".join(
        f"task {task} variants=GPU\nlaunch {task} over=0:3 rounds=20 traced\n" for task in tasks
    )
    run = run_probe(script, mapper, gpus=2, log="log")
    # A replay does not call the mapper, so it leaves no line in the log.
    assert [len(run.events("task", task=task)) == 80 for task in tasks] == [True, True, False]


@pytest.mark.parametrize("flags", [[], ["-mapple:reload"]], ids=["fixed", "swappable"])
@pytest.mark.parametrize("ranks", RANKS)
def test_a_subclass_keeps_its_mapper_data_and_cache_policy_and_the_file_its_rules(ranks, flags):
    script = """
    mapper subclass
    region ruled over=0:3
    region open over=0:3
    launch noted over=0:3 noted
    launch work as=before use=ruled:write use=open:write
    launch work as=after use=ruled:write use=open:write registered
    """
    mapper = """
    def last(Task task):
        return Machine(CPU)[Machine(CPU).size[0] - 1, 3]
    IndexTaskMap noted last
    SingleTaskMap work last
    Region work 0 CPU SYSMEM
    """
    run = run_probe(script, mapper, "-ll:rsize", 1, *flags, ranks=ranks)
    assert set(run.places("noted").values()) == {("CPU", ranks - 1, 3)}
    assert all(task.has_note for task in run.all("noted"))
    assert (run.memories("before"), run.memories("after")) == (["SYSMEM"] * 2, ["SYSMEM", "RDMEM"])
