"""A table of plain strings, and how numbers are written in one."""

import math
from dataclasses import dataclass, field

from antbench.console import printable


@dataclass
class Table:
    title: str
    caption: str
    columns: list[str]
    rows: list[list[str]]
    labels: int = 1  # the leading columns that hold text
    strong: set[int] = field(default_factory=set)  # rows to emphasise

    def text(self) -> str:
        rows = [[printable(cell).replace("\n", " ") for cell in row] for row in (self.columns, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        lines = [
            "  ".join(
                (cell.ljust if index < self.labels else cell.rjust)(widths[index]) for index, cell in enumerate(row)
            )
            for row in rows
        ]
        return "\n".join(filter(None, [self.title, self.caption, *map(str.rstrip, lines)]))


def number(value: float, digits: int = 4) -> str:
    return "-" if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def percent(share: float) -> str:
    """Never rounds a near miss up to 100%, or a rare success down to 0%."""
    return "-" if math.isnan(share) else f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"


def count(value: float) -> str:
    return "-" if math.isnan(value) else "never" if math.isinf(value) else f"{value:,.0f}"
