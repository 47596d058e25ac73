"""Random bodies of tasks, and the steps that hold other steps."""

from collections.abc import Callable
from dataclasses import replace

from . import extras, operations
from .cells import NUMBER_FIELDS, OPERATORS
from .scope import COLORED_TAG, LIBRARY_MAPPER, Scope, View
from .steps import Step

Maker = Callable[[Scope], list[Step]]
LEAF_ACCESSES = ("read", "read", "read", "update", "update", "write", "reduce", "reduce")
PARENT_ACCESSES = ("read", "update", "update", "update", "reduce")


def body(scope: Scope, length: int) -> list[Step]:
    weights: dict[Maker, float] = {leaf: 12, operations.fill: 1.5, operations.copy: 3}
    if scope.depth < 2:
        weights[parent] = 0.3 if scope.is_in_loop else 2.5 - 1.5 * scope.depth
    if not scope.is_in_loop:
        weights |= {operations.inline: 1, operations.sleep: 1.5}
        weights |= {operations.await_future: 0.5, operations.fence: 0.2}
    may_create = scope.may_create and not scope.is_in_loop
    if may_create:
        weights |= {operations.partition: 1, operations.region: 0.2}
    if not scope.is_in_loop and scope.runs_once:
        weights[loop] = 1
    is_outermost = scope.depth == 0 and not scope.is_in_loop and not scope.is_attached
    if is_outermost:
        weights[epoch] = 0.8
    if "mappers" in scope.draft.features and not scope.is_in_loop:
        weights[operations.tunable] = 0.5
    if "operations" in scope.draft.features and may_create:
        weights |= {extras.indirect_copy: 0.8, extras.dependent_partition: 0.8, output: 0.4}
    if "operations" in scope.draft.features and is_outermost:
        weights[attach] = 0.5
    steps: list[Step] = []
    while len(steps) < length:
        steps += scope.dice.choices(list(weights), list(weights.values()))[0](scope)
    return steps


def new_launch(scope: Scope, fits: Callable[[Step], bool]) -> tuple[Step, Step]:
    """A launch with nothing in it yet, and its task's declaration."""
    task = scope.dice.choice([task for task in scope.draft.tasks if fits(task)])
    step = Step("launch", scope.draft.name("future"))
    return step.set(task=task.name, value=scope.dice.randrange(1000)), task


def add_uses(
    scope: Scope, step: Step, task: Step, taken: set[tuple[str, int]], count: int
) -> list[View]:
    """Adds up to `count` requirements, and gives the task's views of them."""
    is_leaf = task["form"] == "leaf"
    views: list[View] = []
    for _ in range(count):
        accesses: tuple[str, ...] = LEAF_ACCESSES if is_leaf else PARENT_ACCESSES
        if not views and ("c_order" in task or "aligned" in task):
            # The variant demands an ordinary instance here.
            accesses = ("read", "update", "write")
        if found := scope.use(accesses, step.integers("shape"), taken):
            use, view = found
            use.name = "" if is_leaf else scope.draft.name("given")
            step.add(use.set(atomic=use["as"] == "read" and scope.dice.chance(0.05)))
            views.append(replace(view, name=use.name))
    return views


def add_tags(scope: Scope, step: Step) -> None:
    dice, machine, uses = scope.dice, scope.draft.machine, step.each("use")
    if "library" in machine and dice.chance(0.4):
        step.set(mapper=LIBRARY_MAPPER)
    # To DefaultMapper this tag would ask for a virtual mapping.
    if uses and ("mapper" in step or "mapper" in machine) and dice.chance(0.2):
        dice.choice(uses).set(tag=1)
    if scope.draft.features and dice.chance(0.4):
        is_colored = uses and "piece" in uses[0] and "shape" not in step
        step.set(tag=COLORED_TAG if is_colored else dice.choice([16, 256]))


def inside(scope: Scope, step: Step, task: Step, views: list[View]) -> Scope:
    return Scope(
        scope.draft,
        views,
        depth=scope.depth + 1,
        is_inner=task["form"] == "inner",
        runs_once=scope.runs_once and "shape" not in step,
        may_be_replicated=scope.draft.may_replicate(task),
        may_create=scope.may_create,
    )


