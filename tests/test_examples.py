"""The example applications under their mappers, on real Legion.

The GPUs here are emulated: these tests show placement and results, never GPU speed.
"""

import json
import re
from collections import Counter
from typing import NamedTuple

import pytest
from harness import BUILD, MAPPLE, ROOT, run, run_legion

MATMUL, STENCIL, CIRCUIT = (BUILD / "examples" / name for name in ("matmul", "stencil", "circuit"))

# All that a run may write to stderr: any warning, such as of an unmatched rule, fails its test.
NOTICE = re.compile(
    r"with-legion: no GPU driver, so GPUs are emulated|.* a run that may swap mappers"
)


class Machine(NamedTuple):
    ranks: int
    cpus: int
    gpus: int = 0

    @property
    def kind(self):
        return "GPU" if self.gpus else "CPU"

    @property
    def processors(self):
        per_rank = range(self.gpus or self.cpus)
        return {(self.kind, node, proc) for node in range(self.ranks) for proc in per_rank}


ONE_RANK = Machine(ranks=1, cpus=4)
MACHINES = [
    pytest.param(ONE_RANK, id="1-rank"),
    pytest.param(Machine(ranks=4, cpus=2), id="4-ranks", marks=pytest.mark.multirank),
    pytest.param(Machine(ranks=1, cpus=1, gpus=4), id="4-gpus"),
    pytest.param(Machine(ranks=2, cpus=1, gpus=2), id="2x2-gpus", marks=pytest.mark.multirank),
]

# The launch that each algorithm makes of 18 pieces and a size that none of the grids divides.
SIZE = "37x29x53"
LAUNCHES = {
    "cannon": "4x4",
    "summa": "3x6",
    "pumma": "3x6",
    "johnson": "2x2x2",
    "solomonik": "3x3x2",
    "cosma": "3x2x3",
}


def shipped(name):
    return ROOT / "mappers" / f"{name}.mpl"


def predict(folder, mapper, task, space, machine):
    """Options that make each task check, from inside, that it runs where `mapple map` says."""
    shape = f"CPU={machine.ranks}x{machine.cpus}"
    if machine.gpus:
        shape += f",GPU={machine.ranks}x{machine.gpus}"
    options = ["--task", task, "--space", space, "--machine", shape, "--format", "csv"]
    result = run([MAPPLE, "map", mapper, *options])
    assert result.returncode == 0, result.stderr
    path = folder / f"{mapper.stem}.csv"
    path.write_text(result.stdout)
    return ["--expect", path]


def run_example(program, mapper, machine, *args, launches):
    result = run_legion(program, *args, mapper=mapper, **machine._asdict())
    assert result.returncode == 0, result.stdout + result.stderr
    assert [line for line in result.stderr.splitlines() if not NOTICE.match(line)] == []
    ranks = "1 rank" if machine.ranks == 1 else f"{machine.ranks} ranks"
    titles = [line.split(": ")[1] for line in result.stdout.splitlines() if "a launch of" in line]
    assert titles == [f"a launch of {launch} on {ranks}" for launch in launches]
    assert result.stdout.count("(PASS)") == len(launches)
    return result.stdout


