"""The front of each solver's median run."""

from antbench.analysis.findings import Findings
from antbench.analysis.fronts import designs_of, front_of
from antbench.reports.front_plots import ShownFront, front_panels
from antbench.reports.front_runs import FrontRuns, plot_of_runs
from antbench.reports.plot import Panel, Plot
from antbench.reports.section import FigureSection

_MOST_POINTS = 100
_CAPTION = (
    f"The front of each solver's median run, with up to {_MOST_POINTS} evenly spread points. "
    "Beyond three objectives, each point is a line across parallel axes."
)


def _panels(runs: FrontRuns) -> list[Panel]:
    fronts = []
    for name, trials in runs.trials.items():
        ordered = trials.sort_values("score", kind="stable")
        median = next(ordered.iloc[(len(ordered) - 1) // 2 :].itertuples())
        costs, designs = front_of(runs.dataset, median), designs_of(runs.dataset, median)
        fronts.append(ShownFront(name=name, style=runs.styles[name], costs=costs, designs=designs))
    return front_panels(runs.title, runs.objectives, fronts, runs.scale, _MOST_POINTS)


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    return plot_of_runs(findings, solvers, _panels, _CAPTION)


SECTION = FigureSection(
    position=25, title="Fronts", needs="fronts", plot=_plot, is_main=True, is_by_problem=True
)
