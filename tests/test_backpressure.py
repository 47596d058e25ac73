"""`Backpressure`: at most N of a task are mapped and unfinished on each processor.

The tasks wait for a crowd while lending out their processor, so all that are mapped get to start.
"""

import pytest
from probe import RANKS, most_at_once, run_probe, without

PLACEMENT = """
m = Machine(CPU)
def two_per_node(Task task):
    return m[task.ipoint[0] / 2 % m.size[0], 1 + task.ipoint[0] % 2]
def second(Task task):
    return m[0, 1]
IndexTaskMap * two_per_node
"""
MAPPER = f"""{PLACEMENT}
SingleTaskMap single, chain second
Backpressure one, single, chain, shares, together, recursive 1
Backpressure three 3
"""


def script(patience, points):
    # `witness` shares `marks` with `chain`, so it runs as soon as that is mapped.
    links = "".join(
        f"launch chain use=data:update use=marks/{link}:share until=witness:6 {patience}\n"
        f"launch witness use=marks/{link}:share\n"
        for link in range(6)
    )
    return f"""
    region data over=0:9
    region marked over=0:5
    partition marks of=marked over=0:5
    launch write use=data:write use=marked:write
    launch one over=0:{points - 1} until=one:12 {patience}
    launch three over=0:{points - 1} until=three:12 {patience}
    {f"launch single until=single:4 {patience}{chr(10)}" * 4}
    finish
    {links}
    launch shares over=0:{points - 1} use=data:read
    launch shares as=reduces over=0:{points - 1} use=data:reduce
    launch check use=data:read
    """


@pytest.fixture(scope="module", params=RANKS)
def run(request):
    return run_probe(script("patience=40", 12 * request.param), MAPPER, ranks=request.param)


@pytest.fixture(scope="module")
def control():
    return run_probe(script("", 12), without(MAPPER, "Backpressure"))


@pytest.mark.parametrize(
    ("task", "limit", "crowd"), [("one", 1, 6), ("three", 3, 6), ("single", 1, 4)]
)
def test_the_limit_holds_on_each_processor(run, control, task, limit, crowd):
    assert most_at_once(run.all(task)) <= limit
    assert most_at_once(control.all(task)) == crowd


def test_each_processor_gets_to_fill_its_own_limit():
    run = run_probe("launch three over=0:11 until=three:6", f"{PLACEMENT}Backpressure three 3")
    assert all(task.gate_opened for task in run.all("three"))
    assert most_at_once(run.all("three")) == 3


def test_a_dependent_chain_ends_with_a_limit_of_one(run):
    assert sorted(task.regions[0].added[0] for task in run.all("chain")) == list(range(6))


def test_tasks_that_wait_for_data_are_not_mapped_ahead(control):
    def mapped_during_first_link(run):
        first_end = min(task.end for task in run.all("chain"))
        return sum(task.start < first_end for task in run.all("witness"))

    assert mapped_during_first_link(run_probe(script("patience=40", 2), MAPPER)) <= 1
    assert mapped_during_first_link(control) == 6


def test_points_that_share_a_region_do_not_wait_for_each_other(run):
    assert run.added("shares") == 6
    assert run.added("check") == 6 + len(run.all("reduces"))


def test_launches_that_must_run_at_once_and_nested_namesakes_do_not_hang():
    script = """
    task together concurrent
    launch together over=0:1 concurrent until=together:2 hold rounds=3
    launch epoch over=0:1 must_epoch until=epoch:2 hold rounds=3
    launch nests over=0:3
    launch nests as=child in=nests only_at_depth=1
    launch nests as=cousin in=between
    launch between in=nests only_at_depth=1
    """
    run = run_probe(script, f"{PLACEMENT}SingleTaskMap * second\nBackpressure * 1")
    assert [task.gate_opened for task in run.all("together") + run.all("epoch")] == [True] * 12
    assert len(run.all("child")) == len(run.all("cousin")) == 4


def test_cancelled_tasks_give_their_slots_back():
    script = """
    launch step as=cancelled over=0:5 cancelled
    launch step as=cancelled cancelled
    launch step over=0:5
    """
    run = run_probe(script, f"{PLACEMENT}SingleTaskMap step second\nBackpressure step 1")
    assert not run.ran("cancelled")
    assert len(run.places("step")) == 6


def test_the_limit_holds_over_a_thousand_passes_that_are_not_replayed():
    rounds, flag = 1000, "-lg:no_physical_tracing"
    script = f"launch step over=0:0+2:2 rounds={rounds} traced until=step:2"
    mapper = f"{PLACEMENT}Backpressure step 1"
    ruled = run_probe(f"{script} patience=0", mapper, flag)
    assert len(ruled.all("step")) == 2 * rounds
    assert most_at_once(ruled.all("step")) == 1
    control = run_probe(script, without(mapper, "Backpressure"), flag)
    assert most_at_once(task for task in control.all("step") if task.round >= rounds - 10) > 1
