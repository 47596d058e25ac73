"""Tunes four examples, and measures the results against DefaultMapper and the ready mappers."""

import argparse
import json
import math
import os
import platform
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, mean, stdev
from string import Template

import matplotlib
from matplotlib.figure import Figure
from model import MAPPLE, ROOT
from plot import BLUE, GREY

RUNS, ROUNDS = 70, 12
# The 97.5th percentile of Student's t for that many rounds.
STUDENT = 2.201
METRIC = r" in ([0-9.]+) s:"
PROGRAMS = {
    "stencil": "stencil --size 1500x1500 --tile 375 --steps 10",
    "circuit": "circuit --pieces 8 --nodes 5000 --wires 20000 --steps 10",
    "cannon": "matmul --algorithm cannon --size 512x512x512",
    "summa": "matmul --algorithm summa --size 512x512x512",
}
RIVALS = ("DefaultMapper", "the hand-written file")


@dataclass
class Speedup:
    estimate: float
    low: float
    high: float

    @classmethod
    def between(cls, old: list[float], new: list[float]) -> "Speedup":
        logs = [math.log(before / after) for before, after in zip(old, new, strict=True)]
        margin = STUDENT * stdev(logs) / math.sqrt(len(logs))
        return cls(*(math.exp(mean(logs) + shift) for shift in (0, -margin, margin)))

    def __str__(self) -> str:
        return f"{self.estimate:.2f} ({self.low:.2f} to {self.high:.2f})"


@dataclass
class Result:
    name: str
    runs: int
    changes: list[str]
    seconds: float
    over_default: Speedup
    # None if the tuner kept the hand-written file.
    over_hand_written: Speedup | None
    load: float


def seconds(command: list[str], mapper: Path | None) -> float:
    environment = {**os.environ, "MAPPLE_FILE": str(mapper or "")}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return float(re.findall(METRIC, done.stdout)[-1])


def measure(name: str, examples: Path, folder: Path) -> Result:
    program, *arguments = PROGRAMS[name].split()
    command = [str(ROOT / "scripts/with-legion"), str(examples / program), *arguments]
    command += ["-ll:cpu", "2"]
    hand_written, tuned = ROOT / "mappers" / f"{name}.mpl", folder / f"{name}.mpl"
    tune = [str(MAPPLE), "tune", "--budget", "1h", "--runs", str(RUNS), "--format", "json"]
    tune += ["--from", str(hand_written), "--out", str(tuned), "--metric", METRIC]
    verdict = json.loads(subprocess.check_output([*tune, "--expect", "PASS", "--", *command]))

    mappers = [None, hand_written, *([tuned] if verdict["improved"] else [])]
    times: list[list[float]] = [[] for _ in mappers]
    for turn in range(ROUNDS):
        for place in range(turn, turn + len(mappers)):
            times[place % len(mappers)].append(seconds(command, mappers[place % len(mappers)]))
    return Result(
        name,
        len(verdict["runs"]),
        [each["change"] for each in verdict["changes"] if verdict["improved"]],
        geometric_mean(times[-1]),
        Speedup.between(times[0], times[-1]),
        Speedup.between(times[1], times[2]) if verdict["improved"] else None,
        os.getloadavg()[0],
    )


def draw(path: Path, results: list[Result]) -> None:
    with matplotlib.rc_context({"svg.hashsalt": "mapple", "svg.fonttype": "none"}):
        figure = Figure(figsize=(8, 3.4), layout="constrained")
        axes = figure.add_subplot()
        for side, (rival, color) in enumerate(zip(RIVALS, (GREY, BLUE), strict=True)):
            found = [(each.over_default, each.over_hand_written)[side] for each in results]
            bars = [bar or Speedup(1, 1, 1) for bar in found]
            errors = [[bar.estimate - bar.low, bar.high - bar.estimate] for bar in bars]
            drawn = axes.bar(
                [place + 0.4 * side - 0.2 for place in range(len(bars))],
                [bar.estimate for bar in bars],
                0.4,
                yerr=list(zip(*errors, strict=True)),
                color=color,
                label=f"over {rival}",
            )
            axes.bar_label(drawn, [f"{bar.estimate:.2f}" if bar else "kept" for bar in found])
        axes.axhline(1, color="black", linewidth=0.6, linestyle=":")
        axes.set_xticks(range(len(results)), [each.name for each in results])
        axes.set_ylabel("speed-up of the tuned mapper")
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside upper center", ncols=2, frameon=False)
        figure.savefig(path, metadata={"Date": None})


def section(examples: Path) -> str:
    """Also draws its plot."""
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for name in PROGRAMS:
            print(f"Tuning {name}; this takes a few minutes", flush=True)
            results.append(measure(name, examples, Path(folder)))
            print(results[-1], flush=True)
    draw(ROOT / "docs/images/tuning.svg", results)
    table = [
        "| Program | Runs used | Seconds | Over `DefaultMapper` | Over the hand-written file |",
        "| --- | --- | --- | --- | --- |",
        *(
            f"| `{PROGRAMS[each.name]}` | {each.runs} | {each.seconds:.2f} | {each.over_default} "
            f"| {each.over_hand_written or 'No improvement: that file is kept'} |"
            for each in results
        ),
    ]
    changes = [
        f"- To [{each.name}.mpl](../mappers/{each.name}.mpl) it made these changes: "
        + "; ".join(f"`{change}`" for change in each.changes)
        + "."
        for each in results
        if each.changes
    ]
    return Template(Path(__file__).with_name("tuning.md.in").read_text()).substitute(
        runs=RUNS,
        rounds=ROUNDS,
        table="\n".join(table),
        changes="\n".join(changes),
        hardware=f"{len(os.sched_getaffinity(0))} cores ({platform.machine()})",
        load=f"{mean(each.load for each in results):.1f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", type=Path, help="the folder of the built examples")
    text = section(parser.parse_args().examples.resolve())
    page = ROOT / "docs/results.md"
    page.write_text(page.read_text().split("\n## Tuning\n")[0] + "\n" + text)


if __name__ == "__main__":
    main()
