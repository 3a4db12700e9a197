"""What a figure shows, as data. Matplotlib draws it for papers, and the browser for pages."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from antbench.reports.cells import Cell, number
from antbench.reports.table import Table

# Okabe and Ito (2008), then five of Paul Tol's. Dashes and markers tell lines apart without
# colour.
COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#000000",
    "#56B4E9",
    "#882255",
    "#999933",
    "#332288",
    "#44AA99",
    "#888888",
)
SCREEN_WIDTH = 9.0  # of a figure, in inches
BLACK = 5  # its place among the colours
BOX_PARTS = ("best", "lower quartile", "median", "upper quartile", "worst")
_DECADES_FOR_A_LOG_AXIS = 2


class Mark(enum.StrEnum):
    """Names the ways to draw a series."""

    LINE = enum.auto()  # with a band from `low` to `high`, if they are given
    STEPS = enum.auto()
    POINTS = enum.auto()
    SYMBOLS = enum.auto()  # small points, with the marker of their style
    STARS = enum.auto()
    RINGS = enum.auto()
    BOX = enum.auto()  # at the one `x`; `y` has the BOX_PARTS
    BARS = enum.auto()  # from 0 to `x`
    SPANS = enum.auto()  # along x, from `low` to `high`
    PATHS = enum.auto()  # thin lines, with a NaN after each
    AREAS = enum.auto()  # filled polygons, with a NaN after each
    HEAT = enum.auto()  # `z` has a row for each y and a column for each x


@dataclass(frozen=True, kw_only=True)
class PlotSeries:
    """Holds the points of one solver, or of one other thing, in a panel. NaN is not drawn."""

    name: str  # in the legend; a series without one is not listed there
    style: int | None  # the place of its colour; None for the grey of a reference
    x: ArrayLike
    y: ArrayLike
    mark: Mark = Mark.LINE
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    z: ArrayLike | None = None
    labels: Sequence[str] = ()  # of its points; a box has one, which is written above it
    details: Sequence[str] = ()  # what a page shows for the point or the path that is chosen
    opacity: float = 1.0  # of areas


@dataclass(frozen=True)
class Axis:
    """Describes an axis. With `categories`, the values on it are their places, from 0."""

    label: str = ""
    is_log: bool = False
    limits: tuple[float, float] | None = None
    is_reversed: bool = False
    ticks: Sequence[int] = ()
    categories: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Panel:
    """Holds one pair of axes, and all that is drawn in it."""

    title: str = ""
    x: Axis
    y: Axis
    series: Sequence[PlotSeries]
    if_empty: str = ""  # what it says if there is nothing to draw
    z_limits: tuple[float, float] | None = None

    @property
    def is_empty(self) -> bool:
        return not any(np.isfinite(np.asarray(item.y, float)).any() for item in self.series)


@dataclass(frozen=True, kw_only=True)
class Plot:
    """Holds a whole figure: its panels, which share one legend, and its caption."""

    panels: Sequence[Panel]
    caption: str = ""
    # If it lists the solvers, the panels are small and share their axes' labels.
    solvers: Sequence[str] = field(default_factory=list)
    side_by_side: int = 1  # panels that must stay in one row

    @property
    def legend(self) -> dict[str, PlotSeries]:
        """Has the first series of each name. The solvers come first, in their order."""
        found: dict[str, PlotSeries] = {}
        for panel in self.panels:
            for item in panel.series:
                if item.name:
                    found.setdefault(item.name, item)
        return {name: found[name] for name in [*self.solvers, *found] if name in found}

    def table(self, title: str) -> Table:
        """Has a row for each point that is drawn."""
        rows = [row for panel in self.panels for item in panel.series for row in _rows(panel, item)]
        columns = ["panel", "series", "point", "x", "y", "low", "high", "value"]
        used = [place for place in range(len(columns)) if any(row[place] for row in rows)]
        return Table(
            title=title,
            caption=self.caption,
            columns=[columns[place] for place in used],
            rows=[[row[place] for place in used] for row in rows],
            labels=max(1, sum(place < 3 for place in used)),
        )


def _cells(values: ArrayLike | None, axis: Axis, size: int) -> list[Cell]:
    if values is None:
        return [""] * size
    numbers = np.broadcast_to(np.asarray(values, float), size).tolist()
    if axis.categories:
        return [axis.categories[round(value)] if value >= -0.5 else "" for value in numbers]
    return [number(value, 6) for value in numbers]


def _rows(panel: Panel, item: PlotSeries) -> list[list[Cell]]:
    x, y = np.asarray(item.x, float), np.asarray(item.y, float)
    if item.mark is Mark.HEAT:
        x, y = map(np.ravel, np.meshgrid(x, y))
    labels = BOX_PARTS if item.mark is Mark.BOX else item.labels or [""] * y.size
    columns = [
        _cells(None if item.mark in (Mark.BOX, Mark.SPANS) else x, panel.x, y.size),
        _cells(y, panel.y, y.size),
        *(_cells(ends, Axis(), y.size) for ends in (item.low, item.high)),
        _cells(None if item.z is None else np.ravel(item.z), Axis(), y.size),
    ]
    return [[panel.title, item.name, *cells] for cells in zip(labels, *columns, strict=True)]


def spans_decades(values: ArrayLike) -> bool:
    """Whether a linear axis would flatten most of these values. None may be below zero."""
    numbers = np.asarray(values, float)
    numbers = numbers[np.isfinite(numbers)]
    return bool(numbers.size and 0 <= numbers.min() < numbers.max() / 10**_DECADES_FOR_A_LOG_AXIS)
