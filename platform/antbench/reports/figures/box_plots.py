"""The spread of the final results on each problem."""

from typing import Any

import numpy as np

from antbench.analysis.findings import Findings
from antbench.reports.drawing import line_style
from antbench.reports.panels import finish_panel, panels, scaled, what_fits
from antbench.reports.section import Drawing, FigureSection
from antbench_core.compiling import Vector

_QUANTILES = {"whislo": 0, "q1": 0.25, "med": 0.5, "q3": 0.75, "whishi": 1}


def _draw_box(plot: Any, position: int, quantiles: Vector) -> None:
    style = line_style(position)
    line = {"color": style["color"], "linewidth": 1.2}
    box = dict(zip(_QUANTILES, quantiles, strict=True))
    plot.bxp(
        [box | {"mean": box["med"]}],  # the mean's mark carries the solver's marker
        positions=[position],
        widths=0.6,
        showcaps=False,
        showfliers=False,
        showmeans=True,
        manage_ticks=False,
        boxprops=line,
        whiskerprops=line,
        medianprops=line,
        meanprops={
            "marker": style["marker"],
            "markersize": style["markersize"],
            "markerfacecolor": style["color"],
            "markeredgecolor": style["color"],
        },
    )


def _draw(findings: Findings) -> Drawing | None:
    if all(summary.runs <= 1 for summary in findings.summaries):
        return None
    shown = what_fits(findings)
    figure, axes = panels(len(shown.cases), shown.solvers, x_label="", y_label="final error")
    trials = findings.dataset.trials
    usable = trials.loc[trials["usable"], ["case", "solver", "score"]]
    scores = dict(iter(usable.groupby(["case", "solver"])["score"]))
    for plot, case in zip(axes, shown.cases, strict=True):
        drawn = []
        for position, label in enumerate(shown.solvers):
            if (case.name, label) in scores:
                values = scores[case.name, label].to_numpy() * (
                    1 if case.has_optimum else case.sign
                )
                drawn.append(np.quantile(scaled(case, values), list(_QUANTILES.values())))
                _draw_box(plot, position, drawn[-1])
        plot.set(xlim=(-0.6, len(shown.solvers) - 0.4), xticks=[])
        finish_panel(plot, case, drawn)
    caption = (
        "Median, quartiles and range of the runs with a feasible result, in the legend's order."
    )
    return Drawing(caption=caption + shown.all_left_out, figure=figure)


SECTION = FigureSection(position=40, name="box-plots", title="Final results", draw=_draw)
