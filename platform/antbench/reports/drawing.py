"""What all of Matplotlib's figures share: their style, and cheap logarithmic axes."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullFormatter, NullLocator

from antbench.reports.plot import COLOURS

CHARACTER = 0.068  # its width, in inches
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv<>PX*h"
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
FONT_SIZE = 8.5
_STYLE = {
    "font.size": FONT_SIZE,
    "text.parse_math": False,  # a solver's name is text, even with $ in it
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "antbench",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": FONT_SIZE,
    "axes.titley": 1.0,  # a fixed place saves a layout pass for each panel
    "legend.frameon": False,
}


@contextmanager
def plot_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


class Chart(Figure):
    """Keeps our style wherever it is drawn, and shows in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        with plot_style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with plot_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=100)


def line_style(index: int) -> dict[str, Any]:
    marker = _MARKERS[index % len(_MARKERS)]
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": marker,
        "markersize": 4,
    }


class _Decades(Locator):
    """Matplotlib's own ticks for a log axis take ten times as long to draw."""

    axis: Any

    def __init__(self, most: int) -> None:
        self.most = most

    def __call__(self) -> list[float]:
        low, high = sorted(self.axis.get_view_interval())
        first = math.ceil(math.log10(low) - 1e-9)
        last = math.floor(math.log10(high) + 1e-9)
        if last > first:
            powers = range(last, first - 1, -math.ceil((last - first + 1) / self.most))
            return [10.0**power for power in powers]
        ticks = np.outer(10.0 ** np.arange(first - 1, last + 1), [1, 2, 5]).ravel()
        if ((low <= ticks) & (ticks <= high)).sum() < 2:
            ticks = np.array(MaxNLocator(3).tick_values(low, high))
        return [tick for tick in ticks.tolist() if low <= tick <= high]


class _Powers(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:.6g}"

    def format_ticks(self, values: list[float]) -> list[str]:
        powers = [math.log10(tick) for tick in values]
        if any(abs(power - round(power)) > 1e-9 for power in powers):
            return list(map(self, values))
        plain = {0: "1", 1: "10"}
        return [plain.get(p, f"10{str(p).translate(_SUPERSCRIPT)}") for p in map(round, powers)]


def logarithmic(plot: Any, axis_name: str, low: float, high: float, *, most_ticks: int = 5) -> None:
    """Makes the "x" or "y" axis logarithmic, between those limits."""
    plot.set(**{f"{axis_name}lim": (low, high)})
    plot.set(**{f"{axis_name}scale": "log"})
    axis = getattr(plot, f"{axis_name}axis")
    axis.set_major_locator(_Decades(most_ticks))
    axis.set_major_formatter(_Powers())
    axis.set_minor_locator(NullLocator())
    axis.set_minor_formatter(NullFormatter())


def render(figure: Any, kind: str, *, dpi: int = 130) -> bytes:
    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    figure.savefig(content, format=kind, dpi=dpi, metadata=undated.get(kind))
    return content.getvalue()
