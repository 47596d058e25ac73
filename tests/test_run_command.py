"""`mapple run` stands in for its command, and says so if that never starts Legion."""

import os
import shutil
import signal
import subprocess
import sys

import pytest
from harness import BUILD, MAPPLE, ROOT, run

LIBRARIES = {"MAPPLE_LIBRARY_DIR": str(BUILD)}

pytestmark = pytest.mark.needs(shared=True)


def mapple_run(*words, **variables):
    return run([MAPPLE, "run", *words], env=LIBRARIES | variables)


def started(script):
    command = [MAPPLE, "run", "--", sys.executable, "-c", script]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=os.environ | LIBRARIES, **pipes)


def test_the_output_and_status_are_kept_and_one_line_is_added():
    result = mapple_run("--", "sh", "-c", "echo out; echo err >&2; /bin/true; exit 7")
    assert (result.returncode, result.stdout) == (7, "out\n")
    own, added = result.stderr.splitlines()
    assert own == "err" and "no Legion was seen" in added


def test_it_passes_on_stdin():
    assert started("print(input()[::-1])").communicate("abc\n", timeout=60)[0] == "cba\n"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
def test_it_passes_on_a_signal(number):
    # Python would miss a signal that came just before it blocked, so it wakes often.
    script = (
        f"import signal, time; signal.signal({number}, lambda *_: exit(42)); print(flush=True)\n"
        "while True: time.sleep(0.05)"
    )
    with started(script) as process:
        process.stdout.readline()
        process.send_signal(number)
        assert process.wait(60) == 42


def test_the_command_does_not_outlive_it():
    with started("import time; print(flush=True); time.sleep(100); print('alive')") as process:
        process.stdout.readline()
        process.kill()
        assert process.communicate(timeout=60)[0] == ""


@pytest.mark.parametrize("name", ["SIGSEGV", "SIGKILL", "SIGTERM"])
def test_it_ends_by_the_commands_signal(name):
    result = mapple_run("--", "sh", "-c", f"ulimit -c 0; kill -{name[3:]} $$")
    assert result.returncode == -getattr(signal, name)


def test_the_users_preload_stays_and_legion_is_not_loaded():
    result = mapple_run("--", "cat", "/proc/self/maps", LD_PRELOAD="libutil.so.1")
    assert "libutil" in result.stdout and "libmapple-preload" in result.stdout
    assert not any(name in result.stdout for name in ("liblegion", "libstdc++", "mapple-shared"))


def test_its_libraries_may_be_in_a_folder_with_spaces(tmp_path):
    (folder := tmp_path / "my tools").mkdir()
    shutil.copy(BUILD / "libmapple-preload.so", folder)
    result = mapple_run("--", "cat", "/proc/self/maps", MAPPLE_LIBRARY_DIR=str(folder))
    assert "my tools/libmapple-preload.so" in result.stdout


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        (["--file", "README.md"], 1, "README.md:"),
        (["--file", "nowhere.mpl"], 2, "cannot read nowhere.mpl"),
        (["--file", "/dev/stdin"], 2, "not a plain file"),
        (["--file", "mappers/cannon.mpl", "--set", "nonesuch=1"], 1, "nonesuch"),
        (["--watch"], 2, "add --file"),
        (["--patience", "0"], 2, "0.001"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(options, status, said):
    result = mapple_run(*options, "--", "echo", "started")
    assert (result.returncode, result.stdout) == (status, "") and said in result.stderr


def test_a_missing_command_is_an_error():
    result = mapple_run("--", "./nonesuch")
    assert result.returncode == 127 and "cannot run ./nonesuch" in result.stderr


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def test_around_a_launcher_it_does_not_speak_for_other_hosts(tmp_path):
    result = mapple_run("--", script(tmp_path / "srun", "true"), "./app")
    assert "says nothing of ranks on other hosts" in result.stderr


def test_open_mpi_is_told_to_pass_everything_on(tmp_path):
    mpirun = script(tmp_path / "mpirun", 'echo "(Open MPI) $*"')
    result = mapple_run("--profile", tmp_path / "run", "--", mpirun, "./app")
    for name in ("LD_PRELOAD", "MAPPLE_PROFILE"):
        assert f" -x {name} " in result.stdout


@pytest.mark.needs(packaged=True)
def test_a_program_that_holds_legion_is_given_the_link_line(tmp_path):
    # The packaged Legion has no archive, so its library's bytes go at the end of a program.
    (legion,) = ROOT.glob(".deps/legion-26.1.0/legate/lib64/liblegion-legate.so.?")
    program = shutil.copy(shutil.which("true"), tmp_path / "app")
    with open(program, "ab") as file:
        file.write(legion.read_bytes())
    (line,) = mapple_run("--", "env", program).stderr.splitlines()
    assert f"{program} has Legion linked statically" in line and "mapple-auto" in line


@pytest.mark.parametrize(
    ("rule", "config"),
    [("Priority * 1", "--cpus 2"), ("Priority @a.py:1 1", "--cpus 2 --provenance")],
)
def test_legate_is_asked_for_source_lines_if_the_file_needs_them(rule, config, tmp_path):
    (tmp_path / "a.mpl").write_text(rule)
    words = ["--file", tmp_path / "a.mpl", "--", "printenv", "LEGATE_CONFIG"]
    assert mapple_run(*words, LEGATE_CONFIG="--cpus 2").stdout == config + "\n"
