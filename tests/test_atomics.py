"""Launches with atomic coherence, which Legion does not order after the reductions before them."""

import pytest
from probe import RANKS
from soak.handwritten import assert_sound
from test_features import indented

SLOW_REDUCTION = """
  launch added task=add value=5 ms=30
    use of=grid fields=1 as=sum
"""
ROWS = "  partition rows of=grid shape=2 stride=4,0 box=0,0,3,3"
USERS = {
    "reader": """
  launch user task=other value=7
    use of=grid fields=1 as=read atomic=1
""",
    "writer": """
  launch user task=other value=7
    use of=grid fields=1 as=update atomic=1
""",
    "points that read": """
  launch user task=other value=7 shape=2
    use of=grid fields=1 as=read atomic=1
""",
    "points that write": """
  launch user task=other value=7 shape=2
    use of=grid fields=1 as=update atomic=1 part=rows
""",
    "copy": """
  copy
    use of=grid fields=1 as=read atomic=1
    use of=grid fields=2 as=write
""",
    "inline mapping": """
  inline user
    use of=grid fields=1 as=read atomic=1
""",
    "parent": """
  launch user task=plain value=3
    use given of=grid fields=1 as=read atomic=1
    launch child task=other value=7
      use of=given fields=1 as=read
""",
}
APART = """def second(Task task):
    return task.machine[task.machine.size[0] - 1, 1]
SingleTaskMap other, plain second
IndexTaskMap other second
"""


@pytest.mark.parametrize("user", USERS)
def test_it_sees_a_reduction_that_ends_late(user):
    assert_sound(ROWS + SLOW_REDUCTION + USERS[user], APART, is_in_order=False)


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("user", ["reader", "points that write"])
def test_so_it_does_in_a_loop_that_is_replayed(user, ranks):
    passes = indented(SLOW_REDUCTION + USERS[user])
    assert_sound(
        f"{ROWS}\n  repeat times=8 traced=1{passes}", APART, ranks=ranks, is_in_order=False
    )


def test_and_under_a_file_that_only_reorders_tasks():
    assert_sound(SLOW_REDUCTION + USERS["reader"], "Priority other 5\n", is_in_order=False)
