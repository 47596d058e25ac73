"""A file over a program's own mapper: one rule changes one thing. `probe/habits.h` has its ways."""

import pytest
from abilities import KIND, USUAL_MEMORY, if_any, with_gpus
from probe import RANKS, most_at_once, place, run_probe

TASKS = "untouched", "placed", "housed", "shaped", "moved", "limited"
SCRIPT = "task moved variants=CPU,GPU\n" + "".join(
    f"""
    region {task}_data over=0,0:3,7
    partition {task}_tiles of={task}_data over=0:1
    launch write {{id}} use={task}_data:write
    launch {task} {{id}} over=0:1 use={task}_tiles:update noted profiled
    launch {task} {{id}} as={task}.single use={task}_data:read noted
    """
    for task in TASKS
)
SCRIPT += "launch limited {id} as=crowd until=crowd:3 patience=20\n" * 3 + "tunable asked {id}\n"
MAPPER = f"""
def last(Task task):
    return Machine(CPU)[Machine(CPU).size[0] - 1, 3]
IndexTaskMap placed last
SingleTaskMap placed last
Region housed * CPU SYSMEM
Layout shaped * * SOA
{with_gpus("Task moved GPU")}
Backpressure limited 1
"""
STRUCTS, ARRAYS = 16, 8


def adopt(kind, mapper, *flags, ranks=1, library=False):
    script = f"mapper {kind} {'id=7' * library}\n" + SCRIPT.format(id="mapper=7" * library)
    return run_probe(script, mapper, "-ll:rsize", 1, *flags, ranks=ranks, gpus=if_any(1), log="log")


def seen(run, task):
    tasks = run.all(task) + run.all(f"{task}.single")
    return [(place(it), it.regions[0].memory, it.regions[0].strides[0]) for it in tasks]


def usual(run, memory="RDMEM", stride=STRUCTS):
    ranks = run.all("main")[0].ranks
    return [(("CPU", point % ranks, 1), memory, stride) for point in (0, 1, 0)]


@pytest.fixture(
    scope="module",
    params=[
        pytest.param(("derived", [], {}), id="derived"),
        pytest.param(("derived", ["-probe:late_mappers"], {"library": True}), id="another-id"),
        pytest.param(("concurrent", ["-probe:late_mappers"], {}), id="concurrent"),
        pytest.param(("non_reentrant", [], {}), id="non-reentrant"),
        pytest.param(
            ("concurrent", ["-mapple:reload"], {"ranks": 2}),
            id="concurrent-swappable",
            marks=pytest.mark.multirank,
        ),
        pytest.param(
            ("non_reentrant", ["-mapple:reload"], {"ranks": 2}),
            id="non-reentrant-swappable",
            marks=pytest.mark.multirank,
        ),
    ],
)
def run(request):
    kind, flags, options = request.param
    return adopt(kind, MAPPER, *flags, **options)


def test_an_empty_file_changes_nothing():
    run = adopt("derived", "")
    assert [seen(run, task) for task in TASKS] == [usual(run)] * len(TASKS)
    assert run.warnings() == []


def test_a_task_without_rules_is_left_alone(run):
    assert seen(run, "untouched") == usual(run)
    assert [run.added(f"{task}.single") for task in TASKS] == [1] * len(TASKS)


def test_placement_keeps_the_mappers_instances(run):
    last = ("CPU", run.all("main")[0].ranks - 1, 3)
    assert seen(run, "placed") == [(last, "RDMEM", STRUCTS)] * 3


def test_a_memory_keeps_its_processor_and_layout(run):
    assert seen(run, "housed") == usual(run, memory="SYSMEM")


def test_a_layout_keeps_its_processor_and_memory(run):
    assert seen(run, "shaped") == usual(run, stride=ARRAYS)


@pytest.mark.needs(gpus=1)
def test_what_cannot_be_combined_is_said_once(run):
    assert {task.kind for task in run.all("moved") + run.all("moved.single")} == {"GPU"}
    assert run.said("`moved`", "program's mapper") == len(run.warnings()) == 1


def test_backpressure_holds_and_moves_nothing(run):
    assert most_at_once(run.all("crowd")) == 1
    assert seen(run, "limited") == usual(run)


def test_the_mapper_gets_the_reports_that_it_asked_for_and_no_others(run):
    reports = [it for it in run.reports if it.label.endswith(".profile")]
    assert sorted((it.label, it.point, it.has_timeline) for it in reports) == sorted(
        (f"{task}.profile", [point], True) for task in TASKS for point in (0, 1)
    )


def test_the_mapper_keeps_its_notes_and_tunables_and_stays_at_hand(run):
    assert all(it.has_note for task in TASKS for it in run.all(task) + run.all(f"{task}.single"))
    assert {(it.value, it.is_own) for it in run.all("asked")} == {(4321, True)}


def authors(run, task):
    lines = [line for line in run.events("task", task=task) if line["regions"]]
    return {
        (it["by"], it["regions"][0]["memory_by"], it["regions"][0]["layout_by"]) for it in lines
    }


def test_the_log_says_who_decided(run):
    assert [authors(run, task) for task in TASKS[:4]] == [
        {("program", "program", "program")},
        {("rule", "program", "program")},
        {("program", "rule", "program")},
        {("program", "program", "rule")},
    ]


@pytest.mark.parametrize("ranks", RANKS)
def test_a_swap_reaches_the_programs_mapper(ranks):
    steps = "launch placed as={} over=0:1\n"
    script = f"mapper derived\n{steps.format('before')}reload next.mpl\n{steps.format('after')}"
    run = run_probe(script, "", "-mapple:reload", ranks=ranks, files={"next.mpl": MAPPER})
    assert list(run.places("before").values()) == [("CPU", 0, 1), ("CPU", ranks - 1, 1)]
    assert list(run.places("after").values()) == [("CPU", ranks - 1, 3)] * 2


# To DefaultMapper, 16 is PREFER_CPU_VARIANT and 1 is VIRTUAL_MAP.
TAGGED = """
mapper concurrent
region data over=0:3
task both variants=CPU,GPU
launch write use=data:write region_tag=1
launch both over=0:1 tag=16 use=data:read region_tag=1
tunable asked
"""


def test_tags_belong_to_the_program():
    run = run_probe(TAGGED, "IndexTaskMap * block\nRegion * * * ZCMEM", "-ll:rsize", 1, gpus=1)
    assert {(task.kind, task.tag) for task in run.all("both")} == {("GPU", 16)}
    assert run.memories("write") == run.memories("both") == ["ZCMEM"]


@pytest.mark.parametrize("ranks", RANKS)
def test_the_default_base_replaces_the_mapper_but_for_its_tunables(ranks):
    run = run_probe(TAGGED, "", "-mapple:base", "default", gpus=if_any(1), ranks=ranks, log="log")
    assert {(task.kind, task.tag) for task in run.all("both")} == {(KIND, 16)}
    assert (run.memories("write"), run.memories("both")) == (["SYSMEM"], [USUAL_MEMORY])
    assert {(it.value, it.is_own) for it in run.all("asked")} == {(4321, True)}
    assert authors(run, "both") == {("default",) * 3}
