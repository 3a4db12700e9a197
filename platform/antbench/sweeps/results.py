"""A sweep's results, as tables."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from antbench.options.common import StorePath
from antbench.storage.reading import reading
from antbench.storage.store import Store
from antbench.sweeps.loading import LoadedTrials, load_trials

COLUMNS = [
    "solver",
    "problem",
    "dim",
    "instance",
    "run",
    "seed",
    "status",
    "best_f",
    "error",
    "violation",
    "evaluations",
    "feasible_evaluations",
    "seconds",
    "x",
    "budget",
    "constraint_evaluations",
    "objectives",
    "constraints",
    "note",
    "message",
]
_BYTES_A_POINT = 16


def _load(store: Store, name: str, columns: Sequence[str], superseded: bool) -> LoadedTrials:
    loaded = load_trials(store, name, columns, superseded=superseded)
    if loaded.warning:
        warnings.warn(loaded.warning, stacklevel=1)
    return loaded


def trials_frame(store: Store, name: str, *, superseded: bool = False) -> pd.DataFrame:
    frame = _load(store, name, COLUMNS, superseded).frame
    return frame[[*COLUMNS, "current"] if superseded else COLUMNS]


def traces_frame(store: Store, name: str, *, superseded: bool = False) -> pd.DataFrame:
    loaded = _load(store, name, ["trace"], superseded)
    frame = loaded.frame
    evaluations, cost = np.frombuffer(b"".join(frame["trace"]), "<f8").reshape(-1, 2).T
    rows = frame.index.repeat([len(trace) // _BYTES_A_POINT for trace in frame["trace"]])
    sign = loaded.fact("sign").to_numpy(float)[rows]
    bias = loaded.fact("bias").to_numpy(float)[rows]
    traces = frame.loc[rows, ["solver", "problem", "dim", "instance", "run"]]
    traces["evaluations"] = evaluations.astype(int)
    traces["best_f"] = sign * cost + bias
    traces["error"] = cost - loaded.least_cost().to_numpy(float)[rows]
    if superseded:
        traces["current"] = frame["current"].to_numpy()[rows]
    return traces.reset_index(drop=True)


@dataclass(frozen=True)
class Results:
    """The trials of one sweep or tuning job. `run` returns one; make one to open an earlier sweep.

    Args:
        name: The sweep's name.
        store: The folder of results. Default: $ANTBENCH_STORE, or ./antbench-store.

    >>> _ = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> results = antbench.Results("first")
    >>> results.frame.groupby("solver").size().to_dict(), results.failed
    ({'fre-aco': 80, 'random': 80}, 0)
    >>> list(results.traces.columns[-3:])
    ['evaluations', 'best_f', 'error']
    """

    name: str
    store: StorePath = None

    @property
    def _source(self) -> Store:
        return Store.at(self.store).holding(self.name)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """One row a trial, with the columns of `antbench export`."""
        return trials_frame(self._source, self.name)

    @cached_property
    def traces(self) -> pd.DataFrame:
        """One row for each recorded improvement of a trial."""
        return traces_frame(self._source, self.name)

    @property
    def failed(self) -> int:
        """How many trials failed."""
        with reading(self._source) as reader:
            failures = reader.trials(reader.sweep(self.name), "count(*)", "status != 'ok'")
            return int(failures.fetchone()[0])
