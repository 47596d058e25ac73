"""Makes a failing case smaller, for as long as it keeps failing."""

import re
from collections.abc import Callable, Iterator

from .cases import Case
from .model import expected_results
from .steps import Step, parse

# Taking one of these away leaves a program valid, or else lets the model see that it is not.
OPTIONAL = (
    *("futures", "wait", "arrive", "first", "map", "ms", "atomic", "traced", "again", "tag"),
    *("gpu", "io", "replicable", "idle", "output", "aos", "c_order", "restricted"),
    *("touches", "aligned", "base", "late", "pointwise", "if", "grant", "gap", "wider", "inlining"),
    *("concurrent", "local", "only", "last", "flags"),
)
SIMPLEST = {"ranks": "1", "gpus": "0", "cpus": "2", "times": "1"}


def shrink(case: Case, still_fails: Callable[[Case], bool], most_runs: int) -> Case:
    tried = {(case.program.text(), case.file)}
    before = None
    while case != before:
        before = case
        for candidates in (fewer_rules, simpler_machine, fewer_steps, fewer_options):
            # After a success the same position holds the next thing to try.
            position = 0
            while position < len(smaller := list(candidates(case))):
                candidate = smaller[position]
                key = (candidate.program.text(), candidate.file)
                if len(tried) > most_runs:
                    return case
                if key not in tried and is_valid(candidate):
                    tried.add(key)
                    if still_fails(candidate):
                        case = candidate
                        continue
                position += 1
    return case


def is_valid(case: Case) -> bool:
    try:
        expected_results(case.program)
    except LookupError:
        return False
    return True


def fewer_rules(case: Case) -> Iterator[Case]:
    blocks = re.findall(r"(?m)^\S.*\n(?:[ \t].*\n)*", case.file)
    for start, stop in spans(len(blocks)):
        rest = "".join(blocks[:start] + blocks[stop:])
        defined = re.findall(r"(?m)^(?:def )?(\w+)(?:\(| =)", "".join(blocks[start:stop]))
        if not set(defined) & set(re.findall(r"\w+", rest)):
            yield Case(case.program, rest)


def spans(length: int) -> Iterator[tuple[int, int]]:
    """Halves, then quarters and so on down to single items, the last of each size first."""
    size = max(1, length // 2)
    while size:
        yield from ((max(0, stop - size), stop) for stop in range(length, 0, -size))
        size //= 2


def edited(case: Case, number: int) -> tuple[Case, Step]:
    """A copy of the case, and its step of that number."""
    program = parse(case.program.text())
    return Case(program, case.file), list(program.walk())[number]


def fewer_steps(case: Case) -> Iterator[Case]:
    for number, parent in enumerate(case.program.walk()):
        for start, stop in (
            spans(len(parent.children)) if parent.verb not in ("copy", "fill") else ()
        ):
            dropped = parent.children[start:stop]
            if not any(step.verb in ("machine", "main") for step in dropped):
                smaller, step = edited(case, number)
                del step.children[start:stop]
                yield without_dangling_names(smaller)
        for index, child in enumerate(parent.children):
            if child.verb in ("repeat", "attach") or (
                child.verb == "launch" and is_hoistable(child)
            ):
                smaller, step = edited(case, number)
                step.children[index : index + 1] = step.children[index].children
                yield smaller


def is_hoistable(launch: Step) -> bool:
    """Whether its body could be its parent's."""
    return bool(launch.children) and not launch.each("use")


def without_dangling_names(case: Case) -> Case:
    """Forgets the futures and barriers of steps that are gone, but for turns at a region."""
    steps = list(case.program.walk())
    names = {step.name for step in steps}
    arrivals = {step["arrive"] for step in steps if "arrive" in step}
    for step in steps:
        for key, known in (("futures", names), ("wait", arrivals)):
            if key in step and step.verb != "hold":
                kept = [word for word in step.words(key) if word in known]
                del step.options[key]
                step.set(**{key: kept})
    return case


def simpler_machine(case: Case) -> Iterator[Case]:
    for key, value in SIMPLEST.items():
        for number, step in enumerate(case.program.walk()):
            if step.options.get(key, value) != value:
                smaller, step = edited(case, number)
                step.options[key] = value
                yield smaller


def fewer_options(case: Case) -> Iterator[Case]:
    for number, step in enumerate(case.program.walk()):
        for key in OPTIONAL if step.verb != "hold" else ():
            if key in step:
                smaller, copy = edited(case, number)
                del copy.options[key]
                yield smaller
