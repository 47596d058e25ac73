"""What a user can see of a run: the log, unmatched rules and Legion's LoggingWrapper."""

import pytest
from probe import RANKS, run_probe

SCRIPT = """
region grid over=0,0:3,3
partition tiles of=grid over=0:3
launch initialise use=grid:write
launch stencil over=0:3 use=tiles:update
launch far_away
launch odd"name\\
"""
MAPPER = """
m = Machine(CPU)
def cyclic(Task task):
    return m[task.ipoint[0] % m.size[0], 3 - task.ipoint[0]]
def last(Task task):
    return m[*(m.size - 1)]
IndexTaskMap stencil cyclic
SingleTaskMap far_away last
Region stencil tiles CPU RDMEM
Layout stencil * * AOS C_order
Priority stencl 2
GarbageCollect stencil gird
"""


@pytest.fixture(scope="module", params=RANKS)
def run(request):
    return run_probe(SCRIPT, MAPPER, "-ll:rsize", 1, ranks=request.param, log="log.jsonl")


def decisions(run, task):
    lines = [line for log in run.logs.values() for line in log if line.get("task") == task]
    return sorted(lines, key=lambda line: line["point"])


def test_each_rank_writes_its_own_file_with_a_format_version(run):
    names = ["log.jsonl"] if len(run.all("main")) == 1 else ["log.0.jsonl", "log.1.jsonl"]
    assert sorted(run.logs) == names
    for rank, name in enumerate(names):
        first, *rest = run.logs[name]
        assert (first["event"], first["format"]) == ("start", 1)
        assert {line["processor"]["node"] for line in rest if line["event"] == "task"} == {rank}


def test_a_line_says_what_the_task_found_and_which_rules_decided(run):
    assert len(run.all("stencil")) == 4
    for line, task in zip(decisions(run, "stencil"), run.all("stencil"), strict=True):
        assert line["point"] == task.point
        assert line["processor"] == {"kind": task.kind, "node": task.node, "index": task.index}
        assert line["rule"] == run.line("IndexTaskMap")
        (region,) = line["regions"]
        assert (region["index"], region["memory"]) == (0, task.regions[0].memory) == (0, "RDMEM")
        assert (region["layout"], task.regions[0].strides[1]) == ("AOS C_order", 16)
        assert region["memory_rule"] == run.line("Region")
        assert region["layout_rule"] == run.line("Layout")


def test_decisions_left_to_the_default_mapper_have_no_rule(run):
    (line,) = decisions(run, "initialise")
    (region,) = line["regions"]
    assert (line["rule"], region["memory_rule"], region["layout_rule"]) == (None, None, None)
    assert (region["memory"], region["layout"]) == ("SYSMEM", "SOA F_order")


def test_task_names_stay_text(run):
    assert len(decisions(run, 'odd"name\\')) == 1


def test_an_unmatched_rule_gets_one_warning_for_the_job_with_the_nearest_name(run):
    # `far_away` runs on the last rank alone, and that counts as a match.
    task, region = run.warnings()
    assert "`stencl`" in task
    assert "`gird`" in region
    for fact in "nearest task name is `stencil`", "nearest region name is `grid`":
        assert run.stderr.count(fact) == 1
    assert f"test.mpl:{run.line('stencl')}:10" in run.stderr


def test_a_percent_sign_in_the_name_is_the_rank():
    assert list(run_probe("", "", log="rank-%.log").logs) == ["rank-0.log"]


def test_a_log_that_cannot_be_written_stops_the_program():
    run = run_probe("", "", log="missing/log", status=1)
    assert "missing/log" in run.stderr
    assert run.reports == []


def test_the_wrapper_logs_mapper_calls_and_changes_no_decision():
    flags = "-ll:rsize", 1, "-level", "mapper=2"
    mapper = MAPPER + "Backpressure stencil 1"
    wrapped = run_probe(SCRIPT, mapper, *flags, "-mapple:wrapper")
    plain = run_probe(SCRIPT, mapper, *flags)
    assert "MAP_TASK for stencil" in wrapped.stderr
    assert "MAP_TASK" not in plain.stderr
    assert wrapped.places("stencil") == plain.places("stencil")
    assert wrapped.warnings() == plain.warnings()
