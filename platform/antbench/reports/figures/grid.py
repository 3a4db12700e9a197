"""A grid of settings: a heat map for each pair of parameters, and each parameter's effect."""

import math
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from antbench.analysis.findings import Findings
from antbench.analysis.grids import Grid
from antbench.reports.drawing import COLOURS, Chart, short
from antbench.reports.panels import CHARACTER, left_out
from antbench.reports.section import Canvas, Drawing, FigureSection

_MOST_PANELS = 24
_PANEL_WIDTH = 3.0  # inches
_PANEL_HEIGHT = 2.5
_CENTRED = {"ha": "center", "va": "center", "fontsize": 8}
_MOST_TICKS = 12
_MOST_NUMBERED = 8  # cells across


def _label(axis: Any, name: str, values: list[str]) -> None:
    places = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    labels = [short(values[place], 14) for place in places]
    needed = CHARACTER * len(labels) * (max(map(len, labels)) + 1)
    is_crowded = axis.axis_name == "x" and needed > 0.75 * _PANEL_WIDTH
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_ticks(places, labels, **slant)
    axis.set_label_text(short(name, 30))


def _heat_map(grid: Grid, pair: tuple[str, str], plot: Any) -> None:
    ranks = grid.over(*pair)
    low = np.nanmin(grid.ranks)
    high = np.nanmax(grid.ranks)
    mesh = plot.pcolormesh(ranks, cmap="viridis_r", vmin=low, vmax=high + 1e-9, shading="nearest")
    if max(ranks.shape) > _MOST_NUMBERED:
        plot.figure.colorbar(mesh, ax=plot)
    else:
        for row, column in np.argwhere(np.isfinite(ranks)):
            rank = ranks[row, column]
            colour = "white" if rank > (low + high) / 2 + 1e-9 else "black"
            weight = "bold" if rank == np.nanmin(ranks) else "normal"
            plot.text(column, row, f"{rank:.3g}", color=colour, weight=weight, **_CENTRED)
    _label(plot.yaxis, pair[0], grid.levels[pair[0]])
    _label(plot.xaxis, pair[1], grid.levels[pair[1]])
    plot.set_title(f"{short(grid.solver, 26)}: mean rank")


def _effect(grid: Grid, parameter: str, plot: Any) -> None:
    for place, ranks in enumerate(np.moveaxis(grid.ranks, list(grid.levels).index(parameter), 0)):
        plot.plot(np.full(ranks.size, place), ranks.ravel(), ".", color="0.7", markersize=4)
    plot.plot(grid.over(parameter), marker="o", markersize=4, color=COLOURS[0])
    plot.invert_yaxis()
    plot.margins(x=0.08)
    plot.set_ylabel("mean rank")
    _label(plot.xaxis, parameter, grid.levels[parameter])
    share = grid.share(parameter)
    explained = "" if math.isnan(share) else f": {share:.0%} of the variance"
    plot.set_title(short(grid.solver, 16 if explained else 36) + explained)


def _draw(findings: Findings, canvas: Canvas) -> Drawing | None:
    parts: list[Callable[[Any], None]] = []
    for grid in findings.grids:
        parts += [partial(_effect, grid, parameter) for parameter in grid.levels]
        parts += [partial(_heat_map, grid, pair) for pair in combinations(grid.levels, 2)]
    if not parts:
        return None
    drawn = parts[:_MOST_PANELS]
    columns = min(len(drawn), max(1, int(canvas.width / _PANEL_WIDTH)))
    rows = math.ceil(len(drawn) / columns)
    figure = Chart(figsize=(canvas.width, rows * _PANEL_HEIGHT), layout="constrained")
    for place, draw in enumerate(drawn, 1):
        draw(figure.add_subplot(rows, columns, place))
    caption = (
        "Mean ranks among all the solvers; 1 is best. Lines and heat maps average over the other "
        "parameters, and grey dots are single settings."
    )
    return Drawing(caption=caption + left_out(len(drawn), len(parts), "panels"), figure=figure)


SECTION = FigureSection(
    position=15,
    title="Grid of settings",
    needs="one solver on a grid of settings",
    draw=_draw,
    is_main=True,
)
