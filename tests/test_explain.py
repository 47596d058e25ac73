"""`mapple explain` says what the log of a real run says, for every statement."""

import functools
import re
from dataclasses import dataclass, field

import pytest
from abilities import HAS_GPUS, KIND, OTHER_MEMORY, USUAL_MEMORY, if_any, with_gpus
from harness import MAPPLE, run
from probe import RANKS, run_probe

SCRIPT = """
region grid over=0,0:3,3
region sums over=0,0:3,3
region spare over=0,0:3,3
partition tiles of=grid over=0:3
partition spare_tiles of=spare over=0:3
task on_gpu variants=CPU,GPU
task held_to_cpu variants=CPU,GPU
task outer_inner inner
task solver inner replicable
launch initialise use=grid:write use=sums:write use=spare:write
launch on_gpu over=0:3 use=tiles:read
launch held_to_cpu
launch lacks_gpu over=0:3
launch stream over=0:3 use=tiles:read use=spare_tiles:update
launch writer use=spare:update
launch outer_leaf use=grid:read
launch outer_inner use=grid:read
launch solver
launch work in=solver
launch coloured use=tiles/3:read
launch reducer over=0:3 use=sums:reduce
copy tiles to=spare_tiles over=0:3
inline look use=grid:read
"""
MAPPER = f"""
depth = 2
def backwards(Task task):
    m = task.machine
    return m[(task.ipoint[0] + 1) % m.size[0], 1 - task.ipoint[0] / 2]
def first_gpu(Task task):
    return Machine({"GPU" if HAS_GPUS else "IO"})[0, 0]
def by_colour(Task task):
    place = task.color(0)[0]
    return task.machine[place % task.machine.size[0], place]
def wave(point, space):
    return 10 - point[0]
Task * GPU CPU
Task held_to_cpu CPU
IndexTaskMap *, @copy backwards
IndexTaskMap lacks_* first_gpu
SingleTaskMap coloured by_colour
Region on_gpu tiles {KIND} {OTHER_MEMORY}
Region stream 0 CPU FBMEM RDMEM
Region outer_* * * VIRTUAL
Region initialise* sums * SOCKMEM
Region @copy, @inline * * {OTHER_MEMORY}
Layout on_gpu * {OTHER_MEMORY} AOS
Layout on_gpu * {USUAL_MEMORY} C_order
Layout stream spare * C_order OwnFields
Layout reducer * * Private
Layout @inline * * C_order
GarbageCollect stream *
GarbageCollect writer spare
Backpressure stream depth
Backpressure main 1
Priority stream wave
Priority writer 7 if task.tag == 0
Priority coloured 9 if task.tag == 16
LoadBalance lacks_gpu
ControlReplicate solver
ControlReplicate on_gpu
"""


@dataclass
class Launch:
    """What a run knows of it, as options, and each region's names and privilege."""

    options: str
    regions: list[tuple[str, str]] = field(default_factory=list)


SINGLE = "--single --variants CPU --replicable=no"
INDEX = "--space 4 --variants CPU --replicable=no --body leaf"
LAUNCHES = {
    "main": Launch("--single --top-level --variants CPU --replicable"),
    "initialise": Launch(SINGLE, [("grid", "write"), ("sums", "write"), ("spare", "write")]),
    "on_gpu": Launch("--space 4 --variants CPU,GPU", [("tiles,grid", "read")]),
    "held_to_cpu": Launch("--single --variants CPU,GPU"),
    "lacks_gpu": Launch(INDEX),
    "stream": Launch(INDEX, [("tiles,grid", "read"), ("spare_tiles,spare", "write")]),
    "writer": Launch(SINGLE, [("spare", "write")]),
    "outer_leaf": Launch(f"{SINGLE} --body leaf", [("grid", "read")]),
    "outer_inner": Launch(f"{SINGLE} --body inner", [("grid", "read")]),
    "solver": Launch("--single --variants CPU --body inner --replicable"),
    "coloured": Launch(f"{SINGLE} --color 3", [("tiles,grid", "read")]),
    "reducer": Launch(INDEX, [("sums", "reduce")]),
    "@copy": Launch("--space 4", [("tiles,grid", "read"), ("spare_tiles,spare", "write")]),
    "@inline": Launch("--single", [("grid", "read")]),
}


@dataclass
class Decision:
    answer: str = "no rule applies"
    winner: int | None = None
    void: set[int] = field(default_factory=set)


@functools.cache
def explain(path, *options):
    """The decisions by their headings, less the region's part, and the whole text."""
    memories = "SYSMEM,RDMEM" + with_gpus(",FBMEM,ZCMEM")
    result = run([MAPPLE, "explain", path, "--memories", memories, *options])
    assert result.returncode == 0, result.stderr
    decisions = {}
    for heading, answer, marks in re.findall(r"(?m)^(\w.*?): (.*)\n((?:  .*\n)*)", result.stdout):
        winners = [int(line) for line in re.findall(r"wins +line (\d+)", marks)]
        void = {int(line) for line in re.findall(r"void +line (\d+)", marks)}
        heading = re.sub(r" for (region \S+|every region)", "", heading)
        decisions[heading] = Decision(answer, next(iter(winners), None), void)
    return decisions, result.stdout


