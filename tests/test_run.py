"""`mapple run` maps a program that is not linked with Mapple, however it loads Legion."""

import json
import sys

import pytest
from harness import BUILD, MAPPLE, ROOT, run, run_legion
from probe import RANKS

PROGRAM = BUILD / "tests" / "unlinked"
HOST = [sys.executable, ROOT / "tests" / "unlinked" / "host.py"]
HOSTS = {
    "executable": [PROGRAM],
    "local": [*HOST, "local", f"{PROGRAM}.so"],
    "global": [*HOST, "global", f"{PROGRAM}.so"],
    "linked": [f"{PROGRAM}-auto"],
    "linked library": [*HOST, "local", f"{PROGRAM}-auto.so"],
}
LINES = ["solver.py:12", "solver.py:30", "library.py:7"]
TASK = "ns::operator*<double, 2>"
FUNCTIONS = """
cpu = 0
def fixed(Task task):
    return task.machine[0, cpu]
def backwards(Task task):
    m = task.machine
    return m[m.size[0] - 1 - task.ipoint[0] % m.size[0], 3 - task.ipoint[0]]
"""
LIBRARIES = {"MAPPLE_LIBRARY_DIR": str(BUILD)}

pytestmark = pytest.mark.needs(shared=True)


def backwards(ranks):
    return [f"CPU,{ranks - 1 - point % ranks},{3 - point}" for point in range(4)]


def places(result):
    assert result.returncode == 0, result.stderr
    said = [line.split() for line in result.stdout.splitlines() if ".py:" in line]
    assert [words[0] for words in said] == LINES
    return [words[1:] for words in said]


@pytest.fixture
def mapper(tmp_path):
    def write(rules="IndexTaskMap * backwards"):
        (tmp_path / "test.mpl").write_text(f"{FUNCTIONS}{rules}\n")
        return tmp_path / "test.mpl"

    return write


def inside(*options, host="executable", ranks=1, env=None):
    """Inside the launcher."""
    words = ["run", *options, "--", *HOSTS[host]]
    return run_legion(MAPPLE, *words, ranks=ranks, env=LIBRARIES | (env or {}))


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("host", HOSTS)
def test_one_copy_of_mapple_places_the_tasks_of_every_mapper(host, ranks, mapper, tmp_path):
    outputs = ["--log", tmp_path / "log%", "--profile", tmp_path / "run%"]
    result = inside("--file", mapper(), *outputs, host=host, ranks=ranks)
    assert places(result) == [backwards(ranks)] * 3 and "mapple" not in result.stderr
    lines = [
        json.loads(line) for log in tmp_path.glob("log*") for line in log.read_text().splitlines()
    ]
    logged = [line["provenance"].rpartition("/")[2] for line in lines if line.get("task") == TASK]
    assert sorted(logged) == sorted(LINES * 4)
    profile = json.loads(run([MAPPLE, "report", *tmp_path.glob("run*"), "--format=json"]).stdout)
    assert profile["own_mapper"] and profile["notes"] == []
    assert [source["count"] for source in profile["tasks"][0]["sources"]] == [4, 4, 4]


@pytest.mark.parametrize("ranks", RANKS)
def test_it_works_around_a_launcher_too(ranks, mapper):
    launcher = [ROOT / "scripts" / "with-legion", "--ranks", ranks, PROGRAM, "-ll:cpu", 4]
    result = run([MAPPLE, "run", "--file", mapper(), "--", *launcher], env=LIBRARIES)
    assert places(result) == [backwards(ranks)] * 3 and "mapple" not in result.stderr


def test_the_programs_mapper_stays_unless_the_base_is_replaced(mapper):
    assert places(inside("--file", mapper("")))[2] == ["CPU,0,3"] * 4
    result = inside("--file", mapper(""), "--base", "default", "--log", "/dev/stderr")
    assert result.returncode == 0 and '"by":"program"' not in result.stderr
    assert '"by":"program"' in inside("--file", mapper(""), "--log", "/dev/stderr").stderr


def test_an_option_wins_over_its_variable(mapper):
    variables = {"MAPPLE_FILE": str(mapper("IndexTaskMap * fixed")), "MAPPLE_SET": "cpu=1"}
    assert places(inside(env=variables))[0] == ["CPU,0,1"] * 4
    assert places(inside("--set", "cpu=2", env=variables))[0] == ["CPU,0,2"] * 4


def test_legates_launcher_may_keep_only_the_variables_of_legion(mapper):
    forgetful = ["env", "-u", "MAPPLE_FILE", "-u", "MAPPLE_RUN_FOLDER", PROGRAM]
    result = run_legion(MAPPLE, "run", "--file", mapper(), "--", *forgetful, env=LIBRARIES)
    assert places(result) == [backwards(1)] * 3


