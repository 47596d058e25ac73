"""A program with a mapper file: drawn from a seed, or kept in a folder."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from .files import random_file, with_rarer_words
from .functions import TABLE, TABLE_NAME
from .programs import random_program
from .scope import Dice
from .steps import Step, parse
from .swaps import add_swaps, swapped_file

PROGRAM_NAME, FILE_NAME, SWAPPED_NAME = "program.txt", "mapper.mpl", "swapped.mpl"
# What a seed may draw beyond the basics: the program's own mappers; further operations, with the
# rules for them; predicates and grants; the rarer options of launches; large sizes; kernels that
# count on what their mapper gives them; swaps of the file in traced loops; programs that do most of
# their work in nested tasks.
FEATURES = frozenset(
    {"mappers", "operations", "conditions", "options", "sizes", "assumptions", "swaps", "nesting"}
)


@dataclass(frozen=True)
class Case:
    program: Step
    file: str

    @staticmethod
    def from_seed(seed: int, features: frozenset[str] = frozenset()) -> Case:
        dice = Dice(seed)
        program = random_program(dice, features)
        file = random_file(dice, program, features)
        if "swaps" in features:
            add_swaps(dice, program)
        if "options" in features and "restated" not in program.each("machine")[0]:
            file = with_rarer_words(dice, file)
        return Case(program, file)

    @staticmethod
    def load(folder: Path) -> Case:
        return Case(parse((folder / PROGRAM_NAME).read_text()), (folder / FILE_NAME).read_text())

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / PROGRAM_NAME).write_text(self.program.text())
        (folder / FILE_NAME).write_text(self.file)
        (folder / SWAPPED_NAME).write_text(swapped_file(self.file))
        (folder / TABLE_NAME).write_text(TABLE)

    @property
    def machine(self) -> Step:
        return self.program.each("machine")[0]
