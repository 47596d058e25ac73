"""The parts of a random launch: its task, its requirements, its tags and its other options."""

from collections.abc import Callable
from dataclasses import replace

from .scope import COLORED_TAG, LIBRARY_MAPPER, Scope, View
from .steps import Step

LEAF_ACCESSES = ("read", "read", "read", "update", "update", "write", "reduce", "reduce")
PARENT_ACCESSES = ("read", "read", "update", "update", "update", "reduce")
# DefaultMapper's tags, and Legion's flags.
VIRTUAL_MAP, EXACT_REGION, SAME_ADDRESS_SPACE, PREFER_RDMA_MEMORY, PREFER_CPU = 1, 2, 4, 8, 16
COMPLETE_WRITE_FLAG, SUPPRESS_WARNINGS_FLAG = 16, 64
# As in interpreter/mappers.h.
FORTRAN_ORDER, UNTRACKED = 1, 32
REPLICATES, IS_THOROUGH, ROAMS, INLINES = 1024, 2048, 4096, 8192
BINDS_TO_RANKS, SKIPS_VALID = 16384, 32768
OWN_TAGS = [IS_THOROUGH, IS_THOROUGH, ROAMS, INLINES, SKIPS_VALID]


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
            may_be_atomic = use["as"] == "read" and not scope.may_be_reduced(view)
            step.add(use.set(atomic=may_be_atomic and scope.dice.chance(0.15)))
            views.append(replace(view, name=use.name))
    return views


def has_own_mapper(scope: Scope, step: Step) -> bool:
    return "mapper" in step or "mapper" in scope.draft.machine


def may_be_collective(scope: Scope, step: Step) -> bool:
    """With no file too, Legion crashes if a mapper sends such a point away from its shard."""
    return scope.draft.machine["ranks"] == "1" or not has_own_mapper(scope, step)


def add_tags(scope: Scope, step: Step) -> None:
    dice, draft, uses = scope.dice, scope.draft, step.each("use")
    if "library" in draft.machine and dice.chance(0.4):
        step.set(mapper=LIBRARY_MAPPER)
    if not draft.features:
        return
    is_own = has_own_mapper(scope, step)
    tags = [0, 0, 0, PREFER_CPU, 256]
    if uses and "piece" in uses[0] and "shape" not in step:
        tags += [COLORED_TAG]
    if draft.has("options"):
        tags += OWN_TAGS if is_own else [SAME_ADDRESS_SPACE]
    step.set(tag=dice.choice(tags) or None)
    for use in uses:
        if is_own and dice.chance(0.1):
            use.set(tag=FORTRAN_ORDER)
        elif not is_own and draft.has("options", 0.2):
            # Large regions would not fit beside what a rule puts in RDMEM.
            is_large = "rows" in draft.machine
            use.set(tag=EXACT_REGION if is_large or dice.chance(0.5) else PREFER_RDMA_MEMORY)


def add_launch_options(scope: Scope, step: Step) -> None:
    draft, shape = scope.draft, step.integers("shape")
    if scope.is_traced or not scope.may_create:
        return
    if len(shape) == 1 and shape[0] > 2 and "first" not in step:
        step.set(gap=draft.has("options", 0.2))
    step.set(wider=bool(shape) and draft.has("options", 0.12))


def add_use_options(scope: Scope, step: Step, is_leaf: bool) -> list[Step]:
    """Rarer privileges, coherence and flags. Gives the steps that must follow the launch."""
    draft, later, is_index = scope.draft, [], "shape" in step
    parts = {part.name: part for part in scope.partitions}
    touches = is_leaf or "touches" in step
    for use in step.each("use"):
        if not draft.has("options", 0.45):
            continue
        view = next(view for view in scope.views if view.name == use["of"])
        part = parts[use["part"]] if "part" in use and "piece" not in use else None
        is_whole = "first" not in step and "gap" not in step
        # Children may use what a parent reads, so only a further requirement goes without.
        choices = ["suppress", "none"] + ["hidden"] * (use["as"] == "read" or not touches)
        if use["as"] == "write":
            choices += ["only"] * 2
            choices += (
                ["complete"] * 3 * bool(part and part.is_complete and is_whole and "if" not in step)
            )
        elif is_index and not part and use["as"] != "update" and is_leaf:
            choices += ["collective"] * 4 * may_be_collective(scope, step)
        if use["as"] == "read" and "atomic" not in use:
            is_reduced = scope.may_be_reduced(replace(view, fields=use.integers("fields")))
            may_share = view.access == "update" and not (scope.is_in_loop or is_reduced)
            choices += ["shared"] * may_share
            # With no file too, a trace loses the fill that follows, and reductions outlive it.
            may_discard = view.access == "update" and not (
                scope.is_restricted or scope.is_traced or is_reduced
            )
            is_alone = not is_index or bool(part and part.is_disjoint and is_whole)
            choices += ["last"] * 2 * (is_alone and may_discard)
        if not touches and use["as"] in ("read", "update") and "atomic" not in use:
            choices += ["virtual"] * 4 * (not has_own_mapper(scope, step))
        match choice := scope.dice.choice(choices):
            case "suppress":
                use.set(flags=SUPPRESS_WARNINGS_FLAG)
            case "complete":
                use.set(flags=COMPLETE_WRITE_FLAG)
            case "virtual":
                use.set(tag=VIRTUAL_MAP)
            case "none":
                extra = Step("use", options=dict(use.options))
                step.children.insert(len(step.each("use")), extra.set(as_="none"))
            case _:
                use.options[choice] = "1"
        if "last" in use:
            place = {key: use[key] for key in ("of", "fields", "part", "piece") if key in use}
            fill = Step("fill").set(shape=step.integers("shape"), value=scope.dice.randrange(1000))
            later.append(fill.add(Step("use", options=place).set(as_="write")))
    return later
