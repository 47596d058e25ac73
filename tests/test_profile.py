"""What -mapple:profile records, against what the tasks saw from inside."""

import json
from collections import Counter

import pytest
from abilities import IS_DEBUG
from harness import BUILD, MAPPLE, run, run_legion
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
    result = run([MAPPLE, "report", *sorted(folder.glob("run*.json")), "--format", "json"])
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


def test_a_profile_that_cannot_be_written_stops_the_job_at_once(tmp_path):
    outcome = run_probe(SCRIPT, None, "-mapple:profile", tmp_path / "no" / "run.json", status=1)
    assert "cannot write the profile" in outcome.stderr and not outcome.reports
