"""Settings and tables in a run: they steer it, and are part of the mapper's version."""

import json

import pytest
from harness import BUILD, run_legion
from probe import RANKS, run_probe

SCRIPT = "launch work over=0:3"
MAPPER = """
shift = 0
order = (0, 1, 2, 3)
parts = table("mesh.part")
def place(Task task):
    m = Machine(CPU)
    return m[0, order[(parts[task.ipoint[0]] + shift) % 4]]
IndexTaskMap work place
"""
FILES = {"mesh.part": "2\n0\n3\n1\n"}


def indices(run):
    return [task.index for task in run.all("work")]


def test_without_settings_the_file_and_its_table_decide():
    assert indices(run_probe(SCRIPT, MAPPER, files=FILES)) == [2, 0, 3, 1]


@pytest.mark.parametrize("ranks", RANKS)
def test_the_flag_wins_over_the_variable_and_the_log_has_both(ranks):
    options = {"env": {"MAPPLE_SET": "shift=2,order=(3,2,1,0)"}, "files": FILES, "log": "log"}
    run = run_probe(SCRIPT, MAPPER, "-mapple:set", "shift=1", ranks=ranks, **options)
    assert indices(run) == [0, 2, 3, 1]
    starts = run.events("start", settings={"shift": 1, "order": [3, 2, 1, 0]})
    tables = [(it["file"], it["entries"]) for start in starts for it in start["tables"]]
    assert tables == [("mesh.part", 4)] * ranks


def test_settings_outlast_a_swap():
    files = {**FILES, "next.mpl": MAPPER.replace("+ shift", "- shift")}
    flags = "-mapple:reload", "-mapple:set", "shift=1"
    run = run_probe(f"reload next.mpl\n{SCRIPT}", MAPPER, *flags, files=files)
    assert indices(run) == [1, 3, 2, 0]


def test_an_unknown_name_is_an_error_with_the_nearest():
    run = run_probe(SCRIPT, MAPPER, "-mapple:set", "shfit=1", files=FILES, status=1)
    assert ("`shfit`" in run.stderr, "`shift`" in run.stderr, run.reports) == (True, True, [])


@pytest.mark.multirank
@pytest.mark.parametrize("difference", ["settings", "tables"])
def test_ranks_that_differ_stop(tmp_path, difference):
    for rank, table in enumerate(["0 1 2 3", "0 1 3 2" if difference == "tables" else "0 1 2 3"]):
        (tmp_path / str(rank)).mkdir()
        (tmp_path / str(rank) / "test.mpl").write_text(MAPPER)
        (tmp_path / str(rank) / "mesh.part").write_text(table.replace(" ", "\n"))
    flags = ["-mapple:file", f"{tmp_path}/0/test.mpl|{tmp_path}/1/test.mpl", "-mapple:set"]
    flags += ["shift=1|shift=2" if difference == "settings" else "shift=1"]
    run = run_probe(SCRIPT, None, *flags, ranks=2, status=1)
    assert "the ranks read different mappers" in run.stderr
    assert not run.ran("work")


def test_a_watched_table_swaps_the_mapper(tmp_path):
    mapper, table, saved = (tmp_path / name for name in ("watched.mpl", "mesh.part", "saved"))
    mapper.write_text(
        'parts = table("mesh.part")\n'
        "def place(Task task):\n    return Machine(CPU)[0, parts[0]]\n"
        "IndexTaskMap write place\n"
    )
    table.write_text("1\n")
    saved.write_text("3\n")
    # A change counts once it has stood for 400 ms, and the sleeps can only take longer.
    script = ["step", "wait", f"move={saved},{table}", *["sleep=250", "step", "wait"] * 4]
    result = run_legion(BUILD / "tests" / "swapper", *script, "-mapple:watch", mapper=mapper)
    assert result.returncode == 0, result.stderr
    writes = [line.split() for line in result.stdout.splitlines() if line.startswith("write")]
    assert (writes[0][2], writes[-1][2]) == ("1", "3")


@pytest.mark.multirank
def test_a_circuit_runs_from_a_partition_table(tmp_path):
    parts = [3, 0, 0, 2, 1, 3, 2, 1]
    mapper, trace = tmp_path / "circuit.mpl", tmp_path / "trace"
    (tmp_path / "circuit.part").write_text("".join(f"{part}\n" for part in parts))
    mapper.write_text(
        'parts = table("circuit.part")\n'
        "def place(Task task):\n    return from_table(task, parts)\n"
        "IndexTaskMap * place\n"
    )
    circuit = BUILD / "examples" / "circuit"
    result = run_legion(circuit, "--trace", trace, mapper=mapper, ranks=2, cpus=2)
    assert (result.returncode, "(PASS)" in result.stdout) == (0, True), result.stderr
    tasks = map(json.loads, trace.read_text().splitlines())
    places = {(*it["point"], it["node"], it["proc"]) for it in tasks if "charge" in it["task"]}
    assert places == {(piece, *divmod(part, 2)) for piece, part in enumerate(parts)}
