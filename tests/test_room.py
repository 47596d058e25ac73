"""A job that could fit is not refused, and one that cannot is told what is in the way."""

import pytest
from probe import run_probe


def region(name, mebibytes, extra=0):
    """Its two fields take that much together, and each extra field half as much again."""
    fields = f" extra={','.join(['8'] * extra)}" if extra else ""
    return f"region {name} over=1:{mebibytes << 16}{fields}\n"


def tiles(task, then=""):
    steps = [f"launch {task} use=tile{tile}:update\n{then}\n" for tile in range(10)]
    return "".join(steps)


TILES = "task plain variants=GPU\ntask pooled variants=GPU pool=3\n" + "".join(
    f"{region(f'tile{tile}', 1)}fill tile{tile} value=0\n" for tile in range(10)
)
POOLS = {
    "its-own": tiles("pooled", "finish") * 2,
    "pipelined": tiles("pooled") * 2,
    "an-earlier-task's": f"launch pooled\n{tiles('plain')}finish\n{tiles('pooled')}",
    "a-later-task's": f"{tiles('plain')}finish\n{tiles('pooled')}",
}


@pytest.mark.parametrize("case", POOLS)
def test_instances_leave_room_for_a_scratch_pool(case):
    script = f"{TILES}{POOLS[case]}launch check use=tile0:read use=tile9:read"
    run = run_probe(script, "Region * * GPU FBMEM ZCMEM", "-ll:fsize", 8, "-ll:zsize", 32, gpus=1)
    assert [region.values for region in run.one("check").regions] == [[2, 2]] * 2
    memories = {region.memory for task in run.all("pooled") for region in task.regions}
    assert memories == {"FBMEM", "ZCMEM"}


# What is asked for takes 12 or 14 MiB of 16.
CROWDS = {
    "one-task": region("a", 3, 3) + region("b", 9, 3) + "launch work use=a:write use=b:write",
    "many-regions": "".join(region(name, 3, 3) for name in "abcd")
    + "launch work use=a:write use=b:write use=c:write use=d:write",
    "later-tasks": "".join(
        f"{region(name, 3, 3)}launch work use={name}:write\nfinish\n" for name in "abcd"
    ),
    "a-later-large-region": f"{region('a', 3, 3)}launch work use=a:write\nfinish\n"
    f"{region('b', 11)}launch work use=b:write",
}


@pytest.mark.parametrize("case", CROWDS)
def test_fields_that_nobody_asked_for_crowd_nothing_out(case):
    script = f"{CROWDS[case]}\nlaunch work as=check use=a:read use=b:read"
    run = run_probe(script, "Region work * CPU RDMEM", "-ll:rsize", 16)
    assert run.memories("check") == ["RDMEM"] * 2
    assert run.added("check", 0) == run.added("check", 1) == 0


def test_an_inline_mapping_fits_where_its_rule_says():
    script = f"{region('data', 16)}launch write use=data:write\ninline look use=data:read"
    run = run_probe(script, "Region *, @inline * CPU RDMEM", "-ll:csize", 8, "-ll:rsize", 32)
    assert (run.memories("look"), run.added("look")) == (["RDMEM"], 0)


def test_running_out_lists_the_largest_holders_and_advises_only_what_the_file_lacks():
    script = f"""
    {region("small", 1)}{region("large", 5)}{region("last", 4)}
    launch one use=small:write
    launch two use=large:write
    finish
    launch three use=last:write
    """
    run = run_probe(script, "Region * * CPU RDMEM\nBackpressure * 2", "-ll:rsize", 8, status=1)
    assert "`three` is out of memory" in run.stderr
    large = run.stderr.index(f"{5 << 20} bytes are held by region `large`, mapped for `two`")
    assert large < run.stderr.index(f"{1 << 20} bytes are held by region `small`, mapped for `one`")
    assert "add `GarbageCollect`, or" in run.stderr
