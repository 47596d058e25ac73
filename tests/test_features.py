"""Features of Legion under which a rule must step around a fault, or be set aside and say so."""

import pytest
from probe import RANKS
from soak.handwritten import assert_sound

LAST = """def last(Task task):
    m = task.machine
    return m[m.size[0] - 1, m.size[1] - 1]
"""


def launch(name, task, access, options="", use=""):
    return f"""
  launch {name} task={task} value=17 {options}
    use of=grid fields=0,1 as={access} {use}
"""


def indented(steps):
    return steps.replace("\n  ", "\n    ")


def said(seen, *words):
    return sum(all(word in text for word in words) for text in seen.warnings())


WRITTEN = launch("written", "add", "update")
SKIPPED = {
    "task": launch("skipped", "other", "write", "if=false"),
    "write-only": launch("skipped", "other", "write", "if=false", "only=1"),
    "discarding read": launch("skipped", "other", "read", "if=false", "last=1"),
    "points": "  partition rows of=grid shape=2 stride=4,0 box=0,0,3,3"
    + launch("skipped", "other", "write", "if=false shape=2", "part=rows"),
    "copy": """
  copy if=false
    use of=grid fields=2 as=read
    use of=grid fields=1 as=write
""",
}


@pytest.mark.parametrize(
    "rule", ["Layout other, @copy * * C_order", "Region other, @copy * * RDMEM"]
)
@pytest.mark.parametrize("skipped", SKIPPED)
def test_what_a_false_predicate_skips_leaves_the_data(skipped, rule):
    seen = assert_sound(WRITTEN + SKIPPED[skipped], rule + "\n", is_in_order=False)
    assert f"predicate {rule.split()[0]}" in seen.followed


def test_so_it_does_where_a_rule_only_moves_it():
    assert_sound(WRITTEN + SKIPPED["task"], "Task other CPU\n", gpus=1, is_in_order=False)


def around_a_release(*later, writer=""):
    held = "\n  hold of=grid fields=0,1,2" + indented(launch("held", "add", "update", writer))
    steps = (held + "".join(later)).replace("fields=0,1 ", "fields=0,1,2 ")
    return "\n  attach array of=grid value=3 restricted=1" + indented(steps)


AFTER_RELEASE = {
    "read": [launch("reader", "other", "read")],
    "write": [launch("second", "add", "update"), launch("reader", "other", "read")],
    "acquire": ["\n  hold of=grid fields=0,1,2" + indented(launch("reader", "other", "update"))],
}


@pytest.mark.parametrize("later", AFTER_RELEASE)
@pytest.mark.parametrize(
    "rule",
    [
        "Layout other * * C_order",
        "Layout add * * AOS",
        "Region other * * RDMEM",
        "GarbageCollect * *",
    ],
)
def test_acquired_data_keeps_the_base_mappers_instance(rule, later):
    seen = assert_sound(around_a_release(*AFTER_RELEASE[later]), rule + "\n")
    assert said(seen, "acquired", f"`{rule.split()[0]}`")


@pytest.mark.parametrize("options", ["", "shape=1"])
def test_and_its_tasks_the_base_mappers_processor(options):
    reader = launch("reader", "other", "read", options)
    seen = assert_sound(around_a_release(reader), "Task other CPU\n", gpus=1)
    assert said(seen, "`other`", "after an acquire", "`Task`") == 1


@pytest.mark.parametrize("rule", ["IndexTaskMap * block", "SingleTaskMap add block"])
def test_even_if_that_mapper_would_now_answer_otherwise(rule):
    # A processor's DefaultMapper keeps the kind of a task's first launch, here a CPU.
    steps = "\n  launch first task=add value=58 tag=16" + around_a_release(
        launch("later", "add", "update")
    )
    assert_sound(steps, rule + "\n", gpus=1, is_in_order=False)


def test_rules_act_again_once_it_is_detached():
    steps = around_a_release() + launch("reader", "other", "read")
    seen = assert_sound(steps, "Layout other * * C_order\n")
    assert "read Layout" in seen.followed and seen.warnings() == []


@pytest.mark.multirank
@pytest.mark.parametrize(
    ("rule", "options"),
    [
        ("IndexTaskMap * block", "shape=4"),
        ("IndexTaskMap add last", "shape=4"),
        ("SingleTaskMap * last", ""),
    ],
)
def test_a_launch_may_ask_to_stay_in_its_address_space(rule, options):
    steps = f"""
  launch parent task=team value=1 tag=4
    launch child task=add value=2 tag=4 {options}
"""
    seen = assert_sound(steps, f"{LAST}{rule}\n", ranks=2)
    assert said(seen, "`add`", "SAME_ADDRESS_SPACE") == 1
    assert rule in seen.stderr


@pytest.mark.multirank
@pytest.mark.parametrize("options", ["", "shape=4"])
def test_under_a_replicated_parent_a_rule_that_names_the_task_chooses_its_shard(options):
    keyword = "IndexTaskMap" if options else "SingleTaskMap"
    steps = f"  launch child task=add value=2 tag=4 {options}\n"
    seen = assert_sound(steps, f"{LAST}{keyword} add last\n", ranks=2)
    assert f"same_address_space {keyword}" in seen.followed and seen.warnings() == []


