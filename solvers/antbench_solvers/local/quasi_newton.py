"""BFGS within bounds, on finite differences."""

import math

import numpy as np

from antbench_solvers.core.evaluation import INFEASIBLE, evaluate
from antbench_solvers.core.state import Run
from antbench_solvers.core.vectors import copy_into, dot
from antbench_suites.compiling import Entry, Indices, Matrix, Vector, step

MATRIX_LIMIT = 300  # above this many variables, a matrix costs more than it brings


@step
def _differentiate(
    run: Run, floor: Vector, x: Vector, score: float, free: Indices, central: bool, gradient: Vector
) -> None:
    """A slope that pushes against a bound counts as zero."""
    for k, i in enumerate(free):
        start = x[i]
        h = (1e-7 if central else 1e-8) * max(abs(start), 0.01 * (run.upper[i] - run.lower[i]))
        above = min(start + h, run.ceiling[i])
        below = max(start - h, floor[i]) if central or above == start else start
        x[i] = above
        rise = evaluate(run, x) if above != start else score
        x[i] = below
        rise -= evaluate(run, x) if below != start else score
        x[i] = start
        blocked = (start <= floor[i] and rise > 0) or (start >= run.ceiling[i] and rise < 0)
        gradient[k] = rise / (above - below) if abs(rise) < INFEASIBLE / 4 and above > below and not blocked else 0.0


@step
def _try(run: Run, floor: Vector, x: Vector, free: Indices, direction: Vector, length: float, trial: Vector) -> float:
    for k, i in enumerate(free):
        trial[i] = min(max(x[i] + length * direction[k], floor[i]), run.ceiling[i])
    return evaluate(run, trial)


@step
def _search_line(
    run: Run, floor: Vector, x: Vector, score: float, free: Indices, direction: Vector, slope: float, trial: Vector
) -> float:
    """Leaves the best point found in `trial`, and returns its score."""
    length, best_length, best = 1.0, 0.0, score
    for _ in range(16):
        value = _try(run, floor, x, free, direction, length, trial)
        curvature = value - score - slope * length
        ideal = -slope * length**2 / (2 * curvature) if curvature > 0 else math.inf  # the parabola's lowest point
        if value < best:
            best_length, best = length, value
            if 0.9 < ideal / length < 1.1:
                break
        elif best_length > 0:
            break
        length = min(max(ideal, 0.1 * length), 4 * length if value == best else 0.5 * length)
    for k, i in enumerate(free):
        trial[i] = min(max(x[i] + best_length * direction[k], floor[i]), run.ceiling[i])
    return best


@step
def _reset(run: Run, free: Indices, gradient: Vector, reach: float, inverse: Matrix) -> None:
    """A diagonal model whose first step is `reach` times the ranges."""
    norm = 1e-300
    for k, i in enumerate(free):
        norm = math.hypot(norm, gradient[k] * (run.upper[i] - run.lower[i]))
    for k, i in enumerate(free):
        for j in range(free.size):
            inverse[k, j] = reach / norm * (run.upper[i] - run.lower[i]) ** 2 if j == k else 0.0


@step
def _update(inverse: Matrix, move: Vector, change: Vector, image: Vector) -> None:
    curvature = dot(move, change)
    if curvature > 0:
        for k in range(move.size):
            image[k] = dot(inverse[k], change)
        stretch = 1 + dot(image, change) / curvature
        for k in range(move.size):
            for j in range(move.size):
                inverse[k, j] += (stretch * move[k] * move[j] - move[k] * image[j] - image[k] * move[j]) / curvature


@Entry
def quasi_newton(run: Run, floor: Vector, x: Vector, score: float, free: Indices, allowance: int) -> float:
    """Improves the `free` variables of x in place, not going below `floor`, and returns its score.

    Forward differences serve until a step fails, central ones until the next does.
    """
    n, until = free.size, run.evaluations + allowance
    inverse, trial = np.empty((n, n)), x.copy()
    gradient, change, direction, move = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for central in (False, True):
        _differentiate(run, floor, x, score, free, central, gradient)
        _reset(run, free, gradient, 1e-3 if central else 0.1, inverse)
        while run.evaluations < until and not run.done:
            for k, i in enumerate(free):
                pinned = gradient[k] == 0 and not floor[i] < x[i] < run.ceiling[i]
                direction[k] = 0.0 if pinned else -dot(inverse[k], gradient)
            slope = dot(direction, gradient)
            value = _search_line(run, floor, x, score, free, direction, slope, trial) if slope < 0 else score
            if not value < score:
                break
            for k, i in enumerate(free):
                move[k], change[k] = trial[i] - x[i], gradient[k]
            copy_into(x, trial)
            score = value
            _differentiate(run, floor, x, score, free, central, gradient)
            for k in range(n):
                change[k] = gradient[k] - change[k]
            _update(inverse, move, change, direction)
    return score
