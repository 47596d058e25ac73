"""What the Legion under test can do. A test that needs more is left out, and counted."""

import os
import re
import subprocess
from pathlib import Path
from unittest import SkipTest

_ROOT = Path(__file__).resolve().parent.parent
_OWN_LEGION = os.environ.get("Legion_ROOT")
IS_PACKAGED = not _OWN_LEGION
_WHEEL = _ROOT / ".deps" / f"legion-{os.environ.get('LEGION_WHEEL', '26.1.0')}"
INCLUDE = Path(_OWN_LEGION, "include") if _OWN_LEGION else _WHEEL / "legate/include/legate/deps"


def _defines() -> dict[str, str]:
    """Fails if there is no Legion, so that no test is left out for want of one."""
    headers = [INCLUDE / "legion_defines.h", *INCLUDE.rglob("realm_defines.h")]
    text = "\n".join(header.read_text() for header in headers)
    return dict(re.findall(r"(?m)^#define (\w+) *(\S*)", text))


def _emulates_gpus() -> bool:
    command = [str(_ROOT / "scripts/with-legion"), "--gpus", "1", "env", "sh", "-c", "env"]
    return (
        b"MAPPLE_EMULATED_GPUS=1" in subprocess.run(command, capture_output=True, check=True).stdout
    )


_DEFINES = _defines()
IS_DEBUG = "DEBUG_LEGION" in _DEFINES or "LEGION_DEBUG" in _DEFINES
MAX_DIM = int(_DEFINES["LEGION_MAX_DIM"])
HAS_NETWORK = any(f"REALM_USE_{name}" in _DEFINES for name in ("UCX", "MPI", "GASNET1", "GASNETEX"))
# The tests' GPU variants are host functions, which cannot read a real framebuffer.
HAS_GPUS = "REALM_USE_CUDA" in _DEFINES and _emulates_gpus()

# Tests that need only a second memory use these, so that they also run without GPUs.
KIND, USUAL_MEMORY, OTHER_MEMORY = (
    ("GPU", "FBMEM", "ZCMEM") if HAS_GPUS else ("CPU", "SYSMEM", "RDMEM")
)


def if_any(gpus: int) -> int:
    """The GPUs for a run that serves some of its tests without them."""
    return gpus if HAS_GPUS else 0


def with_gpus(text: str) -> str:
    """The part of a script or mapper that only a run with GPUs can have."""
    return text if HAS_GPUS else ""


def require(
    *,
    gpus: int = 0,
    ranks: int = 1,
    dimensions: int = 1,
    packaged: bool = False,
    shared: bool = False,
    own_link: bool = False,
) -> None:
    if own_link and not IS_PACKAGED:
        raise SkipTest("only the packaged Legion is known to use the launcher's network")
    if own_link and subprocess.run([_ROOT / "scripts/on-own-link", "1gbit", "true"]).returncode:
        raise SkipTest("this machine allows no network namespace with a limited rate")
    if gpus and "REALM_USE_CUDA" not in _DEFINES:
        raise SkipTest("this Legion was built without CUDA")
    if gpus and not HAS_GPUS:
        raise SkipTest("GPUs are not emulated where there is a driver")
    if ranks > 1 and not HAS_NETWORK:
        raise SkipTest("this Legion was built without a network")
    if dimensions > MAX_DIM:
        raise SkipTest(f"this Legion has only {MAX_DIM} dimensions")
    if packaged and not IS_PACKAGED:
        raise SkipTest("they are about the packaged Legion")
    if shared and _OWN_LEGION and not any(Path(_OWN_LEGION).glob("lib*/liblegion.so")):
        raise SkipTest("this Legion is a static library")
