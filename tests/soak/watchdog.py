"""Runs a command, and tells a hang from a slow machine.

A clock cannot do that. A job has hung if, since it last wrote a line, it has either been seen with
no thread that wants a core for long enough, or used a core for long enough. Time that it spends
waiting for a core counts towards neither.
"""

import contextlib
import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

LOOK_SECONDS = 0.1
IDLE_LOOKS = 25
BUSY_SECONDS = 4
# MPI and Realm sleep and spin while they start, before the program can write anything.
START_UP_PATIENCE = 8


def run_watched(
    command: Sequence[str],
    environment: Mapping[str, str],
    stdout: Path,
    stderr: Path,
    busy_scale: int = 1,
) -> int | None:
    """The exit status, or None if the command hung. It leaves no process behind."""
    with stdout.open("w") as out, stderr.open("w") as err:
        process = subprocess.Popen(
            command,
            cwd=stdout.parent,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            start_new_session=True,
        )
    try:
        return _watch(process, stdout, BUSY_SECONDS * busy_scale)
    finally:
        for member in _session(process.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(member, signal.SIGKILL)
        process.wait()


def _watch(process: subprocess.Popen[bytes], stdout: Path, busy_seconds: float) -> int | None:
    written, idle_looks, busy_before = 0, 0, None
    while True:
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.wait(LOOK_SECONDS)
        if (size := stdout.stat().st_size) > written:
            written, idle_looks, busy_before = size, 0, None
            continue
        wants_core, busy = _activity(process.pid)
        idle_looks += not wants_core
        busy_before = busy if busy_before is None else busy_before
        patience = 1 if written else START_UP_PATIENCE
        if idle_looks > IDLE_LOOKS * patience or busy - busy_before > busy_seconds * patience:
            return None


def _session(leader: int) -> list[int]:
    # mpirun gives each rank a process group of its own, so only the session holds them all.
    members = []
    for name in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(ProcessLookupError):
            if os.getsid(int(name)) == leader:
                members.append(int(name))
    return members


def _activity(leader: int) -> tuple[bool, float]:
    """Whether a thread of the session is runnable or waits for a disk, and the CPU time of all."""
    wants_core, ticks = False, 0
    for member in _session(leader):
        with contextlib.suppress(OSError):
            user, system = _status(Path(f"/proc/{member}"))[11:13]
            ticks += int(user) + int(system)
            threads = Path(f"/proc/{member}/task").iterdir()
            wants_core = wants_core or any(_status(thread)[0] in "RD" for thread in threads)
    return wants_core, ticks / os.sysconf("SC_CLK_TCK")


def _status(folder: Path) -> list[str]:
    return (folder / "stat").read_text().rpartition(")")[2].split()
