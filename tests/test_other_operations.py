"""Copies, fills, partitions, inline mappings, must-epoch launches and traces, under any mapper."""

import pytest
from abilities import KIND, OTHER_MEMORY, if_any
from probe import require_automatic_traces, run_probe

SCRIPT = """
region source over=0,0:7,5
region copied over=0,0:7,5
region by_piece over=0,0:7,5
region filled over=0:15
partition source_tiles of=source over=0:3
partition piece_tiles of=by_piece over=0:3
partition filled_tiles of=filled over=0:3
task write variants=CPU,GPU
task read variants=CPU,GPU
launch write over=0:3 use=source_tiles:write
copy source to=copied
copy source_tiles to=piece_tiles over=0:3
launch read as=copies use=copied:read use=by_piece:read
inline inline use=source:read
fill filled value=7
launch read as=fill over=0:3 use=filled_tiles:read
fill filled_tiles value=2 over=0:3
launch read as=index_fill use=filled:read
partition by_colour of=filled over=0:3 by_field
launch read as=dependent over=0:3 use=by_colour:read
region sparse over=0:3+100:103
fill sparse value=0
launch compact use=sparse:update
partition by_compact of=sparse over=0:1 by_field
launch read as=from_compact over=0:1 use=by_compact:read
finish
launch epoch over=0:1 must_epoch use=source_tiles:update
launch sharer over=0:1 must_epoch=singles use=copied:share
launch read as=after_epoch use=source_tiles/1:read
"""
EVERY_STATEMENT = f"""
def backwards(Task task):
    m = task.machine.merge(0, 1)
    return m[m.size[0] - 1 - task.ipoint[0] % m.size[0]]
Task * GPU CPU
IndexTaskMap * backwards
SingleTaskMap * backwards
Region * * * {OTHER_MEMORY}
Layout * * * AOS C_order Exact Align==64
Layout compact * * Compact
GarbageCollect * *
Backpressure * 1
Priority * 3
LoadBalance *
ControlReplicate *
"""


@pytest.fixture(
    scope="module",
    params=[
        pytest.param(("", 1), id="empty"),
        pytest.param((EVERY_STATEMENT, 1), id="every-statement"),
        pytest.param((EVERY_STATEMENT, 2), id="two-ranks", marks=pytest.mark.multirank),
    ],
)
def run(request):
    mapper, ranks = request.param
    return run_probe(SCRIPT, mapper, "-ll:rsize", 4, gpus=if_any(2), ranks=ranks)


def test_single_and_index_copies(run):
    assert run.added("copies", 0) == run.added("copies", 1) == 0


def test_inline_mappings(run):
    assert run.added("inline") == 0


def test_single_and_index_fills(run):
    assert [task.regions[0].values for task in run.all("fill")] == [[7, 7]] * 4
    assert run.one("index_fill").regions[0].values == [2, 2]


def test_dependent_partitions(run):
    empty = [task.regions[0].memory == "EMPTY" for task in run.all("dependent")]
    assert empty == [True, True, False, True]
    assert [task.regions[0].memory == "EMPTY" for task in run.all("from_compact")] == [True, False]


def test_must_epoch_launches(run):
    assert len(set(run.places("epoch").values())) == 2
    assert len(set(run.places("sharer").values())) == 2
    assert run.added("after_epoch") == 1
    # The function sends both single tasks to one processor, which cannot be.
    is_ruled = "SingleTaskMap" in run.mapper
    assert sum("two tasks on one processor" in text for text in run.warnings()) == is_ruled
    if run.all("main")[0].ranks > 1:
        # It would also swap the points of the two shards, on which Legion hangs.
        assert [node for _, node, _ in run.places("epoch").values()] == [0, 1]
        for statement in "`Task`", "`IndexTaskMap`":
            assert run.said("`epoch`", "from their shards", statement) == 1
    elif is_ruled:
        assert run.places("epoch") == {(0,): ("CPU", 0, 3), (1,): ("CPU", 0, 2)}


