"""A program, as the tree of steps that the interpreter reads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product

Point = tuple[int, ...]
Option = str | int | Sequence[str | int] | None


@dataclass
class Step:
    verb: str
    name: str = ""
    options: dict[str, str] = field(default_factory=dict)
    children: list[Step] = field(default_factory=list)

    def set(self, **options: Option) -> Step:
        """Sets options, leaving out those that are None, False or empty."""
        for key, value in options.items():
            if value is None or value is False:
                continue
            words = [value] if isinstance(value, str | int) else value
            if text := ",".join("1" if word is True else str(word) for word in words):
                self.options[key.rstrip("_")] = text
        return self

    def add(self, *children: Step) -> Step:
        self.children += children
        return self

    def __contains__(self, key: str) -> bool:
        return key in self.options

    def __getitem__(self, key: str) -> str:
        return self.options[key]

    def words(self, key: str) -> list[str]:
        return self[key].split(",") if key in self else []

    def integers(self, key: str) -> Point:
        return tuple(int(word) for word in self.words(key))

    def integer(self, key: str) -> int:
        return int(self.options.get(key, 0))

    def points(self) -> list[Point]:
        """The points of an index operation or the colours of a partition; else one empty point."""
        shape = self.integers("shape")
        firsts = (self.integer("first"), 0)
        points = product(*map(range, firsts, shape))
        return [point for point in points if point != (1,) or "gap" not in self]

    def each(self, verb: str) -> list[Step]:
        return [child for child in self.children if child.verb == verb]

    def walk(self) -> Iterator[Step]:
        yield self
        for child in self.children:
            yield from child.walk()

    def text(self, depth: int = 0) -> str:
        """The lines of this step's children."""
        lines = ""
        for child in self.children:
            words = [child.verb, child.name, *(f"{key}={child[key]}" for key in child.options)]
            lines += "  " * depth + " ".join(filter(None, words)) + "\n" + child.text(depth + 1)
        return lines


def parse(text: str) -> Step:
    ancestors = [Step("program")]
    for line in filter(str.strip, text.splitlines()):
        verb, *words = line.split()
        step = Step(verb)
        for word in words:
            key, equals, value = word.partition("=")
            if equals:
                step.options[key] = value
            else:
                step.name = word
        del ancestors[(len(line) - len(line.lstrip())) // 2 + 1 :]
        ancestors[-1].add(step)
        ancestors.append(step)
    return ancestors[0]
