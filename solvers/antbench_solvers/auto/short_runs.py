"""Real variables and few evaluations, as costly problems have: searches that work in batches.

BFGS goes first, then a search along the coordinates, and then CMA-ES, which is never cut short.
"""

import math

import numpy as np

from antbench_core.compiling import Rng, Vector
from antbench_solvers.evaluation.evaluator import Evaluator, state_of
from antbench_solvers.local.cma import cma
from antbench_solvers.local.cma_constants import default_population
from antbench_solvers.local.compass import compass
from antbench_solvers.local.quasi_newton import MATRIX_LIMIT, bfgs

LONGEST = 1000  # evaluations for each variable

_BFGS_SHARE = 0.16  # of the budget
_COMPASS_SHARE = 0.25  # of what is left
_GROWTH = 2.0


def _drawn_point(evaluate: Evaluator, rng: Rng) -> tuple[Vector, float]:
    """One that has a value: the points beside a failure fail too."""
    while True:
        x = rng.uniform(evaluate.lower, evaluate.upper)
        if (score := evaluate(x)) < math.inf:
            return x, score


def first_point(evaluate: Evaluator, rng: Rng) -> tuple[Vector, float]:
    """The user's if it has a value, or else a random one."""
    if evaluate.start is not None and evaluate.start_score < math.inf:
        return evaluate.start.copy(), evaluate.start_score
    return _drawn_point(evaluate, rng)


def search_briefly(evaluate: Evaluator, rng: Rng, *, sigma: float, population: float) -> None:
    run = state_of(evaluate)
    free = np.flatnonzero(evaluate.upper > evaluate.lower)
    x, score = first_point(evaluate, rng)
    if not 0 < free.size <= MATRIX_LIMIT:
        while not evaluate.done:
            compass(run, x, score, free, evaluate.budget)
            x, score = _drawn_point(evaluate, rng)
        return
    allowance = max(math.ceil(_BFGS_SHARE * evaluate.budget), 50 * free.size)
    score = bfgs(evaluate, x, score, free, allowance=allowance, in_batches=True)
    left = evaluate.budget - evaluate.evaluations
    compass(run, x, score, free, math.ceil(_COMPASS_SHARE * left))
    size = default_population(free.size) * population
    while not evaluate.done:
        size = min(size, 50 * free.size)
        cma(
            evaluate,
            rng,
            x,
            math.inf,
            free=free,
            sigma=sigma,
            population=int(size),
            tolerance=1e-13,
            allowance=evaluate.budget,
        )
        size *= _GROWTH
        x = rng.uniform(evaluate.lower, evaluate.upper)
