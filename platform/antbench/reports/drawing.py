"""What all figures share: a palette for colour-blind readers, and cheap logarithmic axes."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

# Okabe and Ito (2008), then three of Paul Tol's. Dashes and markers tell lines apart without colour.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9", "#882255", "#999933", "#332288")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv<>PX*h"
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,  # a solver's name is text, even with $ in it
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "antbench",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # a fixed place saves a layout pass for each panel
    "legend.frameon": False,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def line_style(index: int) -> dict[str, Any]:
    marker = _MARKERS[index % len(_MARKERS)]
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": marker,
        "markersize": 4,
    }


def short(label: str, width: int = 44) -> str:
    label = "".join(character if character.isprintable() else "?" for character in label)
    return label if len(label) <= width else f"{label[: width // 2 - 1]}…{label[-(width // 2) :]}"


def label_decades(axis: Any, low: float, high: float, most: int = 5) -> None:
    """Ticks for an axis whose data are base-10 logarithms. Matplotlib's own log axes take ten times as long."""
    first, last = math.ceil(low), math.floor(high)
    if last > first:
        powers = range(last, first - 1, -math.ceil((last - first + 1) / most))
        axis.set_ticks(powers, [f"10{str(power).translate(_SUPERSCRIPT)}" for power in powers])
    else:
        ticks = [low + share * (high - low) for share in (0.1, 0.5, 0.9)]
        axis.set_ticks(ticks, [f"{10**tick:.3g}" for tick in ticks])


def panels(count: int, solvers: Sequence[str], x_label: str, y_label: str) -> tuple[Any, list[Any]]:
    """A grid of small plots under one legend. Margins are in inches, so no layout engine has to run."""
    columns = min(count, 4 if count > 9 else 3 if count != 4 else 2)
    rows, per_line = math.ceil(count / columns), max(1, 120 // (12 + max(len(short(solver)) for solver in solvers)))
    top, height_each = 0.45 + 0.2 * math.ceil(len(solvers) / per_line), {1: 4.0, 2: 3.0}.get(columns, 2.1)
    height = top + rows * height_each + 0.25
    figure = Figure(figsize=(10, height))
    grid = figure.add_gridspec(
        rows,
        columns,
        left=0.09,
        right=0.985,
        top=1 - top / height,
        bottom=0.55 / height,
        wspace=0.3,
        hspace=0.75 / height_each,
    )
    handles = [Line2D([], [], **line_style(index)) for index in range(len(solvers))]
    figure.legend(handles, list(map(short, solvers)), loc="upper center", ncols=per_line, handlelength=3)
    figure.supxlabel(x_label, y=0.06 / height, fontsize=10)
    figure.supylabel(y_label, x=0.008, fontsize=10)
    axes = [figure.add_subplot(grid[divmod(index, columns)]) for index in range(count)]
    for plot in axes:
        plot.xaxis.set_label_coords(0, 0)
        plot.yaxis.set_label_coords(0, 0)
    return figure, axes


def render(figure: Any, kind: str) -> bytes:
    content = io.BytesIO()
    with house_style():
        figure.savefig(
            content, format=kind, dpi=130, metadata={"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        )
    return content.getvalue()
