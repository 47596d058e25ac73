"""Runs each benchmark once, beside its baseline."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

# A measure's figure for each contender: nanoseconds, or bytes for memory.
Figures = dict[str, dict[str, float]]

BLOCK = "IndexTaskMap * block\n"
UNRECORDED = "-lg:no_physical_tracing"
# The launch's dimensions and the names that each mapper's rules select, and any flag that a run
# under it advises.
READY = {
    "stencil": "2 stencil grid halo",
    "circuit": "1 currents shared ghost",
    "pennant": "1 forces lppshr lppmstr",
    "cosma": f"3 multiply_block B_blocks C_blocks {UNRECORDED}",
    "johnson": "3 multiply_block B_blocks C_blocks",
    "cannon": f"2 systolic B C {UNRECORDED}",
    "summa": f"2 multiply_panels B_panels C_panels {UNRECORDED}",
    "pumma": f"2 multiply_panels B_panels C_panels {UNRECORDED}",
    "solomonik": f"3 systolic B_shifted C_shifted {UNRECORDED}",
}
# A rule and a flag for each.
FEATURES = {
    "`Backpressure` for another task": ("Backpressure other 4", ""),
    "`Backpressure 4`": ("Backpressure step 4", UNRECORDED),
    "`Backpressure 4`, recorded": ("Backpressure step 4", ""),
    "`GarbageCollect`": ("GarbageCollect step *", UNRECORDED),
    "`GarbageCollect`, recorded": ("GarbageCollect step *", ""),
    "`-mapple:watch`": ("", "-mapple:watch"),
    "`-mapple:reload`": ("", "-mapple:reload"),
}


def run(*command: object) -> Figures:
    words = ["scripts/with-legion", *map(str, command)]
    print("Running", *words, file=sys.stderr)
    done = subprocess.run(words, text=True, capture_output=True, timeout=600, check=False)
    if done.returncode != 0:
        sys.exit(done.stderr)
    figures: Figures = defaultdict(dict)
    for line in done.stdout.splitlines():
        name, contender, figure = line.split("\t")
        figures[name][contender] = float(figure)
    return figures


def of_the_core(folder: Path) -> Figures:
    figures: Figures = defaultdict(dict)
    command = ["cargo", "bench", "--locked", "-p", "mapple-benches", "--", "--quiet"]
    environment = {**os.environ, "CRITERION_HOME": str(folder)}
    subprocess.run(command, env=environment, stdout=sys.stderr, check=True)
    for path in folder.glob("*/*/new/estimates.json"):
        group, contender = path.parts[-4:-2]
        figures[group][contender] = json.loads(path.read_text())["median"]["point_estimate"]
    return figures


def of_launches(program: Path) -> Figures:
    figures: Figures = {}
    for part, ranks in ("map_task", 1), ("launches", 1), ("launches", 2):
        # A replayed trace would call no mapper at all.
        flags = "-mapple:file", f"benches/mappers/{part}.mpl", "-lg:no_auto_tracing"
        figures |= run("--ranks", ranks, program, part, "-ll:cpu", 4, *flags)
    return figures


def of_the_command(mapple: str, file: Path) -> Figures:
    file.write_text("IndexTaskMap tiles cyclic\n")
    question = [str(file), "--task", "tiles", "--space", "8192x8192", "--machine", "GPU=12x4"]
    figures: Figures = {}
    for name in "stats", "check":
        start = time.perf_counter_ns()
        subprocess.run([mapple, name, *question], capture_output=True, check=True)
        figures[name] = {"mapple": time.perf_counter_ns() - start}
    return figures


@dataclass
class Loops:
    program: Path
    file: Path

    def run(self, text: str, arguments: str) -> dict[str, float]:
        self.file.write_text(text)
        flags = "-ll:cpu", 4, "-mapple:file", self.file
        return run(self.program, *arguments.split(), *flags)["loop"]

    def points(self) -> Figures:
        """A file holds for a whole process, so here processes take turns."""
        rules = {"none": "", "other": "Backpressure other 4", "own": "Backpressure empty 4"}
        turns = [
            {name: self.run(BLOCK + rules[name], "1 points 20000")["mapple"] for name in order}
            for order in [list(rules), list(rules)[::-1]] * 3
        ]
        baseline = statistics.median(turn["none"] for turn in turns)
        times = {
            name: baseline * statistics.median(turn[name] / turn["none"] for turn in turns)
            for name in ("other", "own")
        }
        times["many"] = self.run(BLOCK + rules["own"], "1 points 200000")["mapple"] / 10
        return {f"points {name}": {"mapple": times[name], "baseline": baseline} for name in times}

    def overlay(self) -> Figures:
        files = {"empty": "", "other": "Priority other 1"}
        arguments = "41 overlay -lg:no_auto_tracing"
        return {f"overlay {name}": self.run(text, arguments) for name, text in files.items()}

    def traced(self) -> Figures:
        cases = {name: (Path(f"mappers/{name}.mpl").read_text(), READY[name]) for name in READY}
        for name, (rule, flag) in FEATURES.items():
            cases[name] = BLOCK + rule, f"2 step B C {flag}"
        figures: Figures = {}
        for name, (text, arguments) in cases.items():
            rounds = 5 if name.endswith("recorded") else 41
            times = self.run(text, f"{rounds} traced {arguments}")
            # The flag stops the hand-written mapper's replays too.
            if " -" in arguments:
                unflagged = arguments.split(" -")[0]
                times["baseline"] = self.run(BLOCK, f"41 traced {unflagged}")["baseline"]
            figures[f"traced {name}"] = times
        return figures


def measure(programs: Path, mapple: str) -> Figures:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        loops = Loops(programs / "loops", folder / "loop.mpl")
        return (
            of_the_core(folder)
            | run(programs / "sharding", folder)
            | of_launches(programs / "launches")
            | of_the_command(mapple, folder / "cyclic.mpl")
            | loops.points()
            | loops.overlay()
            | loops.traced()
        )
