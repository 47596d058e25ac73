"""The wheel maps cuPyNumeric scripts in a fresh environment. `make test-cupynumeric` runs this."""

import json
import os
import sys

import pytest
from harness import BUILD, ROOT, run

# pip refuses the first two together unless it is told to ignore what they require.
WHEELS = [
    *("legate==26.1.0", "nvidia-cupynumeric==26.1.0", "libucx-cu12==1.19.0"),
    *("nvidia-nccl-cu12<2.29", "nvidia-libcal-cu12", "cutensor-cu12<2.3.0.6"),
    *(f"nvidia-{name}-cu12" for name in ("cublas", "cufft", "cusolver", "cusparse", "nvjitlink")),
    "nvidia-cuda-runtime-cu12",
]
PACKAGES = ["numpy<2.4", "cffi", "opt_einsum", "rich", "h5py", "zarr<3"]
OPTIONS = "--cpus 2 --gpus 0 --omps 0 --utility 1 --sysmem 1000"
NUMERICS = ROOT / "tests/unlinked/numerics.py"
SCRIPT = """import cupynumeric as np
a = np.arange(1440000.0).reshape(1200, 1200)
b = a + a
c = b * a.T
print("sum", float(c[7].sum()))
"""
SUM = sum(2 * (7 * 1200 + column) * (column * 1200 + 7) for column in range(1200))
MAPPER = """def last(Task task):
    return task.machine[0, 1]
IndexTaskMap * block
IndexTaskMap "cupynumeric::BinaryOpTask"@solver.py:4 last
"""


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    assert run([sys.executable, "-m", "venv", folder], timeout=300).returncode == 0
    for words in (PACKAGES, ["--no-deps", *WHEELS, *BUILD.glob("mapple-*.whl")]):
        result = run([folder / "bin/pip", "install", "--no-compile", *words], timeout=1800)
        assert result.returncode == 0, result.stderr
    return folder


def environment(venv, options=""):
    (packages,) = venv.glob("lib/python*/site-packages")
    libraries = [ROOT / ".deps/no-gpu-driver", packages / "libucx/lib"]
    return {
        "PATH": f"{venv}/bin:{os.environ['PATH']}",
        "LD_LIBRARY_PATH": ":".join(map(str, [*libraries, packages / "nvidia/cuda_runtime/lib"])),
        "LEGATE_AUTO_CONFIG": "0",
        "LEGATE_CONFIG": f"{OPTIONS} {options}",
        **{"UCX_TLS": "sm,self", "UCX_NET_DEVICES": "lo", "HWLOC_COMPONENTS": "-gl"},
    }


def read_log(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize("host", ["python", "legate"])
def test_a_rule_places_one_line_of_the_script(venv, host, tmp_path):
    (tmp_path / "solver.py").write_text(SCRIPT)
    (tmp_path / "a.mpl").write_text(MAPPER)
    options = ["--file", tmp_path / "a.mpl", "--profile", tmp_path / "run.json"]
    options += ["--log", tmp_path / "log"]
    command = [venv / "bin/mapple", "run", *options, "--", host, tmp_path / "solver.py"]
    result = run(command, timeout=300, env=environment(venv))
    assert result.returncode == 0 and f"sum {float(SUM)}" in result.stdout, result.stderr
    places = {
        (line["provenance"].rpartition("/")[2], line["processor"]["index"])
        for line in read_log(tmp_path / "log")
        if line.get("task") == "cupynumeric::BinaryOpTask"
    }
    assert places == {("solver.py:3", 0), ("solver.py:3", 1), ("solver.py:4", 1)}
    assert json.loads((tmp_path / "run.json").read_text())["own_mapper"]


# For each rule: the member of a task's line, or of its regions, that shows where it decided.
BLANKET_RULES = {
    "Task * CPU": "rule",
    **{f"IndexTaskMap * {name}": "rule" for name in ("block", "cyclic", "hilbert")},
    "SingleTaskMap * block": "rule",
    **{f"Region * * * {memory}": "memory_rule" for memory in ("SYSMEM", "RDMEM")},
    "Layout * * * C_order": "layout_rule",
    **{f"Layout * * * {word}": None for word in ("F_order", "AOS", "Align==128", "Compact")},
    **{f"Layout * * * {word}": "layout_rule" for word in ("SOA", "Exact", "OwnFields", "Private")},
    "GarbageCollect * *": "collect_rule",
    "Backpressure * 1": "backpressure_rule",
    "Priority * 3": "priority_rule",
    "LoadBalance *": "balance_rule",
    "ControlReplicate *": None,
}


@pytest.mark.parametrize("rule", BLANKET_RULES)
def test_a_blanket_rule_leaves_the_numbers_right(venv, rule, tmp_path):
    (tmp_path / "a.mpl").write_text(rule + "\n")
    options = ["--file", tmp_path / "a.mpl", "--log", tmp_path / "log"]
    command = [venv / "bin/mapple", "run", *options, "--", "python", NUMERICS]
    result = run(command, timeout=300, env=environment(venv, "--regmem 500"))
    assert result.returncode == 0 and result.stdout.count(" right\n") == 9, (
        result.stdout + result.stderr
    )
    if member := BLANKET_RULES[rule]:
        tasks = [line for line in read_log(tmp_path / "log") if line["event"] == "task"]
        assert any(it.get(member) for task in tasks for it in [task, *task["regions"]])
