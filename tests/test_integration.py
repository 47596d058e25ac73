"""Mapple linked into programs outside the checkout, by each route."""

import os
import re
import shutil
import sys
import tarfile

import pytest
from harness import BUILD, HUGE_PAGES, ROOT, run, run_legion
from outside import (
    SOURCES,
    build,
    checkout_names,
    cmake,
    compile_cxx,
    copy_checkout,
    install,
    link,
    link_as_released,
    pkg_config,
    places,
    run_bare,
)

pytestmark = pytest.mark.slow

BACKWARDS = """\
Task point GPU CPU
def backwards(Task task):
    m = task.machine
    index = 3 - task.ipoint[0]
    return m[index / m.size[1], index % m.size[1]]
IndexTaskMap point backwards
"""
ON_ONE_RANK = ["CPU 0 3", "CPU 0 2", "CPU 0 1", "CPU 0 0"]
OWN_MAPPER_RAN = "the program's mapper sliced"
OWN_MAPPER_MAPPED = "the program's mapper mapped"
GOT_IT_BACK = "the program got its mapper back"
wheel_only = pytest.mark.needs(packaged=True)


def step_on(cpu):
    return f"def there(Task task):\n    return Machine(CPU)[0, {cpu}]\nSingleTaskMap step there\n"


@pytest.fixture(scope="module")
def mappers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mappers")
    texts = {"backwards": BACKWARDS, "faulty": "SingleTaskMap step nowhere\n"}
    texts |= {f"cpu{cpu}": step_on(cpu) for cpu in (1, 2, 3)}
    for name, text in texts.items():
        (folder / f"{name}.mpl").write_text(text)
    return {name: folder / f"{name}.mpl" for name in texts}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    yield install(folder)
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def plain_object(prefix):
    return compile_cxx(prefix, "plain")


@pytest.fixture(scope="module")
def plain(prefix, plain_object):
    return link(prefix, "plain", "mapple-auto", plain_object)


@pytest.fixture(scope="module")
def by_runtime_mk(prefix):
    legion = os.environ.get("Legion_ROOT", "")
    if not os.path.exists(runtime_mk := f"{legion}/share/legion/runtime.mk"):
        pytest.skip("this Legion was not installed by runtime.mk")
    (folder := prefix.parent / "by-runtime-mk").mkdir()
    shutil.copy(SOURCES / "plain.cc", folder)
    (folder / "Makefile").write_text(
        f"OUTFILE := plain\nCXX_SRC := plain.cc\nMAPPLE_AUTO := 1\nLG_INSTALL_DIR := {legion}\n"
        f"include {prefix}/share/mapple/mapple.mk\ninclude {runtime_mk}\n"
    )
    build("make", "-C", folder, "-j2")
    return folder / "plain"


@pytest.fixture(scope="module")
def mapper_object(prefix):
    return compile_cxx(prefix, "own_mapper")


@pytest.fixture(scope="module")
def own_mapper(prefix, plain_object, mapper_object):
    return link(prefix, "own_mapper", "mapple", plain_object, mapper_object)


@pytest.fixture(scope="module")
def as_released(prefix, plain_object, mapper_object):
    return link_as_released(prefix, "as_released", plain_object, mapper_object)


@pytest.fixture(scope="module")
def client(prefix):
    return link(prefix, "client", "mapple", SOURCES / "client.c", compiler="cc")


def test_nothing_installed_names_the_checkout(prefix, plain):
    files = [path for path in prefix.rglob("*") if path.is_file()]
    assert all(path.resolve().is_relative_to(prefix) for path in files)
    binaries = [plain, prefix / "bin/mapple", *(path for path in files if ".so" in path.name)]
    texts = {"rpaths": build("readelf", "--dynamic", *binaries).encode()}
    texts["loaded"] = build("ldd", plain).encode()
    for path in files:
        with path.open("rb") as file:
            if b"\0" not in (start := file.read(1024)):
                texts[path] = start + file.read()
    assert prefix / "lib/pkgconfig/mapple.pc" in texts
    names = checkout_names()
    assert [where for where, text in texts.items() if any(name in text for name in names)] == []


