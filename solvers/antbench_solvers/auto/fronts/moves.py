"""Ways to make new points from good ones. Each takes a point a row, and returns as many."""

from collections.abc import Callable

import numpy as np

from antbench_core.arrays import Matrix, Vector
from antbench_solvers.auto.portfolio import Task

_NEIGHBOURS = 8
_MOST_MATES = 200


class Moves:
    """Varies some `parents`, with the help of `mates`, which are good points too."""

    def __init__(self, task: Task, parents: Matrix, mates: Matrix) -> None:
        self._task = task
        self._rng = rng = task.rng
        self._x = parents
        self._mates = mates[rng.permutation(len(mates))[:_MOST_MATES]]

    def _any_mates(self) -> Matrix:
        return self._mates[self._rng.integers(len(self._mates), size=len(self._x))]

    def _near_mates(self, count: int) -> list[Matrix]:
        """Returns so many different neighbours of each parent, where it has as many."""
        from scipy.spatial.distance import cdist

        widths = np.where(self._task.widths > 0, self._task.widths, 1)
        nearest = cdist(self._x / widths, self._mates / widths).argsort(axis=1, kind="stable")
        nearest = self._rng.permuted(nearest[:, : _NEIGHBOURS + 1], axis=1)
        return [self._mates[nearest[:, place % nearest.shape[1]]] for place in range(count)]

    def _for_each(self, low: float, high: float) -> Vector:
        return self._rng.uniform(low, high, (len(self._x), 1))

    def _some_variables(self, expected: float | Vector) -> Matrix:
        """Marks about so many variables of each parent, and at least one."""
        draws = self._rng.random(self._x.shape)
        draws[:, self._task.widths == 0] = 2
        return np.asarray(
            (draws < expected / self._task.free.size) | (draws == draws.min(axis=1, keepdims=True))
        )

    def _mutations(self, expected: float) -> Matrix:
        """Steps in a few variables, with lengths from a thousandth of the range to a half."""
        lengths = self._task.widths * 10 ** self._rng.uniform(-3, -0.3, self._x.shape)
        lengths = np.where(self._task.evaluate.levels > 0, np.maximum(lengths, 0.8), lengths)
        return np.asarray(
            self._some_variables(expected) * lengths * self._rng.standard_normal(self._x.shape)
        )

    def crossover(self) -> Matrix:
        """Simulated binary crossover (Deb and Agrawal 1995), and often a mutation."""
        x, mates = self._x, self._any_mates()
        u = self._rng.random(x.shape)
        beta = np.where(u < 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / 16) * self._rng.choice(
            [-1, 1], x.shape
        )
        crossed = np.where(self._rng.random(x.shape) < 0.6, (x + mates + beta * (x - mates)) / 2, x)
        return np.asarray(crossed + self._mutations(1) * (self._for_each(0, 1) < 0.6))

    def mutation(self) -> Matrix:
        return self._x + self._mutations(1)

    def redraw(self) -> Matrix:
        """A few variables are drawn anew."""
        evaluate = self._task.evaluate
        drawn = self._rng.uniform(evaluate.lower, evaluate.upper, self._x.shape)
        return np.where(self._some_variables(0.5), drawn, self._x)

    def difference(self) -> Matrix:
        """Differential evolution, in some or all variables."""
        steps = self._for_each(0.2, 1) * (self._any_mates() - self._any_mates())
        return np.asarray(
            self._x + steps * self._some_variables(self._for_each(0, 1.5) * self._task.free.size)
        )

    def along_the_front(self) -> Matrix:
        """Between neighbours or beyond them, which fills gaps and extends the ends."""
        first, second = self._near_mates(2)
        steps = self._for_each(-1, 0.7) * (first - self._x)
        return np.asarray(self._x + steps + self._for_each(-1, 1).clip(0) / 2 * (second - self._x))

    def nearby(self) -> Matrix:
        """A normal step in all variables, of about the distance between neighbours."""
        first, second = self._near_mates(2)
        widths = self._task.widths
        shares = np.abs(first - second) / np.where(widths > 0, widths, 1)
        lengths = (
            (shares + shares.mean(axis=1, keepdims=True) + 1e-4)
            * widths
            * 10 ** self._for_each(-1.2, -0.2)
        )
        return np.asarray(self._x + lengths * self._rng.standard_normal(self._x.shape))


Move = Callable[[Moves], Matrix]
MOVES: tuple[Move, ...] = (
    Moves.crossover,
    Moves.mutation,
    Moves.redraw,
    Moves.difference,
    Moves.along_the_front,
    Moves.nearby,
)


def children(task: Task, move: Move, parents: Matrix, mates: Matrix) -> Matrix:
    """A categorical variable that a move changes gets a mate's value, or any other."""
    x = task.inside(move(Moves(task, parents, mates)))
    evaluate, rng = task.evaluate, task.rng
    if evaluate.categorical.any():
        drawn = np.floor(rng.random(x.shape) * evaluate.levels)
        of_mates = mates[rng.integers(len(mates), size=len(x))]
        values = np.where(rng.random(x.shape) < 0.5, drawn, of_mates)
        x = np.where(evaluate.categorical & (x != parents), values, x)
    return np.where(evaluate.levels > 0, np.minimum(x, evaluate.levels - 1), x)
