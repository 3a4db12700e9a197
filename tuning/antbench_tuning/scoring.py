"""From costs on different blocks to one figure for each candidate, which the model can fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from antbench_core.compiling import Indices, Vector
from antbench_tuning.candidate import Candidate

# Five equally likely values of a normal variable.
_SPREAD = special.ndtri((np.arange(5) + 0.5) / 5) / 0.876
_LEAST_NOISE = 0.02  # a variance


class Observations(NamedTuple):
    means: Vector
    counts: Vector
    noise: float  # the variance of one run


class _Entries(NamedTuple):
    """Sorted by block, and within it by cost."""

    candidate: Indices
    block: Indices
    cost: Vector


def _entries(candidates: Sequence[Candidate]) -> _Entries:
    owners = np.repeat(np.arange(len(candidates)), [len(item.costs) for item in candidates])
    blocks = np.fromiter((block for item in candidates for block in item.costs), int)
    costs = np.fromiter((cost for item in candidates for cost in item.costs.values()), float)
    blocks = np.unique(blocks, return_inverse=True)[1]
    order = np.lexsort([costs, blocks])
    order = order[np.bincount(blocks)[blocks[order]] > 1]  # one alone is compared with nothing
    return _Entries(owners[order], np.unique(blocks[order], return_inverse=True)[1], costs[order])


def _group_means(groups: Indices, values: Vector, size: int = 0) -> Vector:
    counts = np.bincount(groups, minlength=size)
    return np.bincount(groups, values, minlength=size) / np.maximum(counts, 1)


def _pooled_variance(residuals: Vector, counts: Vector) -> float:
    freedom = np.maximum(counts - 1, 0).sum()
    return float(((residuals**2).sum() + 1) / (freedom + 1))


def by_ranks(candidates: Sequence[Candidate]) -> Observations:
    """One step of expectation in Thurstone's (1927) model: a run is a level plus normal noise.

    Only the order within a block is used, so no problem's scale matters. The run that came k-th
    gets the k-th value that the levels of that block's candidates lead one to expect. Mean ranks
    would not do, since later blocks are run by better candidates.
    """
    entries = _entries(candidates)
    levels = np.array([item.level for item in candidates])
    widths = np.sqrt(1 + np.array([item.doubt for item in candidates]) ** 2)
    possible = (levels[:, None] + widths[:, None] * _SPREAD)[entries.candidate].ravel()
    order = np.lexsort([possible, np.repeat(entries.block, _SPREAD.size)])
    expected = possible[order].reshape(-1, _SPREAD.size).mean(axis=1)
    is_new = np.ones(expected.size, dtype=bool)
    is_new[1:] = (entries.block[1:] != entries.block[:-1]) | (entries.cost[1:] != entries.cost[:-1])
    ties = np.cumsum(is_new) - 1
    expected = _group_means(ties, expected)[ties]
    means = _group_means(entries.candidate, expected, len(candidates))
    counts = np.bincount(entries.candidate, minlength=len(candidates)).astype(float)
    noise = _pooled_variance(expected - means[entries.candidate], counts)
    return Observations(means, counts, max(noise, _LEAST_NOISE))


def _without_infinities(costs: Vector) -> Vector:
    """A crash costs more than anything that finished."""
    finite = costs[np.isfinite(costs)]
    if not finite.size:
        return np.sign(costs)
    width = np.ptp(finite) or abs(finite[0]) or 1.0
    return np.clip(costs, finite.min() - width * (finite.min() <= 0), finite.max() + width)


def _relative_costs(entries: _Entries, size: int) -> tuple[Vector, Vector, Vector]:
    """Each candidate's cost, net of how hard its blocks were; each run's; and each run's weight."""
    costs = _without_infinities(entries.cost)
    are_ratios = bool((costs >= 0).all() and costs.any())
    overall = np.full(size, float(are_ratios))
    for _ in range(12):
        of_members = overall[entries.candidate]
        if are_ratios:
            # Hard blocks weigh more, as they do in a mean. Poor candidates say little about them.
            trust = 1 / np.maximum(of_members, np.median(overall) or 1.0) ** 2
            hardness = _group_means(entries.block, trust * costs)
            hardness /= np.maximum(_group_means(entries.block, trust * of_members), 1e-300)
            weights = np.maximum(hardness[entries.block], 1e-12 * costs.max())
            runs = costs / weights
        else:
            weights = np.ones(costs.size)
            runs = costs - _group_means(entries.block, costs - of_members)[entries.block]
        totals = _group_means(entries.candidate, weights, size)
        overall = _group_means(entries.candidate, weights * runs, size) / np.maximum(totals, 1e-300)
    return overall, runs, weights


def by_means(candidates: Sequence[Candidate]) -> Observations:
    """Mean costs, as they are among the good candidates and as logarithms far above them."""
    entries = _entries(candidates)
    size = len(candidates)
    counts = np.bincount(entries.candidate, minlength=size).astype(float)
    if not entries.cost.size:
        return Observations(np.zeros(size), counts, 1.0)
    overall, runs, weights = _relative_costs(entries, size)
    best, good = np.quantile(overall[counts > 0], [0.05, 0.5])
    scale = 2 * (good - best) or np.ptp(overall[counts > 0]) or 1.0
    if best > 0 and entries.cost.min() >= 0:
        scale = min(scale, best / 2)  # running times differ by factors
    excess = (overall - best) / scale
    residuals = (runs - overall[entries.candidate]) / scale / np.hypot(1, excess[entries.candidate])
    residuals *= weights / _group_means(entries.candidate, weights, size)[entries.candidate]
    variance = float((residuals**2).sum() / max(np.maximum(counts - 1, 0).sum(), 1))
    deviation = np.sqrt(max(variance, 1e-3))  # the unit of levels, as with ranks
    return Observations(np.arcsinh(excess) / deviation, counts, 1.0)
