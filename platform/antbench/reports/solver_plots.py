"""What the figures of a report share: who is drawn, and the usual kinds of panel."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from antbench.analysis import bbob_2009
from antbench.analysis.dataset import Case
from antbench.analysis.findings import Findings
from antbench.analysis.per_problem import ALL_PAIRS_UP_TO
from antbench.reports.plot import Axis, Panel, PlotSeries
from antbench.storage.traces import gap_in_percent
from antbench_core.arrays import Vector

OF_BBOB_2009 = (
    " Grey: the best of the 31 algorithms of BBOB 2009 for each function and target, by its "
    "expected running time."
)
MOST_PANELS = 60
LEAST_ERROR = 1e-16
MEAN_RANK = Axis("mean rank", is_reversed=True)


@dataclass(frozen=True)
class Shown:
    """What fits in a figure, and the sentences that own up to the rest."""

    solvers: list[str]
    cases: list[Case]
    solvers_left_out: str
    all_left_out: str


def left_out(drawn: int, total: int, noun: str) -> str:
    return f" Only the first {drawn} of {total} {noun} are drawn." if drawn < total else ""


def best_first(findings: Findings) -> list[str]:
    """The place of each solver here gives it its colour in every figure."""
    return list(findings.overall.mean_ranks) or findings.dataset.solvers


def what_fits(findings: Findings, solvers: list[str]) -> Shown:
    cases = list(findings.dataset.cases.values())
    solvers_left_out = left_out(ALL_PAIRS_UP_TO, len(solvers), "solvers")
    return Shown(
        solvers=solvers[:ALL_PAIRS_UP_TO],
        cases=cases[:MOST_PANELS],
        solvers_left_out=solvers_left_out,
        all_left_out=solvers_left_out + left_out(MOST_PANELS, len(cases), "problems"),
    )


def drawable(case: Case, values: Vector) -> Vector:
    """Errors from the threshold up, for a log axis; f as it is. What cannot be drawn is NaN."""
    finite = np.where(np.abs(values) < 1e200, values, np.nan)
    if case.is_instance:  # on a linear axis, where a gap below zero shows
        return (
            gap_in_percent(case.best_known + finite, case.best_known) if case.best_known else finite
        )
    return np.maximum(finite, max(case.threshold, LEAST_ERROR)) if case.has_optimum else finite


def runners_value(cases: Iterable[Case]) -> str:
    """Says in words what tables show of runners on those instances."""
    kinds = {bool(case.best_known) for case in cases}
    if len(kinds) > 1:
        return "the gap in per cent, or the cost where there is no gap"
    return "the gap in per cent" if kinds.pop() else "the cost"


def value_label(cases: Sequence[Case]) -> str:
    if all(case.is_instance for case in cases):
        words = {"gap (%)" if case.best_known else "cost" for case in cases}
        return words.pop() if len(words) == 1 else "gap (%), or cost"
    return ", or ".join(sorted({case.quantity for case in cases}, key=str.casefold))


def problem_panel(case: Case, series: Sequence[PlotSeries], x: Axis, y_label: str) -> Panel:
    if case.is_instance:
        title = case.name + ("" if case.best_known else " (cost)")
        return Panel(title=title, x=x, y=Axis(y_label), series=series, if_empty="no result")
    return Panel(
        title=case.name + " (f)" * (case.quantity == "f"),
        x=x,
        y=Axis(y_label, is_log=case.has_optimum),
        series=series,
        if_empty="no feasible result",
    )


def lines(x: ArrayLike, by_solver: Mapping[str, ArrayLike]) -> list[PlotSeries]:
    return [
        PlotSeries(name=solver, style=place, x=x, y=y)
        for place, (solver, y) in enumerate(by_solver.items())
    ]


def best_of_2009(x: ArrayLike, y: ArrayLike) -> PlotSeries:
    return PlotSeries(name=bbob_2009.LABEL, style=None, x=x, y=y)


def shares_panel(
    title: str,
    x: Vector,
    shares: Mapping[str, Vector],
    labels: tuple[str, str],
    reference: Vector | None = None,
) -> Panel:
    """Has a rising curve for each solver, on a log axis. The `labels` are those of x and y."""
    return Panel(
        title=title,
        x=Axis(labels[0], is_log=True, limits=(x[0], max(x[-1], 2 * x[0]))),
        y=Axis(labels[1], limits=(-0.02, 1.02)),
        series=lines(x, shares) + ([] if reference is None else [best_of_2009(x, reference)]),
    )


def dimension_axis(dims: Sequence[int]) -> Axis:
    return Axis("dimension", is_log=True, limits=(dims[0] / 1.12, dims[-1] * 1.12), ticks=dims)
