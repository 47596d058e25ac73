"""`Task`: the first listed kind that the machine has and the task has a variant for."""

import pytest
from abilities import KIND, if_any, require
from probe import run_probe, without

SCRIPT = """
task cpu_first variants=CPU,GPU,IO
task io_first variants=CPU,GPU,IO
task no_io_variant variants=CPU,GPU
task no_such_processor variants=CPU,GPU
task by_glob variants=CPU,GPU,IO
task by_star variants=CPU,GPU,IO
launch cpu_first
launch cpu_first over=0:5
launch io_first
launch io_first over=0:5
launch no_io_variant over=0:5
launch no_such_processor
launch by_glob over=0:5
launch by_star
"""
MAPPER = """
Task * IO CPU
Task by_g* CPU
Task cpu_first CPU, GPU
Task io_first IO, CPU, GPU
Task no_io_variant IO, CPU, GPU
Task no_such_processor OMP, PY, CPU, GPU
"""


@pytest.fixture(scope="module")
def runs():
    mappers = MAPPER, without(MAPPER, "Task")
    return [run_probe(SCRIPT, mapper, "-ll:io", 1, gpus=if_any(1)) for mapper in mappers]


@pytest.mark.parametrize(
    ("task", "kind"),
    [
        ("cpu_first", "CPU"),
        ("io_first", "IO"),
        ("no_io_variant", "CPU"),
        ("no_such_processor", "CPU"),
        ("by_glob", "CPU"),
        ("by_star", "IO"),
    ],
)
def test_the_first_usable_kind_runs_the_task(runs, task, kind):
    # Without GPUs, the control would run on a CPU too.
    require(gpus=kind == "CPU")
    ruled, control = runs
    assert {found.kind for found in ruled.all(task)} == {kind}
    assert {found.kind for found in control.all(task)} == {KIND}


def test_no_usable_kind_is_an_error_that_shows_both_lists():
    run = run_probe("task work variants=CPU,IO\nlaunch work", "\nTask work GPU IO", status=1)
    assert "test.mpl:2:1" in run.stderr
    assert "task `work` can run on none of the kinds" in run.stderr
    assert "variants for: CPU, IO; the machine has: CPU" in run.stderr
    assert not run.ran("work")


def test_the_kind_of_a_must_epoch_launch_is_not_that_of_later_launches():
    script = """
task work variants=CPU,IO
launch work as=epoch over=0:0 must_epoch=singles
launch work as=wide over=0:1 concurrent
"""
    run = run_probe(script, "Task * IO CPU", "-ll:io", 1)
    assert [task.kind for task in run.all("epoch") + run.all("wide")] == ["IO", "CPU", "CPU"]
