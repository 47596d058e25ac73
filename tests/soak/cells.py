"""What a task or an inline mapping does to its data. interpreter/cells.h computes the same."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .steps import Step

COLORS = 3
MODULUS = 1000003
# Every region has these. Further number fields follow the idle one.
FIRST_FIELDS = (0, 1, 2)
POINTER_FIELD, COLOR_FIELD, IDLE_FIELD = 3, 4, 5

OPERATORS: dict[str, Callable[[int, int], int]] = {"sum": operator.add, "max": max, "min": min}


@dataclass(frozen=True)
class Sizes:
    """Those of every region that a program makes."""

    rows: int = 8
    columns: int = 4
    field_count: int = len(FIRST_FIELDS)

    @staticmethod
    def of(machine: Step) -> "Sizes":
        usual = {"rows": Sizes.rows, "columns": Sizes.columns, "fields": Sizes.field_count}
        return Sizes(*(machine.integer(key) or size for key, size in usual.items()))

    @property
    def cells(self) -> frozenset[int]:
        return frozenset(range(self.rows * self.columns))

    @property
    def fields(self) -> tuple[int, ...]:
        further = self.field_count - len(FIRST_FIELDS)
        return (*FIRST_FIELDS, *range(IDLE_FIELD + 1, IDLE_FIELD + 1 + further))

    def box(self, top: int, left: int, bottom: int, right: int) -> set[int]:
        rows = range(max(top, 0), min(bottom + 1, self.rows))
        columns = range(max(left, 0), min(right + 1, self.columns))
        return {row * self.columns + column for row in rows for column in columns}


@dataclass(frozen=True)
class Region:
    """Some cells of a tree of regions, whose values go by field and position."""

    values: dict[tuple[int, int], int]
    cells: frozenset[int]

    def fill(self, fields: Sequence[int], value: int) -> None:
        self.values.update({(field, cell): value for field in fields for cell in self.cells})

    def weigh(self, fields: Sequence[int]) -> int:
        return sum(
            self.values[field, cell] % MODULUS * (cell + field + 1)
            for field in fields
            for cell in self.cells
        )

    def change(self, field: int, cell: int, access: str, value: int) -> None:
        if access == "update":
            value = (self.values[field, cell] % MODULUS * 3 + value) % MODULUS
        elif access != "write":
            value = OPERATORS[access](self.values[field, cell], value)
        self.values[field, cell] = value


def scramble(digest: int, cell: int, field: int) -> int:
    return (digest + field + 1) * (cell * 7919 + 1) % MODULUS


def touch(step: Step, regions: Sequence[Region], digest: int, sizes: Sizes) -> int:
    """Mixes all that the step may read into `digest`, and then derives what it writes from that."""
    pairs = zip(step.each("use"), regions, strict=True)
    uses = [(use, region) for use, region in pairs if use["as"] != "none" and "hidden" not in use]
    for use, region in uses:
        if use["as"] in ("read", "update"):
            digest += region.weigh(use.integers("fields"))
    digest %= MODULUS
    for use, region in uses:
        seed = step.integer("value") if use["as"] == "write" and "collective" in use else digest
        for field in use.integers("fields") if use["as"] != "read" else ():
            for cell in region.cells:
                value = scramble(seed, cell, field)
                if field == POINTER_FIELD:
                    value = (cell * 5 + step.integer("value")) % (sizes.rows * sizes.columns)
                elif field == COLOR_FIELD:
                    value %= COLORS
                region.change(field, cell, use["as"], value)
    return digest