def test_on_one_rank_that_tag_sets_nothing_aside():
    seen = assert_sound("  launch child task=add tag=4 shape=4\n", "IndexTaskMap * block\n")
    assert "index_launch IndexTaskMap" in seen.followed and seen.warnings() == []


CACHED_SLICES = """
  launch parent task=team value=1
    repeat times=4
      launch anywhere task=other value=2 shape=4
    launch here task=add value=2 shape=4 tag=4
"""


@pytest.mark.multirank
def test_that_tag_holds_after_an_untagged_launch_of_the_same_shape():
    assert_sound(CACHED_SLICES, "Priority team 1\n", ranks=2)


def locked(waiter="", reader=""):
    steps = launch("waiter", "other", "read", f"grant=1 {waiter}") + "  sleep ms=50"
    steps += launch("reader", "other", "read", reader) + "  await future=reader"
    return WRITTEN + "  locked" + indented(steps) + "\n"


@pytest.mark.parametrize("waiter", ["", "shape=3"])
@pytest.mark.parametrize(
    "rule", ["Layout other * * C_order", "Layout add * * AOS", "Region other * * RDMEM"]
)
def test_a_reader_need_not_wait_for_the_grant_of_another(rule, waiter):
    seen = assert_sound(locked(waiter), rule + "\n", is_in_order=False)
    assert seen.warnings() == []


def test_nor_for_a_barrier_that_the_mapper_cannot_hold_a_launch_for():
    steps = f"""{WRITTEN}
  launch earlier task=inner value=338
    use given of=grid fields=0,1 as=read
    sleep ms=60
    launch arriver task=other value=397 arrive=0
      use of=given fields=0,1 as=read
{launch("waiter", "other", "read", "wait=0")}"""
    file = "Region other * * RDMEM\n"
    assert_sound(steps, file, machine="mapper=forwarder", is_in_order=False)


def test_a_wait_that_idles_the_machine_is_named_within_the_patience():
    held = launch("waiter", "other", "read", "grant=1") + "  sleep ms=1200 blocked=1"
    steps = WRITTEN + "  locked" + indented(held) + "\n"
    seen = assert_sound(steps, "Layout other * * AOS\n", machine="patience=0.8", is_in_order=False)
    assert said(seen, "`other` waits for a barrier or a grant") == 1


@pytest.mark.parametrize("ranks", RANKS)
def test_a_task_that_waits_for_a_polling_parent_says_so(ranks):
    # A shard cannot poll: Legion makes it wait.
    steps = """
  launch parent task=team
    launch points task=add shape=4
    await future=points poll=1500
"""
    file, machine = "IndexTaskMap * block\n", "patience=1"
    seen = assert_sound(steps, file, ranks=ranks, machine=machine, is_in_order=False)
    assert said(seen, "task `add` is waiting for CPU", "task `team`") >= 1
    assert "mapper.mpl:1:1: warning" in seen.stderr


@pytest.mark.parametrize(
    "steps",
    [
        "  launch long task=add shape=4 ms=700\n",
        "  launch short task=add shape=4\n  await future=short\n  sleep ms=1200\n",
    ],
    ids=["long tasks", "busy parent"],
)
def test_a_slow_job_is_no_hang(steps):
    seen = assert_sound(steps, "IndexTaskMap * block\n", machine="patience=0.6", is_in_order=False)
    assert seen.warnings() == []


@pytest.mark.parametrize(
    "file", ["Region * * GPU ZCMEM", "Layout * * * AOS", f"{LAST}IndexTaskMap * last", "Task * CPU"]
)
def test_the_points_of_a_collective_write_get_an_instance_each(file):
    steps = launch("together", "add", "write", "shape=2", "collective=1")
    seen = assert_sound(steps, file + "\n", gpus=2)
    assert any(pair.startswith("collective_write ") for pair in seen.followed)


def collective_reduction(options="", use=""):
    steps = "  partition halos of=grid shape=2,2 stride=4,2 box=-1,-1,4,2"
    steps += launch("together", "add", "sum", f"shape=3 {options}", f"collective=1 {use}")
    steps += launch("part", "other", "read", "", "part=halos piece=1,1")
    return steps + launch("whole", "other", "read")


def test_the_instances_of_a_collective_region_outlive_its_reductions():
    assert_sound(collective_reduction(), "Layout * * * Private\n", is_in_order=False)


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize(
    "rule", ["SingleTaskMap * last", "Backpressure sharded 1", "ControlReplicate *"]
)
def test_a_task_that_its_own_mapper_replicates_is_left_to_it(rule, ranks):
    steps = "  launch shards task=sharded value=3 tag=1024\n"
    seen = assert_sound(steps, f"{LAST}{rule}\n", ranks=ranks, machine="mapper=own")
    assert said(seen, "`sharded` is replicated by the program's mapper") == 1


