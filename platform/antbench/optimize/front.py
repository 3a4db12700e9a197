"""What one run for a front returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from antbench.console import plural
from antbench.storage.fronts import FOUND_AT, front_frame
from antbench.storage.metadata import front_metadata
from antbench_core.arrays import Matrix
from antbench_solvers.evaluation.archive import FrontHistory
from antbench_solvers.interface.running import Outcome
from antbench_solvers.supervision.options import RunStatistics
from antbench_suites.problems.problem import Problem

if TYPE_CHECKING:  # a run needs none of these
    import pandas as pd

    from antbench.reports.drawing import Chart
    from antbench.reports.plot import Plot
    from antbench.reports.table import Table

_SHOWN_POINTS = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class ParetoFront:
    """The feasible points of a run that no other dominates, as `pareto` and `solve` return them.

    The points are in the order of the first objective, with its best value first.

    Attributes:
        x: An array with a row for each point. It holds objects if some variable has labels.
        fun: An array with the objectives of each point.
        nfev: The evaluations made.
        success: Whether there is any point.
        message: How the run ended.
        objective_names: The name of each column of `fun`.
        variable_names: The name of each column of `x`.
        hypervolume: On the problem's own scale, which its goals give; NaN without one.
        feasible_evaluations: How many of the evaluated points were feasible.
        failures: With `on_error="skip"`, how many designs failed, by the reason.
        seconds: The solver's wall time.

    >>> front = antbench.solve("re/re21", budget=300)
    >>> front.objective_names, front.x.shape[1], round(front.hypervolume, 1)
    (['volume', 'displacement'], 4, 0.9)
    >>> list(front.frame)
    ['volume', 'displacement', 'x1', 'x2', 'x3', 'x4', 'evaluation']
    """

    x: Any
    fun: Matrix
    nfev: int
    success: bool
    message: str
    objective_names: list[str]
    variable_names: list[str]
    hypervolume: float
    feasible_evaluations: int
    failures: dict[str, int] = field(default_factory=dict)
    seconds: float

    @property
    def _stored(self) -> tuple[dict[str, Any], FrontHistory]:
        """No field, so that the fields stay as small as the front."""
        metadata, history = vars(self)["_metadata_and_history"]
        return metadata, history

    @property
    def frame(self) -> pd.DataFrame:
        """One row a point: its objectives, its variables, and the `evaluation` that found it."""
        return front_frame(*self._stored)

    def figure(self) -> Chart:
        """The points, as a Matplotlib Figure: by pairs of objectives, or on parallel axes."""
        from antbench.reports.panels import draw_plot
        from antbench.reports.plot import SCREEN_WIDTH

        plot = plot_of(self)
        return draw_plot(plot, 6.0 if len(plot.panels) == 1 else SCREEN_WIDTH)

    def __repr__(self) -> str:
        return f"<ParetoFront: {summary_of(self)}>"

    def _repr_html_(self) -> str:
        from antbench.reports.drawing import render
        from antbench.reports.formats.html import Picture, notebook_output

        picture = Picture(title="Front", content=render(self.figure(), "svg"))
        return notebook_output([summary_of(self)], [short_table(self)], [picture])


def summary_of(front: ParetoFront) -> str:
    volume = (
        "" if math.isnan(front.hypervolume) else f", with a hypervolume of {front.hypervolume:.6g},"
    )
    spent = plural(front.nfev, "evaluation")
    return f"{plural(len(front.fun), 'point')}{volume} after {spent}: {front.message}."


def plot_of(front: ParetoFront) -> Plot:
    from antbench.reports.front_plots import plot_of_one_front

    return plot_of_one_front(*front._stored)


def short_table(front: ParetoFront) -> Table:
    from antbench.reports.trial_tables import front_table
    from antbench_solvers.evaluation.archive import spread_out

    rows = spread_out(front._stored[1].costs, _SHOWN_POINTS)
    caption = f"These are {len(rows)} of {len(front.fun):,}, evenly spread." * (
        len(rows) < len(front.fun)
    )
    return front_table(front.frame.iloc[rows].drop(columns=FOUND_AT), caption)


def as_front(problem: Problem, outcome: Outcome) -> ParetoFront:
    history = outcome.front_history
    assert history is not None and history.designs is not None
    statistics = outcome.statistics or RunStatistics()
    has_labels = any(variable.labelled for variable in problem.variables)
    x = np.empty(history.designs.shape, dtype=object if has_labels else float)
    for row, design in enumerate(history.designs):
        for column, value in enumerate(problem.decode(design)):
            x[row, column] = value
    parts = [statistics.stop_reason.value] if statistics.stop_reason else []
    if not len(x) and outcome.feasible_evaluations:
        parts.append("no feasible point had a finite value in each objective")
    elif not len(x):
        least = f"; the least violation was {outcome.violation:.3g}" * math.isfinite(
            outcome.violation
        )
        parts.append(f"found no feasible point{least}")
    front = ParetoFront(
        x=x,
        fun=history.costs * problem.objective_signs + 0.0,
        nfev=outcome.evaluations,
        success=len(x) > 0,
        message="; ".join(filter(None, [*(parts or ["finished"]), outcome.note])),
        objective_names=problem.objective_names,
        variable_names=[variable.name for variable in problem.variables],
        hypervolume=outcome.best_f,
        feasible_evaluations=outcome.feasible_evaluations,
        failures=dict(statistics.failures),
        seconds=outcome.seconds,
    )
    vars(front)["_metadata_and_history"] = front_metadata(problem), history
    return front
