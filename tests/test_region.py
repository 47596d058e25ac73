"""`Region`: the memory that a task finds its data in."""

import re

import pytest
from abilities import KIND, OTHER_MEMORY, USUAL_MEMORY, if_any, with_gpus
from probe import run_probe, without

SCRIPT = f"""
region a over=0:63
region b over=0:63
region c over=0:63 unnamed
region large over=0:99999
partition a_tiles of=a over=0:1
partition b_tiles of=b over=0:1
task on_gpu variants={KIND}
task by_index variants={KIND}
task by_name variants={KIND}
task by_ancestor variants={KIND}
task by_kind variants={KIND}
task overflows variants={KIND}
task reduces variants={KIND}
task demands_memory variants={KIND} memory={OTHER_MEMORY}
task inner_named inner
task demands_virtual inner memory=VIRTUAL
task inner_unnamed inner
launch write use=a:write use=b:write use=c:write use=large:write
launch on_gpu use=a:read use=b:read
launch on_cpu use=a:read use=b:read
launch by_index use=a:read use=b:read use=c:read
launch by_name use=b:read use=a:read use=c:read
launch by_ancestor over=0:1 use=a_tiles:read use=b_tiles:read
launch by_kind use=a:read
launch unreachable use=a:read
launch next_rule use=a:read
launch overflows use=a:read use=large:read
launch demands_memory use=a:read
launch no_data use=a:none use=b:read
launch virtual use=a:update
launch child in=virtual use=@0:update
launch inner_named use=b:read
launch inner_unnamed use=b:read
launch leaf_by_glob use=b:read
launch demands_virtual use=b:read
launch reduces over=0:3 use=a:reduce
launch check use=a:read
"""
MAPPER = f"""
Region on_gpu * {KIND} {OTHER_MEMORY}
Region on_cpu * CPU RDMEM
Region by_index 1 {KIND} {OTHER_MEMORY}
Region by_name a {KIND} {OTHER_MEMORY}
Region by_ancestor a, b {KIND} {OTHER_MEMORY}
Region by_ancestor b_tiles {KIND} {USUAL_MEMORY}
Region by_kind * CPU SYSMEM
Region by_kind * GPU ZCMEM
Region by_kind * * FBMEM
Region unreachable * CPU FBMEM, SOCKMEM, RDMEM, SYSMEM
Region next_rule a CPU FBMEM
Region next_rule * CPU {OTHER_MEMORY}
Region overflows * {KIND} {OTHER_MEMORY}, {USUAL_MEMORY}
Region demands_memory * {KIND} {USUAL_MEMORY}
Region no_data * CPU RDMEM
Region virtual * * VIRTUAL
Region inner_named * CPU RDMEM
Region inner_un* * CPU RDMEM
Region leaf_by_* * CPU VIRTUAL, RDMEM
Region demands_virtual * CPU RDMEM
Region reduces * {KIND} {OTHER_MEMORY}
"""
MEMORIES = "-ll:rsize", 1, *with_gpus("-ll:zsize 1").split()


@pytest.fixture(scope="module")
def runs():
    mappers = MAPPER, without(MAPPER, "Region")
    return [run_probe(SCRIPT, mapper, *MEMORIES, gpus=if_any(2)) for mapper in mappers]


@pytest.mark.parametrize(
    ("task", "with_rule", "without_rule"),
    [
        ("on_gpu", [OTHER_MEMORY, OTHER_MEMORY], [USUAL_MEMORY, USUAL_MEMORY]),
        ("on_cpu", ["RDMEM", "RDMEM"], ["SYSMEM", "SYSMEM"]),
        (
            "by_index",
            [USUAL_MEMORY, OTHER_MEMORY, USUAL_MEMORY],
            [USUAL_MEMORY, USUAL_MEMORY, USUAL_MEMORY],
        ),
        (
            "by_name",
            [USUAL_MEMORY, OTHER_MEMORY, USUAL_MEMORY],
            [USUAL_MEMORY, USUAL_MEMORY, USUAL_MEMORY],
        ),
        ("by_ancestor", [OTHER_MEMORY, USUAL_MEMORY], [USUAL_MEMORY, USUAL_MEMORY]),
        pytest.param("by_kind", [OTHER_MEMORY], [USUAL_MEMORY], marks=pytest.mark.needs(gpus=1)),
        ("unreachable", ["RDMEM"], ["SYSMEM"]),
        ("next_rule", [OTHER_MEMORY], ["SYSMEM"]),
        ("leaf_by_glob", ["RDMEM"], ["SYSMEM"]),
        ("overflows", [OTHER_MEMORY, USUAL_MEMORY], [USUAL_MEMORY, USUAL_MEMORY]),
    ],
)
def test_each_region_is_in_the_first_usable_memory(runs, task, with_rule, without_rule):
    ruled, control = runs
    assert ruled.memories(task) == with_rule
    assert control.memories(task) == without_rule
    assert {ruled.added(task, index) for index in range(len(with_rule))} == {0}


