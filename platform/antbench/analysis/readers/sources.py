"""Files, folders and DataFrames: which reader each one needs."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pandas as pd

from antbench.analysis.dataset import Dataset
from antbench.analysis.readers.checkpoints import is_checkpoint_table, read_checkpoint_tables
from antbench.analysis.readers.coco import read_coco
from antbench.analysis.readers.coco_fronts import is_of_two_objectives, read_coco_fronts
from antbench.analysis.readers.exports import MANIFEST, manifest_trials, read_exported_folder
from antbench.analysis.readers.front_files import (
    fronts_as_dataset,
    has_fronts,
    is_of_jmetal,
    read_front_files,
)
from antbench.analysis.readers.headers import HeadedTable, TableSource, make_table
from antbench.analysis.readers.iohprofiler import read_iohprofiler
from antbench.analysis.readers.layout import chosen_roles
from antbench.analysis.readers.logs import logs_as_dataset
from antbench.analysis.readers.options import ReadOptions
from antbench.analysis.readers.sheet_choice import BY_SHEET, check_sheets_differ, tables_of_workbook
from antbench.analysis.readers.tables import read_table
from antbench.analysis.readers.workbooks import read_workbook, sheet_of_frame
from antbench.console import listed
from antbench.storage.fronts import FOUND_AT, TRIAL_COLUMNS
from antbench_core import limits
from antbench_core.errors import InputError, located
from antbench_core.files.sheets import Sheet, read_sheet
from antbench_core.files.text import uncompressed_name
from antbench_core.names import natural_order

_LOG_SUFFIXES = (".info", ".json")
_WORKBOOKS = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", *_WORKBOOKS)
_NOT_FRONTS = (
    ".parquet",
    *_WORKBOOKS,
    *_LOG_SUFFIXES,
    ".md",
    ".py",
    ".png",
    ".pdf",
    ".svg",
    ".log",
)


def _suffix(path: Path) -> str:
    return uncompressed_name(path).suffix.lower()


def _sorted(paths: Iterator[Path]) -> list[Path]:
    visible = (path for path in paths if path.is_file() and not path.name.startswith((".", "~$")))
    return sorted(visible, key=lambda path: natural_order(str(path)))


def _files_of(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    logs = _sorted(path.rglob("*.info")) + _sorted(path.rglob("IOHprofiler*.json"))
    if logs:
        return logs
    files = _sorted(path.rglob("*"))
    numbered = [
        file
        for file in files
        if re.search(r"\dd?\.(txt|dat)$", uncompressed_name(file).name, re.IGNORECASE)
    ]
    tables = [file for file in files if _suffix(file) in TABLE_SUFFIXES]
    if not tables and not numbered:
        raise InputError(f"{path}: this folder has no tables, and no logs of COCO or IOHprofiler.")
    return tables + numbered


def _front_files(source: Path, *, expected: bool) -> list[Path]:
    """Returns nothing unless the source is a file of fronts, or a folder of them."""
    files = _sorted(source.rglob("*")) if source.is_dir() else [source]
    if any(_suffix(file) == ".info" or file.name.startswith("IOHprofiler") for file in files):
        return []
    if of_jmetal := list(filter(is_of_jmetal, files)):
        return of_jmetal
    texts = [file for file in files if _suffix(file) not in _NOT_FRONTS and file.stem != "README"]
    if not (texts and has_fronts(texts[0], expected=expected)):
        return []
    return texts if expected or all(has_fronts(file, expected=True) for file in texts) else []


def _read_parquet(path: Path) -> Sheet:
    try:
        return sheet_of_frame(pd.read_parquet(path), str(path))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a readable Parquet file ({error}).") from None


def _sheets_of(path: Path) -> dict[str, Sheet]:
    """By the name of the sheet, which is empty if the file is no workbook."""
    if _suffix(path) == ".parquet":
        return {"": _read_parquet(path)}
    if _suffix(path) in _WORKBOOKS:
        return read_workbook(path)
    return {"": read_sheet(path, limits.RESULTS_FILE_BYTES)}


def _origins(paths: list[Path]) -> dict[Path, TableSource]:
    """Files of one name, as in de/results.csv and pso/results.csv, go by their folders."""
    names = Counter(path.name for path in paths)
    origins = {}
    for path in paths:
        stem = uncompressed_name(path).stem
        stem = re.sub(r"_best_fit$", "", stem) or stem  # as mealpy names them
        if names[path.name] == 1:
            origins[path] = TableSource(title=path.name, stem=stem)
        else:
            origins[path] = TableSource(title=str(path), stem=path.resolve().parent.name)
    return origins


def _check_columns(tables: list[HeadedTable], choices: ReadOptions) -> None:
    found = {role for table in tables for role in chosen_roles(table, choices)}
    for role, text in choices.columns.items():
        if role in found:
            continue
        if not tables:
            raise InputError("--columns applies to tables, and no source is one.")
        with located(f"--columns {role}"):
            for name in text.split("+"):
                tables[0].require(name)
        raise InputError(f"--columns {role}: expected one of {listed(tables[0].headings, 30)}.")


def _refuse_exported_fronts(table: HeadedTable) -> None:
    if (
        table.headings[: len(TRIAL_COLUMNS) + 1] == [*TRIAL_COLUMNS, FOUND_AT]
        and len(table.headings) > len(TRIAL_COLUMNS) + 3
    ):
        raise InputError(
            f"{table.origin.title} has the points of fronts, and not a value for each run. Report "
            "on the sweep, on its pack, or on its export with --format moocore."
        )


class ResultFiles:
    """Reads all the sources of one report that are not sweeps, and gives them as datasets."""

    def __init__(self, sources: Sequence[Path | pd.DataFrame], *, expects_fronts: bool) -> None:
        self._fronts: dict[Path, list[Path]] = {}  # by source
        self._tables: list[HeadedTable] = []
        self._logs: dict[str, list[Path]] = {}
        self._checkpoints: dict[Path, Sheet] = {}
        self._exports: dict[Path, pd.DataFrame] = {}
        self._changed_exports: list[Path] = []
        tables = []
        for source in (source for source in sources if isinstance(source, Path)):
            if (source / MANIFEST).is_file():
                if (trials := manifest_trials(source)) is not None:
                    self._exports[source] = trials
                    continue
                self._changed_exports.append(source)
            if fronts := _front_files(source, expected=expects_fronts):
                self._fronts[source] = fronts
                continue
            files = _files_of(source)
            if logs := [file for file in files if file.suffix in _LOG_SUFFIXES]:
                name = source.resolve().name
                self._logs[str(source) if name in self._logs else name] = logs
            tables += [file for file in files if file.suffix not in _LOG_SUFFIXES]
        self._workbooks: dict[TableSource, dict[str, Sheet]] = {}
        for path, origin in _origins(list(dict.fromkeys(tables))).items():
            sheet, *others = (sheets := _sheets_of(path)).values()
            if others:
                self._workbooks[origin] = sheets
            elif is_checkpoint_table(path, sheet):
                self._checkpoints[path] = sheet
            else:
                self._tables.append(make_table(sheet, origin))
        frames = [source for source in sources if isinstance(source, pd.DataFrame)]
        for number, frame in enumerate(frames, 1):
            name = "DataFrame" if len(frames) == 1 else f"DataFrame {number}"
            origin = TableSource(title=name, stem=name)
            self._tables.append(make_table(sheet_of_frame(frame, name), origin))

    def _fresh_tables(self, choices: ReadOptions) -> list[HeadedTable]:
        tables = [table.copy() for table in self._tables]
        for origin, sheets in self._workbooks.items():
            tables += tables_of_workbook(sheets, origin, choices)
        headers = Counter(tuple(table.headings) for table in tables)
        for table in tables:
            table.origin = replace(table.origin, has_twins=headers[tuple(table.headings)] > 1)
        return tables

    def _log_datasets(self, choices: ReadOptions) -> Iterator[Dataset]:
        for source, indexes in self._logs.items():
            of_coco = [index for index in indexes if index.suffix == ".info"]
            of_ioh = [index for index in indexes if index.suffix == ".json"]
            if of_fronts := list(filter(is_of_two_objectives, of_coco)):
                layout = "COCO's logs of two objectives"
                yield fronts_as_dataset(read_coco_fronts(of_fronts), source, layout)
                of_coco = [index for index in of_coco if index not in of_fronts]
                if not (of_coco or of_ioh):
                    continue
            tools = ["COCO"] * bool(of_coco) + ["IOHprofiler"] * bool(of_ioh)
            runs = read_coco(of_coco) + read_iohprofiler(of_ioh)
            layout = f"logs of {' and '.join(tools)}, with their traces"
            yield logs_as_dataset(runs, source, layout, choices)

    def _exported_datasets(self, choices: ReadOptions) -> Iterator[Dataset]:
        names = Counter(folder.resolve().name for folder in self._exports)
        for folder, trials in self._exports.items():
            runs = read_iohprofiler(_sorted(folder.rglob("IOHprofiler*.json")))
            name = folder.resolve().name
            title = name if names[name] == 1 else str(folder)
            yield read_exported_folder(trials, runs, title, choices)

    def datasets(self, choices: ReadOptions) -> tuple[list[Dataset], list[str]]:
        """Also returns the columns by which `--where` has chosen rows, or could have.

        It may be called again with other choices, and raises AmbiguityError if more are needed.
        """
        tables = self._fresh_tables(choices)
        if tables or not self._fronts:
            _check_columns(tables, choices)
        for table in tables:
            _refuse_exported_fronts(table)
        headings = [name for table in tables for name in table.headings]
        datasets = [read_table(table, choices) for table in tables]
        check_sheets_differ(tables, datasets)
        if self._checkpoints:
            datasets.append(read_checkpoint_tables(self._checkpoints, choices))
        if self._fronts:
            first, *others = self._fronts
            source = first.resolve().name + f" and {len(others)} more" * bool(others)
            files = list(dict.fromkeys(chain.from_iterable(self._fronts.values())))
            datasets.append(read_front_files(files, source, choices))
        datasets += [*self._log_datasets(choices), *self._exported_datasets(choices)]
        for folder in self._changed_exports:
            datasets[0].warnings.append(
                f"{folder} has changed since it was exported, so its {MANIFEST} is not used. Its "
                "other files lack the seeds, and may lack trials that failed."
            )
        return datasets, list(dict.fromkeys(headings + [BY_SHEET] * bool(self._workbooks)))
