"""From pages to HTML. The browser gets each plot as JSON, and `static/pages.js` draws it."""

import base64
import json
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape

from antbench._version import __version__
from antbench.console import printable
from antbench.reports.cells import Cell, Estimate, Number
from antbench.reports.gallery import NamedPlot
from antbench.reports.pages.page import (
    MOST_PANELS_ON_A_PAGE,
    Page,
    Part,
    PicturePart,
    TablePart,
    TextPart,
)
from antbench.reports.plot import BOX_PARTS, COLOURS, Panel, PlotSeries
from antbench.reports.table import Table
from antbench.reports.trial_tables import TrialNumber

_KINDS = {TablePart: "table", NamedPlot: "figure", TextPart: "text", PicturePart: "picture"}
_LONG_TEXT = 40  # characters of a cell that may wrap


def static_files() -> dict[str, Path]:
    spec = find_spec("plotly")  # importing it would take far longer
    assert spec is not None and spec.origin is not None
    plotly = Path(spec.origin).parent / "package_data" / "plotly.min.js"
    return {path.name: path for path in (plotly, *Path(__file__).with_name("static").iterdir())}


@dataclass(frozen=True, kw_only=True)
class Links:
    """Says where the links of a page lead. An empty address gives no link."""

    prefix: str = ""  # of the ids of its parts, since one file may hold many pages
    problem: Callable[[str], str] = lambda name: ""
    trial: Callable[[str, int], str] = lambda source, entry: ""
    download: Callable[[str, str, str], str] | None = None  # by kind, name and format
    most_rows: int | None = None


def _numbers(values: Any, digits: int) -> Any:
    if np.ndim(values) > 1:
        return [_numbers(row, digits) for row in values]
    numbers = np.asarray(values, float).tolist()
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in numbers]


def _series_as_data(item: PlotSeries, panel: Panel) -> dict[str, Any]:
    """A linear axis may have to show the last digits of large values."""
    data: dict[str, Any] = {"name": printable(item.name), "style": item.style, "mark": item.mark}
    for key in ("x", "y", "low", "high", "z"):
        if (values := getattr(item, key)) is not None:
            axis = panel.x if key == "x" else panel.y
            data[key] = _numbers(values, 7 if axis.is_log else 12)
    texts = {"labels": list(item.labels), "details": list(map(printable, item.details))}
    data |= {"opacity": item.opacity} if item.opacity < 1 else {}
    return data | {key: values for key, values in texts.items() if values}


def _panel_as_json(panel: Panel) -> str:
    axes = {
        name: {key.name: value for key in fields(axis) if (value := getattr(axis, key.name))}
        for name, axis in (("x", panel.x), ("y", panel.y))
    }
    series = [_series_as_data(item, panel) for item in panel.series]
    text = json.dumps(
        axes | {"series": series, "z_limits": panel.z_limits}, separators=(",", ":"), default=float
    )
    return Markup(str(escape(text)).replace("&#34;", '"'))  # it stands between single quotes


def _row_html(table: Table, index: int, addresses: Sequence[str]) -> Markup:
    """A template would take ten times as long for each cell."""
    cells = []
    for place, (cell, address) in enumerate(zip(table.rows[index], addresses, strict=True)):
        text = str(escape(printable(str(cell))))
        classes = [table.shades.get((index, place), ""), "label" * (place < table.labels)]
        classes.append("long" * (len(text) > _LONG_TEXT))
        attributes = f' class="{" ".join(filter(None, classes))}"' if any(classes) else ""
        if isinstance(cell, Estimate):
            attributes += f' data-sort="{float(cell.centre.value)!r}"'
        elif isinstance(cell, Number) and (value := str(cell.value)) != text:
            attributes += f' data-value="{value}"'
        text = f"<b>{text}</b>" if table.is_bold(index, cell) else text
        text = f'<a href="{escape(address)}">{text}</a>' if address else text
        cells.append(f"<td{attributes}>{text}</td>")
    return Markup("".join(cells))


def _rows_html(table: Table, page: Page, links: Links) -> Iterable[Markup]:
    problems = set(page.problems)

    def address(place: int, cell: Cell) -> str:
        if isinstance(cell, TrialNumber):
            return links.trial(cell.source, cell.entry)
        if place >= table.labels or table.columns[place] not in ("problem", "problems"):
            return ""
        name = str(cell) if cell in problems else str(cell).removesuffix(" ↑")
        return links.problem(name) if name in problems else ""

    for index, row in enumerate(table.rows[: links.most_rows]):
        yield _row_html(table, index, [address(place, cell) for place, cell in enumerate(row)])


def _breakable(label: str) -> Markup:
    """A long label in a table's heading may wrap after each separator."""
    return Markup("<wbr>").join(re.split(r"(?<=[:,/_])(?=\S)", printable(label)))


def _command(page: Page, part: Part) -> str:
    kind = _KINDS[type(part)]
    file = f"{part.name}.{'csv' if kind == 'table' else 'pdf'}"
    return page.command(f"--{kind}", part.name, "--output", file) if page.command else ""


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("antbench.reports.pages"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
    templates.filters["breakable"] = _breakable
    templates.globals |= {
        "version": __version__,
        "style_data": json.dumps({"colours": COLOURS, "box_parts": BOX_PARTS}),
        "most_panels": MOST_PANELS_ON_A_PAGE,
        "kind_of": lambda part: _KINDS[type(part)],
        "panel_as_json": _panel_as_json,
        "rows_html": _rows_html,
        "command_of": _command,
    }
    return templates


def render(template: str, **values: object) -> str:
    return _templates().get_template(f"{template}.html").render(values)
