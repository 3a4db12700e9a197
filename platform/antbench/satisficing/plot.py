"""The plot of a round: the nondominated set and the chosen point, for each pair of objectives."""

import math
from itertools import combinations, islice
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from antbench.reports.drawing import COLOURS, house_style, render
from antbench_core.compiling import Matrix

_MOST_PAIRS = 15


def save_front(front: Matrix | None, rounds: list[list[float]], path: Path) -> None:
    chosen = np.array(rounds)
    pairs = list(islice(combinations(range(chosen.shape[1]), 2), _MOST_PAIRS))
    columns = min(3, len(pairs))
    rows = math.ceil(len(pairs) / columns)
    with house_style():
        figure = Figure(figsize=(3 + 2.6 * columns, 0.6 + 3.4 * rows), layout="constrained")
        for index, (a, b) in enumerate(pairs):
            plot = figure.add_subplot(
                rows, columns, index + 1, xlabel=f"f{a + 1}", ylabel=f"f{b + 1}"
            )
            if front is not None:
                plot.scatter(
                    front[:, a],
                    front[:, b],
                    s=12,
                    color=COLOURS[0],
                    alpha=0.6,
                    label="nondominated set",
                )
            if len(chosen) > 1:
                plot.scatter(
                    chosen[:-1, a],
                    chosen[:-1, b],
                    s=50,
                    marker="s",
                    facecolor="none",
                    color="black",
                    label="earlier rounds",
                )
            plot.scatter(
                chosen[-1, a],
                chosen[-1, b],
                s=180,
                marker="*",
                color=COLOURS[1],
                label="chosen point",
            )
        figure.legend(*plot.get_legend_handles_labels(), loc="outside upper center", ncols=3)
        path.write_bytes(render(figure, "png"))
