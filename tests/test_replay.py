"""A trace is replayed wherever no rule would be bypassed, and a run says where one would."""

import pytest
from probe import require_automatic_traces, run_probe

SCRIPT = """
region data over=0:15
partition tiles of=data over=0:1
launch write use=data:write
launch step over=0:1 use=tiles:update rounds={rounds} {tracing}
launch check use=data:read
"""
NOTE = "mapped afresh"
AUTOMATIC_NOTE = "automatic tracing is off"


def loop(rules, *flags, rounds=50, tracing="traced"):
    run = run_probe(SCRIPT.format(rounds=rounds, tracing=tracing), rules, *flags, log="log")
    assert run.added("check") == rounds
    # A replay calls no mapper, so it leaves no line in the log.
    return run, len(run.events("task", task="step")) / 2


def long_loop(rules):
    # Legion seeks a trace in the background, and maps all that the task launches meanwhile. With
    # its usual window, that is anything from 700 to 1,250 passes, whatever the mapper.
    return loop(rules, "-lg:window", 16, rounds=2500, tracing="")


def fewest_mapped(rules, enough):
    """A busy machine can only delay Legion's search, so the best of a few runs counts."""
    counts = []
    for _ in range(5):
        run, mapped = long_loop(rules)
        assert AUTOMATIC_NOTE not in run.stderr
        counts.append(mapped)
        if mapped <= enough:
            break
    return min(counts)


@pytest.fixture(scope="module")
def mapped_with_no_file():
    _, mapped = loop(None)
    assert mapped == 1
    return mapped


@pytest.mark.parametrize(
    "rules", ["Backpressure check 1", "GarbageCollect * *", "ControlReplicate *", "LoadBalance *"]
)
def test_a_rule_with_no_hold_on_the_loop_keeps_its_replay(rules, mapped_with_no_file):
    run, mapped = loop(rules)
    assert mapped == mapped_with_no_file and NOTE not in run.stderr


def test_a_rule_that_is_not_in_force_keeps_the_automatic_traces():
    require_automatic_traces()
    # With no file Legion maps 400 passes, or a trace of 25 more if its search ends a little later.
    control = fewest_mapped(None, enough=425)
    assert control <= 625
    limit = control + 25
    assert fewest_mapped("holds = 0\nBackpressure step 1 if holds", enough=limit) <= limit


def test_automatic_traces_survive_a_dormant_rule_in_one_run_with_legions_own_window():
    require_automatic_traces()
    run, mapped = loop("holds = 0\nBackpressure step 1 if holds", rounds=2500, tracing="")
    assert mapped <= 2000 and AUTOMATIC_NOTE not in run.stderr


def test_a_rule_in_force_turns_automatic_traces_off_and_the_run_says_so():
    run, mapped = long_loop("holds = 1\nBackpressure step 1 if holds")
    assert (mapped, run.stderr.count(AUTOMATIC_NOTE)) == (2500, 1)


@pytest.mark.parametrize("rule", ["Backpressure step 1", "Priority step 1 if task.tag == 1"])
def test_a_run_says_once_which_rule_costs_it_the_replay(rule):
    run, mapped = loop(f"Priority check 1\n{rule}")
    assert mapped == 50
    assert run.stderr.count(NOTE) == run.stderr.count("test.mpl:2, so a trace") == 1


def test_a_run_that_may_swap_says_that_it_replays_nothing():
    run, mapped = loop("", "-mapple:watch")
    assert (mapped, run.stderr.count("replays no traces")) == (50, 1)
