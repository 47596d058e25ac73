"""`IndexTaskMap`: one function decides each point's shard and slice."""

import itertools
import re

import pytest
from abilities import MAX_DIM, if_any, require
from probe import RANKS, place, run_probe, without

LAUNCHES = {
    "one": "0:11",
    "two": "0,0:3,2",
    "three": "0,0,0:1,2,1",
    "four": "0,0,0,0:1,1,2,1",
    "five": "0,0,0,0,0:1,1,0,1,2",
    "six": "0,0,0,0,0,0:1,1,1,0,1,1",
    "raised": "5,7:8,9",
    "negative": "-5,-2:-2,1",
    "sparse": "1,1:2,2+4,1:4,5+7,6:8,6",
    "in_sharding_space": "3:10",
    "sparse_in_sharding_space": "2:3+9:12",
    "narrow": "-2:6",
    "narrow_sparse": "1:3+7:11",
    # Enough slices for each processor that they are joined.
    "many": "-20:179",
    "many_in_three": "0,-1,2:5,4,7",
    "many_sparse": "0,0:9,9+12,3:21,14",
    "narrow_many": "0:199",
}
SHARDING_SPACE = "1:15"


def dimensions(label):
    return LAUNCHES[label].split(":")[0].count(",") + 1


SCRIPT = "".join(
    f"launch work as={label} over={points}"
    + f" sharding={SHARDING_SPACE}" * label.endswith("sharding_space")
    + " narrow" * label.startswith("narrow")
    + "\n"
    for label, points in LAUNCHES.items()
    if dimensions(label) <= MAX_DIM
)
SCRIPT += """
launch work as=empty over=1:0
task on_gpu variants=CPU,GPU
task sent_to_cpu variants=CPU,GPU
launch on_gpu over=0:7
launch sent_to_cpu over=0:7
launch outer over=0:3
launch work as=nested in=outer over=0,0:2,1
launch follows in=outer over=0:1
"""
# Every coordinate and extent counts, so a wrong origin or launch size moves points.
MAPPER = """
def scatter(Task task):
    m = task.machine
    n = sum(tuple(task.ipoint[i] * (2 * i + 3) for i in range(len(task.ipoint))))
    n = n + sum(task.ispace) + 2 * sum(task.origin)
    return m[n % m.size[0], n / m.size[0] % m.size[1]]

def last_gpu(Task task):
    m = Machine(GPU)
    return m[task.ipoint[0] % m.size[0], m.size[1] - 1]

def after_parent(Task task):
    m = task.machine
    return m[*((task.parent.processor(m) + 1) % m.size)]

Task sent_to_cpu CPU
IndexTaskMap work, outer scatter
IndexTaskMap follows after_parent
IndexTaskMap GPU last_gpu
IndexTaskMap CPU scatter
"""
# The application's own mapper puts the shards out of node order, and two on one node.
SHUFFLED_SHARDS = """
task shuffled replicable
launch shuffled shards=1.2,0.1,1.0
launch work as=shuffled_work in=shuffled over=0,0:3,2
task one_node replicable
launch one_node shards=0.3,0.1
launch work as=one_node_work in=one_node over=0,0:3,2
"""


def points_of(rectangles):
    for rectangle in rectangles.split("+"):
        low, high = ([int(x) for x in corner.split(",")] for corner in rectangle.split(":"))
        yield from itertools.product(*(range(a, b + 1) for a, b in zip(low, high, strict=True)))


