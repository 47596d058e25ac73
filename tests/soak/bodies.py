"""Random bodies of tasks, and the steps that hold other steps."""

from collections.abc import Callable
from dataclasses import replace

from . import assumptions, extras, operations, patterns
from .cells import FIRST_FIELDS, OPERATORS
from .launches import (
    INLINES,
    REPLICATES,
    add_launch_options,
    add_tags,
    add_use_options,
    add_uses,
    has_own_mapper,
    new_launch,
)
from .scope import FEW_POINTS, Scope, View
from .steps import Step

Maker = Callable[[Scope], list[Step]]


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
        weights |= {extras.indirect_copy: 0.8, patterns.output: 0.4}
        # Realm takes minutes to build a space of many thousand scattered cells.
        weights[extras.dependent_partition] = 0.8 * (scope.draft.sizes.rows < 1000)
    if not (scope.is_in_loop or scope.may_be_replicated or scope.is_restricted):
        weights[patterns.locked] = 0.4 * ("conditions" in scope.draft.features)
    if "options" in scope.draft.features:
        is_own = "mapper" in scope.draft.machine or "library" in scope.draft.machine
        weights |= {patterns.collective_write: 0.7, patterns.local_function: 0.3}
        weights |= {patterns.untracked: 0.7 * is_own}
        if is_outermost:
            weights |= {patterns.concurrent: 0.6, patterns.epoch_of_points: 0.6}
            weights[replicated_by_its_mapper] = is_own
            weights[shardable] = 4 * (scope.draft.machine["ranks"] != "1")
    if "assumptions" in scope.draft.features:
        machine = scope.draft.machine
        weights[assumptions.large_future] = 0.3 * (not scope.is_in_loop)
        weights[assumptions.inlined_helper] = 3 * ("helper" in machine and not scope.is_restricted)
        weights[assumptions.bound_to_ranks] = 2 * ("mapper" in machine and machine["ranks"] == "2")
    if "operations" in scope.draft.features and is_outermost:
        weights[attach] = 0.7
    if "nested" in scope.draft.machine and not scope.is_in_loop:
        weights |= {maker: 14 for maker in (parent, loop) if maker in weights}
    steps: list[Step] = []
    while len(steps) < length:
        steps += scope.dice.choices(list(weights), list(weights.values()))[0](scope)
    return steps


def inside(scope: Scope, step: Step, task: Step, views: list[View]) -> Scope:
    return Scope(
        scope.draft,
        views,
        depth=scope.depth + 1,
        is_inner=task["form"] == "inner",
        runs_once=scope.runs_once and "shape" not in step and "if" not in step,
        may_be_replicated=scope.draft.may_replicate(task),
        is_restricted=scope.is_restricted,
        may_create=scope.may_create,
    )


def nested_body(scope: Scope) -> list[Step]:
    steps = [] if scope.views or not scope.may_create else operations.region(scope)
    if scope.dice.chance(0.4):
        steps += operations.sleep(scope)
    if scope.may_create and scope.dice.chance(0.5):
        steps += operations.partition(scope)
    return steps + body(scope, scope.dice.randint(1, 4 if scope.runs_once else 2))


