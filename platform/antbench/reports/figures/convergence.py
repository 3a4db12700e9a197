"""The best result so far against evaluations, on each problem."""

from antbench.analysis.findings import Findings
from antbench.reports.drawing import line_style, logarithmic
from antbench.reports.panels import drawable, finish_panel, panels, value_label, what_fits
from antbench.reports.section import Canvas, Drawing, FigureSection


def _draw(findings: Findings, canvas: Canvas) -> Drawing | None:
    anytime = findings.anytime
    if anytime is None:
        return None
    shown = what_fits(findings, canvas)
    y_label = f"best {value_label(shown.cases)} so far"
    figure, axes = panels(canvas, len(shown.cases), x_label="evaluations", y_label=y_label)
    opacity = 0.5 / (2 + len(shown.solvers))
    for plot, case in zip(axes, shown.cases, strict=True):
        drawn = []
        for index, label in enumerate(shown.solvers):
            if (case.name, label) not in anytime.quartiles:
                continue
            drawn.append(drawable(case, anytime.quartiles[case.name, label]))
            low, median, high = drawn[-1]
            x = anytime.grid[: median.size]
            style = line_style(index)
            plot.plot(x, median, linewidth=1.2, markevery=(index % 6, 6), **style)
            plot.fill_between(x, low, high, color=style["color"], alpha=opacity, linewidth=0)
        longest = max((quartiles.shape[1] for quartiles in drawn), default=1)
        finish_panel(plot, case, drawn)
        logarithmic(plot, "x", 1, max(anytime.grid[longest - 1], 10))
    caption = "Medians with quartile bands. Errors are drawn no lower than the problem's threshold."
    return Drawing(caption=caption + shown.all_left_out, figure=figure)


SECTION = FigureSection(
    position=30, title="Convergence", needs="convergence traces", draw=_draw, is_main=True
)
