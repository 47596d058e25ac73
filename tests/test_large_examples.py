"""The examples at 100 times their usual size, under each one-line rule.

The suite takes a sample. `make test-legion PYTEST_ARGS='--exhaustive -k large_examples'` runs all.
"""

import itertools

import pytest
from harness import BUILD, run_legion

ALGORITHMS = ["cannon", "summa", "pumma", "johnson", "solomonik", "cosma"]
# A product has 100 times the multiplications, and the others 100 times the data.
EXAMPLES = {
    "circuit": "circuit --nodes 5000 --wires 10000",
    "mesh": "mesh --width 16 --border 1600",
    "stencil": "stencil --size 1280x2560",
    "stencil with copies": "stencil --size 1280x2560 --update copy",
    **{name: f"matmul --algorithm {name} --size 595x595x595" for name in ALGORITHMS},
}
LAYOUTS = ["AOS", "C_order", "F_order", "Align==128", "Exact", "Compact", "OwnFields", "Private"]
RULES = [
    *(f"Layout * * * {layout}" for layout in LAYOUTS),
    "Task * CPU",
    "IndexTaskMap * block",
    "IndexTaskMap * cyclic",
    "SingleTaskMap * block",
    "Region * * * RDMEM",
    "GarbageCollect * *",
    "Backpressure * 1",
    "Priority * 1",
    "LoadBalance *",
    "ControlReplicate *",
]
SAMPLE = [
    ("circuit", "Layout * * * AOS", 1),
    ("circuit", "Layout * * * AOS", 2),
    ("circuit", "Layout * * * Compact", 1),
    ("circuit", "GarbageCollect * *", 1),
    ("stencil", "Layout * * * C_order", 1),
    ("summa", "Backpressure * 1", 1),
]


def pytest_generate_tests(metafunc):
    every = list(itertools.product(EXAMPLES, RULES, [1, 2]))
    metafunc.parametrize(
        ("example", "rule", "ranks"), every if metafunc.config.getoption("exhaustive") else SAMPLE
    )


@pytest.mark.slow
def test_a_large_example_is_right(example, rule, ranks, tmp_path):
    (tmp_path / "rule.mpl").write_text(rule + "\n")
    program, *options = EXAMPLES[example].split()
    options += ["-ll:csize", 1024, "-ll:rsize", 512 if "RDMEM" in rule else 0]
    result = run_legion(
        BUILD / "examples" / program, *options, mapper=tmp_path / "rule.mpl", ranks=ranks, cpus=2
    )
    assert result.returncode == 0 and "(PASS)" in result.stdout, result.stdout + result.stderr
