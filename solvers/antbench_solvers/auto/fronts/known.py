"""The points that the search has evaluated, and how much a new one would add to their front.

The hypervolume is the mean, over rays from the reference point, of a power of how far the front
reaches along each (Deng and Zhang 2019). So a few hundred rays measure gains cheaply, with any
number of objectives. The search makes its own scale from the front that it has.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from antbench_core.arrays import Indices, Matrix, Rng, Vector
from antbench_core.blas import OneBlasThread
from antbench_core.indicators import nondominated
from antbench_solvers.auto.initial_point import looks_rounded
from antbench_solvers.auto.portfolio import Task
from antbench_solvers.evaluation.archive import spread_out
from antbench_solvers.evaluation.evaluator import Outputs, announce_rows

_MOST_ON_THE_FRONT = 1200
_RECENT = 1000  # points that are kept for the models, whatever their quality
_LARGEST = 1e100
_REFERENCE = 1.15
_LEAST_TRADE_OFF = 1e-3  # a point that gains less than this for a loss of 1 sets no nadir
_FEW_POINTS = 8  # a smaller front says little about the scale


class Points(NamedTuple):
    """Holds evaluated points. One without all of its values has an infinite violation."""

    x: Matrix
    costs: Matrix
    constraints: Matrix
    violations: Vector

    @classmethod
    def of(cls, x: Matrix, outputs: Sequence[Outputs]) -> "Points":
        costs = np.array([item.objectives for item in outputs])
        constraints = np.array([item.constraints for item in outputs]).clip(-_LARGEST, _LARGEST)
        violations = constraints.clip(0).sum(axis=1)
        violations[~np.isfinite(costs).all(axis=1) | np.isnan(violations)] = math.inf
        return cls(x, costs.clip(-_LARGEST, _LARGEST), constraints, violations)

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def at(self, rows: Indices) -> "Points":
        return Points(*(column[rows] for column in self))


class Sampler:
    """Evaluates points for the searches, which work inside its `one_thread`."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.one_thread = OneBlasThread()
        self.is_coarse = task.evaluate.noisy  # whether differences must take long steps
        self.drawn = 0  # the points that it has evaluated in batches
        self.feasible = 0  # of those

    def outputs(self, x: Vector) -> Outputs:
        return self.one_thread.outside(self.task.evaluate.outputs, x)

    def _all_outputs(self, x: Matrix) -> list[Outputs]:
        announce_rows(self.task.evaluate, x)
        return list(map(self.task.evaluate.outputs, x))

    def points(self, x: Matrix) -> Points:
        x = self.task.inside(x)
        points = Points.of(x, self.one_thread.outside(self._all_outputs, x))
        self.drawn += len(x)
        self.feasible += int((points.violations == 0).sum())
        return points

    def first_points(self, size: int) -> Points:
        """A Latin hypercube, with the user's first point if there is one."""
        task, evaluate = self.task, self.task.evaluate
        strata = task.rng.permuted(np.tile(np.arange(size), (evaluate.dim, 1)), axis=1).T
        x = task.inside(
            evaluate.lower + task.widths * (strata + task.rng.random(strata.shape)) / size
        )
        if evaluate.start is not None:
            x[0] = evaluate.start
        outputs = self._all_outputs(x)
        self.is_coarse |= all(looks_rounded(task, item) for item in outputs)
        return Points.of(x, outputs)


def random_directions(objectives: int, count: int, rng: Rng) -> Matrix:
    """Has a column for each. With two objectives they are evenly spread."""
    if objectives == 2:
        angles = (np.arange(count) + rng.random()) * math.pi / 2 / count
        return np.array([np.cos(angles), np.sin(angles)])
    directions = np.abs(rng.standard_normal((objectives, count)))
    return np.asarray(directions / np.linalg.norm(directions, axis=0))


