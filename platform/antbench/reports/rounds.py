"""A dialogue's table and figure, from the summary runs of its rounds."""

from collections.abc import Mapping, Sequence
from itertools import combinations, islice
from typing import Any

import numpy as np

from antbench.reports.cells import fixed, number, short
from antbench.reports.plot import BLACK, Axis, Mark, Panel, Plot, PlotSeries, spans_decades
from antbench.reports.table import Table
from antbench.storage.dialogue_points import objective_names, objectives_of

_MOST_PAIRS = 15


def round_in_words(summary_run: Mapping[str, Any]) -> str:
    values = zip(objective_names(summary_run), objectives_of(summary_run), strict=True)
    chosen = ", ".join(f"{name} = {value:.6g}" for name, value in values)
    return f"{summary_run['name'].capitalize()} of {summary_run['params']['problem']}: {chosen}."


def _like_the_last(rounds: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """A name may have been used for another problem before."""
    return [item for item in rounds if objective_names(item) == objective_names(rounds[-1])]


def rounds_table(rounds: Sequence[Mapping[str, Any]]) -> Table:
    names = objective_names(rounds[-1])
    numbers = range(1, len(names) + 1)
    rows = [
        [
            item["name"].split()[-1],
            ", ".join(number(item["params"][f"level_{index}"]) for index in numbers),
            *(number(value, 6) for value in objectives_of(item)),
            *(fixed(item["metrics"][f"membership_{index}"], 4) for index in numbers),
            fixed(item["metrics"]["minimax"], 6),
        ]
        for item in _like_the_last(rounds)
    ]
    columns = ["round", "levels", *names, *(f"mu{index}" for index in numbers), "minimax"]
    return Table(title="Rounds", columns=columns, rows=rows, labels=2)


def front_plot(rounds: Sequence[Mapping[str, Any]]) -> Plot:
    """Has the last round's points, with a panel for each pair of objectives."""
    last = rounds[-1]
    names = objective_names(last)
    chosen = np.array([objectives_of(item) for item in _like_the_last(rounds)])
    front = np.reshape([point["objectives"] for point in last.get("front", ())], (-1, len(names)))
    axes = [
        Axis(
            short(name) + " (maximised)" * maximize,
            is_log=spans_decades(values) and bool(values.min() > 0),
        )
        for name, maximize, values in zip(
            names,
            last.get("maximize") or [False] * len(names),
            np.vstack([chosen, front]).T,
            strict=True,
        )
    ]
    groups = {
        "nondominated set": (front, 0, Mark.POINTS),
        "earlier rounds": (chosen[:-1], BLACK, Mark.RINGS),
        "chosen point": (chosen[-1:], 1, Mark.STARS),
    }
    panels = []
    for a, b in islice(combinations(range(len(names)), 2), _MOST_PAIRS):
        series = [
            PlotSeries(name=name, style=style, mark=mark, x=points[:, a], y=points[:, b])
            for name, (points, style, mark) in groups.items()
            if len(points)
        ]
        panels.append(Panel(x=axes[a], y=axes[b], series=series))
    caption = "The nondominated points that the last search met, and the point that it chose."
    return Plot(panels=panels, caption=caption)
