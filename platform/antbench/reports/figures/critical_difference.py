"""The mean ranks, and the groups of solvers that the tests cannot tell apart (Demšar 2006)."""

from typing import Any

from antbench.analysis.findings import Findings
from antbench.analysis.per_problem import ALL_PAIRS_UP_TO
from antbench.reports.plot import Axis, Mark, Panel, Plot, PlotSeries
from antbench.reports.section import FigureSection
from antbench.reports.solver_plots import left_out


def _groups(findings: Findings, solvers: list[str]) -> list[tuple[int, int]]:
    """The longest stretches of the ranking within which no two solvers differ significantly."""
    pairs = findings.overall.pairs
    differ = {(pair.first, pair.second) for pair in pairs if pair.significant}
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


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    overall = findings.overall
    if not overall.pairs:
        return None
    ranked = list(overall.mean_ranks)[:ALL_PAIRS_UP_TO]
    total = len(overall.mean_ranks)
    ranks = [overall.mean_ranks[label] for label in ranked]
    groups = _groups(findings, ranked)
    if total > len(ranked):  # only the leader was tested against the others
        groups = groups[:1]
    gap = 0.025 * (total - 1)  # groups may overlap, so each has its own bar, left of rank 1
    bars = [
        PlotSeries(name="not told apart", style=None, x=[1 - place * gap] * 2, y=ends)
        for place, ends in enumerate(groups, 1)
    ]
    points = [
        PlotSeries(name=label, style=solvers.index(label), mark=Mark.POINTS, x=[rank], y=[place])
        for place, (label, rank) in enumerate(zip(ranked, ranks, strict=True))
    ]
    panel = Panel(
        x=Axis("mean rank", limits=(1 - (len(bars) + 1) * gap, total + 0.1)),
        y=Axis(categories=ranked, is_reversed=True),
        series=[*points, *bars],
    )
    caption = (
        "Mean ranks; left is better. A thick bar joins solvers that the tests of solver against "
        "solver cannot tell apart."
    )
    return Plot(panels=[panel], caption=caption + left_out(len(ranked), total, "solvers"))


def _draw(plot: Plot, inches: float) -> Any:
    from antbench.reports.rank_diagram import draw_rank_diagram  # loads Matplotlib

    return draw_rank_diagram(plot, inches)


SECTION = FigureSection(
    position=10,
    title="Critical difference",
    needs="several solvers with the same budget on the same problems",
    plot=_plot,
    draw=_draw,
    is_main=True,
    has_tests=True,
)
