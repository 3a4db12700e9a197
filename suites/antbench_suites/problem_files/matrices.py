"""The A and b of an FRE system, from a table or written inline."""

from pathlib import Path

import numpy as np

from antbench_core.compiling import Matrix, Vector
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_real
from antbench_core.files.sheets import Row, is_number, read_sheet


def _in_unit_interval(value: float, place: str) -> float:
    if not 0 <= value <= 1:
        raise InputError(f"{place}: {value:g} is outside [0, 1].")
    return value


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, ...: labels, since no entry can be 2."""
    numbered = any(cells == [str(start + index) for index in range(len(cells))] for start in (0, 1))
    return numbered and len(cells) > 1 and int(cells[-1]) >= 2


def _is_heading(row: Row) -> bool:
    """A title or header: no number, or column numbers.

    A data row with a typo still has numbers and is refused.
    """
    after_corner = row.cells if is_number(row.cells[0]) else row.cells[1:]
    empty_corner = not row.cells[0] and all(cell.isdigit() for cell in after_corner)
    words = sum(not is_number(cell) for cell in row.cells if cell)
    is_title = words > 1 and words >= len(row.cells) / 2 and not is_number(row.cells[0])
    return (
        not any(map(is_number, row.cells)) or _counts_up(after_corner) or empty_corner or is_title
    )


def _read_matrix(path: Path) -> Matrix:
    sheet = read_sheet(path, unit_interval=True)
    first = next((index for index, row in enumerate(sheet.rows) if not _is_heading(row)), None)
    if first is None:
        raise InputError(f"{path}: found no row of numbers.")
    rows = sheet.rows[first:]
    header = sheet.rows[first - 1].cells if first else []
    # An empty corner stands over row labels.
    start = int(header[:1] == [""] and len(header) == len(rows[0].cells))
    while all(len(row.cells) > start + 1 for row in rows):
        labels = [row.cells[start] for row in rows]
        if any(map(is_number, labels)) and not _counts_up(labels):
            break
        start += 1
    width = max(len(row.cells) for row in rows)
    return np.array(
        [
            [
                _in_unit_interval(sheet.number(row, column), sheet.place(row, column))
                for column in range(start, width)
            ]
            for row in rows
        ]
    )


def _inline_matrix(value: object) -> Matrix:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple) or not value:
        raise InputError("expected an array of numbers or the name of a CSV file.")
    rows = value if all(isinstance(row, list | tuple) for row in value) else [value]
    matrix = np.zeros((len(rows), len(rows[0])))
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]) or not row:
            raise InputError(f"row {i + 1} has {len(row)} entries, but row 1 has {len(rows[0])}.")
        for j, entry in enumerate(row):
            place = f"row {i + 1}, column {j + 1}"
            with located(place):
                number = parse_real(entry)
            matrix[i, j] = _in_unit_interval(number, place)
    return matrix


def load_system(a: object, b: object, folder: Path) -> tuple[Matrix, Vector]:
    """b may be a row or a column."""
    loaded = []
    for name, value in (("A", a), ("b", b)):
        with located(name):
            is_file = isinstance(value, str | Path)
            loaded.append(_read_matrix(folder / str(value)) if is_file else _inline_matrix(value))
    matrix, right = loaded
    place = f"b ({b})" if isinstance(b, str | Path) else "b"
    if 1 not in right.shape:
        raise InputError(
            f"{place} must be one row or one column, not {right.shape[0]} by {right.shape[1]}."
        )
    if right.size != len(matrix):
        raise InputError(f"{place} has {right.size} entries, but A has {len(matrix)} rows.")
    return matrix, right.ravel()
