"""Which runs the figures of fronts draw: those on the first instance of each problem."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from antbench.analysis.dataset import Case, Dataset
from antbench.analysis.findings import Findings
from antbench.analysis.fronts import front_of, measures_of
from antbench.reports.front_plots import Attainment, Objectives
from antbench.reports.plot import Panel, Plot
from antbench.reports.solver_plots import left_out, what_fits
from antbench_core.indicators import Scale

_MOST_PANELS = 12  # each problem has a page of its own


@dataclass(frozen=True, kw_only=True)
class FrontRuns:
    """Holds the trials with a front on one instance of a problem, by solver and the best first."""

    dataset: Dataset
    case: Case
    title: str
    scale: Scale
    trials: dict[str, pd.DataFrame]
    styles: dict[str, int]

    @property
    def objectives(self) -> Objectives:
        return Objectives(names=self.case.objectives, maximize=self.case.maximize)

    def attainment(self, solvers: list[str]) -> Attainment | None:
        """Returns None unless there are two objectives, and some solver has several runs."""
        if len(self.case.objectives) != 2 or all(len(self.trials[name]) < 2 for name in solvers):
            return None
        runs = {
            name: [front_of(self.dataset, trial) for trial in self.trials[name].itertuples()]
            for name in solvers
        }
        return Attainment(self.objectives, runs, self.scale)


def _front_runs(findings: Findings, solvers: list[str]) -> Iterator[FrontRuns]:
    dataset = findings.dataset
    seen = set()
    for (name, instance), measure in measures_of(dataset).items():
        if name in seen:
            continue
        of_case = dataset.on_case(name).trials
        is_drawn = (of_case["instance"] == instance) & (of_case["status"] == "ok")
        trials = of_case[is_drawn & of_case["front"].notna()]
        by_solver = {label: trials[trials["solver"] == label] for label in solvers}
        if present := {label: rows for label, rows in by_solver.items() if len(rows)}:
            seen.add(name)
            yield FrontRuns(
                dataset=dataset,
                case=dataset.cases[name],
                title=name + f", instance {instance}" * (of_case["instance"].nunique() > 1),
                scale=measure.scale,
                trials=present,
                styles={label: solvers.index(label) for label in present},
            )


def plot_of_runs(
    findings: Findings,
    solvers: list[str],
    panels_of: Callable[[FrontRuns], list[Panel]],
    caption: str,
) -> Plot | None:
    shown = what_fits(findings, solvers)
    panels: list[Panel] = []
    for looked_at, runs in enumerate(_front_runs(findings, shown.solvers)):
        if len(panels) >= _MOST_PANELS:
            caption += left_out(looked_at, len(findings.dataset.cases), "problems")
            break
        panels += panels_of(runs)
    return Plot(panels=panels, caption=caption + shown.solvers_left_out) if panels else None
