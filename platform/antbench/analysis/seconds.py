"""Results along CPU time: those of runners, of budgets in seconds, and any others on request.

In a dataset that is `in_seconds`, the traces, the budgets and the speeds are all in seconds. So the
statistics need not know the unit.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from antbench.analysis.dataset import TRACE_COLUMNS, Dataset
from antbench.analysis.trial_scores import ranked_seconds
from antbench.console import listed, plural
from antbench.storage.frames import SOLVED_AFTER, SPEED
from antbench.storage.traces import steps_of, with_steps
from antbench_core.errors import InputError
from antbench_solvers.interface.running import WAITED

DO_NOT_REPEAT = "so these trials do not repeat to the bit."

_NO_TIMES = (
    "that needs the times in the traces. Results from elsewhere and trials of earlier versions "
    "lack them. --fresh runs a sweep again."
)


def _column(trials: pd.DataFrame, name: str) -> pd.Series:
    return trials.get(name, pd.Series(np.nan, trials.index))


def has_times(trials: pd.DataFrame) -> bool:
    if "trace" not in trials or trials["trace"].isna().any() or "times" not in trials:
        return False
    return bool((trials["times"].notna() | (trials["status"] != "ok")).all())


def _processors(trials: pd.DataFrame) -> list[str]:
    return sorted(_column(trials, "processor").dropna().unique())


def _warnings(trials: pd.DataFrame) -> list[str]:
    warnings = []
    if len(processors := _processors(trials)) > 1:
        warnings.append(
            f"this comparison in seconds mixes {len(processors)} kinds of processor, so it is not "
            f"like for like: {'; '.join(processors[:4])}."
        )
    messages = _column(trials, "message").dropna().astype(str)
    if waited := int(messages.str.contains(WAITED, regex=False).sum()):
        warnings.append(f"{plural(waited, 'trial')} did not get the whole budget: {WAITED}.")
    return warnings


def _in_seconds(dataset: Dataset, *, needs_traces: bool) -> Dataset:
    trials = dataset.trials.copy(deep=False)
    limits = _column(trials, "budget_seconds")
    if has_times(trials):
        trials["counts"] = steps_of(trials["trace"].tolist())
        # The last evaluation may end a little after the limit, and is still a part of the result.
        trials["trace"] = with_steps(trials["trace"], trials["times"], limits.fillna(np.inf))
    elif needs_traces:
        raise InputError(_NO_TIMES)
    else:
        trials = trials.drop(columns=TRACE_COLUMNS, errors="ignore")
    trials["budget_seconds"] = limits
    trials["budget"] = limits.fillna(max(_column(trials, "cpu_seconds").max(), 1e-3))
    trials["spent"] = np.fmin(_column(trials, "cpu_seconds"), trials["budget"])
    trials[SPEED] = _column(trials, SOLVED_AFTER)
    notes = []
    if limits.notna().any():
        on = f" on {listed(processors, 2)}" if (processors := _processors(trials)) else ""
        notes.append(f"The limit is CPU time{on}, {DO_NOT_REPEAT}")
    if rules := {case.competition.name for case in dataset.cases.values() if case.competition}:
        notes.append(f"Not by the rules of {listed(sorted(rules), 3)}, which count evaluations.")
    cases = {
        name: replace(case, competition=None, scored_as="") for name, case in dataset.cases.items()
    }
    return replace(
        dataset,
        trials=trials,
        cases=cases,
        in_seconds=True,
        notes=notes + dataset.notes,
        warnings=dataset.warnings + _warnings(trials),
    )


def with_runners_speed(dataset: Dataset) -> Dataset:
    """Of runs with the same cost, the one that solved its instance sooner is better."""
    trials = dataset.trials.copy(deep=False)
    trials[SPEED] = ranked_seconds(trials[SOLVED_AFTER], trials["budget_seconds"])
    return replace(dataset, trials=trials)


def _in_evaluations(dataset: Dataset, is_timed: pd.Series) -> Dataset:
    """A run with a budget in seconds had as many evaluations as it made."""
    trials = dataset.trials.copy(deep=False)
    made = trials["evaluations"].where(trials["status"] == "ok", trials["evaluations"].max())
    trials["budget"] = trials["budget"].mask(is_timed, made)
    has_arrived = is_timed & _column(trials, SPEED).notna()
    trials["stopped_at_target"] = _column(trials, "stopped_at_target").eq(True) | has_arrived
    return replace(dataset, trials=trials)


def in_unit(dataset: Dataset, *, seconds: bool | None) -> Dataset:
    """Returns the results in seconds, in evaluations, or with None in the unit of their budget."""
    if dataset.is_of_runners != any(case.is_instance for case in dataset.cases.values()):
        raise InputError("runners on instances cannot be compared with solvers on problems.")
    is_timed = _column(dataset.trials, "budget_seconds").notna() | dataset.is_of_runners
    if seconds is None and is_timed.any() and not is_timed.all():
        raise InputError(
            "some of these budgets are in seconds, and others in evaluations. Say where to compare "
            "them, as with --budget 1s or --budget 1000."
        )
    if seconds is False and dataset.is_of_runners:
        raise InputError("runners make no evaluations. Give a time, such as 5s.")
    if seconds or (seconds is None and is_timed.any()):
        return _in_seconds(dataset, needs_traces=bool(seconds))
    return _in_evaluations(dataset, is_timed) if is_timed.any() else dataset


def along(dataset: Dataset, axis: str) -> Dataset:
    """Returns the same runs for curves along "seconds" or "evaluations", whatever their budget."""
    in_seconds = axis == "seconds"
    if in_seconds == dataset.in_seconds:
        return dataset
    trials = dataset.trials.drop(columns="common_budget", errors="ignore")
    if dataset.is_of_runners:
        raise InputError("runners make no evaluations.")
    if dataset.cut_at:
        raise InputError(f"these results are cut after {dataset.cut_at}, so keep to that unit.")
    if not has_times(trials):
        raise InputError(_NO_TIMES)
    trials["trace"] = with_steps(trials["trace"], trials["times" if in_seconds else "counts"])
    trials["spent"] = trials["cpu_seconds" if in_seconds else "evaluations"].fillna(0)
    longest = trials.groupby(["case", "solver"])["spent"].transform("max")
    trials["budget"] = longest.clip(lower=1e-5 if in_seconds else 1)
    warnings = _warnings(trials) if in_seconds else []
    return replace(dataset, trials=trials, in_seconds=in_seconds, warnings=warnings)
