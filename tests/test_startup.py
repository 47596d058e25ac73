"""Flags, loading a mapper, and how a fault stops the program."""

import pytest
from abilities import if_any
from probe import RANKS, run_probe


def test_without_a_file_or_with_an_empty_one_the_default_mapper_decides():
    script = """
    region data over=0,0:7,7
    partition tiles of=data over=0:7
    task both variants=CPU,GPU
    task inner inner
    launch write use=data:write
    launch both as=index over=0:7 use=tiles:update
    launch both as=grid over=0,0:3,2 use=data:read
    launch inner use=data:update
    launch read in=inner use=@0:read
    launch spreads over=0:2 until=spreads:3 hold
    """

    def seen(run):
        # DefaultMapper lets any CPU of the node take a task, so only a GPU's index is fixed.
        return [
            (task.point, task.kind, task.kind == "GPU" and task.index, task.gate_opened)
            + tuple((r.memory, vars(r).get("bytes"), vars(r).get("strides")) for r in task.regions)
            for label in ("write", "index", "grid", "inner", "read", "spreads")
            for task in run.all(label)
        ]

    default = run_probe(script, None, gpus=if_any(2), env={"PROBE_WITHOUT_MAPPLE": "1"})
    for mapper in None, "":
        run = run_probe(script, mapper, gpus=if_any(2))
        assert seen(run) == seen(default)
        assert run.stderr == default.stderr


def test_an_unknown_flag_is_an_error_that_lists_the_flags():
    run = run_probe("", "", "-mapple:lgo", "x", status=1)
    for flag in "-mapple:lgo", "-mapple:file", "-mapple:log", "-mapple:wrapper":
        assert flag in run.stderr
    assert run.reports == []


def test_a_missing_file_stops_the_program_before_any_task():
    run = run_probe("launch work", None, "-mapple:file", "no/such.mpl", status=1)
    assert "no/such.mpl" in run.stderr
    assert run.reports == []


@pytest.mark.parametrize("ranks", RANKS)
def test_a_faulty_file_stops_every_rank_before_any_task(ranks):
    run = run_probe("launch work", "\nRegion work * CPU SYSMEN\n", status=1, ranks=ranks)
    assert "test.mpl:2:19" in run.stderr
    assert "SYSMEM" in run.stderr
    assert run.reports == []


def test_a_global_that_fails_on_this_machine_stops_the_program_before_any_task():
    run = run_probe("launch work", "m = Machine(CPU).split(1, 3)", status=1)
    assert "test.mpl:1:" in run.stderr
    assert run.reports == []


@pytest.mark.parametrize("ranks", RANKS)
def test_a_fault_at_a_launch_names_the_task_and_point_and_stops_every_rank(ranks):
    # Only the last rank launches `work`, so the other has to be stopped from there.
    mapper = """
    m = Machine(CPU)
    def last(Task task):
        return m[m.size[0] - 1, 0]
    def too_far(Task task):
        return m[0, task.ipoint[0] * task.ipoint[1]]
    SingleTaskMap parent last
    IndexTaskMap work too_far
    """
    script = "launch parent\nlaunch work in=parent over=0,0:2,2"
    run = run_probe(script, mapper, status=1, ranks=ranks)
    for fact in "test.mpl:6:", "`work`", "(2, 2)":
        assert fact in run.stderr
    assert not run.ran("work")


@pytest.mark.multirank
def test_a_fault_found_while_sharding_stops_every_rank():
    mapper = """
    def too_far(Task task):
        return Machine(CPU)[task.ipoint[0], 0]
    IndexTaskMap work too_far
    """
    run = run_probe("launch work over=0:2", mapper, status=1, ranks=2)
    for fact in "test.mpl:3:", "`work`", "(2,)":
        assert fact in run.stderr


@pytest.mark.parametrize(
    ("gpus", "complaint"), [(0, "GPU"), (1, "no GPU variant")], ids=["no-processors", "no-variant"]
)
def test_a_function_that_returns_an_unusable_processor_is_an_error(gpus, complaint):
    mapper = "def gpu(Task task):\n    return Machine(GPU)[0, 0]\nIndexTaskMap work gpu"
    variants = "CPU" if gpus else "CPU,GPU"
    run = run_probe(
        f"task work variants={variants}\nlaunch work over=0:1", mapper, gpus=gpus, status=1
    )
    for fact in "test.mpl:", "`work`", complaint:
        assert fact in run.stderr


def test_a_classic_file_runs_with_absolute_points():
    mapper = """
    // Points are not rebased here.
    Task work CPU;
    Region work * CPU RDMEM;
    m = Machine(CPU);
    def cyclic(Task task) {
        return m[0, task.ipoint[0] % m.size[1]];
    }
    IndexTaskMap work cyclic;
    InstanceLimit work 1;"""
    script = "region a over=0:7\npartition p of=a over=3:8\nlaunch work over=3:8 use=p:write"
    run = run_probe(script, mapper, "-ll:rsize", 1)
    assert run.places("work") == {(i,): ("CPU", 0, i % 4) for i in range(3, 9)}
    assert run.memories("work") == ["RDMEM"]


def nested(depth):
    """Brackets and calls, each `depth` deep, around a function that counts backwards."""
    calls = "".join(f"def f{n}(x):\n    return f{n + 1}(x)\n" for n in range(depth - 2))
    return (
        f"{calls}def f{depth - 2}(x):\n    return 3 - x\n"
        "def deep(Task task):\n"
        "    x = task.ipoint[0]\n"
        f"    y = {'(0 + ' * depth}x{')' * depth}\n"
        "    z = f0(y)\n"
        "    return Machine(CPU)[0, z]\n"
        "IndexTaskMap work deep\n"
    )


def test_a_file_at_the_nesting_limit_maps_on_legions_stacks_and_one_past_it_is_refused():
    run = run_probe("launch work over=0:3", nested(128))
    assert run.places("work") == {(i,): ("CPU", 0, 3 - i) for i in range(4)}
    assert "128" in run_probe("launch work over=0:3", nested(129), status=1).stderr
