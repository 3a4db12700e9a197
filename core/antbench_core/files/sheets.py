"""Tables as people and spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from antbench_core import limits
from antbench_core.errors import InputError
from antbench_core.files.text import read_text

_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|inf|infinity|nan)", re.IGNORECASE | re.ASCII
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]


def _plain(cell: str) -> str:
    return cell.replace("−", "-").removeprefix("'")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_plain(cell)) is not None


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: list[Row]
    decimal_comma: bool  # some cell, such as 0,25, shows that commas are decimal marks

    def place(self, row: Row, column: int) -> str:
        return f"{self.path}, line {row.line}, column {column + 1}"

    def number(self, row: Row, column: int) -> float:
        cell = _plain(row.cells[column]) if column < len(row.cells) else ""
        if not is_number(cell):
            found = f"{cell[:40]!r} is not a plain number" if cell else "a number is missing"
            raise InputError(f"{self.place(row, column)}: {found}.")
        if "," in cell and not self.decimal_comma:
            raise InputError(
                f"{self.place(row, column)}: "
                f"the comma in {cell!r} could mark decimals or thousands. "
                "Save the file without thousands separators and with decimal points."
            )
        if self.decimal_comma and _GROUPED.fullmatch(cell.replace(".", ",")) and "." in cell:
            raise InputError(
                f"{self.place(row, column)}: other cells have decimal commas, "
                f"so the point in {cell!r} could mark "
                "thousands. Use one decimal mark and no thousands separators."
            )
        return float(cell.replace(",", "."))


def _split(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(reader.line_num, cells))
    return rows


def _delimiter(text: str) -> str:
    """The first of tab, semicolon, comma and bar that splits most lines; otherwise spaces."""
    sample = "\n".join(
        line for line in text[:200_000].split("\n")[:200] if not line.lstrip().startswith("#")
    )
    spaced = _split(sample, " ")[-20:]
    if sum(len(row.cells) > 1 and all(map(is_number, row.cells[1:])) for row in spaced) > len(
        spaced
    ) / 2 and not any(mark in sample for mark in ("\t", ";", "|", ", ")):
        has_text_with_comma = any(
            "," in row.cells[0] and not is_number(row.cells[0]) for row in spaced[1:]
        )
        if not has_text_with_comma:
            return " "
    for delimiter in "\t;,|":
        rows = _split(sample, delimiter)
        widths = Counter(len(row.cells) > 1 for row in rows)
        if widths[True] and (widths[True] >= widths[False] or len(rows[-1].cells) > 2):
            return delimiter
    return next((mark for mark in "\t;," if mark in sample), " ")


def read_sheet(path: Path, limit: int = limits.FILE_BYTES, *, unit_interval: bool = False) -> Sheet:
    """The rows that are not blank.

    With `unit_interval`, lines such as 0,25 are one number and not two.
    """
    text = read_text(path, limit)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    try:
        if unit_interval and re.search(r"(?m)^\s*0,(\d\d+|[2-9])\s*$", text):
            delimiter = ";"
        else:
            delimiter = declared[1] if declared else _delimiter(text)
        rows = [
            row for row in _split(text, delimiter) if not row.cells[0].startswith(("# ", "```"))
        ]
    except csv.Error as error:
        raise InputError(
            f"{path}: not a readable table: {error}. Check for a quote that is never closed."
        ) from None
    if not rows:
        raise InputError(f"{path}: the file is empty.")
    with_comma = (cell for row in rows for cell in row.cells if "," in cell and is_number(cell))
    return Sheet(
        path,
        rows,
        unit_interval or any(not _GROUPED.fullmatch(_plain(cell)) for cell in with_comma),
    )
