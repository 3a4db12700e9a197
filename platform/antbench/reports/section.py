"""The sections of a report.

Each is one file in `tables/` or `figures/` that defines SECTION. The two are kept apart because
Matplotlib is slow to load, and text needs none of it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from antbench.analysis.findings import Findings
from antbench.discovery import members
from antbench.reports.table import Table


@dataclass(frozen=True, kw_only=True)
class TableSection:
    position: int
    table: Callable[[Findings], Table]  # one without rows is left out
    data: Callable[[Findings], dict[str, Any]] = lambda findings: {}  # its keys in the JSON form
    in_text: bool = True  # otherwise it is in HTML and LaTeX only


@dataclass(frozen=True, kw_only=True)
class Drawing:
    caption: str
    figure: Any


@dataclass(frozen=True, kw_only=True)
class FigureSection:
    position: int
    name: str  # of its file
    title: str
    draw: Callable[[Findings], Drawing | None]  # None if the results have nothing to show


def _in_order(package: str) -> list[Any]:
    return sorted(members(package, "SECTION").values(), key=lambda section: section.position)


def table_sections() -> list[TableSection]:
    return _in_order("antbench.reports.tables")


def figure_sections() -> list[FigureSection]:
    return _in_order("antbench.reports.figures")
