"""From costs on different blocks to one figure for each candidate, which the model can fit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from antbench_core.arrays import Indices, Matrix, Vector
from antbench_tuning.candidate import Candidate

# Five equally likely values of a normal variable.
_SPREAD = special.ndtri((np.arange(5) + 0.5) / 5) / 0.876
_LEAST_NOISE = 0.02  # a variance
_RUNS_BY_LOGARITHMS = 200
_RUNS_FOR_THE_UNIT = 100
_ANCHOR = 0.01  # the precision that ties a candidate to its last level
_LINEAR_UP_TO = 30.0  # times the expected cost; a step for more than that would overshoot


class Observations(NamedTuple):
    """Holds a value for each candidate, and the covariance of their errors."""

    values: Vector
    noise: Matrix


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


def _observations(entries: _Entries, runs: Vector, noise: float, levels: Vector) -> Observations:
    """Least squares for runs that are a candidate's value, plus a block's, plus that noise.

    So candidates are compared only within blocks, and through chains of such comparisons.
    """
    incidence = np.zeros((entries.block.max() + 1, levels.size))
    incidence[entries.block, entries.candidate] = 1
    shares = incidence / incidence.sum(axis=1, keepdims=True)
    precision = (np.diag(incidence.sum(axis=0)) - incidence.T @ shares) / noise
    centred = runs - _group_means(entries.block, runs)[entries.block]
    totals = np.bincount(entries.candidate, centred, minlength=levels.size) / noise
    covariance = np.linalg.inv(precision + _ANCHOR * np.eye(levels.size))
    return Observations(covariance @ (totals + _ANCHOR * levels), covariance)


def by_ranks(candidates: Sequence[Candidate]) -> Observations | None:
    """One step of expectation in Thurstone's (1927) model: a run is a level plus normal noise.

    Only the order within a block is used, so no problem's scale matters. The run that came k-th
    gets the k-th value that the levels of that block's candidates lead one to expect. Mean ranks
    would not do, since later blocks are run by better candidates. It returns None if no two
    candidates share a block.
    """
    entries = _entries(candidates)
    if not entries.cost.size:
        return None
    levels = np.array([item.level for item in candidates])
    widths = np.sqrt(1 + np.array([item.uncertainty for item in candidates]) ** 2)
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
    return _observations(entries, expected, max(noise, _LEAST_NOISE), levels)


def _without_infinities(costs: Vector) -> Vector:
    """A crash costs more than anything that finished."""
    finite = costs[np.isfinite(costs)]
    if not finite.size:
        return np.sign(costs)
    width = np.ptp(finite) or abs(finite[0]) or 1.0
    return np.clip(costs, finite.min() - width, finite.max() + width)


def _working_step(ratios: Vector) -> Vector:
    beyond = np.log(np.maximum(ratios / _LINEAR_UP_TO, 1))
    return np.asarray(np.minimum(ratios, _LINEAR_UP_TO) - 1 + beyond)


class ByMeans:
    """One step of reweighted least squares (Nelder and Wedderburn 1972) for mean costs.

    A level is the logarithm of a mean if no cost is negative, as with running times, and otherwise
    the mean itself; both net of how hard each block is. The mean of logarithms would not do, since
    it forgives a setting that is usually quick and sometimes very slow.
    """

    def __init__(self) -> None:
        self._units: dict[bool, float] = {}  # of a level, by whether it is a logarithm

    def _logarithms(self, entries: _Entries, levels: Vector) -> tuple[Vector, Vector]:
        """Each candidate's working value, and each run's residual."""
        costs = _without_infinities(entries.cost)
        costs = np.maximum(costs, costs[costs > 0].min() / 2)
        owner = entries.candidate
        # One unlucky run must not make its block seem hard, so this mean is geometric.
        logs = np.log(costs) - levels[owner]
        hardness = _group_means(entries.block, logs)[entries.block]
        logs -= hardness
        weights = np.exp(hardness - hardness.max())  # hard blocks weigh more, as they do in a mean
        weights /= np.maximum(_group_means(owner, weights, levels.size), 1e-300)[owner]
        ratios = np.exp(np.minimum(logs, 50))  # to what the level leads one to expect
        ratios /= np.mean(np.minimum(ratios, _LINEAR_UP_TO))
        # Logarithms lead faster out of a region where most runs time out, so they come first.
        share = np.clip(costs.size / _RUNS_BY_LOGARITHMS - 1, 0, 1)
        steps = share * weights * _working_step(ratios) + (1 - share) * logs
        means = _group_means(owner, steps, levels.size)
        return levels + means, steps - means[owner]

    def _differences(self, entries: _Entries, levels: Vector) -> tuple[Vector, Vector]:
        costs = _without_infinities(entries.cost)
        owner = entries.candidate
        net = costs - _group_means(entries.block, costs - levels[owner])[entries.block]
        means = _group_means(owner, net, levels.size)
        return means, net - means[owner]

    def __call__(self, candidates: Sequence[Candidate]) -> Observations | None:
        entries = _entries(candidates)
        if not entries.cost.size:
            return None
        counts = np.bincount(entries.candidate, minlength=len(candidates)).astype(float)
        are_ratios = bool(entries.cost.min() >= 0 and entries.cost.any())
        unit = self._units.get(are_ratios, 0.0)
        levels = unit * np.array([item.level for item in candidates])
        means, residuals = (self._logarithms if are_ratios else self._differences)(entries, levels)
        if not unit or entries.cost.size < _RUNS_FOR_THE_UNIT:
            # As with ranks, it is the noise of a run, unless that is small beside the differences.
            spread = float(means[counts > 0].std())
            freedom = np.maximum(counts - 1, 0).sum()
            of_noise = math.sqrt((residuals**2).sum() / freedom) if freedom else spread
            unit = self._units[are_ratios] = max(of_noise, spread / 3)
        unit = unit or 1.0
        noise = max(_pooled_variance(residuals / unit, counts), _LEAST_NOISE**2)
        runs = (means[entries.candidate] + residuals) / unit
        return _observations(entries, runs, noise, levels / unit)
