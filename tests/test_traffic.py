"""`mapple traffic` and `mapple place` from one rank's profile, against real runs on four."""

import json
import re
import sys

import pytest
from harness import BUILD, MAPPLE, ROOT, run, run_legion
from probe import run_probe

sys.path.append(str(ROOT / "examples/results"))
from observe import crossing_bytes

pytestmark = pytest.mark.multirank

PROGRAMS = {
    "stencil": "stencil --steps 12",
    "copies": "stencil --steps 6 --update copy",
    "circuit": "circuit --steps 12",
    "cannon": "matmul --algorithm cannon",
    "mesh": "mesh --steps 20",
}
SCATTERED = """def scattered(Task task):
    return task.machine[(task.ipoint[0] * 3 + task.ipoint[-1] / 3) % task.machine.size[0], 0]
IndexTaskMap *, @copy, @fill scattered
SingleTaskMap systolic on_parent_node
"""


def mapple(*words):
    result = run([MAPPLE, *words])
    assert result.returncode == 0, result.stderr
    return result.stdout


def example(name, *flags, **options):
    program, *words = PROGRAMS[name].split()
    result = run_legion(BUILD / "examples" / program, *words, *flags, cpus=1, **options)
    assert result.returncode == 0 and "(PASS)" in result.stdout, result.stdout + result.stderr
    return result


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")

    def record(name):
        if not (profile := folder / f"{name}.json").exists():
            example(name, "-mapple:profile", profile)
        return ["--profile", profile, "--machine", "CPU=4x1"]

    return record


def predicted(*words):
    return json.loads(mapple("traffic", *words, "--format", "json"))["bytes_between_nodes"]


def moved(name, mapper, folder):
    """Realm's log has a sparse copy's bounding box, where a profile counts its points."""
    if name == "circuit":
        example(name, "-mapple:profile", folder / "real.json", mapper=mapper, ranks=4)
        report = json.loads(mapple("report", folder / "real.json", "--format", "json"))
        return sum(it["bytes"] for it in report["copies"] if it["from"]["node"] != it["to"]["node"])
    example(name, "-level", "xplan=1", "-logfile", folder / "%.log", mapper=mapper, ranks=4)
    return sum(crossing_bytes(log.read_text().splitlines()) for log in folder.glob("*.log"))


@pytest.mark.needs(packaged=True)
@pytest.mark.parametrize("is_placed", [True, False])
@pytest.mark.parametrize("name", ["stencil", "copies", "circuit", "cannon"])
def test_the_prediction_is_within_five_percent(recorded, name, is_placed, tmp_path):
    (mapper := tmp_path / "a.mpl").write_text(SCATTERED)
    if is_placed:
        assert "has a formula" in mapple("place", *recorded(name), "--out", mapper, "--force")
    real = moved(name, mapper, tmp_path)
    assert real > 0 and predicted(mapper, *recorded(name)) == pytest.approx(real, rel=0.05)


@pytest.mark.needs(packaged=True)
def test_a_mesh_in_random_order_comes_near_its_best_cut(recorded, tmp_path):
    mapple("place", *recorded("mesh"), "--out", tmp_path / "a.mpl")
    assert mapple("check", tmp_path / "a.mpl", *recorded("mesh")).endswith("ok in 1 case\n")
    border, gathered = 64 * 8, 48 * 4 * 64 * 8
    assert moved("mesh", tmp_path / "a.mpl", tmp_path) - gathered <= 1.15 * 20 * 2 * 16 * border


def test_the_launchers_network_is_a_second_witness(recorded, tmp_path):
    # The difference between two sizes leaves out Legion's own messages.
    (mapper := tmp_path / "a.mpl").write_text("IndexTaskMap * block\n")
    sizes = []
    for border in (64, 1024):
        said = example("mesh", "--border", border, mapper=mapper, ranks=4, network="unlimited")
        sizes.append(int(re.findall(r"(\d+) bytes", said.stderr)[-1]))
    assert sizes[1] - sizes[0] == pytest.approx(15 * predicted(mapper, *recorded("mesh")), rel=0.05)


@pytest.mark.parametrize("tile", ["16x16", "8x32", "4x128"])
def test_a_stencil_gets_a_formula_that_matches_decompose(tile, tmp_path):
    size = "x".join(str(4 * int(side)) for side in tile.split("x"))
    example("stencil", "--size", size, "--tile", 4, "--steps", 3, "-mapple:profile", tmp_path / "p")
    for machine in ("CPU=4x1", "CPU=8x4"):
        on = ["--profile", tmp_path / "p", "--machine", machine]
        assert "has a formula" in mapple("place", *on, "--out", tmp_path / "a.mpl", "--force")
        assert predicted(tmp_path / "a.mpl", *on) <= predicted(ROOT / "mappers/stencil.mpl", *on)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_replayed_loop_is_counted_and_stored_once(ranks, tmp_path):
    def record(rounds):
        script = f"""
        region grid over=0:63
        partition tiles of=grid over=0:3
        launch write use=grid:write
        launch step over=0:3 use=tiles:update rounds={rounds} traced
        """
        profile = tmp_path / f"{rounds}.json"
        run_probe(script, None, "-mapple:profile", profile, ranks=ranks, cpus=2)
        found = json.loads(mapple("traffic", "--profile", profile, "--format", "json"))
        size = sum(path.stat().st_size for path in tmp_path.glob(f"{rounds}.*json"))
        return sum(load["count"] for load in found["processors"]), size

    (few, small), (many, large) = record(20), record(200)
    assert many - few == 180 * 4 and large < 1.1 * small


def test_a_run_reports_a_table_that_is_longer_than_its_launch(tmp_path):
    (tmp_path / "parts").write_text("0\n" * 65)
    (tmp_path / "a.mpl").write_text(
        "parts = table('parts')\ndef f(task):\n    return from_table(task, parts)\nIndexTaskMap * f"
    )
    assert "the first 64 of the 65 entries" in example("mesh", mapper=tmp_path / "a.mpl").stderr
