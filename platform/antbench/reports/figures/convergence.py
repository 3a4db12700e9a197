"""The best result so far against evaluations, on each problem."""

import numpy as np

from antbench.analysis.findings import Findings
from antbench.reports.drawing import line_style
from antbench.reports.panels import finish_panel, label_evaluations, panels, scaled, what_fits
from antbench.reports.section import Drawing, FigureSection


def _draw(findings: Findings) -> Drawing | None:
    anytime = findings.anytime
    if anytime is None:
        return None
    shown = what_fits(findings)
    y_label = "error of the best point so far"
    figure, axes = panels(len(shown.cases), shown.solvers, x_label="evaluations", y_label=y_label)
    opacity = 0.5 / (2 + len(shown.solvers))
    for plot, case in zip(axes, shown.cases, strict=True):
        drawn = []
        for index, label in enumerate(shown.solvers):
            if (case.name, label) not in anytime.quartiles:
                continue
            drawn.append(scaled(case, anytime.quartiles[case.name, label]))
            low, median, high = drawn[-1]
            x = np.log10(anytime.grid[: median.size])
            style = line_style(index)
            plot.plot(x, median, linewidth=1.2, markevery=(index % 6, 6), **style)
            plot.fill_between(x, low, high, color=style["color"], alpha=opacity, linewidth=0)
        longest = max((quartiles.shape[1] for quartiles in drawn), default=1)
        label_evaluations(plot, anytime.grid[longest - 1])
        finish_panel(plot, case, drawn)
    caption = "Medians with quartile bands. Errors are drawn no lower than the problem's threshold."
    return Drawing(caption=caption + shown.all_left_out, figure=figure)


SECTION = FigureSection(position=30, name="convergence", title="Convergence", draw=_draw)
