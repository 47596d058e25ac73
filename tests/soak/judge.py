"""Decides whether a mapper file is to blame for a failure, given that Legion has its own races."""

from dataclasses import dataclass
from enum import Enum

from .cases import Case
from .runner import WRONG_ANSWER, Failure, run

# A file is blamed if its run fails this often, and the run with no file never does.
FAILURES_NEEDED, RULED_RUNS, CONTROL_RUNS = 3, 10, 12
# Legion has races of its own, so an answer that is right in order must be wrong in most free runs.
RACES_NEEDED = RULED_RUNS // 2 + 1


class Outcome(Enum):
    SOUND = "sound"
    BLAMED = "failed because of the file"
    LEGIONS_OWN = "failed with no file too"
    RACE = "wrong in few runs, and only without -lg:inorder"
    UNREPEATABLE = "failed too rarely to blame the file"


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    failure: Failure | None = None
    is_in_order: bool = False

    def __str__(self) -> str:
        order = " under -lg:inorder" if self.is_in_order else ""
        return self.outcome.value + (f"{order}: {self.failure}" if self.failure else "")


def judge(case: Case, judges_races: bool = False) -> Verdict:
    """Runs the case freely; and in order too if that fails, or if the case asks for it."""
    set_aside: list[Verdict] = []
    for is_in_order in (False, True):
        if is_in_order and not set_aside and "inorder" not in case.machine:
            break
        if not (failure := run(case, True, is_in_order)):
            continue
        is_judged = failure.kind != WRONG_ANSWER or is_in_order or judges_races
        outcome = attribute(
            case, failure, is_in_order, FAILURES_NEEDED if is_judged else RACES_NEEDED
        )
        if outcome is Outcome.UNREPEATABLE and not is_judged:
            outcome = Outcome.RACE
        if outcome is Outcome.BLAMED:
            return Verdict(outcome, failure, is_in_order)
        set_aside.append(Verdict(outcome, failure, is_in_order))
    return set_aside[-1] if set_aside else Verdict(Outcome.SOUND)


def is_unsound(case: Case, failure: Failure, is_in_order: bool) -> bool:
    """Whether one run with no file fails in a way that could explain `failure`."""
    control = run(case, False, is_in_order)
    if control and control.kind == WRONG_ANSWER and not is_in_order:
        return failure.kind == WRONG_ANSWER
    return control is not None


def attribute(
    case: Case, failure: Failure, is_in_order: bool, needed: int = FAILURES_NEEDED
) -> Outcome:
    # The runs alternate, so that both sorts meet the same load on the machine.
    failures = 1
    for number in range(1, CONTROL_RUNS + 1):
        if is_unsound(case, failure, is_in_order):
            return Outcome.LEGIONS_OWN
        if failures < needed:
            if number == RULED_RUNS:
                return Outcome.UNREPEATABLE
            again = run(case, True, is_in_order)
            failures += again is not None and again.kind == failure.kind
    return Outcome.BLAMED