def test_the_points_of_a_must_epoch_launch_follow_the_rules():
    mapper = """
    def backwards(Task task):
        return Machine(CPU)[0, 3 - task.ipoint[0]]
    IndexTaskMap epoch backwards
    Region epoch, sharer * CPU RDMEM
    Layout epoch, sharer * * AOS
    """
    script = """
    region shared over=0:9
    region own over=0:9
    partition tiles of=own over=0:1
    launch write use=shared:write use=own:write
    launch epoch over=0:1 must_epoch use=own:read use=tiles:read until=epoch:2 hold
    launch sharer over=0:1 must_epoch=singles use=shared:share until=sharer:2 hold
    """
    run = run_probe(script, mapper, "-ll:rsize", 1)
    assert run.places("epoch") == {(0,): ("CPU", 0, 3), (1,): ("CPU", 0, 2)}
    assert run.memories("epoch") == ["RDMEM", "RDMEM"]
    assert [region.strides for task in run.all("epoch") for region in task.regions] == [[16]] * 4
    first, second = (task.regions[0] for task in run.all("sharer"))
    assert (first.memory, first.strides, first.addresses) == ("RDMEM", [16], second.addresses)
    assert run.warnings() == []


STATIC = """
def backwards(Task task):
    return Machine(CPU)[0, 3 - task.ipoint[0]]
IndexTaskMap step backwards
Region step * CPU RDMEM
Layout step * * AOS
Priority step 2
"""


# Legion looks for automatic traces in windows of 1,000 operations.
@pytest.mark.parametrize(
    ("tracing", "rounds", "flags", "most_mapped"),
    [("traced", 50, [], 10), ("", 2500, [], 2000), ("traced", 50, ["-dm:no-memoize"], None)],
    ids=["explicit", "automatic", "turned-off"],
)
def test_a_static_mapper_keeps_tracing(tracing, rounds, flags, most_mapped):
    if not tracing:
        require_automatic_traces()
    script = f"""
    region data over=0:15
    partition tiles of=data over=0:1
    launch write use=data:write
    launch step over=0:1 use=tiles:update rounds={rounds} {tracing}
    launch check use=data:read
    """
    run = run_probe(script, STATIC, "-ll:rsize", 1, *flags, log="log")
    # A replay does not call the mapper, so it leaves no line in the log.
    mapped = sum(line.get("task") == "step" for line in run.logs["log"]) / 2
    assert (mapped <= most_mapped) if most_mapped else (mapped == rounds)
    assert run.added("check") == rounds
    assert run.memories("step") == ["RDMEM"]
    for task in run.all("step"):
        assert (task.index, task.regions[0].strides) == (3 - task.point[0], [16])


@pytest.mark.parametrize(
    ("rule", "mapped_passes"),
    [
        ("Backpressure dynamic 1", 2),
        ("GarbageCollect dynamic *", 3),
        pytest.param("LoadBalance dynamic", 6, marks=pytest.mark.needs(gpus=1)),
    ],
)
def test_a_trace_may_mix_static_tasks_with_others(rule, mapped_passes):
    iteration = """
    begin_trace 1
    launch static over=0:3 use=tiles:update
    launch dynamic over=0:3 use=tiles:read
    end_trace 1
    """
    script = f"""
    region data over=0:15
    partition tiles of=data over=0:3
    task dynamic variants={KIND}
    launch write use=data:write
    {iteration * 6}
    launch check use=data:read
    """
    run = run_probe(script, rule, gpus=if_any(2), log="log")
    assert sum(line.get("task") == "dynamic" for line in run.logs["log"]) == 4 * mapped_passes
    assert run.added("check") == 6


@pytest.mark.multirank
def test_traced_points_that_reduce_into_one_region_lose_nothing():
    mapper = """
    def mixed(Task task):
        i = task.ipoint[0]
        return Machine(GPU)[i % 2, i / 4] if i % 3 == 0 else Machine(CPU)[i / 4, 1]
    IndexTaskMap add mixed
    """
    script = "task add variants=CPU,GPU\n"
    for index in range(8):
        script += f"""
        region sums{index} over=0,0:7,5
        launch write use=sums{index}:write
        launch add over=0:7 use=sums{index}:reduce rounds=6 traced
        launch check use=sums{index}:read
        """
    assert run_probe(script, mapper, gpus=2, ranks=2).added("check") == 8 * 6
