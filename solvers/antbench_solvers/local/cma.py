"""One run of CMA-ES with active updates, compiled.

Symbols and equation numbers are those of Hansen (2016), "The CMA evolution strategy: a tutorial".
Two things differ: a Cholesky factor A stands in for B D (Krause et al. 2016), and Eq. 47 has no
correction for a stalled p_c.
"""

import math

import numpy as np

from antbench_core.compiling import Entry, Indices, Matrix, Rng, Vector, step
from antbench_solvers.evaluation.evaluator import Evaluator, state_of
from antbench_solvers.evaluation.scoring import score_rows
from antbench_solvers.evaluation.state import Run
from antbench_solvers.local.cma_constants import Strategy, strategy_for
from antbench_solvers.numerics.draws import draw_normals
from antbench_solvers.numerics.matrices import add_outer, cholesky, combine_rows
from antbench_solvers.numerics.vectors import copy_into, dot


@step
def _mirror_into(value: float, low: float, high: float) -> float:
    """Folds the line into [low, high]. It is flat at the ends, so an optimum there is smooth."""
    margin = 0.02 * (high - low)
    if not (value < low + margin or value > high - margin):
        return value
    span = high - low + 2 * margin
    phase = (value - low + margin) % (2 * span)
    depth = min(phase, 2 * span - phase)
    if depth < 2 * margin:
        return low + depth**2 / (4 * margin)
    if depth > span - 2 * margin:
        return high - (span - depth) ** 2 / (4 * margin)
    return low - margin + depth


@step
def _sort(scores: Vector, order: Indices) -> None:
    """`order` is any permutation of the points on entry, and lists them by rank after."""
    for done in range(1, order.size):
        point = order[done]
        rank = done
        while rank > 0 and scores[order[rank - 1]] > scores[point]:
            order[rank] = order[rank - 1]
            rank -= 1
        order[rank] = point


@step
def _cumulate(p: Vector, c: float, mu_eff: float, move: Vector) -> None:
    """The form that Eqs. 43 and 45 share."""
    for k in range(p.size):
        p[k] = (1 - c) * p[k] + math.sqrt(c * (2 - c) * mu_eff) * move[k]


@step
def _adapt_covariance(
    C: Matrix, strategy: Strategy, w: Vector, p_c: Vector, z: Matrix, y: Matrix
) -> None:
    """Eq. 47. Here `w` is in the order of the points, not of their ranks."""
    n = p_c.size
    decay = 1 - strategy.c_1 - strategy.c_mu * w.sum()
    for k in range(n):
        for j in range(n):
            C[k, j] *= decay
    add_outer(C, strategy.c_1, p_c)  # the rank-one update
    for point in range(w.size):  # the rank-mu update
        restraint = 1.0 if w[point] >= 0 else n / dot(z[point], z[point])  # Eq. 46
        add_outer(C, strategy.c_mu * w[point] * restraint, y[point])


@Entry
def _search(
    run: Run,
    rng: Rng,
    strategy: Strategy,
    best: Vector,
    best_score: float,
    free: Indices,
    sigma: float,
    tolerance: float,
    until: int,
) -> float:
    n = free.size
    lambda_ = strategy.w.size
    c_sigma = strategy.c_sigma
    chi_n = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))  # the mean length of N(0, I)
    m = np.empty(n)
    C = np.zeros((n, n))
    for k, i in enumerate(free):
        m[k] = best[i]
        C[k, k] = (run.upper[i] - run.lower[i]) ** 2
    A = np.zeros((n, n))
    p_c = np.zeros(n)
    p_sigma = np.zeros(n)
    x = np.empty((lambda_, best.size))
    for point in range(lambda_):
        copy_into(x[point], best)
    z = np.empty((lambda_, n))
    y = np.empty((lambda_, n))
    z_w = np.empty(n)
    y_w = np.empty(n)
    scores = np.empty(lambda_)
    order = np.arange(lambda_)
    w = np.empty(lambda_)
    w_positive = np.empty(lambda_)
    best_median = math.inf
    stalled = 0
    g = 0  # generations
    while run.evaluations < until and not run.done and stalled < 60 + 30 * n / lambda_ + g / 5:
        if g % (1 + n // lambda_) == 0 and not cholesky(C, A):
            break

        for point in range(lambda_):
            draw_normals(rng, z[point])  # Eq. 38
            combine_rows(z[point], A, y[point])  # Eq. 39
            for k, i in enumerate(free):
                x[point, i] = m[k] + sigma * y[point, k]  # Eq. 40
                if run.ceiling[i] < math.inf:
                    x[point, i] = _mirror_into(x[point, i], run.floor[i], run.ceiling[i])
        score_rows(run, x, scores)
        for point in range(lambda_):
            if scores[point] < best_score:
                best_score = scores[point]
                copy_into(best, x[point])
        g += 1

        _sort(scores, order)
        median = scores[order[lambda_ // 2]]
        stalled += 1
        if median < best_median:
            best_median = median
            stalled = 0
        if median - scores[order[0]] <= tolerance * abs(median):
            break

        for rank in range(lambda_):
            w[order[rank]] = strategy.w[rank]
            w_positive[order[rank]] = max(strategy.w[rank], 0.0)
        combine_rows(w_positive, z, z_w)
        combine_rows(w_positive, y, y_w)  # Eq. 41
        for k in range(n):
            m[k] += sigma * y_w[k]  # Eq. 42

        _cumulate(p_sigma, c_sigma, strategy.mu_eff, z_w)  # Eq. 43
        length = math.sqrt(dot(p_sigma, p_sigma))
        sigma *= math.exp(min(1.0, c_sigma / strategy.d_sigma * (length / chi_n - 1)))  # Eq. 44

        h_sigma = length / math.sqrt(1 - (1 - c_sigma) ** (2.0 * g)) < (1.4 + 2 / (n + 1)) * chi_n
        _cumulate(p_c, strategy.c_c, strategy.mu_eff * h_sigma, y_w)  # Eq. 45
        _adapt_covariance(C, strategy, w, p_c, z, y)
    return best_score


def cma(
    evaluate: Evaluator,
    rng: Rng,
    x: Vector,
    score: float,
    free: Indices,
    *,
    sigma: float,
    population: int,
    tolerance: float,
    allowance: int,
) -> float:
    """Improves the `free` variables of x in place, and returns its score.

    The first steps are `sigma` times their ranges. It stops when the better half of a generation
    agree to a relative `tolerance`.
    """
    return _search(
        state_of(evaluate),
        rng,
        strategy_for(free.size, population),
        best=x,
        best_score=score,
        free=free,
        sigma=sigma,
        tolerance=tolerance,
        until=evaluate.evaluations + allowance,
    )
