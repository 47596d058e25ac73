"""Random steps whose kernels count on what their mapper gives them, and other hidden needs."""

from .launches import BINDS_TO_RANKS, SAME_ADDRESS_SPACE, add_uses, new_launch
from .scope import Dice, Scope
from .steps import Step

# To name these in a rule about placement or layout is to take the risk.
EXACTING, CALLER = "exacting", "caller"


def add_assumptions(dice: Dice, machine: Step) -> list[Step]:
    """Settles what the program counts on, and gives the tasks that do."""
    if "mapper" in machine and "base" not in machine:
        machine.set(restated=dice.chance(0.15))
        return [Step("task", EXACTING).set(form="leaf", assumes=True, gpu=dice.chance(0.5))]
    if "mapper" not in machine and "library" not in machine and dice.chance(0.1):
        machine.set(helper=True)
        return [Step("task", CALLER).set(form="leaf", calls_helper=True)]
    return []


def bound_to_ranks(scope: Scope) -> list[Step]:
    """As a hand-off to MPI. Other tasks get the same from the mapper, and do not count on it."""
    step, task = new_launch(scope, lambda task: task.name in (EXACTING, "step_a"))
    step.set(shape=2, tag=BINDS_TO_RANKS)
    add_uses(scope, step, task, set(), scope.dice.randint(0, 2))
    return [step]


def inlined_helper(scope: Scope) -> list[Step]:
    step, _ = new_launch(scope, lambda task: task.name == CALLER)
    # Legion cannot inline on another rank, where DefaultMapper would send it when its turn came.
    step.set(tag=SAME_ADDRESS_SPACE)
    found = scope.use(["read", "update"], (), set())
    return [step.add(found[0])] if found else []


def large_future(scope: Scope) -> list[Step]:
    return [Step("summary", scope.draft.name("summary")).set(value=scope.dice.randrange(1000))]
