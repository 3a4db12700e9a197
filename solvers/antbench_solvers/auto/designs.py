"""Constraints or discrete variables: a short ant colony proposes, and local searches finish."""

import numpy as np

from antbench_core.compiling import Indices, Rng, Vector
from antbench_solvers.ants.aco_mv import ColonySettings, colony
from antbench_solvers.auto.short_runs import LONGEST, first_point
from antbench_solvers.evaluation.evaluator import Evaluator, state_of
from antbench_solvers.local.cma import cma
from antbench_solvers.local.cma_constants import default_population
from antbench_solvers.local.quasi_newton import MATRIX_LIMIT, bfgs
from antbench_solvers.local.sqp import sqp

_MOST_VALUES = 200  # of a categorical variable, tried at one visit
_LARGEST_ARCHIVE = 200.0  # beyond one solution for each variable


def _refine(evaluate: Evaluator, x: Vector, reals: Indices, iterations: int) -> float:
    """Improves the real variables, with the discrete ones held."""
    if not 0 < reals.size <= MATRIX_LIMIT:
        return evaluate(x)
    if evaluate.constrained:
        return sqp(evaluate, x, reals, iterations=iterations)
    return bfgs(evaluate, x, evaluate(x), reals, allowance=iterations * (reals.size + 2))


def _neighbours(evaluate: Evaluator, rng: Rng, x: Vector, variable: int) -> list[Vector]:
    """The next value on each side of an ordered variable; the best other of a categorical one."""
    count = evaluate.levels[variable]
    level = int(np.clip(x[variable] + 0.5, 0, count - 1))
    is_categorical = evaluate.categorical[variable]
    values = rng.permutation(count)[:_MOST_VALUES] if is_categorical else (level - 1, level + 1)
    others = [value for value in values if value != level and 0 <= value < count]
    changed = np.arange(x.size) == variable
    points = [np.where(changed, value, x) for value in others]
    return [points[evaluate.many(points).argmin()]] if is_categorical and points else points


def _descend(
    evaluate: Evaluator, rng: Rng, x: Vector, score: float, reals: Indices, iterations: int
) -> tuple[Vector, float]:
    improved = True
    while improved:
        improved = False
        for variable in np.flatnonzero(evaluate.levels):
            for neighbour in _neighbours(evaluate, rng, x, int(variable)):
                value = _refine(evaluate, neighbour, reals, iterations)
                if value < score:
                    x = neighbour
                    score = value
                    improved = True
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
    relaxed = np.flatnonzero(~evaluate.categorical)
    categorical = np.flatnonzero(evaluate.categorical)
    movable = np.flatnonzero(~evaluate.categorical & (evaluate.upper > evaluate.lower))
    reals = movable[evaluate.levels[movable] == 0]
    size = float(archive + relaxed.size)
    is_all_real = not evaluate.levels.any()
    if evaluate.start is not None or (is_all_real and evaluate.budget <= LONGEST * evaluate.dim):
        x, _ = first_point(evaluate, rng)
        _refine(evaluate, x, reals, iterations=10 * iterations if is_all_real else iterations)
    is_first = True
    while not evaluate.done:
        settings = ColonySettings(
            q=q,
            xi=xi,
            m=5,
            k=int(size),
            death_penalty=False,
            patience=patience,
            tolerance=1e-2,
            restarts=0,
            from_the_start=is_first,
        )
        is_first = False
        x = np.empty(evaluate.dim)
        colony(state_of(evaluate), rng, settings, relaxed=relaxed, categorical=categorical, best=x)
        score = _refine(evaluate, x, reals, iterations=10 * iterations)
        x, score = _descend(evaluate, rng, x, score, reals, iterations)
        if 1 < movable.size <= MATRIX_LIMIT:  # derivatives stop at kinks and jumps; CMA-ES does not
            cma(
                evaluate,
                rng,
                x,
                score,
                free=movable,
                sigma=0.02,
                population=default_population(movable.size),
                tolerance=1e-8,
                allowance=30 * movable.size**2,
            )
        size = min(size * colony_growth, _LARGEST_ARCHIVE + relaxed.size)
