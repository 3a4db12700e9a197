"""BFGS within bounds, on finite differences.

As is usual, g is the gradient, H the estimate of the inverse Hessian, p the direction, s the step
taken and y the change in the gradient. Only the `free` variables move.
"""

import math

import numpy as np

from antbench_core.compiling import Entry, Indices, Matrix, Vector, step
from antbench_solvers.evaluation.evaluator import Evaluator, state_of
from antbench_solvers.evaluation.scoring import INFEASIBLE, announce, is_worth_announcing, score_of
from antbench_solvers.evaluation.state import Run
from antbench_solvers.numerics.vectors import copy_into, dot

MATRIX_LIMIT = 300  # above this many variables, a matrix costs more than it brings
_TRIES_ON_A_LINE = 16
_LENGTHS_AT_ONCE = 3


@step
def _either_side(run: Run, floor: Vector, x: Vector, i: int, central: bool) -> tuple[float, float]:
    start = x[i]
    h = (1e-7 if central else 1e-8) * max(abs(start), 0.01 * (run.upper[i] - run.lower[i]))
    above = min(start + h, run.ceiling[i])
    below = max(start - h, floor[i]) if central or above == start else start
    return above, below


@step
def _announce_differences(run: Run, floor: Vector, x: Vector, free: Indices, central: bool) -> None:
    for i in free:
        start = x[i]
        for side in _either_side(run, floor, x, i, central):
            x[i] = side
            if side != start:
                announce(run, x)
        x[i] = start


@step
def _differentiate(
    run: Run, floor: Vector, x: Vector, score: float, free: Indices, central: bool, g: Vector
) -> None:
    """A slope that pushes against a bound counts as zero."""
    if is_worth_announcing(run):
        _announce_differences(run, floor, x, free, central)
    for k, i in enumerate(free):
        start = x[i]
        above, below = _either_side(run, floor, x, i, central)
        x[i] = above
        rise = score_of(run, x) if above != start else score
        x[i] = below
        rise -= score_of(run, x) if below != start else score
        x[i] = start
        blocked = (start <= floor[i] and rise > 0) or (start >= run.ceiling[i] and rise < 0)
        measured = abs(rise) < INFEASIBLE / 4 and above > below
        g[k] = rise / (above - below) if measured and not blocked else 0.0


@step
def _move(
    run: Run, floor: Vector, x: Vector, free: Indices, p: Vector, alpha: float, trial: Vector
) -> None:
    for k, i in enumerate(free):
        trial[i] = min(max(x[i] + alpha * p[k], floor[i]), run.ceiling[i])


@step
def _search_line(
    run: Run,
    floor: Vector,
    x: Vector,
    score: float,
    free: Indices,
    p: Vector,
    slope: float,
    trial: Vector,
) -> float:
    """Leaves the best point found in `trial`, and returns its score."""
    alpha = 1.0
    best_alpha = 0.0
    best = score
    for _ in range(_TRIES_ON_A_LINE):
        _move(run, floor, x, free, p, alpha, trial)
        value = score_of(run, trial)
        curvature = value - score - slope * alpha
        vertex = -slope * alpha**2 / (2 * curvature) if curvature > 0 else math.inf
        if value < best:
            best_alpha = alpha
            best = value
            if 0.9 < vertex / alpha < 1.1:
                break
        elif best_alpha > 0:
            break
        longest = 4 * alpha if value == best else 0.5 * alpha
        alpha = min(max(vertex, 0.1 * alpha), longest)
    _move(run, floor, x, free, p, best_alpha, trial)
    return best


@step
def _try_lengths(
    run: Run, floor: Vector, x: Vector, free: Indices, p: Vector, longest: float, trial: Vector
) -> tuple[float, float]:
    """A batch of steps, each a third of the last. Returns the best score, and its length."""
    for k in range(_LENGTHS_AT_ONCE):
        _move(run, floor, x, free, p, longest / 3**k, trial)
        announce(run, trial)
    best = math.inf
    best_alpha = 0.0
    for k in range(_LENGTHS_AT_ONCE):
        _move(run, floor, x, free, p, longest / 3**k, trial)
        value = score_of(run, trial)
        if value < best:
            best = value
            best_alpha = longest / 3**k
    return best, best_alpha


