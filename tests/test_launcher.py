"""scripts/with-legion, seen through programs that print what they were given."""

import os
import shutil

import pytest
from harness import ROOT, run

LAUNCHER = ROOT / "scripts" / "with-legion"


def test_the_users_flags_replace_the_defaults():
    words = run([LAUNCHER, "--gpus", 2, "echo", "-logfile", "mine.log"]).stdout.split()
    flags = list(zip(words[::2], words[1::2], strict=True))
    assert [value for flag, value in flags if flag == "-logfile"] == ["mine.log"]
    assert ("-ll:gpu", "2") in flags


def test_arguments_and_the_exit_status_pass_through_from_any_folder(tmp_path):
    script = 'printf "%s|%s" "$PWD" "$0"; exit 7'
    result = run(["env", "-C", tmp_path, LAUNCHER, "sh", "-c", script, "a b; $(c) *"])
    assert (result.returncode, result.stdout) == (7, f"{tmp_path}|a b; $(c) *")


@pytest.mark.parametrize(
    ("args", "complaint"),
    [
        ([], "no program"),
        (["--ranks", "0", "true"], "--ranks needs a number"),
        (["--gpus", "two", "true"], "--gpus needs a number"),
        (["--ranks"], "--ranks needs a number"),
        (["--ranks", "2", "--network", "fast", "true"], "--network needs a rate"),
        (["--network", "1gbit", "true"], "--network needs --ranks 2"),
        (["--nodes", "2", "true"], "unknown option '--nodes'"),
        (["./no-such-program"], "cannot run './no-such-program'"),
    ],
)
def test_a_wrong_call_is_explained(args, complaint):
    result = run([LAUNCHER, *args])
    assert result.returncode == 2
    assert complaint in result.stderr


def test_an_installed_driver_is_never_hidden(tmp_path):
    source = ROOT / "scripts" / "no-gpu-driver.c"
    assert run(["cc", "-shared", "-fPIC", source, "-o", tmp_path / "libcuda.so.1"]).returncode == 0
    script = 'echo "$LD_LIBRARY_PATH $LD_PRELOAD $*"'
    env = {"LD_LIBRARY_PATH": str(tmp_path)}
    result = run([LAUNCHER, "--gpus", 1, "sh", "-c", script], env=env)
    assert "-ll:gpu 1" in result.stdout
    assert ".deps/gpu-emulator" not in result.stdout
    assert ".deps/no-gpu-driver" not in result.stdout


def test_a_missing_mpirun_names_the_remedy(tmp_path):
    for tool in ("bash", "dirname", "readlink"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    path = {"PATH": os.fspath(tmp_path)}
    result = run([LAUNCHER, "--ranks", 2, "true"], env=path)
    assert result.returncode == 1
    assert "scripts/ensure-mpi" in result.stderr
    result = run([ROOT / "scripts" / "ensure-mpi"], env=path)
    assert result.returncode == 1
    assert "openmpi" in result.stderr


def test_a_machine_that_allows_no_namespace_is_told_so(tmp_path):
    for tool in "unshare", "ip", "tc":
        (tmp_path / tool).write_text("#!/bin/sh\necho Operation not permitted >&2\nexit 1\n")
        (tmp_path / tool).chmod(0o755)
    path = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    result = run([LAUNCHER, "--ranks", 2, "--network", "1gbit", "echo", "ran"], env=path)
    assert (result.returncode, result.stdout) == (1, "")
    assert "namespace, which is not allowed here: Operation not permitted" in result.stderr
