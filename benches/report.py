"""Runs the benchmarks and prints their results beside the targets, as Markdown tables."""

import os
import re
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from runs import FEATURES, READY, Figures, measure

MAPPINGS = {
    "block": "1024x1024",
    "cannon": "1024x1024",
    "solomonik": "128x128x64",
    "linear_cyclic": "1024x1024",
    "conditional": "1024x1024",
}


def duration(nanoseconds: float) -> str:
    for size, unit in (1e9, "s"), (1e6, "ms"), (1e3, "µs"):
        if nanoseconds >= size:
            return f"{nanoseconds / size:.3g} {unit}"
    return f"{nanoseconds:.3g} ns"


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def typical(runs: list[Figures], name: str) -> float:
    return statistics.median(run[name]["mapple"] for run in runs)


def targets(runs: list[Figures]) -> Iterator[str]:
    def ratio(title: str, name: str, most: float | None, other: str = "baseline") -> str:
        ranked = sorted((run[name]["mapple"] / run[name][other], run[name][other]) for run in runs)
        result, theirs = ranked[len(ranked) // 2]
        spread = f" ({ranked[0][0]:.3g} to {ranked[-1][0]:.3g})" if len(runs) > 1 else ""
        cells = duration(result * theirs), duration(theirs), f"{result:.3g}{spread}"
        if most is None:
            return row(title, *cells, "none", "")
        return row(title, *cells, f"≤ {most:.3g}", verdict(result <= most))

    def time(title: str, nanoseconds: float, limit: float) -> str:
        met = verdict(nanoseconds < limit)
        return row(title, duration(nanoseconds), "", "", f"< {duration(limit)}", met)

    yield row("Measure", "Mapple", "Baseline", "Ratio", "Target", "")
    yield row("---", "---:", "---:", "---:", "---:", "---")
    for name, extents in MAPPINGS.items():
        limit = 1.2 if name in ("linear_cyclic", "conditional") else 1.5
        yield ratio(f"One `shard` call: {name}", f"shard {name} {extents} on 12", limit)
    yield ratio("… Morton order", "shard morton 1024x1024 on 12", 1.5)
    yield ratio("… a table of a million entries", "shard table 1000000 on 12", 1.5)
    for name in "cannon", "linear_cyclic", "conditional":
        yield ratio(f"… at scattered points: {name}", f"scattered {name} 1024x1024 on 12", 2)
    for name, extents in MAPPINGS.items():
        most = 1.0 if name == "conditional" else 0.5
        yield ratio(f"All owners of {extents}: {name}", f"owners {name} {extents} on 12", most)
    yield ratio("Slices of 4096x4096 on 1,024 nodes", "slices block 4096x4096 on 1024", 0.01)
    for ranks, words in (1, "1 rank"), (2, "2 ranks"):
        for name in "block", "cannon":
            title, key = f"64x64 empty tasks, {words}: {name}", f"launch {name} on {ranks}"
            yield ratio(title, key, 1.03)
            yield ratio("… against `DefaultMapper`", key, 1, "default")
    for key, words in ("placed", "no region rule"), ("ruled", "`Region` and `Layout`"):
        title = f"`map_task` against `DefaultMapper`: {words}"
        yield ratio(title, f"map_task {key}", 1, "default")
    yield ratio("20,000 empty points", "points placed", 0.5)
    yield ratio("… with `Backpressure 4`", "points limited", 0.5)
    yield ratio("… 200,000 points, for each 20,000", "points many", 0.5)
    yield ratio("64x64 empty tasks over a program's mapper: empty file", "overlay empty", 1.03)
    yield ratio("… with a rule for another task", "overlay other", None)
    for name in READY:
        yield ratio(f"Traced loop: {name}.mpl", f"traced {name}", 1.05)
    for name in FEATURES:
        yield ratio(f"1,000 passes: {name}", f"passes {name} on 1", 1.1)
        yield ratio("… on 2 ranks", f"passes {name} on 2", 1.1)
    yield ratio("1,000 untraced launches: `-mapple:profile`", "untraced", None)
    for name in "stats", "check":
        yield time(f"`mapple {name}` of `cyclic` at 8192x8192", typical(runs, name), 1e9)
    yield ratio("Two threads on one plan, against one", "threads", 1 / 1.8)
    yield time("Load `cannon.mpl` and build a plan", typical(runs, "load"), 1e6)
    slowest = max(typical(runs, f"decompose {name}") for name in ("equal", "unequal"))
    yield time("`decompose` 720,720 into 6 dimensions", slowest, 1e7)
    megabytes = typical(runs, "memory") / 1e6
    cells = f"{megabytes:.0f} MB", "", "", "< 64 MB", verdict(megabytes < 64)
    yield row("Memory for 100,000 distinct launches", *cells)


def growth(runs: list[Figures]) -> Iterator[str]:
    yield row("Block mapping", "Base", "10x the points", "10x the nodes")
    yield row("---", "---:", "---:", "---:")
    for title, measure_name, nodes, side, larger in [
        ("One `shard` call", "shard", 12, 1024, 3238),
        ("All owners", "owners", 12, 1024, 3238),
        ("Slices", "slices", 1024, 4096, 12952),
    ]:
        shapes = (side, nodes), (larger, nodes), (side, 10 * nodes)
        times = [typical(runs, f"{measure_name} block {n}x{n} on {on}") for n, on in shapes]
        grown = [f"{duration(time)} ({time / times[0]:.2g}x)" for time in times[1:]]
        yield row(f"{title}, from {side}x{side} on {nodes:,} nodes", duration(times[0]), *grown)


def main() -> None:
    runs = [measure(Path(sys.argv[1]), sys.argv[2]) for _ in range(int(sys.argv[3]))]
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    hardware = f"{model[1] if model else 'Unknown processor'}, {os.cpu_count()} cores"
    print(f"\n{hardware}\n", *targets(runs), "", *growth(runs), sep="\n")


if __name__ == "__main__":
    main()
