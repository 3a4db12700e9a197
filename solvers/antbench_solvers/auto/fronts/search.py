"""The course of a run for a front: a Latin hypercube, and then several kinds of step.

A step makes children of good points, or lets a model choose among many such children, or descends
with SQP towards one part of the front. Each kind gets evaluations by the hypervolume that it has
lately added for them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from antbench_core.arrays import Indices, Matrix, Vector
from antbench_core.blas import OneBlasThread
from antbench_solvers.auto.fronts.known import Known, Points, Rays
from antbench_solvers.auto.fronts.moves import MOVES, Move, children
from antbench_solvers.auto.fronts.surrogate import Surrogate
from antbench_solvers.auto.initial_point import looks_rounded
from antbench_solvers.auto.portfolio import Task
from antbench_solvers.evaluation.evaluator import Outputs, announce_rows
from antbench_solvers.evaluation.scoring import INFEASIBLE
from antbench_solvers.local.quasi_newton import MATRIX_LIMIT
from antbench_solvers.local.sqp import Bands, sqp
from antbench_solvers.local.unit_problem import UnitProblem

K = dict(
    batch=30,
    least=3,
    most=40,
    model=150,
    cand=200,
    rounds=3,
    pop=0.7,
    mem=0.85,
    floor=0.03,
    dfrom=25,
    first=2,
    pw=1.0,
    mprior=4.0,
    dprior=1.0,
    dsteps=12,
    ext=0.15,
)

_NEAR = 1e-5  # of a range; a closer point only measures a slope, and would upset the models


class _Search:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.evaluate = evaluate = task.evaluate
        self.rng = task.rng
        self.one_thread = OneBlasThread()
        self._bands = Bands(evaluate)
        self._is_coarse = evaluate.noisy
        population = int(np.clip(K["pop"] * math.sqrt(evaluate.budget), 10, 100))
        self.known = Known(self._evaluated(self._first_points()), population)
        self.rays: Rays | None = None
        self._descents = self._descend()

    def _first_points(self) -> Matrix:
        evaluate, rng = self.evaluate, self.rng
        size = max(K["first"] * self.task.free.size + 2, 10, evaluate.budget // 50)
        size = int(np.clip(evaluate.budget // 5, 4, min(size, 200)))
        strata = rng.permuted(np.tile(np.arange(size), (evaluate.dim, 1)), axis=1).T
        x = evaluate.lower + self.task.widths * (strata + rng.random(strata.shape)) / size
        if evaluate.start is not None:
            x[0] = evaluate.start
        return self.task.inside(x)

    def _outputs(self, x: Vector) -> Outputs:
        return self.one_thread.outside(self.evaluate.outputs, x)

    def _evaluated(self, x: Matrix) -> Points:
        announce_rows(self.evaluate, x)
        outputs = list(map(self._outputs, x))
        self._is_coarse |= len(self.__dict__) < 7 and all(
            looks_rounded(self.task, item) for item in outputs
        )
        return Points.of(x, outputs)

    @property
    def _batch(self) -> int:
        made = self.evaluate.evaluations
        return max(int(np.clip(made // K["batch"], K["least"], K["most"])), min(made // 200, 2000))

    def _parents(self, count: int) -> Indices:
        """Most lead along some ray. The others are ends of the front, or any of the population."""
        known, rng = self.known, self.rng
        anyone = known.population[rng.integers(known.population.size, size=(2, count)).min(axis=0)]
        if self.rays is None:
            return np.asarray(anyone)
        ends = known.front[known.points.costs[known.front].argmin(axis=0)]
        draws = rng.random(count)
        leaders = np.where(
            draws < K["ext"],
            rng.choice(ends, count),
            known.front[rng.choice(self.rays.leaders, count)],
        )
        return np.where(draws < 0.7, leaders, anyone)

    def _new_ones(self, x: Matrix) -> Matrix:
        """Leaves out the rows that are known or repeated."""
        weights = self.rng.random(x.shape[1]) / np.where(self.task.widths > 0, self.task.widths, 1)
        keys, known = ((item * weights).sum(axis=1) for item in (x, self.known.points.x))
        distinct = np.sort(np.unique(keys, return_index=True)[1])
        return np.asarray(x[distinct[~np.isin(keys[distinct], known)]])

    def _or_anywhere(self, x: Matrix) -> Matrix:
        return x if len(x) else np.array([self.task.anywhere() for _ in range(self._batch)])

    def breed(self, move: Move) -> Points:
        x = self.known.points.x
        made = children(self.task, move, x[self._parents(self._batch)], x[self.known.population])
        return self._evaluated(self._or_anywhere(self._new_ones(made)))

    def _most_promising(self, predicted: Points, count: int) -> Indices:
        feasible = np.flatnonzero(predicted.violations == 0)
        order = np.argsort(predicted.violations, kind="stable")
        if self.rays is None or not feasible.size:
            return order[:count]
        best = feasible[self.rays.best(predicted.costs[feasible], count)]
        return np.append(best, order[feasible.size :])[:count]

    def screen(self, rounds: int) -> Points:
        """Breeds for some rounds on a model of the points around one parent."""
        known, task = self.known, self.task
        points = known.points
        parents = self._parents(K["cand"])
        offsets = (points.x - points.x[parents[0]])[:, task.free] / task.widths[task.free]
        nearest = np.argsort((offsets**2).sum(axis=1), kind="stable")[: K["model"]]
        if np.isfinite(points.violations[nearest]).sum() < 3:
            return self.breed(MOVES[0])
        model = Surrogate(task, points.at(nearest))
        x = points.x[parents[np.isin(parents, nearest)]]
        mates = points.x[
            np.union1d(nearest[:5], known.population[np.isin(known.population, nearest)])
        ]
        chosen = x[:0]
        for _ in range(rounds):
            made = [
                children(task, move, self.rng.choice(x, K["cand"] // len(MOVES)), mates)
                for move in MOVES
            ]
            candidates = self._or_anywhere(self._new_ones(np.concatenate([chosen, *made])))
            x = chosen = candidates[
                self._most_promising(model.predict(candidates), max(self._batch, 8))
            ]
            mates = np.concatenate([mates, chosen])
        return self._evaluated(chosen[: min(self._batch, 2 * K["most"])])

    def _terms(self, start: int, end: int | None) -> Callable[[Vector], Vector]:
        """Returns how the costs become the terms of which a descent lowers the largest."""
        rays, costs = self.rays, self.known.points.costs[start]
        span = rays.span if rays else np.abs(costs) + 1e-12
        if end is None:
            return lambda new: (gaps := (new - costs) / span) + 0.02 * gaps.sum()
        weights = np.where(np.arange(costs.size) == end, 1, 1e-4) / span
        return lambda new: np.array([weights @ (new - costs)])

    def _descent(self, start: int, end: int | None) -> Iterator[Points]:
        """Yields the points of each step. Unless it aims at an `end`, it lowers all objectives."""
        task = self.task
        terms_of = self._terms(start, end)
        seen: list[tuple[Vector, Outputs]] = []
        last = self.known.points.x[start]

        def outputs(x: Vector) -> Outputs:
            nonlocal last
            found = self._outputs(x)
            is_feasible = found.score < INFEASIBLE or not self.evaluate.constrained
            moved = np.abs(x - last) > _NEAR * task.widths
            if (
                moved.sum() > self._is_coarse
                or not seen
                or (is_feasible and (seen[-1][1].constraints > 0).any())
            ):
                seen.append((x, found))
                last = x
            terms = terms_of(found.objectives)
            return replace(
                found, terms=terms, score=float(terms.max()) if is_feasible else found.score
            )

        def taken() -> Points:
            points, found = zip(*seen, strict=True)
            del seen[:-1]
            return Points.of(np.array(points), found)

        problem = UnitProblem(
            self.evaluate, last.copy(), task.reals, coarse=self._is_coarse, outputs=outputs
        )
        merits = [0.0]
        for merit in sqp(problem, self._bands):
            yield taken()
            merits.append(merit)
            if (
                len(merits) > 3
                and abs(merits[-4] - merit) < max(1e-4, 0.02 * abs(merit))
                and problem.score < INFEASIBLE
            ):
                break
        yield taken()

    def _descend(self) -> Iterator[Points]:
        count = self.evaluate.objectives
        for number in range(2**62):
            known = self.known
            start, end = int(self._parents(1)[0]), None
            if known.front.size and (1 <= number <= count or self.rng.random() < 0.2):
                end = (number - 1) % count
                start = int(known.front[known.points.costs[known.front, end].argmin()])
            if np.isfinite(known.points.violations[start]):
                yield from self._descent(start, end)
            else:
                yield self.breed(MOVES[2])

    def descend(self) -> Points:
        before = self.evaluate.evaluations
        steps = [next(self._descents)]
        while self.evaluate.evaluations - before < self._batch and len(steps) < self._batch:
            steps.append(next(self._descents))
        return Points(*map(np.concatenate, zip(*steps, strict=True)))

    def take(self, step: Callable[[], Points]) -> float:
        """Returns what the step has gained: hypervolume, or until then a share of the violation."""
        self.rays = rays = self.known.rays(self.rng)
        least_violation = self.known.points.violations.min()
        new = step()
        _, first = np.unique(new.x, axis=0, return_index=True)
        new = new.at(np.sort(first))
        self.known.add(new)
        if rays is None:
            least = new.violations.min()
            return float(1 - least / least_violation) if least < least_violation else 0.0
        feasible = new.costs[new.violations == 0]
        return rays.joint_gain(feasible) if len(feasible) else 0.0


def search_for_front(task: Task) -> None:
    evaluate = task.evaluate
    if not task.free.size:
        evaluate(evaluate.lower)
        return
    search = _Search(task)
    steps = {partial(search.breed, move): 1.0 for move in MOVES}
    steps |= {
        partial(search.screen, 1): K["mprior"],
        partial(search.screen, K["rounds"]): K["mprior"],
    }
    if 0 < task.reals.size <= min(MATRIX_LIMIT, evaluate.budget / K["dfrom"]):
        steps[partial(search.descend)] = K["dprior"]
    kinds = list(steps)
    priors = np.array(list(steps.values()))
    gains, costs = priors.copy(), np.ones(len(kinds))
    usual = 0.0
    with search.one_thread, np.errstate(all="ignore"):
        while not evaluate.done:
            rates = (gains / costs) ** K["pw"] * priors
            odds = rates / (rates.sum() or 1) + K["floor"]
            kind = task.rng.choice(len(kinds), p=odds / odds.sum())
            before = evaluate.evaluations
            gain = search.take(kinds[kind]) / max(evaluate.evaluations - before, 1)
            usual = 0.8 * usual + 0.2 * gain
            gains[kind] = K["mem"] * gains[kind] + (gain / usual if usual else 0.0)
            costs[kind] = K["mem"] * costs[kind] + 1
