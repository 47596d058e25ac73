"""Today's log and profile have every field that a release wrote, with the same JSON type."""

import json
from pathlib import Path

import pytest
from probe import run_probe

FORMATS = Path(__file__).parent / "formats"
RELEASE = FORMATS / "1b9708d"


def fields(value, path=""):
    """Each path into `value`, with the type of what is there. An array's items share a path."""
    found = {(path, type(value).__name__)}
    if isinstance(value, dict):
        for key, member in value.items():
            found |= fields(member, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            found |= fields(item, f"{path}[]")
    return found


def log_fields(events):
    return set().union(*(fields(event, event["event"]) for event in events))


def profile_fields(paths):
    return set().union(*(fields(json.loads(path.read_text())) for path in paths))


def released_events(*paths):
    return [json.loads(line) for path in paths for line in path.read_text().splitlines()]


def assert_kept(released, today):
    """A null says that a field is there, and nothing of its type."""
    assert {path for path, _ in released} - {path for path, _ in today} == set()
    typed = {(path, kind) for path, kind in released if kind != "NoneType"}
    paths = {path for path, _ in typed}
    assert typed
    assert {(path, kind) for path, kind in today if path in paths and kind != "NoneType"} == typed


def run_as_released(folder, ranks):
    """The fixtures' own run. Gives the events of its logs, and the fields of its profiles."""
    files = {path.name: path.read_text() for path in (FORMATS / "inputs").iterdir()}
    flags = ["-ll:rsize", 1, "-mapple:reload", "-mapple:set", "depth=2,shape=2,3"]
    flags += ["-mapple:profile", folder / "run.json"]
    script, mapper = files.pop("script"), files["first.mpl"]
    run = run_probe(script, mapper, *flags, ranks=ranks, cpus=2, log="log.jsonl", files=files)
    events = [event for log in run.logs.values() for event in log]
    return events, profile_fields(folder.glob("run*.json"))


def test_one_rank_writes_the_fields_of_the_first_log_and_of_a_profile(tmp_path):
    events, profile = run_as_released(tmp_path, ranks=1)
    assert_kept(log_fields(released_events(FORMATS / "643215b/log.jsonl")), log_fields(events))
    assert_kept(profile_fields([RELEASE / "alone.json"]), profile)


@pytest.mark.multirank
def test_two_ranks_write_the_fields_of_the_second_log_and_of_their_profiles(tmp_path):
    events, profile = run_as_released(tmp_path, ranks=2)
    assert_kept(log_fields(released_events(*RELEASE.glob("log.*.jsonl"))), log_fields(events))
    assert_kept(profile_fields(RELEASE.glob("run.*.json")), profile)
