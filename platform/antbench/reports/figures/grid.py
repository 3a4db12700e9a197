"""A grid of settings: a heat map for each pair of parameters, and each parameter's effect."""

import math
from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np

from antbench.analysis.findings import Findings
from antbench.analysis.grids import Grid
from antbench.reports.cells import short
from antbench.reports.plot import Axis, Mark, Panel, Plot, PlotSeries
from antbench.reports.section import FigureSection
from antbench.reports.solver_plots import MEAN_RANK, left_out

_MOST_PANELS = 24


def _axis(grid: Grid, parameter: str) -> Axis:
    return Axis(parameter, categories=grid.levels[parameter])


def _heat_map(grid: Grid, pair: tuple[str, str]) -> Panel:
    ranks = grid.over(*pair)
    rows, columns = map(np.arange, ranks.shape)
    return Panel(
        title=f"{short(grid.solver, 26)}: mean rank",
        x=_axis(grid, pair[1]),
        y=_axis(grid, pair[0]),
        series=[PlotSeries(name="", style=0, mark=Mark.HEAT, x=columns, y=rows, z=ranks)],
        z_limits=(float(np.nanmin(grid.ranks)), float(np.nanmax(grid.ranks)) + 1e-9),
    )


def _effect(grid: Grid, parameter: str) -> Panel:
    ranks = np.moveaxis(grid.ranks, list(grid.levels).index(parameter), 0)
    places = np.arange(len(ranks))
    each = places.repeat(ranks[0].size)
    share = grid.share(parameter)
    explained = "" if math.isnan(share) else f": {share:.0%} of the variance"
    return Panel(
        title=short(grid.solver, 16 if explained else 36) + explained,
        x=_axis(grid, parameter),
        y=MEAN_RANK,
        series=[
            PlotSeries(name="", style=None, mark=Mark.POINTS, x=each, y=ranks.ravel()),
            PlotSeries(name="", style=0, x=places, y=grid.over(parameter)),
        ],
    )


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    parts: list[Callable[[], Panel]] = []
    for grid in findings.grids:
        parts += [partial(_effect, grid, parameter) for parameter in grid.levels]
        parts += [partial(_heat_map, grid, pair) for pair in combinations(grid.levels, 2)]
    if not parts:
        return None
    panels = [part() for part in parts[:_MOST_PANELS]]
    caption = (
        "Mean ranks among all the solvers; 1 is best. Lines and heat maps average over the other "
        "parameters, and grey dots are single settings."
    )
    return Plot(panels=panels, caption=caption + left_out(len(panels), len(parts), "panels"))


SECTION = FigureSection(
    position=15,
    title="Grid of settings",
    needs="one solver on a grid of settings",
    plot=_plot,
    is_main=True,
)
