"""`Priority`: among the ready tasks of a processor, the higher number runs first."""

import re

import pytest
from harness import BUILD, run_legion
from probe import RANKS, run_probe, without

# `blocker` holds the processor until the others are mapped, which `opener` waits for. `main`
# must keep off that processor, or it could not go on launching.
SCRIPT = """
launch blocker over=0:{last} until=opener:1 hold sleep=200
wait blocker until=blocker:1
launch negative over=0:{last}
launch plain over=0:{last}
launch low over=0:{last}
launch high over=0:{last}
launch middle over=0:{last}
mapping_fence
launch opener over=0:{last}
"""
MAPPER = """
def first(Task task):
    return Machine(CPU)[0, 0]
def second(Task task):
    return Machine(CPU)[task.ipoint[0], 1]
def third(Task task):
    return Machine(CPU)[task.ipoint[0], 2]
SingleTaskMap main first
IndexTaskMap * second
IndexTaskMap opener third
Priority negative -5
Priority low 1
Priority middle 20
Priority high 300
"""
BY_PRIORITY = ["high", "middle", "low", "plain", "negative"]


def order(run, node):
    tasks = [task for label in BY_PRIORITY for task in run.all(label) if task.node == node]
    return [task.label for task in sorted(tasks, key=lambda task: task.start)]


@pytest.mark.parametrize("ranks", RANKS)
def test_ready_tasks_run_in_order_of_priority(ranks):
    run = run_probe(SCRIPT.format(last=ranks - 1), MAPPER, ranks=ranks)
    assert all(task.gate_opened for task in run.all("blocker"))
    assert [order(run, node) for node in range(ranks)] == [BY_PRIORITY] * ranks


def test_they_do_not_without_the_rules():
    assert order(run_probe(SCRIPT.format(last=0), without(MAPPER, "Priority")), 0) != BY_PRIORITY


@pytest.mark.slow
def test_a_priority_function_keeps_nothing_of_a_sparse_launch(tmp_path):
    def growth(file):
        (tmp_path / "test.mpl").write_text(file)
        script = ["sparse=1000", "heap", "sparse=2000", "heap", "-lg:no_auto_tracing"]
        options = {"mapper": tmp_path / "test.mpl", "cpus": 1, "env": {"GLIBC_TUNABLES": ""}}
        result = run_legion(BUILD / "tests" / "swapper", *script, **options)
        before, after = map(int, re.findall(r"heap (\d+)", result.stdout))
        return after - before

    function = "def urgency(Task task):\n    return task.ipoint[0]\nPriority * urgency\n"
    assert growth(function) - growth("Priority * 1\n") < 2000 * 500
