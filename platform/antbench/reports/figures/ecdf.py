"""The share of targets, and of runs at the threshold, against evaluations or time."""

import numpy as np

from antbench.analysis import bbob_2009
from antbench.analysis.findings import Findings
from antbench.console import plural
from antbench.reports.plot import Plot
from antbench.reports.section import FigureSection
from antbench.reports.solver_plots import OF_BBOB_2009, shares_panel, what_fits


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    anytime = findings.anytime
    shown = what_fits(findings, solvers)
    if anytime is None or not (names := anytime.problems_with_targets(shown.solvers)):
        return None
    cases = [findings.dataset.cases[name] for name in names]
    references = [
        None
        if anytime.in_seconds
        else bbob_2009.shares_reached(cases, anytime.grid, only_last=last)
        for last in (False, True)
    ]
    shares_by_title = {
        "targets, from 100 down to the threshold": anytime.targets,
        "runs at the threshold": anytime.solved,
    }
    panels = []
    for best, (title, shares) in zip(references, shares_by_title.items(), strict=True):
        means = {
            label: np.mean([shares[name, label] for name in names], 0) for label in shown.solvers
        }
        panels.append(
            shares_panel(title, anytime.grid, means, (anytime.unit, "share reached"), best)
        )
    caption = (
        f"The ECDF and the run-length distribution over the {plural(len(names), 'problem')} with a "
        "known optimum that all these solvers ran; higher is better."
    )
    caption += "" if references[0] is None else OF_BBOB_2009
    return Plot(panels=panels, caption=caption + shown.solvers_left_out, solvers=shown.solvers)


SECTION = FigureSection(
    position=20,
    title="Targets reached",
    needs="convergence traces and a known optimum",
    plot=_plot,
    is_main=True,
)
