"""`Backpressure` gives way to a job that is stuck, and to no other."""

import pytest
from probe import RANKS, most_at_once, run_probe, without

MAPPER = """
m = Machine(CPU)
def first(Task task):
    return m[0, 0]
def second(Task task):
    return m[task.tag, 1]
def third(Task task):
    return m[task.tag, 2]
def fourth(Task task):
    return m[task.tag, 3]
SingleTaskMap main first
SingleTaskMap work second
SingleTaskMap * third
SingleTaskMap late fourth
Backpressure work 1
"""
PASSED = "`work` passed this limit"

# A `witness` shares a region with the task before it, so it runs as soon as that is mapped.
STUCK = {
    "barrier": """
        barrier
        launch consumer
        region data in=consumer over=0:3
        region mark in=consumer over=0:3
        launch write in=consumer use=mark:write
        launch write in=consumer use=data:write awaits
        launch work in=consumer use=data:read use=mark:share
        launch witness in=consumer use=mark:share
        launch late until=witness:1
        launch work in=late arrives
        """,
    "wait-in-the-body": """
        barrier
        launch work as=waiter awaits_inside
        wait waiter until=waiter:1
        launch work arrives
        """,
    "polling": """
        launch work as=poller until=polled:1
        wait poller until=poller:1
        launch work as=polled
        """,
}


@pytest.mark.parametrize("case", STUCK)
def test_a_stuck_job_passes_the_limit_and_says_so_once(case):
    run = run_probe(STUCK[case], MAPPER, "-mapple:patience", 0.05)
    assert all(task.gate_opened for task in run.reports)
    assert run.said(PASSED) == 1


@pytest.mark.multirank
def test_shards_that_wait_for_each_others_futures_pass_the_limit():
    # The shard that owns the producers is late, so the other's point takes the slot and waits.
    script = """
    task work returns
    region data over=0:3
    launch nap use=data:write sleep=700
    launch nap as=awake use=data:read
    wait late until=awake:1 on_node=0
    """
    script += "launch work result=made\nlaunch work as=consumer over=0:1 after=made\n" * 4
    mapper = "SingleTaskMap nap block\nBackpressure work 1"
    # In one run in five, or in three on a busy machine, a producer gets the slot first, and then
    # nothing is stuck.
    for _ in range(20):
        run = run_probe(script, mapper, "-mapple:patience", 0.2, ranks=2, cpus=1)
        assert len(run.all("consumer")) == 8
        if run.said(PASSED):
            break
    assert run.said(PASSED) == 1


def test_the_limit_is_passed_by_no_more_than_it_must_and_holds_again_afterwards():
    crowd = "launch work as=crowd until=crowd:4 patience=20\n" * 4
    run = run_probe(f"{STUCK['wait-in-the-body']}{crowd}finish\n{crowd}", MAPPER)
    assert run.said(PASSED) == 1
    assert most_at_once(run.all("waiter") + run.all("work") + run.all("crowd")) == 2
    assert most_at_once(sorted(run.all("crowd"), key=lambda task: task.start)[4:]) == 1


# An idle machine counts as stuck after half a second.
@pytest.mark.parametrize("node", [0, pytest.param(1, marks=pytest.mark.multirank)])
def test_the_limit_holds_while_a_producer_or_the_holder_runs_long(node):
    script = f"""
    region data over=0:3
    region mark over=0:3
    region other over=0:3
    launch write use=mark:write use=other:write
    launch producer tag={node} use=data:write sleep=900
    launch work as=holder use=data:read use=mark:share sleep=900
    launch witness use=mark:share
    wait witness until=witness:1 on_node=0
    launch work as=held use=other:share
    launch witness as=too_soon use=other:share
    """
    run = run_probe(script, MAPPER, ranks=node + 1)
    assert run.one("too_soon").start > run.one("holder").end
    assert run.said(PASSED) == 0


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("function", ["block", "cyclic"])
def test_a_large_launch_goes_in_batches_and_keeps_its_places_and_its_limit(function, ranks):
    script = "launch work over=0,0:39,29 until=work:9999 patience=0"
    mapper = f"IndexTaskMap work {function}\nBackpressure work 1"
    held, free = (
        run_probe(script, text, ranks=ranks, cpus=2)
        for text in (mapper, without(mapper, "Backpressure"))
    )
    assert held.places("work") == free.places("work") and len(free.places("work")) == 1200
    assert (most_at_once(held.all("work")), held.warnings()) == (1, [])


def test_a_batch_that_is_waited_for_is_let_in():
    # One processor's first task ends only when the other has started all of its own.
    script = """
    launch work over=0:999 as=first until=last:600
    launch work over=0:599 as=last tag=1
    """
    mapper = """
    def apart(Task task):
        return Machine(CPU)[0, 1 + task.tag]
    IndexTaskMap work apart
    Backpressure work 1
    """
    run = run_probe(script, mapper)
    assert all(task.gate_opened for task in run.all("first")) and len(run.all("first")) == 1000
