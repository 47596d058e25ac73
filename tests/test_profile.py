"""What -mapple:profile records, against what the tasks saw from inside."""

import json
import os
import re
import signal
import subprocess
import time
from collections import Counter

import pytest
from abilities import IS_DEBUG
from harness import BUILD, MAPPLE, ROOT, run, run_legion
from probe import RANKS, place, run_probe

SCRIPT = """
region grid over=0,0:7,7
region spare over=0,0:7,7
partition tiles of=grid over=1:4
launch initialise use=grid:write:0
launch step over=1:4 use=tiles:update:0 rounds=6 traced sleep=2
launch reader use=grid:read:0
"""
MAPPER = """
IndexTaskMap step block
Region step * CPU RDMEM
Backpressure step 1
Priority stpe 1
"""
GRID_BYTES = 8 * 8 * 8


def report(folder):
    result = run([MAPPLE, "report", folder / "run.json", "--format", "json"])
    assert result.returncode == 0, result.stderr
    merged = json.loads(result.stdout)
    return merged, {task["name"]: task for task in merged["tasks"]}


def copied(merged, source, target):
    pair = [
        c for c in merged["copies"] if (c["from"]["memory"], c["to"]["memory"]) == (source, target)
    ]
    return sum(copy["bytes"] for copy in pair)


@pytest.mark.parametrize("ranks", RANKS)
def test_the_ranks_profiles_add_up_to_what_ran(tmp_path, ranks):
    flags = ["-ll:rsize", 1, "-mapple:profile", tmp_path / "run.json"]
    outcome = run_probe(SCRIPT, MAPPER, *flags, ranks=ranks, cpus=2)
    merged, tasks = report(tmp_path)
    assert (merged["ranks"], merged["machine"]) == ([*range(ranks)], f"CPU={ranks}x2")
    ran = Counter(place(task) for task in outcome.reports if task.label != "main")
    loads = {
        (each["kind"], each["node"], each["index"]): each["count"] for each in merged["processors"]
    }
    assert Counter(loads) == ran

    step = tasks["step"]
    assert (step["count"], step["variants"]) == (24, ["CPU"])
    assert step["seconds"] >= 24 * 0.002
    assert [(shape["origin"], shape["extents"]) for shape in step["launches"]] == [([1], [4])]
    (region,) = step["regions"]
    assert (region["names"], region["privilege"]) == (["tiles", "grid"], "updates")
    assert [region["memory"]] == outcome.memories("step") == ["RDMEM"]
    assert copied(merged, "SYSMEM", "RDMEM") == GRID_BYTES
    assert step["copied_bytes"] == (GRID_BYTES if ranks == 1 and not IS_DEBUG else 0)
    crossing = [copy for copy in merged["copies"] if copy["from"]["node"] != copy["to"]["node"]]
    assert sum(copy["bytes"] for copy in crossing) == (ranks - 1) * GRID_BYTES
    assert [rule["line"] for rule in merged["idle_rules"]] == [outcome.line("stpe")]


def test_with_no_file_it_sees_traced_tasks_explicit_copies_and_gpus(tmp_path):
    script = (
        "task step variants=CPU,GPU" + SCRIPT + "copy grid to=spare\ninline last use=spare:read"
    )
    script = script.replace(":0 ", " ").replace(":0\n", "\n")
    run_probe(script, None, gpus=1, cpus=1, env={"MAPPLE_PROFILE": str(tmp_path / "run.json")})
    merged, tasks = report(tmp_path)
    assert (merged["mapper"], merged["own_mapper"]) == (None, False)
    assert (tasks["step"]["count"], tasks["step"]["variants"]) == (24, ["CPU", "GPU"])
    assert {"kind": "GPU", "memory": "ZCMEM"} in merged["reach"]
    assert copied(merged, "SYSMEM", "FBMEM") == 2 * GRID_BYTES
    by_tasks = sum(task["copied_bytes"] for task in tasks.values())
    assert sum(copy["bytes"] for copy in merged["copies"]) >= by_tasks + 2 * GRID_BYTES


def test_a_programs_own_mapper_gets_only_the_reports_that_it_asked_for(tmp_path):
    # That mapper asks about every other task, and aborts on any other report.
    (tmp_path / "program").write_text(
        "machine ranks=1 cpus=2 gpus=0 mapper=own\n"
        "task main form=plain\ntask even form=leaf\ntask odd form=leaf\n"
        "main\n  region grid value=1\n"
        "  launch first task=even value=2\n    use of=grid fields=0 as=update\n"
        "  launch second task=odd value=3\n    use of=grid fields=0,1 as=read\n"
    )
    flags = ["-mapple:profile", tmp_path / "run.json"]
    result = run_legion(BUILD / "tests" / "soak", tmp_path / "program", *flags, cpus=2)
    assert result.returncode == 0, result.stderr
    merged, tasks = report(tmp_path)
    assert merged["own_mapper"] and tasks["even"]["count"] == tasks["odd"]["count"] == 1


def test_a_profile_that_cannot_be_written_warns_once_and_the_job_goes_on(tmp_path):
    flags = "-mapple:profile", tmp_path / "no" / "run.json"
    outcome = run_probe(SCRIPT + "launch slow sleep=1200", None, *flags, env={"TMPDIR": "/proc"})
    assert outcome.said("cannot write the profile") == len(outcome.warnings()) == 1
    assert outcome.ran("slow")


LOOP = (
    """
task step variants={kind}
region grid over=0:1023
partition tiles of=grid over=0:3
launch initialise use=grid:write
"""
    + """
begin_trace 1
launch step over=0:3 use=tiles:update sleep=1
launch back use=grid:update
end_trace 1
"""
    * 20
)