@pytest.mark.needs(shared=True)
def test_the_installed_command_maps_a_program_that_is_not_linked_with_it(prefix, mappers):
    flags = [
        it for it in pkg_config(prefix, "--libs", "mapple") if "mapple" not in it.split("/")[-1]
    ]
    flags = [it for it in flags if "--wrap" not in it] + [
        f"-Wl,-rpath,{it[2:]}" for it in flags if it[:2] == "-L"
    ]
    build("c++", compile_cxx(prefix, "plain"), "-o", program := prefix.parent / "unlinked", *flags)
    assert "mapple_register" not in build("nm", program)
    result = run_legion(prefix / "bin/mapple", "run", "--file", mappers["backwards"], "--", program)
    assert places(result) == ON_ONE_RANK


def test_the_commands_of_the_readme_and_the_tutorial_work(prefix, tmp_path):
    (tmp_path / "mapple").symlink_to(prefix)
    (tmp_path / "mappers").symlink_to(ROOT / "mappers")
    stencil = f"{ROOT}/scripts/with-legion {BUILD}/examples/stencil --size 16x16 --tile 8 -ll:cpu 1"
    (tmp_path / "app").write_text(f"#!/bin/sh\nexec {stencil} -ll:csize 16\n")
    (tmp_path / "app").chmod(0o755)
    text = (ROOT / "README.md").read_text() + (ROOT / "docs/tutorial.md").read_text()
    for content, name in re.findall(r"```mapple\n(# (\S+\.mpl)\n.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(content)
    lines = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()
    assert len(lines) > 10
    for line in lines:
        # `make test` is running now, and `make install` made the prefix.
        if line.startswith(("make test", "make install")):
            continue
        line = line.replace("make ", f"make -C {ROOT} BUILD={os.environ.get('BUILD', 'build')} ")
        line = line.replace("$HOME", str(tmp_path)).replace("tune ", "tune --runs 16 ")
        path = {"PATH": f"{prefix}/bin:{os.environ['PATH']}", **HUGE_PAGES}
        result = run(["sh", "-c", f"cd {tmp_path} && {line}"], timeout=600, env=path)
        assert result.returncode == 0, f"{line}\n{result.stdout}{result.stderr}"


def test_the_installed_command_checks_the_installed_mappers(prefix):
    (folder,) = pkg_config(prefix, "--variable=mappersdir", "mapple")
    assert sorted(os.listdir(folder)) == sorted(path.name for path in ROOT.glob("mappers/*.mpl"))
    build(prefix / "bin/mapple", "check", f"{folder}/cannon.mpl")


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.multirank)])
def test_a_program_that_runtime_mk_builds_adopts_it(by_runtime_mk, mappers, ranks):
    result = run_legion(by_runtime_mk, mapper=mappers["backwards"], ranks=ranks, cpus=4 // ranks)
    assert places(result) == (
        ON_ONE_RANK if ranks == 1 else ["CPU 1 1", "CPU 1 0", "CPU 0 1", "CPU 0 0"]
    )


def test_an_unmodified_program_adopts_mapple_through_pkg_config(plain, mappers):
    result = run_bare(plain, "-mapple:file", mappers["backwards"])
    assert places(result) == ON_ONE_RANK
    # Given four CPUs, DefaultMapper may choose those places by chance. On one, the file would fail.
    assert places(run_bare(plain, cpus=1)) == ["CPU 0 0"] * 4


@pytest.mark.needs(packaged=True)
def test_a_program_may_choose_its_network_itself(prefix, tmp_path):
    flags = run(["pkg-config", "--libs", prefix / "lib/pkgconfig/mapple-auto.pc"]).stdout.split()
    assert run(["c++", BUILD / "tests/unlinked.o", "-o", tmp_path / "app", *flags]).returncode == 0
    result = run([tmp_path / "app"], env={"OWN_NETWORK": "none"})
    assert result.returncode == 0 and "solver.py:12" in result.stdout, result.stderr


@pytest.mark.needs(packaged=True)
@pytest.mark.parametrize("source", ["wheel", "checkout"])
def test_what_pip_installs_maps_a_program_from_a_fresh_environment(source, tmp_path):
    (package,) = BUILD.glob("mapple-*.whl") if source == "wheel" else [ROOT]
    assert run([sys.executable, "-m", "venv", "--without-pip", tmp_path]).returncode == 0
    pip = [sys.executable, "-m", "pip", "--python", tmp_path / "bin/python"]
    build(*pip, "install", "--no-index", package)
    (tmp_path / "a.mpl").write_text("IndexTaskMap * block\n")
    words = ["run", "--file", tmp_path / "a.mpl", "--", BUILD / "tests/unlinked"]
    result = run_legion(tmp_path / "bin/mapple", *words)
    assert "library.py:7 CPU,0,0 CPU,0,1 CPU,0,2 CPU,0,3" in result.stdout, result.stderr


def test_the_flag_wins_over_the_variable(client, mappers):
    assert places(run_bare(client, "flag", "x", MAPPLE_FILE=mappers["cpu2"])) == ["CPU 2"]
    flag = ["-mapple:file", mappers["cpu3"]]
    assert places(run_bare(client, "flag", "x", *flag, MAPPLE_FILE=mappers["cpu2"])) == ["CPU 3"]


@pytest.mark.multirank
@wheel_only
def test_mpirun_alone_starts_several_ranks(plain, mappers):
    mpirun = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", 2]
    mpirun += ["--mca", "pml", "ob1", "--mca", "btl", "self,vader"]
    mpirun += ["--mca", "oob_tcp_if_include", "lo"]
    flags = ["-mapple:file", mappers["backwards"], "-ll:bgwork", 1, "-ucx:pollers_max", 1]
    env = {"PATH": os.environ["PATH"], "HOME": plain.parent, "UCX_TLS": "sm,self"}
    result = run_bare(*mpirun, plain, *flags, cpus=2, **env)
    assert places(result) == ["CPU 1 1", "CPU 1 0", "CPU 0 1", "CPU 0 0"]


@pytest.mark.multirank
def test_the_launcher_runs_it_on_ranks_and_gpus(plain, mappers):
    result = run_legion(plain, mapper=mappers["backwards"], ranks=2, gpus=2, cpus=1)
    assert places(result) == ["GPU 1 1", "GPU 1 0", "GPU 0 1", "GPU 0 0"]


@wheel_only
def test_the_stand_in_does_not_hide_a_driver(plain, mappers):
    emulator = ROOT / build("make", "--silent", "gpu-emulator").strip()
    flags = ["-mapple:file", mappers["backwards"], "-ll:gpu", 4, "-ll:fsize", 16]
    # Of the loader's places, only the program's own rpath comes before this one.
    result = run_bare(plain, *flags, LD_LIBRARY_PATH=emulator.parent, MAPPLE_EMULATED_GPUS=4)
    assert places(result) == ["GPU 0 3", "GPU 0 2", "GPU 0 1", "GPU 0 0"]
    assert "no-gpu-driver" not in build("readelf", "--dynamic", plain)


def test_the_header_is_strict_c99(prefix):
    strict = ["-std=c99", "-pedantic-errors", "-Wall", "-Wextra", "-Wstrict-prototypes", "-Werror"]
    build("cc", *strict, "-fsyntax-only", "-x", "c", prefix / "include/mapple.h")


def test_c_registers_a_path_or_a_string_that_the_user_can_override(prefix, client, mappers):
    result = run_bare(client, "file", mappers["cpu2"])
    assert places(result) == ["CPU 2"]
    assert result.stdout.startswith(build(prefix / "bin/mapple", "--version"))
    assert result.stdout.split()[1:2] == pkg_config(prefix, "--modversion", "mapple")
    assert places(run_bare(client, "source", step_on(3))) == ["CPU 3"]
    assert places(run_bare(client, "source", step_on(3), MAPPLE_FILE=mappers["cpu1"])) == ["CPU 1"]


@pytest.mark.parametrize(
    ("how", "argument", "named"),
    [("source", "SingleTaskMap step nowhere", "nowhere"), ("file", "/absent.mpl", "/absent.mpl")],
)
def test_c_gets_the_error_of_a_faulty_mapper(client, how, argument, named):
    result = run_bare(client, how, argument)
    assert result.returncode == 3
    assert named in result.stdout.partition("register failed: ")[2]


def test_c_reloads_and_survives_a_faulty_file(client, mappers):
    files = [mappers[name] for name in ("cpu1", "cpu3", "faulty", "cpu2")]
    result = run_bare(client, "file", *files, "-mapple:reload")
    assert places(result) == ["CPU 1", "CPU 3", "CPU 3", "CPU 2"]
    assert "nowhere" in result.stdout.partition("reload failed: ")[2]


def test_c_is_told_that_reloading_needs_the_flag(client, mappers):
    result = run_bare(client, "file", mappers["cpu1"], mappers["cpu3"])
    assert places(result) == ["CPU 1", "CPU 1"]
    assert "-mapple:reload" in result.stdout.partition("reload failed: ")[2]


@pytest.mark.parametrize("setup", ["subclass", "register subclass", "subclass register"])
def test_a_subclass_follows_the_file(own_mapper, mappers, setup):
    result = run_bare(own_mapper, "-mapple:file", mappers["backwards"], SETUP=setup)
    assert places(result) == ON_ONE_RANK
    assert OWN_MAPPER_RAN in result.stdout


@pytest.mark.parametrize("setup", ["own register", "register own"])
def test_a_program_keeps_its_mapper_when_no_file_is_given(own_mapper, setup):
    result = run_bare(own_mapper, SETUP=setup)
    assert len(places(result)) == 4
    assert OWN_MAPPER_RAN in result.stdout


def assert_laid_over(program, mappers, setup):
    """The file places the points, and the program's mapper, which it can get back, maps them."""
    result = run_bare(program, "-mapple:file", mappers["backwards"], SETUP=setup)
    assert places(result) == ON_ONE_RANK
    assert result.stdout.count(f"{OWN_MAPPER_MAPPED} point") == 4
    assert result.stdout.count(GOT_IT_BACK) == 4


@pytest.mark.parametrize(
    "setup",
    [
        "own register",
        "register own",
        "register own register",
        "c-api register",
        "register c-api",
        "register overlaid",
    ],
)
def test_a_file_is_laid_over_the_programs_mapper(own_mapper, mappers, setup):
    assert_laid_over(own_mapper, mappers, setup)


def test_linking_alone_lays_a_file_over_a_mapper(prefix, plain_object, mapper_object, mappers):
    program = link(prefix, "own_auto", "mapple-auto", plain_object, mapper_object)
    assert_laid_over(program, mappers, "own")


@wheel_only
def test_a_shared_librarys_mapper_is_reached(prefix, plain_object, mapper_object, mappers):
    library = prefix.parent / "libown.so"
    build("c++", "-shared", mapper_object, "-o", library)
    program = link(prefix, "own_shared", "mapple-auto", plain_object, "-Wl,--no-as-needed", library)
    assert_laid_over(program, mappers, "own")


def test_default_mapper_can_stand_in_for_the_programs(own_mapper, mappers):
    flags = ["-mapple:file", mappers["backwards"], "-mapple:base", "default"]
    result = run_bare(own_mapper, *flags, SETUP="register own")
    assert places(result) == ON_ONE_RANK
    assert OWN_MAPPER_MAPPED not in result.stdout
    assert result.stdout.count(GOT_IT_BACK) == 4


@pytest.mark.parametrize("setup", ["own register", "register own register"])
def test_without_the_flags_a_file_replaces_the_programs_mapper(as_released, mappers, setup):
    result = run_bare(as_released, "-mapple:file", mappers["backwards"], SETUP=setup)
    assert places(result) == ON_ONE_RANK
    assert OWN_MAPPER_MAPPED not in result.stdout


def test_without_the_flags_a_later_callback_is_an_error(as_released, mappers):
    result = run_bare(as_released, "-mapple:file", mappers["backwards"], SETUP="register own")
    assert result.returncode != 0
    assert "`Announcing`" in result.stderr
    assert "call mapple_register() after" in result.stderr
    assert "ran on" not in result.stdout


@pytest.mark.parametrize("setup", ["overlaid register", "register overlaid"])
def test_without_the_flags_overlay_keeps_the_programs_mapper(as_released, mappers, setup):
    result = run_bare(as_released, "-mapple:file", mappers["backwards"], SETUP=setup)
    assert places(result) == ON_ONE_RANK
    assert result.stdout.count(f"{OWN_MAPPER_MAPPED} point") == 4


def assert_clients_follow_the_file(binary, mappers):
    # Two places each, because DefaultMapper might pick one of them.
    for program, how in (("client", "flag"), ("client_auto", "none")):
        flags = ["-mapple:file", mappers["cpu1"], "-mapple:reload"]
        result = run_bare(binary / program, how, "x", mappers["cpu2"], *flags)
        assert places(result) == ["CPU 1", "CPU 2"]
    # Mapple::Mapple does not register by itself, so this file is never read.
    assert len(places(run_bare(binary / "client", "none", "x", MAPPLE_FILE=mappers["faulty"]))) == 1


def test_find_package_serves_c_alone_and_then_cxx(prefix, mappers, tmp_path):
    binary = cmake(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}")
    assert_clients_follow_the_file(binary, mappers)
    build("cmake", binary, "-DPLAIN=ON")
    build("cmake", "--build", binary, "--target", "plain")
    assert_laid_over(binary / "plain", mappers, "own")


@wheel_only
def test_find_package_refuses_to_mix_two_legions(prefix, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.19)\nproject(Mixed NONE)\n"
        "find_package(Mapple REQUIRED)\nadd_library(Legion::Legion INTERFACE IMPORTED)\n"
    )
    result = run(["cmake", "-S", tmp_path, "-B", tmp_path / "binary", f"-DMapple_ROOT={prefix}"])
    assert result.returncode != 0
    assert "Legion_ROOT=DIR" in result.stderr


