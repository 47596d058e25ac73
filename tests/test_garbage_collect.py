"""`GarbageCollect`: read-only instances are reclaimed once their task is done."""

import pytest
from abilities import HAS_GPUS, IS_DEBUG, KIND, if_any
from probe import RANKS, run_probe, without

MIB = 1 << 20
TILES = 40
MEMORY, SIZE = ("FBMEM", "-ll:fsize") if HAS_GPUS else ("RDMEM", "-ll:rsize")
# 20 MiB of tiles, which is 10 times the small memory.
SCRIPT = f"""
region data over=0:{20 * MIB // 16 - 1}
partition tiles of=data over=0:{TILES - 1}
task stream variants={KIND}
launch write use=data:write
launch stream over=0:{TILES - 1} use=tiles:read
"""
MAPPER = f"""
Region stream * {KIND} {MEMORY}
GarbageCollect stream tiles
Backpressure stream 1
"""


def peak_bytes(run):
    """The allocator reuses the lowest free addresses, so their span is the peak use."""
    regions = [task.regions[0] for task in run.all("stream")]
    starts = [min(region.addresses) for region in regions]
    return max(starts) - min(starts) + regions[0].bytes


def assert_streamed(run):
    assert len(run.places("stream")) == TILES
    assert run.memories("stream") == [MEMORY]
    assert run.added("stream") == 0


@pytest.mark.parametrize("ranks", RANKS)
def test_ten_times_the_memory_streams_through_it(ranks):
    assert_streamed(run_probe(SCRIPT, MAPPER, SIZE, 2, gpus=if_any(1), ranks=ranks))


def test_the_same_stream_runs_out_of_memory_without_the_rule():
    run = run_probe(SCRIPT, without(MAPPER, "GarbageCollect"), SIZE, 2, gpus=if_any(1), status=1)
    assert MEMORY in run.stderr
    assert "GarbageCollect" in run.stderr


def test_the_stream_needs_no_backpressure():
    assert_streamed(run_probe(SCRIPT, without(MAPPER, "Backpressure"), SIZE, 2, gpus=if_any(1)))


@pytest.mark.skipif(IS_DEBUG, reason="this debug build frees only when it needs the room")
def test_peak_use_is_lower_even_where_everything_would_fit():
    ruled = run_probe(SCRIPT, MAPPER, SIZE, 64, gpus=if_any(1))
    control = run_probe(SCRIPT, without(MAPPER, "GarbageCollect"), SIZE, 64, gpus=if_any(1))
    assert_streamed(ruled)
    assert peak_bytes(control) >= 20 * MIB
    assert peak_bytes(ruled) <= 10 * MIB


def test_the_only_copy_and_written_regions_are_never_lost():
    script = """
    region data over=0:999
    partition tiles of=data over=0:3
    launch write over=0:3 use=tiles:write
    launch read over=0:3 use=tiles:read rounds=2
    launch update over=0:3 use=tiles:update rounds=2
    launch read as=again over=0:3 use=tiles:read rounds=2
    launch check use=data:read
    """
    run = run_probe(script, "GarbageCollect * *\nLayout * * * Exact")
    assert [run.added(label) for label in ("read", "again", "check")] == [0, 2, 2]
