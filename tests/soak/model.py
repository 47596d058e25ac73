"""The serial model: a program's right answers, from running its steps one after another."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import product

from .cells import (
    COLOR_FIELD,
    FIRST_FIELDS,
    MODULUS,
    POINTER_FIELD,
    Region,
    Sizes,
    scramble,
    touch,
)
from .steps import Point, Step

Results = list[tuple[str, int]]
OWN_TUNABLE_VALUE = 42


def expected_results(program: Step) -> Results:
    """Raises LookupError if the program uses something before it exists, as a shrunk one may."""
    forms = {task.name: task["form"] for task in program.each("task")}
    if "main" not in forms:
        raise LookupError("main")
    frame = Frame(forms, Sizes.of(program.each("machine")[0]), set())
    frame.run(program.each("main")[0])
    return frame.results


@dataclass
class Frame:
    """One running task. Each verb is a method."""

    forms: dict[str, str]
    sizes: Sizes
    arrivals: set[str]
    round: int = 0
    regions: dict[str, Region] = field(default_factory=dict)
    partitions: dict[str, dict[Point, frozenset[int]]] = field(default_factory=dict)
    results: Results = field(default_factory=list)

    def run(self, parent: Step) -> None:
        for step in parent.children:
            if "wait" in step and step["wait"] not in self.arrivals:
                raise LookupError("a wait with no arrival before it")
            if step.options.get("if") == "false":
                self.skip(step)
            elif step.verb not in ("use", "sleep", "fence"):
                getattr(self, f"run_{step.verb}")(step)
            self.arrivals.update(step.words("arrive"))

    def skip(self, step: Step) -> None:
        self.regions_of(step, step.points()[0])
        if step.verb == "launch":
            self.given_to(step)
            self.results.append((step.name, 0))

    def regions_of(self, step: Step, point: Point = ()) -> list[Region]:
        found = []
        for use in step.each("use"):
            region = self.regions[use["of"]]
            if "part" in use:
                cells = self.partitions[use["part"]][use.integers("piece") or point]
                region = Region(region.values, cells)
            found.append(region)
        return found

    def run_region(self, step: Step) -> None:
        cells = self.regions[step["like"]].cells if "like" in step else self.sizes.cells
        self.regions[step.name] = Region({}, cells)
        self.regions[step.name].fill(self.sizes.fields, step.integer("value"))

    def run_partition(self, step: Step) -> None:
        self.partitions[step.name] = {color: self.piece(step, color) for color in step.points()}

    def piece(self, step: Step, color: Point) -> frozenset[int]:
        region = self.regions[step["of"]]
        if "by" not in step:
            return region.cells & boxes(self.sizes, step, color)
        if step["by"] == "bands":
            return region.cells & bands(self.sizes, step.integer("shape"), color[0])
        if step["by"] == "field":
            return frozenset(c for c in region.cells if (region.values[COLOR_FIELD, c],) == color)
        other = self.partitions[step["part"]][color]
        if step["by"] == "image":
            return frozenset(region.values[POINTER_FIELD, cell] for cell in other)
        return frozenset(c for c in region.cells if region.values[POINTER_FIELD, c] in other)

    def given_to(self, step: Step) -> int:
        if step["task"] not in self.forms:
            raise LookupError(step["task"])
        futures = dict(self.results)
        return step.integer("value") + self.round + sum(futures[f] for f in step.words("futures"))

    def run_launch(self, step: Step) -> None:
        given = self.given_to(step)
        if "output" in step:
            self.regions[step["output"]] = Region({}, self.sizes.cells)
        total = sum(self.run_task(step, point, given) for point in step.points())
        self.results.append((step.name, total))

    def run_task(self, step: Step, point: Point, digest: int) -> int:
        digest += sum(at * weight for at, weight in zip(point, (31, 17), strict=False))
        regions = self.regions_of(step, point)
        if self.forms[step["task"]] == "leaf":
            digest = touch(step, regions, digest, self.sizes)
            if "output" in step:
                share = len(self.sizes.cells) // len(step.points())
                first = share * sum(point)
                values = self.regions[step["output"]].values
                for number, cell in product(FIRST_FIELDS, range(first, first + share)):
                    values[number, cell] = scramble(digest, cell, number)
            return digest
        if "touches" in step:
            digest = touch(step, regions, digest, self.sizes)
        names = [use.name for use in step.each("use")]
        given = dict(zip(names, regions, strict=True))
        child = Frame(self.forms, self.sizes, self.arrivals, self.round, given)
        child.run(step)
        return (digest + sum(value for _, value in child.results)) % MODULUS

    def run_epoch(self, step: Step) -> None:
        if not step.children:
            raise LookupError("a must-epoch launch of nothing")
        self.run(step)

    def run_fill(self, step: Step) -> None:
        for point in step.points():
            fields = step.children[0].integers("fields")
            self.regions_of(step, point)[0].fill(fields, step.integer("value"))

    def run_copy(self, step: Step) -> None:
        read, written = step.children[0].integer("fields"), step.children[1].integer("fields")
        for point in step.points():
            source, target, *pointers = self.regions_of(step, point)
            pairs = [(cell, cell) for cell in target.cells]
            if "through" in step:
                pairs = [(pointers[0].values[POINTER_FIELD, c], c) for c in pointers[0].cells]
                if step["through"] == "scatter":
                    pairs = [(cell, pointer) for pointer, cell in pairs]
            access = step.children[1]["as"].replace("update", "write")
            for origin, cell in pairs:
                target.change(written, cell, access, source.values[read, origin])

    def run_inline(self, step: Step) -> None:
        if not step.children:
            raise LookupError("an inline mapping of nothing")
        digest = touch(step, self.regions_of(step), step.integer("value"), self.sizes)
        self.results.append((step.name, digest))

    def run_locked(self, step: Step) -> None:
        self.run(step)

    def run_hold(self, step: Step) -> None:
        if step["of"] not in self.regions:
            raise LookupError(step["of"])
        self.run(step)

    def run_attach(self, step: Step) -> None:
        region = self.regions[step["of"]]
        region.fill(FIRST_FIELDS, step.integer("value"))
        self.run(step)
        self.results.append((step.name, region.weigh(FIRST_FIELDS) % MODULUS))
        region.fill(FIRST_FIELDS, step.integer("value"))

    def run_repeat(self, step: Step) -> None:
        for number in range(step.integer("times")):
            self.round += number
            self.run(step)
            self.round -= number

    def run_tunable(self, step: Step) -> None:
        self.results.append((step.name, OWN_TUNABLE_VALUE))

    def run_summary(self, step: Step) -> None:
        self.results.append((step.name, step.integer("value")))

    def run_await(self, step: Step) -> None:
        if step["future"] not in dict(self.results):
            raise LookupError(step["future"])


def boxes(sizes: Sizes, partition: Step, color: Point) -> set[int]:
    top, left, bottom, right = partition.integers("box")
    stride = partition.integers("stride")
    cells: set[int] = set()
    for down, on in ((0, 0), partition.integers("again") or (0, 0)):
        down, on = down + color[0] * stride[0], on + color[-1] * stride[1]
        cells |= sizes.box(top + down, left + on, bottom + down, right + on)
    return cells


def bands(sizes: Sizes, count: int, color: int) -> set[int]:
    """As `deal_bands` in interpreter/data.h."""
    cells: set[int] = set()
    for band in range(sizes.rows):
        if band // (1 + band % 2 * 2) % count == color:
            top = band + (band + 1) // 2
            cells |= sizes.box(top, 0, top + 1 - band % 2, sizes.columns - 1 - (band % 3 == 0))
    return cells
