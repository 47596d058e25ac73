"""Traced loops in a task that maps its regions virtually, whose ancestors hold their state."""

import pytest
from soak.handwritten import assert_sound

PLACES = """def first(Task task):
    return task.machine[0, 0]
def last(Task task):
    return task.machine[task.machine.size[0] - 1, 0]
"""
# It is the top-level task's second region, and the first of every task below.
SECOND_REGION = "\n  region second like=grid value=565"


def traced_in_parent(task="plain", access="update", child="update"):
    return f"""{SECOND_REGION}
  launch parent task={task} value=336
    use given of=second fields=2 as={access}
    repeat times=5 traced=1
      launch child task=add value=295
        use of=given fields=2 as={child}
  inline result
    use of=second fields=2 as=read
"""


@pytest.mark.parametrize(
    ("access", "child"), [("update", "update"), ("update", "sum"), ("sum",) * 2]
)
def test_a_virtual_parent_may_trace_a_region_that_has_another_number_above(access, child):
    steps = traced_in_parent("plain", access, child)
    seen = assert_sound(steps, "Region plain * * VIRTUAL\n", is_in_order=False)
    assert "single_task Region" in seen.followed


@pytest.mark.multirank
@pytest.mark.parametrize("task", ["plain", "sharded"])
@pytest.mark.parametrize(("upper", "lower"), [("first", "last"), ("last", "first")])
def test_and_so_it_may_below_a_virtual_task_on_another_rank(task, upper, lower):
    steps = f"""{SECOND_REGION}
  launch upper task=inner value=336
    use held of=second fields=2 as=update
    launch lower task={task} value=336
      use given of=held fields=2 as=update
      repeat times=5 traced=1
        launch writer task=add value=295
          use of=given fields=2 as=update
        launch reader task=other value=295
          use of=given fields=2 as=read
"""
    file = f"""{PLACES}
Region {task} * * VIRTUAL
SingleTaskMap inner, add {upper}
SingleTaskMap {task} {lower}
ControlReplicate sharded
"""
    assert_sound(steps, file, ranks=2, is_in_order=False)
