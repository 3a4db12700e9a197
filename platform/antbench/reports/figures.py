"""A report's figures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from antbench.analysis.anytime import Anytime
from antbench.analysis.dataset import Case
from antbench.analysis.findings import Findings
from antbench.analysis.per_problem import ALL_PAIRS_UP_TO
from antbench.analysis.significance import critical_difference
from antbench.console import plural
from antbench.reports.drawing import house_style, label_decades, line_style, panels, render, short
from antbench_suites.compiling import Vector

MOST_PANELS = 60


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    caption: str
    content: bytes


def _groups(findings: Findings, solvers: list[str]) -> list[tuple[int, int]]:
    """The longest stretches of the ranking within which no two solvers differ significantly."""
    differ = {(duel.first, duel.second) for duel in findings.overall.duels if duel.p_holm < findings.alpha}
    groups: list[tuple[int, int]] = []
    for first in range(len(solvers)):
        last = first
        while last + 1 < len(solvers) and not any(
            (solver, solvers[last + 1]) in differ for solver in solvers[first : last + 1]
        ):
            last += 1
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups


def _critical_difference(findings: Findings, solvers: list[str]) -> Any:
    overall, total = findings.overall, len(findings.overall.mean_ranks)
    ranks, half = [overall.mean_ranks[solver] for solver in solvers], math.ceil(len(solvers) / 2)
    groups = _groups(findings, solvers)[: None if total == len(solvers) else 1]
    depth = 1 + 0.45 * len(groups)
    figure = Figure(figsize=(10, 1.1 + 0.26 * (depth + half)))
    plot = figure.add_axes((0.31, 0.02, 0.38, 0.96))
    plot.set(xlim=(1, total), ylim=(-depth - half, 2.6))
    plot.set_axis_off()
    ink: dict[str, Any] = {"color": "black", "clip_on": False, "linewidth": 1}
    plot.plot([1, total], [0, 0], **ink)
    for tick in range(1, total + 1, math.ceil(total / 12)):
        plot.plot([tick, tick], [0, 0.25], **ink)
        plot.text(tick, 0.4, str(tick), ha="center", va="bottom")
    width = critical_difference(total, overall.blocks, findings.alpha)
    plot.plot([1, min(1 + width, total)], [1.6, 1.6], marker="|", **ink)
    plot.text(1, 1.8, f"Nemenyi's critical difference: {width:.2f}", va="bottom")
    for index, (solver, rank) in enumerate(zip(solvers, ranks, strict=True)):
        left = index < half
        level, edge = (
            -depth - (index if left else len(solvers) - 1 - index),
            1 - 0.03 * (total - 1) if left else total + 0.03 * (total - 1),
        )
        plot.plot([rank, rank, edge], [0, level, level], color=line_style(index)["color"], clip_on=False)
        label = f"{short(solver, 36)} ({rank:.2f})"
        plot.annotate(
            label,
            (edge, level),
            (-4 if left else 4, 0),
            textcoords="offset points",
            ha="right" if left else "left",
            va="center",
            annotation_clip=False,
        )
    for row, (first, last) in enumerate(groups):
        plot.plot(
            [ranks[first], ranks[last]], [-0.5 - 0.45 * row] * 2, **{**ink, "linewidth": 4}, solid_capstyle="round"
        )
    return figure


def _scaled(case: Case, values: Vector) -> Vector:
    """Errors as logarithms, from the threshold up; f as it is. Values that cannot be drawn become NaN."""
    drawable = np.where(np.abs(values) < 1e300, values, np.nan)
    return np.log10(np.maximum(drawable, max(case.threshold, 1e-16))) if case.has_optimum else drawable


def _finish_panel(plot: Any, case: Case, drawn: list[Vector]) -> None:
    values = np.concatenate([np.ravel(part) for part in drawn] or [np.zeros(0)])
    plot.set_title(short(case.name, 34) + ("" if case.has_optimum else " (f)"))
    if np.isnan(values).all():
        plot.text(0.5, 0.5, "no feasible result", ha="center", transform=plot.transAxes)
        plot.set_yticks([])
    elif case.has_optimum:
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        margin = 0.06 * (high - low) or 1.1
        plot.set_ylim(low - margin, high + margin)
        label_decades(plot.yaxis, low - margin, high + margin, most=4)


def _label_evaluations(plot: Any, last: float) -> None:
    plot.set_xlim(0, max(math.log10(last), 1))
    label_decades(plot.xaxis, 0, max(math.log10(last), 1))


def _convergence(anytime: Anytime, cases: list[Case], solvers: list[str]) -> Any:
    figure, axes = panels(len(cases), solvers, "evaluations", "error of the best point so far")
    for plot, case in zip(axes, cases, strict=True):
        drawn = []
        for index, solver in enumerate(solvers):
            if (case.name, solver) in anytime.quartiles:
                low, median, high = quartiles = _scaled(case, anytime.quartiles[case.name, solver])
                x, style = np.log10(anytime.grid[: median.size]), line_style(index)
                plot.plot(x, median, linewidth=1.2, markevery=(index % 6, 6), **style)
                plot.fill_between(x, low, high, color=style["color"], alpha=0.5 / (2 + len(solvers)), linewidth=0)
                drawn.append(quartiles)
        _label_evaluations(plot, anytime.grid[max((part.shape[1] for part in drawn), default=1) - 1])
        _finish_panel(plot, case, drawn)
    return figure


def _distributions(anytime: Anytime, names: list[str], solvers: list[str]) -> Any:
    figure, axes = panels(2, solvers, "evaluations", "share reached")
    titles = ("ECDF: targets reached, from 100 down to the threshold", "Run-length distribution: runs at the threshold")
    for plot, shares, title in zip(axes, (anytime.targets, anytime.solved), titles, strict=True):
        for index, solver in enumerate(solvers):
            mean = np.mean([shares[name, solver] for name in names], axis=0)
            plot.plot(np.log10(anytime.grid), mean, markevery=(index % 4, 4), **line_style(index))
        plot.set(ylim=(-0.02, 1.02), title=title)
        plot.grid(axis="y", color="0.9")
        _label_evaluations(plot, anytime.grid[-1])
    return figure


def _boxes(findings: Findings, cases: list[Case], solvers: list[str]) -> Any:
    figure, axes = panels(len(cases), solvers, "", "final error")
    trials = findings.dataset.trials
    scores = dict(iter(trials.loc[trials["usable"], "score"].groupby([trials["case"], trials["solver"]])))
    for plot, case in zip(axes, cases, strict=True):
        drawn = []
        for index, solver in enumerate(solvers):
            if (case.name, solver) in scores:
                values = scores[case.name, solver].to_numpy() * (1 if case.has_optimum else case.sign)
                least, low, median, high, most = quantiles = np.quantile(_scaled(case, values), [0, 0.25, 0.5, 0.75, 1])
                style, left, right = line_style(index), index - 0.3, index + 0.3
                x = [
                    index,
                    index,
                    np.nan,
                    left,
                    right,
                    right,
                    left,
                    left,
                    np.nan,
                    index,
                    index,
                    np.nan,
                    left,
                    index,
                    right,
                ]
                y = [least, low, np.nan, low, low, high, high, low, np.nan, high, most, np.nan, median, median, median]
                plot.plot(x, y, linewidth=1.2, markevery=[13], **{**style, "linestyle": "-"})
                drawn.append(quantiles)
        plot.set(xlim=(-0.6, len(solvers) - 0.4), xticks=[])
        _finish_panel(plot, case, drawn)
    return figure


def _figures(findings: Findings) -> Iterator[tuple[str, str, str, Any]]:
    everyone, all_cases = (
        list(findings.overall.mean_ranks) or findings.dataset.solvers,
        list(findings.dataset.cases.values()),
    )
    solvers, cases = everyone[:ALL_PAIRS_UP_TO], all_cases[:MOST_PANELS]
    few_solvers = f" Only the first {len(solvers)} of {len(everyone)} solvers are drawn." * (solvers != everyone)
    few = few_solvers + f" Only the first {len(cases)} of {len(all_cases)} problems are drawn." * (cases != all_cases)
    if findings.overall.duels:
        caption = (
            "Mean ranks; left is better. A thick bar joins solvers that the signed-rank tests, "
            "with Holm's correction, cannot tell apart."
        )
        yield (
            "critical-difference",
            "Critical difference",
            caption + few_solvers,
            _critical_difference(findings, solvers),
        )
    if anytime := findings.anytime:
        if names := [
            case.name for case in all_cases if all((case.name, solver) in anytime.solved for solver in solvers)
        ]:
            caption = (
                f"Over the {plural(len(names), 'problem')} with a known optimum that all these solvers ran; "
                "higher is better."
            )
            yield "ecdf", "Targets reached", caption + few_solvers, _distributions(anytime, names, solvers)
        caption = "Medians with quartile bands. Errors are drawn no lower than the problem's threshold."
        yield "convergence", "Convergence", caption + few, _convergence(anytime, cases, solvers)
    if any(summary.runs > 1 for summary in findings.summaries):
        caption = "Median, quartiles and range of the runs with a feasible result, in the legend's order."
        yield "box-plots", "Final results", caption + few, _boxes(findings, cases, solvers)


def plots(findings: Findings, kind: str) -> list[Plot]:
    with house_style():
        return [Plot(name, title, caption, render(figure, kind)) for name, title, caption, figure in _figures(findings)]
