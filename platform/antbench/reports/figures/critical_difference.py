"""The diagram of mean ranks (Demšar 2006)."""

import math
from typing import Any

from matplotlib.figure import Figure

from antbench.analysis.findings import Findings
from antbench.analysis.significance import critical_difference
from antbench.reports.drawing import line_style, short
from antbench.reports.panels import what_fits
from antbench.reports.section import Drawing, FigureSection

_INK: dict[str, Any] = {"color": "black", "clip_on": False, "linewidth": 1}
_BAR_SPACING = 0.45


def _groups(findings: Findings, solvers: list[str]) -> list[tuple[int, int]]:
    """The longest stretches of the ranking within which no two solvers differ significantly."""
    duels = findings.overall.duels
    differ = {(duel.first, duel.second) for duel in duels if duel.significant}
    groups: list[tuple[int, int]] = []
    for first in range(len(solvers)):
        last = first
        for next_solver in solvers[first + 1 :]:
            if any((member, next_solver) in differ for member in solvers[first : last + 1]):
                break
            last += 1
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups


def _draw_scale(plot: Any, total: int, difference: float) -> None:
    plot.plot([1, total], [0, 0], **_INK)
    for tick in range(1, total + 1, math.ceil(total / 12)):
        plot.plot([tick, tick], [0, 0.25], **_INK)
        plot.text(tick, 0.4, str(tick), ha="center", va="bottom")
    plot.plot([1, min(1 + difference, total)], [1.6, 1.6], marker="|", **_INK)
    plot.text(1, 1.8, f"Nemenyi's critical difference: {difference:.2f}", va="bottom")


def _draw(findings: Findings) -> Drawing | None:
    overall = findings.overall
    if not overall.duels:
        return None
    shown = what_fits(findings)
    solvers = shown.solvers
    total = len(overall.mean_ranks)
    ranks = [overall.mean_ranks[label] for label in solvers]
    groups = _groups(findings, solvers)
    if total > len(solvers):  # only the leader was tested against the others
        groups = groups[:1]
    half = math.ceil(len(solvers) / 2)
    depth = 1 + _BAR_SPACING * len(groups)
    figure = Figure(figsize=(10, 1.1 + 0.26 * (depth + half)))
    plot = figure.add_axes((0.31, 0.02, 0.38, 0.96))
    plot.set(xlim=(1, total), ylim=(-depth - half, 2.6))
    plot.set_axis_off()
    independent = overall.blocks if overall.unit == "run" else overall.functions
    _draw_scale(plot, total, critical_difference(total, independent, findings.alpha))
    overhang = 0.03 * (total - 1)
    for index, (label, rank) in enumerate(zip(solvers, ranks, strict=True)):
        on_left = index < half
        level = -depth - (index if on_left else len(solvers) - 1 - index)
        edge = 1 - overhang if on_left else total + overhang
        colour = line_style(index)["color"]
        plot.plot([rank, rank, edge], [0, level, level], color=colour, clip_on=False)
        plot.annotate(
            f"{short(label, 36)} ({rank:.2f})",
            xy=(edge, level),
            xytext=(-4 if on_left else 4, 0),
            textcoords="offset points",
            ha="right" if on_left else "left",
            va="center",
            annotation_clip=False,
        )
    bar: dict[str, Any] = _INK | {"linewidth": 4, "solid_capstyle": "round"}
    for row, (first, last) in enumerate(groups):
        level = -0.5 - _BAR_SPACING * row
        plot.plot([ranks[first], ranks[last]], [level, level], **bar)
    caption = (
        "Mean ranks; left is better. A thick bar joins solvers that the tests of solver against "
        "solver cannot tell apart. Nemenyi's difference is for reference only."
    )
    return Drawing(caption=caption + shown.solvers_left_out, figure=figure)


SECTION = FigureSection(
    position=10, name="critical-difference", title="Critical difference", draw=_draw
)
