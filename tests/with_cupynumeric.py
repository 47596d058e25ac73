"""The wheel maps a cuPyNumeric script in a fresh environment. `make test-cupynumeric` runs this."""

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


@pytest.mark.parametrize("host", ["python", "legate"])
def test_a_rule_places_one_line_of_the_script(venv, host, tmp_path):
    (packages,) = venv.glob("lib/python*/site-packages")
    libraries = [ROOT / ".deps/no-gpu-driver", packages / "libucx/lib"]
    variables = {
        "PATH": f"{venv}/bin:{os.environ['PATH']}",
        "LD_LIBRARY_PATH": ":".join(map(str, [*libraries, packages / "nvidia/cuda_runtime/lib"])),
        "LEGATE_AUTO_CONFIG": "0",
        "LEGATE_CONFIG": OPTIONS,
        **{"UCX_TLS": "sm,self", "UCX_NET_DEVICES": "lo", "HWLOC_COMPONENTS": "-gl"},
    }
    (tmp_path / "solver.py").write_text(SCRIPT)
    (tmp_path / "a.mpl").write_text(MAPPER)
    options = ["--file", tmp_path / "a.mpl", "--profile", tmp_path / "run.json"]
    options += ["--log", tmp_path / "log"]
    command = [venv / "bin/mapple", "run", *options, "--", host, tmp_path / "solver.py"]
    result = run(command, timeout=300, env=variables)
    assert result.returncode == 0 and f"sum {float(SUM)}" in result.stdout, result.stderr
    lines = map(json.loads, (tmp_path / "log").read_text().splitlines())
    places = {
        (line["provenance"].rpartition("/")[2], line["processor"]["index"])
        for line in lines
        if line.get("task") == "cupynumeric::BinaryOpTask"
    }
    assert places == {("solver.py:3", 0), ("solver.py:3", 1), ("solver.py:4", 1)}
    assert json.loads((tmp_path / "run.json").read_text())["own_mapper"]
