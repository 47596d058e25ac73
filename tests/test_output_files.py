"""The log and the profile never end a job, destroy a file, or get lost in silence."""

import json
import os
import re
import subprocess

import pytest
from harness import BUILD, ROOT, run_legion

SWAPPER = BUILD / "tests" / "swapper"
TABLE = "0\n1\n" * 4


@pytest.fixture
def mapper(tmp_path):
    (tmp_path / "parts.txt").write_text(TABLE)
    path = tmp_path / "test.mpl"
    path.write_text(
        'parts = table("parts.txt")\n'
        "def listed(Task task):\n    return from_table(task, parts)\n"
        "IndexTaskMap * listed\n"
    )
    return path


@pytest.mark.parametrize("flag", ["-mapple:log", "-mapple:profile"])
def test_a_pipe_whose_reader_leaves_ends_only_the_file(mapper, tmp_path, flag):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with subprocess.Popen(["sh", "-c", ': < "$0"', pipe]):
        result = run_legion(SWAPPER, "sleep=200", "step", flag, pipe, mapper=mapper)
    assert result.returncode == 0, result.stderr
    assert result.stderr.count("pipe ends here") == 1 and "read " in result.stdout


def test_so_does_a_limit_on_the_size_of_files(mapper, tmp_path):
    result = run_legion(
        SWAPPER, "limit=1024", "step", "-mapple:log", tmp_path / "log", mapper=mapper
    )
    assert result.returncode == 0, result.stderr
    assert result.stderr.count("log ends here") == 1


def test_a_warning_for_a_closed_stderr_ends_nothing(tmp_path):
    (tmp_path / "test.mpl").write_text("Priority nobody 1\n")
    reading, writing = os.pipe()
    os.close(reading)
    command = [ROOT / "scripts" / "with-legion", SWAPPER, "-mapple:file", tmp_path / "test.mpl"]
    assert subprocess.run(command, stderr=writing, timeout=60, check=False).returncode == 0
    os.close(writing)


@pytest.mark.parametrize("flag", ["-mapple:log", "-mapple:profile"])
@pytest.mark.parametrize("target", ["parts.txt", "test.mpl"])
@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_mapper_and_its_tables_are_not_written_over(mapper, tmp_path, flag, target, link):
    path, before = tmp_path / target, (tmp_path / target).read_text()
    if link:
        link(path, path := tmp_path / "alias")
    result = run_legion(SWAPPER, flag, path, mapper=mapper)
    assert result.returncode == 1 and "the mapper file" in result.stderr
    assert (tmp_path / target).read_text() == before


@pytest.mark.parametrize("earlier", [None, "an earlier run's"])
def test_the_log_and_the_profile_need_a_file_each_under_any_name(mapper, tmp_path, earlier):
    if earlier:
        (tmp_path / "out").write_text(earlier)
    flags = [
        "-mapple:log",
        tmp_path / "out",
        "-mapple:profile",
        f"{tmp_path}/../{tmp_path.name}/out",
    ]
    result = run_legion(SWAPPER, *flags, mapper=mapper)
    assert result.returncode == 1 and "a file each" in result.stderr
    assert (tmp_path / "out").read_text() == (earlier or "")


def test_a_profile_whose_folder_has_gone_is_kept_elsewhere(mapper, tmp_path):
    (folder := tmp_path / "results").mkdir()
    flags = ["-mapple:profile", folder / "run.json", "-mapple:log", folder / "log"]
    script = ["step", "wait", f"remove={folder}"]
    result = run_legion(SWAPPER, *script, *flags, mapper=mapper, env={"TMPDIR": str(tmp_path)})
    assert result.returncode == 0 and "log was deleted during the run" in result.stderr
    (spare,) = re.findall(r"cannot write the profile .*; it is in (\S+) instead", result.stderr)
    with open(spare) as file:
        assert "write" in [task["name"] for task in json.load(file)["tasks"]]


def test_a_profile_that_was_deleted_is_made_again(mapper, tmp_path):
    path = tmp_path / "run.json"
    result = run_legion(
        SWAPPER, "step", "wait", f"remove={path}", "-mapple:profile", path, mapper=mapper
    )
    assert result.returncode == 0 and json.loads(path.read_text())["tasks"]
