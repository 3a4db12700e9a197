"""Solvers that had different budgets are compared at the least of them, or not at all."""

from dataclasses import replace

import numpy as np
import pandas as pd

from antbench.analysis.anytime import Traces
from antbench.analysis.dataset import Dataset
from antbench.console import listed, plural
from antbench_solvers.evaluation.trace import WINDOWS_PER_DECADE

_TRACE_COLUMNS = ["trace", "least_cost", "bias", "is_thinned"]


def _last_window_end(evaluations: pd.Series) -> pd.Series:
    """A thinned trace is exact only there."""
    window = np.floor(WINDOWS_PER_DECADE * np.log10(evaluations + 1) - 1e-9)
    return np.floor(10.0 ** (window / WINDOWS_PER_DECADE) + 1e-6)


def _common_budgets(trials: pd.DataFrame) -> pd.Series:
    """For each trial on a problem where budgets differ, the one to compare at; else NaN."""
    # A run that stopped on reaching its target would have done as well with any larger budget.
    stopped_early = trials.get("stopped_at_target", pd.Series(False, trials.index)).eq(True)
    least = trials["budget"].mask(stopped_early).groupby(trials["case"]).transform("min")
    is_over = trials["budget"] > least
    common = least.where(is_over.groupby(trials["case"]).transform("any"))
    if "is_thinned" not in trials:
        return common
    is_inexact = (is_over & trials["is_thinned"].eq(True)).groupby(trials["case"]).transform("any")
    return common.mask(is_inexact, _last_window_end(common))


def _cut(dataset: Dataset, trials: pd.DataFrame, budget: float) -> pd.DataFrame:
    """What these trials had found by then."""
    traces = Traces(list(trials["trace"]), np.zeros(len(trials)))
    cost = pd.Series(traces.value_at(budget), trials.index).replace(np.inf, np.nan)
    sign = trials["case"].map({name: case.sign for name, case in dataset.cases.items()})
    found = {"best_f": sign * cost + trials["bias"], "error": cost - trials["least_cost"]}
    return pd.DataFrame(found)


def _extremes(trials: pd.DataFrame) -> str:
    ends = (trials.loc[trials["budget"].idxmin()], trials.loc[trials["budget"].idxmax()])
    budgets = " and ".join(f"{trial['budget']:,.0f} for {trial['solver']}" for trial in ends)
    return f"{budgets} on {ends[0]['case']}"


def _at_common_budgets(dataset: Dataset) -> Dataset:
    trials = dataset.trials.copy(deep=False)
    common = _common_budgets(trials)
    is_over = trials["budget"] > common
    if not is_over.any():
        return dataset
    example = _extremes(trials[trials["case"] == trials.loc[is_over.idxmax(), "case"]])
    if "trace" not in trials or trials.loc[is_over, "trace"].isna().any():
        unfair = (
            f"the solvers had different budgets ({example}), and there are no traces to compare "
            "them at a common one."
        )
        return replace(dataset, unfair=unfair)
    for budget, over in trials[is_over].groupby(common[is_over]):
        trials.loc[over.index, ["best_f", "error"]] = _cut(dataset, over, budget)
    trials["common_budget"] = common.fillna(trials["budget"])
    budgets = [f"{budget:,.0f}" for budget in sorted(common.dropna().unique())]
    problems = plural(trials.loc[is_over, "case"].nunique(), "problem")
    warning = (
        f"the solvers had different budgets ({example}). On {problems} they are compared by what "
        f"they had found after {listed(budgets, 4)} evaluations, although a solver may plan for "
        "the budget that it was given."
    )
    return replace(dataset, trials=trials, warnings=[*dataset.warnings, warning])


def like_for_like(dataset: Dataset) -> Dataset:
    """Traces are kept only if every trial has one."""
    if "budget" in dataset.trials:
        if dataset.trials["budget"].isna().any():
            note = "Some of these results do not state their budget. Check that it was the same."
            dataset = replace(dataset, notes=[*dataset.notes, note])
        dataset = _at_common_budgets(dataset)
    if dataset.has_traces and dataset.trials["trace"].isna().any():
        return replace(dataset, trials=dataset.trials.drop(columns=_TRACE_COLUMNS))
    return dataset
