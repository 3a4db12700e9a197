"""A table, as text and as a DataFrame."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import rich.console
import rich.rule
import rich.table
import rich.text

from antbench.console import printable
from antbench.reports.cells import Abridged, Cell, Estimate, Number

if TYPE_CHECKING:
    import pandas as pd

_NEVER_WRAP = 10**6  # columns


@dataclass(kw_only=True)
class Table:
    """Holds a table whose cells are not escaped. Each format escapes them in its own way."""

    title: str = ""
    caption: str = ""
    columns: list[str]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1  # the leading columns that hold text
    strong: set[int] = field(default_factory=set)  # rows to emphasise
    strong_means: str = "significant"
    totals: int = 0  # the last rows, which sum up the others
    shades: dict[tuple[int, int], str] = field(default_factory=dict)  # on a page, by row and column

    @property
    def has_estimates(self) -> bool:
        return any(isinstance(cell, Estimate) for row in self.rows for cell in row)

    def is_bold(self, row: int, cell: Cell) -> bool:
        return cell.is_best if isinstance(cell, Estimate) else row in self.strong

    def caption_with(self, emphasis: str = "Bold") -> str:
        has_emphasis = self.strong or self.has_estimates
        return f"{self.caption} {emphasis}: {self.strong_means}." if has_emphasis else self.caption

    def frame(self) -> pd.DataFrame:
        """Indexed by its labels."""
        import pandas as pd

        values = [list(map(_value, row[self.labels :])) for row in self.rows]
        levels = [[str(row[place]) for row in self.rows] for place in range(self.labels)]
        index = pd.MultiIndex.from_arrays(levels, names=self.columns[: self.labels])
        flat = index if self.labels > 1 else index.get_level_values(0)
        return pd.DataFrame(values, index=flat, columns=self.columns[self.labels :])

    def flat_frame(self) -> pd.DataFrame:
        """Has its labels as columns. Two columns may have the same name."""
        import pandas as pd

        return pd.DataFrame([list(map(_value, row)) for row in self.rows], columns=self.columns)

    def text(self) -> str:
        grid = rich.table.Table.grid(padding=(0, 2))
        has_estimates = self.has_estimates
        for index in range(len(self.columns)):
            is_left = index < self.labels or has_estimates
            grid.add_column(justify="left" if is_left else "right", no_wrap=True)
        grid.add_row(*map(_text, self.columns))
        rule = [rich.rule.Rule(characters="-") for _ in self.columns]
        grid.add_row(*rule)
        for index, row in enumerate(self.rows):
            if index == len(self.rows) - self.totals:
                grid.add_row(*rule)
            grid.add_row(*map(_text, row))
        console = rich.console.Console(width=_NEVER_WRAP, file=io.StringIO())
        lines = console.render_lines(grid, pad=False)
        texts = ("".join(segment.text for segment in line).rstrip() for line in lines)
        caption = self.caption_with("A star") if has_estimates else self.caption
        return "\n".join(filter(None, [self.title, caption, *texts]))


def _value(cell: Cell) -> object:
    return cell.value if isinstance(cell, Number | Abridged) else str(cell)


def _text(cell: Cell) -> rich.text.Text:
    """As Text, so that nothing in a name is taken for markup."""
    star = " *" if isinstance(cell, Estimate) and cell.is_best else ""
    return rich.text.Text(printable(f"{cell}{star}").replace("\n", " ").replace("\t", " "))