class Rays:
    """Holds a scale, some random rays, and how far the front reaches along each."""

    def __init__(self, front: Matrix, ideal: Vector, nadir: Vector, directions: Matrix) -> None:
        self.ideal = ideal
        self.span = nadir - ideal
        self._power = ideal.size
        self._slowness = 1 / directions.clip(1e-9)
        lengths = self.lengths(front)
        self.leaders: Indices = lengths.argmax(axis=0)  # the row of the front, for each ray
        self.reach: Vector = lengths.max(axis=0)

    def scaled(self, costs: Matrix) -> Matrix:
        return (costs - self.ideal) / self.span

    def lengths(self, costs: Matrix) -> Matrix:
        """Has a row for each point, and a column for each ray."""
        room = (_REFERENCE - self.scaled(costs)).clip(-1e9, 1e3).T
        lengths = np.outer(room[0], self._slowness[0])
        for values, slowness in zip(room[1:], self._slowness[1:], strict=True):
            np.minimum(lengths, np.outer(values, slowness), out=lengths)
        return lengths

    def _volumes(self, lengths: Matrix) -> Matrix:
        return np.asarray(lengths.clip(0) ** self._power)

    def gains(self, costs: Matrix) -> Vector:
        """Returns the volume that each point would add alone."""
        added = self._volumes(self.lengths(costs)) - self._volumes(self.reach)
        return np.asarray(added.clip(0).mean(axis=1))

    def joint_gain(self, costs: Matrix) -> float:
        reach = np.maximum(self.lengths(costs).max(axis=0), self.reach)
        return float((self._volumes(reach) - self._volumes(self.reach)).mean())

    def best(self, costs: Matrix, count: int) -> Indices:
        """Picks points that together add the most. Those that add nothing go by their nearness."""
        lengths = self.lengths(costs)
        nearness = (lengths - self.reach).max(axis=1)
        order = np.argsort(-nearness, kind="stable")
        hopeful = order[: (nearness > 0).sum()]
        added = (self._volumes(lengths[hopeful]) - self._volumes(self.reach)).clip(0)
        picked: list[int] = []
        while len(picked) < count and (gains := added.sum(axis=1)).any():
            picked.append(int(hopeful[gains.argmax()]))
            added = (added - added[gains.argmax()]).clip(0)
        return np.append(picked, order[~np.isin(order, picked)])[:count].astype(int)


def _without_outliers(front: Matrix) -> Matrix:
    """Leaves out the points that are nondominated only by a tiny gain at a great loss."""
    for _ in range(2):
        span = np.ptp(front, axis=0)
        scaled = (front - front.min(axis=0)) / np.where(span > 0, span, 1)
        front = front[nondominated(scaled + _LEAST_TRADE_OFF * scaled.sum(axis=1, keepdims=True))]
    return front


class Known:
    """Keeps the front, a population of good points, and the latest others.

    `front` and `population` list rows of `points`. The population has the whole front, and if that
    is small, also the points that come next.
    """

    def __init__(self, first: Points, least_population: int) -> None:
        self.least_population = least_population
        self.points = first.at(np.zeros(0, int))
        self.front: Indices = np.zeros(0, int)
        self.population: Indices = np.zeros(0, int)
        self.add(first)

    def add(self, new: Points) -> None:
        rows = np.append(self.population, len(self.points.x) + np.arange(len(new.x)))
        self.points = points = Points.joined([self.points, new])
        feasible = rows[points.violations[rows] == 0]
        is_on_top = nondominated(points.costs[feasible])
        self.front = feasible[is_on_top]
        if self.front.size > 1.25 * _MOST_ON_THE_FRONT:
            self.front = self.front[spread_out(points.costs[self.front], _MOST_ON_THE_FRONT)]
        layers = [self.front]
        while (
            sum(map(len, layers)) < self.least_population
            and (feasible := feasible[~is_on_top]).size
        ):
            is_on_top = nondominated(points.costs[feasible])
            layers.append(feasible[is_on_top][::-1])
        infeasible = rows[points.violations[rows] > 0][::-1]
        layers.append(infeasible[np.argsort(points.violations[infeasible], kind="stable")])
        self.population = np.concatenate(layers)[: max(self.front.size, self.least_population)]
        if len(points.x) > self.population.size + 2 * _RECENT:
            self._forget()

    def _forget(self) -> None:
        count = len(self.points.x)
        kept = np.union1d(self.population, np.arange(count - _RECENT, count))
        self.points = self.points.at(kept)
        self.front = np.searchsorted(kept, self.front)
        self.population = np.searchsorted(kept, self.population)

    def rays(self, directions: Matrix) -> Rays | None:
        """Returns None until a point is feasible."""
        if not self.front.size:
            return None
        front = self.points.costs[self.front]
        ideal = front.min(axis=0)
        core = _without_outliers(front)
        nadir = core.max(axis=0)
        if len(core) < _FEW_POINTS or (nadir <= ideal).any():
            good = self.points.at(self.population)
            nadir = np.maximum(nadir, np.quantile(good.costs[good.violations == 0], 0.75, axis=0))
        least_span = 1e-12 * np.abs(ideal) + 1e-100
        return Rays(
            front,
            ideal,
            np.where(nadir > ideal + least_span, nadir, ideal + np.abs(ideal) + 1),
            directions,
        )
