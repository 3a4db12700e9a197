"""Our own exports. They state all that a report needs, so nothing about them is inferred.

IOHprofiler's and CEC's formats have no place for seeds or failed trials. So such an export has a
manifest, which lists the trials and the hashes of the files that were written from them.
"""

import hashlib
import json
import math
from pathlib import Path

import pandas as pd

from antbench.analysis.dataset import RUN_COLUMNS, Case, Dataset, Reading, runs_are_paired
from antbench.analysis.readers import vocabulary
from antbench.analysis.readers.headers import HeadedTable, unquoted
from antbench.analysis.readers.logs import LoggedRun, trace_of
from antbench.analysis.readers.options import ReadOptions
from antbench.analysis.readers.outcomes import read_statuses
from antbench.analysis.sweep_results import case_of
from antbench.storage.frames import LOOKS, SOLVED_AFTER, SPEED
from antbench_core import limits
from antbench_core.errors import InputError
from antbench_core.files.text import read_text

MANIFEST = "antbench-export.manifest"  # in JSON, but other tools read every .json file
_MANIFEST_FORMAT = 1
_SIGNS = {"minimize": 1.0, "maximize": -1.0}
_NAMES = ["solver", "problem", "status", "problem_direction"]
_TEXTS = ["seed", "message", "problem_details", LOOKS]
_COUNTS = ["dim", "instance", "run", "budget", "evaluations"]
_NUMBERS = ["best_f", "error", "violation", SPEED, "problem_optimum", "problem_threshold"]
_NEEDED = [*_NAMES, *_TEXTS, *_COUNTS, *_NUMBERS]
_LATER_NUMBERS = ["budget_seconds", "cpu_seconds", SOLVED_AFTER]  # where time is limited
_LATER_TEXTS = ["processor", "ending"]
_KNOWN = [*_NEEDED, *_LATER_NUMBERS, *_LATER_TEXTS]
_OF_PROBLEM = ["problem", "dim", "problem_direction", "problem_threshold", "problem_details"]


def _dataset(records: pd.DataFrame, source: str, layout: str, choices: ReadOptions) -> Dataset:
    counts = [name for name in _COUNTS if name != "budget" or "budget_seconds" not in records]
    numbers = [*_NUMBERS, *records.columns.intersection(["budget", *_LATER_NUMBERS])]
    trials = records.astype(dict.fromkeys(numbers, float) | dict.fromkeys(counts, int))
    trials = trials.reset_index(drop=True).rename(columns={"problem_optimum": "optimum"})
    trials["seed"] = trials["seed"].astype(str)
    trials["case"] = trials["problem"] + (" D=" + trials["dim"].astype(str)).where(
        trials["dim"] > 0, ""
    )
    cases: dict[str, Case] = {}
    for row in trials.drop_duplicates(_OF_PROBLEM).itertuples():
        case = case_of(
            json.loads(row.problem_details)
            | {"name": row.problem, "dim": int(row.dim), "sign": _SIGNS[row.problem_direction]}
            | {"optimum": None if math.isnan(row.optimum) else row.optimum}
            | {"threshold": choices.threshold or row.problem_threshold}
        )
        if cases.setdefault(case.name, case) != case:
            raise InputError(f"{source}: it has several definitions of {case.name}.")
    if choices.threshold:
        trials[SPEED] = trials[SPEED].where(trials["problem_threshold"] == choices.threshold)
    signs = {case.sign for case in cases.values()}
    if choices.maximize is not None and (-1 if choices.maximize else 1) not in signs:
        raise InputError(f"{source}: this export states its own direction, which is the other.")
    runs = trials.groupby(["solver", "case"]).size()
    reading = Reading(
        source=source,
        layout=layout,
        columns={},
        solvers=trials["solver"].nunique(),
        problems=len(cases),
        runs=(int(runs.min()), int(runs.max())),
        values="f",
        maximize=signs == {-1},
        follows_problems=len(signs) > 1,
    )
    trials = trials.drop(columns=[name for name in trials if name.startswith("problem")])
    return Dataset(source, trials, cases, paired=runs_are_paired(trials), readings=[reading])


def _checked(records: pd.DataFrame, source: str, layout: str, choices: ReadOptions) -> Dataset:
    try:
        dataset = _dataset(records, source, layout, choices)
        _ = dataset.looks
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{source}: not as antbench exports it ({error!r}).") from None
    return dataset


