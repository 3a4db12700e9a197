"""Fronts as panels: the points themselves, and how often runs attain each part of the plane."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from antbench.reports.cells import short
from antbench.reports.plot import Axis, Mark, Panel, Plot, PlotSeries
from antbench.storage.fronts import design_columns, scale_in
from antbench_core.arrays import Matrix
from antbench_core.indicators import Scale, nondominated
from antbench_solvers.evaluation.archive import FrontHistory, spread_out

_MOST_PAIRED = 3  # objectives; more go on parallel axes
_MOST_PATHS = 60
_MOST_VARIABLES = 60  # in the text of a design
_POINTS_OF_ONE_RUN = 1000
_CELLS = 300  # along each axis, to which attainment is rounded
_DIFFERENCES = {0.2: 0.2, 0.4: 0.4, 0.6: 0.65, 0.8: 1.0}  # the opacity from each one up
_MARGIN = 0.05


@dataclass(frozen=True, kw_only=True)
class Objectives:
    """Names the objectives of one problem, and turns their costs into what users see."""

    names: Sequence[str]
    maximize: Sequence[bool]

    def shown(self, costs: Matrix) -> Matrix:
        return np.asarray(costs * np.where(self.maximize, -1, 1) + 0.0)

    def axis(self, place: int, limits: tuple[float, float] | None = None) -> Axis:
        """Takes limits in costs."""
        if limits and self.maximize[place]:
            limits = -limits[1], -limits[0]
        return Axis(short(self.names[place]) + " (maximised)" * self.maximize[place], limits=limits)


@dataclass(frozen=True, kw_only=True)
class ShownFront:
    """Holds the front of one run, and each variable's values along it if those are known."""

    name: str
    style: int
    costs: Matrix
    designs: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    def details(self, objectives: Objectives, row: int) -> str:
        def text(pairs: Iterator[tuple[str, Any]]) -> str:
            return ", ".join(
                f"{key} = {value:.7g}" if type(value) is float else f"{key} = {value}"
                for key, value in pairs
            )

        values = text(
            zip(objectives.names, objectives.shown(self.costs[row]).tolist(), strict=True)
        )
        design = text(
            (name, self.designs[name][row]) for name in list(self.designs)[:_MOST_VARIABLES]
        )
        more = ", ..." * (len(self.designs) > _MOST_VARIABLES)
        return f"{self.name}{': ' * bool(self.name)}{values}\nDesign: {design}{more}"


def _chosen(objectives: Objectives, front: ShownFront, most: int) -> tuple[Matrix, list[str]]:
    rows = spread_out(front.costs, most)
    details = [front.details(objectives, row) for row in rows] if front.designs else []
    return front.costs[rows], details


def _parallel_panel(
    title: str, objectives: Objectives, fronts: Sequence[ShownFront], scale: Scale
) -> Panel:
    series = []
    places = np.append(np.arange(len(objectives.names)), np.nan)
    for front in fronts:
        costs, details = _chosen(objectives, front, _MOST_PATHS * (3 if len(fronts) == 1 else 1))
        y = np.column_stack([scale.scaled(costs), np.full(len(costs), np.nan)]).ravel()
        x = np.tile(places, len(costs))
        series.append(
            PlotSeries(
                name=front.name, style=front.style, mark=Mark.PATHS, x=x, y=y, details=details
            )
        )
    return Panel(
        title=title,
        x=Axis(categories=list(objectives.names)),
        y=Axis("0: ideal, 1: nadir"),
        series=series,
        if_empty="no feasible point",
    )


def front_panels(
    title: str, objectives: Objectives, fronts: Sequence[ShownFront], scale: Scale, most: int
) -> list[Panel]:
    """Has a panel for each pair of objectives, or else one with parallel axes.

    It draws up to `most` evenly spread points of each front.
    """
    count = len(objectives.names)
    if count > _MOST_PAIRED:
        return [_parallel_panel(title, objectives, fronts, scale)]
    chosen = [_chosen(objectives, front, most) for front in fronts]
    return [
        Panel(
            title=title,
            x=objectives.axis(a),
            y=objectives.axis(b),
            series=[
                PlotSeries(
                    name=front.name,
                    style=front.style,
                    mark=Mark.SYMBOLS,
                    x=objectives.shown(costs)[:, a],
                    y=objectives.shown(costs)[:, b],
                    details=details,
                )
                for front, (costs, details) in zip(fronts, chosen, strict=True)
            ],
            if_empty="no feasible point",
        )
        for a, b in combinations(range(count), 2)
    ]


def plot_of_one_front(front: Mapping[str, Any], history: FrontHistory) -> Plot:
    """`front` is that part of a problem's metadata."""
    objectives = Objectives(names=front["objectives"], maximize=front["maximize"])
    costs = history.costs
    designs = design_columns(front, history.designs)
    scale = scale_in({"front": front}) or Scale.of_points(
        costs if len(costs) else np.zeros((1, history.objectives)), ""
    )
    shown = ShownFront(name="", style=0, costs=costs, designs=designs)
    panels = front_panels("", objectives, [shown], scale, _POINTS_OF_ONE_RUN)
    drawn = len(panels[0].series[0].details)
    caption = "The feasible points that no other point of the run dominates."
    return Plot(
        panels=panels,
        caption=caption + f" {drawn:,} of {len(costs):,} are drawn." * (drawn < len(costs)),
    )


