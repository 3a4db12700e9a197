"""Real variables within bounds: BFGS first, then IACO_R-Mtsls1 and CMA-ES take turns."""

import math
from dataclasses import dataclass

import numpy as np

from antbench_core.compiling import Indices, Rng, Vector
from antbench_solvers.ants.incremental import DRIFTING_MTSLS1, MTSLS1_SETTINGS, incremental_colony
from antbench_solvers.auto.short_runs import LONGEST, first_point, search_briefly
from antbench_solvers.evaluation.evaluator import Evaluator, state_of
from antbench_solvers.local.cma import cma
from antbench_solvers.local.cma_constants import default_population
from antbench_solvers.local.quasi_newton import MATRIX_LIMIT, bfgs

# The coordinate search shows its worth late, and a leading CMA-ES run cannot be interrupted.
COLONY_TURNS = 3


@dataclass
class _Arm:
    x: Vector
    score: float = math.inf
    spent: int = 0
    turns: int = 0


def _colony_turn(
    evaluate: Evaluator, rng: Rng, arm: _Arm, free: Indices, *, sweeps: int, allowance: int
) -> None:
    """Goes on from the arm's best point."""
    arm.score = incremental_colony(
        state_of(evaluate),
        rng,
        MTSLS1_SETTINGS._replace(local_search=DRIFTING_MTSLS1, iterations=sweeps),
        start=arm.x,
        score=arm.score,
        allowance=COLONY_TURNS * allowance,
        mailbox=np.empty(0),
    )
    if 0 < free.size <= MATRIX_LIMIT:
        arm.score = bfgs(evaluate, arm.x, arm.score, free, allowance=allowance // 4)


def search_continuous(
    evaluate: Evaluator,
    rng: Rng,
    *,
    turn: float,
    favour: float,
    sweeps: int,
    sigma: float,
    population: float,
    growth: float,
) -> None:
    if evaluate.budget <= LONGEST * evaluate.dim:
        search_briefly(evaluate, rng, sigma=sigma, population=population)
        return
    free = np.flatnonzero(evaluate.upper > evaluate.lower)
    allowance = math.ceil(turn * evaluate.budget)
    start, score = first_point(evaluate, rng)
    ants = _Arm(start.copy())
    evolution = _Arm(start.copy())
    uses_matrices = 0 < free.size <= MATRIX_LIMIT
    if uses_matrices:
        bfgs(evaluate, start, score, free, allowance=max(2 * allowance, 50 * free.size))
    while not evaluate.done:
        # After a turn each, the arm that is ahead may spend `favour` times as much as the other.
        lead = favour if evolution.score < ants.score else 1 / favour
        arm = evolution if uses_matrices and evolution.spent <= lead * ants.spent else ants
        began = evaluate.evaluations
        if arm is ants:
            _colony_turn(evaluate, rng, arm, free, sweeps=sweeps, allowance=allowance)
        else:
            size = default_population(free.size) * population * growth ** min(arm.turns, 30)
            score = cma(
                evaluate,
                rng,
                x=rng.uniform(evaluate.lower, evaluate.upper),
                score=math.inf,
                free=free,
                sigma=sigma,
                population=int(min(size, 50 * free.size)),
                tolerance=1e-13,
                allowance=evaluate.budget if lead > 1 else allowance,
            )
            arm.score = min(arm.score, score)
        arm.spent += evaluate.evaluations - began
        arm.turns += 1
