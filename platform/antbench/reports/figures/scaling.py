"""The final result and the expected running time against the dimension, for each function."""

import math

import numpy as np

from antbench.analysis import bbob_2009
from antbench.analysis.anytime import Anytime
from antbench.analysis.dataset import Case
from antbench.analysis.findings import Findings
from antbench.reports.plot import Axis, Panel, Plot
from antbench.reports.section import FigureSection
from antbench.reports.solver_plots import (
    MOST_PANELS,
    OF_BBOB_2009,
    best_of_2009,
    dimension_axis,
    drawable,
    left_out,
    lines,
    what_fits,
)


def _results(findings: Findings, cases: dict[int, Case], solvers: list[str]) -> Panel:
    first = next(iter(cases.values()))
    results = {}
    for label in solvers:
        centres = [findings.scores[case.name].centres.get(label, np.nan) for case in cases.values()]
        results[label] = drawable(first, np.array(centres) * first.shown_sign)
    return Panel(
        title=f"{first.family}: {findings.criteria.by} {first.quantity}",
        x=dimension_axis(list(cases)),
        y=Axis(is_log=first.has_optimum),
        series=lines(list(cases), results),
        if_empty="no feasible result",
    )


def _tightest_target(erts: list[list[dict[float, float]]]) -> float | None:
    """That some solver reaches at the most dimensions. `erts` is by solver and dimension."""
    reached: dict[float, set[int]] = {}
    for of_solver in erts:
        for place, by_target in enumerate(of_solver):
            for target, ert in by_target.items():
                if math.isfinite(ert):
                    reached.setdefault(target, set()).add(place)
    return max(reached, key=lambda target: (len(reached[target]), -target), default=None)


def _times(anytime: Anytime, cases: dict[int, Case], solvers: list[str]) -> Panel:
    dims = np.array(list(cases))
    erts = {
        label: [anytime.erts.get((case.name, label), {}) for case in cases.values()]
        for label in solvers
    }
    target = _tightest_target(list(erts.values()))
    by_solver = {}
    for label, of_solver in erts.items() if target is not None else ():
        times = np.array([by_target.get(target or 0.0, math.inf) for by_target in of_solver])
        by_solver[label] = np.where(np.isfinite(times), times / dims, np.nan)
    series = lines(dims, by_solver)
    best = np.array([bbob_2009.time_to(case, target or 0.0) / dim for dim, case in cases.items()])
    if (is_known := np.isfinite(best)).any() and not anytime.in_seconds:
        series.append(best_of_2009(dims[is_known], best[is_known]))
    has_optimum = all(case.has_optimum for case in cases.values())
    return Panel(
        title="ERT / D" if target is None else f"ERT / D to {target:.3g}",
        x=dimension_axis(list(cases)),
        y=Axis(is_log=True),
        series=series,
        if_empty="no target reached" if has_optimum else "no known optimum",
    )


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    functions = [
        cases
        for cases in findings.dataset.scaled_functions.values()
        if len({case.has_optimum for case in cases.values()}) == 1
    ]
    if not functions:
        return None
    shown = what_fits(findings, solvers)
    anytime = findings.anytime if findings.anytime and findings.anytime.erts else None
    each = 2 if anytime else 1
    drawn = functions[: MOST_PANELS // each]
    panels = []
    for cases in drawn:
        panels.append(_results(findings, cases, shown.solvers))
        if anytime:
            panels.append(_times(anytime, cases, shown.solvers))
    caption = "The final result against the dimension."
    if not findings.dataset.measures:
        caption += " Errors are drawn no lower than the threshold."
    if anytime:
        caption += (
            f" Beside it, the expected {anytime.unit} over D to the smallest error that some "
            "solver reaches at every dimension, or else at the most; a missing point was never "
            "reached."
        )
    if any(item.style is None for panel in panels for item in panel.series):
        caption += OF_BBOB_2009
    caption += shown.solvers_left_out + left_out(len(drawn), len(functions), "functions")
    return Plot(panels=panels, caption=caption, solvers=shown.solvers, side_by_side=each)


SECTION = FigureSection(
    position=50, title="Scaling", needs="a function at several dimensions", plot=_plot
)
