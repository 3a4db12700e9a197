"""Results at a smaller budget: one that the user names, or the least that any solver had."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from antbench.analysis.anytime import traces_until, window_end
from antbench.analysis.dataset import TRACE_COLUMNS, Dataset
from antbench.analysis.seconds import with_runners_speed
from antbench.console import listed, plural
from antbench.storage.frames import SOLVED_AFTER, SPEED, looked_up
from antbench.storage.traces import Traces, evaluations_to_threshold
from antbench_core.errors import InputError
from antbench_core.files.numbers import parse_budget, parse_time_budget
from antbench_solvers.evaluation.archive import ROUND_COUNTS
from antbench_solvers.evaluation.trace import WINDOWS_PER_DECADE, end_of_time_window

_HALF_DECADES_UP_TO = 1000
_SHORTER_TIMES = 3  # in the table of budgets


def _flag(trials: pd.DataFrame, column: str) -> pd.Series:
    """False for the sources that lack it."""
    return trials.get(column, pd.Series(False, trials.index)).eq(True)


def _last_window_end(evaluations: pd.Series) -> pd.Series:
    """A thinned trace is exact only there."""
    window = np.floor(WINDOWS_PER_DECADE * np.log10(evaluations + 1) - 1e-9)
    return window_end(window)


def _common_budgets(trials: pd.DataFrame) -> pd.Series:
    """For each trial on a problem where budgets differ, the one to compare at; else NaN."""
    # A run that stopped on reaching its target would have done as well with any larger budget.
    stopped_early = _flag(trials, "stopped_at_target")
    least = trials["budget"].mask(stopped_early).groupby(trials["case"]).transform("min")
    is_over = trials["budget"] > least
    common = least.where(is_over.groupby(trials["case"]).transform("any"))
    is_inexact = (is_over & _flag(trials, "is_thinned")).groupby(trials["case"]).transform("any")
    return common.mask(is_inexact, _last_window_end(common))


def _cut(dataset: Dataset, trials: pd.DataFrame, traces: Traces, limits: pd.Series) -> None:
    """Gives the trials what they had found by their limits, except where those are NaN."""
    cost = traces.values_at_own(limits.to_numpy(float))
    cost[cost == np.inf] = np.nan
    (sign,) = dataset.of_cases("sign")
    trials["best_f"] = trials["best_f"].where(limits.isna(), sign * cost + trials["bias"])
    trials["error"] = trials["error"].where(limits.isna(), cost - trials["least_cost"])


def _extremes(trials: pd.DataFrame) -> str:
    ends = (trials.loc[trials["budget"].idxmin()], trials.loc[trials["budget"].idxmax()])
    budgets = " and ".join(f"{trial['budget']:,.0f} for {trial['solver']}" for trial in ends)
    return f"{budgets} on {ends[0]['case']}"


def _span(budgets: pd.Series) -> str:
    ends = dict.fromkeys(f"{budget:,.0f}" for budget in (budgets.min(), budgets.max()))
    return f"{' to '.join(ends)} evaluations"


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
    traces = Traces(trials["trace"].where(is_over, b"").tolist(), np.zeros(len(trials)))
    _cut(dataset, trials, traces, common.where(is_over))
    trials["common_budget"] = common.fillna(trials["budget"])
    budgets = [f"{budget:,.0f}" for budget in sorted(common.dropna().unique())]
    problems = plural(trials.loc[is_over, "case"].nunique(), "problem")
    warning = (
        f"the solvers had different budgets ({example}). On {problems} they are compared by what "
        f"they had found after {listed(budgets, 4)} evaluations, although a solver may plan for "
        "the budget that it was given."
    )
    cut_at = _span(trials.groupby("case")["common_budget"].max())
    return replace(dataset, trials=trials, warnings=[*dataset.warnings, warning], cut_at=cut_at)


def _wanted_budgets(dataset: Dataset, budget: int | str) -> pd.Series:
    lacks_dims = any(case.dim is None for case in dataset.cases.values())
    if lacks_dims and str(budget).strip().lower().endswith("d"):
        raise InputError("some of these problems have no dimension. Give a count.")
    budgets = {name: parse_budget(budget, case.dim or 1) for name, case in dataset.cases.items()}
    return looked_up(dataset.trials["case"], budgets).astype(float)


def _is_checkpoint(dataset: Dataset, evaluations: pd.Series) -> list[bool]:
    """For each trial. A competition's checkpoints are exact, and so are a front's round counts."""
    checkpoints = {
        (name, count)
        for name, case in dataset.cases.items()
        for count in (
            *(case.competition.checkpoints if case.competition else ()),
            *ROUND_COUNTS * case.has_fronts,
        )
    }
    if not checkpoints:
        return [False] * len(evaluations)
    return [pair in checkpoints for pair in zip(dataset.trials["case"], evaluations, strict=True)]


def _exact_budgets(dataset: Dataset, wanted: pd.Series) -> pd.Series:
    """The wanted ones, except where a thinned trace improved later in the same window."""
    trials = dataset.trials
    traces = dataset.traces
    ends = window_end(np.ceil(WINDOWS_PER_DECADE * np.log10(wanted)))
    is_doubtful = traces.entries_by(ends.to_numpy()) > traces.entries_by(wanted.to_numpy())
    is_doubtful &= _flag(trials, "is_thinned") & ~np.array(_is_checkpoint(dataset, wanted))
    is_inexact = pd.Series(is_doubtful, trials.index).groupby(wanted).transform("any")
    return wanted.mask(is_inexact, _last_window_end(wanted))


def _budget_warnings(
    trials: pd.DataFrame, budget: int | str, wanted: pd.Series, exact: pd.Series
) -> list[str]:
    warnings = [
        f"these are the results after {budget} evaluations of longer runs, although a solver may "
        "plan for the budget that it was given."
    ]
    is_earlier = (exact < wanted) & (trials["budget"] > wanted)
    if is_earlier.any():
        problems = plural(trials.loc[is_earlier, "case"].nunique(), "problem")
        pairs = dict(zip(wanted[is_earlier], exact[is_earlier], strict=True))
        examples = [f"{used:,.0f} for {asked:,.0f}" for asked, used in sorted(pairs.items())]
        warnings.append(
            f"on {problems} the traces are not exact there, so the nearest earlier count at which "
            f"they are is used: {listed(examples, 4)}. They are exact at every power of ten."
        )
    is_short = (trials["budget"] < exact) & ~_flag(trials, "stopped_at_target")
    if shorter := trials.loc[is_short, "case"].nunique():
        warnings.append(f"on {plural(shorter, 'problem')} the runs had a smaller budget than that.")
    return warnings


def _at_times(dataset: Dataset, limits: pd.Series, *, with_traces: bool = True) -> Dataset:
    """Cuts results that are in seconds. A run whose own limit is no longer stays as it is."""
    trials = dataset.trials.copy(deep=False)
    is_over = ~(trials["budget_seconds"] <= limits)
    _cut(dataset, trials, dataset.traces, limits.where(is_over))
    trials["budget"] = trials["budget_seconds"] = limits.where(is_over, trials["budget"])
    trials["spent"] = np.minimum(trials["spent"], trials["budget"])
    for column in trials.columns.intersection([SOLVED_AFTER, SPEED]):
        trials[column] = trials[column].mask(is_over & (trials[column] > limits))
    if with_traces:
        trials["trace"] = traces_until(trials, trials["budget"])
    else:
        trials = trials.drop(columns=TRACE_COLUMNS)
    ends = dict.fromkeys(map(dataset.amount, (limits.min(), limits.max())))
    return replace(dataset, trials=trials, cut_at=f"{' to '.join(ends)} {dataset.unit}")


def _time_warnings(dataset: Dataset, seconds: float) -> list[str]:
    trials = dataset.trials
    own_limits = trials["budget_seconds"]
    warnings = [
        f"these are the results after {seconds:g} CPU seconds of longer runs, although a solver "
        "may plan for the budget that it was given."
    ]
    is_exact = own_limits.notna().all() and math.isclose(end_of_time_window(seconds), seconds)
    if not (is_exact or dataset.is_of_runners):
        warnings.append(
            "traces keep only some improvements, so a run may be given what it had found up to "
            "13% of its evaluations earlier. Runs with a budget in seconds are exact at 1, 1.5, 2, "
            "..., 9.5 times each power of ten."
        )
    is_short = (own_limits < seconds) | (own_limits.isna() & (trials["spent"] < seconds))
    if (short := int(is_short.sum())) and not dataset.is_of_runners:
        warnings.append(
            f"{plural(short, 'run')} had ended by then, and count with their last result."
        )
    return warnings


def _at_seconds(dataset: Dataset, seconds: float, *, with_traces: bool) -> Dataset:
    own_limits = dataset.trials["budget_seconds"]
    if (own_limits < seconds).all():
        raise InputError(f"no run had more than {own_limits.max():g} CPU seconds.")
    if (own_limits <= seconds).all():
        return dataset
    cut = _at_times(dataset, pd.Series(seconds, own_limits.index), with_traces=with_traces)
    return replace(cut, warnings=[*dataset.warnings, *_time_warnings(dataset, seconds)])


def _at_common_times(dataset: Dataset) -> Dataset:
    trials = dataset.trials
    own_limits = trials["budget_seconds"].fillna(np.inf)
    least = own_limits.groupby(trials["case"]).transform("min")
    if (own_limits == least).all():
        return dataset
    limits = [f"{limit:g} s" if limit < np.inf else "none" for limit in sorted(own_limits.unique())]
    differ = f"the time limits differ ({listed(limits, 4)})"
    if not dataset.has_traces:
        return replace(
            dataset, unfair=f"{differ}, and there are no traces to compare at a common one."
        )
    cut = _at_times(dataset, np.minimum(least, trials["budget"]))
    warning = f"{differ}, so the runs on each problem are compared at the shortest."
    thinning = _time_warnings(dataset, float(least.min()))[1:]
    return replace(cut, warnings=[*dataset.warnings, warning, *thinning])


def at_budget(dataset: Dataset, budget: int | str, *, with_traces: bool = True) -> Dataset:
    """As if every run had been stopped there. The dataset must be in the unit of that budget."""
    if seconds := parse_time_budget(budget):
        return _at_seconds(dataset, seconds, with_traces=with_traces)
    trials = dataset.trials.copy(deep=False)
    if not dataset.has_traces or trials["trace"].isna().any():
        raise InputError("that needs convergence traces, which some of these results lack.")
    wanted = _wanted_budgets(dataset, budget)
    if (trials["budget"] < wanted).all():
        raise InputError(f"no run had more than {trials['budget'].max():,.0f} evaluations.")
    is_over = trials["budget"] > wanted
    if not is_over.any():
        return dataset
    exact = _exact_budgets(dataset, wanted)
    warnings = _budget_warnings(trials, budget, wanted, exact)
    is_over = (trials["budget"] > exact) & is_over.groupby(trials["case"]).transform("any")
    _cut(dataset, trials, dataset.traces, exact.where(is_over))
    limits = exact.where(is_over, trials["budget"])
    if with_traces:
        trials["trace"] = traces_until(trials, limits)
    else:
        trials = trials.drop(columns=TRACE_COLUMNS)
    trials["evaluations"] = np.minimum(trials["evaluations"], limits)
    trials["budget"] = limits
    if dataset.readings:
        warnings.append("of a log made elsewhere, the last value that it has by then counts.")
    return replace(
        dataset, trials=trials, warnings=[*dataset.warnings, *warnings], cut_at=_span(limits)
    )


def as_asked(dataset: Dataset, budget: float) -> str:
    """Returns a budget in the unit of the dataset, as `--budget` takes it."""
    return f"{budget:.12g}s" if dataset.in_seconds else str(budget)


def budgets_to_compare(dataset: Dataset) -> list[float]:
    """Returns a few budgets at which traces are exact, and at last the largest budget."""
    if dataset.in_seconds:
        if dataset.trials["budget_seconds"].isna().any():
            return []
        longest = float(dataset.trials["budget"].max())
        powers = [10.0**power for power in range(-2, 8) if 10.0**power < longest]
        return [*powers[-_SHORTER_TIMES:], longest]
    largest = int(dataset.trials.get("common_budget", dataset.trials["budget"]).max())
    step = WINDOWS_PER_DECADE if largest > _HALF_DECADES_UP_TO else WINDOWS_PER_DECADE // 2
    windows = np.arange(WINDOWS_PER_DECADE, WINDOWS_PER_DECADE * np.log10(largest) - 1e-9, step)
    return [*map(int, window_end(windows)), largest]


def _with_speed_from_traces(dataset: Dataset) -> Dataset:
    """Only now are the optimum and the threshold of each problem settled."""
    trials = dataset.trials.copy(deep=False)
    traced = trials[trials["trace"].notna()]
    trials.loc[traced.index, SPEED] = evaluations_to_threshold(
        traced["trace"].tolist(),
        least_cost=traced["least_cost"],
        threshold=dataset.of_cases("threshold")[0, trials["trace"].notna()],
    )
    return replace(dataset, trials=trials)


def like_for_like(dataset: Dataset) -> Dataset:
    """Traces are kept only if every trial has one."""
    if dataset.is_of_runners:
        return with_runners_speed(_at_common_times(dataset))
    if dataset.in_seconds:
        dataset = _at_common_times(dataset)
        return _with_speed_from_traces(dataset) if dataset.has_traces else dataset
    if dataset.has_traces:
        dataset = _with_speed_from_traces(dataset)
    if "budget" in dataset.trials:
        if dataset.trials["budget"].isna().any():
            note = "Some of these results do not state their budget. Check that it was the same."
            dataset = replace(dataset, notes=[*dataset.notes, note])
        dataset = _at_common_budgets(dataset)
    if dataset.has_traces and dataset.trials["trace"].isna().any():
        return replace(dataset, trials=dataset.trials.drop(columns=TRACE_COLUMNS))
    return dataset
