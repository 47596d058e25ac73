"""Swapping mappers in a running job, as the tasks themselves see it."""

import itertools
import json
import os
import re

import pytest
from harness import BUILD, ROOT, run_legion
from probe import RANKS, run_probe

POINTS = 8
CPUS = 4

# Version V shifts `read` against `write` by V nodes, so the fences between them change too.
MAPPER = """
def written(Task task):
    m = Machine(CPU)
    return m[task.ipoint[0] % m[0], {version} % m[1]]
def shifted(Task task):
    m = Machine(CPU)
    return m[(task.ipoint[0] + {version}) % m[0], {version} % m[1]]
def beside(Task task):
    m = Machine(CPU)
    return m[task.parent.processor(m)[0], {version} % m[1]]
IndexTaskMap write written
IndexTaskMap read shifted
SingleTaskMap child beside
"""


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        path = tmp_path / f"{name}.mpl"
        path.write_text(MAPPER.format(version=content) if isinstance(content, int) else content)
        return path

    return save


def swapper(*script, ranks=1, flags=("-mapple:reload",), **options):
    result = run_legion(BUILD / "tests" / "swapper", *script, *flags, ranks=ranks, **options)
    assert result.returncode == 0, result.stderr
    return result


def lines(result, *verbs):
    return [words for words in map(str.split, result.stdout.splitlines()) if words[0] in verbs]


def versions(result, ranks, replicated=True, nested=True):
    """The version, modulo CPUS, of each launch. All of a launch must follow that one version."""
    found = []
    for name, *numbers in lines(result, "write", "read"):
        reports = [list(map(int, numbers[5 * point : 5 * point + 5])) for point in range(POINTS)]
        version = reports[0][1]
        for point, report in enumerate(reports):
            node = (point + (version if name == "read" else 0)) % ranks
            child = version if name == "read" and nested else 0
            assert report == [node, version, node if replicated else 0, child, 1], (name, point)
        found.append(version)
    return found


def outcomes(result, rank):
    return [words[2] for words in lines(result, "reload") if words[1] == str(rank)]


@pytest.mark.parametrize("ranks", RANKS)
def test_a_reload_parts_the_passes_of_a_traced_loop(save, ranks):
    script = ["step"] * 6 + [f"reload={save('one', 1)}"] + ["step"] * 6
    script += [f"split={save('two', 2)}", "step", "reload=", "step"]
    result = swapper(*script, ranks=ranks, mapper=save("zero", 0))
    assert versions(result, ranks) == [0] * 12 + [1] * 14 + [2] * 2 + [0] * 2
    assert [outcomes(result, rank) for rank in range(ranks)] == [["done"] * 3] * ranks
    assert "warning" not in result.stderr


@pytest.mark.multirank
def test_a_rank_without_a_shard_gets_the_new_mapper(save):
    script = ["step", f"reload={save('one', 1)}", "step"]
    flags = ["-mapple:reload", "-dm:replicate", 0]
    result = swapper(*script, ranks=2, flags=flags, mapper=save("zero", 0))
    assert versions(result, 2, replicated=False) == [0, 0, 1, 1]
    assert outcomes(result, 1) == []


def test_a_reload_needs_its_flag(save):
    result = swapper(f"reload={save('one', 1)}", "step", flags=[], mapper=save("zero", 0))
    assert versions(result, 1) == [0, 0]
    assert "refused" in result.stdout and "-mapple:reload" in result.stdout
    assert "-mapple:reload" in result.stderr


@pytest.mark.parametrize("ranks", RANKS)
def test_a_faulty_file_leaves_the_old_mapper(save, tmp_path, ranks):
    half = save("half", MAPPER.format(version=2)[:60])
    # It loads, and fails only on a point that the last rank would own.
    late = MAPPER.format(version=2).replace("task.ipoint[0] % m[0]", "task.ipoint[0] / 7 * 9")
    script = [f"reload={save('one', 1)}", f"reload={half}", f"reload={tmp_path}/absent.mpl", "step"]
    script += [f"reload={save('late', late)}", "step", "step"]
    result = swapper(*script, ranks=ranks, mapper=save("zero", 0))
    assert versions(result, ranks) == [1, 1, 1, 2, 1, 2]
    for rank in range(ranks):
        assert outcomes(result, rank) == ["done", "refused", "refused", "done"]
    for name in ["half", "absent", "late"]:
        assert len(re.findall(rf"{name}\.mpl:\d+:\d+: error", result.stderr)) == 1, result.stderr
    assert "task `write` at point (7,)" in result.stderr


@pytest.mark.multirank
def test_ranks_that_read_different_files_at_a_reload_keep_the_old_one(save, tmp_path):
    save("differs0", 1), save("differs1", 2), save("lacking0", 1)
    script = [f"reload={tmp_path}/differs%.mpl", "step", f"reload={tmp_path}/lacking%.mpl", "step"]
    result = swapper(*script, ranks=2, mapper=save("zero", 0))
    assert versions(result, 2) == [0] * 4
    assert outcomes(result, 0) == outcomes(result, 1) == ["refused"] * 2
    assert "the ranks read different mappers" in result.stderr
    assert "lacking1.mpl:1:1: error" in result.stderr


@pytest.mark.multirank
@pytest.mark.parametrize("second", ["rank1.mpl", ""])
def test_ranks_that_start_with_different_mappers_stop(save, tmp_path, second):
    save("rank0", 0), save("rank1", 1)
    choose = 'if [ "$OMPI_COMM_WORLD_RANK" = 0 ]; then f=$1; else f=$2; fi; shift 2'
    files = [tmp_path / "rank0.mpl", second and tmp_path / second]
    command = ["-c", f'{choose}; MAPPLE_FILE=$f exec "$@"', "sh", *files]
    result = run_legion("sh", *command, BUILD / "tests" / "swapper", "step", ranks=2)
    assert result.returncode == 1
    assert "the ranks read different mappers" in result.stderr
    assert result.stdout == ""


