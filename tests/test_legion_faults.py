"""Valid files that would lead Legion into its own faults, mostly in programs of `make soak`."""

import pytest
from probe import RANKS, run_probe
from soak.handwritten import assert_sound


def reductions(parent, fields="1", shape="", privilege="sum"):
    return f"""
  launch before task=add value=379
    use of=grid fields=1 as=sum
  launch parent task={parent} value=660
    use given of=grid fields={fields} as={privilege}
    launch child task=add value=148 {shape}
      use of=given fields=1 as=sum
  launch after task=add value=17
    use of=grid fields=1 as=sum
"""


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize(
    ("parent", "fields", "file"),
    [
        ("plain", "2,1", "Region plain * * SYSMEM\n"),
        ("inner", "1", "Region add * * RDMEM\nRegion inner * * SYSMEM\n"),
    ],
)
def test_a_parents_reduction_instance_loses_nothing(parent, fields, file, ranks):
    assert_sound(reductions(parent, fields), file, ranks=ranks)


@pytest.mark.parametrize("gpu", [0, 1])
@pytest.mark.parametrize("privilege", ["sum", "update"])
def test_points_below_a_virtual_parent_lose_nothing(privilege, gpu):
    file = f"def one(Task task):\n    return Machine(GPU)[0, {gpu}]\nSingleTaskMap add one\n"
    assert_sound(reductions("inner", "1", "shape=2,2", privilege), file, gpus=2)


def test_a_traced_loop_below_a_virtual_parent_loses_nothing():
    steps = """
  launch parent task=plain value=635
    use given of=grid fields=1 as=update tag=1
    repeat times=4 traced=1
      launch child task=add value=750 shape=3
        use of=given fields=1 as=sum
    launch reader task=add value=956
      use of=given fields=1 as=read
"""
    assert_sound(steps, "IndexTaskMap * block\n")


@pytest.mark.parametrize("option", ["", "collective=1"])
def test_the_children_of_several_parents_may_read_one_region_on_another_rank(option):
    steps = f"""
  launch parent task=inner value=145 shape=4
    use given of=grid fields=1,2 as=read
    launch child task=add value=820 shape=2
      use of=given fields=2 as=read {option}
"""
    file = "def last(Task task):\n    return task.machine[1, 1]\nIndexTaskMap * last\n"
    assert_sound(steps, file, ranks=2, is_in_order=False)


def only_reduced_in_a_trace(reader=""):
    return f"""
  repeat times=6
    launch writer task=add value=963
      use of=grid fields=0,1 as=update
    repeat times=1 traced=1
      launch adder task=add value=264
        use of=grid fields=0 as=sum
      launch beside task=add value=265
        use of=grid fields=1 as=update
  launch reader task=other value=963 {reader}
    use of=grid fields=0,1,2 as=update
"""


@pytest.mark.parametrize("ranks", RANKS)
def test_a_replay_that_only_reduces_into_a_field_keeps_its_values(ranks):
    assert_sound(
        only_reduced_in_a_trace(), "Layout other * * AOS\n", ranks=ranks, is_in_order=False
    )


@pytest.mark.parametrize("swaps", ["", "swaps=1"])
def test_and_the_reductions_that_other_recordings_left(swaps):
    # The GPUs take turns, so two recordings do. The copy overwrites only a part.
    steps = f"""
  partition stripes of=grid shape=3 stride=1,0 box=0,0,0,3
  repeat times=11 traced=1 {swaps}
    copy shape=3
      use of=grid fields=1 as=read part=stripes
      use of=grid fields=0 as=update part=stripes
    launch adder task=add value=264
      use of=grid fields=0 as=sum
"""
    assert_sound(steps, "IndexTaskMap other block\n", gpus=2, machine=swaps, is_in_order=False)


POINTERS = """
  region wires like=grid pointers=1
  launch wired task=add value=196
    use of=wires fields=3,4 as=write
"""


@pytest.mark.parametrize("machine", ["", "mapper=own"])
@pytest.mark.parametrize("memory", ["*", "FBMEM"])
def test_a_partition_that_is_sent_to_a_gpu_reads_host_memory(memory, machine):
    file = (
        "def gpu(Task task):\n    return Machine(GPU)[0, 0]\nSingleTaskMap @partition gpu\n"
        f"Layout @partition * {memory} Exact\n"
    )
    steps = POINTERS + "  partition found of=wires by=field shape=3\n"
    assert_sound(steps, file, gpus=1, machine=machine)


