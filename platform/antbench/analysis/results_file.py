"""Results made elsewhere: one row a run, or a table of problems by solvers."""

import math
import re
from pathlib import Path

import pandas as pd

from antbench.analysis.dataset import Case, Dataset
from antbench_core import limits
from antbench_core.errors import InputError, located
from antbench_core.files.sheets import Row, Sheet, is_number, read_sheet
from antbench_core.names import fold, match_name

_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "#n/a"}
_SYNONYMS = {"algorithm": "solver", "function": "problem", "bestf": "best-f", "dimension": "dim"}


def _label(row: Row, column: int, sheet: Sheet) -> str:
    cell = row.cells[column] if column < len(row.cells) else ""
    if not cell:
        raise InputError(f"{sheet.place(row, column)}: a name is missing.")
    # The quote that keeps a spreadsheet from taking it for a formula.
    return re.sub(r"^'(?=[=+\-@'])", "", cell)


def _value(row: Row, column: int, sheet: Sheet) -> float:
    missing = column >= len(row.cells) or row.cells[column].lower() in _MISSING
    return math.nan if missing else sheet.number(row, column)


def _key(cell: str) -> str:
    return _SYNONYMS.get(fold(cell), fold(cell))


def _body(sheet: Sheet, header: Row) -> list[Row]:
    rows = [row for row in sheet.rows if row.line > header.line and row.cells != header.cells]
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise InputError(
                f"{sheet.path}, line {row.line}: "
                f"{len(row.cells)} cells under {len(header.cells)} headings. "
                "Check for decimal commas in a comma-separated file, or an unquoted name."
            )
    return rows


def _long(sheet: Sheet, header: Row) -> pd.DataFrame:
    keys = [_key(cell) for cell in header.cells]
    with located(f"{sheet.path}, line {header.line}"):
        for required in ("solver", "problem", "best-f"):
            match_name(
                required,
                keys,
                "column: one row a run needs solver, problem, run and best_f; missing is",
            )
        if doubled := [key for key in keys if key and keys.count(key) > 1]:
            raise InputError(f"the column {doubled[0]!r} appears twice.")
    rows = _body(sheet, header)
    trials = pd.DataFrame({"line": [row.line for row in rows]})
    for name in ("solver", "problem", "dim", "instance", "run", "status"):
        if name in keys:
            trials[name] = [_label(row, keys.index(name), sheet) for row in rows]
    for name in ("best_f", "error", "violation"):
        trials[name] = math.nan
        if fold(name) in keys:
            trials[name] = [_value(row, keys.index(fold(name)), sheet) for row in rows]
    trials["case"] = (
        trials["problem"] + " D=" + trials["dim"] if "dim" in keys else trials["problem"]
    )
    if "run" not in keys:
        trials["run"] = trials.groupby(["solver", "case"]).cumcount()
    return trials


def _wide(sheet: Sheet, header: Row) -> pd.DataFrame:
    rows = _body(sheet, header)
    keys = [_key(cell) for cell in header.cells]
    has_index = not keys[0] and not any(
        is_number(row.cells[1]) for row in rows if len(row.cells) > 1
    )
    names = keys.index("problem") if "problem" in keys else int(has_index)
    for row in rows:
        if fold(_label(row, names, sheet)) in ("total", "sum", "mean", "average"):
            raise InputError(
                f"{sheet.place(row, names)}: this row would count as a problem. Remove it."
            )
    records = [
        (
            row.line,
            _label(header, column, sheet),
            _label(row, names, sheet),
            _value(row, column, sheet),
        )
        for row in rows
        for column in range(len(keys))
        if column != names and (column or keys[0])
    ]
    return pd.DataFrame(records, columns=["line", "solver", "case", "best_f"]).assign(
        run=1, error=math.nan, violation=0.0
    )


def from_file(path: Path, *, maximize: bool, threshold: float) -> Dataset:
    sheet = read_sheet(path, limits.RESULTS_FILE_BYTES)
    header = next(
        (row for row in sheet.rows[:20] if {"solver", "best-f"} & set(map(_key, row.cells))), None
    )
    if header is not None:
        trials = _long(sheet, header)
    else:
        widest = max(len(row.cells) for row in sheet.rows[:20])
        header = next(row for row in sheet.rows if len(row.cells) == widest)
        if widest < 2 or all(is_number(cell) for cell in header.cells[1:]):
            raise InputError(
                f"{path}, line {header.line}: expected a header: solver, problem, run, "
                "best_f; or problem, "
                "then the solvers' names."
            )
        trials = _wide(sheet, header)
    if trials.empty:
        raise InputError(f"{path}: there are no results under the header.")
    trials["instance"] = trials.get("instance", 0)
    trials["status"] = trials.get("status", "ok")
    trials["status"] = trials["status"].str.lower()
    # Names that differ only in case are one name, spelt as it first was.
    for column in (
        "solver",
        "case",
    ):
        trials[column] = trials.groupby(trials[column].str.normalize("NFKC").str.casefold())[
            column
        ].transform("first")
    if (repeated := trials[trials.duplicated(["solver", "case", "instance", "run"])]).size:
        row = repeated.iloc[0]
        raise InputError(
            f"{path}, line {row['line']}: "
            f"run {row['run']} of {row['solver']} on {row['case']} appears twice."
        )
    sign = -1.0 if maximize else 1.0
    notes = []
    if threshold and trials["error"].isna().all():
        trials["error"] = sign * trials["best_f"]
        notes.append(
            f"The values are taken as errors; those within {threshold:g} of zero count as zero."
        )
    has_value = trials["best_f"].notna() & ~(trials["violation"] > 0)
    known = (trials["error"].notna() | ~has_value).groupby(trials["case"], sort=False).all()
    known &= trials["error"].notna().groupby(trials["case"], sort=False).any()
    cases = {
        name: Case(name, threshold, bool(has_optimum), sign) for name, has_optimum in known.items()
    }
    return Dataset(path.name, trials, cases, notes, paired=False)
