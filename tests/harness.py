"""Runs programs on real Legion for the tests."""

import contextlib
import os
import shlex
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from abilities import require

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / os.environ.get("BUILD", "build")
MAPPLE = ROOT / "target" / "release" / "mapple"
# Much of a short run goes on first touching Realm's tables, which is quicker in huge pages.
HUGE_PAGES = {
    "GLIBC_TUNABLES": ":".join(
        f"glibc.malloc.{setting}" for setting in ("hugetlb=1", "top_pad=16777216", "arena_max=1")
    )
}


def run_legion(
    program: str | Path,
    *args: object,
    mapper: str | Path | None = None,
    ranks: int = 1,
    gpus: int = 0,
    cpus: int = 4,
    timeout: float = 120,
    env: Mapping[str, str] | None = None,
    network: str | None = None,
    wrapper: Sequence[object] = (),
) -> subprocess.CompletedProcess[str]:
    """Runs `program` from the repository's root. `gpus` and `cpus` are per rank.

    Each rank starts it through `wrapper`.
    The caller checks the exit status; only a time-out fails here.
    """
    require(ranks=ranks, gpus=gpus, own_link=network is not None)
    command = [ROOT / "scripts" / "with-legion", "--ranks", ranks, "--gpus", gpus]
    command += [*(["--network", network] if network else []), *wrapper, program, *args]
    # A release build of Legion lets most invalid mappings through without this check.
    command += ["-lg:safe_mapper"]
    if "-ll:cpu" not in args:
        command += ["-ll:cpu", cpus]
    if mapper is not None:
        command += ["-mapple:file", mapper]
    return run(command, timeout=timeout, env={**HUGE_PAGES, **(env or {})})


def run(
    command: Sequence[object], timeout: float = 60, env: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    """Runs any command with `env` added to the environment, and leaves no process behind."""
    words = [str(word) for word in command]
    with subprocess.Popen(
        words,
        cwd=ROOT,
        env={**os.environ, **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            _kill_session(process.pid)
            stdout, stderr = process.communicate()
            message = f"no end after {timeout} s: {shlex.join(words)}\n{stdout}\n{stderr}"
            raise AssertionError(message) from None
        except BaseException:
            _kill_session(process.pid)
            raise
    return subprocess.CompletedProcess(words, process.returncode, stdout, stderr)


def _kill_session(leader: int) -> None:
    # mpirun gives each rank a process group of its own, so only the session holds them all.
    for entry in Path("/proc").iterdir():
        with contextlib.suppress(ProcessLookupError):
            if entry.name.isdigit() and os.getsid(int(entry.name)) == leader:
                os.kill(int(entry.name), signal.SIGKILL)
