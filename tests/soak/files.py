"""A random mapper file that is valid, and that the program's machine can satisfy."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from .assumptions import CALLER, EXACTING
from .functions import BY_COLOR, FUNCTIONS, GLOBALS, PRELUDE, PRIORITIES
from .scope import COLORED_TAG, Dice
from .steps import Step

TASK_GLOBS = ("step_*", "s*", "outer_*", "*_a", "*_b", "exact*")
REGION_GLOBS = ("grid*", "mesh*", "tiles*", "halos*", "stripes*", "ghosts*")
ALIGNMENTS = (
    "Align==16",
    "Align==64",
    "Align>=48",
    "Align>8",
    "Align<64",
    "Align<=128",
    "Align!=8",
)
COLLECTIONS = [f"Collect=={priority}" for priority in ("never", "first", 0, -3)]
CONDITIONS = (
    "task.tag == 16",
    "task.tag == 0",
    "task.tag >= 256",
    "Machine(GPU).volume > 0",
    "task.depth > 1",
)
REPLICA_SPACES = (
    "Machine(CPU)",
    "Machine(CPU).slice(0, 0, 0)",
    "Machine(CPU).reverse(0).slice(0, 0, 0)",
    "Machine(CPU).slice(1, 1, 1)",
)

# What the program's own mapper decides anyway, where these select.
RESTATEMENTS = (
    "Region * * CPU SYSMEM",
    "Region * * GPU FBMEM ZCMEM",
    f"Region step_a, scan, {EXACTING} * CPU SYSMEM RDMEM",
    "Layout * * * AOS C_order",
    f"Layout step_b, scan, {EXACTING} * * AOS",
)


def random_file(dice: Dice, program: Step, features: frozenset[str]) -> str:
    if "restated" in program.each("machine")[0]:
        return "".join(f"{rule}\n" for rule in dice.some(RESTATEMENTS, len(RESTATEMENTS)))
    writer = Writer(dice, program, features)
    weights: dict[Callable[[], None], float] = {
        writer.task: 1,
        writer.index_task_map: 3.5,
        writer.single_task_map: 2.5,
        writer.region: 3,
        writer.layout: 3,
        writer.garbage_collect: 1.5,
        writer.backpressure: 2,
        writer.priority: 0.7,
        writer.load_balance: 0.7,
        writer.control_replicate: 1.5 if writer.machine.integer("ranks") > 1 else 0.2,
    }
    if "nested" in writer.machine:
        writer.parents()
    if "operations" in features:
        weights |= {writer.operation: 4, writer.by_color: 0.7}
    for write in dice.choices(list(weights), list(weights.values()), k=dice.randint(3, 20)):
        write()
    if "options" in features and dice.chance(0.5):
        # Rules for every task meet the most features.
        writer.is_blanket = True
        for write in weights:
            if dice.chance(0.65):
                write()
    words = set(re.findall(r"\w+", " ".join(writer.rules)))
    functions = [
        text
        for name, text in (GLOBALS | FUNCTIONS | PRIORITIES | BY_COLOR).items()
        if name in words
    ]
    return "".join(f"{block}\n" for block in functions + writer.rules)


def with_rarer_words(dice: Dice, file: str) -> str:
    def extend(rule: re.Match[str]) -> str:
        body, condition = rule[1], rule[2] or ""
        if body.startswith("LoadBalance"):
            words = ["off"] * dice.chance(0.3)
        else:
            is_tight = "Exact" in body or "Compact" in body
            choices = [["OwnBounds"] + ["RootBounds"] * (not is_tight), COLLECTIONS]
            choices += [["AllFields"]] * ("OwnFields" not in body)
            words = [dice.choice(group) for group in choices if dice.chance(0.25)]
        return " ".join([body, *words]) + condition

    return re.sub(r"(?m)^((?:Layout|LoadBalance) .*?)( if .*)?$", extend, file)


@dataclass
class Writer:
    dice: Dice
    program: Step
    features: frozenset[str]
    rules: list[str] = field(default_factory=list)
    # Two rules with the same selectors would conflict.
    selected: set[tuple[str, ...]] = field(default_factory=set)
    is_blanket: bool = False

    @property
    def machine(self) -> Step:
        return self.program.each("machine")[0]

    def is_extended(self, probability: float) -> bool:
        return "operations" in self.features and self.dice.chance(probability)

    def add(self, keyword: str, tasks: list[str], selectors: list[str], *answer: object) -> None:
        if self.is_extended(0.15) and "if" not in answer:
            answer += ("if", self.dice.choice(CONDITIONS))
        keys = {(keyword, task, *selectors) for task in tasks if "if" not in answer}
        if not keys & self.selected:
            self.selected |= keys
            self.rules.append(" ".join(map(str, [keyword, ", ".join(tasks), *selectors, *answer])))

    def tasks(self) -> list[str]:
        if self.is_blanket or self.dice.chance(0.4):
            return ["*"]
        unnamed = ("main", CALLER, EXACTING)
        names = [task.name for task in self.program.each("task") if task.name not in unnamed]
        return self.dice.some([*names, *names[:3], *TASK_GLOBS], 1) + (
            ["main"] if self.dice.chance(0.1) else []
        )

    def regions(self) -> str:
        if self.is_blanket:
            return "*"
        names = [step.name for step in self.program.walk() if step.verb in ("region", "partition")]
        choices = self.dice.choices([["*"], ["0", "1"], names[:5], REGION_GLOBS], [6, 2, 2, 1])[0]
        return self.dice.choice(choices)

    def function(self) -> str:
        return self.dice.choice([*PRELUDE, *FUNCTIONS, "first"])

    def task(self) -> None:
        kinds = self.dice.sample(["GPU", "IO", "OMP"], self.dice.randrange(3))
        if "io" in self.machine and self.is_blanket:
            # There is one, which is too few for a launch whose points run at once.
            kinds = ["IO"]
        self.add("Task", self.tasks(), [], *kinds, "CPU")

    def index_task_map(self) -> None:
        tasks = [self.dice.choice(["CPU", "GPU"])] if self.dice.chance(0.1) else self.tasks()
        self.add("IndexTaskMap", tasks, [], *self.task_function())

    def single_task_map(self) -> None:
        self.add("SingleTaskMap", self.tasks(), [], *self.task_function())

    def task_function(self) -> list[str]:
        if "assumptions" in self.features and self.dice.chance(0.15):
            # The top-level task has no parent.
            return ["on_parent_node", "if", f"task.depth > {self.dice.choice([0, 0, 1])}"]
        return [self.function()]

    def by_color(self) -> None:
        self.add("SingleTaskMap", self.tasks(), [], "by_color", "if", f"task.tag == {COLORED_TAG}")

    def parents(self) -> None:
        """Legion's analysis of a child depends on where each ancestor runs, and what it maps."""
        for name in ("outer_a", "outer_b"):
            if self.dice.chance(0.6):
                self.add("SingleTaskMap", [name], [], self.function())
            if self.dice.chance(0.6):
                self.region([name], virtual=0.6)

    def operation(self) -> None:
        if self.dice.chance(0.4):
            keyword = self.dice.choice(["IndexTaskMap", "SingleTaskMap"])
            self.add(
                keyword, self.dice.some(["@copy", "@fill", "@partition"], 3), [], self.function()
            )
        else:
            writers: list[Callable[[list[str]], None]] = [self.region, self.layout]
            write = self.dice.choice(writers)
            write(self.dice.some(["@copy", "@partition", "@inline"], 2))

    def region(self, names: list[str] | None = None, virtual: float = 0.3) -> None:
        tasks, where = names or self.tasks(), self.dice.choice(["*", "*", "CPU", "GPU"])
        memories = self.dice.some(["SYSMEM", "RDMEM", "ZCMEM", "FBMEM", "SOCKMEM"], 3)
        # To name a task that is no leaf is to say that it does without its data.
        touching = {step["task"] for step in self.program.walk() if "touches" in step}
        needs_data = {*touching, "@partition", "@inline"}.intersection(tasks)
        if not needs_data and self.dice.chance(virtual):
            memories.insert(0, "VIRTUAL")
        if where != "GPU" and "SYSMEM" not in memories:
            memories.append("SYSMEM")
        if where != "CPU" and "ZCMEM" not in memories:
            memories.append("ZCMEM")
        self.add("Region", tasks, [self.regions(), where], *memories)

    def layout(self, operations: list[str] | None = None) -> None:
        where = self.dice.choice(["*", "*", "*", "*", "CPU", "GPU", "SYSMEM", "FBMEM"])
        groups = [("SOA", "AOS", "AOS"), ("F_order", "C_order", "C_order"), ALIGNMENTS]
        groups += [("Exact",), ("Compact",)]
        if "operations" in self.features:
            groups += [("OwnFields",)] if operations else [("OwnFields",), ("Private",)]
        chosen = self.dice.sample(groups, self.dice.randint(1, 3))
        self.add(
            "Layout",
            operations or self.tasks(),
            [self.regions(), where],
            *map(self.dice.choice, chosen),
        )

    def garbage_collect(self) -> None:
        self.add("GarbageCollect", self.tasks(), [self.regions()])

    def backpressure(self) -> None:
        self.add("Backpressure", self.tasks(), [], self.dice.choice([1, 1, "depth", 2, 3]))

    def priority(self) -> None:
        value = "wavefront" if self.is_extended(0.5) else self.dice.randint(-5, 5)
        self.add("Priority", self.tasks(), [], value)

    def load_balance(self) -> None:
        self.add("LoadBalance", self.tasks(), [])

    def control_replicate(self) -> None:
        space = ["on", self.dice.choice(REPLICA_SPACES)] if self.is_extended(0.5) else []
        self.add("ControlReplicate", self.tasks(), [], *space)
