"""Real variables within bounds: BFGS first, then IACO_R-Mtsls1 and CMA-ES take turns."""

import math
from dataclasses import dataclass

import numpy as np

from antbench_solvers.ants.iacor import DRIFTING_MTSLS1, incremental_colony
from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.local.cma import cma, default_population
from antbench_solvers.local.quasi_newton import MATRIX_LIMIT, quasi_newton
from antbench_suites.compiling import Indices, Rng, Vector

# The coordinate search shows its worth late, and a leading CMA-ES run cannot be interrupted for a second look.
COLONY_TURNS = 3


@dataclass
class _Arm:
    x: Vector
    score: float = math.inf
    spent: int = 0
    turns: int = 0


def _colony_turn(evaluate: Evaluator, rng: Rng, arm: _Arm, free: Indices, sweeps: int, allowance: int) -> None:
    """Goes on from the arm's best point, with the settings of Liao (2011), Table 3.2."""
    settings = 0.6475, 0.7310, 14, 1, 13, sweeps, 4
    arm.score = incremental_colony(
        evaluate.run, rng, DRIFTING_MTSLS1, np.empty(0), *settings, arm.x, arm.score, COLONY_TURNS * allowance
    )
    if 0 < free.size <= MATRIX_LIMIT:
        arm.score = quasi_newton(evaluate.run, evaluate.run.floor, arm.x, arm.score, free, allowance // 4)


def search_continuous(
    evaluate: Evaluator, rng: Rng, *,
    turn: float, favour: float, sweeps: int, sigma: float, population: float, growth: float,
) -> None:  # fmt: skip
    free, allowance = np.flatnonzero(evaluate.upper > evaluate.lower), math.ceil(turn * evaluate.budget)
    start = rng.uniform(evaluate.lower, evaluate.upper)
    colony, evolution = _Arm(start.copy()), _Arm(start.copy())
    uses_matrices = 0 < free.size <= MATRIX_LIMIT
    if uses_matrices:
        quasi_newton(evaluate.run, evaluate.run.floor, start, evaluate(start), free, max(2 * allowance, 50 * free.size))
    while not evaluate.done:
        # After a turn each, the arm with the better result may spend `favour` times as much as the other.
        lead = favour if evolution.score < colony.score else 1 / favour
        arm = evolution if uses_matrices and evolution.spent <= lead * colony.spent else colony
        began = evaluate.evaluations
        if arm is colony:
            _colony_turn(evaluate, rng, arm, free, sweeps, allowance)
        else:
            size = min(default_population(free.size) * population * growth ** min(arm.turns, 30), 50 * free.size)
            score = cma(
                evaluate, rng, rng.uniform(evaluate.lower, evaluate.upper), math.inf, free, sigma=sigma,
                population=int(size), tolerance=1e-13, allowance=evaluate.budget if lead > 1 else allowance,
            )  # fmt: skip
            arm.score = min(arm.score, score)
        arm.spent, arm.turns = arm.spent + evaluate.evaluations - began, arm.turns + 1
