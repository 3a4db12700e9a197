"""Fronts as single values, so that every statistic works on them as it does on f.

`measured` puts an indicator in the place of each trial's f and of its trace. All trials on one
instance of a problem get the same scale and the same reference, whichever solver ran them.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from antbench.analysis.dataset import TRACE_COLUMNS, Case, Dataset
from antbench.console import listed, plural
from antbench.errors import PlatformError
from antbench.storage.fronts import POOLED, FrontMeasure, design_columns
from antbench.storage.reader import reading
from antbench.storage.trial_details import load_trial
from antbench_core.arrays import Matrix
from antbench_core.errors import InputError
from antbench_core.indicators import HYPERVOLUME, INDICATORS, Indicator, Scale, is_estimated
from antbench_solvers.evaluation.archive import FRONT_LIMIT, FrontHistory

Ends = tuple[list[float], list[float]]  # an ideal and a nadir point, in the user's signs


def _given_scale(case: Case, ends: Ends) -> Scale:
    if {len(point) for point in ends} != {len(case.objectives)}:
        raise InputError(
            f"{case.name} has {len(case.objectives)} objectives, so --ideal and --nadir need as "
            "many numbers. --where problem=NAME keeps one problem."
        )
    ideal, nadir = np.array(ends) * np.where(case.maximize, -1, 1)
    if not (ideal < nadir).all():
        raise InputError("--ideal must be better than --nadir in each objective.")
    return Scale.between(ideal, nadir, "--ideal and --nadir")


def _measure_for(
    case: Case, trials: pd.DataFrame, indicator: Indicator, ends: Ends | None
) -> FrontMeasure | None:
    """Where the sources have different scales of their own, none of those is used."""
    own = set(trials["scale"].dropna())
    scale = _given_scale(case, ends) if ends else own.pop() if len(own) == 1 else None
    fronts = (FrontHistory.from_bytes(front).costs for front in trials["front"].dropna())
    return FrontMeasure.of(case.function, indicator, scale, fronts)


def _values(
    trials: pd.DataFrame, measure: FrontMeasure | None, *, with_traces: bool
) -> Iterator[tuple[float, bytes | None]]:
    """Yields each trial's indicator, and its trace if it has one."""
    for trial in trials.itertuples():
        trace = getattr(trial, "trace", None)
        trace = trace if with_traces and isinstance(trace, bytes) else None
        if measure and measure.was_used_for(trial.scale):
            yield trial.best_f, trace
        elif not isinstance(trial.front, bytes):
            raise InputError(
                f"{trial.solver} has no points on {trial.case}, only the hypervolume that COCO "
                "measured. Any other measure needs the folder archive of its logs."
            )
        elif measure is None:
            yield np.nan, trace
        elif trace is None:
            yield measure.value(FrontHistory.from_bytes(trial.front)), None
        else:
            yield measure.remeasured(trial.front, trace)


def measured(
    dataset: Dataset, name: str | None = None, ends: Ends | None = None, *, with_traces: bool = True
) -> Dataset:
    """`name` is that of an indicator. Default: the sweep's own, or else the hypervolume."""
    cases = {key: case for key, case in dataset.cases.items() if case.has_fronts}
    if not cases and (name or ends):
        flag = "--indicator measures" if name else "--ideal and --nadir scale"
        raise InputError(
            f"{flag} fronts, and these results have none. A sweep keeps them with --front."
        )
    if not cases:
        return dataset
    indicator = INDICATORS[name or dataset.indicator or HYPERVOLUME.name]
    trials = dataset.trials.reset_index(drop=True)
    values = trials["best_f"].to_numpy(float, copy=True)
    traces = trials["trace"].tolist() if "trace" in trials else [None] * len(trials)
    measures: dict[tuple[str, Any], FrontMeasure] = {}
    has_ended = trials["case"].isin(list(cases)) & (trials["status"] == "ok")
    for key, group in trials[has_ended].groupby(["case", "instance"], sort=False):
        measure = _measure_for(cases[key[0]], group, indicator, ends)
        found = _values(group, measure, with_traces=with_traces)
        for row, (value, trace) in zip(group.index, found, strict=True):
            values[row], traces[row] = value, trace
        measures |= {key: measure} if measure else {}
    trials = trials.assign(best_f=values, trace=pd.Series(traces, dtype=object))
    if not with_traces or trials["trace"].isna().all():
        trials = trials.drop(columns=TRACE_COLUMNS, errors="ignore")
    for key, case in cases.items():
        cases[key] = replace(case, indicator=indicator.title, sign=indicator.sign)
    return replace(
        dataset,
        trials=trials,
        cases=dataset.cases | cases,
        indicator=indicator.name,
        measures=measures,
    )


