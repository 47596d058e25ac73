"""Runs the stencil on four ranks, and reads what crossed between them from Realm's own log."""

import math
import re
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from model import A1, DECOMPOSE, ROOT, Extents, grids, modelled_halo

RANKS = 4
TIMED_STEPS = 10
REPEATS = 5
CELL_BYTES = 8
# The size and the tile's side, for about two million cells at either aspect ratio.
GRIDS = {"1:1": ((1440, 1440), 120), "1:32": ((256, 8192), 128)}
MAPPERS = {
    A1: Path(__file__).with_name("stencil_a1.mpl"),
    DECOMPOSE: ROOT / "mappers" / "stencil.mpl",
}

COPY = re.compile(r"created: plan=(\w+) domain=IS:<(.*?)>\.\.<(.*?)>,(\w+)")
FIELD = re.compile(r"created: plan=(\w+) (src|dst)s\[(\d+)\]=field\(\d+, inst=(\w+), size=(\d+)")


@dataclass(frozen=True)
class Observation:
    aspect: str
    method: str
    grid: Extents
    modelled_bytes: int
    observed_bytes: int
    seconds: list[float]


def owner_rank(instance: str) -> int:
    """Realm keeps an instance's node in the 16 bits below the two-bit tag of its id."""
    return int(instance, 16) >> 46 & 0xFFFF


def crossing_bytes(log: Iterable[str]) -> int:
    """Sums the copies in one rank's `xplan` log whose two ends are on different ranks."""
    total = 0
    volumes: dict[str, int | None] = {}
    sources: dict[tuple[str, str], int] = {}
    for line in log:
        if copy := COPY.search(line):
            plan, low, high, density = copy.groups()
            sides = (
                int(b) - int(a) + 1 for a, b in zip(low.split(","), high.split(","), strict=True)
            )
            volumes[plan] = math.prod(sides) if density == "dense" else None
        elif field := FIELD.search(line):
            plan, end, index, instance, size = field.groups()
            if end == "src":
                sources[plan, index] = owner_rank(instance)
            # A fill has no source.
            elif sources.pop((plan, index), owner_rank(instance)) != owner_rank(instance):
                volume = volumes[plan]
                if volume is None:
                    raise SystemExit(f"the log does not give the size of a sparse copy: {line}")
                total += volume * int(size)
    return total


def run_stencil(stencil: Path, mapper: Path, aspect: str, steps: int, *flags: str) -> float:
    """Returns the seconds that the steps took."""
    size, tile = GRIDS[aspect]
    command = [str(ROOT / "scripts" / "with-legion"), "--ranks", str(RANKS), str(stencil)]
    command += ["--size", f"{size[0]}x{size[1]}", "--tile", str(tile), "--steps", str(steps)]
    command += ["-ll:cpu", "1", "-ll:csize", "256", "-mapple:file", str(mapper), *flags]
    # timeout(1) ends mpirun gently, so that it takes its ranks with it.
    result = subprocess.run(
        ["timeout", "300", *command], capture_output=True, text=True, check=False
    )
    title = re.search(rf"steps in (\S+) s: .* on {RANKS} ranks", result.stdout)
    if result.returncode != 0 or not title:
        raise SystemExit(f"the stencil failed:\n{result.stdout}{result.stderr}")
    return float(title[1])


def bytes_in_run(stencil: Path, mapper: Path, aspect: str, steps: int, *flags: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        logging = ["-level", "xplan=1", "-logfile", f"{folder}/%.log"]
        run_stencil(stencil, mapper, aspect, steps, *flags, *logging)
        logs = [(Path(folder) / f"{rank}.log").read_text() for rank in range(RANKS)]
    return sum(crossing_bytes(log.splitlines()) for log in logs)


def bytes_per_step(stencil: Path, mapper: Path, aspect: str) -> int:
    """The difference between two runs leaves out the gathering of the result for its check."""
    return bytes_in_run(stencil, mapper, aspect, 2) - bytes_in_run(stencil, mapper, aspect, 1)


def bytes_of_copies(stencil: Path, aspect: str) -> list[list[int]]:
    """What fills and copies add to each of several runs, without their rule and then with it."""

    def sent(*flags: str) -> int:
        return bytes_in_run(stencil, MAPPERS[DECOMPOSE], aspect, TIMED_STEPS, *flags)

    plain = sent()
    return [
        [sent("--update", "copy", "-mapple:set", setting) - plain for _ in range(REPEATS)]
        for setting in ("copies=0", "copies=1")
    ]


def observations(stencil: Path) -> list[Observation]:
    found = []
    for aspect, (size, _) in GRIDS.items():
        seconds: dict[str, list[float]] = {method: [] for method in MAPPERS}
        # The two take turns, so that a change in the machine's load falls on both.
        for _ in range(REPEATS):
            for method, mapper in MAPPERS.items():
                seconds[method].append(run_stencil(stencil, mapper, aspect, TIMED_STEPS))
        for method, grid in grids(RANKS, size).items():
            modelled = CELL_BYTES * modelled_halo(grid, size)
            observed = bytes_per_step(stencil, MAPPERS[method], aspect)
            found.append(Observation(aspect, method, grid, modelled, observed, seconds[method]))
    return found