def read_trace(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def named(tasks, name):
    found = [task for task in tasks if task["task"] == name]
    assert found, f"no {name} task ran"
    return found


def processors_of(tasks):
    return {(task["kind"], task["node"], task["proc"]) for task in tasks}


def memories_of(tasks, *indices):
    return {task["regions"][index]["memory"] for task in tasks for index in indices}


def is_row_major(tasks):
    strides = [region["strides"] for task in tasks for region in task["regions"]]
    return all(down > right == 8 for down, right in strides)


def run_all_algorithms(folder, machine):
    """Runs the six in one process, each under its own mapper, and returns their traces."""
    args = ["-mapple:reload", "--size", SIZE, "--pieces", 18]
    for name, launch in LAUNCHES.items():
        if name != "cannon":
            args += ["--then", shipped(name)]
        args += ["--algorithm", name, "--trace", folder / name]
        args += predict(folder, shipped(name), "init_tile", launch, machine)
    run_example(MATMUL, shipped("cannon"), machine, *args, launches=LAUNCHES.values())
    return {name: read_trace(folder / name) for name in LAUNCHES}


@pytest.mark.parametrize(
    "ranks", [1, *(pytest.param(ranks, marks=pytest.mark.multirank) for ranks in (2, 4))]
)
def test_cannon_runs_where_mapple_map_predicts(tmp_path, ranks):
    machine, mapper, trace = Machine(ranks, cpus=2), shipped("cannon"), tmp_path / "trace"
    expect = predict(tmp_path, mapper, "tiles", "4x4", machine)
    run_example(MATMUL, mapper, machine, *expect, "--trace", trace, launches=["4x4"])
    tasks = read_trace(trace)
    assert Counter(task["task"] for task in tasks) == {"init_tile": 32, "tiles": 16, "systolic": 64}
    assert processors_of(named(tasks, "systolic")) == machine.processors


def test_a_task_that_runs_elsewhere_than_predicted_stops_the_program(tmp_path):
    expect = predict(tmp_path, shipped("cannon"), "tiles", "4x4", Machine(ranks=1, cpus=2))
    result = run_legion(MATMUL, *expect, mapper=shipped("cannon"), cpus=4)
    assert result.returncode == 1
    assert "predicts CPU,0," in result.stderr


def test_make_demo_prints_the_command_the_grid_and_the_check():
    result = run(["make", "--no-print-directory", "demo"], timeout=600, env={"MAKEFLAGS": ""})
    assert (result.returncode, result.stderr) == (0, "")
    assert "-mapple:file mappers/cannon.mpl\n" in result.stdout
    assert (
        "  0:CPU0  0:CPU2  0:CPU0  0:CPU2\n  0:CPU1  0:CPU3  0:CPU1  0:CPU3\n" * 2 in result.stdout
    )
    assert "(PASS)" in result.stdout


def test_the_edit_that_the_demo_suggests_changes_the_grid(tmp_path):
    edited = tmp_path / "edited.mpl"
    text = shipped("cannon").read_text()
    edited.write_text(text.replace("IndexTaskMap * tile_owner", "IndexTaskMap * block"))
    printed = run_example(MATMUL, edited, ONE_RANK, launches=["4x4"])
    assert "  0:CPU0  0:CPU0  0:CPU2  0:CPU2\n" * 2 in printed


@pytest.mark.multirank
def test_cannon_needs_no_mapper_file():
    run_example(MATMUL, None, Machine(ranks=2, cpus=2), launches=["4x4"])


PAPER_STATEMENTS = """
gpus = Machine(GPU)

def owner(Tuple point, Tuple space):
    nodes = gpus.decompose(0, space)
    grid = nodes.decompose(2, space / nodes[:-1])
    return grid[*(point * grid[:2] / space), *(point % grid[2:])]

IndexTaskMap tiles owner
Region * * GPU FBMEM
Layout * * * C_order
GarbageCollect systolic *
Backpressure systolic 1
"""


@pytest.mark.multirank
def test_the_papers_cannon_statements_on_two_ranks_of_four_gpus(tmp_path):
    machine, mapper, trace = Machine(2, cpus=1, gpus=4), tmp_path / "paper.mpl", tmp_path / "trace"
    mapper.write_text(PAPER_STATEMENTS)
    expect = [*predict(tmp_path, mapper, "tiles", "4x4", machine), "--expect-only", "tiles"]
    run_example(MATMUL, mapper, machine, *expect, "--trace", trace, launches=["4x4"])
    tasks = read_trace(trace)
    assert processors_of(named(tasks, "tiles")) == machine.processors
    assert memories_of(named(tasks, "systolic"), 0, 1, 2) == {"FBMEM"}
    assert is_row_major(named(tasks, "systolic"))


def test_the_product_is_right_in_column_major_order_too(tmp_path):
    mapper, trace = tmp_path / "columns.mpl", tmp_path / "trace"
    mapper.write_text(shipped("cannon").read_text().replace("C_order", "F_order"))
    run_example(MATMUL, mapper, ONE_RANK, "--size", SIZE, "--trace", trace, launches=["4x4"])
    regions = [
        region for task in named(read_trace(trace), "systolic") for region in task["regions"]
    ]
    assert {region["strides"][0] for region in regions} == {8}


@pytest.mark.slow
@pytest.mark.parametrize("machine", MACHINES)
def test_six_multiplications(tmp_path, machine):
    for name, tasks in run_all_algorithms(tmp_path, machine).items():
        assert processors_of(tasks) == machine.processors, name
        leaves = [
            task for task in tasks if task["task"] != "tiles" and task["regions"][0]["volume"]
        ]
        assert memories_of(leaves, 0) == {"FBMEM" if machine.gpus else "SYSMEM"}, name


def test_matrices_smaller_than_the_grid():
    args = ["-mapple:reload", "--size", "2x1x3", "--pieces", 18]
    for name in list(LAUNCHES)[1:]:
        args += ["--then", shipped(name), "--algorithm", name]
    launches = {**LAUNCHES, "cosma": "2x1x9"}.values()
    run_example(MATMUL, shipped("cannon"), ONE_RANK, *args, launches=launches)


@pytest.mark.parametrize("machine", MACHINES)
def test_stencil(tmp_path, machine):
    mapper, trace = shipped("stencil"), tmp_path / "trace"
    args = ["--size", "61x250", "--tile", 16, "--steps", 3, "--trace", trace]
    args += predict(tmp_path, mapper, "stencil", "4x16", machine)
    run_example(STENCIL, mapper, machine, *args, launches=["4x16"])
    tasks = named(read_trace(trace), "stencil")
    assert len(tasks) == 3 * 64
    assert processors_of(tasks) == machine.processors


@pytest.mark.parametrize("machine", MACHINES)
def test_stencil_with_a_fill_and_a_copy_in_each_step(tmp_path, machine):
    args = ["--size", "61x250", "--tile", 16, "--steps", 3, "--update", "copy"]
    args += ["-mapple:set", "copies=1", "-mapple:log", tmp_path / "log"]
    run_example(STENCIL, shipped("stencil"), machine, *args, launches=["4x16"])
    events = [event for log in tmp_path.iterdir() for event in read_trace(log)]
    assert sum(event.get("operation") == "@copy" for event in events) == 3 * 64


@pytest.mark.multirank
@pytest.mark.parametrize("has_rule", [False, True])
def test_a_rule_keeps_the_stencils_fills_and_copies_on_their_tiles_ranks(tmp_path, has_rule):
    args = ["--size", "32x64", "--tile", 16, "--steps", 1, "--update", "copy"]
    args += ["-mapple:set", f"copies={int(has_rule)}", "-mapple:log", tmp_path / "%.log"]
    run_example(STENCIL, shipped("stencil"), Machine(ranks=2, cpus=1), *args, launches=["2x4"])
    for rank in range(2):
        events = read_trace(tmp_path / f"{rank}.log")
        tiles = sorted(event["point"] for event in events if event.get("task") == "stencil")
        copies = sorted(event["point"] for event in events if event.get("operation") == "@copy")
        assert len(tiles) == len(copies) == 4
        assert (copies == tiles) == has_rule
        fills = [event["by"] for event in events if event.get("launch") == "@fill"]
        assert fills == ["rule" if has_rule else "default"]


@pytest.mark.parametrize("machine", MACHINES)
def test_circuit(tmp_path, machine):
    mapper, trace = shipped("circuit"), tmp_path / "trace"
    expect = predict(tmp_path, mapper, "distribute_charge", "8", machine)
    run_example(CIRCUIT, mapper, machine, *expect, "--trace", trace, launches=["8"])
    for name in ("calc_new_currents", "distribute_charge"):
        tasks = named(read_trace(trace), name)
        assert processors_of(tasks) == machine.processors
        assert all(region["volume"] > 0 for task in tasks for region in task["regions"])
        wires, private, shared, ghost = range(4)
        assert memories_of(tasks, wires, private) == {"FBMEM" if machine.gpus else "SYSMEM"}
        assert memories_of(tasks, shared, ghost) == {"ZCMEM" if machine.gpus else "SYSMEM"}


@pytest.mark.parametrize("name", ["cannon", "stencil", "johnson", "solomonik", "cosma"])
def test_a_mapper_for_grids_also_maps_a_line_of_pieces(tmp_path, name):
    mapper = shipped(name)
    expect = predict(tmp_path, mapper, "distribute_charge", "8", ONE_RANK)
    result = run_legion(CIRCUIT, *expect, mapper=mapper, **ONE_RANK._asdict())
    assert result.returncode == 0, result.stderr
    assert "(PASS)" in result.stdout


@pytest.mark.parametrize(
    "args", [["--sise", "4x4x4"], ["--size", "4x4"], ["--size", "0x1x1"], ["--algorithm", "fox"]]
)
def test_a_wrong_option_is_refused_by_name(args):
    result = run_legion(MATMUL, *args)
    assert result.returncode == 2
    assert args[0] in result.stderr


class TestDataMovement:
    """Each algorithm asks for its own pattern of blocks, as seen from inside its tasks."""

    A, B, C = range(3)

    @pytest.fixture(scope="class")
    def traces(self, tmp_path_factory):
        return run_all_algorithms(tmp_path_factory.mktemp("traces"), ONE_RANK)

    @staticmethod
    def corners(tasks, name, index):
        """The corner of the block that each point used at each step, by (step, *point)."""
        used = [task for task in named(tasks, name) if task["regions"][index]["volume"]]
        return {(task["step"], *task["point"]): task["regions"][index]["lo"] for task in used}

    def test_cannon_shifts_b_left_and_c_up(self, traces):
        b, c = (self.corners(traces["cannon"], "systolic", index) for index in (self.B, self.C))
        for step, i, j in b:
            assert b[(step + 1) % 4, i, j] == b[step, i, (j + 1) % 4] != b[step, i, j]
            assert c[(step + 1) % 4, i, j] == c[step, (i + 1) % 4, j] != c[step, i, j]

    def test_summa_broadcasts_along_rows_and_columns(self, traces):
        b, c = (self.corners(traces["summa"], "multiply_panels", at) for at in (self.B, self.C))
        assert len(b) == 6 * 18
        for step, i, j in b:
            assert b[step, i, j] == b[step, i, 0]
            assert c[step, i, j] == c[step, 0, j]

    def test_pumma_broadcasts_b_and_rolls_c(self, traces):
        b, c = (self.corners(traces["pumma"], "multiply_panels", at) for at in (self.B, self.C))
        assert len(b) == 6 * 18
        for step, i, j in b:
            assert b[step, i, j] == b[step, i, 0]
            if i < 2:
                assert c[(step + 1) % 6, i, j] == c[step, i + 1, j] != c[step, i, j]

    def test_johnson_starts_on_two_faces_and_reduces_along_k(self, traces):
        owners = self.corners(traces["johnson"], "init_tile", 0)
        assert {j for is_c, _, j, _ in owners if not is_c} == {0}
        assert {i for is_c, i, _, _ in owners if is_c} == {0}
        tasks = named(traces["johnson"], "multiply_block")
        assert [task["regions"][self.A]["reduces"] for task in tasks] == [True] * 8

    def test_solomonik_replicates_shifts_in_layers_and_reduces_once(self, traces):
        tasks = traces["solomonik"]
        assert {layer for *_, layer in self.corners(tasks, "init_tile", 0)} == {0}
        originals = self.corners(tasks, "replicate", 1)
        assert {layer for *_, layer in originals} == {0, 1}
        steps = {(layer, step) for step, _, _, layer in self.corners(tasks, "systolic", self.B)}
        assert steps == {(0, 0), (1, 0), (1, 1)}
        reducers = Counter(task["task"] for task in tasks if task["regions"][0]["reduces"])
        assert reducers == {"sum_layers": 18}

    def test_cosma_starts_spread_out_and_fits_its_grid_to_the_matrices(self, traces):
        assert len(self.corners(traces["cosma"], "init_tile", 0)) == 2 * 18
        mapper = shipped("cosma")
        args = ["-mapple:reload", "--algorithm", "cosma", "--pieces", 8, "--size", "16x16x16"]
        for size in ("512x8x8", "8x8x512", "128x64x4"):
            args += ["--then", mapper, "--size", size]
        run_example(MATMUL, mapper, ONE_RANK, *args, launches=["2x2x2", "8x1x1", "1x1x8", "4x2x1"])