@pytest.mark.parametrize("machine", ["", "mapper=forwarder"])
def test_a_partition_whose_parent_is_on_a_gpu_reads_host_memory(machine):
    steps = """
  launch parent task=plain value=3
    use given of=grid fields=0 as=read
    region wires like=given pointers=1
    launch wired task=add value=196
      use of=wires fields=3,4 as=write
    partition found of=wires by=field shape=3
"""
    assert_sound(steps, "Task plain GPU\n", gpus=1, machine=machine)


@pytest.mark.multirank
def test_an_instance_that_is_made_for_another_rank_may_be_collected():
    # The program's mapper maps these at their origin.
    steps = """
  launch parent task=plain value=646
    use given of=grid fields=0,1 as=update
    launch points task=add value=749 shape=4 tag=4096
      use of=given fields=0 as=read
    launch lone task=other value=439 tag=4096
      use of=given fields=1 as=read
"""
    file = "GarbageCollect add, other *\nRegion add, other * * RDMEM\n"
    assert_sound(steps, file, ranks=2, machine="mapper=own", is_in_order=False)


@pytest.mark.multirank
@pytest.mark.parametrize("rule", ["", "Region @inline * * SYSMEM"])
@pytest.mark.parametrize(
    "user",
    [
        "inline part value=85\n    use of=grid fields=1,2,0 as=write",
        "launch points task=add value=85 shape=4\n    use of=grid fields=1,2,0 as=read",
    ],
)
def test_ranks_may_hold_a_regions_fields_in_different_instances(user, rule):
    steps = f"""
  partition tiles of=grid shape=3 stride=0,2 box=0,0,7,1
  copy
    use of=grid fields=0 as=read
    use of=grid fields=2 as=write
  {user} part=tiles piece=1
"""
    file = f"def far(Task task):\n    return Machine(CPU)[1, 1]\nSingleTaskMap @copy far\n{rule}\n"
    assert_sound(steps, file, ranks=2)


def test_launches_below_a_virtual_parent_may_alternate_with_single_tasks():
    steps = """
  launch parent task=inner value=660
    use given of=grid fields=1 as=sum
""" + "".join(
        f"    launch child{at} task=add value={at} {shape}\n      use of=given fields=1 as=sum\n"
        for at, shape in enumerate(["shape=2,2", "", "shape=2,2"])
    )
    assert_sound(steps, "Task add GPU\n", gpus=2)


@pytest.mark.multirank
def test_ranks_may_look_for_pending_reductions_at_once():
    steps = """
  partition halves of=grid shape=2 stride=4,0 box=0,0,3,3
  repeat times=60
    launch added task=add value=451 shape=2
      use of=grid fields=2 as=sum part=halves
    launch applied task=other value=514
      use of=grid fields=2 as=read
    launch read task=other value=76 shape=2
      use of=grid fields=2 as=read
"""
    file = "Layout add * * Private\nGarbageCollect other *\n"
    assert_sound(steps, file, ranks=2, is_in_order=False)


def test_the_destination_of_a_reduction_copy_may_be_read():
    steps = """
  region spare like=grid value=7
  copy
    use of=grid fields=1 as=read
    use of=spare fields=0 as=sum
  launch reader task=add value=1
    use of=spare fields=0 as=read
"""
    assert_sound(steps, "Priority add 1\n")


@pytest.mark.multirank
def test_points_on_several_ranks_may_map_one_region_virtually():
    steps = """
  launch parent task=plain value=660 shape=4
    use given of=grid fields=1 as=read
    launch child task=add value=148
      use of=given fields=1 as=read
"""
    assert_sound(steps, "Region plain * * VIRTUAL\n", ranks=2, is_in_order=False)


@pytest.mark.multirank
def test_a_leaf_task_with_a_region_runs_once():
    script = """
    region data over=0:3
    task leaf replicable
    launch write use=data:write
    launch leaf use=data:update
    """
    run = run_probe(script, "ControlReplicate leaf", ranks=2)
    assert len(run.all("leaf")) == run.said("`leaf`", "is a leaf task with a region") == 1


def test_launches_with_the_same_slices_may_differ_in_their_coordinates_type():
    script = "launch work over=0:7\nlaunch work as=narrow over=0:7 narrow"
    run = run_probe(script, "IndexTaskMap work block")
    assert run.places("narrow") == run.places("work")


