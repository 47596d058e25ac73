"""What a task or an inline mapping does to its data. interpreter/cells.h computes the same."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .steps import Step

ROWS, COLUMNS, COLORS = 8, 4, 3
MODULUS = 1000003
NUMBER_FIELDS = (0, 1, 2)
POINTER_FIELD, COLOR_FIELD = 3, 4
EVERY_CELL = frozenset(range(ROWS * COLUMNS))

OPERATORS: dict[str, Callable[[int, int], int]] = {"sum": operator.add, "max": max, "min": min}


@dataclass(frozen=True)
class Region:
    """Some cells of a tree of regions, whose values go by field and position."""

    values: dict[tuple[int, int], int]
    cells: frozenset[int] = EVERY_CELL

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


def touch(step: Step, regions: Sequence[Region], digest: int) -> int:
    """Mixes all that the step may read into `digest`, and then derives what it writes from that."""
    uses = list(zip(step.each("use"), regions, strict=True))
    for use, region in uses:
        if use["as"] in ("read", "update"):
            digest += region.weigh(use.integers("fields"))
    digest %= MODULUS
    for use, region in uses:
        for field in use.integers("fields") if use["as"] != "read" else ():
            for cell in region.cells:
                value = scramble(digest, cell, field)
                if field == POINTER_FIELD:
                    value = (cell * 5 + step.integer("value")) % len(EVERY_CELL)
                elif field == COLOR_FIELD:
                    value %= COLORS
                region.change(field, cell, use["as"], value)
    return digest
