"""The convergence of one run."""

import numpy as np
from numpy.typing import ArrayLike

from antbench.reports.plot import Axis, Mark, Panel, Plot, PlotSeries, spans_decades
from antbench.reports.solver_plots import LEAST_ERROR


def history_plot(steps: ArrayLike, best_f: ArrayLike, error: ArrayLike, evaluations: int) -> Plot:
    """Takes the evaluation of each improvement with its f and its error, and all evaluations."""
    columns = np.array([steps, best_f, error], dtype=float)
    x, found, errors = columns[:, np.isfinite(columns[1])]
    has_optimum = x.size > 0 and not np.isnan(errors).any()
    values = errors if has_optimum else found
    is_log = bool(has_optimum or spans_decades(values))
    if is_log:  # zero is drawn at the foot of the axis
        values = np.maximum(values, values[values > 0].min(initial=LEAST_ERROR))
    series = []
    if values.size:
        x, values = np.append(x, evaluations), np.append(values, values[-1])
        series.append(PlotSeries(name="", style=0, mark=Mark.STEPS, x=x, y=values))
    panel = Panel(
        x=Axis("evaluations", is_log=True, limits=(1, max(evaluations, 10))),
        y=Axis(f"best {'error' if has_optimum else 'f'} so far", is_log=is_log),
        series=series,
        if_empty="no feasible result",
    )
    return Plot(panels=[panel])
