"""Output regions, attached arrays, and the words of `Layout` that are not about order."""

import pytest
from abilities import HAS_GPUS, OTHER_MEMORY, USUAL_MEMORY, if_any
from probe import RANKS, run_probe, without

# `turn` keeps each point's rounds in order. Reductions alone may start in any, and a later round
# would then hold its processor while it waited for an earlier one.
SCRIPT = """
task make variants=CPU,GPU
region input over=0:3
region wide over=0:7 extra=8,8
launch write use=input:write use=wide:write
launch make use=input:read output=made
launch read as=made use=made:read
launch make as=pieces over=0,0:1,0 use=input:read output=pieces
launch narrow use=wide:update:1
launch read as=wide use=wide:read:1
region sums over=0:7
region turns over=0:1
partition turn of=turns over=0:1
launch write use=sums:write use=turns:write
launch add over=0:1 use=sums:reduce use=turn:update until=add:2 hold patience={patience} \
rounds=6 traced
launch add as=single use=sums:reduce until=single:2 hold patience={patience} tag=2
launch add as=single use=sums:reduce until=single:2 hold patience={patience} tag=3
launch read as=sums use=sums:read
"""
MAPPER = f"""
m = Machine(CPU)
def apart(Task task):
    return m[m.size[0] - 1, 1 + (task.ipoint[0] + task.tag) % 3]
IndexTaskMap add apart
SingleTaskMap add apart
Region make 1 * {OTHER_MEMORY}
Layout make 1 * C_order
Layout narrow * * OwnFields
Layout add * * Private
"""


def shape(script, mapper, *flags, patience=10000, **options):
    script = script.format(patience=patience)
    return run_probe(script, mapper, "-ll:rsize", 1, *flags, gpus=if_any(1), **options)


@pytest.fixture(
    scope="module",
    params=["fixed", "over-a-mapper", pytest.param("swapped-in", marks=pytest.mark.multirank)],
)
def run(request):
    if request.param == "swapped-in":
        files = {"next.mpl": MAPPER}
        return shape(f"reload next.mpl{SCRIPT}", "", "-mapple:reload", files=files, ranks=2)
    return shape(SCRIPT if request.param == "fixed" else f"mapper derived{SCRIPT}", MAPPER)


@pytest.fixture(scope="module")
def control():
    return shape(SCRIPT, without(MAPPER, "Region", "Layout"), patience=10)


def test_an_output_region_has_the_index_after_the_ordinary_ones(run, control):
    for task in run.all("make") + run.all("pieces"):
        assert task.regions[0].memory != OTHER_MEMORY or not HAS_GPUS
        assert (task.regions[1].memory, task.regions[1].strides) == (OTHER_MEMORY, [32, 8])
    assert vars(control.one("make").regions[1]) == {"memory": USUAL_MEMORY, "strides": [8, 32]}


def test_the_layout_of_an_output_does_not_reach_its_reader(run):
    first, second = run.one("made").regions[0].strides
    assert (first < second, run.added("made")) == (True, 0)


def test_own_fields_leaves_the_others_out(run, control):
    assert (run.one("narrow").regions[0].fields, run.added("wide")) == ([1], 1)
    assert control.one("narrow").regions[0].fields == [0, 1, 2, 3]


def test_private_instances_let_reductions_run_side_by_side(run, control):
    assert all(task.gate_opened for task in run.all("add") + run.all("single"))
    assert run.added("sums") == control.added("sums") == 14
    assert not all(task.gate_opened for task in control.all("add"))


@pytest.mark.parametrize(
    ("own", "placement"), [("", ""), ("", "SingleTaskMap work block"), ("mapper derived", "")]
)
def test_an_attached_array_is_used_in_place_if_it_meets_the_rules(own, placement):
    arrays = {
        "structs": "aos c_order",
        "restricted": "aos c_order restricted",
        "columns": "",
        "fixed_columns": "restricted",
    }
    script = own + "".join(
        f"""
        region {name} over=0,0:7,3
        attach {name} {options}
        launch work as={name}.work use={name}:update rounds=3
        detach {name}
        """
        for name, options in arrays.items()
    )
    mapper = f"Region work * CPU SYSMEM\nLayout work * * AOS C_order\n{placement}"
    run = run_probe(script, mapper, "-ll:rsize", 1)
    for name, options in arrays.items():
        assert run.one(name).values == [3, 3], name
        for task in run.all(f"{name}.work"):
            (region,) = task.regions
            assert region.strides == [64, 16], name
            # A program's mapper that makes an instance of its own gets one like it.
            is_in_place = "aos" in options and not own
            assert (region.addresses[0] == run.one(name).address) == is_in_place, name


TILES = """
region data over=0,0:3,7 extra=8,8
partition tiles of=data over=0:1
launch work over=0:1 use=tiles:write:1
launch check use=data:read:1
"""


def instances(rule, script=TILES, **options):
    """The run, and the fields and bytes that `work` found."""
    run = run_probe(script, rule, log="log", **options)
    assert run.added("check") == 0
    (found,) = {(len(it.regions[0].fields), it.regions[0].bytes) for it in run.all("work")}
    return run, found


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize(
    ("words", "found"),
    [
        ("OwnBounds OwnFields", (1, 128)),
        ("OwnBounds AllFields", (4, 512)),
        ("RootBounds OwnFields", (1, 256)),
    ],
)
def test_a_new_instance_has_the_fields_and_bounds_that_a_rule_says(words, found, ranks):
    run, seen = instances(f"Layout work * * {words}", ranks=ranks)
    assert (seen, run.warnings()) == (found, [])


def test_all_fields_are_given_up_with_a_warning_when_there_is_no_room():
    script = TILES.replace("0,0:3,7", "0,0:255,255")
    run = run_probe(
        script, "Layout work * * AllFields RootBounds\nRegion work * * RDMEM", "-ll:rsize", 1
    )
    assert [it.regions[0].fields for it in run.all("work")] == [[1], [1]]
    assert run.said("`work`", "smaller instance") == 1


@pytest.mark.parametrize(
    ("word", "number"), [("never", -(2**31)), ("-7", -7), ("first", 2**31 - 2)]
)
def test_a_new_instance_has_the_collection_priority_that_a_rule_says(word, number):
    run, _ = instances(f"Layout work * * Collect=={word}")
    held = [line["regions"][0]["instance"] for line in run.events("task", task="work")]
    assert {it["collection"] for it in held} == {number}


def test_those_words_leave_the_instances_of_the_programs_mapper_and_say_so():
    script = f"mapper derived{TILES}"
    run = run_probe(script, "Layout work * * AllFields RootBounds Collect==0", "-ll:rsize", 1)
    assert {(len(it.regions[0].fields), it.regions[0].bytes) for it in run.all("work")} == {
        (1, 128)
    }
    assert run.said("`work`", "collection priority", "the program's mapper") == 1


@pytest.mark.parametrize("base", ["", "mapper derived"])
def test_points_that_map_at_once_share_an_instance_of_their_own_fields(base):
    script = base + "".join(
        f"""
        region data{n} over=0:3 extra=8,8
        launch write use=data{n}:write
        launch read as=read{n} over=0:3 use=data{n}:read"""
        for n in range(60)
    )
    mapper = "IndexTaskMap read cyclic\nRegion read * * SYSMEM\nLayout read * * AOS OwnFields"
    run = run_probe(script, mapper, "-ll:rsize", 1, "-ll:util", 4)
    for n in range(60):
        assert len({task.regions[0].addresses[0] for task in run.all(f"read{n}")}) == 1
