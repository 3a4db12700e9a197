"""A table of plain strings, and how numbers are written in one."""

import io
import math
from dataclasses import dataclass, field

import rich.console
import rich.rule
import rich.table
import rich.text

from antbench.console import printable

_NEVER_WRAP = 10**6  # columns


@dataclass(kw_only=True)
class Table:
    title: str = ""
    caption: str = ""
    columns: list[str]
    rows: list[list[str]]
    labels: int = 1  # the leading columns that hold text
    strong: set[int] = field(default_factory=set)  # rows to emphasise
    strong_means: str = "significant"

    def text(self) -> str:
        grid = rich.table.Table.grid(padding=(0, 2))
        for index in range(len(self.columns)):
            grid.add_column(justify="left" if index < self.labels else "right", no_wrap=True)
        grid.add_row(*map(_cell, self.columns))
        grid.add_row(*(rich.rule.Rule(characters="-") for _ in self.columns))
        for row in self.rows:
            grid.add_row(*map(_cell, row))
        console = rich.console.Console(width=_NEVER_WRAP, file=io.StringIO())
        lines = console.render_lines(grid, pad=False)
        texts = ("".join(segment.text for segment in line).rstrip() for line in lines)
        return "\n".join(filter(None, [self.title, self.caption, *texts]))


def _cell(content: str) -> rich.text.Text:
    """As Text, so that nothing in a name is taken for markup."""
    return rich.text.Text(printable(content).replace("\n", " ").replace("\t", " "))


def number(value: float, digits: int = 4) -> str:
    return "-" if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def percent(share: float) -> str:
    """Never rounds a near miss up to 100%, or a rare success down to 0%."""
    if math.isnan(share):
        return "-"
    shown = min(max(share, 0.01), 0.99) if 0 < share < 1 else share
    return f"{shown:.0%}"


def count(value: float) -> str:
    if math.isnan(value):
        return "-"
    return "never" if math.isinf(value) else f"{value:,.0f}"
