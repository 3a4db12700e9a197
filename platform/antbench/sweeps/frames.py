"""A sweep's trials and traces, with the columns that users see."""

import html
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from antbench.console import plural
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
BYTES_A_POINT = 16  # of a trace


def _load(store: Store, name: str, columns: Sequence[str], superseded: bool) -> LoadedTrials:
    loaded = load_trials(store, name, columns, superseded=superseded)
    if loaded.warning:
        warnings.warn(loaded.warning, stacklevel=1)
    return loaded


def trials_frame(store: Store, name: str, *, superseded: bool = False) -> pd.DataFrame:
    frame = _load(store, name, COLUMNS, superseded).frame
    return frame[[*COLUMNS, "current"] if superseded else COLUMNS]


def settings_frame(store: Store, name: str) -> pd.DataFrame:
    frame = _load(store, name, [*COLUMNS, "configuration"], superseded=False).frame
    with reading(store) as reader:
        keys = frame["configuration"].unique()
        settings = pd.DataFrame([reader.facts(int(key))["settings"] for key in keys], index=keys)
    settings = settings.rename(columns=lambda key: f"solver_{key}" if key in COLUMNS else key)
    of_trials = settings.loc[frame["configuration"]].reset_index(drop=True)
    return pd.concat([frame[COLUMNS], of_trials], axis=1)


def traces_frame(store: Store, name: str, *, superseded: bool = False) -> pd.DataFrame:
    loaded = _load(store, name, ["trace"], superseded)
    frame = loaded.frame
    evaluations, cost = np.frombuffer(b"".join(frame["trace"]), "<f8").reshape(-1, 2).T
    rows = frame.index.repeat([len(trace) // BYTES_A_POINT for trace in frame["trace"]])
    sign = loaded.fact("sign").to_numpy(float)[rows]
    bias = loaded.fact("bias").to_numpy(float)[rows]
    traces = frame.loc[rows, ["solver", "problem", "dim", "instance", "run"]]
    traces["evaluations"] = evaluations.astype(int)
    traces["best_f"] = sign * cost + bias
    traces["error"] = cost - loaded.least_cost().to_numpy(float)[rows]
    if superseded:
        traces["current"] = frame["current"].to_numpy()[rows]
    return traces.reset_index(drop=True)


def overview_html(name: str, trials: pd.DataFrame) -> str:
    """For a notebook: the median result of each solver on each problem."""
    failed = int((trials["status"] != "ok").sum())
    heading = f"{name}: {plural(len(trials), 'trial')}, {failed:,} failed."
    feasible = trials[(trials["status"] == "ok") & (trials["violation"] == 0)]
    if feasible.empty:
        return f"<p>{html.escape(heading)}</p>"
    results = feasible.assign(
        of=np.where(feasible["error"].notna(), "error", "f"),
        result=feasible["error"].fillna(feasible["best_f"]),
    )
    medians = results.pivot_table(
        "result", ["problem", "dim", "of"], "solver", "median", sort=False
    )
    table = medians.to_html(float_format="{:.4g}".format, na_rep="-", max_rows=40, max_cols=16)
    caption = "Medians of the runs with a feasible result. antbench.report compares them."
    return f"<p>{html.escape(heading)} {caption}</p>{table}"
