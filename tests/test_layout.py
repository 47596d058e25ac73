"""`Layout`: the strides, alignment and size of the instances that tasks get."""

import pytest
from probe import run_probe, without

SCRIPT = """
region line over=0:4
region plane over=1,-2:5,0
region box over=0,0,0:4,2,6
region whole over=0:999
region sparse over=0:9+5000:5009+9990:9999
region sparse_plane over=0,0:3,3+100,100:103,103
partition tiles of=whole over=0:3
task fortran_only order=x,y,f
task agrees order=y,x,f
task aligned_only align=256
task together colocate
launch write use=line:write use=plane:write use=box:write use=whole:write
launch write use=sparse:write use=sparse_plane:write
launch soa_f use=line:update use=plane:update use=box:update
launch soa_c use=line:update use=plane:update use=box:update
inline inline use=box:read
launch aos_f use=line:update use=plane:update use=box:update
launch aos_c use=line:update use=plane:update use=box:update
launch unruled use=line:read use=plane:read use=box:read
launch memory_rule_only use=line:read use=plane:read use=box:read
launch soa_f as=soa_f_again use=line:read use=plane:read use=box:read
launch soa_c as=soa_c_again use=line:read use=plane:read use=box:read
launch one_field use=plane:read:1
launch aligned use=line:read use=plane:read use=box:read
launch per_region use=plane:read use=box:read
launch per_memory use=plane:read use=box:read
launch exact over=0:3 use=tiles:read
launch compact use=sparse:update use=sparse_plane:update
region own over=0,0:4,2
launch aligned_aos use=own:write
launch dense use=sparse:read use=sparse_plane:read
launch fortran_only rounds=3 use=plane:read
launch agrees use=plane:read
region fresh over=1,-2:5,0
launch aligned_only use=fresh:write
launch together use=tiles/0:read use=tiles/2:read
region haloed over=0,0:4,2
task padded padded
launch padded use=haloed:write
launch reduces over=0:2 use=plane:reduce
launch check use=plane:read
"""
MAPPER = """
Layout soa_f * * SOA F_order
Layout soa_c, one_field, padded, reduces * * C_order
Layout aos_f * * AOS
Layout aos_c * CPU AOS C_order
Region memory_rule_only * * SYSMEM
Layout aligned * * Align==4096
Layout aligned_aos * * AOS Align==64
Layout per_region * * AOS
Layout per_region box * C_order
Region per_memory box CPU RDMEM
Layout per_memory * RDMEM C_order
Layout exact, together * * Exact
Layout compact * * Compact
Layout fortran_only * * C_order
Layout agrees, aligned_only * * C_order
"""
F_ORDER = [[8], [8, 40], [8, 40, 120]]
C_ORDER = [[8], [24, 8], [168, 56, 8]]


@pytest.fixture(scope="module")
def runs():
    mappers = MAPPER, without(MAPPER, "Layout")
    return [run_probe(SCRIPT, mapper, "-ll:rsize", 1) for mapper in mappers]


def strides(run, label):
    return [region.strides for region in run.all(label)[0].regions]


def interleaved(layouts):
    return [[2 * stride for stride in layout] for layout in layouts]


@pytest.mark.parametrize(
    ("task", "expected", "updates_before"),
    [
        ("soa_f", F_ORDER, 0),
        ("soa_c", C_ORDER, 1),
        ("aos_f", interleaved(F_ORDER), 2),
        ("aos_c", interleaved(C_ORDER), 3),
        ("soa_f_again", F_ORDER, 4),
        ("soa_c_again", C_ORDER, 4),
    ],
)
def test_tasks_that_share_regions_each_get_their_layout(runs, task, expected, updates_before):
    ruled, control = runs
    assert strides(ruled, task) == expected
    assert strides(control, task) == F_ORDER
    for index, region in enumerate(ruled.one(task).regions):
        assert ruled.added(task, index) == updates_before
        assert (abs(region.addresses[1] - region.addresses[0]) == 8) == task.startswith("aos")


