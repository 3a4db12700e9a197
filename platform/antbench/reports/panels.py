"""What a report's figures share: who is drawn, and a small plot for each problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from antbench.analysis.dataset import Case
from antbench.analysis.findings import Findings
from antbench.analysis.per_problem import ALL_PAIRS_UP_TO
from antbench.reports.drawing import label_decades, line_style, short
from antbench_core.compiling import Vector

MOST_PANELS = 60


@dataclass(frozen=True)
class Shown:
    """What fits in a figure, and the sentences that own up to the rest."""

    solvers: list[str]
    cases: list[Case]
    solvers_left_out: str
    all_left_out: str


def _left_out(drawn: int, total: int, noun: str) -> str:
    return f" Only the first {drawn} of {total} {noun} are drawn." if drawn < total else ""


def what_fits(findings: Findings) -> Shown:
    solvers = list(findings.overall.mean_ranks) or findings.dataset.solvers
    cases = list(findings.dataset.cases.values())
    solvers_left_out = _left_out(ALL_PAIRS_UP_TO, len(solvers), "solvers")
    return Shown(
        solvers=solvers[:ALL_PAIRS_UP_TO],
        cases=cases[:MOST_PANELS],
        solvers_left_out=solvers_left_out,
        all_left_out=solvers_left_out + _left_out(MOST_PANELS, len(cases), "problems"),
    )


def panels(
    count: int, solvers: Sequence[str], *, x_label: str, y_label: str
) -> tuple[Any, list[Any]]:
    """A grid of small plots under one legend. Margins are in inches, so no layout engine runs."""
    columns = 4 if count > 9 else 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    names = list(map(short, solvers))
    names_a_line = max(1, 120 // (12 + max(map(len, names))))
    top = 0.45 + 0.2 * math.ceil(len(names) / names_a_line)
    height_each = {1: 4.0, 2: 3.0}.get(columns, 2.1)
    height = top + rows * height_each + 0.25
    figure = Figure(figsize=(10, height))
    grid = figure.add_gridspec(
        rows,
        columns,
        left=0.09,
        right=0.985,
        top=1 - top / height,
        bottom=0.55 / height,
        wspace=0.3,
        hspace=0.75 / height_each,
    )
    handles = [Line2D([], [], **line_style(index)) for index in range(len(names))]
    figure.legend(handles, names, loc="upper center", ncols=names_a_line, handlelength=3)
    figure.supxlabel(x_label, y=0.06 / height, fontsize=10)
    figure.supylabel(y_label, x=0.008, fontsize=10)
    axes = [figure.add_subplot(grid[divmod(index, columns)]) for index in range(count)]
    for plot in axes:
        plot.xaxis.set_label_coords(0, 0)
        plot.yaxis.set_label_coords(0, 0)
    return figure, axes


def scaled(case: Case, values: Vector) -> Vector:
    """Errors as logarithms, from the threshold up; f as it is. What cannot be drawn is NaN."""
    drawable = np.where(np.abs(values) < 1e300, values, np.nan)
    if not case.has_optimum:
        return drawable
    return np.log10(np.maximum(drawable, max(case.threshold, 1e-16)))


def finish_panel(plot: Any, case: Case, drawn: list[Vector]) -> None:
    values = np.concatenate([np.ravel(part) for part in drawn] or [np.zeros(0)])
    plot.set_title(short(case.name, 34) + ("" if case.has_optimum else " (f)"))
    if np.isnan(values).all():
        plot.text(0.5, 0.5, "no feasible result", ha="center", transform=plot.transAxes)
        plot.set_yticks([])
    elif case.has_optimum:
        low = float(np.nanmin(values))
        high = float(np.nanmax(values))
        margin = 0.06 * (high - low) or 1.1
        plot.set_ylim(low - margin, high + margin)
        label_decades(plot.yaxis, low - margin, high + margin, most=4)


def label_evaluations(plot: Any, last: float) -> None:
    decades = max(math.log10(last), 1)
    plot.set_xlim(0, decades)
    label_decades(plot.xaxis, 0, decades)