@pytest.mark.parametrize("ranks", RANKS)
def test_a_profiled_loop_replays_and_all_of_it_is_counted(tmp_path, ranks):
    mapper = "IndexTaskMap step block\nRegion step * CPU RDMEM\nRegion back * CPU SYSMEM"
    flags = ["-ll:rsize", 1, "-mapple:profile", tmp_path / "run.json"]
    outcome = run_probe(LOOP.format(kind="CPU"), mapper, *flags, ranks=ranks, cpus=2, log="log")
    merged, tasks = report(tmp_path)
    mapped, step = len(outcome.events("task", task="step")), tasks["step"]
    assert mapped <= 8 and (step["count"], step["replayed"]) == (80, 80 - mapped)
    assert step["seconds"] >= 80 * 0.001 and "extrapolated" not in step
    assert copied(merged, "SYSMEM", "RDMEM") == copied(merged, "RDMEM", "SYSMEM") == 20 * 1024 * 16
    assert {line["run"] for line in outcome.events("start")} == {merged["run"]}
    if ranks == 1 and not IS_DEBUG:
        assert step["copied_bytes"] == 20 * 1024 * 16 > step["extrapolated_bytes"] > 0


@pytest.mark.needs(gpus=1)
def test_the_time_of_replayed_kernels_is_marked_as_extrapolated(tmp_path):
    flags = "-mapple:profile", tmp_path / "run.json"
    run_probe(LOOP.format(kind="GPU"), None, *flags, gpus=1)
    step = report(tmp_path)[1]["step"]
    assert step["extrapolated"] == step["replayed"] > 60 and step["seconds"] >= 80 * 0.001
    text = run([MAPPLE, "report", tmp_path / "run.json"]).stdout
    assert "~ is extrapolated" in text and re.search(r"(?m)^step +80 +~", text)


@pytest.mark.multirank
@pytest.mark.parametrize("through", ["gather", "scatter"])
def test_gathers_and_scatters_are_counted(tmp_path, through):
    script = """
    region source over=0:1023
    region target over=0:1023
    region pointers over=0:1023
    pointers pointers
    launch far use=source:write use=target:write
    """
    mapper = "def last(Task task):\n    return Machine(CPU)[1, 0]\nSingleTaskMap far last"
    totals = []
    for step in "", f"copy source to=target {through}=pointers":
        run_probe(script + step, mapper, "-mapple:profile", tmp_path / "run.json", ranks=2)
        merged, _ = report(tmp_path)
        totals.append(merged.get("indirect_bytes", 0) + sum(it["bytes"] for it in merged["copies"]))
    assert totals[1] - totals[0] >= 1024 * 16


def test_a_job_that_mapple_ends_leaves_a_partial_profile(tmp_path):
    script = "launch first\nfinish\nlaunch second over=0:3"
    mapper = "def far(Task task):\n    return task.machine[9, 0]\nIndexTaskMap second far"
    run_probe(script, mapper, "-mapple:profile", tmp_path / "run.json", status=1)
    merged, tasks = report(tmp_path)
    assert merged["partial"] and "first" in tasks and merged["notes"][0].startswith("Partial")


def test_so_does_one_that_is_killed(tmp_path):
    profile = tmp_path / "run.json"
    script = ["step", "wait", "sleep=60000", "-mapple:profile", profile]
    with subprocess.Popen(
        [ROOT / "scripts/with-legion", BUILD / "tests/swapper", *script], start_new_session=True
    ) as job:
        deadline = time.monotonic() + 50
        while time.monotonic() < deadline and not (
            profile.exists() and '"write"' in profile.read_text()
        ):
            time.sleep(0.1)
        os.killpg(job.pid, signal.SIGKILL)
    merged, tasks = report(tmp_path)
    assert merged["partial"] and "write" in tasks


def check(tmp_path, mapper):
    (tmp_path / "checked.mpl").write_text(mapper)
    return run([MAPPLE, "check", tmp_path / "checked.mpl", "--profile", tmp_path / "run.json"])


@pytest.mark.needs(gpus=1)
def test_a_check_knows_that_a_tag_kept_a_task_on_a_cpu(tmp_path):
    script = "task picky variants=CPU,GPU\nregion data over=0:7\nlaunch picky use=data:write tag=16"
    mapper, flags = "Region picky * CPU RDMEM\n", ["-ll:rsize", 1]
    outcome = run_probe(script, mapper, *flags, "-mapple:profile", tmp_path / "run.json", gpus=1)
    assert outcome.memories("picky") == ["RDMEM"]
    assert check(tmp_path, mapper).stderr == "" and report(tmp_path)[0]["idle_rules"] == []


def test_a_check_tries_only_the_points_that_ran(tmp_path):
    run_probe("launch work over=0:1+6:7", None, "-mapple:profile", tmp_path / "run.json")
    mapper = "IndexTaskMap work f\ndef f(p, s):\n    return Machine(CPU)[0, 0 / (p[0] - {})]\n"
    assert [check(tmp_path, mapper.format(hole)).returncode for hole in (3, 6)] == [0, 1]


@pytest.mark.needs(gpus=2)
def test_a_check_warns_of_a_rule_that_would_cost_a_trace_its_replay(tmp_path):
    script = "task once variants=GPU\nlaunch once over=0:3" + LOOP.format(kind="GPU")
    run_probe(script, None, "-mapple:profile", tmp_path / "run.json", gpus=2)
    for mapper, warns in {
        "LoadBalance step": True,
        "LoadBalance once": False,
        "Backpressure step 1": False,
    }.items():
        assert ("no longer replay" in check(tmp_path, mapper + "\n").stderr) == warns
