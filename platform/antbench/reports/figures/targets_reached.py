"""The share of targets, and of runs at the threshold, against evaluations."""

import numpy as np

from antbench.analysis.findings import Findings
from antbench.console import plural
from antbench.reports.drawing import line_style
from antbench.reports.panels import label_evaluations, panels, what_fits
from antbench.reports.section import Drawing, FigureSection


def _draw(findings: Findings) -> Drawing | None:
    anytime = findings.anytime
    if anytime is None:
        return None
    shown = what_fits(findings)
    names = [
        name
        for name in findings.dataset.cases
        if all((name, label) in anytime.solved for label in shown.solvers)
    ]
    if not names:
        return None
    figure, axes = panels(2, shown.solvers, x_label="evaluations", y_label="share reached")
    shares_by_title = {
        "ECDF: targets reached, from 100 down to the threshold": anytime.targets,
        "Run-length distribution: runs at the threshold": anytime.solved,
    }
    for plot, (title, shares) in zip(axes, shares_by_title.items(), strict=True):
        for index, label in enumerate(shown.solvers):
            mean = np.mean([shares[name, label] for name in names], axis=0)
            plot.plot(np.log10(anytime.grid), mean, markevery=(index % 4, 4), **line_style(index))
        plot.set(ylim=(-0.02, 1.02), title=title)
        plot.grid(axis="y", color="0.9")
        label_evaluations(plot, anytime.grid[-1])
    caption = (
        f"Over the {plural(len(names), 'problem')} with a known optimum that all these solvers "
        "ran; higher is better."
    )
    return Drawing(caption=caption + shown.solvers_left_out, figure=figure)


SECTION = FigureSection(position=20, name="ecdf", title="Targets reached", draw=_draw)
