"""The course of a run for a front: a Latin hypercube, and then several kinds of step.

A step breeds from good points, or lets a model choose among many children, or goes on with a search
that is aimed at one part of the front. Each kind gets evaluations by the hypervolume that it has
lately added for them. The kinds that pay only in the long run also get a fixed share.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, count, cycle

import numpy as np

from antbench_core.arrays import Indices, Matrix, Vector
from antbench_solvers.auto.fronts import aimed
from antbench_solvers.auto.fronts.aimed import Aim
from antbench_solvers.auto.fronts.known import Known, Points, Rays, Sampler, random_directions
from antbench_solvers.auto.fronts.moves import MOVES, Move, Moves, children
from antbench_solvers.auto.fronts.surrogate import Surrogate
from antbench_solvers.auto.portfolio import Task
from antbench_solvers.local.quasi_newton import MATRIX_LIMIT

_RAYS_FOR_TWO = 256  # objectives
_RAYS_FOR_MORE = 768
_BATCH = (3, 40)  # the fewest and the most points of a step, except in very long runs
_POPULATION = (10, 100)
_ISLAND = 40  # its population
_MODEL_POINTS = 150
_CANDIDATES = 200  # in each round on a model
_LEAST_KEPT = 8  # of those, as the parents of the next round
# The odds that a parent is an end of the front, and that it is that or leads along some ray.
_END_ODDS = 0.15
_LEADER_ODDS = 0.7
_AIM_AT_AN_END = 0.4
# The feasible region is narrow if less than this share of the draws, beyond the first, lie in it.
_RARELY = 0.03
_DRAWS_TO_TELL = 30

_MEMORY = 0.85  # the weight that a kind's earlier steps keep at its next
_LEAST_ODDS = 0.03
_TRUST_IN_MODELS = 4.0
_EXPLORING = 0.7  # the share of the budget after which the fixed shares shrink
# The least budgets at which a kind of step pays. The first three are for each variable.
_DESCENTS_FROM = 25
_COORDINATES_FROM = 30
_EVOLUTION_FROM = 100
_SHORT_RUN = 400
_ISLAND_FROM = 1000


class _FrontSearch:
    """Holds what the steps share. Each step evaluates some points and returns them."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.evaluate = task.evaluate
        self.rng = task.rng
        self.sampler = Sampler(task)
        budget = task.evaluate.budget
        ample = min(max(2 * task.free.size + 2, 10, budget // 50), 200)
        first = self.sampler.first_points(max(4, min(budget // 5, ample)))
        self.known = Known(first, int(np.clip(0.7 * math.sqrt(budget), *_POPULATION)))
        self._island = Known(first, _ISLAND)
        self._rays: Rays | None = None

    @property
    def is_narrow(self) -> bool:
        """Whether chance hardly ever meets the constraints, as with an equality."""
        sampler = self.sampler
        return bool(self.task.reals.size) and sampler.feasible < _RARELY * (
            sampler.drawn - _DRAWS_TO_TELL
        )

    @property
    def _batch(self) -> int:
        made = self.evaluate.evaluations
        return max(int(np.clip(made // 30, *_BATCH)), min(made // 200, 2000))

    def _parents(self, size: int) -> Indices:
        known, rng = self.known, self.rng
        anyone = known.population[rng.integers(known.population.size, size=(2, size)).min(axis=0)]
        if self._rays is None:
            return np.asarray(anyone)
        ends = rng.choice(known.points.costs[known.front].argmin(axis=0), size)
        draws = rng.random(size)
        leaders = np.where(draws < _END_ODDS, ends, rng.choice(self._rays.leaders, size))
        return np.where(draws < _LEADER_ODDS, known.front[leaders], anyone)

    def _new_ones(self, x: Matrix) -> Matrix:
        """Leaves out the rows that are known or repeated. If none is left, it draws some."""
        weights = self.rng.random(x.shape[1]) / np.where(self.task.widths > 0, self.task.widths, 1)
        keys, known = ((item * weights).sum(axis=1) for item in (x, self.known.points.x))
        distinct = np.sort(np.unique(keys, return_index=True)[1])
        new = x[distinct[~np.isin(keys[distinct], known)]]
        return new if len(new) else np.array([self.task.anywhere() for _ in range(self._batch)])

    def breed(self, move: Move) -> Points:
        x = self.known.points.x
        made = children(self.task, move, x[self._parents(self._batch)], x[self.known.population])
        return self.sampler.points(self._new_ones(made))

    def breed_apart(self) -> Points:
        """A population that takes in no other step's points is not drawn to the first optimum."""
        x = self._island.points.x[self._island.population]
        parents = self.rng.choice(x, max(self._batch, _ISLAND // 2))
        new = self.sampler.points(self._new_ones(children(self.task, Moves.crossover, parents, x)))
        self._island.add(new)
        return new

    def _most_promising(self, predicted: Points, size: int) -> Indices:
        feasible = np.flatnonzero(predicted.violations == 0)
        order = np.argsort(predicted.violations, kind="stable")
        if self._rays is None or not feasible.size:
            return order[:size]
        best = feasible[self._rays.best(predicted.costs[feasible], size)]
        return np.append(best, order[feasible.size :])[:size]

    def screen(self, rounds: int) -> Points:
        """Breeds for some rounds on a model of the points around one parent."""
        known, task = self.known, self.task
        points = known.points
        parents = self._parents(_CANDIDATES)
        offsets = (points.x - points.x[parents[0]])[:, task.free] / task.widths[task.free]
        nearest = np.argsort((offsets**2).sum(axis=1), kind="stable")[:_MODEL_POINTS]
        nearest = np.append(nearest, parents[:1][~np.isin(parents[:1], nearest)])
        if np.isfinite(points.violations[nearest]).sum() < _BATCH[0]:
            return self.breed(Moves.crossover)
        model = Surrogate(task, points.at(nearest))
        mates = points.x[np.union1d(nearest[:5], np.intersect1d(known.population, nearest))]
        x = points.x[parents[np.isin(parents, nearest)]]
        chosen = x[:0]
        size = min(self._batch, 2 * _BATCH[1])
        for _ in range(rounds):
            each = _CANDIDATES // len(MOVES)
            made = [children(task, move, self.rng.choice(x, each), mates) for move in MOVES]
            candidates = self._new_ones(np.concatenate([chosen, *made]))
            best = self._most_promising(model.predict(candidates), max(size, _LEAST_KEPT))
            x = chosen = candidates[best]
            mates = np.concatenate([mates, chosen])
        return self.sampler.points(chosen[:size])

    def _in_a_gap(self, rays: Rays, front: Matrix) -> Vector:
        """Returns, of some points between two of the front, the one that would add the most."""
        first, second = front[self.rng.choice(rays.leaders, (2, _CANDIDATES))]
        between = first + self.rng.random((_CANDIDATES, 1)) * (second - first)
        return np.asarray(between[rays.gains(between).argmax()])

    def _aims(self) -> Iterator[Aim]:
        """The first is the middle of the front, and its ends come next."""
        objectives = self.evaluate.objectives
        ends = cycle(self.rng.permutation(objectives).tolist())
        for number in count():
            known, rays = self.known, self._rays
            front = known.points.costs[known.front]
            start, end = self._parents(1)[0], None
            end_odds = _AIM_AT_AN_END / (4 if self.is_narrow else 1)
            if rays and not number:
                start = known.front[rays.scaled(front).max(axis=1).argmin()]
            elif rays and (number <= objectives or self.rng.random() < end_odds):
                end = next(ends)
                start = known.front[front[:, end].argmin()]
            x, costs = known.points.x[start], np.nan_to_num(known.points.costs[start])
            span = rays.span if rays else np.abs(costs) + 1e-12
            if rays and end is None and self.is_narrow:  # no other step will fill the gaps
                costs = self._in_a_gap(rays, front)
            yield Aim(x, costs, known.points.violations[start], span, end)

    def aimed(self, search: Callable[[Sampler, Aim], Iterator[Points]]) -> Callable[[], Points]:
        """Returns the step that goes on with that search, from one aim to the next."""
        steps = chain.from_iterable(search(self.sampler, aim) for aim in self._aims())

        def step() -> Points:
            before = self.evaluate.evaluations
            taken = [next(steps)]
            while max(self.evaluate.evaluations - before, len(taken)) < self._batch:
                taken.append(next(steps))
            return Points.joined(taken)

        return step

    def take(self, step: Callable[[], Points]) -> float:
        """Returns what the step has gained: hypervolume, or until then a share of the violation."""
        objectives = self.evaluate.objectives
        size = _RAYS_FOR_TWO if objectives == 2 else _RAYS_FOR_MORE
        self._rays = rays = self.known.rays(random_directions(objectives, size, self.rng))
        least_violation = self.known.points.violations.min()
        new = step()
        new = new.at(np.sort(np.unique(new.x, axis=0, return_index=True)[1]))
        self.known.add(new)
        if rays is None:
            least = new.violations.min()
            return float(1 - least / least_violation) if least < least_violation else 0.0
        feasible = new.costs[new.violations == 0]
        return rays.joint_gain(feasible) if len(feasible) else 0.0


@dataclass
class _Kind:
    """Holds one kind of step, and what it has lately gained."""

    step: Callable[[], Points]
    trust: float = 1.0
    exploring_odds: float = _LEAST_ODDS
    narrow_odds: float = _LEAST_ODDS  # in place of those, where few points are feasible
    _gains: float = field(init=False)
    _steps: float = 1.0

    def __post_init__(self) -> None:
        self._gains = self.trust

    @property
    def rate(self) -> float:
        return self.trust * self._gains / self._steps

    def credit(self, gain: float) -> None:
        self._gains = _MEMORY * self._gains + gain
        self._steps = _MEMORY * self._steps + 1


def _kinds(search: _FrontSearch) -> list[_Kind]:
    task, budget = search.task, search.evaluate.budget
    kinds = [_Kind(partial(search.breed, move)) for move in MOVES]
    kinds += [_Kind(partial(search.screen, rounds), _TRUST_IN_MODELS) for rounds in (1, 3)]
    for_descents = _DESCENTS_FROM * (1 if task.evaluate.constrained else 2)
    if 0 < task.reals.size <= min(MATRIX_LIMIT, budget / for_descents):
        kinds.append(_Kind(search.aimed(aimed.descent), narrow_odds=3.0))
    if budget >= _COORDINATES_FROM * task.free.size and budget > _SHORT_RUN:
        kinds.append(_Kind(search.aimed(aimed.coordinates), exploring_odds=0.3))
    has_ordered = 0 < task.ordered.size <= MATRIX_LIMIT
    if has_ordered and budget >= _EVOLUTION_FROM * task.free.size and budget > _SHORT_RUN:
        kinds.append(_Kind(search.aimed(aimed.evolution), exploring_odds=0.3))
    if budget > _ISLAND_FROM:
        kinds.append(_Kind(search.breed_apart, exploring_odds=0.8))
    return kinds


def search_for_front(task: Task) -> None:
    evaluate = task.evaluate
    if not task.free.size:
        evaluate(evaluate.lower)
        return
    search = _FrontSearch(task)
    kinds = _kinds(search)
    exploring_odds = np.array([kind.exploring_odds for kind in kinds])
    narrow_odds = np.array([kind.narrow_odds for kind in kinds])
    usual_gain = 0.0  # gains shrink as the run goes on, so each counts against the recent ones
    with search.sampler.one_thread, np.errstate(all="ignore"):
        while not evaluate.done:
            before = evaluate.evaluations
            fixed_odds = exploring_odds * (1 if before <= _EXPLORING * evaluate.budget else 0.1)
            fixed_odds = narrow_odds if search.is_narrow else fixed_odds.clip(_LEAST_ODDS)
            rates = np.array([kind.rate for kind in kinds])
            odds = rates / (rates.sum() or 1) + fixed_odds
            kind = kinds[task.rng.choice(len(kinds), p=odds / odds.sum())]
            gain = search.take(kind.step) / max(evaluate.evaluations - before, 1)
            usual_gain = 0.8 * usual_gain + 0.2 * gain
            kind.credit(gain / usual_gain if usual_gain else 0.0)
