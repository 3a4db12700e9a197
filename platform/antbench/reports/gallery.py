"""Figures as files: at which width and in which format, and all those of a report."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from antbench.analysis.findings import Findings
from antbench.reports.formats.csv import csv_table
from antbench.reports.formats.html import Picture
from antbench.reports.formats.latex_tables import fragment
from antbench.reports.output import replacing
from antbench.reports.plot import SCREEN_WIDTH, Plot
from antbench.reports.section import figure_sections
from antbench.reports.solver_plots import best_first
from antbench_core.errors import InputError
from antbench_core.files.numbers import parse_real
from antbench_core.names import match_name

FORMATS = ("pdf", "svg", "png")
_WIDTHS = {"column": 3.5, "page": 7.16}  # in inches, as IEEE's journals have them
_UNITS_AN_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4, "pt": 72.27}
_SCREEN_DPI = 130
_PRINT_DPI = 300

Width = str | float | None


def _inches(width: Width) -> float:
    if width is None:
        return SCREEN_WIDTH
    text = str(width).strip().lower()
    if text in _WIDTHS:
        return _WIDTHS[text]
    found = re.fullmatch(r"([\d.,]+) *(in|cm|mm|pt)?", text)
    inches = parse_real(found[1]) / _UNITS_AN_INCH[found[2] or "in"] if found else 0.0
    if not 2.5 <= inches <= 40:
        raise InputError(
            f"width: expected column, page, or 2.5 to 40 inches as in 8.5cm, 240pt or 3.3in, "
            f"not {str(width)[:40]!r}."
        )
    return inches


@dataclass(frozen=True)
class NamedPlot:
    """Joins a plot with its name and its title. Matplotlib is loaded only to draw it."""

    name: str
    title: str
    plot: Plot

    def draw(self, width: Width = None) -> Any:
        from antbench.reports.panels import draw_plot

        section = figure_sections().get(self.name)
        return ((section and section.draw) or draw_plot)(self.plot, _inches(width))

    def content(self, format: str, width: Width = None) -> bytes:
        """Returns the picture, or with "csv" and "tex" the table of its points."""
        kind = match_name(format, [*FORMATS, "csv", "tex"], "figure format")
        if kind not in FORMATS:
            table = self.plot.table(self.title)
            return (csv_table(table) if kind == "csv" else fragment(self.name, table)).encode()
        from antbench.reports.drawing import render

        dpi = _SCREEN_DPI if _inches(width) == SCREEN_WIDTH else _PRINT_DPI
        return render(self.draw(width), kind, dpi=dpi)


class Gallery:
    """Holds the figures of a report. Each solver has one colour in all of them."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._solvers = best_first(findings)
        self._of_all_problems = cache(lambda name: self._plot(name, findings))

    def _plot(self, name: str, findings: Findings) -> NamedPlot | None:
        present = set(findings.dataset.solvers)
        section = figure_sections()[name]
        plot = section.plot(findings, [solver for solver in self._solvers if solver in present])
        return NamedPlot(name, section.title, plot) if plot else None

    def find(self, name: str, part: Findings | None = None) -> NamedPlot | None:
        """Returns None if the results lack what it needs. `part` has some of their problems."""
        return self._of_all_problems(name) if part is None else self._plot(name, part)

    def get(self, name: str, problem: str | None = None) -> NamedPlot:
        sections = figure_sections()
        name = match_name(name, sections, "figure")
        part = None if problem is None else self._findings.on_problem(problem)
        if found := self.find(name, part):
            return found
        raise InputError(f"these results have no figure {name!r}: it needs {sections[name].needs}.")

    def main_pictures(self) -> list[Picture]:
        names = [name for name, section in figure_sections().items() if section.is_main]
        return [
            Picture(title=item.title, caption=item.plot.caption, content=item.content("svg"))
            for item in filter(None, map(self.find, names))
        ]

    def save_all(self, folder: Path, format: str, width: Width) -> list[Path]:
        kind = match_name(format, FORMATS, "figure format")
        figures = filter(None, map(self.find, figure_sections()))
        contents = {folder / f"{item.name}.{kind}": item.content(kind, width) for item in figures}
        for path, content in contents.items():
            with replacing(path) as draft:
                draft.write_bytes(content)
        return list(contents)