# On two ranks Legion itself grows by about 3 MB over these steps, under any mapper.
@pytest.mark.parametrize(
    ("ranks", "swaps", "megabytes", "is_traced"),
    [
        (1, 1000, 2, False),
        (1, 1000, 2, True),
        pytest.param(2, 100, 8, False, marks=pytest.mark.multirank),
    ],
)
@pytest.mark.slow
def test_many_swaps_keep_results_right_and_memory_flat(save, ranks, swaps, megabytes, is_traced):
    # Twice through more files than stay loaded, so that versions are dropped and loaded again.
    # Legion keeps each version's recording, so a traced loop stays flat only among a few.
    files = [save(f"v{version}", version) for version in range(8 if is_traced else swaps // 2)]
    flags = ["-mapple:reload"] + ["-lg:no_tracing"] * (not is_traced)
    # Legion 25.12 keeps about 20 kB for every task that is not a leaf, under any mapper.
    script = ["flat"]
    for swap in range(swaps):
        script += [f"reload={files[swap % len(files)]}", "step"]
        script += ["wait", "heap"] if swap % 10 == 9 else []
    # The bounds below are those of malloc's usual settings.
    result = swapper(
        *script, ranks=ranks, flags=flags, mapper=files[-1], env={"GLIBC_TUNABLES": ""}
    )
    expected = [swap % len(files) % CPUS for swap in range(swaps)]
    assert versions(result, ranks, nested=False)[::2] == expected
    heap = [int(words[1]) for words in lines(result, "heap")]
    # Under any mapper, Realm takes about 41 MB once for each CPU, at a moment that varies.
    steps = sorted(after - before for before, after in itertools.pairwise(heap))
    one_offs = [step for step in steps[-CPUS:] if step > 40 * 10**6]
    assert sum(one_offs) < CPUS * 42 * 10**6, heap
    assert heap[-1] - heap[0] - sum(one_offs) < megabytes * 10**6, heap


@pytest.mark.parametrize("ranks", RANKS)
def test_watch_follows_saves_and_survives_bad_ones(save, tmp_path, ranks):
    watched = save("watched", 0)
    saves = [
        f"copy={save('one', 1)},{watched}",
        f"copy={save('broken', 'IndexTaskMap write nowhere')},{watched}",
        f"move={save('two', 2)},{watched}",
    ]
    # Steps keep coming while a save settles, so that the switch falls among launches in flight.
    settle = ["sleep=150", "step", "wait", *["step", "sleep=25"] * 20, "wait", "sleep=150", "step"]
    script = ["step", "wait"] + [word for change in saves for word in [change, *settle, "wait"]]
    flags = ["-mapple:watch", "-mapple:log", tmp_path / "log%.jsonl"]
    result = swapper(*script, ranks=ranks, flags=flags, mapper=watched)

    seen = versions(result, ranks)
    assert seen == sorted(seen)
    assert [seen[1], seen[45], seen[89], seen[133]] == [0, 1, 1, 2]
    assert result.stderr.count("watched.mpl:1:20: error") == 1
    assert seen[::2] == seen[1::2]
    assert (
        len(re.findall(r"applies from operation \d+ of `main`, a pass of a trace", result.stderr))
        == 2
    )
    events = map(json.loads, (tmp_path / "log0.jsonl").read_text().splitlines())
    assert [event["file"] for event in events if event["event"] == "swap"] == [str(watched)] * 2


FAULTS_AT_A_LAUNCH = {
    "a copy's function": "def f(Task task):\n    return task.machine[0, 9]\nIndexTaskMap @copy f",
    "a condition": "urgent = (0, 1)\nPriority work 1 if urgent[task.tag]",
    "a priority": "def f(Task task):\n    return task.ipoint[3]\nPriority work f",
    "a point's colour": "def f(Task task):\n    return task.color(0)[1]\nPriority work f",
}


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("fault", FAULTS_AT_A_LAUNCH)
def test_a_fault_that_only_a_launch_shows_leaves_it_the_old_mapper(fault, ranks):
    script = """
    region data over=0:7
    region spare over=0:7
    partition halves of=data over=0:1
    partition others of=spare over=0:1
    fill data
    reload next.mpl
    launch work over=0:1 use=halves:write tag=2
    copy halves to=others over=0:1
    """
    files = {"next.mpl": FAULTS_AT_A_LAUNCH[fault] + "\n"}
    run = run_probe(
        script, "Priority work 5", "-mapple:reload", files=files, log="log", ranks=ranks
    )
    assert re.search(r"next\.mpl:\d+:\d+: error", run.stderr) and "old mapper stays" in run.stderr
    expected = 0 if "copy" in fault else 5
    assert [line["priority"] for line in run.events("task", task="work")] == [expected] * 2


@pytest.mark.parametrize("how", ["watch", "reload"])
def test_a_relative_path_holds_after_the_program_changes_its_folder(save, tmp_path, how):
    watched = save("watched", 0)
    script = ["step", "wait", "cd=/", f"copy={save('one', 1)},{watched}"]
    script += ["reload="] if how == "reload" else ["sleep=150", "step", "wait", "sleep=500"]
    # From the root folder, this path leads nowhere.
    relative = f"tests/../{os.path.relpath(watched, ROOT)}"
    result = swapper(*script, "step", flags=[f"-mapple:{how}"], mapper=relative)
    assert versions(result, 1)[-1] == 1 and "error" not in result.stderr
