"""Runs each benchmark once, beside its baseline."""

import json
import os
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
# Its two inputs are copied once, and never change.
PLACEMENT = BLOCK + "Region small B, C CPU RDMEM\n"
# The launch's dimensions and the names that each mapper's rules select.
READY = {
    "stencil": "2 stencil grid halo",
    "circuit": "1 currents shared ghost",
    "pennant": "1 forces lppshr lppmstr",
    "cosma": "3 multiply_block B_blocks C_blocks",
    "johnson": "3 multiply_block B_blocks C_blocks",
    "cannon": "2 systolic B C",
    "summa": "2 multiply_panels B_panels C_panels",
    "pumma": "2 multiply_panels B_panels C_panels",
    "solomonik": "3 systolic B_shifted C_shifted",
}
# A rule and a flag for each.
FEATURES = {
    "`Backpressure 4`": ("Backpressure small 4", ""),
    "`GarbageCollect`": ("GarbageCollect small *", ""),
    "a rule that reads the tag": ("Priority small 1 if task.tag & 16", ""),
    "`-mapple:profile`": ("", "-mapple:profile {folder}/profile.json"),
    "`-mapple:watch`": ("", "-mapple:watch"),
    "`-mapple:reload`": ("", "-mapple:reload"),
}
TURNS = 5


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

    def run(self, text: str, arguments: str, ranks: int = 1) -> dict[str, float]:
        self.file.write_text(text)
        flags = "-ll:cpu", 4 // ranks, "-ll:rsize", 1, "-mapple:file", self.file
        words = arguments.format(folder=self.file.parent).split()
        return run("--ranks", ranks, self.program, *words, *flags)["loop"]

    def in_turns(self, cases: dict[str, tuple[str, str]], ranks: int = 1) -> Figures:
        """A file or a flag holds for a whole process, so each case runs beside the first."""
        (_, control), *others = cases.items()
        figures: Figures = {}
        before = self.run(*control, ranks)["mapple"]
        for name, case in others:
            pairs = []
            for _ in range(TURNS):
                time, after = (self.run(*each, ranks)["mapple"] for each in (case, control))
                pairs.append((2 * time / (before + after), (before + after) / 2))
                before = after
            ratio, baseline = sorted(pairs)[TURNS // 2]
            figures[name] = {"mapple": ratio * baseline, "baseline": baseline}
        return figures

    def points(self) -> Figures:
        rules = {"placed": "", "limited": "Backpressure empty 4"}
        figures = {
            f"points {name}": self.run(BLOCK + rule, "3 points 20000 -lg:no_auto_tracing")
            for name, rule in rules.items()
        }
        many = self.run(BLOCK, "1 alone 200000")["mapple"] / 10
        baseline = figures["points placed"]["baseline"]
        return figures | {"points many": {"mapple": many, "baseline": baseline}}

    def overlay(self) -> Figures:
        files = {"empty": "", "other": "Priority other 1"}
        arguments = "41 overlay -lg:no_auto_tracing"
        return {f"overlay {name}": self.run(text, arguments) for name, text in files.items()}

    def ready(self) -> Figures:
        return {
            f"traced {name}": self.run(
                Path(f"mappers/{name}.mpl").read_text(), f"41 traced {names}"
            )
            for name, names in READY.items()
        }

    def passes(self) -> Figures:
        figures: Figures = {}
        for ranks in 1, 2:
            cases = {"": (PLACEMENT, "1 passes traced")}
            for name, (rule, flag) in FEATURES.items():
                cases[f"passes {name} on {ranks}"] = PLACEMENT + rule, f"1 passes traced {flag}"
            figures |= self.in_turns(cases, ranks)
        untraced = "1 passes untraced -lg:no_auto_tracing"
        profiled = f"{untraced} {FEATURES['`-mapple:profile`'][1]}"
        return figures | self.in_turns(
            {"": (PLACEMENT, untraced), "untraced": (PLACEMENT, profiled)}
        )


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
            | loops.ready()
            | loops.passes()
        )
