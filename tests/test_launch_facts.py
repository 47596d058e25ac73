"""Rules that read a launch's tag, its regions' colours or its points, and shards on a space."""

import pytest
from abilities import if_any
from probe import place, run_probe, without

SCRIPT = """
region data over=0,0:7,7
partition tiles of=data over=0,0:1,1
launch write use=data:write
launch tagged use=data:update tag=0,0,0,0,0,1,2,3 rounds=16 traced
launch beside as=0,1 use=data:none use=tiles/0,1:update
launch beside as=1,0 use=data:none use=tiles/1,0:update
launch beside as=1,1 use=data:none use=tiles/1,1:update
"""
MAPPER = """
m = Machine(CPU)
odd = 1
def by_tag(Task task):
    return m[0, task.tag]
def by_colour(Task task):
    i, j = task.color(1)
    return m[i % m.size[0], i + 2 * j]
SingleTaskMap tagged by_tag
SingleTaskMap beside by_colour
Region tagged * CPU SYSMEM
Region tagged * CPU RDMEM if task.tag % 2 == odd
Region tagged * CPU ZCMEM SYSMEM if task.tag > 0
"""


@pytest.fixture(
    scope="module",
    params=[(1, ""), (1, "mapper derived"), pytest.param((2, ""), marks=pytest.mark.multirank)],
    ids=str,
)
def run(request):
    ranks, own = request.param
    # A replay would keep the first pass's decisions.
    flags = "-ll:rsize", 1, "-lg:no_physical_tracing"
    return run_probe(own + SCRIPT, MAPPER, *flags, gpus=if_any(1), ranks=ranks)


@pytest.mark.needs(gpus=1)
def test_a_condition_that_holds_wins_and_of_two_the_earlier_even_in_a_logical_trace(run):
    assert [(task.index, task.regions[0].memory) for task in run.all("tagged")] == (
        [(0, "SYSMEM")] * 5 + [(1, "RDMEM"), (2, "ZCMEM"), (3, "RDMEM")]
    ) * 2
    assert [task.regions[0].added for task in run.all("tagged")] == [[n, n] for n in range(16)]


def test_a_single_task_goes_by_the_colour_of_its_region(run):
    last = run.all("main")[0].ranks - 1
    assert [place(run.one(colour)) for colour in ("0,1", "1,0", "1,1")] == [
        ("CPU", 0, 2),
        ("CPU", last, 1),
        ("CPU", last, 3),
    ]


@pytest.mark.parametrize("own", ["", "mapper derived"])
def test_a_function_gives_each_point_its_priority(own):
    # As in test_priority.py, `blocker` holds the processor until the points are mapped.
    script = f"""
    {own}
    launch blocker until=opener:1 hold sleep=200
    wait blocker until=blocker:1
    launch wave over=0:4
    mapping_fence
    launch opener
    """
    mapper = """
    def second(Task task):
        return Machine(CPU)[0, 1]
    def first(Task task):
        return Machine(CPU)[0, 0]
    def urgency(Task task):
        return task.ipoint[0] * 2 % 5
    SingleTaskMap main, opener first
    SingleTaskMap blocker second
    IndexTaskMap wave second
    Priority wave urgency
    """

    def order(mapper):
        points = run_probe(script, mapper).all("wave")
        return [task.point[0] for task in sorted(points, key=lambda task: task.start)]

    assert order(mapper) == [2, 4, 1, 3, 0] != order(without(mapper, "Priority"))


@pytest.mark.multirank
@pytest.mark.parametrize("own", ["", "mapper derived"])
def test_two_solvers_each_get_half_the_machine(own):
    script = f"""
    {own}
    task low replicable
    task high replicable
    launch low
    launch high
    launch work as=low_work in=low over=0:1
    launch work as=high_work in=high over=0:1
    """
    mapper = """
    ControlReplicate low on Machine(CPU).slice(0, 0, 1)
    ControlReplicate high on Machine(CPU).slice(0, 2, 3)
    """
    run = run_probe(script, mapper, ranks=4, cpus=2)
    for name, nodes in ("low", [0, 1]), ("high", [2, 3]):
        assert sorted((task.node, task.shards) for task in run.all(name)) == [(n, 2) for n in nodes]
        assert len(run.places(f"{name}_work")) == 2


def test_a_rule_that_a_global_leaves_out_is_not_missed():
    mapper = "other = 0\nPriority absent 1 if other\nPriority mistyped 1 if not other"
    run = run_probe("launch work", mapper)
    assert run.said("`mistyped`", "matched no task") == len(run.warnings()) == 1