def nested_body(scope: Scope) -> list[Step]:
    steps = [] if scope.views or not scope.may_create else operations.region(scope)
    if scope.dice.chance(0.4):
        steps += operations.sleep(scope)
    if scope.may_create and scope.dice.chance(0.5):
        steps += operations.partition(scope)
    return steps + body(scope, scope.dice.randint(1, 4 if scope.runs_once else 2))


def launch(scope: Scope, is_leaf: bool) -> list[Step]:
    dice = scope.dice
    step, task = new_launch(
        scope, lambda task: (task["form"] == "leaf") == is_leaf and task.name != "make"
    )
    if (is_leaf or dice.chance(0.5)) and (shape := operations.launch_shape(scope)):
        step.set(shape=shape, first=dice.chance(0.1), map=dice.chance(0.2))
    if scope.futures and dice.chance(0.4):
        step.set(futures=dice.some(scope.futures[-3:], 2))
    scope.add_wait(step)
    views = add_uses(scope, step, task, set(), dice.choice([0, 1, 1, 2, 2, 3]))
    add_tags(scope, step)
    if not is_leaf:
        # A reduction in a task that is no leaf is mapped virtually, with no data to touch.
        has_data = task["form"] == "plain" and not any(view.access in OPERATORS for view in views)
        step.set(touches=has_data and dice.chance(0.4))
        step.add(*nested_body(inside(scope, step, task, views)))
    elif dice.chance(0.05):
        step.set(ms=5)
    scope.futures.append(step.name)
    return [scope.add_arrival(step)]


def leaf(scope: Scope) -> list[Step]:
    return launch(scope, is_leaf=True)


def parent(scope: Scope) -> list[Step]:
    return launch(scope, is_leaf=False)


def output(scope: Scope) -> list[Step]:
    # DefaultMapper forgets the output if it has mapped the task before without one.
    step, task = new_launch(scope, lambda task: task.name == "make")
    add_uses(scope, step, task, set(), scope.dice.randrange(2))
    name = scope.draft.name("made")
    scope.views.append(View(name, name, name))
    return [step.set(output=name)]


def attach(scope: Scope) -> list[Step]:
    dice = scope.dice
    view = dice.choice(
        [view for view in scope.views if view.name.startswith(operations.REGION_STEMS)]
    )
    step = Step("attach", scope.draft.name("array")).set(of=view.name, value=dice.randrange(1000))
    step.set(aos=dice.chance(0.5), c_order=dice.chance(0.5))
    step.set(restricted=not scope.may_be_replicated and dice.chance(0.6))
    return [step.add(*body(replace(scope.block(), is_attached=True), dice.randint(2, 5)))]


def loop(scope: Scope) -> list[Step]:
    is_traced = scope.dice.chance(0.8)
    inner = replace(scope.block(), runs_once=False, is_in_loop=True, is_traced=is_traced)
    # A long loop gives a narrow race many chances.
    times = scope.dice.randint(3, 5) * (10 if scope.depth == 0 and scope.dice.chance(0.15) else 1)
    step = Step("repeat").set(times=times, traced=is_traced)
    return [step.add(*body(inner, scope.dice.randint(1, 4)))]


def epoch(scope: Scope) -> list[Step]:
    """Two tasks that run at once. They may take turns at a region, by acquire and release."""
    taken: set[tuple[str, int]] = set()
    shared = scope.use(["update"], (), taken) if scope.dice.chance(0.6) else None
    step, turn = Step("epoch"), None
    for is_first in (True, False):
        # Legion sees a dependence between two members even if they use different fields.
        taken = {(tree, number) for tree, _ in taken for number in NUMBER_FIELDS}
        member, task = new_launch(scope, lambda task: task.name.startswith("team"))
        views = add_uses(scope, member, task, taken, scope.dice.randrange(2))
        own = replace(inside(scope, member, task, views), may_create=not scope.may_be_replicated)
        steps = nested_body(own)
        if shared and (is_first or turn is not None):
            use, view = shared[0], replace(shared[1], name=scope.draft.name("given"))
            member.add(Step("use", view.name, dict(use.options)).set(shared=True))
            hold = Step("hold").set(of=view.name, fields=view.fields, wait=turn)
            hold.add(*body(replace(own.block(), views=[view]), scope.dice.randint(1, 3)))
            turn = scope.draft.new_barrier() if is_first else None
            steps.append(hold.set(arrive=turn))
        step.add(member.add(*steps))
    return [step]
