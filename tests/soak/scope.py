"""What the generator knows while it writes one task's body, and the requirements that allows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from random import Random

from .cells import FIRST_FIELDS, OPERATORS, Sizes
from .steps import Point, Step

# As in interpreter/frame.h.
MOST_BARRIERS = 24
# As in interpreter/mappers.h.
LIBRARY_MAPPER = 7
# A launch has this tag only if it is single, and its first region is a subregion.
COLORED_TAG = 512
# A launch with more points takes a piece of each region, and is a leaf.
FEW_POINTS = 8


class Dice(Random):
    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def some(self, choices: Sequence[str], most: int) -> list[str]:
        return self.sample(choices, self.randint(1, min(most, len(choices))))


@dataclass(frozen=True)
class View:
    """A region that the task may use. Views with one `space` have the same index space."""

    name: str
    tree: str
    space: str
    fields: tuple[int, ...] = FIRST_FIELDS
    access: str = "update"


@dataclass(frozen=True)
class Partition:
    name: str
    space: str
    shape: Point
    is_disjoint: bool
    is_complete: bool = False


@dataclass
class Draft:
    """What all the bodies of one program share."""

    dice: Dice
    machine: Step
    tasks: list[Step]
    features: frozenset[str]
    # With no file, Legion often fails on reduction copies, on copies from a field with pending
    # reductions, and when operators alternate. That hides other faults, so few programs dare them.
    is_daring: bool
    operators: dict[tuple[str, int], str] = field(default_factory=dict)
    numbers: count[int] = field(default_factory=count)
    # Barriers below this number have an arrival earlier in program order, so a wait is safe.
    barriers: int = 0

    @property
    def sizes(self) -> Sizes:
        return Sizes.of(self.machine)

    def has(self, feature: str, probability: float = 1) -> bool:
        return feature in self.features and self.dice.chance(probability)

    def name(self, stem: str) -> str:
        return f"{stem}{next(self.numbers)}"

    def may_replicate(self, task: Step) -> bool:
        return self.machine.integer("ranks") > 1 and "replicable" in task

    def new_barrier(self) -> int | None:
        if self.barriers == MOST_BARRIERS:
            return None
        self.barriers += 1
        return self.barriers - 1


@dataclass
class Scope:
    draft: Draft
    views: list[View] = field(default_factory=list)
    partitions: list[Partition] = field(default_factory=list)
    futures: list[str] = field(default_factory=list)
    # For each space that has one, the region that holds its pointers and colours.
    wirings: dict[str, str] = field(default_factory=dict)
    depth: int = 0
    is_inner: bool = False
    # Whether these steps run exactly once, which an arrival on a barrier needs.
    runs_once: bool = True
    # Each shard would arrive on a launch's barrier.
    may_be_replicated: bool = False
    # Legion hangs when a must-epoch task hands what it made on to a replicated parent.
    may_create: bool = True
    is_in_loop: bool = False
    is_traced: bool = False
    is_attached: bool = False
    # Some of its data may be attached, or shared with another task.
    is_restricted: bool = False

    @property
    def dice(self) -> Dice:
        return self.draft.dice

    def block(self) -> Scope:
        """For steps of the same task whose names do not outlive them."""
        copied = replace(self, views=list(self.views), partitions=list(self.partitions))
        return replace(copied, futures=list(self.futures), wirings=dict(self.wirings))

    def roots(self) -> list[View]:
        """The regions that this task made with an index space of their own."""
        return [view for view in self.views if view.name == view.space]

    def partitions_of(self, view: View) -> list[Partition]:
        return [partition for partition in self.partitions if partition.space == view.space]

    def operator(self, view: View, number: int) -> str:
        if view.access in OPERATORS:
            return view.access
        drawn = self.dice.choice(["sum", *OPERATORS])
        if self.draft.is_daring:
            return drawn
        return self.draft.operators.setdefault((view.tree, number), drawn)

    def may_be_reduced(self, view: View) -> bool:
        """With no file too, a read that is not exclusive races with pending reductions."""
        fields = ((view.tree, number) for number in view.fields)
        return any(it in self.draft.operators for it in fields)

    def use(
        self, accesses: Sequence[str], shape: Point, taken: set[tuple[str, int]]
    ) -> tuple[Step, View] | None:
        """A requirement that interferes neither with `taken` nor between the points of `shape`."""
        if not self.views:
            return None
        view, access = self.dice.choice(self.views), self.dice.choice(accesses)
        if view.access != "update":
            access = "read" if view.access == "read" else "reduce"
        free = [number for number in view.fields if (view.tree, number) not in taken]
        parts = self.partitions_of(view)
        writes = access in ("update", "write")
        if shape:
            parts = [p for p in parts if p.shape == shape and (p.is_disjoint or not writes)]
        needs_piece = bool(shape) and (writes or shape[0] > FEW_POINTS)
        if access not in accesses or not free or (needs_piece and not parts):
            return None
        count = self.dice.choice([1, 1, 2, 3] + [len(free)] * 3 * (len(free) > len(FIRST_FIELDS)))
        fields = self.dice.sample(free, min(len(free), count))
        if access == "reduce":
            access = self.operator(view, fields[0])
            fields[1:] = [number for number in fields[1:] if self.operator(view, number) == access]
        taken.update((view.tree, number) for number in fields)
        use = Step("use").set(of=view.name, fields=fields, as_=access)
        if parts and (needs_piece or self.dice.chance(0.75 if shape else 0.5)):
            part = self.dice.choice(parts)
            use.set(part=part.name, piece=None if shape else self.color(part))
        space = "/".join([view.space, *use.words("part"), *use.words("piece")])
        return use, View("", view.tree, space, tuple(fields), access)

    def color(self, partition: Partition) -> Point:
        return tuple(self.dice.randrange(extent) for extent in partition.shape)

    def add_conditions(self, step: Step) -> Step:
        """Perhaps a predicate, or the grant of a lock that is free."""
        # Legion records no predicate in a trace, and has no locks for a replicated task.
        # With no file too, it runs an index copy whatever its predicate, and keeps the reductions
        # that a fill should replace.
        is_unsound = (step.verb == "copy" and "shape" in step) or (
            step.verb == "fill" and (self.draft.is_daring or bool(self.draft.operators))
        )
        if not (self.is_traced or is_unsound) and self.draft.has("conditions", 0.12):
            step.set(if_=self.dice.choice(["true", "false", "false"]))
        # With no file too, it aborts on the grant of a fill or of what it skips.
        may_lock = not (
            self.is_traced or self.may_be_replicated or "if" in step or step.verb == "fill"
        )
        if may_lock and self.draft.has("conditions", 0.1):
            step.set(grant=True)
        return step

    def add_wait(self, step: Step) -> Step:
        barriers = self.draft.barriers
        if barriers and not self.is_traced and self.dice.chance(0.2):
            step.set(wait=self.dice.randrange(max(0, barriers - 3), barriers))
        return step

    def add_arrival(self, step: Step) -> Step:
        arrives_once = self.runs_once and not self.may_be_replicated
        if arrives_once and "if" not in step and self.dice.chance(0.25):
            step.set(arrive=self.draft.new_barrier())
        return step
