"""Legion holds copies behind a barrier. The task that arrives on it must not come to need one."""

import pytest
from probe import RANKS, run_probe
from soak.handwritten import assert_sound

WAITERS = {
    "task": """
  launch waiter task=add value=1 wait=0
    use of=grid fields=1 as=read
""",
    "points": """
  launch waiter task=add value=1 wait=0 shape=3
    use of=grid fields=1 as=read
""",
    "copy": """
  copy wait=0
    use of=grid fields=1 as=read
    use of=spare fields=0 as=write
""",
    # Legion copies both fields at once, so the second waits for the barrier too.
    "successor": """
  launch waiter task=other value=1 wait=0
    use of=grid fields=0 as=update
  launch successor task=add value=2
    use of=grid fields=0,1 as=read
""",
}
NEW_INSTANCES = "Region add, @copy * * RDMEM\n"


def late_arrival(waiter, access="update"):
    """The child of an earlier task reads the data and arrives, and is the last to be launched."""
    return f"""
  region spare like=grid value=7
  launch written task=other value=263
    use of=grid fields=0,1,2 as={access}
  launch earlier task=inner value=338
    use given of=grid fields=1 as=read
    sleep ms=60
    launch arriver task=add value=397 arrive=0
      use of=given fields=1 as=read
{WAITERS[waiter]}"""


@pytest.mark.parametrize("waiter", WAITERS)
def test_the_arrival_may_read_what_a_rule_copies_for_the_waiter(waiter):
    assert_sound(late_arrival(waiter), NEW_INSTANCES, is_in_order=False)


def test_so_it_may_where_the_waiter_would_apply_reductions():
    assert_sound(late_arrival("task", "sum"), NEW_INSTANCES, is_in_order=False)


@pytest.mark.parametrize("ranks", RANKS)
def test_so_it_may_over_the_programs_own_mapper(ranks):
    steps, file = late_arrival("points"), "Layout add * * AOS\n"
    assert_sound(steps, file, ranks=ranks, machine="mapper=own", is_in_order=False)


@pytest.mark.parametrize(("between", "notes"), [("", 0), ("mapping_fence", 1)])
def test_an_arrival_that_needs_its_waiter_mapped_stalls_the_job_once(between, notes):
    one_round = f"""
    barrier
    launch waiter use=data:write awaits
    {between}
    launch arriver arrives
    """
    patience = 0.5 if notes else 600
    script = "region data over=0:3" + 3 * one_round
    run = run_probe(script, "Priority waiter 1", "-mapple:patience", patience)
    assert len(run.all("waiter")) == 3
    assert run.stderr.count("map ahead of their barriers") == notes


def test_weighing_a_traces_copies_waits_for_no_output_region():
    # The second task's output exists, unmade, until the first has finished its loop and arrived.
    steps = """
  epoch
    launch first task=team value=682
      use one of=grid fields=1 as=update shared=1
      region own value=312
      repeat times=2 traced=1
        sleep ms=100
        launch reader task=add value=561
          use of=own fields=2 as=read
      hold of=one fields=1 arrive=3
    launch second task=team value=83
      use two of=grid fields=1 as=update shared=1
      hold of=two fields=1 wait=3
        launch maker task=other value=159 output=made
          use of=two fields=1 as=update
"""
    assert_sound(steps, "GarbageCollect add *\n", machine="mapper=forwarder", is_in_order=False)
