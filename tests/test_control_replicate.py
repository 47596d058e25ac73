"""`ControlReplicate`: a shard per node for the named task, and always for the top-level task."""

import pytest
from probe import run_probe

SCRIPT = """
region data over=0:7
task named replicable inner
task unnamed replicable
task placed replicable
launch write use=data:write
launch named use=data:update
partition tiles in=named of=@0 over=0:3
launch work in=named over=0:3 use=tiles:update
launch unnamed
launch other in=unnamed
launch placed use=data:read
launch other in=placed
launch not_replicable
launch other in=not_replicable
launch check use=data:read
"""
MAPPER = """
m = Machine(CPU)
def backwards(Task task):
    return m[(task.ipoint[0] + 1) % m.size[0], 2]
def last(Task task):
    return m[*(m.size - 1)]
IndexTaskMap work backwards
SingleTaskMap placed last
Region placed data CPU RDMEM
Backpressure placed 1
ControlReplicate named, placed, not_replicable
"""


@pytest.fixture(scope="module")
def run():
    return run_probe(SCRIPT, MAPPER, "-ll:rsize", 1, ranks=2)


def shards(run, label):
    return sorted((task.node, task.shard, task.shards) for task in run.all(label))


@pytest.mark.multirank
def test_a_named_task_gets_a_shard_per_node_and_another_does_not(run):
    assert shards(run, "named") == [(0, 0, 2), (1, 1, 2)]
    assert run.one("unnamed").shards == 1


@pytest.mark.multirank
def test_the_top_level_task_stays_replicated(run):
    assert shards(run, "main") == [(0, 0, 2), (1, 1, 2)]


@pytest.mark.multirank
def test_the_shards_launch_each_point_once(run):
    assert run.places("work") == {(i,): ("CPU", (i + 1) % 2, 2) for i in range(4)}
    assert run.added("check") == 1


@pytest.mark.multirank
def test_shards_take_the_place_in_their_node_that_the_task_was_given(run):
    assert sorted((task.node, task.index) for task in run.all("placed")) == [(0, 3), (1, 3)]


@pytest.mark.multirank
def test_a_task_without_a_replicable_variant_runs_once_with_a_warning(run):
    assert run.one("not_replicable").shards == 1
    assert sum("`not_replicable`" in text for text in run.warnings()) == 1


@pytest.mark.multirank
def test_every_shard_follows_the_region_rule_and_none_is_held_back(run):
    assert (run.memories("placed"), run.added("placed")) == (["RDMEM"], 1)
    assert sum("`placed` is replicated" in text for text in run.warnings()) == 1


def test_one_node_means_one_shard():
    run = run_probe(SCRIPT, MAPPER, "-ll:rsize", 1)
    assert shards(run, "named") == shards(run, "main") == [(0, 0, 1)]
    assert run.added("check") == 1
