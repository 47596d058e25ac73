"""Whatever Mapple wraps a program's mapper in, that mapper gets every callback."""

import re
from collections import Counter

import pytest
from abilities import INCLUDE
from harness import ROOT
from probe import run_probe

SCRIPT = """
mapper listening
task counted returns
task choosy order=f,x
region data over=0:15
region other over=0:15
partition tiles of=data over=0:1
launch write use=data:write use=other:write
launch counted over=0:1 use=tiles:update summed
launch step over=0:1 use=tiles:update rounds=3 traced
launch epoch over=0:1 must_epoch use=tiles:read
copy data to=other
partition found of=other over=0:1 by_field
inline look use=data:read
launch everywhere over=0:7 use=data:read
launch choosy use=data:read
tunable asked
""" + "".join(
    # Together they do not fit, so Legion collects the earlier ones.
    f"region large{n} over=1:400000\nlaunch write use=large{n}:write\n"
    f"launch step use=large{n}:read\nfill large{n} value=0\nfinish\n"
    for n in range(3)
)
RULES = """
IndexTaskMap * block
Region * * * SYSMEM
Layout step * * AOS
GarbageCollect step *
Backpressure * 2
"""
EXPECTED = set(
    re.findall(
        r'(?:PROBE_LISTEN\(|note\(")([a-z_]+)', (ROOT / "tests/probe/callbacks.h").read_text()
    )
)


def callbacks(mapper, *flags):
    run = run_probe(SCRIPT, mapper, "-ll:csize", 16, "-ll:rsize", 1, *flags, ranks=2, cpus=2)
    return {it.name for it in run.all("callback")}


@pytest.mark.multirank
@pytest.mark.parametrize("mapper", [None, RULES], ids=["no-file", "rules"])
@pytest.mark.parametrize("flags", ["", "wrapper", "profile", "reload", "wrapper profile watch log"])
def test_the_programs_mapper_gets_its_callbacks(mapper, flags, tmp_path):
    words = []
    for flag in flags.split():
        words += [f"-mapple:{flag}"] + [tmp_path / flag] * (flag in ("profile", "log"))
    is_empty = mapper is None and "watch" in flags
    assert callbacks("" if is_empty else mapper, *words) == EXPECTED


def test_no_callback_of_legions_is_missing_from_the_wrappers():
    headers = ("api/mapping.h", "legion_mapping.h")
    text = next(path for name in headers for path in INCLUDE.rglob(name)).read_text()
    callback = r"void\s+(\w+)\(\s*(?:const )?MapperContext\b"
    legions = Counter(re.findall(rf"virtual\s+{callback}", text))
    wrappers = [next(INCLUDE.rglob("forwarding_mapper.h")), ROOT / "legion-shim/compat/versions.h"]
    forwarded = Counter(
        name for path in wrappers for name in re.findall(callback, path.read_text())
    )
    assert len(legions) > 25 and legions - forwarded == Counter()
