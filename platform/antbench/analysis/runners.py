"""The usual measures of runners: the share solved, PAR10, the gap and the primal integral."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from antbench.analysis.dataset import Dataset
from antbench.analysis.trial_scores import PENALTY
from antbench.console import listed, plural
from antbench.storage.frames import SOLVED_AFTER
from antbench.storage.traces import gap_in_percent
from antbench.trial import TRIAL_TIMEOUT, Ending
from antbench_core.arrays import Vector

VIRTUAL_BEST = "virtual best"
FIRST_GAP = 10.0  # per cent, as in the DIMACS challenge on vehicle routing
FAILURES = (Ending.TIMEOUT, Ending.OUT_OF_MEMORY, Ending.CRASH, Ending.WRONG_ANSWER)

_MEASURES = ["solved", "par10", "gap", "primal_integral"]


def _primal_integrals(dataset: Dataset, best: Vector, cutoffs: Vector) -> Vector:
    """The mean of the gap over the time up to the cutoff. It starts at `FIRST_GAP`."""
    traces = dataset.traces
    trial = np.repeat(np.arange(best.size), traces.lengths)
    gaps = np.minimum(gap_in_percent(traces.values, best[trial]), FIRST_GAP)
    before = np.append(FIRST_GAP, gaps)[:-1]
    before[traces.starts[traces.lengths > 0]] = FIRST_GAP
    share_left = 1 - np.minimum(traces.evaluations / cutoffs[trial], 1)
    gains = np.bincount(trial, np.nan_to_num((before - gaps) * share_left), best.size)
    return np.where(np.isnan(best + cutoffs) | (best == 0), np.nan, FIRST_GAP - gains)


class RunnerMeasures:
    """Computes the measures of each run, and their means by instance and by runner.

    `runs` has a row for each trial. A measure that does not apply to a run is NaN.
    """

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        trials = dataset.trials
        best, threshold = dataset.of_cases("best_known", "threshold")
        cutoffs = trials["budget_seconds"].to_numpy(float)
        cost = trials["best_f"].where(trials["usable"])
        runs = trials[["case", "solver", "run", "status"]].assign(cost=cost, cutoff=cutoffs)
        runs["seconds"] = trials[SOLVED_AFTER].where(trials["usable"])
        runs["solved"] = runs["seconds"].notna().astype(float)
        runs["par10"] = runs["seconds"].fillna(PENALTY * runs["cutoff"]).where(cutoffs > 0)
        runs["gap"] = gap_in_percent(cost.mask((cost - best).abs() <= threshold, best), best)
        runs["beats"] = cost < best - threshold
        runs["primal_integral"] = (
            _primal_integrals(dataset, best, cutoffs) if dataset.has_traces else math.nan
        )
        # At a smaller budget, a run may have no result yet. One whose worker died has no ending.
        is_cut = (trials["status"] == "ok") & ~trials["usable"]
        is_cut |= trials["message"].astype(str).str.startswith(TRIAL_TIMEOUT)
        runs["ending"] = (
            trials["ending"].fillna(Ending.CRASH.value).mask(is_cut, Ending.TIMEOUT.value)
        )
        self.runs = runs

    @cached_property
    def by_instance(self) -> pd.DataFrame:
        """Is indexed by instance and runner."""
        groups = self.runs.groupby(["case", "solver"], sort=False)
        return (
            groups[[*_MEASURES, "cost", "seconds"]]
            .mean()
            .assign(runs=groups.size(), best=groups["cost"].min(), beats=groups["beats"].any())
        )

    @cached_property
    def _shared(self) -> pd.DataFrame:
        """Holds the runs on the instances that every runner has met."""
        runners = self.runs.groupby("case")["solver"].transform("nunique")
        return self.runs[runners == len(self._dataset.solvers)]

    @property
    def instances(self) -> int:
        return int(self._shared["case"].nunique())

    @cached_property
    def _with_virtual_best(self) -> dict[str | None, pd.DataFrame]:
        """Holds the runs of each runner. Under None, each run is that of the best runner in it."""
        found: dict[str | None, pd.DataFrame] = dict(iter(self._shared.groupby("solver")))
        if len(found) > 1:
            groups = self._shared.groupby(["case", "run"], sort=False)
            least = groups[["seconds", "par10", "gap", "primal_integral"]].min()
            found[None] = least.assign(solved=groups["solved"].max()).reset_index()
        return found

    def of_runner(self, runner: str | None) -> dict[str, float]:
        """Returns the means, in which each instance counts the same. None is the virtual best."""
        if (runs := self._with_virtual_best.get(runner)) is None:
            return {}
        means = runs.groupby("case")[_MEASURES].mean().mean().to_dict()
        endings = runs["ending"].value_counts() if runner is not None else None
        counts = {
            ending.value: math.nan if endings is None else int(endings.get(ending.value, 0))
            for ending in FAILURES
        }
        return {"runs": len(runs), **means, **counts}

    def solved_over_time(self, runner: str | None) -> tuple[Vector, Vector]:
        """Returns the times at which runs solved their instances, and the instances solved by then.

        With several runs on an instance, each counts for its share.
        """
        if (runs := self._with_virtual_best.get(runner)) is None:
            return np.zeros(0), np.zeros(0)
        weighted = runs.assign(weight=1 / runs.groupby("case")["solved"].transform("size"))
        solved = weighted.dropna(subset="seconds").sort_values("seconds")
        return solved["seconds"].to_numpy(float), solved["weight"].cumsum().to_numpy(float)

    @property
    def has_costs(self) -> bool:
        """Whether any cost says more than that its instance was solved."""
        return bool(self.runs["cost"].fillna(0).any() or self.runs["gap"].notna().any())

    def warnings(self) -> Iterator[str]:
        runs = self.runs
        beating = runs[runs["beats"]].sort_values("cost", kind="stable").drop_duplicates("case")
        if found := [
            f"{run.case} ({run.solver}: {run.cost:.12g} against "
            f"{self._dataset.cases[run.case].best_known:.12g})"
            for run in beating.sort_index().itertuples()
        ]:
            yield (
                f"a run beats the best known value of {listed(found, 5)}. That is a new record or "
                "an error, so check the solution. Its gap stays below zero."
            )
        answers = runs[runs["ending"].isin([Ending.SATISFIABLE.value, Ending.UNSATISFIABLE.value])]
        kinds = answers.groupby("case", sort=False)["ending"].nunique()
        if disputed := list(kinds.index[kinds > 1]):
            yield (
                f"runs disagree on whether {listed(disputed, 5)} can be satisfied, so some answers "
                "that count as solved are wrong."
            )

    def notes(self) -> Iterator[str]:
        cases = self._dataset.cases.values()
        if at_zero := [case.name for case in cases if case.best_known == 0]:
            yield f"The best known value of {listed(at_zero, 4)} is 0, so it has no gap."
        if left_out := len(cases) - self.instances:
            yield f"The means leave out {plural(left_out, 'instance')} that some runner lacks."
