"""Builds and runs the programs in this folder as a user would, away from the checkout."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

from abilities import IS_PACKAGED
from harness import BUILD, ROOT, run

SOURCES = Path(__file__).parent
BUILD_TIMEOUT = 900
# The make that runs the tests must not steer the ones that they run.
OWN_MAKE = {"MAKEFLAGS": "", "MAKELEVEL": ""}


def build(*command: object, **env: str) -> str:
    result = run(command, timeout=BUILD_TIMEOUT, env=OWN_MAKE | env)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def copy_checkout(destination: Path) -> Path:
    """Copies the sources with their times, so that what was built from them stays current."""
    made = {".git", ".deps", "target", "build", BUILD.name, "__pycache__", ".*_cache"}
    return Path(shutil.copytree(ROOT, destination, ignore=shutil.ignore_patterns(*made)))


def install(folder: Path, *settings: str, build_folder: Path = BUILD) -> Path:
    """Installs from a copy of the checkout, deletes that, and moves the result out of DESTDIR."""
    checkout = copy_checkout(folder / "deleted-checkout")
    build_folder.mkdir(parents=True, exist_ok=True)
    (checkout / "build").symlink_to(build_folder)
    for name in (".deps", "target"):
        (checkout / name).symlink_to(ROOT / name)
    destination = [f"DESTDIR={folder}/staged here", "PREFIX=/opt/mapple"]
    build("make", "-C", checkout, "install", "BUILD=build", *destination, *settings)
    shutil.rmtree(checkout)
    return (folder / "staged here/opt/mapple").rename(folder / "prefix")


def pkg_config(prefix: Path, *words: str) -> list[str]:
    return shlex.split(build("pkg-config", *words, PKG_CONFIG_PATH=f"{prefix}/lib/pkgconfig"))


def compile_cxx(prefix: Path, name: str) -> Path:
    output = prefix.parent / f"{name}.o"
    flags = pkg_config(prefix, "--cflags", "mapple")
    build("c++", "-std=c++17", "-fPIC", *flags, "-c", SOURCES / f"{name}.cc", "-o", output)
    return output


def link(prefix: Path, name: str, package: str, *inputs: object, compiler: str = "c++") -> Path:
    output = prefix.parent / name
    # Some distributions drop libraries that no symbol needs.
    flags = pkg_config(prefix, "--cflags", "--libs", package)
    build(compiler, "-Wl,--as-needed", *inputs, "-o", output, *flags)
    return output


def link_as_released(prefix: Path, name: str, *inputs: Path) -> Path:
    """Links as a program does whose link line was written out before Mapple intercepted mappers."""
    output = prefix.parent / name
    flags = pkg_config(prefix, "--libs", "mapple")
    flags = [flag for flag in flags if not re.search("--wrap=|intercept", flag.rpartition("/")[2])]
    build("c++", *inputs, "-o", output, *flags)
    return output


def cmake(folder: Path, *settings: str, **env: str) -> Path:
    shutil.copytree(SOURCES, folder / "source")
    build("cmake", "-S", folder / "source", "-B", folder / "binary", *settings, **env)
    build("cmake", "--build", folder / "binary", "--parallel", 2, **env)
    return folder / "binary"


def run_bare(*command: object, cpus: int = 4, **env: object) -> subprocess.CompletedProcess[str]:
    """Runs a Legion program from / with no environment but `env`."""
    variables = [f"{name}={value}" for name, value in env.items()]
    legion_flags = ["-lg:safe_mapper", "-ll:cpu", cpus, "-ll:csize", 64]
    if not IS_PACKAGED:
        # Its MPI could not start without the environment.
        legion_flags += ["-ll:networks", "none"]
    return run(["env", "--ignore-environment", "--chdir=/", *variables, *command, *legion_flags])


def places(result: subprocess.CompletedProcess[str]) -> list[str]:
    """Where the points of plain.cc ran, in their order, or the steps of client.c."""
    assert result.returncode == 0, result.stdout + result.stderr
    found = re.findall(r"^(?:point (\d)|step) ran on (.*)$", result.stdout, re.MULTILINE)
    return [place for _, place in sorted(found, key=lambda pair: pair[0])]


def checkout_names() -> set[bytes]:
    paths = (ROOT, (ROOT / ".deps").resolve(), "deleted-checkout", "staged here")
    return {os.fsencode(f"{path}/") for path in paths}
