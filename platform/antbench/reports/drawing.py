"""What all figures share: a palette for colour-blind readers, and cheap logarithmic axes."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib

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
    """Ticks for an axis whose data are base-10 logarithms.

    Matplotlib's own log axes take ten times as long.
    """
    first = math.ceil(low)
    last = math.floor(high)
    if last > first:
        powers = range(last, first - 1, -math.ceil((last - first + 1) / most))
        axis.set_ticks(powers, [f"10{str(power).translate(_SUPERSCRIPT)}" for power in powers])
    else:
        ticks = [low + share * (high - low) for share in (0.1, 0.5, 0.9)]
        axis.set_ticks(ticks, [f"{10**tick:.3g}" for tick in ticks])


def render(figure: Any, kind: str) -> bytes:
    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with house_style():
        figure.savefig(content, format=kind, dpi=130, metadata=undated.get(kind))
    return content.getvalue()