@pytest.mark.parametrize("ranks", RANKS)
def test_a_host_with_threads_can_watch(ranks, mapper):
    result = inside("--file", mapper(), "--watch", host="local", ranks=ranks)
    assert places(result) == [backwards(ranks)] * 3 and "may swap mappers" in result.stderr


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("IndexTaskMap * fixed\nIndexTaskMap @solver.py:30 backwards", "fbf"),
        ("IndexTaskMap * fixed\nIndexTaskMap ns::*@app/solver.py:10-20 backwards", "bff"),
        (f'IndexTaskMap "{TASK}" fixed\nIndexTaskMap @"my lib/library.py:*" backwards', "ffb"),
    ],
)
@pytest.mark.parametrize("ranks", RANKS)
def test_a_rule_may_select_by_source_line(rules, expected, ranks, mapper):
    result = inside("--file", mapper(rules), ranks=ranks)
    by_letter = {"f": ["CPU,0,0"] * 4, "b": backwards(ranks)}
    assert places(result) == [by_letter[letter] for letter in expected]
    assert "warning" not in result.stderr


def test_a_line_that_launches_nothing_is_reported(mapper):
    result = inside("--file", mapper("IndexTaskMap @solver.py:13 backwards"))
    assert "`@solver.py:13`" in result.stderr and "the nearest is `solver.py:12`" in result.stderr


def test_init_and_tune_need_no_linking_and_keep_any_name(tmp_path):
    (folder := tmp_path / "100% sure").mkdir()
    command = ["--", ROOT / "scripts" / "with-legion", PROGRAM, "-ll:cpu", 4]
    result = run([MAPPLE, "init", "--out", folder / "a.mpl", *command], env=LIBRARIES)
    assert result.returncode == 0, result.stderr
    text = (folder / "a.mpl").read_text()
    assert all(f'# IndexTaskMap "{TASK}"@{line} block' in text for line in LINES)
    (folder / "a.mpl").write_text(text.replace("\n# ", "\n"))
    result = inside("--file", folder / "a.mpl", "--profile", folder / "run.json")
    assert places(result) == [[f"CPU,0,{cpu}" for cpu in range(4)]] * 3
    checked = run([MAPPLE, "check", folder / "a.mpl", "--profile", folder / "run.json"])
    assert checked.returncode == 0 and "matched no" not in checked.stderr
    # It works out the least budget from a first run, which must have given it a profile.
    options = ["--budget", "4s", "--from", folder / "a.mpl", "--out", folder / "b.mpl"]
    result = run([MAPPLE, "tune", *options, *command], env=LIBRARIES)
    assert "give at least --budget" in result.stderr, result.stderr


@pytest.mark.multirank
@pytest.mark.parametrize(
    ("variable", "status", "said"),
    [("MAPPLE_PROFILE", False, "with -mapple:profile"), ("MAPPLE_LOG", True, "warning: rank 0")],
)
def test_ranks_compare_their_options(variable, status, said, mapper, tmp_path):
    script = f'[ "$OMPI_COMM_WORLD_RANK$PMI_RANK" = 0 ] || export {variable}="$0"; exec "$@"'
    words = ["-c", script, tmp_path / "out", f"{PROGRAM}-auto"]
    result = run_legion("sh", *words, mapper=mapper(), ranks=2)
    assert (result.returncode == 0) == status and said in result.stderr


def test_single_quotes_in_the_default_arguments_are_not_part_of_the_name(mapper):
    variables = {"LEGION_DEFAULT_ARGS": f"-mapple:file '{mapper()}'"}
    assert places(run_legion(f"{PROGRAM}-auto", env=variables)) == [backwards(1)] * 3


@pytest.mark.parametrize(("host", "reaches"), [("linked", True), ("linked library", False)])
def test_a_linked_mapple_finds_out_whether_it_sees_every_mapper(host, reaches, mapper):
    result = run_legion(*HOSTS[host], mapper=mapper("Priority nobody 1"))
    assert result.returncode == 0 and ("only tasks of mapper ID 0" in result.stderr) != reaches


def shared_library(tmp_path, text):
    (tmp_path / "other.c").write_text(text)
    built = run(["cc", "-shared", "-fPIC", tmp_path / "other.c", "-o", tmp_path / "other.so"])
    assert built.returncode == 0, built.stderr
    return tmp_path / "other.so"


OTHER_BUILDS = {
    "legion-99.3": 'char* _ZN6Legion7Runtime18get_legion_versionEv() { return "legion-99.3"; }',
    "MAX_DIM=9": "int _ZTVN6Legion8Internal15IndexSpaceNodeTILi9ExEE;",
    "a debug build": "void _ZNK6Legion8Internal12LogicalState12sanity_checkEv() {}",
}


@pytest.mark.needs(packaged=True)
@pytest.mark.parametrize("host", ["executable", "linked"])
@pytest.mark.parametrize("difference", OTHER_BUILDS)
def test_another_build_of_legion_is_refused(difference, host, mapper, tmp_path):
    # The real Legion, with the one symbol by which such a build differs.
    other = shared_library(tmp_path, OTHER_BUILDS[difference])
    result = inside("--file", mapper(), host=host, env={"LD_PRELOAD": str(other)})
    assert result.returncode == 1 and ".py:" not in result.stdout
    ours, theirs = result.stderr.split("the program's Legion")
    assert (
        "MAX_DIM=6, a release build" in ours and difference in theirs and "make install" in theirs
    )
