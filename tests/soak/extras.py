"""Random steps of the `operations` feature: indirection, dependent partitions and outputs."""

from .cells import COLOR_FIELD, COLORS, POINTER_FIELD
from .scope import Partition, Scope, View
from .steps import Step


def wiring(scope: Scope, root: View) -> tuple[str, list[Step]]:
    """A region like `root` with a permutation and colours, and any steps needed to make it."""
    if root.space in scope.wirings:
        return scope.wirings[root.space], []
    name = scope.wirings[root.space] = scope.draft.name("wires")
    launch = Step("launch", scope.draft.name("future"))
    launch.set(task="scan", value=scope.dice.randrange(1000))
    launch.add(Step("use").set(of=name, fields=(POINTER_FIELD, COLOR_FIELD), as_="write"))
    return name, [Step("region", name).set(like=root.name, pointers=True), launch]


def indirect_copy(scope: Scope) -> list[Step]:
    dice = scope.dice
    if not (roots := scope.roots()):
        return []
    root = dice.choice(roots)
    ends = [
        (view, number) for view in scope.views if view.space == root.space for number in view.fields
    ]
    (origin, read), (destination, written) = dice.sample(ends, 2)
    gathers = dice.chance(0.6)
    name, steps = wiring(scope, root)
    source = Step("use").set(of=origin.name, fields=read, as_="read")
    target = Step("use").set(of=destination.name, fields=written, as_="update")
    pointers = Step("use").set(of=name, fields=POINTER_FIELD, as_="read")
    copy = Step("copy").set(through="gather" if gathers else "scatter")
    parts = [part for part in scope.partitions_of(root) if part.is_disjoint]
    if parts and dice.chance(0.7):
        part = dice.choice(parts)
        piece = None if gathers and dice.chance(0.6) else scope.color(part)
        copy.set(shape=None if piece else part.shape)
        for use in (target if gathers else source, pointers):
            use.set(part=part.name, piece=piece)
    return [*steps, copy.add(source, target, pointers)]


def dependent_partition(scope: Scope) -> list[Step]:
    if not (roots := scope.roots()):
        return []
    root = scope.dice.choice(roots)
    name, steps = wiring(scope, root)
    step = Step("partition", scope.draft.name("found")).set(of=name)
    if (parts := scope.partitions_of(root)) and scope.dice.chance(0.6):
        part = scope.dice.choice(parts)
        step.set(by=scope.dice.choice(["image", "preimage"]), part=part.name, shape=part.shape)
        # The pointers are a permutation, so they keep pieces apart.
        scope.partitions.append(Partition(step.name, root.space, part.shape, part.is_disjoint))
    else:
        step.set(by="field", shape=COLORS)
        scope.partitions.append(Partition(step.name, root.space, (COLORS,), is_disjoint=True))
    return [*steps, step]
