"""Drawing a `Plot` with Matplotlib: where its panels, its labels and its legend go."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from antbench.reports.cells import short
from antbench.reports.drawing import CHARACTER, FONT_SIZE, Chart, line_style, plot_style
from antbench.reports.marks import REFERENCE_STYLE, draw_panel
from antbench.reports.plot import Plot

# In inches, so that no layout engine has to run.
_LEGEND_KEY = 0.62
_LEGEND_LINE = 0.17
_LEFT = 0.68
_RIGHT = 0.14
_BOTTOM = 0.46
_GAP_ACROSS = 0.55
_GAP_DOWN = 0.55
_TITLE = 0.3
_NARROW = 5.0  # a figure whose legend is smaller
_SMALL_LEGEND = 0.82
_NARROWEST_PANEL = 1.55  # with its gap
_WIDTH_IN_A_GROUP = 2.1
_LABELLED_PANEL = (3.0, 2.5)  # one with its own labels
_BESIDE_A_PANEL = 0.8
_BELOW_A_PANEL = 0.6


def _columns(plot: Plot, width: float) -> int:
    count, together = len(plot.panels), plot.side_by_side
    if 1 < together < count:
        return min(count, together * max(1, int(width / (together * _WIDTH_IN_A_GROUP))))
    wanted = 4 if count > 9 else 2 if count == 4 else min(count, 3)
    least_width = _NARROWEST_PANEL if count > 4 else 1.3 * _NARROWEST_PANEL
    return max(1, min(wanted, int(width / least_width)))


def _legend_layout(solvers: Sequence[str], width: float) -> tuple[list[str], int]:
    """The names, and how many go on a line."""
    names = [short(name, int((width - _LEGEND_KEY) / CHARACTER)) for name in solvers]
    for columns in range(len(names), 1, -1):
        in_columns = np.array_split(np.array(list(map(len, names))), columns)
        if sum(_LEGEND_KEY + CHARACTER * column.max() for column in in_columns) <= width:
            return names, math.ceil(len(names) / math.ceil(len(names) / columns))
    return names, 1


def _set_title(axes: Any, title: str) -> None:
    """On up to two lines as wide as the panel."""
    inches = axes.get_position().width * axes.figure.get_figwidth()
    characters = int((inches + 0.3) / CHARACTER)
    lines = textwrap.wrap(short(title, 2 * characters - 6), characters)
    axes.set_title("\n".join(lines), pad=4, linespacing=1.0)


def _with_shared_labels(plot: Plot, width: float) -> Chart:
    count = len(plot.panels)
    columns = _columns(plot, width)
    rows = math.ceil(count / columns)
    scale = _SMALL_LEGEND if width < _NARROW else 1.0
    references = [name for name, item in plot.legend.items() if item.style is None]
    styles = [*map(line_style, range(len(plot.solvers))), *[REFERENCE_STYLE] * len(references)]
    names, names_a_line = _legend_layout([*plot.solvers, *references], width / scale)
    top = 0.1 + _TITLE + scale * _LEGEND_LINE * math.ceil(len(names) / names_a_line)
    panel_width = (width - _LEFT - _RIGHT - _GAP_ACROSS * (columns - 1)) / columns
    panel_height = min(max(0.7 * panel_width, 0.9), 3.4 if count == 1 else 2.4)
    height = top + rows * panel_height + (rows - 1) * _GAP_DOWN + _BOTTOM
    figure = Chart(figsize=(width, height))
    grid = figure.add_gridspec(
        rows,
        columns,
        left=_LEFT / width,
        right=1 - _RIGHT / width,
        top=1 - top / height,
        bottom=_BOTTOM / height,
        wspace=_GAP_ACROSS / panel_width,
        hspace=_GAP_DOWN / panel_height,
    )
    spacing = {"handlelength": 2.6, "columnspacing": 1.2, "labelspacing": 0.35, "borderpad": 0}
    figure.legend(
        [Line2D([], [], **style) for style in styles],
        names,
        loc="upper center",
        ncols=names_a_line,
        fontsize=scale * FONT_SIZE,
        **spacing,
    )
    first = plot.panels[0]
    centre = (_LEFT + width - _RIGHT) / 2 / width
    middle = (_BOTTOM + height - top) / 2 / height
    figure.supxlabel(first.x.label, x=centre, y=0.05 / height, fontsize=9)
    figure.supylabel(first.y.label, x=0.04 / width, y=middle, fontsize=9)
    for index, panel in enumerate(plot.panels):
        axes = figure.add_subplot(grid[divmod(index, columns)])
        axes.xaxis.set_label_coords(0, 0)
        axes.yaxis.set_label_coords(0, 0)
        draw_panel(axes, panel)
        _set_title(axes, panel.title)
    return figure


def _with_own_labels(plot: Plot, width: float) -> Chart:
    count = len(plot.panels)
    panel_width, panel_height = _LABELLED_PANEL
    columns = min(count, max(1, int(width / panel_width)))
    rows = math.ceil(count / columns)
    if count == 1:
        named_rows = len(plot.panels[0].y.categories)
        panel_height = 1.2 + 0.25 * named_rows if named_rows else max(panel_height, width / 2)
    # The layout engine draws everything twice, so it runs only if names need unknown room.
    has_names = any(panel.y.categories or panel.title for panel in plot.panels)
    height = rows * panel_height + 0.3
    figure = Chart(figsize=(width, height), layout="constrained" if has_names else None)
    handles: dict[str, Any] = {}
    for place, panel in enumerate(plot.panels, 1):
        labels = {"xlabel": short(panel.x.label, 56), "ylabel": short(panel.y.label, 56)}
        axes = figure.add_subplot(rows, columns, place, title=short(panel.title, 50), **labels)
        handles |= draw_panel(axes, panel)
    top = 0.15
    if len(handles) > 1:
        names, across = _legend_layout(list(handles), width)
        where = "outside upper center" if has_names else "upper center"
        figure.legend(list(handles.values()), names, loc=where, ncols=across)
        top += 0.1 + 1.3 * _LEGEND_LINE * math.ceil(len(names) / across)
    if not has_names:
        longest = max(len(short(name, 14)) for p in plot.panels for name in ["", *p.x.categories])
        below = _BELOW_A_PANEL + 0.65 * CHARACTER * longest  # they may be slanted
        figure.subplots_adjust(
            left=_BESIDE_A_PANEL / width,
            right=1 - 2 * _RIGHT / width,
            top=1 - top / height,
            bottom=below / height,
            wspace=_BESIDE_A_PANEL / ((width - 2 * _RIGHT) / columns - _BESIDE_A_PANEL),
            hspace=below / ((height - top) / rows - below),
        )
    return figure


def draw_plot(plot: Plot, width: float) -> Chart:
    """The `width` is in inches."""
    with plot_style():
        return (_with_shared_labels if plot.solvers else _with_own_labels)(plot, width)
