"""The results that need no run: line counts, and halo volumes of the grids that Mapple chooses."""

import csv
import itertools
import math
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MAPPLE = ROOT / "target" / "release" / "mapple"

# The paper's Table 1: lines of C++, and lines of Mapple.
PAPER_LINES = {
    "circuit": (347, 16),
    "stencil": (306, 14),
    "pennant": (379, 16),
    "cannon": (447, 38),
    "summa": (437, 38),
    "pumma": (430, 38),
    "johnson": (428, 33),
    "solomonik": (433, 38),
    "cosma": (448, 32),
}

# The paper's 180 stencil configurations.
ASPECTS = (1, 2, 4, 8, 16, 32)
AREAS_PER_NODE = (10**6, 10**7, 10**8, 2 * 10**8, 4 * 10**8)
GPU_COUNTS = (4, 8, 16, 32, 64, 128)
GPUS_PER_NODE = 4

Extents = tuple[int, ...]


def mapper_lines(name: str) -> int:
    lines = (ROOT / "mappers" / f"{name}.mpl").read_text().splitlines()
    return sum(1 for line in lines if line.strip() and not line.strip().startswith("#"))


def decompose(extents: Extents) -> str:
    return f"decompose(0, {extents})"


def algorithm_a1(extents: Extents) -> str:
    return f"balance_split(0, {len(extents)})"


def _map(
    processors: int, split: str, body: str, space: Extents
) -> subprocess.CompletedProcess[str]:
    """Runs `mapple map` on a function that sees all the processors as `grid`, cut up by `split`."""
    with tempfile.NamedTemporaryFile("w", suffix=".mpl") as mapper:
        mapper.write(
            f"grid = Machine(GPU).merge(0, 1).{split}\n"
            f"def owner(Tuple point, Tuple space):\n{body}\nIndexTaskMap * owner\n"
        )
        mapper.flush()
        command = [str(MAPPLE), "map", mapper.name, "--task", "stencil", "--format", "csv"]
        command += ["--space", "x".join(map(str, space)), "--machine", f"GPU=1x{processors}"]
        result = subprocess.run(command, capture_output=True, text=True, check=False, timeout=60)
    if result.returncode != 0:
        raise SystemExit(result.stderr)
    return result


def grid_of(processors: int, split: str) -> Extents:
    body = '    print("grid={}", grid.size)\n    return grid[*(grid.size * 0)]'
    printed = _map(processors, split, body, (1,)).stderr
    return tuple(map(int, printed.split("grid=(")[1].split(")")[0].split(",")))


def counted_halo(processors: int, split: str, space: Extents) -> int:
    """Counts the elements sent, one by one, from the owner that Mapple gives each of them."""
    table = _map(processors, split, "    return grid[*(point * grid.size / space)]", space).stdout
    owner = {(int(row["i0"]), int(row["i1"])): row["proc"] for row in csv.DictReader(table.split())}
    return sum(
        owner.get(neighbor, here) != here
        for (i, j), here in owner.items()
        for neighbor in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1))
    )


def modelled_halo(grid: Extents, space: Extents) -> int:
    """Elements sent per step: each cut is crossed both ways along its whole length."""
    return 2 * ((grid[0] - 1) * space[1] + (grid[1] - 1) * space[0])


@dataclass(frozen=True)
class Configuration:
    aspect: int
    gpus: int
    a1_halo: int
    decompose_halo: int

    @property
    def ratio(self) -> float:
        return self.a1_halo / self.decompose_halo


def configurations() -> list[Configuration]:
    found = []
    for aspect, area, gpus in itertools.product(ASPECTS, AREAS_PER_NODE, GPU_COUNTS):
        short_side = math.isqrt(area * gpus // GPUS_PER_NODE // aspect)
        space = (short_side, short_side * aspect)
        a1_halo = modelled_halo(grid_of(gpus, algorithm_a1(space)), space)
        decompose_halo = modelled_halo(grid_of(gpus, decompose(space)), space)
        found.append(Configuration(aspect, gpus, a1_halo, decompose_halo))
    return found
