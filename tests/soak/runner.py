"""Runs a case once on Legion, and says what went wrong."""

import functools
import os
import re
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from harness import BUILD, HUGE_PAGES, ROOT

from .cases import FILE_NAME, PROGRAM_NAME, Case
from .model import Results, expected_results
from .steps import parse
from .watchdog import run_watched

INTERPRETER = BUILD / "tests" / "soak"
# How much more memory and time a program with many rows gets.
LARGE_SCALE = 8
WRONG_ANSWER, HANG, ABORT = "wrong answer", "hang", "abort"


@dataclass(frozen=True)
class Failure:
    """Equal failures are likely to have one cause."""

    kind: str
    symptom: str = ""
    detail: str = field(default="", compare=False)

    def __str__(self) -> str:
        return f"{self.kind}: {self.detail}" if self.detail else self.kind


@dataclass(frozen=True)
class Observation:
    failure: Failure | None
    stderr: str
    # Such as "grant Layout", for each feature and statement that met where a rule was followed.
    followed: frozenset[str]

    def warnings(self) -> list[str]:
        return re.findall(r"(?m)^(?!\[).*\bwarning: (.*)$", self.stderr)


def command(case: Case, folder: Path, is_ruled: bool, is_in_order: bool) -> list[str]:
    machine = case.machine
    words: list[object] = [ROOT / "scripts" / "with-legion"]
    words += ["--ranks", machine["ranks"], "--gpus", machine["gpus"]]
    words += [INTERPRETER, folder / PROGRAM_NAME, "-lg:safe_mapper"]
    words += ["-ll:cpu", machine["cpus"], "-ll:io", machine.integer("io")]
    scale = LARGE_SCALE if "rows" in machine else 1
    words += ["-ll:csize", 64 * scale, "-ll:rsize", 1]
    if machine.integer("gpus"):
        words += ["-ll:fsize", 32 * scale, "-ll:zsize", 32 * scale]
    if "pointwise" in machine:
        words += ["-lg:enable_pointwise_analysis"]
    if is_in_order:
        words += ["-lg:inorder"]
    if is_ruled:
        words += ["-mapple:file", folder / FILE_NAME]
    if is_ruled and "patience" in machine:
        words += ["-mapple:patience", machine["patience"]]
    if is_ruled and "base" in machine:
        words += ["-mapple:base", machine["base"]]
    if is_ruled and "swaps" in machine:
        words += ["-mapple:watch" if "watched" in machine else "-mapple:reload"]
    if is_ruled and "profiled" in machine:
        words += ["-mapple:profile", folder / "profile.json"]
    return [str(word) for word in words]


def environment() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name != "MAPPLE_FILE"} | HUGE_PAGES


def run(case: Case, is_ruled: bool, is_in_order: bool) -> Failure | None:
    return observe(case, is_ruled, is_in_order).failure


def observe(case: Case, is_ruled: bool, is_in_order: bool, covers: bool = False) -> Observation:
    with tempfile.TemporaryDirectory(prefix="soak-") as name:
        folder = Path(name)
        case.save(folder)
        stdout, stderr, coverage = folder / "stdout", folder / "stderr", folder / "coverage"
        coverage.touch()
        words = command(case, folder, is_ruled, is_in_order)
        variables = environment() | ({"MAPPLE_TEST_COVERAGE": str(coverage)} if covers else {})
        scale = LARGE_SCALE if "rows" in case.machine else 1
        status = run_watched(words, variables, stdout, stderr, busy_scale=scale)
        said = stderr.read_text(errors="replace").replace(f"{name}/", "")
        if status is None:
            failure: Failure | None = Failure(HANG)
        elif status != 0:
            failure = abort(status, said)
        else:
            failure = check_answers(case, stdout.read_text(errors="replace"))
        return Observation(failure, said, frozenset(coverage.read_text().splitlines()))


def abort(status: int, stderr: str) -> Failure:
    complaints = re.findall(
        r"(?im)^(?!.*warning).*(?:error|exception|fatal|assert|signal|what\(\)).*", stderr
    )
    # Realm's log lines start with a rank, a thread and a time.
    complaint = re.sub(r"^\[.*?\] +[\d.]+ ", "", complaints[0]) if complaints else ""
    symptom = re.sub(r"\w*[\d_]\w*", "", complaint)[:60] or str(status)
    return Failure(ABORT, symptom, f"status {status} {complaint[:400]}")


@functools.lru_cache(maxsize=16)
def answers_of(program: str) -> Results:
    return expected_results(parse(program))


def check_answers(case: Case, stdout: str) -> Failure | None:
    """Holds every shard of the top-level task to the serial model."""
    shards: dict[str, Results] = defaultdict(list)
    for shard, name, value in re.findall(r"(?m)^result (\d+) (\w+) (-?\d+)$", stdout):
        shards[shard].append((name, int(value)))
    finished = dict(re.findall(r"(?m)^finished (\d+) (\d+)$", stdout))
    if set(finished.values()) != {case.machine["ranks"]} or not set(shards) <= set(finished):
        return Failure(ABORT, "early", "status 0, but the program did not finish on its ranks")
    expected = answers_of(case.program.text())
    for shard in finished:
        for (name, got), (_, right) in zip(shards[shard], expected, strict=False):
            if got != right:
                return Failure(WRONG_ANSWER, detail=f"{name} is {got}, not {right}")
        if len(shards[shard]) != len(expected):
            return Failure(WRONG_ANSWER, detail=f"{len(shards[shard])} of {len(expected)} results")
    return None
