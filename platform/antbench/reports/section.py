"""The sections of a report.

Each is one file in `tables/` or `figures/` that defines SECTION, and has that file's name.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from antbench.analysis.findings import Findings
from antbench.discovery import members
from antbench.reports.plot import Plot
from antbench.reports.table import Table


@dataclass(frozen=True, kw_only=True)
class TableSection:
    position: int
    table: Callable[[Findings], Table]  # one without rows is left out
    data: Callable[[Findings], dict[str, Any]] = lambda findings: {}  # its keys in the JSON form
    in_text: Callable[[Findings], bool] = lambda findings: True  # the other formats have them all
    only_by_name: bool = False  # so only pages and `--table` give it
    has_tests: bool = False  # so the page of a running sweep leaves it out


@dataclass(frozen=True, kw_only=True)
class FigureSection:
    position: int
    title: str
    needs: str  # of the results
    # It also takes the solvers, with the best first. It returns None if the results lack that.
    plot: Callable[[Findings, list[str]], Plot | None]
    draw: Callable[[Plot, float], Any] | None = None  # at a width, if papers have their own form
    is_main: bool = False  # so notebooks show it at once
    is_by_problem: bool = False  # it has a panel for each
    has_tests: bool = False


def _in_order(package: str) -> dict[str, Any]:
    sections = sorted(members(package, "SECTION").items(), key=lambda item: item[1].position)
    return {name.replace("_", "-"): section for name, section in sections}


@cache
def table_sections() -> dict[str, TableSection]:
    return _in_order("antbench.reports.tables")


@cache
def figure_sections() -> dict[str, FigureSection]:
    return _in_order("antbench.reports.figures")
