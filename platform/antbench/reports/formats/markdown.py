"""Tables in GitHub's Markdown."""

from collections.abc import Iterable

from antbench.markup import markdown_text
from antbench.reports.cells import Cell
from antbench.reports.table import Table


def link(text: str, target: str) -> str:
    return f"[{markdown_text(text)}]({target})"


def _cell(cell: Cell, *, bold: bool = False) -> str:
    text = markdown_text(str(cell))
    return f"**{text}**" if bold and text else text


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def markdown_table(table: Table) -> str:
    alignments = [":--"] * table.labels + ["--:"] * (len(table.columns) - table.labels)
    lines = [_line(map(_cell, table.columns)), _line(alignments)]
    for index, row in enumerate(table.rows):
        lines.append(_line(_cell(cell, bold=table.is_bold(index, cell)) for cell in row))
    heading = table.title and f"### {markdown_text(table.title)}"
    caption = markdown_text(table.caption_with())
    return "\n\n".join(filter(None, [heading, caption, "\n".join(lines)]))
