"""The stand-in for the GPU driver moves data correctly, and fails loudly where it cannot."""

import sys

import pytest
from harness import BUILD, ROOT, run, run_legion
from probe import RANKS

pytestmark = pytest.mark.needs(gpus=1)

CALL_BY_NAME = """
import ctypes, sys
function = ctypes.c_void_p()
ctypes.CDLL(sys.argv[1]).cuGetProcAddress(sys.argv[2].encode(), ctypes.byref(function))
ctypes.CFUNCTYPE(ctypes.c_int)(function.value)()
"""


def make(target):
    command = ["make", "--silent", "--no-print-directory", "-f", "mk/legion.mk", f"BUILD={BUILD}"]
    result = run([*command, target], timeout=300, env={"MAKEFLAGS": ""})
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


@pytest.mark.parametrize("ranks", RANKS)
def test_fills_copies_and_reductions_between_all_memories_and_layouts(ranks):
    program = BUILD / "tests" / "gpu-transfers"
    make(program)
    result = run_legion(program, ranks=ranks, gpus=2, cpus=1)
    assert result.returncode == 0, result.stderr
    assert f"ranks={ranks} trips=576 wrong=0" in result.stdout


def test_a_missing_driver_function_aborts_by_name():
    result = run([sys.executable, "-c", CALL_BY_NAME, ROOT / make("gpu-emulator"), "cuMemMap"])
    assert result.returncode != 0
    assert "cuMemMap is not implemented" in result.stderr
