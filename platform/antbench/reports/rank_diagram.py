"""The critical-difference diagram in the form that papers print (Demšar 2006)."""

import math
from typing import Any

import numpy as np

from antbench.reports.cells import short, wrapped
from antbench.reports.drawing import CHARACTER, Chart, line_style, plot_style
from antbench.reports.plot import Plot

_INK: dict[str, Any] = {"color": "black", "clip_on": False, "linewidth": 1}
_BAR_SPACING = 0.45
_ABOVE_SCALE = 1.4  # rows
_ROW_HEIGHT = 0.2  # inches
_LEAST_SCALE = 0.34  # of the figure's width


def _draw_scale(plot: Any, total: int, inches: float) -> None:
    plot.plot([1, total], [0, 0], **_INK)
    for tick in range(1, total + 1, math.ceil(total / (3.5 * inches))):
        plot.plot([tick, tick], [0, 0.25], **_INK)
        plot.text(tick, 0.4, str(tick), ha="center", va="bottom")


def _names(solvers: list[str], ranks: list[float], inches: float) -> list[str]:
    characters = int(inches / CHARACTER)
    return [
        "\n".join(wrapped(f"{short(label, 3 * characters - 8)} ({rank:.2f})", characters))
        for label, rank in zip(solvers, ranks, strict=True)
    ]


@plot_style()
def draw_rank_diagram(shown: Plot, inches: float) -> Chart:
    """Its one panel has a row and a point for each solver, and a grey bar for each group."""
    (panel,) = shown.panels
    points = {item.name: item for item in panel.series if item.style is not None}
    solvers = list(points)
    ranks = [float(np.min(item.x)) for item in points.values()]
    groups = [np.take(ranks, np.asarray(item.y)) for item in panel.series if item.style is None]
    total = int(max(panel.x.limits or ()))
    half = math.ceil(len(solvers) / 2)
    depth = 1 + _BAR_SPACING * len(groups)
    needed = CHARACTER * (max(map(len, solvers)) + 8) + 0.3
    margin = min(needed, inches * (1 - _LEAST_SCALE) / 2)
    scale_width = inches - 2 * margin
    names = _names(solvers, ranks, margin - 0.12)
    step = 1 + 0.6 * max(name.count("\n") for name in names)
    figure = Chart(figsize=(inches, _ROW_HEIGHT * (depth + step * half + _ABOVE_SCALE)))
    plot = figure.add_axes((margin / inches, 0, scale_width / inches, 0.98))
    plot.set(xlim=(1, total), ylim=(-depth - step * half, _ABOVE_SCALE))
    plot.set_axis_off()
    _draw_scale(plot, total, scale_width)
    overhang = 0.05 / scale_width * (total - 1)
    for index, (label, rank) in enumerate(zip(solvers, ranks, strict=True)):
        on_left = index < half
        level = -depth - step * (index if on_left else len(solvers) - 1 - index)
        edge = 1 - overhang if on_left else total + overhang
        colour = line_style(points[label].style or 0)["color"]
        plot.plot([rank, rank, edge], [0, level, level], color=colour, clip_on=False)
        plot.annotate(
            names[index],
            xy=(edge, level),
            xytext=(-4 if on_left else 4, 0),
            textcoords="offset points",
            ha="right" if on_left else "left",
            va="center",
            annotation_clip=False,
        )
    bar: dict[str, Any] = _INK | {"linewidth": 4, "solid_capstyle": "round"}
    for row, group in enumerate(groups):
        level = -0.5 - _BAR_SPACING * row
        plot.plot([group[0], group[-1]], [level, level], **bar)
    return figure
