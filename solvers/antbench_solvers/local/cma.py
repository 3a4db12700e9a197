"""One run of CMA-ES with active updates, compiled. Equation numbers are those of Hansen's tutorial (2016)."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numba import types

from antbench_solvers.core.draws import draw_normals
from antbench_solvers.core.evaluation import evaluate
from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.core.state import Run
from antbench_solvers.core.vectors import copy_into, dot
from antbench_suites.compiling import Entry, Indices, Matrix, Rng, Vector, step


class Rates(NamedTuple):
    mass: float  # mu_eff
    step_path: float  # c_sigma
    damping: float
    path: float  # c_c
    rank_one: float
    rank_mu: float


def _strategy(n: int, population: int) -> tuple[Vector, Rates]:
    """Eqs. 49-58."""
    raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
    good, bad = raw[raw > 0], raw[raw < 0]
    mass, bad_mass = good.sum() ** 2 / (good @ good), bad.sum() ** 2 / (bad @ bad)
    rank_one = 2 / ((n + 1.3) ** 2 + mass)
    rank_mu = min(1 - rank_one, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
    negative = min(1 + rank_one / rank_mu, 1 + 2 * bad_mass / (mass + 2), (1 - rank_one - rank_mu) / (n * rank_mu))
    step_path = (mass + 2) / (n + mass + 5)
    damping = 1 + 2 * max(0.0, math.sqrt((mass - 1) / (n + 1)) - 1) + step_path
    rates = mass, step_path, damping, (4 + mass / n) / (n + 4 + 2 * mass / n), rank_one, rank_mu
    return np.where(raw > 0, raw / good.sum(), raw * negative / -bad.sum()), Rates(*map(float, rates))


@step
def _fold(value: float, low: float, high: float) -> float:
    """Mirrors the line into [low, high], flattening it near the ends so that an optimum on a bound is smooth."""
    margin = 0.02 * (high - low)
    if not (value < low + margin or value > high - margin):
        return value
    span = high - low + 2 * margin
    phase = (value - low + margin) % (2 * span)
    depth = min(phase, 2 * span - phase)
    if depth < 2 * margin:
        return low + depth**2 / (4 * margin)
    return high - (span - depth) ** 2 / (4 * margin) if depth > span - 2 * margin else low - margin + depth


@step
def _combine(weights: Vector, rows: Matrix, out: Vector) -> None:
    for j in range(out.size):
        out[j] = 0.0
    for row in range(weights.size):
        weight = weights[row]
        for j in range(out.size):
            out[j] += weight * rows[row, j]


@step
def _add_outer(matrix: Matrix, weight: float, vector: Vector) -> None:
    for k in range(vector.size):
        factor = weight * vector[k]
        for j in range(vector.size):
            matrix[k, j] += factor * vector[j]


@step
def _follow(path: Vector, rate: float, mass: float, move: Vector) -> None:
    for k in range(path.size):
        path[k] = (1 - rate) * path[k] + math.sqrt(rate * (2 - rate) * mass) * move[k]


@step
def _adapt(covariance: Matrix, rates: Rates, shares: Vector, path: Vector, normals: Matrix, moves: Matrix) -> None:
    """Eqs. 46 and 47."""
    kept = 1 - rates.rank_one - rates.rank_mu * shares.sum()
    for k in range(path.size):
        for j in range(path.size):
            covariance[k, j] *= kept
    _add_outer(covariance, rates.rank_one, path)
    for row in range(shares.size):
        restraint = 1.0 if shares[row] >= 0 else path.size / dot(normals[row], normals[row])
        _add_outer(covariance, rates.rank_mu * shares[row] * restraint, moves[row])


@step
def _factorise(covariance: Matrix, root: Matrix) -> bool:
    """Cholesky's root.T @ root, in place of the tutorial's eigenvectors (Krause et al. 2016). False if singular."""
    n = len(root)
    for k in range(n):
        row = root[k]
        for j in range(n):
            row[j] = covariance[k, j]
        for above in range(k):
            factor = root[above, k]
            for j in range(n):
                row[j] -= factor * root[above, j]
        if not row[k] > 1e-15 * covariance[k, k]:
            return False
        scale = 1 / math.sqrt(row[k])
        for j in range(n):
            row[j] = row[j] * scale if j >= k else 0.0
    return True


@step
def _share_out(scores: Vector, weights: Vector, shares: Vector, order: Indices) -> None:
    """Gives each point the weight of its rank. `order` is any permutation on entry, and sorted after."""
    for done in range(1, order.size):
        row, rank = order[done], done
        while rank > 0 and scores[order[rank - 1]] > scores[row]:
            order[rank], rank = order[rank - 1], rank - 1
        order[rank] = row
    for rank in range(order.size):
        shares[order[rank]] = weights[rank]


@Entry
def _search(
    run: Run, rng: Rng, best: Vector, record: float, free: Indices, sigma: float, weights: Vector,
    rates: Annotated[Rates, types.NamedUniTuple(types.float64, 6, Rates)], tolerance: float, until: int,
) -> float:  # fmt: skip
    n, population = free.size, weights.size
    x, mean, covariance, root = best.copy(), np.empty(n), np.zeros((n, n)), np.zeros((n, n))
    for k, i in enumerate(free):
        mean[k], covariance[k, k] = best[i], (run.upper[i] - run.lower[i]) ** 2
    normals, moves, order = np.empty((population, n)), np.empty((population, n)), np.arange(population)
    scores, shares, gains = np.empty(population), np.empty(population), np.empty(population)
    path, step_path, move = np.zeros(n), np.zeros(n), np.empty(n)
    expected = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
    typical, stalled, generation = math.inf, 0, 0
    while run.evaluations < until and not run.done and stalled < 60 + 30 * n / population + generation / 5:
        if generation % (1 + n // population) == 0 and not _factorise(covariance, root):
            break
        for row in range(population):
            draw_normals(rng, normals[row])
            _combine(normals[row], root, moves[row])
            for k, i in enumerate(free):
                value = mean[k] + sigma * moves[row, k]
                x[i] = _fold(value, run.floor[i], run.ceiling[i]) if run.ceiling[i] < math.inf else value
            scores[row] = evaluate(run, x)
            if scores[row] < record:
                record = scores[row]
                copy_into(best, x)
        _share_out(scores, weights, shares, order)
        median, generation, stalled = scores[order[population // 2]], generation + 1, stalled + 1
        if median < typical:
            typical, stalled = median, 0
        if median - scores[order[0]] <= tolerance * abs(median):
            break
        for row in range(population):
            gains[row] = max(shares[row], 0.0)
        _combine(gains, normals, move)
        _follow(step_path, rates.step_path, rates.mass, move)  # Eq. 43
        length = math.sqrt(dot(step_path, step_path))
        steady = length / math.sqrt(1 - (1 - rates.step_path) ** (2.0 * generation)) < (1.4 + 2 / (n + 1)) * expected
        _combine(gains, moves, move)
        _follow(path, rates.path, rates.mass * steady, move)  # Eq. 45
        for k in range(n):
            mean[k] += sigma * move[k]
        _adapt(covariance, rates, shares, path, normals, moves)
        sigma *= math.exp(min(1.0, rates.step_path / rates.damping * (length / expected - 1)))  # Eq. 44
    return record


def default_population(dim: int) -> int:
    return 4 + int(3 * math.log(dim))


def cma(
    evaluate: Evaluator, rng: Rng, x: Vector, score: float, free: Indices, *,
    sigma: float, population: int, tolerance: float, allowance: int,
) -> float:  # fmt: skip
    """Searches the `free` variables from x, with steps of `sigma` times their ranges. Leaves the best point in x.

    It stops when a generation's better half agree to a relative `tolerance`.
    """
    weights, rates = _strategy(free.size, population)
    return _search(
        evaluate.run, rng, x, score, free, sigma, weights, rates, tolerance, evaluate.evaluations + allowance
    )
