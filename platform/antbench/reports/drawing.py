"""What all figures share: a palette for colour-blind readers, and cheap logarithmic axes."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullFormatter, NullLocator

# Okabe and Ito (2008), then three of Paul Tol's. Dashes and markers tell lines apart without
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
)
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv<>PX*h"
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "font.size": 8.5,
    "text.parse_math": False,  # a solver's name is text, even with $ in it
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "antbench",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 8.5,
    "axes.titley": 1.0,  # a fixed place saves a layout pass for each panel
    "legend.frameon": False,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


class Chart(Figure):
    """It keeps our style wherever it is drawn, and shows in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        with house_style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with house_style():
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


def short(label: str, width: int = 44) -> str:
    label = "".join(character if character.isprintable() else "?" for character in label)
    return label if len(label) <= width else f"{label[: width // 2 - 1]}…{label[-(width // 2) :]}"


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


def _decade_label(tick: float, place: int | None = None) -> str:
    power = round(math.log10(tick))
    if power != 0 and math.isclose(tick, 10.0**power):
        return "10" + str(power).translate(_SUPERSCRIPT) * (power != 1)
    return f"{tick:.6g}"


def logarithmic(plot: Any, axis_name: str, low: float, high: float, *, most_ticks: int = 5) -> None:
    """Makes the "x" or "y" axis logarithmic, between those limits."""
    plot.set(**{f"{axis_name}lim": (low, high)})
    plot.set(**{f"{axis_name}scale": "log"})
    axis = getattr(plot, f"{axis_name}axis")
    axis.set_major_locator(_Decades(most_ticks))
    axis.set_major_formatter(FuncFormatter(_decade_label))
    axis.set_minor_locator(NullLocator())
    axis.set_minor_formatter(NullFormatter())


def render(figure: Any, kind: str, *, dpi: int = 130) -> bytes:
    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    figure.savefig(content, format=kind, dpi=dpi, metadata=undated.get(kind))
    return content.getvalue()
