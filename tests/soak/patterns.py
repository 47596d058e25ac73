"""Random steps that take a few launches in a set order, or a task of a special sort."""

from .launches import (
    IS_THOROUGH,
    UNTRACKED,
    add_uses,
    has_own_mapper,
    may_be_collective,
    new_launch,
)
from .scope import LIBRARY_MAPPER, Scope, View
from .steps import Step


def is_step(task: Step) -> bool:
    return task.name.startswith("step")


def is_peer(task: Step) -> bool:
    return task.name == "peer"


def again(scope: Scope, launch: Step, access: str) -> Step:
    """The same task on the same data, with another privilege."""
    step = Step("launch", scope.draft.name("future"), dict(launch.options))
    return step.add(
        *(Step("use", options=dict(use.options)).set(as_=access) for use in launch.children)
    )


def writer(scope: Scope) -> Step | None:
    step, _ = new_launch(scope, is_step)
    found = scope.use(["update"], (), set())
    return step.add(found[0]) if found else None


def locked(scope: Scope) -> list[Step]:
    """A reader waits for a lock, which its parent gives up once a later reader has ended."""
    if not (first := writer(scope)):
        return []
    waiter, reader = again(scope, first, "read").set(grant=True), again(scope, first, "read")
    wait = [Step("sleep").set(ms=20), reader, Step("await").set(future=reader.name)]
    return [first, Step("locked").add(waiter, *wait)]


def untracked(scope: Scope) -> list[Step]:
    """The program's mapper tells Legion to forget a reader's instance."""
    if not (first := writer(scope)):
        return []
    reader = again(scope, first, "read").set(tag=IS_THOROUGH, futures=first.name)
    reader.set(mapper=LIBRARY_MAPPER if "library" in scope.draft.machine else None)
    reader.children[0].set(tag=UNTRACKED)
    if "piece" not in reader.children[0] and scope.dice.chance(0.5):
        reader.set(shape=2)
    elif scope.dice.chance(0.5):
        reader.set(task="outer_b")
    return [first, reader]


def collective_write(scope: Scope) -> list[Step]:
    step, task = new_launch(scope, is_step)
    machine = scope.draft.machine
    step.set(shape=2, mapper=LIBRARY_MAPPER if "library" in machine else None)
    # Legion wants an instance for each point, which DefaultMapper gives only on different GPUs.
    is_own = has_own_mapper(scope, step) and "base" not in machine
    is_apart = machine["gpus"] == "2" and "gpu" in task and scope.depth == 0
    found = scope.use(["write"], (), set())
    if not found or not (is_own or is_apart) or not may_be_collective(scope, step):
        return []
    return [step.add(found[0].set(collective=True))]


def concurrent(scope: Scope) -> list[Step]:
    step, task = new_launch(scope, is_peer)
    add_uses(scope, step.set(shape=2, concurrent=True), task, set(), scope.dice.randint(0, 2))
    return [step]


def epoch_of_points(scope: Scope) -> list[Step]:
    step, _ = new_launch(scope, is_peer)
    # Legion sees a dependence between two members that write, unless their pieces are disjoint.
    found = scope.use(["update", "read"], (2,), set())
    if found and found[0]["as"] == "read" and "part" not in found[0] and scope.dice.chance(0.6):
        return [Step("epoch").add(step.add(found[0]), again(scope, step, "read"))]
    return [Step("epoch").add(step.set(shape=2).add(*found[:1] if found else ()))]


def local_function(scope: Scope) -> list[Step]:
    # DefaultMapper would send it to another rank.
    if scope.depth == 0 and scope.draft.machine["ranks"] != "1":
        return []
    step, _ = new_launch(scope, is_peer)
    return [step.set(local=True, futures=scope.futures[-1:])]


def output(scope: Scope) -> list[Step]:
    # DefaultMapper forgets the output if it has mapped the task before without one.
    step, task = new_launch(scope, lambda task: task.name == "make")
    # With no file too, Legion hangs on points that have an output and share another region.
    if scope.draft.has("options", 0.5):
        step.set(shape=(2, 1))
    else:
        add_uses(scope, step, task, set(), scope.dice.randrange(2))
    name = scope.draft.name("made")
    scope.views.append(View(name, name, name))
    return [step.set(output=name)]


def around_a_release(scope: Scope, view: View) -> list[Step]:
    """Uses restricted data between an acquire and a release, and again afterwards.

    After a release Legion copies none of it, so a program is right only if its mapper keeps to one
    instance. DefaultMapper does for one task that starts on the whole region, in one memory.
    """
    first, _ = new_launch(scope, is_step)
    first.add(Step("use").set(of=view.name, fields=view.fields, as_="update"))

    def some_uses() -> list[Step]:
        accesses = scope.dice.choices(["read", "update"], k=scope.dice.randint(1, 2))
        return [again(scope, first, access) for access in accesses]

    def hold(*steps: Step) -> Step:
        return Step("hold").set(of=view.name, fields=view.fields).add(*steps)

    later = some_uses() if scope.dice.chance(0.6) else [hold(*some_uses())]
    return [hold(first, *some_uses()), *later]
