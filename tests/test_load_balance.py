"""`LoadBalance` and `*`: tasks piled on one processor spread over its node."""

from collections import Counter

import pytest
from abilities import HAS_GPUS, if_any
from probe import RANKS, run_probe, without

ON_CPUS, ON_GPUS = ["balanced", "star", "throttled"], ["balanced_gpu", "star_gpu"]
UPDATES = ON_CPUS + ON_GPUS * HAS_GPUS
MAPPER = """
def first(Task task):
    return task.machine[task.ipoint[0] / 40, 0]
def any_on_node(Task task):
    return task.machine[task.ipoint[0] / 40, *]
IndexTaskMap * first
IndexTaskMap star, star_skewed, star_gpu, together any_on_node
LoadBalance balanced, balanced_skewed, balanced_gpu, throttled
Backpressure throttled 1
"""


def script(ranks, patience=""):
    """The first tasks hold their processors until four have started. In the skewed launches, one
    task holds its processor until all the others have started."""
    points = f"over=0:{40 * ranks - 1}"
    text = f"""
    region data over=0:{400 * ranks - 1}
    partition tiles of=data {points}
    task balanced_gpu variants=GPU
    task star_gpu variants=GPU
    launch write use=data:write
    """
    for task in UPDATES:
        text += f"launch {task} {points} use=tiles:update until={task}:4 hold {patience}\nfinish\n"
    for task in "balanced_skewed", "star_skewed":
        text += f"launch {task} {points} only=0 until={task}:40 hold {patience}\nfinish\n"
    # Four points on each node, which all run at once.
    corners = "+".join(f"{40 * node}:{40 * node + 3}" for node in range(ranks))
    if not patience:
        text += f"task together concurrent\nlaunch together over={corners} concurrent\n"
    return text + "launch check use=data:read"


@pytest.fixture(scope="module", params=RANKS)
def run(request):
    return run_probe(script(request.param), MAPPER, gpus=if_any(4), ranks=request.param)


@pytest.fixture(scope="module")
def control():
    mapper = without(MAPPER, "LoadBalance", "IndexTaskMap star,")
    return run_probe(script(1, "patience=1"), mapper, gpus=if_any(4))


@pytest.mark.parametrize(
    "label", ON_CPUS + [pytest.param(label, marks=pytest.mark.needs(gpus=1)) for label in ON_GPUS]
)
def test_forty_tasks_spread_over_the_four_processors_of_their_node(run, control, label):
    tasks = run.all(label)
    assert all(task.node == task.point[0] // 40 and task.gate_opened for task in tasks)
    assert len(set(run.places(label).values())) == 4 * tasks[0].ranks
    assert Counter(task.index for task in control.all(label)) == {0: 40}


@pytest.mark.parametrize("label", ["balanced_skewed", "star_skewed"])
def test_nothing_waits_behind_a_long_task(run, control, label):
    long, *others = (task for task in run.all(label) if task.node == 0)
    assert long.gate_opened
    assert all(task.start < long.end for task in others)
    assert Counter(task.index for task in control.all(label)) == {0: 40}


@pytest.mark.needs(gpus=1)
def test_each_gpu_gets_the_data_in_its_own_framebuffer(run):
    for label in ON_GPUS:
        pairs = {(task.node, task.index, task.regions[0].memory_id) for task in run.all(label)}
        assert run.memories(label) == ["FBMEM"]
        assert len(pairs) == len({memory for _, _, memory in pairs}) == 4 * run.all(label)[0].ranks


def test_the_data_follows_the_tasks(run):
    assert run.added("check") == len(UPDATES)


def test_the_points_of_a_concurrent_launch_each_get_a_member_of_their_set(run):
    nodes = range(run.all("main")[0].ranks)
    expected = {(40 * node + i,): ("CPU", node, i) for node in nodes for i in range(4)}
    assert run.places("together") == expected


def test_off_keeps_a_task_to_the_processor_that_it_was_sent_to():
    script = "launch kept over=0:3\nlaunch free over=0:3"
    run = run_probe(script, "LoadBalance *\nLoadBalance kept off", log="log")
    assert run.places("kept") == {(point,): ("CPU", 0, point) for point in range(4)}
    lines = {name: run.events("task", task=name) for name in ("kept", "free")}
    assert {(len(it["alternatives"]), it["balance_rule"]) for it in lines["kept"]} == {(0, 2)}
    assert {(len(it["alternatives"]), it["balance_rule"]) for it in lines["free"]} == {(3, 1)}