def launch(scope: Scope, is_leaf: bool, is_shardable: bool = False) -> list[Step]:
    dice = scope.dice
    others = ["make", "peer", assumptions.CALLER] + ["team"] * is_shardable
    step, task = new_launch(
        scope, lambda task: (task["form"] == "leaf") == is_leaf and task.name not in others
    )
    may_be_index = is_leaf or (dice.chance(0.4) and not is_shardable)
    shape = operations.launch_shape(scope) if may_be_index else ()
    if shape and (is_leaf or shape[0] <= FEW_POINTS):
        step.set(shape=shape, first=dice.chance(0.1), map=dice.chance(0.2))
    add_launch_options(scope, step)
    if scope.futures and dice.chance(0.4):
        step.set(futures=dice.some(scope.futures[-3:], 2))
    scope.add_wait(scope.add_conditions(step))
    counts = [1, 2, 3] if "nested" in scope.draft.machine else [0, 1, 1, 2, 2, 3]
    views = add_uses(scope, step, task, set(), dice.choice(counts))
    add_tags(scope, step)
    if not is_leaf:
        # A reduction in a task that is no leaf is mapped virtually, with no data to touch.
        has_data = task["form"] == "plain" and not any(view.access in OPERATORS for view in views)
        step.set(touches=has_data and dice.chance(0.4))
        for use in step.each("use"):
            if "touches" in step and use["as"] == "update" and scope.draft.has("options", 0.4):
                use.set(as_="write")
    elif dice.chance(0.05):
        step.set(ms=5)
    if is_leaf and not views and not shape and not scope.may_be_replicated:
        step.set(inlining=step.integer("tag") == INLINES and "if" not in step)
    later = add_use_options(scope, step, is_leaf)
    if not is_leaf:
        # Its children may not read what it only writes.
        unread = {use.name for use in step.each("use") if "only" in use}
        inner = inside(scope, step, task, [view for view in views if view.name not in unread])
        inner.is_restricted |= any("shared" in use for use in step.each("use"))
        step.add(*nested_body(inner))
    scope.futures.append(step.name)
    return [scope.add_arrival(step), *later]


def replicated_by_its_mapper(scope: Scope) -> list[Step]:
    step, task = new_launch(scope, lambda task: task.name == "outer_b")
    add_tags(scope, step)
    if not has_own_mapper(scope, step) or "replicable" not in task:
        return []
    return [step.set(tag=REPLICATES)]


def leaf(scope: Scope) -> list[Step]:
    return launch(scope, is_leaf=True)


def parent(scope: Scope) -> list[Step]:
    return launch(scope, is_leaf=False)


def shardable(scope: Scope) -> list[Step]:
    """Of the sort that `ControlReplicate` can replicate."""
    return launch(scope, is_leaf=False, is_shardable=True)


def attach(scope: Scope) -> list[Step]:
    dice = scope.dice
    view = dice.choice(
        [view for view in scope.views if view.name.startswith(operations.REGION_STEMS)]
    )
    step = Step("attach", scope.draft.name("array")).set(of=view.name, value=dice.randrange(1000))
    step.set(aos=dice.chance(0.5), c_order=dice.chance(0.5))
    step.set(restricted=not scope.may_be_replicated and dice.chance(0.6))
    machine = scope.draft.machine
    has_one_memory = machine["ranks"] == "1" and machine["gpus"] != "2" and "mapper" not in machine
    if "restricted" in step and has_one_memory and scope.draft.has("options", 0.6):
        return [step.add(*patterns.around_a_release(scope, replace(view, fields=FIRST_FIELDS)))]
    inner = replace(scope.block(), is_attached=True, is_restricted=True)
    return [step.add(*body(inner, dice.randint(2, 5)))]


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
        taken = {(tree, number) for tree, _ in taken for number in scope.draft.sizes.fields}
        member, task = new_launch(scope, lambda task: task.name.startswith("team"))
        views = add_uses(scope, member, task, taken, scope.dice.randrange(2))
        own = replace(inside(scope, member, task, views), may_create=not scope.may_be_replicated)
        steps = nested_body(own)
        own.is_restricted = True
        if shared and (is_first or turn is not None):
            use, view = shared[0], replace(shared[1], name=scope.draft.name("given"))
            member.add(Step("use", view.name, dict(use.options)).set(shared=True))
            hold = Step("hold").set(of=view.name, fields=view.fields, wait=turn)
            hold.add(*body(replace(own.block(), views=[view]), scope.dice.randint(1, 3)))
            turn = scope.draft.new_barrier() if is_first else None
            steps.append(hold.set(arrive=turn))
        step.add(member.add(*steps))
    return [step]
