"""Rules that select by depth or read the parent's point, and the warning for those that should."""

import json

import pytest
from harness import MAPPLE, run
from probe import place, run_probe

pytestmark = pytest.mark.multirank

SCRIPT = """
launch outer over=0:3
launch inner in=outer over=0:1 tag={tag}
launch lone in=outer
"""


def nested(mapper, *flags, tag=0):
    return run_probe(SCRIPT.format(tag=tag), mapper, *flags, ranks=2)


def parents_nodes(outcome):
    return {tuple(task.point): task.node for task in outcome.all("outer")}


def test_a_pattern_that_crowds_the_children_of_many_parents_is_reported(tmp_path):
    mapper = "IndexTaskMap * block\n"
    outcome = nested(mapper, "-mapple:profile", tmp_path / "run.json")
    assert len({place(task) for task in outcome.all("inner")}) == 2
    assert outcome.said("`inner`", "same 2 processors of 8") == len(outcome.warnings()) == 1
    (tmp_path / "a.mpl").write_text(mapper)
    profiles = sorted(tmp_path.glob("run.*.json"))
    checked = run([MAPPLE, "check", tmp_path / "a.mpl", "--profile", *profiles])
    assert "same 2 processors of 8" in checked.stderr + checked.stdout
    tasks = {it["name"]: it for it in json.loads(profiles[0].read_text())["tasks"]}
    assert {it.get("depth") for it in tasks["inner"]["launches"]} == {2}


# To DefaultMapper, 4 is SAME_ADDRESS_SPACE.
@pytest.mark.parametrize("tag", [0, 4])
def test_on_parent_node_spreads_them_over_their_parents_nodes(tag):
    mapper = """
    IndexTaskMap * block
    IndexTaskMap * on_parent_node if task.depth > 1
    SingleTaskMap * on_parent_node if task.depth > 1
    """
    outcome = nested(mapper, tag=tag)
    nodes = parents_nodes(outcome)
    children = outcome.all("inner") + outcome.all("lone")
    assert all(task.node == nodes[tuple(task.parent_point)] for task in children)
    assert len({place(task) for task in outcome.all("inner")}) == 8
    assert outcome.warnings() == []


def test_a_function_reads_its_parents_point_and_its_own_depth():
    mapper = """
    def by_parent(Task task):
        point, size = task.parent.ipoint[0], task.parent.ispace[0]
        return task.machine[(point + task.depth + 1) % 2, size - 1 - point]
    IndexTaskMap inner by_parent
    SingleTaskMap lone by_parent
    """
    outcome = nested(mapper)
    for task in outcome.all("inner") + outcome.all("lone"):
        (point,) = task.parent_point
        assert place(task) == ("CPU", (point + 1) % 2, 3 - point)


@pytest.mark.parametrize("processors", [4, 6, 8, 12, 16])
def test_the_children_of_neighbours_and_of_spread_parents_do_not_meet(processors, tmp_path):
    (tmp_path / "a.mpl").write_text("IndexTaskMap * on_parent_node\n")

    def children(parent, points):
        question = f"--task t --space {points} --parent CPU,0,{parent} --machine CPU=1x{processors}"
        answer = run([MAPPLE, "map", tmp_path / "a.mpl", *question.split(), "--format", "csv"])
        return [int(row.split(",")[-1]) for row in answer.stdout.split()[1:]]

    for points in (it for it in range(1, processors + 1) if processors % it == 0):
        for parents in range(processors // points), range(0, processors, points):
            used = sorted(it for parent in parents for it in children(parent, points))
            assert used == list(range(processors))