class Attainment:
    """Draws the empirical attainment function of runs with two objectives (Fonseca et al. 2005).

    A run attains a point of the plane if some point of its front is at least as good in both
    objectives. The panel reaches a little beyond the nadir point, or further if a solver's
    median front lies outside.
    """

    def __init__(
        self, objectives: Objectives, runs: Mapping[str, list[Matrix]], scale: Scale
    ) -> None:
        self._objectives = objectives
        self._scale = scale
        scaled = {name: [scale.scaled(front) for front in fronts] for name, fronts in runs.items()}
        nearest = [
            np.median([item.max(axis=1).min(initial=np.inf) for item in fronts])
            for fronts in scaled.values()
        ]
        reach = max([1.0, *(1.5 * value for value in nearest if np.isfinite(value))])
        points = np.vstack([item for fronts in scaled.values() for item in fronts])
        ends = points.max(axis=0, initial=1).clip(max=reach)
        self._low = points.min(axis=0, initial=0)
        self._high = ends + _MARGIN * (ends - self._low)
        self._runs = {name: list(map(self._on_cells, fronts)) for name, fronts in scaled.items()}

    def _on_cells(self, points: Matrix) -> Matrix:
        """The far corner stands in for a run without a point in the panel."""
        cells = np.ceil((points - self._low) / (self._high - self._low) * _CELLS).clip(0, _CELLS)
        cells = np.vstack([cells, [_CELLS, _CELLS]])
        return np.asarray(cells[nondominated(cells)])

    def _with_run_numbers(self, name: str) -> Matrix:
        runs = enumerate(self._runs[name], 1)
        return np.vstack(
            [np.column_stack([cells, np.full(len(cells), run)]) for run, cells in runs]
        )

    def _costs(self, cells: Matrix) -> Matrix:
        scaled = self._low + cells.clip(max=_CELLS) / _CELLS * (self._high - self._low)
        ideal, nadir = np.array([self._scale.ideal, self._scale.nadir])
        return np.asarray(ideal + scaled * (nadir - ideal))

    def _series(
        self, name: str, style: int, mark: Mark, cells: Matrix, opacity: float = 1.0
    ) -> PlotSeries:
        x, y = self._objectives.shown(self._costs(cells)).T
        return PlotSeries(name=name, style=style, mark=mark, x=x, y=y, opacity=opacity)

    def _surface(self, name: str, percent: int) -> Matrix:
        """Returns the corners of the staircase that at least so many of the runs attain."""
        import moocore

        points = self._with_run_numbers(name)
        found = moocore.eaf(points[:, :2], sets=points[:, 2].astype(int), percentiles=[percent])
        steps = found[found[:, 0].argsort(), :2]
        x, y = np.append(steps[:, 0], _CELLS), np.append(_CELLS, steps[:, 1])
        return np.column_stack([np.repeat(x, 2)[:-1], np.repeat(y, 2)[1:]])

    def median(self, name: str, style: int) -> PlotSeries:
        return self._series(name, style, Mark.STEPS, self._surface(name, 50))

    def band(self, name: str, style: int) -> PlotSeries:
        """Lies between the surfaces that a quarter and three quarters of the runs attain."""
        outline = [self._surface(name, 25), self._surface(name, 75)[::-1], np.full((1, 2), np.nan)]
        return self._series("", style, Mark.AREAS, np.vstack(outline), opacity=0.18)

    def differences(self, styles: Mapping[str, int]) -> Iterator[PlotSeries]:
        """Yields where each of two solvers is ahead, by the share of its runs over the other's."""
        import moocore

        shares = np.zeros((len(styles), _CELLS + 1, _CELLS + 1))
        for share, name in zip(shares, styles, strict=True):
            points = self._with_run_numbers(name)
            levels = moocore.eaf(points[:, :2], sets=points[:, 2].astype(int))
            np.maximum.at(share, tuple(levels[:, :2].astype(int).T), levels[:, 2] / 100)
        shares = np.maximum.accumulate(np.maximum.accumulate(shares, axis=1), axis=2)[:, :-1, :-1]
        for lead, (name, style) in zip(shares - shares[::-1], styles.items(), strict=True):
            classes = np.digitize(lead + 1e-9, list(_DIFFERENCES))
            for number, (least, opacity) in enumerate(_DIFFERENCES.items(), 1):
                if (classes == number).any():
                    label = f"{name}, by {least:.0%} to {least + 0.2:.0%}"
                    yield self._series(
                        label, style, Mark.AREAS, _outlines(classes == number), opacity
                    )

    def panel(self, title: str, series: Sequence[PlotSeries]) -> Panel:
        ends = self._costs(np.array([[-_MARGIN * _CELLS / 2] * 2, [_CELLS - 1] * 2])).T.tolist()
        x, y = (self._objectives.axis(place, tuple(ends[place])) for place in range(2))
        return Panel(title=title, x=x, y=y, series=series, if_empty="no feasible point")


def _outlines(is_filled: Any) -> Matrix:
    """Returns rectangles that cover the marked cells, with as many columns in each as are alike."""
    edges = np.diff(is_filled.astype(int), axis=1, prepend=0, append=0)
    starts = np.flatnonzero(np.append(True, (edges[1:] != edges[:-1]).any(axis=1)))
    corners = []
    for left, right in zip(starts, [*starts[1:], len(edges)], strict=True):
        for bottom, top in np.flatnonzero(edges[left]).reshape(-1, 2):
            corners += [
                (left, bottom),
                (right, bottom),
                (right, top),
                (left, top),
                (np.nan, np.nan),
            ]
    return np.array(corners, dtype=float)
