"""Building the library builds nothing of the command, and stops at an untried Legion."""

import json
import re

import pytest
from harness import BUILD, MAPPLE, ROOT, run
from outside import build

pytestmark = pytest.mark.sampled

LIBRARY, DEMO = f"{BUILD}/libmapple.a", f"{BUILD}/examples/matmul"
# The goals that CMakeLists.txt gives to make.
FOR_CMAKE = [f"{BUILD}/libmapple-core.a", f"{BUILD}/shim.cc"]


def commands_after_editing(source, *goals):
    assert (ROOT / source).exists()
    return build("make", "--dry-run", f"--what-if={source}", f"BUILD={BUILD}", *goals)


def compiled_for(*goals):
    """The files that cargo compiles for these goals, by crate. It lists them even if current."""
    commands = commands_after_editing("Cargo.lock", *goals)
    files = {}
    for command in re.findall(r"(?m)^cargo build .*", commands):
        for line in build(*command.split(), "--message-format=json").splitlines():
            if (message := json.loads(line))["reason"] == "compiler-artifact":
                crate = re.search(r"([\w-]+)[@#]\d[^/]*$", message["package_id"])[1]
                files.setdefault(crate, set()).update(message["filenames"])
    return files


@pytest.mark.parametrize("source", ["mapple-cli/src/main.rs", "mapple-cli/Cargo.toml"])
def test_an_edit_to_the_command_rebuilds_it_alone(source):
    commands = commands_after_editing(source, "all", DEMO)
    assert "cargo build" in commands
    assert "libmapple" not in commands


def test_an_edit_to_any_crate_of_the_library_rebuilds_it():
    tree = build("cargo", "tree", "--locked", "--package=mapple-ffi", "--edges=normal")
    crates = set(re.findall(r"(mapple-\S+) v", tree))
    assert "mapple-core" in crates
    for crate in crates:
        assert LIBRARY in commands_after_editing(f"{crate}/src/lib.rs", LIBRARY), crate


@pytest.mark.parametrize("goals", [[LIBRARY], [DEMO], FOR_CMAKE], ids=["library", "demo", "cmake"])
def test_the_library_compiles_only_the_crates_that_it_needs(goals):
    options = ["--locked", "--package=mapple-ffi", "--edges=normal,build", "--prefix=none"]
    needed = {line.split()[0] for line in build("cargo", "tree", *options).splitlines()}
    assert set(compiled_for(*goals)) == needed
    assert "clap" not in needed


def test_the_command_reuses_the_core_that_the_library_compiled():
    command = compiled_for(MAPPLE.relative_to(ROOT))
    assert command["mapple-core"] == compiled_for(LIBRARY)["mapple-core"]
    assert "mapple-ffi" not in command


@pytest.mark.parametrize(
    ("version", "is_tried"), [("legion-25.12.0-3-gab", True), ("legion-26.03.0", False)]
)
def test_an_untried_legion_stops_the_build_with_a_way_to_go_on(tmp_path, version, is_tried):
    (tmp_path / "legion_defines.h").write_text(f'#define LEGION_VERSION "{version}"\n')
    command = ["c++", "-std=c++17", "-fsyntax-only", f"-I{tmp_path}", "-xc++"]
    command += ["-include", "legion-shim/compat/tried_versions.h", "/dev/null"]
    result = run(command)
    assert (result.returncode == 0) == is_tried
    assert is_tried or f"this is {version}. To go on, add -DMAPPLE_UNTRIED_LEGION" in result.stderr
    assert run([*command, "-DMAPPLE_UNTRIED_LEGION"]).returncode == 0
