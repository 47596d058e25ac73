from collections import Counter

import pytest
from abilities import require


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "multirank: starts several ranks with mpirun")
    config.addinivalue_line("markers", "needs(**abilities): what abilities.require must find")


def pytest_runtest_setup(item: pytest.Item) -> None:
    for mark in item.iter_markers("needs"):
        require(**mark.kwargs)
    if item.get_closest_marker("multirank"):
        require(ranks=2)


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"Left out {count} tests: {reason.removeprefix('Skipped: ')}")
