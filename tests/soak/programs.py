"""A random program: the machine that it runs on, its tasks, and its top-level body."""

from abilities import HAS_NETWORK, if_any

from . import operations
from .assumptions import add_assumptions
from .bodies import body
from .scope import Dice, Draft, Scope
from .steps import Step

TASK_FORMS = {
    "step_a": "leaf",
    "step_b": "leaf",
    "scan": "leaf",
    "make": "leaf",
    "peer": "leaf",
    "outer_a": "inner",
    "outer_b": "plain",
    "team": "plain",
}


def random_machine(dice: Dice) -> Step:
    return Step("machine").set(
        ranks=2 if dice.chance(0.2) and HAS_NETWORK else 1,
        cpus=dice.choice([2, 2, 3]),
        gpus=if_any(dice.choice([0, 0, 0, 1, 2])),
        io=dice.chance(0.15),
        inorder=dice.chance(0.2),
    )


def add_sizes(dice: Dice, machine: Step) -> None:
    """Pieces of hundreds or 10,000 rectangles, hundreds of fields, or launches of 2,048 points.

    No number of cells is a multiple of 5, by which the pointers step.
    """
    options: list[dict[str, int]] = [
        {},
        {"rows": 1536},
        {"rows": 30_004, "columns": 3},
        {"fields": 240},
        {"rows": 4096, "points": 2048},
    ]
    machine.set(**dice.choices(options, [85, 7, 1.5, 4.5, 2])[0])


def random_task(dice: Dice, machine: Step, name: str, form: str) -> Step:
    # The program's own mapper does not look at what a variant demands.
    # DefaultMapper would pass such an instance on to a task whose helper cannot use it.
    may_demand = name.startswith("step") and not {"mapper", "library", "helper"} & {
        *machine.options
    }
    # A must-epoch launch needs a processor for each task, and there may be only one GPU.
    has_enough = name != "team" and (name != "peer" or machine["gpus"] == "2")
    has_gpu_variant = has_enough and dice.chance(0.7 if form == "leaf" else 0.2)
    return Step("task", name).set(
        form=form,
        gpu=has_gpu_variant,
        c_order=may_demand and dice.chance(0.1),
        aligned=may_demand and dice.chance(0.1),
        io=form == "leaf" and dice.chance(0.8 if name == "peer" else 0.3),
        replicable=name == "peer" or (name != "team" and dice.chance(0.7)),
    )


def random_program(dice: Dice, features: frozenset[str]) -> Step:
    machine = random_machine(dice)
    if "nesting" in features and dice.chance(0.2):
        machine.set(nested=True, ranks=2 if dice.chance(0.5) and HAS_NETWORK else 1)
    if "mappers" in features and dice.chance(0.5):
        machine.set(mapper=dice.choice(["own", "own", "forwarder", None]), late=dice.chance(0.5))
        machine.set(library="mapper" not in machine or dice.chance(0.3))
        machine.set(base="default" if dice.chance(0.25) else None)
    if "sizes" in features:
        add_sizes(dice, machine)
    machine.set(pointwise="options" in features and dice.chance(0.2))
    is_large = "rows" in machine or "fields" in machine
    tasks = add_assumptions(dice, machine) if "assumptions" in features else []
    tasks += [random_task(dice, machine, name, form) for name, form in TASK_FORMS.items()]
    top = Step("task", "main").set(form="plain", replicable=dice.chance(0.8))
    draft = Draft(dice, machine, tasks, features, is_daring=dice.chance(0.2))
    scope = Scope(draft, may_be_replicated=draft.may_replicate(top))
    main = Step("main")
    for _ in range(dice.randint(1, 2)):
        main.add(*operations.region(scope))
    for _ in range(dice.randint(2, 3)):
        main.add(*operations.partition(scope))
    is_short = is_large or "nested" in machine
    main.add(*body(scope, dice.randint(4, 8) if is_short else dice.randint(10, 24)))
    for view in scope.views:
        everything = Step("use").set(of=view.name, fields=view.fields, as_="read")
        main.add(Step("inline", scope.draft.name("seen")).add(everything))
    if any(step.verb == "locked" for step in main.walk()):
        # In order, the parent would wait for the task that waits for its lock.
        machine.options.pop("inorder", None)
    return Step("program").add(machine, top, *tasks, main)