@pytest.mark.parametrize(
    "members",
    [["shape=4"], [""] * 4],
    ids=["points", "single tasks"],
)
def test_a_must_epoch_launch_keeps_a_kind_that_has_processors_enough(members):
    steps = "  epoch\n" + "".join(
        f"    launch member{number} task=add {options}\n" for number, options in enumerate(members)
    )
    seen = assert_sound(steps, "Task * CPU GPU\n", gpus=4)
    assert said(seen, "`add`", "processors") == 1


@pytest.mark.multirank
@pytest.mark.parametrize("machine", ["", "mapper=forwarder"])
@pytest.mark.parametrize(("function", "warnings"), [("block", 0), ("first_node", 1)])
def test_the_points_of_a_must_epoch_launch_stay_with_their_shards(function, warnings, machine):
    file = f"""def first_node(Task task):
    return task.machine[0, task.ipoint[0]]
IndexTaskMap {"add" if machine else "*"} {function}
"""
    steps = "  epoch\n    launch members task=add shape=2\n"
    seen = assert_sound(steps, file, ranks=2, machine=machine, is_in_order=False)
    assert said(seen, "`add`", "from their shards") == len(seen.warnings()) == warnings
    assert ("must_epoch IndexTaskMap" in seen.followed) == (warnings == 0)


@pytest.mark.parametrize("is_epoch", [False, True])
def test_readers_that_run_at_once_are_not_collected_for(is_epoch):
    readers = launch("readers", "other", "read", "shape=2" + " concurrent=1" * (not is_epoch))
    steps = "  epoch" + indented(readers) if is_epoch else readers
    seen = assert_sound(steps, "GarbageCollect * *\n", is_in_order=False)
    assert said(seen, "`other`", "`GarbageCollect`") == 1


def concurrent_in_one_shard(points):
    steps = launch("all", "other", "read", f"shape={points} concurrent=1").replace("grid", "given")
    return (
        WRITTEN
        + launch("parent", "team", "read").replace("use ", "use given ")
        + indented(steps)[1:]
    )


@pytest.mark.multirank
@pytest.mark.parametrize("machine", ["", "mapper=forwarder"])
@pytest.mark.parametrize("rule", ["", "Layout other * * AOS", "Region other * * RDMEM"])
def test_a_concurrent_launch_may_leave_the_rank_of_its_parent(rule, machine):
    # Over a program's own mapper, a pattern would yield.
    file = f"IndexTaskMap {'other' if machine else '*'} block\n{rule}\n"
    seen = assert_sound(
        concurrent_in_one_shard(2), file, ranks=2, machine=machine, is_in_order=False
    )
    assert "concurrent IndexTaskMap" in seen.followed and seen.warnings() == []


def unlike_launches(options=""):
    steps = launch("added", "add", "sum", f"shape=2,2 {options}")
    return steps + launch("read", "other", "read", f"shape=4 {options}")


@pytest.mark.parametrize("rule", ["GarbageCollect * *", "Backpressure * 1"])
def test_pointwise_analysis_may_meet_launches_of_other_dimensions(rule):
    assert_sound(unlike_launches(), rule + "\n", machine="pointwise=1", is_in_order=False)


@pytest.mark.parametrize("file", [f"{LAST}IndexTaskMap * last", "Task * CPU GPU"])
def test_so_does_a_concurrent_launch(file):
    seen = assert_sound("  launch all task=add shape=4 concurrent=1\n", file + "\n", gpus=4)
    assert said(seen, "`add`", "processor") == 1


@pytest.mark.parametrize(
    ("options", "use", "words"),
    [
        ("", "flags=4096", "does not know"),
        ("", "relaxed=1", "relaxed coherence"),
        ("indexes=grid", "", "index space requirement"),
    ],
)
def test_what_is_not_tested_is_left_alone(options, use, words):
    file = f"{LAST}SingleTaskMap other last\nLayout other * * AOS\nPriority other 1\n"
    steps = launch("first", "other", "read", options, use) + launch(
        "second", "other", "read", options, use
    )
    seen = assert_sound(steps, file)
    assert seen.followed == set()
    assert [said(seen, words, f"`{it}`") for it in ("SingleTaskMap", "Layout", "Priority")] == [
        1,
        1,
        1,
    ]


def test_a_rule_still_acts_on_the_other_requirements():
    steps = (
        launch("both", "other", "read", "", "flags=4096") + "    use of=grid fields=2 as=update\n"
    )
    seen = assert_sound(steps, "Layout other * * AOS\n")
    assert "read_write Layout" in seen.followed and "read Layout" not in seen.followed


@pytest.mark.parametrize("rule", ["Layout {} * * C_order", "Region {} * * RDMEM"])
def test_only_a_rule_that_names_its_task_reaches_an_output_region(rule):
    steps, pair = "  launch maker task=add output=made\n", f"output_region {rule.split()[0]}"
    seen = assert_sound(steps, rule.format("*") + "\n")
    assert pair not in seen.followed and said(seen, "`add`", "has an output region") == 1
    seen = assert_sound(steps, rule.format("add") + "\n")
    assert pair in seen.followed and seen.warnings() == []
