"""Legion keeps reductions pending until something reads them. No rule may lose one."""

import pytest
from abilities import HAS_GPUS, KIND, if_any
from probe import RANKS, run_probe

PLACEMENT = """
m = Machine(CPU)
def near(Task task):
    return m[0, 1]
def far(Task task):
    return m[m.size[0] - 1, 2]
def spread(Task task):
    return m[task.ipoint[0] % m.size[0], 1 + task.ipoint[0] / 2 % 2]
SingleTaskMap * near
SingleTaskMap far_* far
IndexTaskMap * spread
"""

# How each case reduces into DATA, and how much that adds to each of its four TILES.
REDUCTIONS = {
    "near": ("launch add use=DATA:reduce", [1] * 4),
    "far": ("launch far_add use=DATA:reduce", [1] * 4),
    "points": ("launch add over=0:3 use=DATA:reduce", [4] * 4),
    "tiles": ("launch add over=0:3 use=TILES:reduce", [1] * 4),
    "partial": ("launch far_add use=TILES/2:reduce", [0, 0, 1, 0]),
    "nested": ("launch parent use=DATA:reduce", [1] * 4),
    "far_nested": ("launch far_parent use=DATA:update", [1] * 4),
    "traced": ("launch far_add use=DATA:reduce rounds=5 traced", [5] * 4),
    "copied": ("copy threes to=DATA adds", [3] * 4),
    "again": (
        "launch add use=DATA:reduce\nlaunch read use=DATA:read\nlaunch far_add use=DATA:reduce",
        [2] * 4,
    ),
}
SETUP = """
task parent inner
task far_parent inner
launch add in=parent use=@0:reduce
launch far_add in=far_parent use=@0:reduce
region threes over=0,0:7,3
fill threes value=3
"""


def script(cases, then):
    """Each case gets regions of its own, and puts its name in place of CASE."""
    one = """
    region DATA over=0,0:7,3
    partition TILES of=DATA over=0:3
    launch write use=DATA:write
    {}
    {}
    launch read as=CASE over=0:3 use=TILES:read
    """
    steps = [
        one.format(steps, then)
        .replace("DATA", "data_CASE")
        .replace("TILES", "tiles_CASE")
        .replace("CASE", name)
        for name, (steps, _) in cases.items()
    ]
    return SETUP + "".join(steps)


def added(run, label):
    return [task.regions[0].added for task in run.all(label)]


def exactly(amounts):
    return [[amount, amount] for amount in amounts]


READERS = {
    "whole": "launch read use=DATA:read\nlaunch far_read use=DATA:read",
    "tiles": "launch read over=0:3 use=TILES:read rounds=3 traced",
}


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("readers", READERS)
def test_garbage_collection_loses_no_reduction(readers, ranks):
    mapper = f"{PLACEMENT}GarbageCollect * *\nRegion read * CPU RDMEM"
    run = run_probe(script(REDUCTIONS, READERS[readers]), mapper, "-ll:rsize", 4, ranks=ranks)
    assert {name: added(run, name) for name in REDUCTIONS} == {
        name: exactly(amounts) for name, (_, amounts) in REDUCTIONS.items()
    }


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("rule", ["Layout * * * C_order Compact", "Region @copy 0 CPU VIRTUAL"])
def test_a_copy_leaves_the_reductions_of_its_source(rule, ranks):
    copies = """
    region CASE_copy over=0,0:7,3
    partition CASE_pieces of=CASE_copy over=0:3
    copy DATA to=CASE_copy
    launch read as=CASE.copy over=0:3 use=CASE_pieces:read
    """
    run = run_probe(script(REDUCTIONS, copies), PLACEMENT + rule, "-lg:inorder", ranks=ranks)
    assert {name: (added(run, name), added(run, f"{name}.copy")) for name in REDUCTIONS} == {
        name: (exactly(amounts),) * 2 for name, (_, amounts) in REDUCTIONS.items()
    }


def alternate(add, raises, use="DATA"):
    return f"launch {add} use={use}:reduce\nlaunch {raises} use={use}:raise\n" * 2


TRACE = f"begin_trace 99\n{alternate('add', 'add')}launch add use=DATA:reduce\nend_trace 99\n"
# Raising brings what was added up to 100.
ALTERNATIONS = {
    "near": (alternate("add", "add"), [101] * 4),
    "far": (alternate("add", "far_add"), [101] * 4),
    "points": (alternate("add over=0:3", "add over=0:3"), [104] * 4),
    "tiles": (alternate("add over=0:3", "add over=0:3", "TILES"), [101] * 4),
    "nested": (alternate("parent", "far_add"), [101] * 4),
    "traced": (TRACE * 5, [114] * 4),
}


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("rule", ["", "Region * * CPU SYSMEM", "Layout *add * * Private"])
def test_operators_may_alternate(rule, ranks):
    run = run_probe(script(ALTERNATIONS, ""), PLACEMENT + rule, ranks=ranks)
    assert {name: added(run, name) for name in ALTERNATIONS} == {
        name: exactly(amounts) for name, (_, amounts) in ALTERNATIONS.items()
    }


TILES = 40


@pytest.mark.parametrize("ranks", RANKS)
def test_ten_times_the_memory_streams_after_a_reduction(ranks):
    small, large = ("FBMEM", "ZCMEM") if HAS_GPUS else ("RDMEM", "SYSMEM")
    sizes = ("-ll:fsize", 2, "-ll:zsize", 32) if HAS_GPUS else ("-ll:rsize", 2)
    script = f"""
    region data over=0:{(20 << 20) // 16 - 1}
    partition tiles of=data over=0:{TILES - 1}
    task stream variants={KIND}
    launch write use=data:write
    launch far_add use=data:reduce
    launch stream as=first over=0:{TILES - 1} use=tiles:read
    launch far_add use=data:reduce
    launch flush use=data:read
    finish
    launch stream as=flushed over=0:{TILES - 1} use=tiles:read
    launch check use=data:read
    """
    mapper = PLACEMENT.replace("IndexTaskMap * spread", "") + (
        f"Region stream * {KIND} {small}\nGarbageCollect stream tiles\nBackpressure stream 1"
    )
    run = run_probe(script, mapper, *sizes, gpus=if_any(1), ranks=ranks)
    assert [run.added(label) for label in ("first", "flushed", "check")] == [1, 2, 2]
    assert {task.regions[0].memory for task in run.all("first")} == {small, large}
    assert run.said("`stream`", f"goes to {large}") == 1
    assert run.memories("flushed") == [small]
