"""The best result so far against evaluations or time, on each problem."""

from dataclasses import replace

import numpy as np

from antbench.analysis.anytime import Anytime
from antbench.analysis.dataset import Case
from antbench.analysis.findings import Findings
from antbench.reports.plot import Axis, Panel, Plot, PlotSeries
from antbench.reports.section import FigureSection
from antbench.reports.solver_plots import drawable, problem_panel, value_label, what_fits

_LATE_POINTS = 8  # of the grid, which is nearly the last factor of ten in time


def _late_range(series: list[PlotSeries]) -> tuple[float, float] | None:
    """On a linear axis, the first poor costs of a runner would flatten all the others."""
    late = [np.asarray([item.low, item.high], float)[:, -_LATE_POINTS:].ravel() for item in series]
    values = np.concatenate([np.zeros(0), *late])
    values = values[np.isfinite(values)]
    if not (values.size and (margin := float(np.ptp(values)) / 10)):
        return None
    return float(values.min()) - margin, float(values.max()) + 3 * margin


def _panel(anytime: Anytime, case: Case, solvers: list[str], y_label: str) -> Panel:
    series = []
    start = anytime.grid[0] if anytime.in_seconds else 1
    end = 10.0 * start
    for place, label in enumerate(solvers):
        if (case.name, label) in anytime.quartiles:
            low, median, high = drawable(case, anytime.quartiles[case.name, label])
            x = anytime.grid[: median.size]
            series.append(PlotSeries(name=label, style=place, x=x, y=median, low=low, high=high))
            end = max(end, x[-1])
    axis = Axis(anytime.unit, is_log=True, limits=(start, end))
    panel = problem_panel(case, series, axis, y_label)
    return (
        replace(panel, y=Axis(y_label, limits=_late_range(series))) if case.is_instance else panel
    )


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    anytime = findings.anytime
    if anytime is None or (findings.runners and not findings.runners.has_costs):
        return None
    shown = what_fits(findings, solvers)
    y_label = f"best {value_label(shown.cases)} so far"
    if all(case.has_fronts for case in shown.cases):
        y_label = f"{value_label(shown.cases)} of the front so far"
    panels = [_panel(anytime, case, shown.solvers, y_label) for case in shown.cases]
    caption = "Medians with quartile bands."
    if findings.runners:
        caption += " Early costs may lie above the axis."
    elif not all(case.has_fronts for case in shown.cases):
        caption += " Errors are drawn no lower than the problem's threshold."
    return Plot(panels=panels, caption=caption + shown.all_left_out, solvers=shown.solvers)


SECTION = FigureSection(
    position=30,
    title="Convergence",
    needs="convergence traces",
    plot=_plot,
    is_main=True,
    is_by_problem=True,
)