def test_fetch_content_builds_from_a_git_url(mappers, tmp_path):
    repository = copy_checkout(tmp_path / "repository")
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    build(*git, "init", "--initial-branch=main")
    build(*git, "add", ".")
    build(*git, "commit", "--no-gpg-sign", "--no-verify", "--message=Snapshot")
    # To save minutes, the clone gets the fetched wheel, and looks older than the built crates.
    # make still runs cargo, because the archive's copy is left out.
    prepare = tmp_path / "prepare"
    prepare.write_text('ln -sfn "$1" .deps && find . -type f -exec touch -d 2000-01-01 {} +\n')
    target = tmp_path / "target"
    target.mkdir()
    build("cp", "-a", "--reflink=auto", ROOT / "target/release", target)
    for product in ("libmapple_ffi.a", "mapple"):
        (target / "release" / product).unlink()

    settings = [f"-DMAPPLE_URL={repository.as_uri()}", f"-DPREPARE=sh;{prepare};{ROOT}/.deps"]
    binary = cmake(tmp_path, *settings, CARGO_TARGET_DIR=str(target))
    assert_clients_follow_the_file(binary, mappers)
    assert "__wrap__ZN6Legion7Runtime22replace_default_mapper" in build("nm", binary / "client")
    assert not (target / "release/mapple").exists()
    shutil.rmtree(tmp_path)


