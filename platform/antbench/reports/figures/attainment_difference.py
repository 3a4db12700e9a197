"""Where one of two solvers attains more often than the other (López-Ibáñez et al. 2010)."""

from antbench.analysis.findings import Findings
from antbench.reports.front_runs import FrontRuns, plot_of_runs
from antbench.reports.plot import Panel, Plot
from antbench.reports.section import FigureSection


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    control = findings.criteria.control
    first = control if control in solvers else solvers[0]
    pair = [first, *(name for name in solvers if name != first)][:2]

    def panels(runs: FrontRuns) -> list[Panel]:
        attainment = runs.attainment(pair) if set(pair) <= runs.trials.keys() else None
        if attainment is None:
            return []
        styles = {name: runs.styles[name] for name in pair}
        medians = [attainment.median(*item) for item in styles.items()]
        return [attainment.panel(runs.title, [*attainment.differences(styles), *medians])]

    caption = (
        f"Where a larger share of the runs of {' or of '.join(pair)} found a point at least that "
        "good. The lines are the median surfaces. --control or --only chooses another pair."
    )
    return plot_of_runs(findings, solvers, panels, caption) if len(pair) == 2 else None


SECTION = FigureSection(
    position=34,
    title="Differences in attainment",
    needs="two solvers' fronts with two objectives, and several runs on one instance",
    plot=_plot,
    is_by_problem=True,
)
