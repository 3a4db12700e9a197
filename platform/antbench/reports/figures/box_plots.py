"""The spread of the final results on each problem."""

from collections.abc import Iterator

import numpy as np

from antbench.analysis.dataset import Case
from antbench.analysis.findings import Findings
from antbench.reports.plot import Axis, Mark, Plot, PlotSeries
from antbench.reports.section import FigureSection
from antbench.reports.solver_plots import drawable, problem_panel, value_label, what_fits


def _boxes(findings: Findings, case: Case, solvers: list[str]) -> Iterator[PlotSeries]:
    for place, label in enumerate(solvers):
        if runs := findings.results.statistics.get((case.name, label)):
            values = [runs.best, runs.lower_quartile, runs.median, runs.upper_quartile, runs.worst]
            yield PlotSeries(
                name=label,
                style=place,
                mark=Mark.BOX,
                x=[place],
                y=drawable(case, case.shown_sign * np.array(values)),
                labels=[str(runs.runs - runs.usable)] if runs.usable < runs.runs else [],
            )


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    if all(summary.runs <= 1 for summary in findings.summaries):
        return None
    if findings.runners and not findings.runners.has_costs:
        return None
    shown = what_fits(findings, solvers)
    x = Axis(limits=(-0.6, len(shown.solvers) - 0.4), categories=[""] * len(shown.solvers))
    y_label = f"final {value_label(shown.cases)}"
    panels = [
        problem_panel(case, list(_boxes(findings, case, shown.solvers)), x, y_label)
        for case in shown.cases
    ]
    caption = "Median, quartiles and range of the runs, in the legend's order."
    if any(runs.usable < runs.runs for runs in findings.results.statistics.values()):
        caption += (
            " A number at the top counts the runs without a feasible result. They are the worst, "
            "so the parts of a box that rest on them are not drawn."
        )
    return Plot(panels=panels, caption=caption + shown.all_left_out, solvers=shown.solvers)


SECTION = FigureSection(
    position=40, title="Final results", needs="several runs", plot=_plot, is_by_problem=True
)
