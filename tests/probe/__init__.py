"""Runs the probe on a script and a mapper, and reads what its tasks reported."""

import json
import re
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent
from types import SimpleNamespace
from typing import Any

import pytest
from abilities import IS_PACKAGED
from harness import BUILD, run_legion

Place = tuple[str, int, int]

RANKS = [1, pytest.param(2, marks=pytest.mark.multirank)]


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str
    mapper: str
    reports: list[SimpleNamespace]
    logs: dict[str, list[dict[str, object]]]

    def all(self, label: str) -> list[SimpleNamespace]:
        """The tasks with this label, by round and point. There is at least one."""
        found = [report for report in self.reports if report.label == label]
        assert found, f"no task `{label}` ran\n{self.stderr}"
        return sorted(found, key=lambda task: (vars(task).get("round"), vars(task).get("point")))

    def one(self, label: str) -> SimpleNamespace:
        (task,) = self.all(label)
        return task

    def ran(self, label: str) -> bool:
        return any(report.label == label for report in self.reports)

    def places(self, label: str) -> dict[tuple[int, ...], Place]:
        """Where each point of one launch ran. None ran twice."""
        tasks = self.all(label)
        places = {tuple(task.point): place(task) for task in tasks}
        assert len(places) == len(tasks)
        return places

    def memories(self, label: str) -> list[str]:
        """The memory of each requirement, on which all the tasks with this label agree."""
        (memories,) = {tuple(region.memory for region in task.regions) for task in self.all(label)}
        return list(memories)

    def added(self, label: str, requirement: int = 0) -> int:
        """How much every cell that these tasks read had gained since it was written."""
        (amount,) = {end for task in self.all(label) for end in task.regions[requirement].added}
        return int(amount)

    def line(self, text: str) -> int:
        """The number of the mapper's only line that holds `text`."""
        (number,) = [n for n, line in enumerate(self.mapper.splitlines(), 1) if text in line]
        return number

    def warnings(self) -> list[str]:
        """The first line of each of Mapple's warnings."""
        return re.findall(r"^(?!\[).*\bwarning: (.*)$", self.stderr, re.MULTILINE)

    def said(self, *words: str) -> int:
        """How many warnings hold all these words."""
        return sum(all(word in text for word in words) for text in self.warnings())

    def events(self, kind: str, **members: object) -> list[dict[str, Any]]:
        """The lines of all ranks' logs that are of this kind and have these members."""
        lines = [line for _, log in sorted(self.logs.items()) for line in log]
        return [line for line in lines if {"event": kind, **members}.items() <= line.items()]

    def nodes(self, label: str) -> list[int]:
        """The node of each point of an operation, which may have reported more than once."""
        return [node for _, node in sorted({(*it.point, it.node) for it in self.all(label)})]


def place(task: SimpleNamespace) -> Place:
    return task.kind, task.node, task.index


def most_at_once(tasks: Iterable[SimpleNamespace]) -> int:
    """The most tasks that had started and not ended on any one processor."""
    changes: dict[Place, list[tuple[int, int]]] = {}
    for task in tasks:
        changes.setdefault(place(task), []).extend([(task.start, 1), (task.end, -1)])
    most = 0
    for history in changes.values():
        running = 0
        for _, change in sorted(history):
            running += change
            most = max(most, running)
    return most


def without(mapper: str, *keywords: str) -> str:
    """The control for a test: the same mapper with these statements commented out."""
    control, count = re.subn(rf"(?m)^( *)((?:{'|'.join(keywords)}) )", r"\1# \2", mapper)
    assert count > 0
    return control


def run_probe(
    script: str,
    mapper: str | None,
    *flags: object,
    status: int = 0,
    log: str | None = None,
    ranks: int = 1,
    gpus: int = 0,
    cpus: int = 4,
    env: dict[str, str] | None = None,
    files: dict[str, str] | None = None,
    **launcher: Any,
) -> Outcome:
    """`mapper` is the text of `test.mpl`, and `log` a file name for `-mapple:log`.

    `files` are saved beside the mapper, for tables and for the script's `reload` steps.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "script").write_text(script)
        (folder / "report").touch()
        (folder / "logs").mkdir()
        text = dedent(mapper or "")
        (folder / "test.mpl").write_text(text)
        for file, content in (files or {}).items():
            (folder / file).write_text(dedent(content))
        result = run_legion(
            BUILD / "tests" / "probe",
            folder / "script",
            folder / "report",
            *flags,
            *(["-mapple:log", folder / "logs" / log] if log else []),
            mapper=None if mapper is None else folder / "test.mpl",
            ranks=ranks,
            gpus=gpus,
            cpus=cpus,
            env=env,
            **{"timeout": 60, **launcher},
        )
        assert result.returncode == status, result.stderr
        reports = [
            json.loads(line, object_hook=lambda members: SimpleNamespace(**members))
            for line in (folder / "report").read_text().splitlines()
        ]
        logs = {
            path.name: [json.loads(line) for line in path.read_text().splitlines()]
            for path in (folder / "logs").iterdir()
        }
    outcome = Outcome(result.returncode, result.stdout, result.stderr, text, reports, logs)
    if status == 0 and "-probe:no_task" not in flags:
        assert {task.ranks for task in outcome.all("main")} == {ranks}
    return outcome


def require_automatic_traces():
    """Legion 25.06 finds none in the probe's loops, even with no file."""
    if IS_PACKAGED:
        return
    script = "launch step over=0:1 rounds=2500"
    if "Replaying trace" not in run_probe(script, None, "-level", "auto_trace=2").stderr:
        pytest.skip("this Legion does not trace the tests' loops by itself")
