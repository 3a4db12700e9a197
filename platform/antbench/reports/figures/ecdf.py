"""The share of targets, and of runs at the threshold, against evaluations."""

import numpy as np

from antbench.analysis.findings import Findings
from antbench.console import plural
from antbench.reports.panels import draw_shares, panels, what_fits
from antbench.reports.section import Canvas, Drawing, FigureSection


def _draw(findings: Findings, canvas: Canvas) -> Drawing | None:
    anytime = findings.anytime
    shown = what_fits(findings, canvas)
    if anytime is None or not (names := anytime.problems_with_targets(shown.solvers)):
        return None
    figure, axes = panels(canvas, 2, x_label="evaluations", y_label="share reached")
    shares_by_title = {
        "targets, from 100 down to the threshold": anytime.targets,
        "runs at the threshold": anytime.solved,
    }
    for plot, (title, shares) in zip(axes, shares_by_title.items(), strict=True):
        means = [np.mean([shares[name, label] for name in names], 0) for label in shown.solvers]
        draw_shares(plot, anytime.grid, means, title)
    caption = (
        f"The ECDF and the run-length distribution over the {plural(len(names), 'problem')} with a "
        "known optimum that all these solvers ran; higher is better."
    )
    return Drawing(caption=caption + shown.solvers_left_out, figure=figure)


SECTION = FigureSection(
    position=20,
    title="Targets reached",
    needs="convergence traces and a known optimum",
    draw=_draw,
    is_main=True,
)