def test_a_requirement_without_access_gets_no_instance(runs):
    assert [run.memories("no_data") for run in runs] == [["NONE", "RDMEM"], ["NONE", "SYSMEM"]]


def test_a_virtual_mapping_leaves_the_data_to_the_children(runs):
    assert [run.memories("virtual") for run in runs] == [["VIRTUAL"], ["SYSMEM"]]
    assert runs[0].memories("child") == ["SYSMEM"]
    assert runs[0].added("child") == 0


def test_an_inner_variant_stays_virtual_unless_a_rule_names_it(runs):
    assert [run.memories("inner_named") for run in runs] == [["RDMEM"], ["VIRTUAL"]]
    assert [run.memories("inner_unnamed") for run in runs] == [["VIRTUAL"], ["VIRTUAL"]]


def test_reduction_instances_follow_the_rule_and_sum_correctly(runs):
    assert [run.memories("reduces") for run in runs] == [[OTHER_MEMORY], [USUAL_MEMORY]]
    assert runs[0].added("check") == 1 + 4


@pytest.mark.parametrize(
    ("task", "memory"), [("demands_memory", OTHER_MEMORY), ("demands_virtual", "VIRTUAL")]
)
def test_a_variants_own_memory_wins_with_a_warning(runs, task, memory):
    ruled, control = runs
    assert ruled.memories(task) == [memory]
    assert len([text for text in ruled.warnings() if task in text]) == 1
    assert control.warnings() == []


def test_out_of_memory_names_the_task_region_bytes_memories_and_line():
    script = "region large over=0:99999\nlaunch hungry use=large:write"
    mapper = "\n\nRegion hungry large CPU RDMEM, ZCMEM"
    run = run_probe(script, mapper, *MEMORIES, gpus=if_any(1), status=1)
    for fact in "`hungry`", "`large`", "RDMEM", "ZCMEM", "test.mpl:3:":
        assert fact in run.stderr
    assert re.search(r"1,?600,?000 bytes", run.stderr)
    assert not run.ran("hungry")


def test_a_rule_with_no_reachable_memory_is_an_error():
    run = run_probe("region a over=0:9\nlaunch work use=a:write", "Region work a * FBMEM", status=1)
    for fact in "`work`", "FBMEM", "test.mpl:1:":
        assert fact in run.stderr


@pytest.mark.parametrize("rule", ["", "Layout work * * Exact"])
def test_launches_that_differ_in_one_thing_do_not_share_a_mapping(rule):
    uses = {
        "first": "tiles/0:update:0",
        "other_field": "tiles/0:update:1",
        "other_piece": "tiles/1:update:0",
        "other_privilege": "tiles/1:reduce:0",
        "other_tree": "twin:update:0",
    }
    script = """
    region data over=0:9
    region twin over=0:9
    partition tiles of=data over=0:1
    launch write use=data:write use=twin:write
    """
    script += 2 * "".join(f"launch work as={label} use={use}\n" for label, use in uses.items())
    script += "launch check use=tiles/0:read use=tiles/1:read:0 use=tiles/1:read:1 use=twin:read:0"
    pinned = "def first(Task task):\n    return task.machine[0, 0]\nSingleTaskMap work first\n"
    run = run_probe(script, pinned + rule)
    assert [run.added("check", index) for index in range(4)] == [2, 4, 0, 2]
