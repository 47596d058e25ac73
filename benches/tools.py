"""Times `traffic`, `place`, `check` and the language server on large made-up inputs."""

import json
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

TEMPLATE = Path(__file__).resolve().parents[1] / "mapple-cli/tests/tuning/profile.json"
SIDE = 64
RULES: dict[str, Callable[[int], str]] = {
    "names": lambda number: f"IndexTaskMap task_{number} block",
    "globs": lambda number: f"Priority task_{number}_* 1",
    "regions": lambda number: f"Region step region_{number} * SYSMEM",
}


def stencil(width: int, is_shuffled: bool) -> dict[str, object]:
    """The profile of a five-point stencil over tiles, which alternates between two fields."""
    tiles = [(row, column) for row in range(width) for column in range(width)]
    if is_shuffled:
        random.Random(0).shuffle(tiles)
    last, count = SIDE - 1, len(tiles)
    offsets = [(0, 0, last, last), (-1, 0, -1, last), (SIDE, 0, SIDE, last)]
    offsets += [(0, -1, last, -1), (0, SIDE, last, SIDE)]
    boxes = (
        [SIDE * at + by for at, by in zip(tile * 2, box, strict=True)]
        for box in offsets
        for tile in tiles
    )

    def use(part: int, privilege: str, field: int) -> dict[str, object]:
        spaces = [*range(1 + part * count, 1 + (part + 1) * count)]
        common = {"tree": 1, "names": ["grid"], "memory": "FBMEM"}
        return {**common, "privilege": privilege, "fields": [[field, 8]], "spaces": spaces}

    extents = [count] if is_shuffled else [width, width]
    launch = {"name": "step", "tag": 0, "origin": [0] * len(extents), "extents": extents}
    launch["points"] = [*range(count)] if is_shuffled else [at for tile in tiles for at in tile]
    launch |= {"processors": [["GPU", 0, 0]] * count, "times": [[50, 1000, 51000]] * count}
    uses = [
        [use(0, "writes", 1 - old), *(use(it, "reads", old) for it in range(5))] for old in (0, 1)
    ]
    body = {"parent": 0, "point": [0], "count": 1, "steps": [{"count": 50, "steps": [1, 2]}]}
    flow = {"format": 1, "bodies": [body], "fills": []}
    flow["launches"] = [{**launch, "id": 1 + old, "uses": uses[old]} for old in (0, 1)]
    flow["spaces"] = [[number, 0, 2, box] for number, box in enumerate(boxes, 1)]
    return {**json.loads(TEMPLATE.read_text()), "flow": flow}


def measure(*command: object) -> str:
    """Its wall time and its peak memory."""
    started = time.perf_counter()
    with subprocess.Popen(
        [str(word) for word in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(f"{command} failed")
    return f"{time.perf_counter() - started:.2f} s, {usage.ru_maxrss / 1024:.0f} MB"


def answer_times(mapple: str) -> dict[str, float]:
    """The median milliseconds for each sort of answer, on a file of 1,000 lines."""
    function = "def f{0}(Task task):\n    m = task.machine.merge(0, 1)\n"
    function += "    return m[(sum(task.ipoint) + {0}) % m.volume]\nIndexTaskMap t{0} f{0}\n"
    file = {"uri": "file:///none/a.mpl", "text": "".join(map(function.format, range(250)))}
    place = {"textDocument": file, "position": {"line": 999, "character": 19}}
    messages = {"didOpen": {}, "hover": {"id": 1}, "completion": {"id": 1}}
    times: dict[str, list[float]] = {method: [] for method in messages}
    with subprocess.Popen([mapple, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdin and server.stdout
        for method in [*messages] * 21:
            body = json.dumps(
                {**messages[method], "method": f"textDocument/{method}", "params": place}
            )
            started = time.perf_counter()
            server.stdin.write(f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
            server.stdin.flush()
            server.stdout.read(int(server.stdout.readline().split()[1]) + 2)
            times[method].append(1e3 * (time.perf_counter() - started))
    return {method: round(statistics.median(all_times), 1) for method, all_times in times.items()}


def main(mapple: str, folder: Path) -> None:
    profile, mapper = folder / "run.json", folder / "a.mpl"
    for is_shuffled in (False, True):
        for points, nodes in ((25_000, 256), (100_000, 1024)):
            # In a process of its own, as a child's peak memory starts at its parent's.
            if (child := os.fork()) == 0:
                profile.write_text(json.dumps(stencil(math.isqrt(points) + 1, is_shuffled)))
                os._exit(0)
            os.waitpid(child, 0)
            on = ["--profile", profile, "--machine", f"GPU={nodes}x4"]
            placing = measure(mapple, "place", *on, "--out", mapper, "--force")
            print(f"{points} points {'at random' if is_shuffled else 'in order'} on {nodes} nodes:")
            print(f"  place {placing}; traffic {measure(mapple, 'traffic', mapper, *on)}")
    for sort, rule in RULES.items():
        for count in (1_000, 10_000):
            mapper.write_text("\n".join(map(rule, range(count))))
            ways: list[list[object]] = [
                [],
                ["--space", "4x4", "--machine", "CPU=2x2"],
                ["--profile", TEMPLATE],
            ]
            found = "; ".join(measure(mapple, "check", mapper, *way) for way in ways)
            print(f"check of {count} rules by {sort}, alone, on a machine and a profile: {found}")
    print("milliseconds for an answer of the language server:", answer_times(mapple))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
