"""A sweep's trials and traces, with the columns that users see."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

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
