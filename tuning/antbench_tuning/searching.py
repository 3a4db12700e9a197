"""Settings that the model finds promising, by Thompson (1933) sampling among its local optima."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from antbench_core.arrays import Matrix, Vector
from antbench_tuning.model import SurrogateModel

_BEST_STARTS = 4
_CHANGED_STARTS = 8
_RANDOM_STARTS = 3
_CLIMB_STEPS = (0.3, 0.2, 0.1, 0.05)
_TRIES = 12  # for each start, in a step of its climb
_AROUND = 10  # points near the end of each climb
_NEAR_THE_DEFAULTS = 0.6  # the share of the first candidates, and of each one's parameters
BOLDNESS = 1.1
RIVAL_EVERY = 4


class Search:
    """Looks for the settings that the surrogate model finds most promising."""

    def __init__(self, model: SurrogateModel, rng: np.random.Generator) -> None:
        self.model = model
        self.rng = rng
        self.sizes = np.array([len(item.choices) for item in model.space.dimensions])

    def random_positions(self, count: int) -> Matrix:
        """A Latin hypercube, so that every choice gets its share."""
        shape = count, self.sizes.size
        shares = (self.rng.random(shape).argsort(axis=0) + self.rng.random(shape)) / count
        return np.where(self.sizes > 0, np.floor(shares * self.sizes), shares)

    def first_positions(self, count: int) -> Matrix:
        """Random ones, of which some keep most parameters at or near their defaults."""
        positions = self.random_positions(count)
        if (defaults := self.model.defaults) is None:
            return positions
        is_near = self.rng.random((count, 1)) < _NEAR_THE_DEFAULTS
        # An inactive default is NaN, and one that is no choice is negative.
        is_kept = is_near & (defaults >= 0)
        is_kept &= self.rng.random(positions.shape) < _NEAR_THE_DEFAULTS
        moved = np.clip(defaults + self.rng.normal(0, 0.1, positions.shape), 0, 1)
        return np.where(is_kept, np.where(self.sizes > 0, defaults, moved), positions)

    def filled(self, positions: Matrix) -> Matrix:
        """An inactive parameter gets a random position, in case it becomes active."""
        return np.where(np.isnan(positions), self.random_positions(len(positions)), positions)

    def _as_allowed(self, positions: Matrix) -> Matrix:
        space = self.model.space
        settings = (space.at(row) for row in self.filled(positions).tolist())
        rows = [space.positions_of(values) for values in settings if values is not None]
        return np.array(rows).reshape(-1, self.sizes.size)

    def _with_other_choices(self, known: Matrix) -> Iterator[Vector]:
        """For a rival choice: the best candidate that has it, and the leader changed to it."""
        categorical = np.flatnonzero((self.sizes > 1) & ~np.isnan(known[:_BEST_STARTS]).all(axis=0))
        if not categorical.size:
            return
        weights = np.sqrt(self.model.process.relevance[categorical]) * (self.sizes[categorical] - 1)
        for column in self.rng.choice(categorical, _CHANGED_STARTS, p=weights / weights.sum()):
            changed = known[self.rng.integers(min(len(known), 2))].copy()
            step = self.rng.integers(1, self.sizes[column])
            changed[column] = (np.nan_to_num(changed[column]) + step) % self.sizes[column]
            having = known[known[:, column] == changed[column]]
            if len(having):
                changed = np.where(np.isnan(changed), having[0], changed)
                yield having[0]
            yield changed

    def _near(self, centres: Matrix, count: int, step: float) -> Matrix:
        """Of shape (centres, count, parameters). Choices stay, and so do inactive parameters."""
        shape = len(centres), count, self.sizes.size
        share = np.maximum(self.rng.random((*shape[:2], 1)), 1 / shape[2])
        moves = self.rng.normal(0, step, shape) * (self.rng.random(shape) < share)
        moved = np.clip(centres[:, None] + moves, 0, 1)
        return np.where(self.sizes > 0, centres[:, None], moved)

    def _climbed(self, starts: Matrix, steps: tuple[float, ...]) -> Matrix:
        for step in steps:
            tries = self._near(starts, _TRIES, step)
            tries[:, 0] = starts
            means = self.model.process.means(tries.reshape(-1, self.sizes.size))
            starts = tries[np.arange(len(starts)), means.reshape(-1, _TRIES).argmin(axis=1)]
        return starts

    def _starts(self) -> Matrix:
        known = self.model.positions(self.model.known)
        others = [*self._with_other_choices(known), *self.random_positions(_RANDOM_STARTS)]
        return np.vstack([known[:_BEST_STARTS], self._as_allowed(np.array(others))])

    def explorers(self, count: int) -> Matrix:
        """Elites with one number moved far away, where the model may be sure but wrong."""
        elites = self.model.positions(self.model.known[:_BEST_STARTS])
        explorers = elites[self.rng.integers(len(elites), size=count)]
        for scout in explorers:
            numeric = np.flatnonzero((self.sizes == 0) & ~np.isnan(scout))
            if numeric.size:
                weights = np.sqrt(self.model.process.relevance[numeric])
                column = self.rng.choice(numeric, p=weights / weights.sum())
                is_high = scout[column] > 0.5
                # Towards the far end, since an end is often best and a plateau hides the way there.
                far = self.rng.random() ** 2 / 2
                scout[column] = far if is_high else 1 - far
        return self.filled(explorers)

    def most_promising(self) -> Matrix:
        """The optima of the model's mean, the best first."""
        optima = self._climbed(self._starts(), (*_CLIMB_STEPS, *[0.05] * 6, *[0.02] * 10))
        return self.filled(optima[self.model.process.means(optima).argsort(kind="stable")])

    def _has_the_leaders_choices(self, pool: Matrix) -> Any:
        """In one parameter, drawn by how much it matters. Some draws must go to its rivals."""
        leader = self.model.positions(self.model.known[:1])[0]
        weights = self.model.process.relevance * np.maximum(self.sizes - 1, 0) * ~np.isnan(leader)
        if not weights.any():
            return np.ones(len(pool), dtype=bool)
        column = self.rng.choice(weights.size, p=weights / weights.sum())
        return pool[:, column] == leader[column]

    def sampled(self, count: int) -> Matrix:
        """Each is the best of a pool in one draw from the model, so doubt brings variety."""
        optima = self._climbed(self._starts(), _CLIMB_STEPS)
        near = [self._near(optima, _AROUND // 2, step) for step in (0.1, 0.25)]
        pool = np.vstack([optima, *(part.reshape(-1, self.sizes.size) for part in near)])
        means, covariance = self.model.process.joint(pool)
        jitter = 1e-6 * self.model.process.variance + self.model.process.nugget
        factor = np.linalg.cholesky(covariance + jitter * np.eye(len(pool)))
        draws = means + BOLDNESS * self.rng.normal(size=(count, len(pool))) @ factor.T
        is_leaders = self._has_the_leaders_choices(pool)
        picks: list[int] = []
        for number, draw in enumerate(draws[: len(pool)], 1):
            if number % RIVAL_EVERY == 0 and not is_leaders.all():
                draw[is_leaders] = np.inf
            draw[picks] = np.inf
            picks.append(int(draw.argmin()))
        return self.filled(pool[picks])
