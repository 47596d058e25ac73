"""A fixed list of the seeds that `make soak` draws from, and tests of its judge."""

import functools
import itertools
import json
import sys
import tempfile
from dataclasses import replace

import pytest
from harness import MAPPLE, run
from soak import judge, runner
from soak.campaign import Campaign
from soak.cases import FEATURES, Case
from soak.judge import Outcome
from soak.model import expected_results
from soak.runner import ABORT, HANG, WRONG_ANSWER, Failure
from soak.shrink import shrink
from soak.steps import parse
from soak.watchdog import run_watched

# Together they draw every pair that the inventory calls tested, and every large size.
SEEDS = [
    *(144, 157, 200, 368, 390, 1899, 50042, 50045, 50387, 50399, 60034, 60113, 60138, 60161),
    *(60193, 60215, 60499, 60513, 60527, 60773, 60786, 60793, 60800, 60839, 60849, 60866),
    *(70374, 70418, 70774, 72741, 83106, 805892),
]
# Those seeds have that meaning only with these.
DRAWN = FEATURES - {"nesting"}
RARE_FAILURE_CONTROLS = 100

ADDITION = Case(
    parse("""
machine ranks=1 cpus=2 gpus=0
task main form=plain
task add form=leaf
main
  region grid value=100
  launch added task=add value=5
    use of=grid fields=0 as=sum
  inline seen
    use of=grid fields=0 as=read
"""),
    "Layout * * * AOS\n",
)


def strict_verdict(case):
    """As `make soak` judges, but neither a race nor a rare failure is taken to be Legion's."""
    verdict = judge.judge(case, judges_races=True)
    if verdict.outcome is Outcome.UNREPEATABLE:
        # What is rare under the file may be as rare without it.
        controls = range(RARE_FAILURE_CONTROLS)
        if any(judge.is_unsound(case, verdict.failure, verdict.is_in_order) for _ in controls):
            return replace(verdict, outcome=Outcome.LEGIONS_OWN)
    return verdict


@functools.cache
def judged(seed):
    """The verdict, and each feature with each statement whose rule was followed for it."""
    with tempfile.NamedTemporaryFile("r") as pairs, pytest.MonkeyPatch.context() as patch:
        patch.setenv("MAPPLE_TEST_COVERAGE", pairs.name)
        return strict_verdict(Case.from_seed(seed, DRAWN)), set(pairs.read().splitlines())


@pytest.mark.multirank
@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.sampled] * (seed < 2000)) for seed in SEEDS]
)
def test_no_file_changes_an_answer_hangs_or_aborts(seed, request):
    verdict, _ = judged(seed)
    repeat = Campaign(DRAWN, judges_races=True).repeat(seed)
    assert verdict.outcome in (Outcome.SOUND, Outcome.LEGIONS_OWN), f"{verdict}\n{repeat}"
    if verdict.failure:
        request.node.user_properties.append(("excused", f"seed {seed}, which {verdict}"))


@pytest.mark.slow
@pytest.mark.needs(ranks=2)
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(941128, id="collecting under a mapper that is not reentrant"),
        pytest.param(950010, id="reducing below ancestors that have ended on another rank"),
    ],
)
def test_a_race_that_only_a_large_program_meets_hangs_no_run(seed):
    case = Case.from_seed(seed, FEATURES)
    assert [runner.run(case, is_ruled=True, is_in_order=False) for _ in range(4)] == [None] * 4


@pytest.mark.slow
@pytest.mark.needs(gpus=1, ranks=2)
def test_the_seeds_draw_exactly_the_pairs_that_the_inventory_calls_tested():
    rows = json.loads(run([MAPPLE, "features", "--format", "json"]).stdout)["features"]
    tested = {f"{row['name']} {statement}" for row in rows for statement in row["tested"]}
    drawn = [pairs for verdict, pairs in map(judged, SEEDS) if verdict.outcome is Outcome.SOUND]
    assert set().union(*drawn) == tested


@pytest.mark.needs(gpus=1, ranks=2)
def test_they_draw_every_large_size():
    machines = [Case.from_seed(seed, DRAWN).machine for seed in SEEDS]
    for size, least in {"rows": 30_000, "fields": 200, "points": 2000}.items():
        assert any(machine.integer(size) >= least for machine in machines)


@pytest.mark.slow
@pytest.mark.multirank
def test_few_seeds_are_excused():
    # A fault that also broke the runs with no file would otherwise pass.
    assert sum(judged(seed)[0].outcome is Outcome.SOUND for seed in SEEDS) >= len(SEEDS) * 0.8