def _headings(table: HeadedTable) -> dict[str, str]:
    """Finds an export's columns, whatever became of the case of their names."""
    by_key = {vocabulary.key(heading): heading for heading in table.headings}
    return {name: by_key[key] for name in _KNOWN if (key := vocabulary.key(name)) in by_key}


def is_export(table: HeadedTable, choices: ReadOptions) -> bool:
    """With `--columns`, the user wants it read as any other table."""
    return set(_NEEDED) - {"message"} <= set(_headings(table)) and not choices.columns


def stated_looks(cells: pd.Series) -> pd.Series:
    """Reads that column, also after pandas or a spreadsheet has taken a cell for a number."""
    cells = cells.str.removesuffix(".0")
    return cells.where(cells.str.fullmatch(r"[1-9]\d{0,8}( [1-9]\d{0,8})*"), "")


def read_export(table: HeadedTable, choices: ReadOptions) -> Dataset:
    headings = _headings(table)
    records = pd.DataFrame(
        {name: table.labels(headings[name]) for name in _NAMES}
        | {name: table.texts(headings.get(name, "")).map(unquoted) for name in _TEXTS}
        | {name: table.values(headings[name]) for name in (*_COUNTS, *_NUMBERS)}
        | {name: table.values(headings[name]) for name in _LATER_NUMBERS if name in headings}
        | {
            name: table.texts(headings[name]).replace("", None)
            for name in _LATER_TEXTS
            if name in headings
        }
    )
    records[LOOKS] = stated_looks(records[LOOKS])
    records["status"] = read_statuses(table, headings["status"], records["best_f"])
    dataset = _checked(records, table.origin.title, "an export of antbench", choices)
    if (repeated := dataset.trials.duplicated(["solver", *RUN_COLUMNS])).any():
        trial = dataset.trials[repeated].iloc[0]
        remedy = " Give --where current=True." if "current" in table.frame else ""
        raise InputError(
            f"{table.sheet.name}, line {records.index[repeated.idxmax()]}: run {trial['run']} of "
            f"{trial['solver']} on {trial['case']} appears twice.{remedy}"
        )
    return dataset


def _hashes(folder: Path) -> dict[str, str]:
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in sorted(files)
        if not path.name.startswith(".")
    }


def write_manifest(folder: Path, trials: pd.DataFrame) -> None:
    """Call it last, with those rows of the sweep's frame that the folder is about."""
    columns = trials[_NEEDED].to_dict("list")
    manifest = {"format": _MANIFEST_FORMAT, "files": _hashes(folder), "trials": columns}
    (folder / MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")


def manifest_trials(folder: Path) -> pd.DataFrame | None:
    """Returns the trials of an exported folder, or None if its files have changed since."""
    path = folder / MANIFEST
    try:
        manifest = json.loads(read_text(path, limits.RESULTS_FILE_BYTES))
        is_intact = manifest["format"] == _MANIFEST_FORMAT and manifest["files"] == _hashes(folder)
        return pd.DataFrame(manifest["trials"])[_NEEDED] if is_intact else None
    except (KeyError, OSError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not as antbench writes it ({error!r}).") from None


def read_exported_folder(
    records: pd.DataFrame, runs: list[LoggedRun], source: str, choices: ReadOptions
) -> Dataset:
    """Takes the trials of the manifest, and the runs of the folder's logs if it has any."""
    dataset = _checked(records, source, "an export of antbench", choices)
    if not runs:
        return dataset
    traces: dict[tuple[str, str, int, int], list[bytes]] = {}
    for run in runs:
        key = run.solver, run.problem, run.dim, run.instance
        traces.setdefault(key, []).append(trace_of(run).astype("<f8").tobytes())
    trials = dataset.trials
    keys = records[["solver", "problem", "dim", "instance"]].itertuples(index=False, name=None)
    trials["trace"] = [
        traces[key].pop(0) if is_usable and traces.get(key) else b""
        for key, is_usable in zip(keys, trials["usable"], strict=True)
    ]
    trials["least_cost"] = (0 * trials["optimum"]).abs()  # the curves are errors where they can be
    trials["bias"] = 0.0
    trials["is_thinned"] = True
    return dataset
