"""Constraints or discrete variables: a short ant colony proposes, a local search finishes, a larger colony follows."""

from collections.abc import Iterator

import numpy as np

from antbench_solvers.ants.aco_mv import colony
from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.local.cma import cma, default_population
from antbench_solvers.local.quasi_newton import MATRIX_LIMIT, quasi_newton
from antbench_solvers.local.sqp import sqp
from antbench_suites.compiling import Indices, Rng, Vector

_MOST_VALUES = 200


def _refine(evaluate: Evaluator, x: Vector, reals: Indices, iterations: int) -> float:
    """Improves the real variables, with the discrete ones held."""
    if not 0 < reals.size <= MATRIX_LIMIT:
        return evaluate(x)
    if evaluate.run.constrained:
        return sqp(evaluate, x, reals, iterations)
    return quasi_newton(evaluate.run, evaluate.run.floor, x, evaluate(x), reals, iterations * (reals.size + 2))


def _neighbours(evaluate: Evaluator, rng: Rng, x: Vector, variable: int) -> Iterator[Vector]:
    """The next value on each side of an ordered variable; the most promising other value of a categorical one."""
    level, count = int(np.clip(x[variable] + 0.5, 0, evaluate.levels[variable] - 1)), evaluate.levels[variable]
    values = rng.permutation(count)[:_MOST_VALUES] if evaluate.categorical[variable] else (level - 1, level + 1)
    changed = np.arange(x.size) == variable
    points = [np.where(changed, value, x) for value in values if value != level and 0 <= value < count]
    yield from [min(points, key=evaluate)] if evaluate.categorical[variable] and points else points


def _descend(
    evaluate: Evaluator, rng: Rng, x: Vector, score: float, reals: Indices, iterations: int
) -> tuple[Vector, float]:
    improved = True
    while improved:
        improved = False
        for variable in np.flatnonzero(evaluate.levels):
            for neighbour in _neighbours(evaluate, rng, x, int(variable)):
                if (value := _refine(evaluate, neighbour, reals, iterations)) < score:
                    x, score, improved = neighbour, value, True
                    break
    return x, score


def search_designs(
    evaluate: Evaluator,
    rng: Rng,
    *,
    q: float,
    xi: float,
    archive: int,
    patience: int,
    iterations: int,
    colony_growth: float,
) -> None:
    movable = np.flatnonzero(~evaluate.categorical & (evaluate.upper > evaluate.lower))
    reals = movable[evaluate.levels[movable] == 0]
    relaxed, categorical = np.flatnonzero(~evaluate.categorical), np.flatnonzero(evaluate.categorical)
    size = float(archive + relaxed.size)
    while not evaluate.done:
        x = np.empty(evaluate.dim)
        colony(evaluate.run, rng, relaxed, categorical, q, xi, 5, int(size), False, patience, 1e-2, 0, x)
        x, score = _descend(evaluate, rng, x, _refine(evaluate, x, reals, 10 * iterations), reals, iterations)
        if 1 < movable.size <= MATRIX_LIMIT:  # derivatives stop at kinks and jumps; CMA-ES does not
            cma(
                evaluate, rng, x, score, movable,
                sigma=0.02, population=default_population(movable.size), tolerance=1e-8, allowance=30 * movable.size**2,
            )  # fmt: skip
        size = min(size * colony_growth, 200.0 + relaxed.size)
