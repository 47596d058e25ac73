"""Random steps that launch no task. Each function gives none if its scope does not allow one."""

from .scope import FEW_POINTS, LIBRARY_MAPPER, Partition, Scope, View
from .steps import Point, Step

REGION_STEMS = ("grid", "mesh")
SHAPES = ((2,), (3,), (3,), (4,), (2, 2))
# With the largest, one instance of all fields takes most of RDMEM.
IDLE_FIELD_BYTES = (None, None, None, None, 4, 4, 20000)


def region(scope: Scope) -> list[Step]:
    name = scope.draft.name(scope.dice.choice(REGION_STEMS))
    made = scope.roots()
    like = made[0].name if made and scope.dice.chance(0.8) else None
    scope.views.append(View(name, name, like or name, scope.draft.sizes.fields))
    idle = scope.dice.choice(IDLE_FIELD_BYTES) if "rows" not in scope.draft.machine else None
    step = Step("region", name).set(like=like, idle=idle)
    return [step.set(value=scope.dice.randrange(1000))]


def partition(scope: Scope) -> list[Step]:
    dice, rows, columns = scope.dice, scope.draft.sizes.rows, scope.draft.sizes.columns
    view, shape = dice.choice(scope.views), dice.choice(SHAPES)
    style = dice.choice(["tiles", "tiles", "halos", "stripes"])
    if "rows" in scope.draft.machine and scope.depth == 0:
        if "points" in scope.draft.machine and dice.chance(0.6):
            shape, style = (scope.draft.machine.integer("points"),), dice.choice(["tiles", "halos"])
        elif view in scope.roots() and dice.chance(0.7):
            name, shape = scope.draft.name("ghosts"), dice.choice([(2,), (2,), (3,)])
            scope.partitions.append(Partition(name, view.space, shape, is_disjoint=True))
            return [Step("partition", name).set(of=view.name, shape=shape, by="bands")]
    height, width = -(-rows // shape[0]), columns
    stride, again = (height, 0), None
    if len(shape) == 2:
        width = -(-columns // shape[1])
        stride = (height, width)
    elif style == "stripes":
        height, stride, again = 1, (1, 0), (shape[0] + dice.randrange(2), 0)
    elif shape[0] <= FEW_POINTS and dice.chance(0.6 if scope.depth else 0.2):
        height, width = rows, -(-columns // shape[0])
        stride = (0, width)
    halo = int(style == "halos")
    box = (-halo, -halo, height - 1 + halo, width - 1 + halo)
    name = scope.draft.name(style)
    scope.partitions.append(
        Partition(name, view.space, shape, not halo, is_complete=style == "tiles")
    )
    step = Step("partition", name)
    return [step.set(of=view.name, shape=shape, stride=stride, box=box, again=again)]


def launch_shape(scope: Scope) -> Point:
    """The shape of an index operation, or () for a single one."""
    if scope.dice.chance(0.45):
        return ()
    return scope.dice.choice([part.shape for part in scope.partitions] or SHAPES)


def fill(scope: Scope) -> list[Step]:
    shape = launch_shape(scope)
    if not (found := scope.use(["write"], shape, set())):
        return []
    step = Step("fill").set(shape=shape, value=scope.dice.randrange(1000)).add(found[0])
    return [scope.add_arrival(scope.add_wait(scope.add_conditions(step)))]


def copy(scope: Scope) -> list[Step]:
    shape = launch_shape(scope)
    accesses = ["update", "write", *["reduce"] * scope.draft.is_daring]
    if not (found := scope.use(accesses, shape, set())):
        return []
    target, written = found
    number = written.fields[0]
    space = next(view.space for view in scope.views if view.name == target["of"])
    sources = [
        (view.name, other)
        for view in scope.views
        if view.space == space and view.access in ("read", "update")
        for other in view.fields
        if (view.tree, other) != (written.tree, number)
        if scope.draft.is_daring or (view.tree, other) not in scope.draft.operators
    ]
    if not sources or (shape and "part" not in target):
        return []
    name, read = scope.dice.choice(sources)
    source = Step("use", options=dict(target.options)).set(of=name, fields=read, as_="read")
    step = Step("copy").set(shape=shape).add(source, target.set(fields=number))
    return [scope.add_arrival(scope.add_wait(scope.add_conditions(step)))]


def inline(scope: Scope) -> list[Step]:
    found = scope.use(["read", "read", "update", "write"], (), set())
    if scope.is_inner or not found:
        return []
    step = Step("inline", scope.draft.name("seen")).set(value=scope.dice.randrange(1000))
    return [step.add(found[0])]


def sleep(scope: Scope) -> list[Step]:
    """Makes the task or one of its shards late, so that mapping order is not program order."""
    if scope.draft.machine.integer("ranks") > 1 and scope.depth == 0:
        return [Step("sleep").set(ms=300, shard=scope.dice.randrange(2))]
    return [Step("sleep").set(ms=scope.dice.choice([10, 60]))] if scope.runs_once else []


def await_future(scope: Scope) -> list[Step]:
    return [Step("await").set(future=scope.dice.choice(scope.futures))] if scope.futures else []


def tunable(scope: Scope) -> list[Step]:
    owners = [0] * ("mapper" in scope.draft.machine) + [LIBRARY_MAPPER] * (
        "library" in scope.draft.machine
    )
    if not owners:
        return []
    return [Step("tunable", scope.draft.name("tuned")).set(mapper=scope.dice.choice(owners))]


def fence(scope: Scope) -> list[Step]:
    return [Step("fence").set(execution=scope.dice.chance(0.5))]
