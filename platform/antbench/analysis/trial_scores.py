"""A trial's score, and the figures that describe and rank a solver's runs on a problem.

Reports, the leaderboard of a running sweep and tuning all use these rules. They need no pandas.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from antbench_core.arrays import Matrix, Vector
from antbench_core.ranks import midranks, with_ties

PENALTY = 10  # cutoffs, for a run that does not solve its instance

_TICK = 0.01  # seconds


def is_usable(
    *, succeeded: ArrayLike, best_f: ArrayLike, violation: ArrayLike
) -> NDArray[np.bool_]:
    """Whether each trial ended with a feasible value. An unknown violation counts as none."""
    is_infeasible = np.asarray(violation, dtype=float) > 0
    return np.asarray(np.asarray(succeeded) & ~is_infeasible & ~np.isnan(np.asarray(best_f, float)))


def within_threshold_as_zero(errors: ArrayLike, threshold: ArrayLike) -> Vector:
    errors = np.asarray(errors, dtype=float)
    return np.where(np.abs(errors) <= np.asarray(threshold), 0.0, errors)


def trial_scores(
    *,
    usable: ArrayLike,
    best_f: ArrayLike,
    error: ArrayLike,
    has_optimum: ArrayLike,
    threshold: ArrayLike,
    sign: ArrayLike,
) -> Vector:
    """Returns each trial's score, for which lower is better.

    The score is the error, or zero if that is within the threshold. Without a known optimum it is
    f, negated if the problem is maximised. A trial that is not `usable` scores infinity.
    """
    error = within_threshold_as_zero(error, threshold)
    cost = np.asarray(sign) * np.asarray(best_f, dtype=float)
    return np.where(usable, np.where(has_optimum, error, cost), np.inf)


def with_speed(scores: Vector, evaluations: Vector) -> Vector:
    """Orders the runs that reached the threshold by their `evaluations` until then.

    Such a run scores its evaluations in a unit so small that it stays far ahead of every run that
    did not get there. If its evaluations are NaN, its score stays zero.
    """
    least_error = scores[scores > 0].min(initial=1.0)
    unit = 2.0 ** max(math.frexp(least_error)[1] - 100, -1074)
    return np.where((scores == 0) & ~np.isnan(evaluations), evaluations * unit, scores)


def ranked_seconds(solved_after: ArrayLike, cutoff: ArrayLike) -> Vector:
    """Returns the times by which runners with the same cost are ordered: those of PAR10.

    Shorter differences than `_TICK` are noise. Without a cutoff, time does not count.
    """
    seconds, limit = np.asarray(solved_after, float), np.asarray(cutoff, float)
    ticks = np.maximum(np.ceil(seconds / _TICK - 1e-9), 1)
    penalised = PENALTY * np.maximum(limit, _TICK)
    return np.asarray(np.where(np.isnan(seconds + limit), penalised, ticks * _TICK))


def quantiles(runs: Matrix, shares: Sequence[float]) -> Matrix:
    """NumPy's `quantile` along the first axis, except that infinite scores are allowed."""
    ordered = np.sort(runs, axis=0)
    found = []
    for share in shares:
        place, weight = divmod(share * (len(ordered) - 1), 1)
        below = ordered[int(place)]
        above = ordered[int(place) + (weight > 0)]
        with np.errstate(invalid="ignore"):
            between = (1 - weight) * below + weight * above
        found.append(np.where((below == above) | (above == np.inf), above, between))
    return np.array(found)


class ScoreStatistics(NamedTuple):
    """Describes the scores of one solver's runs on one problem.

    A run that is not usable is the worst in the order, and is left out of the mean and the sd.
    """

    best: float
    lower_quartile: float
    median: float
    upper_quartile: float
    worst: float
    mean: float
    sd: float
    runs: int
    usable: int


def describe(column: Vector) -> ScoreStatistics:
    """NaN is a run that was not made."""
    runs = np.sort(column[~np.isnan(column)])  # sorted, so that order cannot change a sum
    usable = runs[runs < np.inf]
    best, lower, median, upper, worst = quantiles(runs, (0, 0.25, 0.5, 0.75, 1)).tolist()
    with np.errstate(invalid="ignore", over="ignore"):
        mean = float(usable.mean()) if usable.size else math.nan
        sd = float((usable - usable[0]).std(ddof=1)) if usable.size > 1 else math.nan
    return ScoreStatistics(best, lower, median, upper, worst, mean, sd, runs.size, usable.size)


def centre_of(column: Vector, by: str) -> float:
    """Returns the "median" or the "mean" by which some scores are ranked.

    NaN is a run that was not made. One run that is not usable makes the mean infinite.
    """
    runs = np.sort(column[~np.isnan(column)])
    if by == "median":
        runs = runs[(runs.size - 1) // 2 : runs.size // 2 + 1]
    with np.errstate(invalid="ignore", over="ignore"):
        centre = float(runs.sum() / runs.size)
    return np.inf if np.isnan(centre) else centre


def rank_solvers(table: Matrix, by: str, tolerance: float) -> Vector:
    """Ranks the columns of a table of scores by their centres.

    Those whose centre is infinite come last. Among them, the one with the larger share of usable
    runs is better, and then the one whose usable runs have the better mean.
    """
    centres = np.array([centre_of(column, by) for column in table.T])
    ranks = midranks(with_ties(centres, tolerance))
    is_last = centres == np.inf
    if is_last.sum() > 1:
        last = [describe(column) for column in table.T[is_last]]
        by_share = midranks(np.array([-item.usable / item.runs for item in last]))
        means = np.array([item.mean if item.usable else np.inf for item in last])
        by_mean = midranks(with_ties(means, tolerance))
        ranks[is_last] = (~is_last).sum() + midranks(2 * len(last) * by_share + by_mean)
    return ranks
