"""Draws the modelled and the observed halo volumes side by side."""

from pathlib import Path
from statistics import geometric_mean

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from model import A1, ASPECTS, DECOMPOSE, Configuration
from observe import RANKS, Observation

GREY, BLUE = "#b0b0b0", "#1f5fa8"


def draw_model(axes: Axes, configurations: list[Configuration]) -> None:
    labels = [f"1:{aspect}" for aspect in ASPECTS]
    ratios = [[each.ratio for each in configurations if each.aspect == at] for at in ASPECTS]
    lowest, highest = [min(group) for group in ratios], [max(group) for group in ratios]
    axes.vlines(labels, lowest, highest, color=GREY, linewidth=6, label="least to most")
    means = [geometric_mean(group) for group in ratios]
    axes.plot(labels, means, "o-", color=BLUE, label="geometric mean")
    axes.axhline(1, color="black", linewidth=0.6, linestyle=":")
    axes.set_title(f"Modelled volume, {len(configurations)} configurations (not time)")
    axes.set_ylabel("halo under Algorithm A1 / under decompose")


def draw_observations(axes: Axes, observations: list[Observation]) -> None:
    for method, shift, color in ((A1, -0.2, GREY), (DECOMPOSE, 0.2, BLUE)):
        runs = [each for each in observations if each.method == method]
        places = [index + shift for index in range(len(runs))]
        kilobytes = [each.observed_bytes / 1000 for each in runs]
        axes.bar_label(axes.bar(places, kilobytes, 0.4, color=color, label=method), fmt="%.1f")
        axes.set_xticks(range(len(runs)), [each.aspect for each in runs])
    axes.set_title(f"Observed in the stencil on {RANKS} ranks")
    axes.set_ylabel("kB that cross ranks per step")


def draw(path: Path, configurations: list[Configuration], observations: list[Observation]) -> None:
    # A fixed salt and no date give the same file for the same numbers.
    with matplotlib.rc_context({"svg.hashsalt": "mapple", "svg.fonttype": "none"}):
        figure = Figure(figsize=(10, 4), layout="constrained")
        left, right = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
        draw_model(left, configurations)
        draw_observations(right, observations)
        for axes in (left, right):
            axes.set_xlabel("aspect ratio")
            axes.legend(loc="upper left", frameon=False)
            axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(path, metadata={"Date": None})