@step
def _search_line_in_batches(
    run: Run,
    floor: Vector,
    x: Vector,
    score: float,
    free: Indices,
    p: Vector,
    slope: float,
    trial: Vector,
) -> float:
    """As `_search_line`, in fewer turns: the full step, then a batch around a parabola's vertex."""
    _move(run, floor, x, free, p, 1.0, trial)
    value = score_of(run, trial)
    best = min(value, score)
    best_alpha = 1.0 if value < score else 0.0
    curvature = value - score - slope
    vertex = -slope / (2 * curvature) if curvature > 0 else math.inf
    if value < score and 0.8 < vertex < 1.25:
        return best
    longest = 3 * min(max(vertex, 0.03), 9.0)
    for _ in range(_TRIES_ON_A_LINE // _LENGTHS_AT_ONCE - 1):
        value, alpha = _try_lengths(run, floor, x, free, p, longest, trial)
        if value < best:
            best = value
            best_alpha = alpha
        if best_alpha > 0:
            break
        longest /= 100
    _move(run, floor, x, free, p, best_alpha, trial)
    return best


@step
def _reset(run: Run, free: Indices, g: Vector, H: Matrix, reach: float) -> None:
    """A diagonal H whose first step is `reach` times the ranges."""
    norm = 1e-300
    for k, i in enumerate(free):
        norm = math.hypot(norm, g[k] * (run.upper[i] - run.lower[i]))
    for k, i in enumerate(free):
        for j in range(free.size):
            H[k, j] = reach / norm * (run.upper[i] - run.lower[i]) ** 2 if j == k else 0.0


@step
def _update(H: Matrix, s: Vector, y: Vector, Hy: Vector) -> None:
    """The BFGS formula, which is skipped unless the curvature s y is positive."""
    curvature = dot(s, y)
    if curvature > 0:
        for k in range(s.size):
            Hy[k] = dot(H[k], y)
        stretch = 1 + dot(Hy, y) / curvature
        for k in range(s.size):
            for j in range(s.size):
                H[k, j] += (stretch * s[k] * s[j] - s[k] * Hy[j] - Hy[k] * s[j]) / curvature


@Entry
def quasi_newton(
    run: Run,
    x: Vector,
    score: float,
    free: Indices,
    floor: Vector,
    allowance: int,
    in_batches: bool,
) -> float:
    """Improves x in place, not going below `floor`, and returns its score.

    Forward differences serve until a step fails, central ones until the next does.
    """
    n = free.size
    until = run.evaluations + allowance
    trial = x.copy()
    H = np.empty((n, n))
    g = np.empty(n)
    p = np.empty(n)
    s = np.empty(n)
    y = np.empty(n)
    Hy = np.empty(n)
    for central in (False, True):
        _differentiate(run, floor, x, score, free, central, g)
        _reset(run, free, g, H, reach=1e-3 if central else 0.1)
        while run.evaluations < until and not run.done:
            for k, i in enumerate(free):
                pinned = g[k] == 0 and not floor[i] < x[i] < run.ceiling[i]
                p[k] = 0.0 if pinned else -dot(H[k], g)
            slope = dot(p, g)
            if not slope < 0:
                break
            if in_batches:
                value = _search_line_in_batches(run, floor, x, score, free, p, slope, trial)
            else:
                value = _search_line(run, floor, x, score, free, p, slope, trial)
            if not value < score:
                break
            for k, i in enumerate(free):
                s[k] = trial[i] - x[i]
                y[k] = g[k]
            copy_into(x, trial)
            score = value
            _differentiate(run, floor, x, score, free, central, g)
            for k in range(n):
                y[k] = g[k] - y[k]
            _update(H, s, y, Hy)
    return score


def bfgs(
    evaluate: Evaluator,
    x: Vector,
    score: float,
    free: Indices,
    *,
    allowance: int,
    in_batches: bool = False,
) -> float:
    """`quasi_newton` within the problem's own bounds."""
    run = state_of(evaluate)
    return quasi_newton(
        run, x, score, free, floor=run.floor, allowance=allowance, in_batches=in_batches
    )
