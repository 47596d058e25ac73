"""The nine shipped mappers, evaluated offline by `mapple map`."""

import csv
import math
from collections import Counter
from itertools import product

import pytest
from harness import MAPPLE, ROOT, run

pytestmark = pytest.mark.sampled

# For each mapper: one of its index launches, a shape for it, and its lines in the paper's Table 1.
MAPPERS = {
    "circuit": ("calc_new_currents", (48,), 16),
    "stencil": ("stencil", (12, 24), 14),
    "pennant": ("calc_centers", (48,), 16),
    "cannon": ("tiles", (12, 12), 38),
    "summa": ("multiply_panels", (12, 24), 38),
    "pumma": ("multiply_panels", (12, 24), 38),
    "johnson": ("multiply_block", (6, 6, 6), 33),
    "solomonik": ("systolic", (12, 12, 2), 38),
    "cosma": ("multiply_block", (2, 3, 8), 32),
}


def path_of(name):
    return ROOT / "mappers" / f"{name}.mpl"


def owners(name, machine, space=None, task=None, flags=()):
    """The (kind, node, processor) of each point."""
    space = space or MAPPERS[name][1]
    options = ["--task", task or MAPPERS[name][0], "--space", "x".join(map(str, space)), *flags]
    result = run([MAPPLE, "map", path_of(name), *options, "--machine", machine, "--format", "csv"])
    assert (result.returncode, result.stderr) == (0, ""), result.args
    rows = list(csv.reader(result.stdout.splitlines()))[1:]
    assert len(rows) == math.prod(space)
    return {
        tuple(map(int, point)): (kind, int(node), int(proc)) for *point, kind, node, proc in rows
    }


def line_count(name):
    lines = [line.strip() for line in path_of(name).read_text().splitlines()]
    return sum(1 for line in lines if line and not line.startswith("#"))


def test_no_mapper_is_longer_than_the_papers():
    assert [name for name, (*_, limit) in MAPPERS.items() if line_count(name) > limit] == []
    assert sum(map(line_count, MAPPERS)) / len(MAPPERS) < 15


def test_every_processor_of_the_best_kind_gets_an_equal_share():
    shapes = [(1, 1), (1, 4), (4, 1), (2, 4), (3, 2)]
    for name, kind, (nodes, per_node) in product(MAPPERS, ["CPU", "GPU"], shapes):
        machine = f"{kind}={nodes}x{per_node}" + (f",CPU={nodes}x8" if kind == "GPU" else "")
        load = Counter(owners(name, machine).values())
        assert set(load) == {
            (kind, node, proc) for node in range(nodes) for proc in range(per_node)
        }, (name, machine)
        assert len(set(load.values())) == 1, (name, machine)


def test_every_small_launch_is_mapped_on_every_machine_shape():
    launches = ["1..64", "1..8x1..8", "1..4x1..4x1..4", "1..2x1..2x1..4x1..4"]
    for name, spaces in product(MAPPERS, launches):
        options = ["--task", MAPPERS[name][0], "--space", spaces]
        for machine in ("CPU=1..7x1..3", "GPU=1..5x1..4", "GPU=64x6"):
            options += ["--machine", machine]
        result = run([MAPPLE, "check", path_of(name), *options])
        assert (result.returncode, result.stderr) == (0, ""), result.args
        assert "ok in 2688 cases" in result.stdout, result.args


def test_a_line_of_points_is_shared_equally_in_a_block_for_each_node():
    for name in MAPPERS:
        owner = owners(name, "GPU=2x4", (16,), "another_task")
        assert set(Counter(owner.values()).values()) == {2}, name
        assert all(node == point // 8 for (point,), (_, node, _) in owner.items()), name


def test_cannon_gives_each_node_a_block_and_deals_it_out():
    for (i, j), (_, node, proc) in owners("cannon", "GPU=4x4", (8, 8)).items():
        assert (node, proc) == (i // 4 + 2 * (j // 4), i % 2 + 2 * (j % 2))


@pytest.mark.parametrize(("name", "space"), [("johnson", (2, 2, 2)), ("cosma", (3, 2, 2))])
def test_each_sum_stays_inside_one_node(name, space):
    owner = owners(name, f"GPU={space[0] * space[1]}x2", space)
    assert len(set(owner.values())) == len(owner)
    assert all(node == owner[i, j, 0][1] for (i, j, _), (_, node, _) in owner.items())


def test_solomonik_splits_x_over_nodes_and_the_other_plane_over_gpus():
    for (x, y, z), (_, node, proc) in owners("solomonik", "GPU=2x4", (4, 4, 4)).items():
        assert (node, proc) == (x // 2, y // 2 + 2 * (z // 2))


def test_stencil_cuts_a_long_grid_across_its_length():
    for (_, j), (_, node, _) in owners("stencil", "CPU=4x1", (2, 64)).items():
        assert node == j // 16


@pytest.mark.parametrize("operation", ["@copy", "@fill"])
def test_stencil_can_put_an_operation_where_its_tile_is(operation):
    placed = owners("stencil", "GPU=2x4", task=operation, flags=["--set", "copies=1"])
    assert placed == owners("stencil", "GPU=2x4")


@pytest.mark.parametrize(
    ("regent", "task"),
    [
        *((0, task) for task in ("init hydro", "sumcrnrforce", "@copy", "@fill", "@partition")),
        *((1, task) for task in ("init_hydro", "sum_point_force")),
    ],
)
def test_pennant_keeps_neighbouring_pieces_together_in_every_launch(regent, task):
    placed = owners("pennant", "GPU=2x4,CPU=2x8", (16,), task, ["--set", f"regent={regent}"])
    assert placed == {(piece,): ("GPU", piece // 8, piece // 2 % 4) for piece in range(16)}


def test_pennant_keeps_single_tasks_on_the_first_node():
    options = ["--task", "calcdt", "--single", "--parent", "CPU,1,0", "--machine", "CPU=2x2"]
    result = run([MAPPLE, "map", path_of("pennant"), *options, "--format", "csv"])
    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines()[1:] == ["0,CPU,0,0|1"]


@pytest.mark.parametrize(
    ("regent", "region", "memory"),
    [
        (0, "lrz", "FBMEM"),
        (0, "lppprv,lrp", "FBMEM"),
        (0, "lppshr,lrp", "ZCMEM"),
        (0, "lppmstr,lrp", "ZCMEM"),
        (1, "rz_all_p,rz_all", "FBMEM"),
        (1, "rs_all_p,rs_all", "FBMEM"),
        (1, "rp_all_private_p,rp_all_p,rp_all", "FBMEM"),
        (1, "rp_all_shared_p,rp_all_p,rp_all", "ZCMEM"),
        (1, "rp_all_ghost_p,rp_all_p,rp_all", "ZCMEM"),
    ],
)
def test_pennant_puts_only_border_points_in_zero_copy_memory(regent, region, memory):
    task = "sum_point_force" if regent else "sumcrnrforce"
    options = ["--task", task, "--region", region, "--set", f"regent={regent}"]
    result = run([MAPPLE, "explain", path_of("pennant"), *options])
    assert result.returncode == 0, result.stderr
    assert f"Region for region {region}: {memory}\n" in result.stdout
