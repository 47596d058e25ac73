"""Repeats the paper's evaluation, and rewrites the end of docs/results.md and its plot."""

import argparse
import os
import platform
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean, median
from string import Template

import model
import observe
import plot


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def examples_table() -> str:
    rows: list[Sequence[object]] = []
    for method, paper in ((model.A1, "(3, 2), 96"), (model.DECOMPOSE, "(2, 3), 84")):
        here = f"{model.grids(6, (12, 18))[method]}, {model.counted_halo(6, method, (12, 18))}"
        rows.append((6, (12, 18), method, f"{paper} elements", f"{here} elements"))
    for processors, space, paper in ((72, (8, 9), "(8, 9)"), (16, (4, 8, 4), "(2, 4, 2)")):
        here = str(model.grids(processors, space)[model.DECOMPOSE])
        rows.append((processors, space, model.DECOMPOSE, paper, here))
    return table(["Processors", "Space", "Method", "Paper", "Here"], rows)


def model_table(configurations: list[model.Configuration]) -> str:
    groups = {
        f"1:{at}": [each.ratio for each in configurations if each.aspect == at]
        for at in model.ASPECTS
    }
    groups["All"] = [each.ratio for each in configurations]
    rows = [
        (
            label,
            sum(ratio > 1 for ratio in ratios),
            sum(ratio == 1 for ratio in ratios),
            sum(ratio < 1 for ratio in ratios),
            f"{geometric_mean(ratios):.2f}",
            f"{max(ratios):.2f}",
        )
        for label, ratios in groups.items()
    ]
    header = ["Aspect", "`decompose` sends less", "The same", "More"]
    return table([*header, "A1 / `decompose`, geometric mean", "Largest"], rows)


def runs_table(observations: list[observe.Observation]) -> str:
    rows = [
        (
            each.aspect,
            each.method,
            each.grid,
            f"{each.observed_bytes:,}",
            f"{each.modelled_bytes:,}",
            f"{median(each.seconds):.2f} ({min(each.seconds):.2f} to {max(each.seconds):.2f})",
        )
        for each in observations
    ]
    header = ["Aspect", "Method", "Grid of ranks", "Bytes per step, observed", "Modelled"]
    return table([*header, f"Seconds for {observe.TIMED_STEPS} steps"], rows)


def copies_table(stencil: Path) -> str:
    def spread(counts: list[int]) -> str:
        return f"{median(counts):,} ({min(counts):,} to {max(counts):,})"

    rows = [
        (aspect, *map(spread, observe.bytes_of_copies(stencil, aspect))) for aspect in observe.GRIDS
    ]
    header = f"Bytes added to {observe.TIMED_STEPS} steps, without the rule"
    return table(["Aspect", header, "With it"], rows)


def time_verdict(observations: list[observe.Observation]) -> str:
    faster, slower = sorted(
        (each for each in observations if each.aspect == "1:32"),
        key=lambda each: median(each.seconds),
    )
    if max(faster.seconds) >= min(slower.seconds):
        return "At 1:32 the two ranges of times overlap: this machine shows no difference in time."
    ratio = median(slower.seconds) / median(faster.seconds)
    return (
        f"At 1:32 every run under {faster.method} was faster than every run under "
        f"{slower.method}, and the medians differ by a factor of {ratio:.2f}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stencil", type=Path, help="the built stencil example")
    stencil = parser.parse_args().stencil.resolve()

    print("Modelling the paper's configurations", flush=True)
    configurations = model.configurations()
    mirrored = model.configurations(long_side_first=True)
    if any(each.ratio < 1 for each in configurations + mirrored):
        raise SystemExit("decompose sends more than Algorithm A1 in some configuration")
    print(f"Running the stencil on {observe.RANKS} ranks; this takes a few minutes", flush=True)
    observations = observe.observations(stencil)

    page = Template(Path(__file__).with_name("results.md.in").read_text()).substitute(
        examples=examples_table(),
        model=model_table(configurations),
        mirrored_mean=f"{geometric_mean(each.ratio for each in mirrored):.2f}",
        runs=runs_table(observations),
        copies=copies_table(stencil),
        repeats=observe.REPEATS,
        hardware=f"{len(os.sched_getaffinity(0))} cores ({platform.machine()})",
        verdict=time_verdict(observations),
    )
    docs = model.ROOT / "docs"
    plot.draw(docs / "images" / "results.svg", configurations, observations)
    before = (docs / "results.md").read_text().partition(page.splitlines()[0])[0]
    (docs / "results.md").write_text(before + page)
    print("Wrote docs/results.md and its plot")


if __name__ == "__main__":
    main()
