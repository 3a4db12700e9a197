"""A front that was found earlier, from which a dialogue takes its ranges and its first designs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from antbench.analysis.readers.headers import unquoted
from antbench.console import listed
from antbench.optimize.front import ParetoFront
from antbench.storage.frames import stored_fronts
from antbench.storage.fronts import column_names, front_frame
from antbench.storage.journals.checkpoint import is_checkpoint
from antbench.storage.journals.table import checkpoint_frame
from antbench.storage.results import Results
from antbench.storage.reuse.spot_checks import evaluate_afresh
from antbench.storage.store import Store
from antbench_core import limits
from antbench_core.arrays import Matrix
from antbench_core.errors import InputError
from antbench_core.files.sheets import read_sheet
from antbench_core.indicators import nondominated
from antbench_suites.problem_files.starts import with_start
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.scalarizing import scalar_value
from antbench_suites.problems.variables import Value, Variable, plain

_SAME = 1e-4  # of an objective's range and size; a spreadsheet may have rounded the table


@dataclass(frozen=True)
class StoredFront:
    """Holds the objectives of some points, in the user's signs, and their designs."""

    objectives: Matrix
    designs: list[list[Value]]

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return [(min(values), max(values)) for values in self.objectives.T.tolist()]

    def _best(self, problem: Problem) -> int:
        rows = np.ascontiguousarray(self.objectives)
        return int(np.argmin([scalar_value(problem.scalar_terms, row.copy()) for row in rows]))

    def as_start_of(self, problem: Problem) -> Problem:
        """Returns the problem of a round, starting at the stored design that suits it best."""
        return with_start(problem, self.designs[self._best(problem)])

    def check_holds_for(self, problem: Problem, seed: int) -> None:
        """Evaluates one design again, unless the problem is known to be noisy."""
        if problem.is_known_to_be_noisy:
            return
        row = self._best(problem)
        stored = self.objectives[row]
        now = evaluate_afresh(problem, [problem.encode(self.designs[row])], seed)[0, : stored.size]
        if not np.allclose(now, stored, _SAME, _SAME * np.ptp(self.objectives, axis=0)):
            raise InputError(
                f"this front is not of {problem.name} as it is now: a design that had the "
                f"objectives {stored.tolist()} gives {now.tolist()}. Find the front again. If the "
                "problem has noise, say so with noisy = true."
            )


def _of_a_sweep(problem: Problem, store: Store, name: str) -> pd.DataFrame:
    identity = problem.name, problem.dim, problem.instance
    parts = [
        front_frame(stored["front"], history)
        for place, stored, history in stored_fronts(store, name)
        if (place["problem"], place["dim"], place["instance"]) == identity
    ]
    if not parts:
        raise InputError(f"{name} has no front of {problem.name} with {problem.dim} variables.")
    return pd.concat(parts)


def _of_a_file(path: Path) -> pd.DataFrame:
    if is_checkpoint(path):
        evaluations = checkpoint_frame(path)
        return evaluations[evaluations["violation"] == 0]
    sheet = read_sheet(path, limits.RESULTS_FILE_BYTES)
    header, *rows = sheet.rows
    columns: dict[str, list[Any]] = {}
    for place, name in enumerate(header.cells):
        try:
            columns[unquoted(name)] = [sheet.number(row, place) for row in rows]
        except InputError:
            columns[unquoted(name)] = [
                unquoted("".join(row.cells[place : place + 1])) for row in rows
            ]
    return pd.DataFrame(columns)


def _table(source: Any, problem: Problem, store: Store) -> pd.DataFrame:
    if isinstance(source, ParetoFront):
        names = column_names(problem.objective_names, [item.name for item in problem.variables])
        if (source.fun.shape[1], source.x.shape[1]) != (len(problem.maximize), problem.dim):
            raise InputError(
                f"it has other numbers of objectives or variables than {problem.name}."
            )
        return pd.DataFrame(dict(zip(names, [*source.fun.T, *source.x.T], strict=True)))
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, Results):
        return _of_a_sweep(problem, Store.at(source.store).holding(source.name), source.name)
    if not isinstance(source, str | Path):
        raise InputError(f"expected a front, a file or a sweep's name, not {source!r:.60}.")
    if Path(str(source)[:255]).is_file() or str(source).lower().endswith(".csv"):
        return _of_a_file(Path(source))
    return _of_a_sweep(problem, store.holding(str(source)), str(source))


def _value_of(variable: Variable, cell: Any) -> Value:
    """A table has a label as text or as a number, and may have rounded a value past its bound."""
    if not variable.labelled:
        return cell if variable.values else min(max(cell, variable.low), variable.high)
    texts = {str(cell), f"{cell:.17g}" if isinstance(cell, float) else ""}
    return next(
        (item for item in variable.values if item is cell or str(plain(item)) in texts), cell
    )


def load_front(source: Any, problem: Problem, store: Store) -> StoredFront:
    table = _table(source, problem, store)
    if "problem" in table and (table["problem"] == problem.name).any():
        table = table[table["problem"] == problem.name]
    count = len(problem.maximize)
    variables = [item.name for item in problem.variables]
    names = column_names(problem.objective_names, variables)
    if "status" in table:  # a checkpoint's table names the variables first
        names = [
            f"objective {name}" if name in variables else name for name in problem.objective_names
        ] + variables
    if missing := [name for name in names if name not in table]:
        raise InputError(
            f"it has no column {listed(missing, 4)}, so it is no front of {problem.name}."
        )
    numeric = [
        name
        for name, item in zip(names[count:], problem.variables, strict=True)
        if not item.labelled
    ]
    numbers = (
        table[[*names[:count], *numeric]].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    )
    if np.isnan(numbers).any() and "status" not in table:
        raise InputError("some of its objectives or variables are missing, or are no numbers.")
    table = table[np.isfinite(numbers).all(axis=1)]
    objectives = table[names[:count]].to_numpy(float)
    is_kept = nondominated(objectives * problem.objective_signs)
    if not is_kept.any():
        raise InputError("it has no feasible point.")
    rows = table.loc[is_kept, names[count:]].itertuples(index=False)
    return StoredFront(
        objectives[is_kept], [list(map(_value_of, problem.variables, row)) for row in rows]
    )
