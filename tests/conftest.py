from collections import Counter
from pathlib import Path

import pytest
import sample
from abilities import require

MARKERS = [
    "multirank: starts several ranks with mpirun",
    "needs(**abilities): what abilities.require must find",
    "slow: left out of the sample; its file starts first",
    "sampled: always in the sample",
]


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--sample", action="store_true", help="run a share of each file's tests")
    parser.addoption(
        "--exhaustive", action="store_true", help="run every rule on every large example"
    )
    parser.addoption(
        "--whole", action="append", default=[], metavar="FILE", help="sample all of this file"
    )


def pytest_configure(config: pytest.Config) -> None:
    for marker in MARKERS:
        config.addinivalue_line("markers", marker)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Function]) -> None:
    if config.getoption("sample"):
        chosen = sample.choose(items, {Path(name).resolve() for name in config.getoption("whole")})
        config.hook.pytest_deselected(items=[item for item in items if item not in chosen])
        items[:] = chosen
    # A long file that started last would leave the other workers idle.
    long_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in long_files)


def pytest_runtest_setup(item: pytest.Item) -> None:
    for mark in item.iter_markers("needs"):
        require(**mark.kwargs)
    if item.get_closest_marker("multirank"):
        require(ranks=2)


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"Left out {count} tests: {reason.removeprefix('Skipped: ')}")
    # What a test prints is hidden if it passes.
    for report in terminalreporter.stats.get("passed", []):
        for name, text in report.user_properties:
            if name == "excused":
                terminalreporter.write_line(f"Excused {text}", yellow=True)
