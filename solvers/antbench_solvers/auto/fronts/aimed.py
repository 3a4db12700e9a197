"""`auto`'s searches for one best point, each aimed at one part of the front.

Each is a generator that yields the points of one step after another, and ends when it stalls.
"""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from antbench_core.arrays import Matrix, Vector
from antbench_solvers.auto.axes import coordinate_search
from antbench_solvers.auto.evolution import converge
from antbench_solvers.auto.fronts.known import Points, Sampler
from antbench_solvers.auto.portfolio import Best, Search, Task
from antbench_solvers.evaluation.evaluator import Outputs
from antbench_solvers.evaluation.scoring import INFEASIBLE
from antbench_solvers.local.cma import Cma
from antbench_solvers.local.cma_constants import default_population
from antbench_solvers.local.sqp import Bands, sqp
from antbench_solvers.local.unit_problem import UnitProblem

_NEAR = 1e-5  # of a range; a closer point only measures a slope, and would upset the models
_OTHERS_AT_AN_END = 1e-4  # their weight
# The weight of the sum of the objectives. Only a descent can follow the ridge of the largest.
_SUM_IN_A_DESCENT = 0.02
_SUM_IN_A_SCORE = 0.3
_LEAST_PROGRESS = 1e-4  # on the search's own scale
_LEAST_SHARE = 0.02  # of its progress so far
# The steps in which a search must make that progress.
_DESCENT_PATIENCE = 3
_COORDINATES_PATIENCE = 20
_EVOLUTION_PATIENCE = 30
_POPULATION = 2.5  # of CMA-ES, over the usual one
_SIGMA_POWERS = (-1.5, -0.6)  # of ten: its first step, in ranges


class Aim(NamedTuple):
    """Says where a search starts, and what it lowers: the objective `end`, or else all of them."""

    x: Vector
    costs: Vector
    violation: float
    span: Vector
    end: int | None

    def terms(self, costs: Matrix, sum_weight: float) -> Matrix:
        """The largest term of each row is to be lowered. It is 0 at the start."""
        gaps = (costs - self.costs) / self.span
        total = gaps.sum(axis=-1, keepdims=True)
        if self.end is None:
            return np.asarray(gaps + sum_weight * total)
        return np.asarray(gaps[..., [self.end]] + _OTHERS_AT_AN_END * total)

    def scores(self, points: Points) -> Vector:
        feasible = self.terms(points.costs, _SUM_IN_A_SCORE).max(axis=1)
        infeasible = INFEASIBLE * points.violations.clip(1e-30) * 1e31
        return np.asarray(np.where(points.violations > 0, infeasible, feasible))


def _has_stalled(values: list[float], steps: int) -> bool:
    if len(values) <= steps:
        return False
    change = abs(values[-steps - 1] - values[-1])
    return change < max(_LEAST_PROGRESS, _LEAST_SHARE * abs(values[-1]))


def descent(sampler: Sampler, aim: Aim) -> Iterator[Points]:
    """SQP, which follows active constraints and also finds a first feasible point."""
    task = sampler.task
    seen: list[tuple[Vector, Outputs]] = []

    def outputs(x: Vector) -> Outputs:
        found = sampler.outputs(x)
        is_feasible = found.score < INFEASIBLE or not task.evaluate.constrained
        has_landed = is_feasible and bool(seen) and (seen[-1][1].constraints > 0).any()
        moved = np.abs(x - (seen[-1][0] if seen else x)) > _NEAR * task.widths
        is_a_slope = bool(seen) and moved.sum() <= sampler.is_coarse
        if has_landed or not is_a_slope:
            seen.append((x, found))
        terms = aim.terms(found.objectives, _SUM_IN_A_DESCENT)
        return replace(found, terms=terms, score=float(terms.max()) if is_feasible else found.score)

    def taken() -> Points:
        x, found = zip(*seen, strict=True)
        del seen[:-1]
        return Points.of(np.array(x), found)

    problem = UnitProblem(
        task.evaluate, aim.x.copy(), task.reals, coarse=sampler.is_coarse, outputs=outputs
    )
    merits = [0.0]
    for merit in sqp(problem, Bands(task.evaluate)):
        yield taken()
        merits.append(merit)
        is_inside = problem.score - merit <= _LEAST_SHARE * abs(merit)  # or else it has yet to land
        if is_inside and _has_stalled(merits, _DESCENT_PATIENCE):
            break
    yield taken()


def _steps_of(
    search_for: Callable[[Task], Search], sampler: Sampler, aim: Aim, best: Best, patience: int
) -> Iterator[Points]:
    evaluated: list[Points] = []

    def scores_of(x: Matrix) -> Vector:
        evaluated.append(sampler.points(x))
        return aim.scores(evaluated[-1])

    task = copy.copy(sampler.task)
    task.scores_of, task.best = scores_of, best
    bests: list[float] = []
    for _ in search_for(task):
        yield Points.joined(evaluated)
        evaluated.clear()
        bests.append(best.score)
        if _has_stalled(bests, patience):
            return


def coordinates(sampler: Sampler, aim: Aim) -> Iterator[Points]:
    best = Best(aim.x, math.inf if aim.violation else 0.0)
    return _steps_of(coordinate_search, sampler, aim, best, _COORDINATES_PATIENCE)


def evolution(sampler: Sampler, aim: Aim) -> Iterator[Points]:
    """CMA-ES, with steps that are long enough to leave a local optimum."""

    def search(task: Task) -> Search:
        size = int(_POPULATION * default_population(task.ordered.size))
        sigma = 10 ** task.rng.uniform(*_SIGMA_POWERS)
        return converge(task, Cma(task.evaluate, aim.x, task.ordered, sigma=sigma, population=size))

    return _steps_of(search, sampler, aim, Best(aim.x), _EVOLUTION_PATIENCE)
