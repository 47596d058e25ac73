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
