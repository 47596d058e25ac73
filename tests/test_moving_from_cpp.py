"""A program's own mapper, the file that `init --like` makes of it, and `diff` between the two."""

import json

import pytest
from harness import BUILD, MAPPLE, run, run_legion
from probe import RANKS, run_probe

# The probe's `derived` mapper gives the second CPU of a node, and exact arrays of structs in RDMEM.
STEPS = """
region data over=0,0:3,7 extra=8,8
partition tiles of=data over=0:3
launch write use=data:write
launch work over=0:3 use=tiles:update rounds={rounds} traced
launch parent over=0:1
launch work as=again over=0:3 use=tiles:update rounds=2 traced
launch parent as=later over=0:1
launch child in=parent over=0:1
fill tiles value=3 over=0:3
region sums over=0:3
launch write as=zero use=sums:write
launch sum over=0:1 use=sums:reduce
launch check use=data:read
"""


class Program:
    def __init__(self, folder, ranks):
        self.folder, self.ranks = folder, ranks

    def log(self, name, *flags, file=None, own="mapper derived", rounds=4):
        """Runs it, and gives the name of its log."""
        script, mapper, log = (self.folder / f"{name}.{it}" for it in ("script", "mpl", "jsonl"))
        script.write_text(own + STEPS.format(rounds=rounds))
        mapper.write_text(file or "")
        result = run_legion(
            *(BUILD / "tests" / "probe", script, "/dev/null", "-ll:rsize", 1, *flags),
            *("-mapple:log", log),
            mapper=mapper,
            ranks=self.ranks,
        )
        assert result.returncode == 0, result.stderr
        return log

    def removed(self, name, file, *flags):
        return self.log(name, "-mapple:base", "removed", *flags, file=file)


def diff(one, other):
    result = run([MAPPLE, "diff", one, other, "--format", "json"])
    found = json.loads(result.stdout)
    assert result.returncode == (1 if found["differences"] else 0)
    return found


def named(found):
    return {(it["task"], it["aspect"]) for it in found["differences"]}


@pytest.fixture(scope="module", params=RANKS)
def program(request, tmp_path_factory):
    program = Program(tmp_path_factory.mktemp("moving"), request.param)
    program.own = program.log("own")
    written = run([MAPPLE, "init", "--like", program.own, "--out", program.folder / "like.mpl"])
    assert written.returncode == 0 and "Not repeated" not in written.stdout, written
    program.file = (program.folder / "like.mpl").read_text()
    return program


@pytest.mark.sampled
def test_the_file_decides_as_the_mapper_that_it_replaces(program):
    found = diff(program.own, program.removed("same", program.file))
    assert found["same"] and found["compared"] >= 13
    assert len([line for line in program.file.splitlines() if line[:1] not in ("", "#")]) < 20


def test_without_the_file_they_differ(program):
    aspects = {aspect for _, aspect in named(diff(program.own, program.removed("bare", "")))}
    assert {"processor", "memory", "layout", "bounds", "fields"} <= aspects


@pytest.mark.parametrize(
    ("rule", "task", "aspect"),
    [
        ("Priority work 3", "work", "priority"),
        ("SingleTaskMap check block", "check", "processor"),
        ("IndexTaskMap parent cyclic", "parent", "processor"),
        ("Region work * * SYSMEM", "work", "memory"),
        ("Layout work * * AOS C_order Exact OwnFields Collect==0", "work", "layout"),
        ("Layout work * * AOS RootBounds OwnFields Collect==0", "work", "bounds"),
        ("Layout work * * AOS Exact AllFields Collect==0", "work", "fields"),
        ("Layout work * * AOS Exact OwnFields Collect==never", "work", "collection"),
    ],
)
def test_one_changed_decision_is_named_with_its_rule(program, rule, task, aspect):
    file = f"{program.file}{rule}\n"
    found = diff(program.own, program.removed("changed", file))
    (example,) = [
        it["example"] for it in found["differences"] if (it["task"], it["aspect"]) == (task, aspect)
    ]
    assert (example["a"]["by"], example["b"]["rule"]) == ("program", file.count("\n"))
    assert {name for name, _ in named(found)} <= {task, "check", "child"}


def test_a_files_own_decisions_are_found_again(program):
    file = """
def backwards(Task task):
    return task.machine[task.machine.size[0] - 1 - task.ipoint[0] % task.machine.size[0], 0]
IndexTaskMap @fill backwards
GarbageCollect check *
"""
    first = program.log("first", file=file, own="")
    plain = named(diff(first, program.log("plain", own="")))
    assert ("check", "collection") in plain and (("@fill", "shard") in plain) == (program.ranks > 1)
    again = program.folder / "again-like.mpl"
    assert run([MAPPLE, "init", "--like", first, "--out", again]).returncode == 0
    assert diff(first, program.log("again", file=again.read_text(), own=""))["differences"] == []


def test_a_pass_that_one_run_replayed_is_no_difference(program):
    found = diff(
        *(
            program.removed(name, program.file, *flags)
            for name, flags in (("replayed", []), ("afresh", ["-lg:no_physical_tracing"]))
        )
    )
    assert found["same"] and found["replayed"] >= 4


def test_nor_are_the_operations_by_which_legion_begins_and_ends_passes(program):
    untraced = program.removed("untraced", program.file, "-lg:no_tracing")
    assert diff(program.own, untraced)["same"]


def test_removal_is_as_if_the_program_had_no_mapper(program):
    file = "SingleTaskMap write block\nLoadBalance * off\n"
    assert diff(program.removed("removed", file), program.log("never", file=file, own=""))["same"]


def test_a_longer_run_is_another_program(program):
    result = run([MAPPLE, "diff", program.own, program.log("longer", rounds=5)])
    assert result.returncode == 2 and "different programs or inputs" in result.stderr


def test_a_subclass_cannot_be_removed_and_the_run_says_so():
    outcome = run_probe("mapper subclass\nlaunch work", "", "-mapple:base", "removed")
    assert outcome.said("`base` leaves the program's mapper in place") == 1
