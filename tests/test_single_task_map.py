"""`SingleTaskMap`: the processor of a single task, on any node."""

import pytest
from probe import RANKS, place, run_probe, without

SCRIPT = """
region data over=0:9
launch write use=data:write
launch parent over=0:7
launch beside in=parent rounds=3
launch across in=parent
launch last rounds=4 use=data:update
finish
launch blocks_a as=blocks until=blocks:3 hold
launch blocks_b as=blocks until=blocks:3 hold
launch blocks_c as=blocks until=blocks:3 hold
"""
MAPPER = """
m = Machine(CPU)

def cyclic(Task task):
    return m.merge(0, 1)[task.ipoint[0] % m.volume]

def beside_parent(Task task):
    return m[*task.parent.processor(m)]

def next_node(Task task):
    parent = task.parent.processor(m)
    return m[(parent[0] + 1) % m.size[0], 3 - parent[1]]

def last_processor(Task task):
    return m[*(m.size - 1)]

def first_processor(Task task):
    return m[0, 0]

def last_node(Task task):
    return m.slice(1, 1, 3)[m.size[0] - 1, *]

IndexTaskMap parent cyclic
SingleTaskMap * first_processor
# Or a task that holds its processor could keep `main` from launching the next.
SingleTaskMap main first_processor
SingleTaskMap beside beside_parent
SingleTaskMap across next_node
SingleTaskMap last last_processor
SingleTaskMap blocks_* last_node
"""


@pytest.fixture(scope="module", params=RANKS)
def run(request):
    return run_probe(SCRIPT, MAPPER, ranks=request.param)


@pytest.fixture(scope="module")
def control():
    # DefaultMapper would pick any free CPU, so the `*` rule stays to make the control certain.
    mapper = without(MAPPER, r"SingleTaskMap \w\S*")
    return run_probe(SCRIPT.replace(" hold", " patience=0"), mapper)


def with_parents(run, label):
    parents = run.places("parent")
    return [(place(task), parents[tuple(task.parent_point)]) for task in run.all(label)]


def test_a_task_runs_on_its_parents_processor(run):
    pairs = with_parents(run, "beside")
    assert len(pairs) == 24
    assert all(child == parent for child, parent in pairs)


def test_a_task_runs_on_another_node_than_its_parent(run):
    ranks = run.all("main")[0].ranks
    pairs = with_parents(run, "across")
    assert len(pairs) == 8
    for child, (_, node, index) in pairs:
        assert child == ("CPU", (node + 1) % ranks, 3 - index)


def test_a_child_of_the_top_level_task_runs_once_with_its_data(run):
    last = ("CPU", run.all("main")[0].ranks - 1, 3)
    assert [place(task) for task in run.all("last")] == [last] * 4
    assert [task.regions[0].added for task in run.all("last")] == [[n, n] for n in range(4)]


def test_a_set_of_processors_gives_each_task_a_free_member(run):
    last_node = run.all("main")[0].ranks - 1
    assert sorted(map(place, run.all("blocks"))) == [("CPU", last_node, i) for i in (1, 2, 3)]
    assert all(task.gate_opened for task in run.all("blocks"))


@pytest.mark.parametrize("label", ["beside", "across", "last", "blocks"])
def test_without_its_rule_a_task_goes_elsewhere(control, label):
    assert {place(task) for task in control.all(label)} == {("CPU", 0, 0)}


def test_a_rule_moves_no_task_that_it_does_not_select():
    # DefaultMapper takes the GPUs in turn.
    names = ("first", "ruled", "second", "third")
    script = "".join(f"task {name} variants=GPU\nlaunch {name}\n" for name in names)
    rule = "def zero(Task task):\n    return Machine(GPU)[0, 0]\nSingleTaskMap ruled zero\n"
    unruled, ruled = (run_probe(script, mapper, gpus=4) for mapper in (None, rule))
    for name in ("first", "second", "third"):
        assert place(ruled.all(name)[0]) == place(unruled.all(name)[0])