def scattered(rectangles, nodes, space=None):
    points = list(points_of(space or rectangles))
    origin = [min(axis) for axis in zip(*points, strict=True)]
    extents = [max(axis) - min(axis) + 1 for axis in zip(*points, strict=True)]
    places = {}
    for point in points_of(rectangles):
        n = sum((x - origin[i]) * (2 * i + 3) for i, x in enumerate(point))
        n += sum(extents) + 2 * sum(origin)
        places[point] = ("CPU", n % nodes, n // nodes % 4)
    return places


@pytest.fixture(scope="module")
def control():
    # DefaultMapper cannot mix `int` and `coord_t` launches that have slices in common.
    script = SCRIPT.replace(" narrow\n", "\n")
    return run_probe(script, without(MAPPER, "IndexTaskMap"), gpus=if_any(2))


@pytest.fixture(scope="module")
def one_rank():
    return run_probe(SCRIPT, MAPPER, gpus=if_any(2))


@pytest.fixture(scope="module")
def replicated():
    return run_probe(SCRIPT + SHUFFLED_SHARDS, MAPPER, gpus=if_any(2), ranks=2)


@pytest.fixture(scope="module")
def unreplicated():
    return run_probe(SCRIPT, MAPPER, "-dm:replicate", 0, gpus=if_any(2), ranks=2)


@pytest.fixture(
    scope="module",
    params=[
        "one_rank",
        pytest.param("replicated", marks=pytest.mark.multirank),
        pytest.param("unreplicated", marks=pytest.mark.multirank),
    ],
)
def run(request):
    outcome = request.getfixturevalue(request.param)
    assert len(outcome.all("main")) == (2 if request.param == "replicated" else 1)
    return outcome


def nodes(run):
    return run.all("main")[0].ranks


@pytest.mark.parametrize("label", LAUNCHES)
def test_each_point_runs_once_where_the_function_says(run, control, label):
    require(dimensions=dimensions(label))
    space = SHARDING_SPACE if label.endswith("sharding_space") else None
    assert run.places(label) == scattered(LAUNCHES[label], nodes(run), space)
    assert control.places(label) != scattered(LAUNCHES[label], 1, space)


@pytest.mark.parametrize("ranks", RANKS)
def test_a_cyclic_launch_has_one_slice_for_each_processor_and_keeps_its_data(ranks):
    script = """
    region data over=0:1999
    partition tiles of=data over=0:199
    launch write use=data:write
    launch work over=0:199 use=tiles:update rounds=4 traced
    launch check use=data:read
    """
    flags = "-mapple:wrapper", "-level", "mapper=2"
    run = run_probe(script, "IndexTaskMap work cyclic", *flags, ranks=ranks)
    assert run.added("check") == 4
    assert len({place(task) for task in run.all("work")}) == 4 * ranks
    launches = run.stderr.count("SLICE_TASK for work")
    assert launches > 0
    assert len(re.findall(r"> -> 1d[0-9a-f]+$", run.stderr, re.MULTILINE)) == 4 * launches


def test_an_empty_launch_runs_nothing(run):
    assert not run.ran("empty")


@pytest.mark.needs(gpus=1)
def test_kind_selectors_follow_the_task_rules(run, control):
    assert run.places("on_gpu") == {(i,): ("GPU", i % nodes(run), 1) for i in range(8)}
    assert run.places("sent_to_cpu") == scattered("0:7", nodes(run))
    assert {task.index for task in control.all("on_gpu")} == {0, 1}


def test_nested_launches_are_placed_on_the_whole_machine(run):
    expected = scattered("0,0:2,1", nodes(run))
    assert len(run.all("nested")) == 4 * len(expected)
    assert all(place(task) == expected[tuple(task.point)] for task in run.all("nested"))


def test_nested_launches_know_their_parents_processor(run):
    parents = run.places("outer")
    assert parents == scattered("0:3", nodes(run))
    assert len(run.all("follows")) == 8
    for task in run.all("follows"):
        _, node, index = parents[tuple(task.parent_point)]
        assert place(task) == ("CPU", (node + 1) % nodes(run), (index + 1) % 4)


@pytest.mark.multirank
@pytest.mark.parametrize(("parent", "shard_nodes"), [("shuffled", [1, 0, 1]), ("one_node", [0, 0])])
def test_shards_need_not_be_one_per_node_in_order(replicated, parent, shard_nodes):
    shards = sorted(replicated.all(parent), key=lambda task: task.shard)
    assert [task.node for task in shards] == shard_nodes
    assert replicated.places(f"{parent}_work") == scattered("0,0:3,2", 2)


def test_a_processor_that_a_function_returns_overrides_the_task_rule():
    mapper = """
    def gpu(Task task):
        return Machine(GPU)[0, 0]
    Task both CPU
    IndexTaskMap both, cpu_on* gpu
    """
    script = "task both variants=CPU,GPU\nlaunch both over=0:1\nlaunch cpu_only over=0:1"
    run = run_probe(script, mapper, gpus=1)
    assert {task.kind for task in run.all("both")} == {"GPU"}
    assert {task.kind for task in run.all("cpu_only")} == {"CPU"}


@pytest.mark.multirank
def test_ranks_that_differ_count_as_the_smallest_with_a_warning():
    mapper = """
    def cyclic(Task task):
        m = task.machine.merge(0, 1)
        return m[task.ipoint[0] % m.size[0]]
    Task writer IO CPU
    IndexTaskMap work, writer cyclic
    """
    script = "task writer variants=CPU,IO\nlaunch work over=0:11\nlaunch writer over=0:1"
    run = run_probe(script, mapper, "-ll:cpu", "4|3", "-ll:io", "1|0", ranks=2)
    assert run.places("work") == {(i,): ("CPU", i % 2, i // 2 % 3) for i in range(12)}
    assert set(run.places("writer").values()) == {("IO", 0, 0)}
    assert (run.said("CPU"), run.said("no IO on rank 1")) == (1, 1)
