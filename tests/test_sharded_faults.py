"""Rules that would lead the shards of a replicated task into Legion's faults."""

import pytest
from abilities import IS_DEBUG
from soak.handwritten import assert_sound

pytestmark = pytest.mark.multirank

SECOND_USES = {
    "another field": "of=grid fields=1 as=read",
    "another region": "of=second fields=0 as=read",
    "a piece": "of=grid fields=1 as=read part=rows piece=1",
}


def replayed_readers(second_use, points=2):
    return f"""
  region second like=grid value=5
  partition rows of=grid shape=2 stride=4,0 box=0,0,3,3
  repeat times=6 traced=1
    launch writer task=other value=374
      use of=grid fields=0,1 as=update
      use of=second fields=0,1 as=update
    launch readers task=add value=10 shape={points}
      use of=grid fields=0 as=read
      use {SECOND_USES[second_use]}
"""


@pytest.mark.parametrize("second_use", SECOND_USES)
def test_a_rank_may_have_one_point_of_a_replayed_launch_that_reads_collectively(second_use):
    file = (
        "def uneven(Task task):\n    return weighted_block(task, [3, 1])\nIndexTaskMap add uneven\n"
    )
    seen = assert_sound(replayed_readers(second_use, points=4), file, ranks=2, is_in_order=False)
    assert "read IndexTaskMap" in seen.followed


def test_a_task_of_a_must_epoch_launch_may_run_on_another_shards_rank():
    steps = """
  epoch
    launch member task=team value=249
  launch later task=add value=810
"""
    file = "def second(Task task):\n    return task.machine[1, 0]\nSingleTaskMap team second\n"
    assert "must_epoch SingleTaskMap" in assert_sound(steps, file, ranks=2).followed


@pytest.mark.parametrize("asker", ["mapper=own", "profiled=1"])
def test_shards_may_be_profiled(asker):
    steps = "\n  launch parent task=sharded value=477\n"
    seen = assert_sound(steps, "ControlReplicate sharded\n", ranks=2, machine=asker)
    assert "single_task ControlReplicate" in seen.followed


@pytest.mark.parametrize("access", ["update", "write"])
def test_a_task_that_writes_may_be_replicated(access):
    steps = f"""
  launch parent task=sharded value=477
    use given of=grid fields=2 as={access}
    launch child task=add value=68
      use of=given fields=2 as=write
"""
    seen = assert_sound(steps, "ControlReplicate sharded\n", ranks=2)
    assert any("a debug build of Legion" in text for text in seen.warnings()) == IS_DEBUG
