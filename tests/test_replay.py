"""A trace is replayed under every statement, and where it cannot be, no longer recorded."""

import json
import re

import pytest
import test_garbage_collect as streams
from abilities import if_any
from probe import RANKS, require_automatic_traces, run_probe

SCRIPT = """
region data over=0:15
partition tiles of=data over=0:1
launch write use=data:write
launch step over=0:1 use=tiles:update rounds={rounds} {tracing}
launch check use=data:read
"""
NOTE = "mapped afresh"
AUTOMATIC_NOTE = "automatic tracing is off"


def loop(rules, *flags, rounds=50, tracing="traced", head="", **options):
    script = head + SCRIPT.format(rounds=rounds, tracing=tracing)
    run = run_probe(script, rules, *flags, log="log", **options)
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


def test_automatic_traces_replay_under_all_the_statements_at_once():
    require_automatic_traces()
    rules = "Backpressure step 1\nGarbageCollect step *\nPriority step 1 if task.tag == 1"
    run, mapped = loop(rules, rounds=2500, tracing="")
    assert mapped <= 2000 and AUTOMATIC_NOTE not in run.stderr and NOTE not in run.stderr


READS_CONSTANTS = """
region data over=0:15
region constants over=0:15
partition tiles of=data over=0:1
partition inputs of=constants over=0:1
launch write use=data:write use=constants:write
launch step over=0:1 use=tiles:update use=inputs:read rounds=50 traced
launch check use=data:read
"""


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("own", ["", "mapper derived"])
@pytest.mark.parametrize(
    ("rule", "recordings"),
    [("Backpressure step 1", 2), ("GarbageCollect step *", 3), ("Priority step 1 if task.tag", 2)],
)
def test_a_statement_costs_only_a_few_recordings(rule, recordings, own, ranks):
    # Placement alone takes two, as the first pass moves the data.
    mapper = f"IndexTaskMap step block\nRegion step * CPU RDMEM\nRegion write * CPU SYSMEM\n{rule}"
    run = run_probe(own + READS_CONSTANTS, mapper, "-ll:rsize", 1, ranks=ranks, log="log")
    assert (run.added("check"), run.added("step", 1), run.warnings()) == (50, 0, [])
    assert len(run.events("task", task="step")) == 2 * recordings
    assert [(it["count"], it["length"]) for it in run.events("passes")] == [(50, 2)] * ranks


def test_the_replay_repeats_no_copy_of_a_constant(tmp_path):
    profile = tmp_path / "run.json"
    mapper = "Region step inputs CPU RDMEM\nGarbageCollect step *"
    run_probe(READS_CONSTANTS, mapper, "-ll:rsize", 1, "-mapple:profile", profile)
    # Once to measure it, and once to keep it.
    assert sum(it["bytes"] for it in json.loads(profile.read_text())["copies"]) == 2 * 16 * 16


def stream(mapper, megabytes, ranks=1):
    script = streams.SCRIPT.rstrip() + " rounds=6 traced"
    flags = streams.SIZE, megabytes
    run = run_probe(script, mapper, *flags, gpus=if_any(1), ranks=ranks, log="log")
    assert (run.memories("stream"), run.added("stream")) == ([streams.MEMORY], 0)
    return run, len(run.events("task", task="stream")) / streams.TILES


@pytest.mark.parametrize("ranks", RANKS)
def test_a_traced_stream_still_fits_a_tenth_of_its_size(ranks):
    run, mapped = stream(streams.MAPPER, 2, ranks)
    assert mapped == 6 and run.stderr.count(NOTE) == run.stderr.count("test.mpl:3 must free") == 1


def test_with_room_for_its_copies_it_replays():
    run, mapped = stream(streams.MAPPER, 64)
    assert mapped == 3 and NOTE not in run.stderr and "frees no copy in a trace" in run.stderr


def passes_recorded(run):
    return sum(it.name == "memoize_operation" for it in run.all("callback"))


OBSTACLES = {
    "first processor to become free": ("task step variants=GPU", "LoadBalance step"),
    "reserve memory": ("task step variants=GPU pool=1", "Backpressure step 1"),
    "launch others": ("launch child in=step", "Backpressure step 1"),
}