def measures_of(dataset: Dataset) -> dict[tuple[str, Any], FrontMeasure]:
    """A part of a dataset still has the measures of the whole."""
    return {key: item for key, item in dataset.measures.items() if key[0] in dataset.cases}


def measure_in_words(dataset: Dataset) -> str:
    """Says how the fronts were measured, for the top of a report."""
    measures = list(measures_of(dataset).values())
    if not measures:
        return ""
    indicator = measures[0].indicator
    sources = " or from ".join(dict.fromkeys(item.scale.source for item in measures))
    sentences = [
        f"Fronts are compared by their {indicator.title}; "
        f"{'higher' if indicator.sign < 0 else 'lower'} is better.",
        "For all solvers, the ideal point is scaled to 0 and the nadir point to 1.",
        f"Those two are from {sources}.",
    ]
    if indicator is HYPERVOLUME:
        references = sorted({f"{item.scale.reference:g}" for item in measures})
        sentences.append(f"The reference point is {' or '.join(references)}.")
    elif indicator.needs_reference_front:
        fronts = " or from ".join(dict.fromkeys(item.reference_source for item in measures))
        sentences.append(f"The reference front is from {fronts}.")
    return " ".join(sentences)


def front_warnings(dataset: Dataset) -> list[str]:
    pooled = {name: None for (name, _), item in measures_of(dataset).items() if item.is_pooled}
    if not pooled:
        return []
    warning = (
        f"on {listed(list(pooled), 3)}, the fronts are measured against the pooled runs. Adding a "
        "solver can move that measure, and so change the other solvers' values."
    )
    is_of_the_scale = any(item.scale.source == POOLED for item in measures_of(dataset).values())
    return [warning + " --ideal and --nadir fix the scale." * is_of_the_scale]


def front_notes(dataset: Dataset) -> Iterator[str]:
    if dataset.indicator != HYPERVOLUME.name or not dataset.measures:
        return
    trials = dataset.trials[dataset.trials["scale"].notna() | dataset.trials["front"].notna()]
    if beyond := Counter(trials.loc[trials["usable"] & (trials["best_f"] == 0), "case"]):
        yield (
            f"{plural(beyond.total(), 'trial')} on {listed(list(beyond), 3)} found no point within "
            "the reference point. They tie at 0, and --indicator igd+ tells them apart."
        )
    estimated = [
        name
        for name, fronts in trials.groupby("case", sort=False)["front"]
        if is_estimated(FRONT_LIMIT, len(dataset.cases[name].objectives))
        and any(
            is_estimated(*FrontHistory.from_bytes(item).costs.shape) for item in fronts.dropna()
        )
    ]
    if estimated:
        yield f"On {listed(estimated, 3)}, the hypervolume of a large front is an estimate."


def front_of(dataset: Dataset, trial: Any) -> Matrix:
    """Returns the costs of a trial's front, at the budget at which the dataset compares it."""
    history = FrontHistory.from_bytes(trial.front)
    if not (dataset.cut_at and dataset.has_traces):
        return history.costs
    steps = np.frombuffer(trial.trace, "<f8")[::2]
    reached = int((steps <= getattr(trial, "common_budget", trial.budget)).sum())
    evaluations = np.frombuffer(trial.counts, "<f8") if dataset.in_seconds else steps
    return history.costs_at(evaluations[reached - 1] if reached else -1)


def designs_of(dataset: Dataset, trial: Any) -> dict[str, list[Any]]:
    """Returns each variable's values along a trial's front. Only a sweep's store has them."""
    source = getattr(trial, "source", dataset.title)
    # The store may have gone since the results were read.
    with suppress(InputError, PlatformError):
        if source in dataset.stores and not dataset.cut_at:
            with reading(dataset.stores[source]) as reader:
                stored = load_trial(reader, reader.sweep(source), int(trial.entry))
            history = stored.outcome.front_history
            if history and history.to_bytes() == trial.front:
                return design_columns(stored.problem["front"], history.designs)
    return {}
