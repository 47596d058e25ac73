"""Traced loops that are long enough to replay, in runs that are profiled or swap their file."""

import re

from .scope import Dice
from .steps import Step

# A file may need three recordings, and gets five passes.
LEAST_PASSES = 11


def add_swaps(dice: Dice, program: Step) -> None:
    (machine,), (main,) = program.each("machine"), program.each("main")
    loops = [loop for loop in main.each("repeat") if "traced" in loop]
    if not loops or "rows" in machine or "points" in machine or dice.chance(0.3):
        return
    swaps = "restated" not in machine and dice.chance(0.6)
    machine.set(swaps=swaps, watched=swaps and dice.chance(0.3), profiled=dice.chance(0.3))
    for loop in loops:
        loop.set(times=max(loop.integer("times"), LEAST_PASSES), swaps=swaps)


def swapped_file(file: str) -> str:
    """It lacks every other rule, and shards differently."""
    lines = file.splitlines(keepends=True)
    rules = [line for line in lines if re.match(r"[A-Z][a-z]\w+ [^=]", line)]
    kept = [line for line in lines if line not in rules[::2]]
    return "".join(kept) + "IndexTaskMap * cyclic if task.depth == 1\n"
