"""The serial model: a program's right answers, from running its steps one after another."""

from __future__ import annotations

from dataclasses import dataclass, field

from .cells import (
    COLOR_FIELD,
    COLUMNS,
    EVERY_CELL,
    MODULUS,
    NUMBER_FIELDS,
    POINTER_FIELD,
    Region,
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
    frame = Frame(forms, set())
    frame.run(program.each("main")[0])
    return frame.results


@dataclass
class Frame:
    """One running task. Each verb is a method."""

    forms: dict[str, str]
    arrivals: set[str]
    round: int = 0
    regions: dict[str, Region] = field(default_factory=dict)
    partitions: dict[str, dict[Point, frozenset[int]]] = field(default_factory=dict)
    results: Results = field(default_factory=list)

    def run(self, parent: Step) -> None:
        for step in parent.children:
            if "wait" in step and step["wait"] not in self.arrivals:
                raise LookupError("a wait with no arrival before it")
            if step.verb not in ("use", "sleep", "fence"):
                getattr(self, f"run_{step.verb}")(step)
            self.arrivals.update(step.words("arrive"))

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
        cells = self.regions[step["like"]].cells if "like" in step else EVERY_CELL
        self.regions[step.name] = Region({}, cells)
        self.regions[step.name].fill(NUMBER_FIELDS, step.integer("value"))

    def run_partition(self, step: Step) -> None:
        self.partitions[step.name] = {color: self.piece(step, color) for color in step.points()}

    def piece(self, step: Step, color: Point) -> frozenset[int]:
        region = self.regions[step["of"]]
        if "by" not in step:
            return frozenset(cell for cell in region.cells if is_in_boxes(step, color, cell))
        if step["by"] == "field":
            return frozenset(c for c in region.cells if (region.values[COLOR_FIELD, c],) == color)
        other = self.partitions[step["part"]][color]
        if step["by"] == "image":
            return frozenset(region.values[POINTER_FIELD, cell] for cell in other)
        return frozenset(c for c in region.cells if region.values[POINTER_FIELD, c] in other)

    def run_launch(self, step: Step) -> None:
        futures = dict(self.results)
        given = step.integer("value") + self.round + sum(futures[f] for f in step.words("futures"))
        total = sum(self.run_task(step, point, given) for point in step.points())
        self.results.append((step.name, total))

    def run_task(self, step: Step, point: Point, digest: int) -> int:
        digest += sum(at * weight for at, weight in zip(point, (31, 17), strict=False))
        regions = self.regions_of(step, point)
        if self.forms[step["task"]] == "leaf":
            digest = touch(step, regions, digest)
            if "output" in step:
                values = {(f, c): scramble(digest, c, f) for f in NUMBER_FIELDS for c in EVERY_CELL}
                self.regions[step["output"]] = Region(values)
            return digest
        if "touches" in step:
            digest = touch(step, regions, digest)
        names = [use.name for use in step.each("use")]
        child = Frame(self.forms, self.arrivals, self.round, dict(zip(names, regions, strict=True)))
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
        self.results.append((step.name, touch(step, self.regions_of(step), step.integer("value"))))

    def run_hold(self, step: Step) -> None:
        if step["of"] not in self.regions:
            raise LookupError(step["of"])
        self.run(step)

    def run_attach(self, step: Step) -> None:
        region = self.regions[step["of"]]
        region.fill(NUMBER_FIELDS, step.integer("value"))
        self.run(step)
        self.results.append((step.name, region.weigh(NUMBER_FIELDS) % MODULUS))
        region.fill(NUMBER_FIELDS, step.integer("value"))

    def run_repeat(self, step: Step) -> None:
        for number in range(step.integer("times")):
            self.round += number
            self.run(step)
            self.round -= number

    def run_tunable(self, step: Step) -> None:
        self.results.append((step.name, OWN_TUNABLE_VALUE))

    def run_await(self, step: Step) -> None:
        if step["future"] not in dict(self.results):
            raise LookupError(step["future"])


def is_in_boxes(partition: Step, color: Point, cell: int) -> bool:
    top, left, bottom, right = partition.integers("box")
    stride = partition.integers("stride")
    row = cell // COLUMNS - color[0] * stride[0]
    column = cell % COLUMNS - color[-1] * stride[1]
    shifts = [(0, 0), partition.integers("again") or (0, 0)]
    return any(top <= row - down <= bottom and left <= column - on <= right for down, on in shifts)