@pytest.mark.multirank
@pytest.mark.parametrize("operator", ["sum", "max"])
def test_points_on_several_ranks_may_reduce_collectively_below_a_parent(operator):
    steps = f"""
  launch parent task=inner value=906
    use given of=grid fields=0 as={operator}
    launch first task=add value=462 shape=2,2
      use of=given fields=0 as={operator}
    launch second task=other value=592 shape=4
      use of=given fields=0 as={operator} collective=1
"""
    assert_sound(steps, "IndexTaskMap add on_parent_node\n", ranks=2)


@pytest.mark.multirank
@pytest.mark.parametrize("asked", ["", "collective=1"])
@pytest.mark.parametrize("loop", ["", "traced=1"])
def test_points_may_share_a_region_of_a_replicated_parent(loop, asked):
    steps = f"""
  launch parent task=sharded value=477
    use given of=grid fields=2 as=read
    repeat times=4 {loop}
      launch child task=add value=68 shape=2
        use of=given fields=2 as=read {asked}
"""
    seen = assert_sound(steps, "ControlReplicate sharded\n", ranks=2, is_in_order=False)
    assert "read ControlReplicate" in seen.followed


@pytest.mark.parametrize("writer", ["inline written", "launch written task=other"])
def test_a_write_that_discards_waits_for_the_acquire_before_it(writer):
    steps = f"""
  partition tiles of=grid shape=3 stride=3,0 box=0,0,2,3
  partition stripes of=grid shape=2,2 stride=4,2 box=0,0,3,1
  epoch
    launch alone task=team value=358
      use early of=grid fields=2,1 as=update part=stripes piece=1,0 shared=1
  epoch
    launch first task=team value=921
      use ours of=grid fields=2,1 as=update part=tiles piece=0 shared=1
      hold of=ours fields=2,1 arrive=11
        launch helper task=team value=137
          use given of=ours fields=1 as=update
          partition rows of=given shape=4 stride=1,0 box=0,0,0,3
          fill value=324
            use of=given fields=1 as=write part=rows piece=2
    launch second task=team value=493
      use theirs of=grid fields=2,1 as=update part=tiles piece=0 shared=1
      hold of=theirs fields=2,1 wait=11
        {writer} value=774
          use of=theirs fields=1,2 as=write
"""
    for _ in range(3):
        assert_sound(steps, "Region * * * RDMEM\n", is_in_order=False)


@pytest.mark.multirank
def test_a_task_that_is_mapped_at_its_origin_may_follow_an_acquire():
    steps = """
  partition tiles of=grid shape=3 stride=3,0 box=0,0,2,3
  epoch
    launch holder task=team value=927
      use given of=grid fields=2 as=update shared=1
      hold of=given fields=2 arrive=2
  launch later task=inner value=976 tag=4096
    use piece of=grid fields=2 as=update part=tiles piece=1
"""
    file = "SingleTaskMap * hilbert\n"
    seen = assert_sound(steps, file, ranks=2, machine="mapper=own", is_in_order=False)
    assert "`inner` uses attached or shared data after an acquire" in seen.stderr


def test_the_child_of_a_collected_reader_may_wait_for_the_child_of_another():
    steps = """
  region other like=grid value=970
  partition tiles of=grid shape=3 stride=3,0 box=0,0,2,3
  partition halos of=grid shape=3 stride=3,0 box=-1,-1,3,4
  partition stripes of=grid shape=3 stride=1,0 box=0,0,0,3
  launch written task=add value=467
    use of=grid fields=0,2 as=update part=halos piece=1
  launch earlier task=add value=158
    use of=other fields=1 as=update part=stripes piece=2
  launch arriving task=team value=317 mapper=7
    use piece of=grid fields=2 as=read part=stripes piece=0
    use rest of=other fields=0,1 as=write part=tiles piece=2
    launch arrival task=add value=788 shape=3 mapper=7 arrive=4
  launch waiting task=plain value=565 mapper=7
    use whole of=grid fields=2 as=read
    launch waiter task=other value=743 wait=4
"""
    seen = assert_sound(
        steps, "GarbageCollect * *\n", machine="mapper=forwarder library=1", is_in_order=False
    )
    assert "read GarbageCollect" in seen.followed


WAITING_READERS = {
    "at once": """
    launch reader task=other value=156 futures=stepped
      use of=grid fields=2,1 as=read""",
    "through data": """
    launch between task=other value=156 futures=stepped
      use of=relay fields=0 as=write
    launch reader task=other value=31
      use of=relay fields=0 as=read
      use of=grid fields=2,1 as=read""",
}


