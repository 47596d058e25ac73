"""What a cluster brings: hosts, ranks that differ, a network, many ranks, and another launcher."""

import os
import re

import pytest
from probe import most_at_once, run_probe

pytestmark = pytest.mark.multirank
LAUNCHES = int(os.environ.get("TAGGED_LAUNCHES", "3072"))

SHOW_HOSTS = """
print("hosts {}", Machine(CPU).by_host().size)
IndexTaskMap work host_block
"""


def test_ranks_on_one_machine_share_a_host():
    run = run_probe("launch work over=0:3", SHOW_HOSTS, ranks=2, cpus=2, log="log")
    assert "hosts (1, 2, 2)" in run.stderr
    assert run.nodes("work") == [0, 0, 1, 1]
    assert [(it["machine"], it["hosts"]) for it in run.events("start")] == [("CPU=2x2", [0, 0])] * 2


@pytest.mark.needs(packaged=True)
def test_neighbours_share_a_host_though_the_launcher_deals_ranks_out_in_turn():
    mapper = SHOW_HOSTS + "IndexTaskMap stored hierarchical_block"
    script = "launch work over=0:3\nlaunch stored over=0:3"
    run = run_probe(script, mapper, "-probe:host", "a|b|a|b", ranks=4, cpus=1)
    assert "hosts (2, 2, 1)" in run.stderr
    assert (run.nodes("work"), run.nodes("stored")) == ([0, 2, 1, 3], [0, 1, 2, 3])


# DefaultMapper itself aborts unless the ranks that lack a kind come last.
@pytest.mark.parametrize("base", ["", "mapper derived"])
def test_the_ranks_that_have_gpus_use_them(base):
    script = f"""
    {base}
    task placed variants=CPU,GPU
    task kind variants=CPU,GPU
    task child variants=CPU,GPU
    task sharded variants=CPU,GPU replicable
    region data over=0:11
    partition tiles of=data over=0:5
    launch write use=data:write
    launch placed over=0:5 use=tiles:update
    launch kind over=0:5 use=tiles:update
    launch check use=data:read
    launch sharded
    launch parent over=0:2
    launch child in=parent over=0:1
    """
    mapper = """
    Task kind, sharded GPU
    IndexTaskMap placed, parent block
    IndexTaskMap child on_parent_node
    ControlReplicate sharded
    """
    run = run_probe(script, mapper, "-ll:gpu", "1|1|0", "-ll:rsize", 1, ranks=3, gpus=1, cpus=2)
    having = [0, 1]
    places = {("GPU", node, 0) for node in having}
    assert run.nodes("placed") == sorted(having * 3)
    for task in "placed", "kind", "sharded", "child":
        assert {(it.kind, it.node, it.index) for it in run.all(task)} == places, task
    assert all(
        it.node == it.parent_point[0] for it in run.all("child") if it.parent_point[0] in having
    )
    assert run.added("check") == 2
    assert run.said("has 2 of the 3 ranks, as there is no GPU on rank 2") == 1


# Like `srun`, this lets a rank end without ending the others. It waits 20 s for all three.
LENIENT = """
"$@"
echo "rank ended with $?"
touch "$0/$$"
for _ in $(seq 200); do [ "$(ls "$0" | wc -l)" -lt 3 ] && sleep 0.1; done
exit 1
"""
TOO_FAR = """
def last(Task task):
    return task.machine[2, 0]
def too_far(Task task):
    return task.machine[0, 9]
SingleTaskMap parent last
IndexTaskMap parent block
IndexTaskMap work too_far
"""
ERRORS = {
    "on the last rank": ("launch parent\nlaunch work in=parent over=0:1", TOO_FAR, []),
    "on every rank": ("launch parent over=0:2\nlaunch work in=parent over=0:1", TOO_FAR, []),
    "while sharding": ("launch work over=0:1", TOO_FAR, []),
    "in the file": ("", "Region work * CPU SYSMEN", []),
    "as the first rank starts": ("", "n = 1", ["-mapple:set", "m=1|n=1|n=1"]),
    "as the last rank starts": ("", "n = 1", ["-mapple:set", "n=1|n=1|m=1"]),
}


@pytest.mark.parametrize("where", ERRORS)
def test_an_error_ends_every_rank_and_is_printed_once(where, tmp_path):
    script, mapper, flags = ERRORS[where]
    wrapper = ["sh", "-c", LENIENT, tmp_path]
    run = run_probe(script, mapper, *flags, ranks=3, cpus=1, status=1, wrapper=wrapper)
    assert re.findall(r"rank ended with (\d+)", run.stdout) == ["1"] * 3, run.stderr
    assert run.stderr.count("error: ") == 1, run.stderr


def test_a_new_tag_for_each_launch_takes_no_memory():
    mapper = """
    def shifted(Task task):
        return task.machine[(task.ipoint[0] + (task.tag >> 8)) % 2, 0]
    IndexTaskMap work shifted
    """
    # The first fills the caches. Legion itself grows with each launch, which the second measures.
    tags = {"warm": "tag=round", "same": "tag=256", "new": f"tag=round first_tag={LAUNCHES}"}
    script = "".join(
        f"launch work over=0:1 rounds={LAUNCHES} {tag} quiet\nfinish\n"
        f"launch work as={label} over=0:1 rounds=2 tag=round\n"
        for label, tag in tags.items()
    )
    run = run_probe(script, mapper, "-lg:no_tracing", ranks=2, cpus=1, timeout=LAUNCHES / 20)
    assert [task.node for task in run.all("new")] == [0, 1, 1, 0]
    warm, same, new = (max(task.heap for task in run.all(label)) / LAUNCHES for label in tags)
    print(f"bytes a launch: {same - warm:.0f} with one tag, {new - same:.0f} with new ones")
    # A functor for each tag would add 1,700.
    assert new - same < same - warm + 700


def test_a_long_copy_is_no_idle_machine():
    script = """
    region data over=0:199999
    partition tiles of=data over=0:1
    launch write use=data:write
    launch read over=0:1 use=tiles:read
    """
    mapper = """
    def first(Task task):
        return task.machine[0, 0]
    def second(Task task):
        return task.machine[1, 1]
    SingleTaskMap write first
    IndexTaskMap read second
    Backpressure read 1
    """
    run = run_probe(script, mapper, ranks=2, cpus=2, network="8mbit")
    crossed = int(re.search(r"(\d+) bytes crossed the network", run.stderr)[1])
    assert 1 < crossed / (200_000 * 16) < 1.2
    assert (most_at_once(run.all("read")), run.warnings()) == (1, [])


@pytest.mark.needs(packaged=True)
def test_news_and_leases_reach_ranks_that_are_no_neighbours_of_the_first():
    script = """
    region data over=0:63
    partition tiles of=data over=0:7
    launch write use=data:write
    launch add over=0:7 use=tiles:reduce
    launch read over=0:7 use=tiles:read rounds=2
    launch parent over=0:7
    launch nested in=parent
    launch stuck over=0:15 until=stuck:2
    launch check use=data:read
    """
    mapper = """
    IndexTaskMap * cyclic
    GarbageCollect read *
    Backpressure stuck 1
    Priority nested 1
    Priority absent 1
    """
    run = run_probe(script, mapper, "-mapple:watch", "-ll:csize", 16, ranks=8, cpus=1)
    assert run.nodes("add") == list(range(8))
    assert (run.added("read"), run.added("check")) == (1, 1)
    assert all(task.gate_opened for task in run.all("stuck"))
    assert (run.said("matched no task"), run.said("`absent`"), run.said("passed this limit")) == (
        1,
        1,
        1,
    )
