"""Multiple stretching (Matsui et al. 2008, Eqs. 14-16): raises the landscape around the optima found so far."""

import math

from antbench_solvers.core.evaluation import INFEASIBLE
from antbench_suites.compiling import Matrix, Vector, step


@step
def stretched(
    x: Vector, score: float, optima: Matrix, scores: Vector, gamma1: float, gamma2: float, mu: float
) -> float:
    """S(x). Points that beat every known optimum keep their score, and so do infeasible ones."""
    least = math.inf
    for value in scores:
        least = min(least, value)
    if score < least or score >= INFEASIBLE:
        return score
    side = 1.0 if score == least else 2.0
    total = 0.0
    for q in range(scores.size):
        distance = 0.0
        for i in range(x.size):
            distance += (x[i] - optima[q, i]) ** 2
        lifted = score + gamma1 * math.sqrt(distance) * side
        # The paper has no absolute value here, which would make a poorer optimum attract.
        total += lifted + gamma2 * side / max(math.tanh(mu * abs(lifted - scores[q])), 1e-30)
    return total / scores.size
