"""Chooses the tests that `make check` runs. Every file has its share without being listed."""

from collections.abc import Callable, Hashable, Iterable, Sequence, Set
from pathlib import Path

import pytest

# Of the test functions that make runs of their own, one in this many is chosen.
STRIDE = 3


def choose(items: Sequence[pytest.Function], whole_files: Set[Path]) -> list[pytest.Function]:
    """The sample, in the order of `items`, with all the tests of `whole_files`."""
    quick = [item for item in items if not item.get_closest_marker("slow")]
    chosen = {item for item in items if item.path in whole_files}
    for file in _grouped(quick, lambda item: item.path):
        chosen |= _share_of(file)
    return [item for item in items if item in chosen]


def _share_of(file: list[pytest.Function]) -> set[pytest.Function]:
    chosen = {item for item in file if _shares_a_run(item) or item.get_closest_marker("sampled")}
    others = [item for item in file if item not in chosen]
    chosen |= {cases[0] for cases in _grouped(others, lambda item: item.originalname)[::STRIDE]}
    on_ranks = [item for item in file if item.get_closest_marker("multirank")]
    if chosen.isdisjoint(on_ranks):
        chosen.update(on_ranks[:1])
    return chosen


def _shares_a_run(item: pytest.Function) -> bool:
    """Such a run serves many assertions, so it is the best value for its time."""
    fixtures = item._fixtureinfo.name2fixturedefs.values()
    return any(definitions[-1].scope in ("module", "class") for definitions in fixtures)


def _grouped(
    items: Iterable[pytest.Function], key: Callable[[pytest.Function], Hashable]
) -> list[list[pytest.Function]]:
    groups: dict[Hashable, list[pytest.Function]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())
