"""Each folder of the shim keeps to what docs/architecture.md allows it."""

import re

import pytest
from harness import ROOT

SHIM = ROOT / "legion-shim"
SOURCES = {str(path.relative_to(SHIM)): path.read_text() for path in SHIM.rglob("*.[ch]*")}


def folders_with(pattern):
    return {name.rpartition("/")[0] for name, text in SOURCES.items() if re.search(pattern, text)}


@pytest.mark.parametrize(
    ("pattern", "allowed"),
    [
        (r"\bInternal::", {"compat"}),
        (r"__has_include|DEBUG_LEGION", {"compat"}),
        (r"\bregister_task\(|\.spawn\(", {"rank"}),
        (r'#include "apply/', {"", "apply"}),
        (r"\boutput\.\w+ [|&]?= ", {"apply"}),
        (r"ffi::|\bjob\b->", {"", "apply", "compat", "facts", "profile", "rank"}),
    ],
)
def test_only_some_folders_may(pattern, allowed):
    assert folders_with(pattern) == allowed


def test_there_is_one_realm_task():
    assert sum(text.count("register_task(") for text in SOURCES.values()) == 1
