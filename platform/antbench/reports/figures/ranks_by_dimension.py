"""The mean ranks against the dimension."""

from antbench.analysis.findings import Findings
from antbench.reports.plot import Panel, Plot
from antbench.reports.section import FigureSection
from antbench.reports.solver_plots import MEAN_RANK, dimension_axis, lines, what_fits


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    by_dim = findings.overall.ranks_by_dim
    if len(by_dim) < 2:
        return None
    shown = what_fits(findings, solvers)
    ranks = {label: [at_dim[label] for at_dim in by_dim.values()] for label in shown.solvers}
    panel = Panel(x=dimension_axis(list(by_dim)), y=MEAN_RANK, series=lines(list(by_dim), ranks))
    caption = "Mean ranks over the problems of each dimension; the best is at the top."
    return Plot(panels=[panel], caption=caption + shown.solvers_left_out, solvers=shown.solvers)


SECTION = FigureSection(
    position=52,
    title="Ranks at each dimension",
    needs="several solvers, and a function at several dimensions",
    plot=_plot,
)