def test_a_task_without_a_rule_does_not_inherit_another_tasks_layout(runs):
    assert strides(runs[0], "unruled") == strides(runs[0], "memory_rule_only") == F_ORDER
    assert strides(runs[0], "inline") == F_ORDER[2:]


def test_a_rule_applies_to_a_subset_of_the_fields(runs):
    assert [strides(run, "one_field") for run in runs] == [[C_ORDER[1]], [F_ORDER[1]]]


def test_every_field_is_aligned(runs):
    ruled, control = (
        {address % 4096 for region in run.one("aligned").regions for address in region.addresses}
        for run in runs
    )
    assert ruled == {0}
    assert control != {0}


def test_an_aligned_array_of_structs_aligns_every_field_of_every_element(runs):
    (region,) = runs[0].one("aligned_aos").regions
    assert {number % 64 for number in region.addresses + region.strides} == {0}


def test_rules_select_by_region_and_do_not_merge(runs):
    assert strides(runs[0], "per_region") == [interleaved(F_ORDER)[1], C_ORDER[2]]
    assert strides(runs[1], "per_region") == F_ORDER[1:]


def test_rules_select_by_memory(runs):
    assert runs[0].memories("per_memory") == ["SYSMEM", "RDMEM"]
    assert strides(runs[0], "per_memory") == [F_ORDER[1], C_ORDER[2]]
    assert strides(runs[1], "per_memory") == F_ORDER[1:]


def test_exact_instances_hold_only_the_tasks_tile(runs):
    ruled, control = ({task.regions[0].bytes for task in run.all("exact")} for run in runs)
    assert max(ruled) < 250 * 16 + 64
    assert min(control) >= 1000 * 16
    assert runs[0].added("exact") == 0


@pytest.mark.parametrize(("index", "bounding_box"), [(0, 10000), (1, 104 * 104)])
def test_compact_instances_leave_out_the_gaps(runs, index, bounding_box):
    ruled, control = (run.one("compact").regions[index].bytes for run in runs)
    assert ruled < 1024
    assert control >= bounding_box * 16
    assert (runs[0].added("compact", index), runs[0].added("dense", index)) == (0, 1)


def test_a_variants_own_order_wins_with_one_warning(runs):
    ruled, control = runs
    assert [task.regions[0].strides for task in ruled.all("fortran_only")] == [F_ORDER[1]] * 3
    (warning,) = ruled.warnings()
    assert "`fortran_only`" in warning
    assert f"test.mpl:{ruled.line('fortran_only')}:" in ruled.stderr
    assert control.warnings() == []


def test_a_rule_adds_to_variant_constraints_that_it_does_not_contradict(runs):
    assert strides(runs[0], "agrees") == strides(runs[0], "aligned_only") == [C_ORDER[1]]
    assert strides(runs[1], "aligned_only") == [F_ORDER[1]]
    assert {address % 256 for address in runs[0].one("aligned_only").regions[0].addresses} == {0}


def test_a_variant_keeps_its_padding(runs):
    assert [strides(run, "padded") for run in runs] == [[[5 * 8, 8]], [[8, 7 * 8]]]


def test_regions_that_a_variant_colocates_share_an_instance(runs):
    first, third = runs[0].one("together").regions
    assert third.addresses[0] - first.addresses[0] == 500 * 8


def test_reduction_instances_get_the_layout_and_sum_correctly(runs):
    assert [strides(run, "reduces") for run in runs] == [[C_ORDER[1]], [F_ORDER[1]]]
    assert runs[0].added("check") == 4 + 3


def test_simultaneous_tasks_still_share_an_instance_and_run_at_once():
    script = """
    region shared over=0,0:3,3
    launch write use=shared:write
    launch ruled use=shared:share until=unruled:1
    launch unruled use=shared:share
    """
    run = run_probe(script, "Layout ruled * * AOS")
    assert run.one("ruled").gate_opened
    assert run.one("ruled").regions[0].addresses == run.one("unruled").regions[0].addresses
