"""Tables as the sheets of a workbook, in which numbers are numbers."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from antbench.console import printable
from antbench.reports.cells import Cell, Estimate, Number
from antbench.reports.table import Table

_BOLD = Font(bold=True)
_SPREADS = {"mean": "sd", "median": "IQR"}
_WIDEST = 60  # characters


def _number_format(cell: Number) -> str:
    if cell.endswith("%"):
        return "0%"
    digits, is_scientific, _ = cell.partition("e")
    decimals = len(digits.partition(".")[2])
    return ("0." + "0" * decimals).rstrip(".") + ("E+00" if is_scientific else "")


def _put(sheet: Any, row: int, column: int, content: str, *, bold: bool = False) -> None:
    if not content:
        return
    cell = sheet.cell(row, column)
    if isinstance(content, Number) and math.isfinite(content.value):
        cell.value = content.value
        cell.number_format = _number_format(content)
    else:
        cell.value = printable(content)
        cell.data_type = "s"  # even if it starts with =
    if bold:
        cell.font = _BOLD


def _parts(cell: Cell, count: int) -> list[str]:
    if isinstance(cell, Estimate):
        return [cell.centre, cell.spread or "", f"{cell.remark} {cell.mark}".strip()]
    return [cell, "", ""][:count]


def _headings(table: Table) -> list[str]:
    """An estimate takes three columns: its centre, its spread and its mark."""
    estimates = [cell for row in table.rows for cell in row if isinstance(cell, Estimate)]
    if not estimates:
        return table.columns
    statistic = estimates[0].statistic
    headings = table.columns[: table.labels]
    for solver in table.columns[table.labels :]:
        headings += [f"{solver} {statistic}", f"{solver} {_SPREADS[statistic]}", ""]
    return headings


def _fill(sheet: Any, table: Table) -> None:
    columns_a_value = 3 if table.has_estimates else 1
    lines = [[(heading, True) for heading in _headings(table)]]
    for index, row in enumerate(table.rows):
        lines.append([])
        for place, cell in enumerate(row):
            parts = _parts(cell, 1 if place < table.labels else columns_a_value)
            lines[-1] += [(part, table.is_bold(index, cell)) for part in parts]
    for column, cells in enumerate(zip(*lines, strict=True), 1):
        for row_number, (content, bold) in enumerate(cells, 1):
            _put(sheet, row_number, column, content, bold=bold)
        widest = max(len(content) for content, _ in cells)
        sheet.column_dimensions[get_column_letter(column)].width = min(widest, _WIDEST) + 3
    sheet.freeze_panes = sheet.cell(2, table.labels + 1)


def write_workbook(path: Path, tables: Mapping[str, Table], paragraphs: Sequence[str]) -> None:
    """A sheet for each table, and a last one with the paragraphs and the captions."""
    book = Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        _fill(book.create_sheet(name), table)
    notes = book.create_sheet("notes")
    notes.column_dimensions["A"].width = 2 * _WIDEST
    captions = [f"{name}: {table.caption_with()}" for name, table in tables.items()]
    for row, paragraph in enumerate([*paragraphs, *captions], 1):
        _put(notes, row, 1, paragraph)
        notes.cell(row, 1).alignment = Alignment(wrap_text=True, vertical="top")
    with path.open("wb") as file:
        book.save(file)
