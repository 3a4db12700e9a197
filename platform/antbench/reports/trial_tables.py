"""The tables of trials and of failures, which sweeps and tuning jobs share."""

from typing import Any

import pandas as pd

from antbench.console import listed
from antbench.reports.cells import Cell, cell_of, count
from antbench.reports.table import Table

_MOST_PROBLEMS = 3
_MOST_TRIALS = 2000


class TrialNumber(str):
    """A page links it to the trial."""

    source: str
    entry: int


def trial_number(trial: Any, title: str) -> str:
    """Takes a row of trials, and the title of their dataset. Results from files have no number."""
    if pd.isna(entry := getattr(trial, "entry", None)):
        return "-"
    cell = TrialNumber(int(entry or 0))
    cell.source, cell.entry = getattr(trial, "source", title), int(cell)
    return cell


def _failure_rows(failed: pd.DataFrame, keys: list[str], title: str) -> list[list[Cell]]:
    groups = sorted(failed.groupby(keys, sort=False).indices.values(), key=len, reverse=True)
    firsts = failed.iloc[[rows[0] for rows in groups]].itertuples()
    cases = failed["case"].to_numpy()
    return [
        [
            *(str(getattr(first, key)) for key in keys),
            listed(dict.fromkeys(cases[rows]), _MOST_PROBLEMS),
            trial_number(first, title),
            count(len(rows)),
        ]
        for first, rows in zip(firsts, groups, strict=True)
    ]


def failures_table(trials: pd.DataFrame, title: str, *, by_solver: bool) -> Table:
    """Takes trials with the columns status, solver and case. It lists those with a message."""
    keys = ["message", *["solver"] * by_solver]
    is_listed = trials["status"] != "ok"
    if is_listed.any():
        is_listed &= "message" in trials and trials["message"].fillna("") != ""
    return Table(
        title="Failures",
        caption="The most common error comes first, with the number of one trial that had it.",
        columns=["error", *keys[1:], "problems", "trial", "trials"],
        rows=_failure_rows(trials[is_listed], keys, title) if is_listed.any() else [],
        labels=len(keys) + 2,
    )


def trials_table(trials: pd.DataFrame, title: str, indicator: str = "") -> Table:
    """The failed ones come first. If they all have fronts, `indicator` names their value."""
    measures = ["instance", "run", "best_f", "error", "violation", "evaluations", "seconds"]
    if "ending" in trials and trials["ending"].notna().any():
        measures = ["run", "ending", "best_f", "gap", "cpu_seconds"]
    measures = [column for column in measures if column in trials]
    measures = [column for column in measures if not (indicator and column == "error")]
    ordered = trials.iloc[(trials["status"] == "ok").to_numpy().argsort(kind="stable")]
    rows: list[list[Cell]] = [
        [
            trial_number(trial, title),
            *(trial.case, trial.solver, trial.status),
            *(cell_of(getattr(trial, column), digits=6) for column in measures),
        ]
        for trial in ordered.head(_MOST_TRIALS).itertuples()
    ]
    caption = "Failed trials come first."
    if len(trials) > len(rows):
        caption += f" These are {len(rows):,} of {len(trials):,}; `antbench export` has them all."
    return Table(
        title="Trials",
        caption=caption,
        columns=[
            "trial",
            "problem",
            "solver",
            "status",
            *(indicator if indicator and column == "best_f" else column for column in measures),
        ],
        rows=rows,
        labels=4,
    )


def front_table(points: pd.DataFrame, caption: str = "") -> Table:
    """Takes a frame with a row for each point of one front."""
    rows = [[cell_of(value, digits=7) for value in row] for row in points.itertuples(index=False)]
    return Table(
        title="Points of the front", caption=caption, columns=list(points), rows=rows, labels=0
    )
