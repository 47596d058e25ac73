"""Judges many seeds, and describes those that fail."""

import shlex
import time
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event, Lock

from harness import BUILD

from .cases import Case
from .judge import Outcome, Verdict, attribute, is_unsound, judge
from .runner import Failure, run
from .shrink import shrink

FINDINGS = BUILD / "soak"


@dataclass
class Campaign:
    features: frozenset[str]
    shrink_runs: int = 200
    judges_races: bool = False
    counts: Counter[Outcome] = field(default_factory=Counter)
    lock: Lock = field(default_factory=Lock)

    def run(self, seeds: Iterable[int], jobs: int, seconds: float) -> None:
        remaining, end, is_stopped = iter(seeds), time.monotonic() + seconds, Event()

        def work() -> None:
            while time.monotonic() < end and not is_stopped.is_set():
                if (seed := next(remaining, None)) is None:
                    return
                self.try_case(Case.from_seed(seed, self.features), str(seed), self.repeat(seed))

        with ThreadPoolExecutor(jobs) as pool:
            try:
                for worker in [pool.submit(work) for _ in range(jobs)]:
                    worker.result()
            finally:
                is_stopped.set()

    def repeat(self, seed: int) -> str:
        flags = ["--races"] * self.judges_races + ["--features", ",".join(sorted(self.features))]
        return f"make soak FIRST={seed} SEEDS=1 SOAK_ARGS={shlex.quote(shlex.join(flags))}"

    def try_case(self, case: Case, name: str, repeat: str) -> Verdict:
        verdict = judge(case, self.judges_races)
        with self.lock:
            self.counts[verdict.outcome] += 1
            if verdict.failure:
                print(f"seed {name} {verdict}", flush=True)
        if verdict.failure and verdict.outcome is Outcome.BLAMED:
            small = self.shrunk(case, verdict.failure, verdict.is_in_order)
            with self.lock:
                print(describe(small, FINDINGS / name, repeat), flush=True)
        return verdict

    def shrunk(self, case: Case, failure: Failure, is_in_order: bool) -> Case:
        def still_fails(smaller: Case) -> bool:
            return run(smaller, True, is_in_order) == failure and not is_unsound(
                smaller, failure, is_in_order
            )

        small = shrink(case, still_fails, self.shrink_runs)
        # One run of each sort can stray into one of Legion's own races.
        if small == case or attribute(small, failure, is_in_order) is not Outcome.LEGIONS_OWN:
            return small
        return case

    def summary(self) -> str:
        lines = [f"{self.counts[outcome]:6} {outcome.value}" for outcome in Outcome]
        return "\n".join([f"{self.counts.total():6} seeds", *lines])


def describe(case: Case, folder: Path, repeat: str) -> str:
    case.save(folder)
    return (
        f"--- program\n{case.program.text()}--- mapper file\n{case.file}"
        f"--- repeat the seed: {repeat}\n"
        f"--- repeat this case: make soak CASE={shlex.quote(str(folder))}"
    )
