"""A sweep's results, as tables."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from antbench.storage.reading import reading
from antbench.storage.store import Store, StorePath

COLUMNS = [
    "solver", "problem", "dim", "instance", "run", "seed", "status", "best_f", "error", "violation", "evaluations",
    "feasible_evaluations", "seconds", "x", "budget", "constraint_evaluations", "objectives", "constraints", "note",
    "message",
]  # fmt: skip
_FROM_FACTS = {"problem": "name", "dim": "dim", "instance": "instance", "note": "note"}


def natural_order(name: str) -> list[Any]:
    """f2 before f10."""
    return [(1, int(part), "") if part.isdecimal() else (0, 0, part) for part in re.split(r"(\d{1,18})", name)]


def load_trials(store: Store, name: str, columns: list[str]) -> tuple[pd.DataFrame, dict[int, dict[str, Any]]]:
    """The sweep's trials, in an order that does not depend on how they ran, and the facts of their problems.

    The frame always has the columns that identify a trial, and `facts`, the key of its problem's facts.
    """
    stored = ["run", *(column for column in columns if column not in (*_FROM_FACTS, "solver", "run"))]
    with reading(store) as reader:
        sweep = reader.sweep(name)
        cursor = reader.trials(sweep, ", ".join(["label", "problem", *stored]))
        cursor.row_factory = None
        chunks = iter(
            lambda: cursor.fetchmany(5000), []
        )  # as Python tuples, all rows would take several times the space
        names = ["solver", "facts", *stored]
        frames = [pd.DataFrame(chunk, columns=names) for chunk in chunks] or [pd.DataFrame(columns=names)]
        frame = pd.concat(frames, ignore_index=True)
        facts = {int(key): reader.facts(int(key)) for key in frame["facts"].unique()}
    frame = frame.astype({column: float for column in ("best_f", "error", "violation") if column in frame})
    for column, key in _FROM_FACTS.items():
        if column != "note" or column in columns:
            frame[column] = frame["facts"].map({identity: item[key] for identity, item in facts.items()})
    solvers = [*sweep.definition.get("solvers", []), *sorted(frame["solver"].unique(), key=natural_order)]
    problems = sorted(
        facts, key=lambda key: (natural_order(facts[key]["name"]), facts[key]["dim"], facts[key]["instance"])
    )
    order = np.lexsort(
        (
            frame["run"].to_numpy(int),
            pd.Index(list(dict.fromkeys(solvers))).get_indexer(frame["solver"]),
            pd.Index(problems).get_indexer(frame["facts"]),
        )
    )
    return frame.take(order).reset_index(drop=True), facts


@dataclass(frozen=True)
class Results:
    """The trials of one sweep in a store. `antbench.run` returns one; `Results(name, store)` opens an earlier one."""

    name: str
    store: StorePath = None

    @property
    def _source(self) -> Store:
        return Store.at(self.store).holding(self.name)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """One row a trial, with the columns of `antbench export`."""
        return load_trials(self._source, self.name, COLUMNS)[0][COLUMNS]

    @cached_property
    def traces(self) -> pd.DataFrame:
        """One row for each recorded improvement of a trial."""
        frame, facts = load_trials(self._source, self.name, ["trace"])
        points = np.frombuffer(b"".join(frame["trace"]), "<f8").reshape(-1, 2)
        rows = frame.drop(columns="trace").loc[frame.index.repeat([len(trace) // 16 for trace in frame["trace"]])]
        sign, bias, optimum = (
            rows["facts"].map({key: item[name] for key, item in facts.items()}).to_numpy(float)
            for name in ("sign", "bias", "optimum")
        )
        traces = rows[["solver", "problem", "dim", "instance", "run"]].reset_index(drop=True)
        cost = points[:, 1]
        return traces.assign(
            evaluations=points[:, 0].astype(int), best_f=sign * cost + bias, error=cost - sign * (optimum - bias)
        )

    @property
    def failed(self) -> int:
        """How many trials failed."""
        with reading(self._source) as reader:
            return reader.counts(reader.sweep(self.name))[1]

    def _maximized(self) -> set[str]:
        return {facts["name"] for facts in load_trials(self._source, self.name, [])[1].values() if facts["sign"] < 0}
