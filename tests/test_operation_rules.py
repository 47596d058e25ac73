"""Rules for `@copy`, `@fill`, `@partition` and `@inline`."""

import pytest
from abilities import OTHER_MEMORY, if_any
from probe import run_probe, without

pytestmark = pytest.mark.multirank

COPIES = {
    "plain": "",
    "gathered": "gather=pointers{}",
    "scattered": "scatter=pointers{}",
    "summed": "adds",
}
# Mapper 7 reports where the data is that each `look` is about to read.
SCRIPT = """
mapper derived id=7
region source over=0:15
region threes over=0:15
region pointers over=0:15
partition source_tiles of=source over=0:3
partition threes_tiles of=threes over=0:3
partition pointers_tiles of=pointers over=0:3
launch write use=source:write
pointers pointers
fill threes_tiles value=3 over=0:3 as=fill
partition by_value of=threes over=0:3 by_field
launch read as=coloured use=by_value/3:read
inline mapped use=source:read
"""
for name, option in COPIES.items():
    source = "threes" if option == "adds" else "source"
    for suffix, launch in ("_tiles", f"over=0:3 as={name}"), ("", ""):
        data = f"{name}_{'index' if suffix else 'single'}"
        SCRIPT += f"""
        region {data} over=0:15
        partition {data}_tiles of={data} over=0:3
        {f"launch write use={data}:write" if option == "adds" else f"fill {data} value=0"}
        copy {source}{suffix} to={data}{suffix} {launch} {option.format(suffix)}
        launch look as={data} mapper=7 over=0:3 use={data}_tiles:read inspected
        """
MAPPER = f"""
m = Machine(CPU)
def backwards(Task task):
    return m[1 - task.ipoint[0] / 2, 0]
def last(Task task):
    return m[1, 0]
IndexTaskMap @copy, @fill, @partition backwards
SingleTaskMap @copy last
Region @copy 1 * {OTHER_MEMORY}
Region @partition, @inline * * {OTHER_MEMORY}
Layout @inline * * AOS
"""
BACKWARDS, CYCLIC = [1, 1, 0, 0], [0, 1, 0, 1]


def operate(script, mapper, *flags, **options):
    flags = "-ll:rsize", 1, "-lg:inorder", *flags
    return run_probe(script, mapper, *flags, ranks=2, gpus=if_any(1), log="log", **options)


@pytest.fixture(scope="module", params=["fixed", "swapped-in", "over-a-mapper"])
def run(request):
    if request.param == "swapped-in":
        return operate(f"reload next.mpl{SCRIPT}", "", "-mapple:reload", files={"next.mpl": MAPPER})
    return operate(SCRIPT if request.param == "fixed" else f"mapper derived{SCRIPT}", MAPPER)


@pytest.fixture(scope="module")
def control():
    """Patterns select no operation."""
    rules = f"IndexTaskMap * backwards\nRegion write* * * {OTHER_MEMORY}"
    return operate(
        SCRIPT, without(MAPPER, "IndexTaskMap", "SingleTaskMap", "Region", "Layout") + rules
    )


def holders(run, label):
    """For each tile, whether it is in that memory of the node that looks: 0, 1, 0 and 1."""
    reports = run.all(f"{label}.valid")
    return [[OTHER_MEMORY, node] in it.places for node, it in zip(CYCLIC, reports, strict=True)]


@pytest.mark.parametrize("operation", ["fill", *COPIES])
def test_a_function_shards_an_index_operation(run, control, operation):
    assert (run.nodes(operation), control.nodes(operation)) == (BACKWARDS, CYCLIC)


@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_puts_the_right_data_beside_its_processor(run, copy):
    assert run.added(f"{copy}_index") == run.added(f"{copy}_single") == 3 * (copy == "summed")
    assert holders(run, f"{copy}_index") == [False, True, True, False]
    assert holders(run, f"{copy}_single") == [False, True, False, True]


def test_copies_go_elsewhere_without_the_rules(control):
    assert holders(control, "plain_index") == holders(control, "plain_single") == [False] * 4


def test_a_partition_maps_where_its_rules_say(run):
    assert run.one("coloured").regions[0].values == [3, 3]
    lines = run.events("operation", operation="@partition")
    seen = sorted(
        (it["point"], it["processor"]["node"], it["regions"][0]["memory"]) for it in lines
    )
    assert seen == [([point], node, OTHER_MEMORY) for point, node in enumerate(BACKWARDS)]


def test_an_inline_mapping_follows_its_rules(run, control):
    assert (run.memories("mapped"), run.added("mapped")) == ([OTHER_MEMORY], 0)
    assert [it.regions[0].strides for it in run.all("mapped")] == [[16]] * 2
    assert [it.regions[0].strides for it in control.all("mapped")] == [[8]] * 2


@pytest.mark.parametrize("replays", [False, True])
def test_traced_operations_stay_right_and_follow_their_tags_unless_replayed(replays):
    script = """
    region source over=0:15
    region copied over=0:15
    partition from of=source over=0:3
    partition to of=copied over=0:3
    """
    for step in range(8):
        script += f"""
        begin_trace 1
        fill from value=5 over=0:3
        launch work over=0:3 use=from:update
        copy from to=to over=0:3 tag={step // 6}
        end_trace 1
        launch read over=0:3 use=to:read
        """
    mapper = f"{MAPPER}Region @copy 1 * SYSMEM if task.tag == 1"
    flags = ["-ll:rsize", 1] + ["-lg:no_physical_tracing"] * (not replays)
    run = run_probe(script, mapper, *flags, ranks=2, gpus=if_any(1), log="log")
    assert [task.regions[0].values for task in run.all("read")] == [[6, 6]] * 32
    assert run.said("`@copy` has another tag") == replays
    memories = [it["regions"][1]["memory"] for it in run.events("operation", operation="@copy")]
    each_rank = [OTHER_MEMORY] * 2 if replays else [OTHER_MEMORY] * 12 + ["SYSMEM"] * 4
    assert memories == each_rank * 2
