"""A Gaussian process over settings (Rasmussen and Williams 2006), with a relevance for each."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from antbench_core.arrays import Matrix, Vector
from antbench_tuning.space import Dimension

_MOST_CHOICES = 32  # beyond that, choices get random codes of this length
_PRIOR_WIDTH = 2.5  # the standard deviation of the logarithm of each hyperparameter
_TREND = 10.0  # levels, for a mean squared distance of 1 from the defaults
_LEADERS = 10
_LEARNING_RATE = 0.25


def _codes(dimension: Dimension) -> Matrix:
    """A row for each choice, and a last one for none. Two choices lie 1/2 apart, squared."""
    count = len(dimension.choices)
    codes = np.eye(count)
    if count > _MOST_CHOICES:
        codes = np.random.default_rng(0).normal(0, _MOST_CHOICES**-0.5, (count, _MOST_CHOICES))
    return np.vstack([codes, codes.mean(axis=0)]) / 2


def _matern(first: Matrix, second: Matrix) -> tuple[Matrix, Matrix]:
    """The kernel of order 5/2, and minus its derivative by the squared distance."""
    squared = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    r = np.sqrt(5 * np.maximum(squared, 0))
    decay = np.exp(-r)
    slope = (1 + r) * decay
    return slope + r * r / 3 * decay, 5 / 6 * slope


class Process:
    """Fits a Gaussian process to the candidates.

    Its nugget is the part that neighbours do not share. With the position of the `defaults`, its
    prior mean rises with the distance from them. So a parameter leaves its default on evidence.
    """

    def __init__(self, dimensions: Sequence[Dimension], defaults: Vector | None = None) -> None:
        self._codes = [_codes(item) if item.choices else None for item in dimensions]
        widths = [1 if codes is None else codes.shape[1] for codes in self._codes]
        self._owner = np.repeat(np.arange(len(dimensions)), widths)  # of each feature
        # The logarithms of each relevance, of the smooth part's variance, and of the nugget.
        self._prior = np.array([np.log(4 / len(dimensions))] * len(dimensions) + [1.8, -3.5])
        self._logs = self._prior.copy()
        self._momentum = np.zeros(self._logs.size)
        self._power = np.ones(self._logs.size)
        self._known = np.zeros((0, self._owner.size))
        self._inverse = np.zeros((0, 0))
        self._weights = np.zeros(0)
        self._mean = 0.0
        self._defaults = None if defaults is None else self._features(defaults[None])[0]

    @property
    def relevance(self) -> Vector:
        return np.asarray(np.exp(self._logs[:-2]))

    @property
    def variance(self) -> float:
        return float(np.exp(self._logs[-2]))

    @property
    def nugget(self) -> float:
        return float(np.exp(self._logs[-1]))

    def _features(self, positions: Matrix) -> Matrix:
        columns = []
        for codes, column in zip(self._codes, positions.T, strict=True):
            if codes is None:
                columns.append(np.where(np.isnan(column), 0.0, column - 0.5)[:, None])
            else:
                columns.append(codes[np.where(np.isnan(column), -1, column).astype(int)])
        return np.hstack(columns)

    def _scaled(self, features: Matrix) -> Matrix:
        return np.asarray(features * np.sqrt(self.relevance)[self._owner])

    def _trend(self, features: Matrix) -> Vector:
        if self._defaults is None:
            return np.zeros(len(features))
        squares = ((features - self._defaults) ** 2).sum(axis=1)
        return np.asarray(_TREND * squares / len(self._codes))

    def _solve(self, features: Matrix, values: Vector, noise: Matrix) -> tuple[Matrix, Matrix]:
        self._known = self._scaled(features)
        kernel, slope = _matern(self._known, self._known)
        covariance = self.variance * kernel + noise + self.nugget * np.eye(len(noise))
        factor = linalg.cholesky(covariance, lower=True, check_finite=False)
        lower = linalg.lapack.dpotri(factor, lower=True)[0]
        self._inverse = lower + np.tril(lower, -1).T
        totals = self._inverse.sum(axis=0)
        self._mean = float(totals @ values / totals.sum())
        self._weights = self._inverse @ (values - self._mean)
        return kernel, slope

    def _learn(self, kernel: Matrix, slope: Matrix) -> None:
        """One step up the marginal likelihood (their Eq. 5.9), by Adam (Kingma and Ba 2015)."""
        pull = (np.outer(self._weights, self._weights) - self._inverse) / 2
        tension = -self.variance * pull * slope
        x = self._known
        by_feature = 2 * (tension.sum(axis=1) @ x**2 - (x * (tension @ x)).sum(axis=0))
        of_variances = [self.variance * (pull * kernel).sum(), self.nugget * np.trace(pull)]
        gradient = np.concatenate([np.bincount(self._owner, by_feature), of_variances])
        gradient -= (self._logs - self._prior) / _PRIOR_WIDTH**2
        self._momentum += 0.5 * (gradient - self._momentum)
        self._power += 0.2 * (gradient**2 - self._power)
        step = _LEARNING_RATE * self._momentum / np.sqrt(self._power + 1)
        self._logs = np.clip(self._logs + step, -9, 9)

    def fit(
        self, positions: Matrix, values: Vector, noise: Matrix, steps: int
    ) -> tuple[Vector, Vector]:
        """Returns the mean and deviation of each of these candidates, with the nugget.

        `noise` is the covariance of the errors of the values. Races show only differences, so a
        deviation is that of the difference from the mean of the leaders.
        """
        features = self._features(positions)
        residuals = values - self._trend(features)
        for _ in range(steps):
            self._learn(*self._solve(features, residuals, noise))
        self._solve(features, residuals, noise)
        means = values - noise @ self._weights
        covariance = noise - noise @ self._inverse @ noise
        leaders = means.argsort(kind="stable")[:_LEADERS]
        with_leaders = covariance[:, leaders].mean(axis=1)
        variances = np.diag(covariance) - 2 * with_leaders + with_leaders[leaders].mean()
        return means, np.sqrt(np.maximum(variances, 1e-12))

    def _predict(self, positions: Matrix) -> tuple[Vector, Matrix, Matrix]:
        """Returns the means, the scaled features, and the covariance with the known candidates."""
        features = self._features(positions)
        scaled = self._scaled(features)
        cross = self.variance * _matern(scaled, self._known)[0]
        return self._mean + self._trend(features) + cross @ self._weights, scaled, cross

    def means(self, positions: Matrix) -> Vector:
        return self._predict(positions)[0]

    def joint(self, positions: Matrix) -> tuple[Vector, Matrix]:
        """The means and the covariance of the smooth part."""
        means, scaled, cross = self._predict(positions)
        prior = self.variance * _matern(scaled, scaled)[0]
        return means, prior - cross @ self._inverse @ cross.T
