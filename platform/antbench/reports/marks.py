"""Drawing one panel with Matplotlib: its series and its axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from antbench.reports.cells import short
from antbench.reports.drawing import CHARACTER, line_style, logarithmic
from antbench.reports.plot import Axis, Mark, Panel, PlotSeries

REFERENCE_STYLE: dict[str, Any] = {"color": "0.72", "linewidth": 3.5, "zorder": 1}
_BOX_HALF_WIDTH = 0.3
_MARKERS_A_LINE = 9
_MOST_TICKS = 12
_MOST_NAMED_ROWS = 60
_MOST_NUMBERED = 8  # cells across a heat map
_MANY_POINTS = 30
_ROOM_FOR_TICKS = 2.25  # inches


def _colour(item: PlotSeries) -> str:
    return str((REFERENCE_STYLE if item.style is None else line_style(item.style))["color"])


def _line(axes: Any, item: PlotSeries, panel: Panel) -> Any:
    size = np.size(item.y)
    if item.style is None:
        marker = "o" if size < 8 else ""
        return axes.plot(item.x, item.y, marker=marker, markersize=5, **REFERENCE_STYLE)[0]
    spacing = 1 if panel.x.ticks or panel.x.categories else max(1, size // _MARKERS_A_LINE)
    style = line_style(item.style) | {"markevery": (item.style % spacing, spacing)}
    (line,) = axes.plot(item.x, item.y, linewidth=1.25, **style)
    if item.low is not None:
        opacity = 0.5 / (2 + len(panel.series))
        axes.fill_between(item.x, item.low, item.high, color=_colour(item), alpha=opacity, lw=0)
    return line


def _box(axes: Any, item: PlotSeries) -> Any:
    """As one line, with the solver's marker on the median. `bxp` draws five, more slowly."""
    least, lower, median, upper, most = np.asarray(item.y, float)
    (place,) = np.asarray(item.x, float)
    left = place - _BOX_HALF_WIDTH
    right = place + _BOX_HALF_WIDTH
    strokes: list[list[tuple[float, float]]] = [
        [(place, median), (left, median), (right, median)],
        [(left, lower), (right, lower), (right, upper), (left, upper), (left, lower)],
        [(place, least), (place, lower)],
        [(place, upper), (place, most)],
    ]
    points = [point for stroke in strokes for point in (*stroke, (np.nan, np.nan))]
    for label in item.labels:
        above = {"ha": "center", "va": "top", "transform": axes.get_xaxis_transform()}
        axes.text(place, 1, label, color=_colour(item), fontsize=7, **above)
    style = line_style(item.style or 0) | {"linestyle": "-"}
    return axes.plot(*np.transpose(points), linewidth=1.2, markevery=[0], **style)[0]


def _heat_map(axes: Any, item: PlotSeries, panel: Panel) -> Any:
    values = np.asarray(item.z, float)
    low, high = panel.z_limits or (np.nanmin(values), np.nanmax(values))
    mesh = axes.pcolormesh(values, cmap="viridis_r", vmin=low, vmax=high, shading="nearest")
    if max(values.shape) > _MOST_NUMBERED:
        axes.figure.colorbar(mesh, ax=axes)
        return mesh
    for row, column in np.argwhere(np.isfinite(values)):
        value = values[row, column]
        style = {
            "color": "white" if value > (low + high) / 2 + 1e-9 else "black",
            "weight": "bold" if value == np.nanmin(values) else "normal",
        }
        axes.text(column, row, f"{value:.3g}", ha="center", va="center", fontsize=8, **style)
    return mesh


def _areas(axes: Any, item: PlotSeries) -> Any:
    """As one shape, so that no seam shows between polygons that touch."""
    points = np.column_stack([np.asarray(item.x, float), np.asarray(item.y, float)])
    polygons = np.split(points, np.flatnonzero(np.isnan(points[:, 0])) + 1)
    outline = Path.make_compound_path(*(Path(part[:-1]) for part in polygons if len(part) > 1))
    patch = PathPatch(outline, facecolor=_colour(item), alpha=item.opacity, linewidth=0)
    axes.add_artist(patch)  # `add_patch` would look at each corner for the limits
    return patch


