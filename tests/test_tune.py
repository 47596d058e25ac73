"""`mapple init` and `mapple tune` on a real program. Nothing here depends on a time."""

import json
import re

import pytest
from harness import BUILD, MAPPLE, ROOT, run

STENCIL = [ROOT / "scripts/with-legion", BUILD / "examples/stencil", "--size", "16x16", "--tile", 8]
STENCIL += ["--steps", 1, "-ll:cpu", 2, "-ll:csize", 16, "-lg:safe_mapper"]


def test_every_rule_of_a_starter_file_works_on_its_program(tmp_path):
    starter = tmp_path / "stencil.mpl"
    result = run([MAPPLE, "init", "--out", starter, "--", *STENCIL])
    assert result.returncode == 0, result.stderr
    assert "\n# Layout stencil grid " in starter.read_text()
    starter.write_text(starter.read_text().replace("\n# ", "\n"))
    result = run([*STENCIL, "-mapple:file", starter])
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.slow
def test_candidates_reach_the_program_and_the_best_is_written(tmp_path):
    # The score is the stride of the first dimension, as a task finds it.
    tuned, trace = tmp_path / "tuned.mpl", tmp_path / "trace"
    script = 'rm -f "$0"; "$@" --trace "$0" && grep \'"stencil"\' "$0"'
    options = ["--budget", "10m", "--runs", 26, "--out", tuned, "--format", "json"]
    options += ["--metric", r'"strides": ?\[(\d+)', "--maximize", "--expect", "PASS"]
    result = run([MAPPLE, "tune", *options, "--", "sh", "-c", script, trace, *STENCIL], timeout=300)
    assert result.returncode == 0, result.stderr
    verdict = json.loads(result.stdout)
    assert verdict["improved"] and not any(each["fault"] for each in verdict["runs"])
    assert re.search(r"^Layout .*C_order", tuned.read_text(), re.MULTILINE)