@pytest.fixture(scope="module", params=RANKS)
def compared(request, tmp_path_factory):
    """The run, and each line of its log with `explain`'s word on it and on each of its regions."""
    ranks = request.param
    flags = "-ll:rsize", 1, "-ll:zsize" if HAS_GPUS else "-ll:io", 1
    ran = run_probe(SCRIPT, MAPPER, *flags, ranks=ranks, gpus=if_any(2), log="log.jsonl")
    path = tmp_path_factory.mktemp("explain") / "test.mpl"
    path.write_text(ran.mapper)
    machine = f"CPU={ranks}x4," + (f"GPU={ranks}x2" if HAS_GPUS else f"IO={ranks}x1")
    lines = []
    for line in (line for log in ran.logs.values() for line in log):
        name = line.get("task", line.get("operation"))
        if line["event"] not in ("task", "operation") or name not in LAUNCHES:
            continue
        launch = LAUNCHES[name]
        options = ["--task", name, "--machine", machine]
        options += launch.options.split()
        regions = [
            explain(path, *options, "--region", f"{index},{names}", "--privilege", privilege)[0]
            for index, (names, privilege) in enumerate(launch.regions)
        ]
        if "--space" in options:
            options += ["--point", line["point"][0]]
        lines.append((name, line, *explain(path, *options), regions))
    assert {name for name, *_ in lines} == set(LAUNCHES)
    return ran, lines


def test_the_processor_and_its_rule(compared):
    for name, line, decisions, text, _ in compared[1]:
        placing = decisions.get("IndexTaskMap", decisions.get("SingleTaskMap", Decision()))
        kind = decisions.get("Task", Decision())
        assert line["rule"] == (placing.winner or kind.winner), name
        at = line["processor"]
        if placing.winner:
            assert f"runs on {at['kind']} {at['index']} on node {at['node']}." in text, name
        elif kind.winner:
            assert kind.answer == at["kind"], name


@pytest.mark.parametrize(
    ("statement", "key"),
    [
        ("Backpressure", "backpressure_rule"),
        ("Priority", "priority_rule"),
        ("LoadBalance", "balance_rule"),
        ("ControlReplicate", "replicate_rule"),
    ],
)
def test_the_rules_that_schedule_a_task(compared, statement, key):
    tasks = [entry for entry in compared[1] if entry[1]["event"] == "task"]
    assert any(line[key] for _, line, *_ in tasks)
    for name, line, decisions, *_ in tasks:
        decision = decisions.get(statement, Decision())
        assert line[key] == decision.winner, name
        if statement == "Priority" and decision.winner:
            assert line["priority"] == int(decision.answer.split(",")[0]), name


def test_each_regions_memory_layout_and_collection(compared):
    followed = set()
    for name, line, _, _, regions in compared[1]:
        for logged, decisions in zip(line["regions"], regions, strict=True):
            memory = decisions.get("Region", Decision())
            layout = decisions.get(f"Layout in {logged['memory']}", decisions.get("Layout"))
            layout = layout or Decision()
            collection = decisions.get("GarbageCollect", Decision())
            said = memory.winner, layout.winner, collection.winner
            assert tuple(logged[f"{key}_rule"] for key in ("memory", "layout", "collect")) == said
            if memory.winner or memory.void:
                assert logged["memory"] == re.search(r"[A-Z]{5,}", memory.answer)[0], name
            if layout.winner:
                assert logged["layout"] == layout.answer, name
            followed.update(said)
    rules = "VIRTUAL", "@copy, @inline", "MEM AOS", "OwnFields", "Private", "Collect stream"
    assert followed >= {compared[0].line(rule) for rule in rules}


def test_a_run_warns_of_the_rules_that_are_void(compared):
    ran, lines = compared
    tables = [table for _, _, own, _, regions in lines for table in [own, *regions]]
    void = {line for table in tables for decision in table.values() for line in decision.void}
    warned = {int(line) for line in re.findall(r"test\.mpl:(\d+):\d+: warning", ran.stderr)}
    # A `*` for the regions is expected to cover some that are written.
    assert warned == void - {ran.line("GarbageCollect stream")}
    assert len(warned) >= 6


def test_an_error_is_the_one_that_ends_a_run(tmp_path):
    mapper = "Region reads * CPU ZCMEM\n"
    script = "region grid over=0:3\nlaunch writes use=grid:write\nlaunch reads use=grid:read"
    ran = run_probe(script, mapper, status=1)
    (tmp_path / "test.mpl").write_text(mapper)
    said = run([MAPPLE, "explain", tmp_path / "test.mpl", "--machine", "CPU=1x4", "--region", 0])
    assert said.returncode == 1
    error = (
        r"test\.mpl:1:1: error: task `reads` has no usable memory .*tried ZCMEM \(out of reach\)"
    )
    assert re.search(error, ran.stderr), ran.stderr
    assert re.search(error, said.stderr), said.stderr
