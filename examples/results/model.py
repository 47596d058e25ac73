"""The results that need no run: line counts, and halo volumes of the grids that Mapple chooses."""

import csv
import itertools
import json
import math
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MAPPLE = ROOT / "target" / "release" / "mapple"


# The paper's 180 stencil configurations.
ASPECTS = (1, 2, 4, 8, 16, 32)
AREAS_PER_NODE = (10**6, 10**7, 10**8, 2 * 10**8, 4 * 10**8)
GPU_COUNTS = (4, 8, 16, 32, 64, 128)
GPUS_PER_NODE = 4

A1, DECOMPOSE = "Algorithm A1", "decompose"

Extents = tuple[int, ...]


def mapple(*args: object) -> str:
    command = [str(word) for word in (MAPPLE, *args)]
    result = subprocess.run(command, capture_output=True, text=True, check=False, timeout=60)
    if result.returncode != 0:
        raise SystemExit(result.stderr)
    return result.stdout


def written(space: Extents) -> str:
    return "x".join(map(str, space))


def grids(processors: int, space: Extents) -> dict[str, Extents]:
    """The grid that each method chooses."""
    found = json.loads(mapple("decompose", processors, written(space), "--format", "json"))
    return {A1: tuple(found["baseline"]["grid"]), DECOMPOSE: tuple(found["decompose"]["grid"])}


def counted_halo(processors: int, method: str, space: Extents) -> int:
    """Counts the elements sent, one by one, from the owner that a mapper gives each of them."""
    split = "balance_split(0, 2)" if method == A1 else "decompose(0, space)"
    with tempfile.NamedTemporaryFile("w", suffix=".mpl") as mapper:
        mapper.write(
            "def owner(Tuple point, Tuple space):\n"
            f"    grid = Machine(GPU).merge(0, 1).{split}\n"
            "    return grid[*(point * grid.size / space)]\n"
            "IndexTaskMap * owner\n"
        )
        mapper.flush()
        launch = ["--task", "stencil", "--space", written(space)]
        table = mapple(
            "map", mapper.name, *launch, "--machine", f"GPU=1x{processors}", "--format", "csv"
        )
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
    # Algorithm A1's halo over that of decompose.
    ratio: float


def configurations(*, long_side_first: bool = False) -> list[Configuration]:
    found = []
    for aspect, area, gpus in itertools.product(ASPECTS, AREAS_PER_NODE, GPU_COUNTS):
        short = math.isqrt(area * gpus // GPUS_PER_NODE // aspect)
        space = (short * aspect, short) if long_side_first else (short, short * aspect)
        halo = {method: modelled_halo(grid, space) for method, grid in grids(gpus, space).items()}
        found.append(Configuration(aspect, halo[A1] / halo[DECOMPOSE]))
    return found
