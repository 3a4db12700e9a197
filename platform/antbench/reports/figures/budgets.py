"""The mean ranks against the budget."""

from antbench.analysis.findings import Findings
from antbench.reports.plot import BLACK, Axis, Mark, Panel, Plot, PlotSeries
from antbench.reports.section import FigureSection
from antbench.reports.solver_plots import MEAN_RANK, lines, what_fits


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    by_budget = findings.by_budget
    if not by_budget:
        return None
    shown = what_fits(findings, solvers)
    ranks = {
        label: [overall.mean_ranks[label] for overall in by_budget.values()]
        for label in shown.solvers
    }
    winners = {budget: found.winner for budget, found in by_budget.items() if found.winner}
    rings = PlotSeries(
        name="",
        style=BLACK,
        mark=Mark.RINGS,
        x=list(winners),
        y=[by_budget[budget].mean_ranks[winner] for budget, winner in winners.items()],
        labels=[f"{winner} wins" for winner in winners.values()],
    )
    x = Axis(
        findings.dataset.unit, is_log=True, limits=(min(by_budget) / 1.15, max(by_budget) * 1.15)
    )
    panel = Panel(x=x, y=MEAN_RANK, series=[*lines(list(by_budget), ranks), rings])
    caption = (
        f"Mean ranks after so many {findings.dataset.unit}; the best is at the top. A ring marks a "
        "solver that wins at that budget."
    )
    return Plot(panels=[panel], caption=caption + shown.solvers_left_out, solvers=shown.solvers)


SECTION = FigureSection(
    position=35,
    title="Ranks at each budget",
    needs="several solvers with convergence traces of more than 10 evaluations",
    plot=_plot,
    has_tests=True,
)
