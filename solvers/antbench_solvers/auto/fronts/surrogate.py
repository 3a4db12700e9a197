"""A cheap model of all objectives and constraints, by kernel ridge regression.

Each output gets the kernel and the scale, linear or logarithmic, that predict its order best when
each point is left out in turn. All outputs share a kernel's inverse, and that gives those
predictions too (Rippa 1999).
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from antbench_core.arrays import Matrix
from antbench_solvers.auto.fronts.known import Points
from antbench_solvers.auto.portfolio import Task

_MOST_CATEGORIES = 30  # with more, a variable is taken for a number
_LOG_OFFSET = 0.2  # of the distance from the least value to the median


class _Pairs:
    """Holds what the kernels need of each pair of a row of `a` and a row of `b`."""

    def __init__(self, a: Matrix, b: Matrix) -> None:
        self._a, self._b = a, b
        self._dim = a.shape[1]

    @cached_property
    def _products(self) -> Matrix:
        return np.asarray(self._a @ self._b.T / self._dim)

    @cached_property
    def _squares(self) -> Matrix:
        return np.asarray(self._a**2 @ self._b.T**2 / self._dim)

    @cached_property
    def _smooth(self) -> Matrix:
        """Matérn's kernel with ν = 3/2."""
        a, b = ((points**2).mean(axis=1) for points in (self._a, self._b))
        r = np.sqrt((a[:, None] + b - 2 * self._products).clip(0)) / 2
        return np.asarray((1 + r) * np.exp(-r))

    def smooth(self) -> Matrix:
        return self._smooth + 0.1 * self._products

    def quadratic(self) -> Matrix:
        return (1 + self._products) ** 2 + self._squares + 0.003 * self._smooth

    def separable(self) -> Matrix:
        return 1 + self._products + self._squares + 0.01 * self._smooth

    def kinked(self) -> Matrix:
        """It is nearly a sum of piecewise linear functions of one variable each."""
        from scipy.spatial.distance import cdist

        return np.asarray(np.exp(cdist(self._a, self._b, "cityblock") / (-6 * self._dim)))


Kernel = Callable[[_Pairs], Matrix]
# Each with the variance that it leaves unexplained.
_KERNELS: tuple[tuple[Kernel, float], ...] = (
    (_Pairs.smooth, 1e-7),
    (_Pairs.quadratic, 1e-8),
    (_Pairs.separable, 0.02),
    (_Pairs.kinked, 1e-5),
)


def _ranks(values: Matrix) -> Matrix:
    return np.asarray(values.argsort(axis=0, kind="stable").argsort(axis=0) / len(values))


class Surrogate:
    """Is fitted to some points, of which at least two must have all their values."""

    def __init__(self, task: Task, points: Points) -> None:
        self._task = task
        has_values = np.isfinite(points.violations)
        features = self._features(points.x)
        self._centre = features.mean(axis=0)
        spread = features.std(axis=0)
        self._spread = spread + 0.3 * spread.mean() + 1e-12
        features = (features - self._centre) / self._spread
        self._known, self._failed = features[has_values], features[~has_values]
        self._objectives = points.costs.shape[1]
        values = np.hstack([points.costs, points.constraints])[has_values]
        self._least = values.min(axis=0)
        typical = np.median(values, axis=0) - self._least
        self._offset = _LOG_OFFSET * np.where(typical > 0, typical, np.ptp(values, axis=0)) + 1e-100
        self._fit(values)

    def _features(self, x: Matrix) -> Matrix:
        task = self._task
        evaluate = task.evaluate
        has_categories = evaluate.categorical & (evaluate.levels <= _MOST_CATEGORIES)
        numbers = task.free[~has_categories[task.free]]
        parts = [x[:, numbers] / task.widths[numbers]]
        parts += [
            x[:, [i]] == np.arange(evaluate.levels[i]) for i in np.flatnonzero(has_categories)
        ]
        return np.hstack(parts)

    def _solutions(self, targets: Matrix) -> Iterator[tuple[Matrix, Matrix]]:
        """Yields each kernel's weights, and its predictions for points that are left out."""
        from scipy.linalg import lapack

        pairs = _Pairs(self._known, self._known)
        for kernel, noise in _KERNELS:
            matrix = kernel(pairs) + noise * np.eye(len(targets))
            root, failure = lapack.dpotrf(matrix, lower=True)
            inverse_root = np.eye(len(targets)) if failure else lapack.dtrtri(root, lower=True)[0]
            weights = inverse_root.T @ (inverse_root @ targets)
            yield weights, targets - weights / (inverse_root**2).sum(axis=0)[:, None]

    def _fit(self, values: Matrix) -> None:
        count = values.shape[1]
        targets = np.hstack([values, np.log(values - self._least + self._offset)])
        means = targets.mean(axis=0)
        ranks = _ranks(targets)
        weights, left_out = zip(*self._solutions(targets - means), strict=True)
        errors = [((_ranks(item) - ranks) ** 2 * (1.5 - ranks)).sum(axis=0) for item in left_out]
        self._kernels, self._is_log = np.divmod(np.reshape(errors, (-1, count)).argmin(axis=0), 2)
        columns = np.arange(count) + count * self._is_log
        self._weights = np.array(weights)[self._kernels, :, columns].T
        self._means = means[columns]

    def predict(self, x: Matrix) -> Points:
        """A point whose nearest neighbour had no value is expected to have none either."""
        from scipy.spatial.distance import cdist

        features = (self._features(x) - self._centre) / self._spread
        pairs = _Pairs(features, self._known)
        values = np.tile(self._means, (len(x), 1))
        for number in np.unique(self._kernels):
            outputs = self._kernels == number
            values[:, outputs] += _KERNELS[number][0](pairs) @ self._weights[:, outputs]
        unlogged = np.exp(values.clip(max=200)) + self._least - self._offset
        costs, constraints = np.hsplit(np.where(self._is_log, unlogged, values), [self._objectives])
        violations = (constraints.clip(0) / self._offset[self._objectives :]).sum(axis=1)
        if len(self._failed):
            to_failed, to_known = (
                cdist(features, item).min(axis=1) for item in (self._failed, self._known)
            )
            violations[to_failed < to_known] = math.inf
        return Points(x, costs, constraints, violations)
