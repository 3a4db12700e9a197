"""A sweep's trials, from the ledger into a frame."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from antbench.storage.reading import reading
from antbench.storage.schema import CURRENT
from antbench.storage.store import Store

_FROM_FACTS = {"problem": "name", "dim": "dim", "instance": "instance", "note": "note"}
_CHUNK_ROWS = 5000  # as Python tuples, all rows at once would take several times the space


def natural_order(name: str) -> list[Any]:
    """f2 before f10."""
    parts = re.split(r"(\d{1,18})", name)
    return [(1, int(part), "") if part.isdecimal() else (0, 0, part) for part in parts]


@dataclass
class LoadedTrials:
    """`frame` has the columns that identify a trial, and `facts`, a key of `problems`."""

    frame: pd.DataFrame
    problems: dict[int, dict[str, Any]]
    warning: str | None

    def fact(self, name: str) -> pd.Series:
        """That fact of each trial's problem."""
        return self.frame["facts"].map({key: facts[name] for key, facts in self.problems.items()})

    def least_cost(self) -> pd.Series:
        """What a solver would have seen at the optimum; NaN if that is unknown."""
        return self.fact("sign") * (self.fact("optimum").astype(float) - self.fact("bias"))


def _in_order(loaded: LoadedTrials, solvers: list[str]) -> pd.DataFrame:
    """By problem, solver and run; and the trials of one slot as they were stored."""
    frame = loaded.frame
    identities = {
        key: (tuple(natural_order(facts["name"])), facts["name"], facts["dim"], facts["instance"])
        for key, facts in loaded.problems.items()
    }
    ranks = {identity: rank for rank, identity in enumerate(sorted(set(identities.values())))}
    problem_rank = frame["facts"].map({key: ranks[identities[key]] for key in identities})
    solvers = [*solvers, *sorted(frame["solver"].unique(), key=natural_order)]
    solver_rank = pd.Index(list(dict.fromkeys(solvers))).get_indexer(frame["solver"])
    keys = [frame["stored"], frame["run"], solver_rank, problem_rank]
    order = np.lexsort([np.asarray(key, dtype=int) for key in keys])
    return frame.take(order).drop(columns="stored").reset_index(drop=True)


def load_trials(
    store: Store, name: str, columns: Sequence[str], *, superseded: bool = False
) -> LoadedTrials:
    """With `superseded`, all trials that the sweep ever held, and a column `current`."""
    selected = {"solver": "label", "facts": "problem", "run": "run", "stored": "trial"}
    if "configuration" in columns:
        selected["configuration"] = "solver"  # the id of its facts
    selected |= {column: column for column in columns if column not in (*_FROM_FACTS, *selected)}
    if superseded:
        selected["current"] = f"active = {CURRENT}"
    with reading(store) as reader:
        sweep = reader.sweep(name)
        select = reader.all_trials if superseded else reader.trials
        cursor = select(sweep, ", ".join(selected.values()))
        cursor.row_factory = None
        chunks = []
        while rows := cursor.fetchmany(_CHUNK_ROWS):
            chunks.append(pd.DataFrame(rows, columns=list(selected)))
        frame = pd.concat(chunks or [pd.DataFrame(columns=list(selected))], ignore_index=True)
        problems = {int(key): reader.facts(int(key)) for key in frame["facts"].unique()}
        warning = None if superseded else reader.rerun_warning(sweep)
    kinds = {"best_f": float, "error": float, "violation": float, "current": bool}
    frame = frame.astype({column: kind for column, kind in kinds.items() if column in frame})
    loaded = LoadedTrials(frame, problems, warning)
    for column, fact in _FROM_FACTS.items():
        if column != "note" or column in columns:
            frame[column] = loaded.fact(fact)
    loaded.frame = _in_order(loaded, sweep.definition.get("solvers", []))
    # In the frame's order, since that of the ledger depends on which trials ended first.
    loaded.problems = {int(key): problems[key] for key in loaded.frame["facts"].unique()}
    return loaded
