"""The scores as the tests see them: by problem and solver, with near ties made exact."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from antbench.analysis.dataset import Case, Dataset
from antbench.analysis.significance import SamplingDesign
from antbench.analysis.trial_scores import centre_of, rank_solvers, with_speed
from antbench.storage.frames import SPEED
from antbench_core.arrays import Indices, Matrix, Vector
from antbench_core.ranks import TOLERANCE, with_ties


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """Holds the user's choices that decide ranks and tests."""

    alpha: float = 0.05
    tolerance: float = TOLERANCE
    by: str = "median"  # or "mean": what stands for a solver's runs on one problem
    shown: str = "mean"  # the same, in the table for a paper
    control: str | None = None
    test: str = "flip"  # or "sign", which also leaves speed out


@dataclass(frozen=True, kw_only=True)
class CaseScores:
    """Holds the scores on one problem. Every table, figure and test of final results reads them.

    Each table has a row for each instance and run, a column for each solver, and NaN for no run.
    """

    solvers: list[str]
    exact: Matrix  # the scores as they are
    tied: Matrix  # the same, with near ties made exact
    timed: Matrix  # the same again, with the runs that reached the threshold ordered by speed
    untimed: frozenset[str]  # solvers that reached it, without a record of when
    evaluations: Matrix  # or seconds, until the threshold; else NaN
    centres: dict[str, float]  # of the scores, without regard to speed
    criteria: Criteria
    unshared: int  # runs left out, on instances that some solver lacks

    @cached_property
    def places(self) -> dict[str, int]:
        return {solver: place for place, solver in enumerate(self.solvers)}

    @property
    def table(self) -> Matrix:
        """The scores by which all solvers are compared at once."""
        return self.tied if self.untimed else self.timed

    @cached_property
    def ranks(self) -> dict[str, float]:
        table = self.timed if self.counts_speed and not self.untimed else self.exact
        ranks = rank_solvers(table, self.criteria.by, self.criteria.tolerance)
        return dict(zip(self.solvers, ranks.tolist(), strict=True))

    @property
    def counts_speed(self) -> bool:
        return self.timed is not self.tied

    def median_evaluations(self, solver: str) -> float:
        """Returns those until the threshold. A run that never reached it counts as the slowest."""
        place = self.places[solver]
        times = self.evaluations[~np.isnan(self.exact[:, place]), place]
        return float(np.median(np.nan_to_num(times, nan=np.inf)))

    def without_speed(self) -> "CaseScores":
        return replace(self, timed=self.tied)

    def columns(self, first: str, second: str, design: SamplingDesign) -> tuple[Vector, Vector]:
        """Returns the scores by which two solvers are compared. No third solver changes them.

        In a sweep that stops early, they are compared on the runs that both made.
        """
        table = self.tied if first in self.untimed or second in self.untimed else self.timed
        ours = table[:, self.places[first]]
        theirs = table[:, self.places[second]]
        if design.looks and design.paired and (both := ~np.isnan(ours) & ~np.isnan(theirs)).any():
            return ours[both], theirs[both]
        return ours, theirs


class _Trials(NamedTuple):
    """Columns of numbers, since a frame for each of many problems is slow."""

    solver: Indices
    instance: Indices
    slot: Indices  # instance and run
    score: Vector
    evaluations: Vector  # until the threshold

    def at(self, rows: Any) -> "_Trials":
        return _Trials(*(column[rows] for column in self))


def _on_shared_instances(trials: _Trials) -> _Trials:
    """Values of f on different instances say nothing about each other, as errors do."""
    if (trials.instance == trials.instance[0]).all():
        return trials
    of_each = [trials.instance[trials.solver == solver] for solver in np.unique(trials.solver)]
    shared = reduce(np.intersect1d, of_each)
    return trials.at(np.isin(trials.instance, shared)) if shared.size else trials


def _case_scores(trials: _Trials, names: list[str], case: Case, criteria: Criteria) -> CaseScores:
    compared = trials if case.has_optimum else _on_shared_instances(trials)
    numbers, columns = np.unique(compared.solver, return_inverse=True)
    slots, rows = np.unique(compared.slot, return_inverse=True)
    exact, evaluations = np.full((2, len(slots), len(numbers)), np.nan)
    exact[rows, columns] = compared.score
    solvers = [names[number] for number in numbers]
    centres = np.array([centre_of(column, criteria.by) for column in exact.T])
    timed = tied = with_ties(exact, criteria.tolerance)
    untimed: frozenset[str] = frozenset()
    above_target = tied
    if case.has_optimum:
        evaluations[rows, columns] = np.where(compared.score == 0, compared.evaluations, np.nan)
    elif case.is_instance and np.isfinite(least := np.nanmin(tied)):
        above_target = tied - least  # the best cost found takes the place of the best known
        evaluations[rows, columns] = compared.evaluations
        evaluations[above_target != 0] = np.nan
    if criteria.test == "flip" and not np.isnan(evaluations).all():
        timed = with_speed(above_target, evaluations)
        untimed = frozenset(compress(solvers, (timed == 0).any(axis=0)))
    return CaseScores(
        solvers=solvers,
        exact=exact,
        tied=tied,
        timed=timed,
        untimed=untimed,
        evaluations=evaluations,
        centres=dict(zip(solvers, with_ties(centres, criteria.tolerance).tolist(), strict=True)),
        criteria=criteria,
        unshared=trials.score.size - compared.score.size,
    )


def scores_by_case(dataset: Dataset, criteria: Criteria) -> dict[str, CaseScores]:
    frame = dataset.trials
    solvers, names = pd.factorize(frame["solver"])
    trials = _Trials(
        solver=solvers,
        instance=pd.factorize(frame["instance"])[0],
        slot=frame.groupby(["instance", "run"], sort=False).ngroup().to_numpy(),
        score=frame["score"].to_numpy(float),
        evaluations=frame[SPEED].to_numpy(float) if SPEED in frame else np.full(len(frame), np.nan),
    )
    rows = frame.groupby("case", sort=False).indices
    return {
        name: _case_scores(trials.at(rows[name]), list(names), dataset.cases[name], criteria)
        for name in frame["case"].unique()
    }
