"""What each solver's runs usually attain, with two objectives."""

from antbench.analysis.findings import Findings
from antbench.reports.front_runs import FrontRuns, plot_of_runs
from antbench.reports.plot import Panel, Plot
from antbench.reports.section import FigureSection

_CAPTION = (
    "At least half of a solver's runs found a point as good as any on its line. Its band runs from "
    "a quarter of the runs to three quarters."
)


def _panels(runs: FrontRuns) -> list[Panel]:
    if (attainment := runs.attainment(list(runs.trials))) is None:
        return []
    bands = [attainment.band(*item) for item in runs.styles.items()]
    medians = [attainment.median(*item) for item in runs.styles.items()]
    return [attainment.panel(runs.title, bands + medians)]


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    return plot_of_runs(findings, solvers, _panels, _CAPTION)


SECTION = FigureSection(
    position=33,
    title="Attainment surfaces",
    needs="fronts with two objectives, and several runs on one instance",
    plot=_plot,
    is_by_problem=True,
)
