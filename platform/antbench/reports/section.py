"""The sections of a report.

Each is one file in `tables/` or `figures/` that defines SECTION, and has that file's name. The two
are kept apart because Matplotlib is slow to load, and text needs none of it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from antbench.analysis.findings import Findings
from antbench.discovery import members
from antbench.reports.table import Table


@dataclass(frozen=True, kw_only=True)
class TableSection:
    position: int
    table: Callable[[Findings], Table]  # one without rows is left out
    data: Callable[[Findings], dict[str, Any]] = lambda findings: {}  # its keys in the JSON form
    in_text: Callable[[Findings], bool] = lambda findings: True  # the other formats have them all


@dataclass(frozen=True, kw_only=True)
class Canvas:
    width: float  # in inches
    solvers: list[str]  # the best first; the place of each gives it its colour in every figure


@dataclass(frozen=True, kw_only=True)
class Drawing:
    caption: str
    figure: Any


@dataclass(frozen=True, kw_only=True)
class FigureSection:
    position: int
    title: str
    needs: str  # of the results
    draw: Callable[[Findings, Canvas], Drawing | None]  # None if they lack that
    is_main: bool = False  # so the dashboard and notebooks show it at once


def _in_order(package: str) -> dict[str, Any]:
    sections = sorted(members(package, "SECTION").items(), key=lambda item: item[1].position)
    return {name.replace("_", "-"): section for name, section in sections}


@cache
def table_sections() -> dict[str, TableSection]:
    return _in_order("antbench.reports.tables")


@cache
def figure_sections() -> dict[str, FigureSection]:
    return _in_order("antbench.reports.figures")
