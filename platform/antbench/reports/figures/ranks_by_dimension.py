"""The mean ranks against the dimension."""

from antbench.analysis.findings import Findings
from antbench.reports.drawing import line_style
from antbench.reports.panels import label_dimensions, panels, what_fits
from antbench.reports.section import Canvas, Drawing, FigureSection


def _draw(findings: Findings, canvas: Canvas) -> Drawing | None:
    by_dim = findings.overall.ranks_by_dim
    if len(by_dim) < 2:
        return None
    shown = what_fits(findings, canvas)
    figure, (plot,) = panels(canvas, 1, x_label="dimension", y_label="mean rank")
    for index, label in enumerate(shown.solvers):
        ranks = [at_dim.get(label) for at_dim in by_dim.values()]
        plot.plot(list(by_dim), ranks, linewidth=1.3, **line_style(index))
    plot.invert_yaxis()
    plot.grid(axis="y", color="0.9")
    label_dimensions(plot, list(by_dim))
    caption = "Mean ranks over the problems of each dimension; the best is at the top."
    return Drawing(caption=caption + shown.solvers_left_out, figure=figure)


SECTION = FigureSection(
    position=52,
    title="Ranks at each dimension",
    needs="several solvers, and a function at several dimensions",
    draw=_draw,
)