@pytest.mark.multirank
@pytest.mark.parametrize("waits", WAITING_READERS)
def test_a_collected_reader_may_wait_for_the_future_of_an_earlier_one(waits):
    steps = f"""
  region relay like=grid value=3
  partition stripes of=grid shape=3 stride=1,0 box=0,0,0,3 again=3,0
  partition tiles of=grid shape=2,2 stride=4,2 box=0,0,3,1
  launch written task=other value=707 shape=3
    use of=grid fields=0,2,1 as=update part=stripes
  repeat times=30
    launch stepped task=add value=443 shape=2,2
      use of=grid fields=2 as=read part=tiles
      use of=grid fields=0 as=write part=tiles{WAITING_READERS[waits]}
"""
    seen = assert_sound(
        steps, "IndexTaskMap * cyclic\nGarbageCollect * *\n", ranks=2, is_in_order=False
    )
    assert "read GarbageCollect" in seen.followed


@pytest.mark.multirank
def test_collected_readers_may_follow_a_skipped_fill():
    steps = """
  partition stripes of=grid shape=4 stride=1,0 box=0,0,0,3 again=5,0
  launch written task=add value=12 shape=4
    use of=grid fields=0,1,2 as=update part=stripes
  fill value=327 if=false
    use of=grid fields=0,1,2 as=write
  repeat times=120
    launch stepped task=add value=919
      use of=grid fields=0 as=read
      use of=grid fields=1 as=update part=stripes piece=0
    launch reader task=other value=511
      use of=grid fields=2 as=read
"""
    seen = assert_sound(steps, "GarbageCollect * *\n", ranks=2, is_in_order=False)
    assert "read GarbageCollect" in seen.followed


@pytest.mark.multirank
def test_an_instance_for_another_rank_may_turn_out_too_large():
    # A must-epoch launch is mapped at its origin, and the whole region would crowd RDMEM.
    steps = """
  launch parent task=team value=1
    region mesh value=100
    partition ghosts of=mesh shape=2 by=bands
    epoch
      launch points task=add value=963 shape=2
        use of=mesh fields=2 as=update part=ghosts
"""
    file = "Region add * * RDMEM\n"
    seen = assert_sound(steps, file, ranks=2, machine="rows=1536", is_in_order=False)
    assert "must_epoch Region" in seen.followed


HELD_READERS = {
    "for a slot": ("Backpressure add 1", "ms=50"),
    "for its barrier": ("Region add * * SYSMEM", "wait=0"),
}


@pytest.mark.parametrize("held", HELD_READERS)
def test_a_read_that_discards_leaves_the_data_to_a_reader_that_is_held(held):
    rule, options = HELD_READERS[held]
    # Legion orders the last two launches unless the whole region was read before them.
    steps = f"""
  partition rows of=grid shape=4 stride=2,0 box=0,0,1,3
  partition columns of=grid shape=4 stride=0,1 box=0,0,7,0
  launch written task=other value=1 shape=4
    use of=grid fields=0 as=update part=rows
  launch whole task=other value=2
    use of=grid fields=0 as=read
  launch slow task=other value=3 ms=100 arrive=0
  launch earlier task=add value=4 shape=4 {options}
    use of=grid fields=0 as=read part=rows
  sleep ms=20
  launch last task=other value=5 shape=4
    use of=grid fields=0 as=read part=columns last=1
  fill value=55
    use of=grid fields=0 as=write
"""
    seen = assert_sound(steps, rule + "\n", is_in_order=False)
    assert seen.stderr.count("`other` keeps data that it would discard") == 1


@pytest.mark.parametrize("flags", [[], ["-mapple:reload"]])
def test_with_no_earlier_reader_it_still_frees_the_memory(flags):
    # Two of the regions fit in the memory.
    script = "".join(
        f"""
region data{at} over=0:199999
launch write use=data{at}:write
launch last as=last{at} use=data{at}:consume
finish
"""
        for at in range(4)
    )
    file = "Backpressure * 1\nLayout * * * Collect==0"
    run = run_probe(script, file, "-ll:csize", 8, *flags)
    assert [run.added(f"last{at}") for at in range(4)] == [0] * 4
    assert "keeps data" not in run.stderr