@pytest.mark.needs(gpus=2)
@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("cause", OBSTACLES)
def test_a_trace_that_cannot_replay_is_no_longer_recorded(cause, ranks):
    head, rule = OBSTACLES[cause]
    script = f"mapper listening\n{head}\nlaunch step over=0:15 rounds=30 traced"
    run = run_probe(
        script, f"IndexTaskMap step block\n{rule}", gpus=2, cpus=2, ranks=ranks, log="log"
    )
    assert len(run.all("step")) == len(run.events("task", task="step")) == 16 * 30
    assert 0 < passes_recorded(run) <= 2 * ranks
    assert run.stderr.count(NOTE) == len(re.findall(f"test.mpl:2 .*{cause}", run.stderr)) == 1


def test_so_is_one_that_legion_will_not_replay():
    script = "mapper listening\ntask step returns\nlaunch step over=0:1 summed rounds=40 traced"
    run = run_probe(script, "Backpressure step 1")
    assert passes_recorded(run) <= 2 * 12 and run.stderr.count("records every pass") == 1


def shifted(by):
    node = f"(task.ipoint[0] + {by}) % task.machine.size[0]"
    return f"def f(Task task):\n    return task.machine[{node}, {by}]\nIndexTaskMap step f"


@pytest.mark.parametrize("ranks", RANKS)
def test_a_replay_keeps_its_decisions_and_warns_of_another_tag(ranks):
    mapper = shifted("task.tag")
    run, mapped = loop(mapper, tracing="traced tag=0,1,2", ranks=ranks)
    # Until the data has stopped moving between ranks, Legion records again.
    assert mapped == (1 if ranks == 1 else 3)
    assert ranks > 1 or {it.index for it in run.all("step")} == {0}
    assert run.said("`step` has another tag", "test.mpl:3") == len(run.warnings()) == 1

    run, mapped = loop(mapper, "-lg:no_physical_tracing", tracing="traced tag=0,1,2", ranks=ranks)
    assert mapped == 50 and all(it.index == it.tag for it in run.all("step")) and not run.warnings()


@pytest.mark.parametrize("ranks", RANKS)
def test_a_swap_costs_one_recording_and_holds_from_the_next_pass(ranks):
    one_pass = "begin_trace 1\nlaunch step over=0:1 use=tiles:update as={}\n{}end_trace 1\n".format
    script = SCRIPT[: SCRIPT.index("launch step")] + one_pass("a", "") * 10 + "reload one.mpl\n"
    script += one_pass("b", "") * 9 + one_pass("b", "reload two.mpl\n") + one_pass("c", "") * 10
    files = {"one.mpl": shifted(1), "two.mpl": shifted(2)}
    run = run_probe(
        script + "launch check use=data:read",
        shifted(0),
        "-mapple:reload",
        files=files,
        ranks=ranks,
        log="log",
    )
    assert [{it.index for it in run.all(label)} for label in "abc"] == [{0}, {1}, {2}]
    # Legion records once more after a pass that moves data between ranks, whatever the mapper.
    assert (run.added("check"), len(run.events("task", task="step"))) == (30, 2 * 3 * ranks)
    assert run.stderr.count(AUTOMATIC_NOTE) == 1


@pytest.mark.parametrize("ranks", RANKS)
def test_a_watched_run_replays(ranks):
    assert loop("", "-mapple:watch", ranks=ranks)[1] == loop("", ranks=ranks)[1] <= 2


@pytest.mark.parametrize("rule", ["Backpressure step 1", "Priority step 1 if task.tag == 1"])
def test_where_passes_cannot_be_seen_such_a_rule_stops_the_replay_and_says_so(rule):
    run, mapped = loop(
        f"Priority check 1\n{rule}", env={"MAPPLE_TEST_WITHOUT": "refused-trace-recorded-again"}
    )
    assert mapped == 50
    assert run.stderr.count(NOTE) == run.stderr.count("test.mpl:2, so a trace") == 1
