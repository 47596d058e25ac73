"""Times the stencil under `decompose` and under the paper's Algorithm A1, over a slow network."""

import re
import statistics
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MAPPERS = (ROOT / "examples/results/stencil_a1.mpl", ROOT / "mappers/stencil.mpl")
RATES = ("unlimited", "200mbit", "20mbit")
# For each of the paper's aspect ratios, the short side of about half a million cells.
SHORT_SIDES = {1: 720, 2: 512, 4: 360, 8: 256, 16: 180, 32: 128}
STEPS, PAIRS = 20, 3


def speedup(stencil: str, rate: str, aspect: int) -> float:
    """The median over pairs of runs within one job."""
    side = SHORT_SIDES[aspect]
    command = ["timeout", "600", str(ROOT / "scripts/with-legion"), "--ranks", "4"]
    command += ["--network", rate, stencil, "--size", f"{side}x{side * aspect}"]
    command += ["--tile", str(side // 2), "--steps", str(STEPS), "-ll:cpu", "1", "-mapple:reload"]
    # The first run opens the connections, and is not counted.
    command += ["-mapple:file", str(MAPPERS[1])]
    for mapper in MAPPERS * PAIRS:
        command += ["--then", str(mapper)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = [float(found) for found in re.findall(r"steps in (\S+) s", result.stdout)][1:]
    if result.returncode != 0 or len(seconds) != 2 * PAIRS:
        raise SystemExit(f"the stencil failed:\n{result.stdout}{result.stderr}")
    return statistics.median(
        a1 / ours for a1, ours in zip(seconds[::2], seconds[1::2], strict=True)
    )


def main() -> None:
    print("| Network |", " | ".join(f"1:{aspect}" for aspect in SHORT_SIDES), "| Geometric mean |")
    print("|---" * (len(SHORT_SIDES) + 2) + "|")
    for rate in RATES:
        ratios = [speedup(sys.argv[1], rate, aspect) for aspect in SHORT_SIDES]
        cells = [f"{ratio:.2f}" for ratio in (*ratios, statistics.geometric_mean(ratios))]
        print(f"| {rate} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