@pytest.mark.multirank
def test_a_task_with_a_future_may_be_mapped_at_its_origin_for_another_rank():
    steps = """
  launch parent task=team value=1
    launch first task=add value=420
    launch second task=other value=423 tag=4096 futures=first
"""
    file = """def far(Task task):
    return task.machine[1 - task.parent.node, 0]
SingleTaskMap other far
"""
    seen = assert_sound(steps, file, gpus=1, ranks=2, machine="mapper=forwarder")
    assert "base_maps_locally SingleTaskMap" in seen.followed


@pytest.mark.parametrize("ranks", RANKS)
def test_a_mapper_that_is_swapped_in_again_loses_no_reduction_of_a_traced_loop(ranks):
    steps = """
  partition tiles of=grid shape=3 stride=3,0 box=0,0,2,3
  repeat times=21 traced=1 swaps=1
    launch summed task=add value=314 shape=3
      use of=grid fields=1 as=sum part=tiles
"""
    assert_sound(steps, "", ranks=ranks, machine="swaps=1", is_in_order=False)


def test_private_instances_serve_points_that_ask_to_reduce_collectively():
    steps = """
  partition stripes of=grid shape=4 stride=1,0 box=0,0,0,3
  attach array of=grid value=39 restricted=1
    launch parent task=inner value=711
      use given of=grid fields=2 as=update part=stripes piece=0
      launch child task=add value=368 shape=3
        use of=given fields=2 as=sum collective=1
"""
    assert_sound(steps, "Layout * * * Private\n", is_in_order=False)


RESTRICTIONS = {
    "simultaneous further up": """
  launch upper task=plain value=564
    use held of=grid fields=2 as=update shared=1
    launch lower task=inner value=3 tag=4
      use given of=held fields=2 as=update
      launch adders task=add value=683 shape=2,2
        use of=given fields=2 as=sum
""",
    "attached": """
  attach array of=grid value=994 restricted=1
    launch adders task=add value=683 shape=2,2
      use of=grid fields=2 as=sum
""",
    "simultaneous": """
  launch parent task=plain value=564
    use given of=grid fields=2 as=update shared=1
    launch adders task=add value=683 shape=2,2
      use of=given fields=2 as=sum
""",
}


@pytest.mark.multirank
@pytest.mark.parametrize("why", RESTRICTIONS)
def test_points_on_several_ranks_may_reduce_into_restricted_data(why):
    file = "IndexTaskMap add cyclic\n"
    seen = assert_sound(RESTRICTIONS[why], file, ranks=2, is_in_order=False, is_replicated=False)
    assert "reduce IndexTaskMap" in seen.followed


def overwritten(child, mapper="", parents_tag=""):
    return f"""
  launch slow task=add value=985 ms=200 {mapper}
    use of=grid fields=2 as=read
  launch parent task=team value=971 {mapper}
    use given of=grid fields=2 as=update {parents_tag}
    {child}
"""


WRITERS = {
    "task": "launch child task=other value=82\n      use of=given fields=2 as=write",
    "inline": "inline child value=82\n      use of=given fields=2 as=update",
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "rule",
    [
        "Layout add, other, @inline * * AOS",
        "Region add, other, @inline * * RDMEM",
        "Region team * * RDMEM",
    ],
)
def test_a_child_leaves_alone_the_instance_that_an_earlier_task_still_reads(rule, writer):
    assert_sound(overwritten(WRITERS[writer]), rule + "\n", is_in_order=False)


def test_a_later_task_leaves_alone_the_instance_that_a_child_still_reads():
    steps = """
  launch parent task=team value=971
    use given of=grid fields=2 as=read
    launch slow task=add value=985 ms=200
      use of=given fields=2 as=read
  sleep ms=60
  launch later task=other value=82
    use of=grid fields=2 as=write
"""
    assert_sound(steps, "Region add, other * * RDMEM\n", is_in_order=False)


def test_the_children_of_parents_that_take_turns_lose_no_reduction():
    steps = """
  epoch
    launch first task=team value=906
      use one of=grid fields=2 as=update shared=1
      hold of=one fields=2 arrive=1
        launch updated task=add value=680
          use of=one fields=2 as=update
        launch early task=other value=503
          use of=one fields=2 as=min
    launch second task=team value=643
      use two of=grid fields=2 as=update shared=1
      hold of=two fields=2 wait=1
        launch late task=add value=95 shape=3
          use of=two fields=2 as=min
"""
    for _ in range(5):
        assert_sound(steps, "Backpressure add 4\n", is_in_order=False)
