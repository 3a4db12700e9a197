"""The share of targets reached against evaluations over D, at each dimension."""

from collections import defaultdict

import numpy as np

from antbench.analysis import bbob_2009
from antbench.analysis.findings import Findings
from antbench.console import plural
from antbench.reports.plot import Plot
from antbench.reports.section import FigureSection
from antbench.reports.solver_plots import (
    MOST_PANELS,
    OF_BBOB_2009,
    left_out,
    shares_panel,
    what_fits,
)


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    anytime = findings.anytime
    if anytime is None or not findings.dataset.scaled_functions:
        return None
    shown = what_fits(findings, solvers)
    by_dim = defaultdict(list)
    for name in anytime.problems_with_targets(shown.solvers):
        if dim := findings.dataset.cases[name].dim:
            by_dim[dim].append(name)
    panels = []
    for dim, names in sorted(by_dim.items())[:MOST_PANELS]:
        keys = {label: [(name, label) for name in names] for label in shown.solvers}
        length = max(anytime.quartiles[key].shape[1] for each in keys.values() for key in each)
        means = {
            label: np.mean([anytime.targets[key][:length] for key in each], 0)
            for label, each in keys.items()
        }
        cases = [findings.dataset.cases[name] for name in names]
        grid = anytime.grid[:length]
        best = (
            None if anytime.in_seconds else bbob_2009.shares_reached(cases, grid, only_last=False)
        )
        title = f"D = {dim}, {plural(len(names), 'problem')}"
        panels.append(
            shares_panel(
                title, grid / dim, means, (f"{anytime.unit} / D", "share of targets"), best
            )
        )
    if not panels:
        return None
    caption = "The ECDF of targets from 100 down to the threshold; higher is better."
    if any(len(panel.series) > len(shown.solvers) for panel in panels):
        caption += OF_BBOB_2009
    omissions = shown.solvers_left_out + left_out(len(panels), len(by_dim), "dimensions")
    return Plot(panels=panels, caption=caption + omissions, solvers=shown.solvers)


SECTION = FigureSection(
    position=54,
    title="Targets reached at each dimension",
    needs="a function at several dimensions, convergence traces and a known optimum",
    plot=_plot,
)
