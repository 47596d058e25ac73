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


def loop(rules, *flags, rounds=50, tracing="traced"):
    run = run_probe(SCRIPT.format(rounds=rounds, tracing=tracing), rules, *flags, log="log")
    assert run.added("check") == rounds
    # A replay calls no mapper, so it leaves no line in the log.
    return run, len(run.events("task", task="step")) / 2


@pytest.mark.parametrize(
    "rules", ["Backpressure check 1", "GarbageCollect * *", "ControlReplicate *", "LoadBalance *"]
)
def test_a_rule_with_no_hold_on_the_loop_keeps_its_replay(rules):
    run, mapped = loop(rules)
    assert mapped <= 10 and NOTE not in run.stderr


@pytest.mark.parametrize("holds", [0, 1])
def test_automatic_traces_are_off_only_for_a_rule_in_force_and_the_run_says_so(holds):
    if not holds:
        require_automatic_traces()
    run, mapped = loop(f"holds = {holds}\nBackpressure step 1 if holds", rounds=2500, tracing="")
    assert (mapped == 2500) if holds else (mapped <= 2000)
    assert run.stderr.count("automatic tracing is off") == holds


@pytest.mark.parametrize("rule", ["Backpressure step 1", "Priority step 1 if task.tag == 1"])
def test_a_run_says_once_which_rule_costs_it_the_replay(rule):
    run, mapped = loop(f"Priority check 1\n{rule}")
    assert mapped == 50
    assert run.stderr.count(NOTE) == run.stderr.count("test.mpl:2, so a trace") == 1


def test_a_run_that_may_swap_says_that_it_replays_nothing():
    run, mapped = loop("", "-mapple:watch")
    assert (mapped, run.stderr.count("replays no traces")) == (50, 1)