def test_the_later_wheel_runs_a_subclass_and_a_reload(mappers, tmp_path):
    settings = ["Legion_ROOT=", "LEGION_WHEEL=26.6.1", "CXXFLAGS=-O0"]
    # Fetched here, so that it outlasts the copy of the checkout.
    build(ROOT / "scripts/fetch-legion", "26.6.1")
    prefix = install(tmp_path, *settings, build_folder=BUILD / "26.6.1")
    objects = [compile_cxx(prefix, name) for name in ("plain", "own_mapper")]
    program = link(prefix, "own_mapper", "mapple", *objects)
    result = run_bare(program, "-mapple:file", mappers["backwards"], SETUP="subclass register")
    assert places(result) == ON_ONE_RANK
    assert OWN_MAPPER_RAN in result.stdout
    assert_laid_over(program, mappers, "register own")

    client = link(prefix, "client", "mapple", SOURCES / "client.c", compiler="cc")
    result = run_bare(client, "file", mappers["cpu1"], mappers["cpu3"], "-mapple:reload")
    assert places(result) == ["CPU 1", "CPU 3"]
    shutil.rmtree(tmp_path)


def test_the_crates_package_with_the_files_that_they_compile_in(tmp_path):
    flags = ["--workspace", "--locked", "--allow-dirty", "--no-verify", "--target-dir", tmp_path]
    build("cargo", "package", *flags)
    packed = set()
    for crate in tmp_path.glob("package/*.crate"):
        with tarfile.open(crate) as archive:
            packed |= {name.partition("/")[2] for name in archive.getnames()}
    assert {"src/prelude.mpl", "src/syntax/grammar.pest", "src/main.rs", "build.rs"} <= packed
