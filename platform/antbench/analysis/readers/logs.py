"""What the logs of COCO and IOHprofiler share: runs, each with a curve of its evaluations."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from antbench.analysis.dataset import Dataset
from antbench.analysis.joining import combine
from antbench.analysis.readers.options import ReadOptions
from antbench.analysis.readers.records import FileDescription, to_dataset
from antbench.console import listed
from antbench_core import limits
from antbench_core.arrays import Matrix
from antbench_core.errors import InputError
from antbench_core.files.numbers import printed_number
from antbench_core.files.text import read_text
from antbench_core.names import natural_order

FINAL_TARGET = 1e-8
DEFAULT_NAMES = {"", "algorithm_name", "algorithm", "ALG"}


@dataclass(kw_only=True)
class LoggedRun:
    index: Path  # the file that lists it
    solver: str
    remark: str  # on the solver
    problem: str
    dim: int
    instance: int
    evaluations: int
    points: Matrix  # evaluations and values, in any order
    are_errors: bool
    maximize: bool = False
    unpaired_constraint_calls: int = 0  # those beyond one for each call of the objective


def data_file(index: Path, relative: str) -> Path:
    path = index.parent / relative.strip().replace("\\", "/")
    if not path.resolve().is_relative_to(index.parent.resolve()):
        raise InputError(f"{index}: its data file {relative!r} lies outside its folder.")
    return path


def read_curves(path: Path, *columns: int) -> list[Matrix]:
    """One for each heading in the file: the first column, and those."""
    curves: list[list[list[float | None]]] = []
    for number, line in enumerate(read_text(path, limits.RESULTS_FILE_BYTES).splitlines(), 1):
        cells = line.split()
        if not cells:
            continue
        if not cells[0][0].isdigit():
            curves.append([])
            continue
        row = [printed_number(cells[at]) if at < len(cells) else None for at in (0, *columns)]
        if not curves or None in row:
            raise InputError(f"{path}, line {number}: expected evaluations and a value.")
        curves[-1].append(row)
    return [np.array(curve).reshape(-1, 1 + len(columns)) for curve in curves]


def check_runs_match(index: Path, path: Path, listed_runs: int, curves: int) -> None:
    """A run that was cut off has a curve and no entry, and is left out."""
    if curves not in (listed_runs, listed_runs + 1):
        raise InputError(f"{index} lists {listed_runs} runs, but {path} has {curves}.")


def trace_of(run: LoggedRun) -> Matrix:
    """Returns its improvements, with values that are to be minimised."""
    points = run.points[~np.isnan(run.points[:, 1])] * [1, -1 if run.maximize else 1]
    points = points[np.lexsort(points.T[::-1])]
    points[:, 0] = np.maximum(points[:, 0], 1)
    best_before = np.concatenate([[np.inf], np.minimum.accumulate(points[:, 1])])[:-1]
    return np.asarray(points[points[:, 1] < best_before])


def _labels(runs: list[LoggedRun]) -> list[str]:
    """Solvers that left the default name, or share one, are told apart by folder or remark."""
    remarks = defaultdict(set)
    for run in runs:
        remarks[run.solver, run.problem, run.dim, run.instance].add(run.remark)
    shared = {solver for (solver, *_), found in remarks.items() if len(found) > 1}
    labels = []
    for run in runs:
        if run.solver in DEFAULT_NAMES:
            labels.append(run.index.resolve().parent.name)
        else:
            labels.append(f"{run.solver} ({run.remark})" if run.solver in shared else run.solver)
    return labels


def _records(runs: list[LoggedRun]) -> pd.DataFrame:
    traces = list(map(trace_of, runs))
    sign = -1 if runs[0].maximize else 1
    records = pd.DataFrame(
        {
            "solver": _labels(runs),
            "problem": [run.problem for run in runs],
            "dim": [run.dim for run in runs],
            "instance": [run.instance for run in runs],
            "evaluations": [run.evaluations for run in runs],
            "value": [sign * trace[-1, 1] if len(trace) else np.nan for trace in traces],
            "trace": [trace.astype("<f8").tobytes() for trace in traces],
            "folder": [run.index.parent for run in runs],
        }
    )
    # Logs state no budget. The longest run shows it, unless all stopped at the final target.
    reached = runs[0].are_errors & (records["value"] <= FINAL_TARGET)
    alike = [records["solver"], records["problem"], records["dim"]]
    records["budget"] = records["evaluations"].groupby(alike).transform("max").clip(lower=1)
    records["stopped_at_target"] = reached.groupby(alike).transform("all")
    return records.assign(least_cost=0.0, bias=0.0, is_thinned=False)


def _dataset(runs: list[LoggedRun], source: str, layout: str, choices: ReadOptions) -> Dataset:
    records = _records(runs)
    folders = records.groupby(["solver", "problem", "dim", "instance"])["folder"].nunique()
    description = FileDescription(
        source=source,
        layout=layout,
        values="errors" if runs[0].are_errors else None,
        is_sure=runs[0].are_errors or runs[0].maximize,
        maximize=runs[0].maximize,
        threshold=FINAL_TARGET if runs[0].are_errors else 0.0,
    )
    if pooled := list(folders[folders > 1].index.unique("solver")):
        description.doubts.append(
            f"several folders have runs of {listed(pooled, 4)} on the same problem. "
            "They count as one solver's."
        )
    if calls := max(run.unpaired_constraint_calls for run in runs):
        description.doubts.append(
            f"its runs called the constraints up to {calls:,} times more than the objective. "
            "Each of those calls counts as an evaluation."
        )
    if choices.maximize is not None and choices.maximize != runs[0].maximize:
        raise InputError(f"{source}: these logs state their own direction, which is the other.")
    return to_dataset(records.drop(columns="folder"), description, choices)


def logs_as_dataset(
    runs: list[LoggedRun], source: str, layout: str, choices: ReadOptions
) -> Dataset:
    if not runs:
        raise InputError(f"{source}: it lists no runs.")
    kinds = defaultdict(list)
    for run in sorted(runs, key=lambda run: (natural_order(run.problem), run.dim)):
        kinds[run.are_errors, run.maximize].append(run)
    dataset = combine([_dataset(alike, source, layout, choices) for alike in kinds.values()])
    dataset.title = source
    return dataset