@pytest.mark.parametrize("kind", [HANG, ABORT, WRONG_ANSWER])
@pytest.mark.parametrize("failing_control", [None, 40])
def test_one_failure_is_excused_only_by_another_with_no_file(monkeypatch, kind, failing_control):
    ruled, controls = itertools.count(), itertools.count()

    def simulated(_, is_ruled, is_in_order):
        fails = next(ruled) == 0 if is_ruled else next(controls) == failing_control
        return Failure(kind) if fails else None

    monkeypatch.setattr(judge, "run", simulated)
    expected = Outcome.LEGIONS_OWN if failing_control else Outcome.UNREPEATABLE
    assert strict_verdict(ADDITION).outcome is expected


@pytest.mark.slow
def test_every_seed_has_answers_and_survives_being_saved(tmp_path):
    for seed in range(200):
        case = Case.from_seed(seed, FEATURES)
        case.save(tmp_path)
        assert Case.load(tmp_path) == case == Case.from_seed(seed, FEATURES)
        assert expected_results(case.program)


def test_a_run_is_held_to_the_model(monkeypatch):
    assert runner.run(ADDITION, is_ruled=True, is_in_order=True) is None
    lost = parse(ADDITION.program.text().replace("as=sum", "as=max"))
    monkeypatch.setattr(runner, "answers_of", lambda _: expected_results(lost))
    assert runner.run(ADDITION, is_ruled=True, is_in_order=True) == Failure(WRONG_ANSWER)


def test_a_file_that_ends_the_job_is_an_abort():
    refused = Case(ADDITION.program, "Task add GPU\n")
    failure = runner.run(refused, is_ruled=True, is_in_order=False)
    assert failure.kind == ABORT and "mapper.mpl:1" in failure.detail


@pytest.mark.parametrize(
    ("code", "status"),
    [
        ("time.sleep(600)", None),
        ("while True: pass", None),
        ("for _ in range(8): time.sleep(0.1); print(flush=True)", 0),
    ],
)
def test_only_a_job_without_progress_has_hung(tmp_path, monkeypatch, code, status):
    monkeypatch.setattr("soak.watchdog.IDLE_LOOKS", 5)
    monkeypatch.setattr("soak.watchdog.BUSY_SECONDS", 0.5)
    command = [sys.executable, "-c", f"import time\nprint(flush=True)\n{code}"]
    assert run_watched(command, {}, tmp_path / "out", tmp_path / "err") == status


@pytest.mark.parametrize(
    ("kind", "fails", "outcome"),
    [
        (HANG, lambda is_ruled, is_in_order, nth: False, Outcome.SOUND),
        (HANG, lambda is_ruled, is_in_order, nth: is_ruled and not is_in_order, Outcome.BLAMED),
        (HANG, lambda is_ruled, is_in_order, nth: nth == 0, Outcome.UNREPEATABLE),
        (ABORT, lambda is_ruled, is_in_order, nth: is_ruled or nth % 8 == 7, Outcome.LEGIONS_OWN),
        (WRONG_ANSWER, lambda is_ruled, is_in_order, nth: is_ruled, Outcome.BLAMED),
        (WRONG_ANSWER, lambda is_ruled, is_in_order, nth: is_ruled > is_in_order, Outcome.BLAMED),
        (WRONG_ANSWER, lambda is_ruled, is_in_order, nth: nth in (0, 2, 4), Outcome.RACE),
        (WRONG_ANSWER, lambda is_ruled, is_in_order, nth: not is_in_order, Outcome.LEGIONS_OWN),
    ],
)
def test_a_file_is_blamed_only_for_what_repeats_and_needs_it(monkeypatch, kind, fails, outcome):
    runs = iter(range(1000))
    monkeypatch.setattr(
        judge, "run", lambda _, *how: Failure(kind) if fails(*how, next(runs)) else None
    )
    assert judge.judge(ADDITION).outcome is outcome


@pytest.mark.slow
def test_shrinking_keeps_only_what_the_failure_needs():
    def fails(case):
        return "Backpressure" in case.file and "as=sum" in case.program.text()

    large = next(filter(fails, (Case.from_seed(seed, FEATURES) for seed in range(100))))
    small = shrink(large, fails, most_runs=500)
    assert fails(small) and expected_results(small.program)
    # The rule may take its number from a global.
    assert small.file.count("\n") == 1 + small.file.endswith(" depth\n")
    assert small.program.text().count("\n") <= 12 < large.program.text().count("\n")