def _draw_series(axes: Any, item: PlotSeries, panel: Panel) -> Any:
    colour = _colour(item)
    are_many = np.size(item.y) > _MANY_POINTS
    match item.mark:
        case Mark.LINE:
            return _line(axes, item, panel)
        case Mark.BOX:
            return _box(axes, item)
        case Mark.HEAT:
            return _heat_map(axes, item, panel)
        case Mark.STEPS:
            return axes.step(item.x, item.y, where="post", color=colour)[0]
        case Mark.PATHS:
            return axes.plot(item.x, item.y, color=colour, linewidth=0.7, alpha=0.55)[0]
        case Mark.AREAS:
            return _areas(axes, item)
        case Mark.BARS:
            return axes.barh(item.y, item.x, color=colour)
        case Mark.SPANS:
            width = 1 if are_many else 3
            return axes.hlines(item.y, item.low, item.high, color=colour, linewidth=width)
        case Mark.SYMBOLS:
            marker = line_style(item.style or 0)["marker"]
            return axes.scatter(item.x, item.y, s=12, marker=marker, color=colour, alpha=0.75, lw=0)
        case Mark.STARS:
            return axes.scatter(item.x, item.y, s=90, marker="*", color=colour, zorder=3)
        case Mark.RINGS:
            return axes.scatter(item.x, item.y, s=110, facecolors="none", edgecolors=colour)
    size, opacity = (10, 0.5) if are_many else (20, 1)
    return axes.scatter(item.x, item.y, s=size, alpha=opacity, color=colour, zorder=2.5)


def _log_limits(panel: Panel, name: str) -> tuple[float, float]:
    parts = [getattr(item, name) for item in panel.series]
    if name == "y":
        parts += [end for item in panel.series for end in (item.low, item.high) if end is not None]
    values = np.concatenate([np.asarray(part, float).ravel() for part in parts] or [np.zeros(0)])
    values = values[np.isfinite(values) & (values > 0)]
    low, high = (float(values.min()), float(values.max())) if values.size else (1.0, 1.0)
    margin = (high / low) ** 0.06 if high > 1.000001 * low else 12.0
    return low / margin, high * margin


def _name_categories(axis: Any, categories: Sequence[str]) -> None:
    is_x = axis.axis_name == "x"
    step = math.ceil(len(categories) / (_MOST_TICKS if is_x else _MOST_NAMED_ROWS))
    places = range(0, len(categories) if any(categories) else 0, step)
    labels = [short(categories[place], 14 if is_x else 44) for place in places]
    needed = CHARACTER * len(labels) * (max(map(len, labels), default=0) + 1)
    is_crowded = is_x and needed > _ROOM_FOR_TICKS
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_ticks(places, labels, **slant)


def _label_ticks(axis: Any, ticks: Sequence[int]) -> None:
    """Those that lie too close to the last, on a log axis, go without a label."""
    least_ratio = (ticks[-1] / ticks[0]) ** 0.13
    labelled = [ticks[0]]
    for tick in ticks[1:]:
        if tick >= least_ratio * labelled[-1]:
            labelled.append(tick)
    axis.set_ticks(ticks, [str(tick) if tick in labelled else "" for tick in ticks])


def _set_axis(axes: Any, name: str, panel: Panel) -> None:
    wanted: Axis = getattr(panel, name)
    axis = getattr(axes, f"{name}axis")
    if wanted.is_log:
        limits = wanted.limits or _log_limits(panel, name)
        logarithmic(axes, name, *limits, most_ticks=5 if name == "x" else 4)
    elif wanted.limits:
        axes.set(**{f"{name}lim": wanted.limits})
    elif not wanted.categories:
        axes.ticklabel_format(axis=name, scilimits=(-3, 4))
    if wanted.categories:
        _name_categories(axis, wanted.categories)
    if wanted.ticks:
        _label_ticks(axis, wanted.ticks)
    if wanted.is_reversed:
        axis.set_inverted(True)


def draw_panel(axes: Any, panel: Panel) -> dict[str, Any]:
    """Returns what stands for each named series in a legend."""
    handles = {item.name: _draw_series(axes, item, panel) for item in panel.series}
    handles.pop("", None)
    if panel.y.is_reversed:
        axes.margins(y=0.08)
    _set_axis(axes, "x", panel)
    if panel.is_empty:
        axes.text(0.5, 0.5, panel.if_empty, ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return handles
    _set_axis(axes, "y", panel)
    if panel.y.limits or panel.y.is_reversed:
        axes.grid(axis="y", color="0.9")
        axes.set_axisbelow(True)
    if any(item.mark is Mark.BOX and item.labels for item in panel.series):  # room above the boxes
        axes.set_ylim(top=(axes.transAxes + axes.transData.inverted()).transform((0, 1.12))[1])
    return handles
