"""A search along one coordinate that fits a parabola, and a descent that sweeps it over all coordinates."""

import math

from antbench_solvers.core.evaluation import INFEASIBLE, evaluate
from antbench_solvers.core.state import Run
from antbench_suites.compiling import Vector, step


@step
def _probe(run: Run, x: Vector, i: int, at: float) -> float:
    x[i] = at
    return evaluate(run, x)


@step
def _vertex(a: float, fa: float, b: float, fb: float, c: float, fc: float) -> float:
    """The lowest point of the parabola through three points; NaN if it has none."""
    slope = (fb - fa) / (b - a)
    curvature = ((fc - fa) / (c - a) - slope) / (c - b)
    return (a + b - slope / curvature) / 2 if curvature > 0 and max(fa, fb, fc) < INFEASIBLE else math.nan


@step
def line_search(run: Run, x: Vector, score: float, i: int, low: float, high: float, lengths: Vector) -> float:
    """Improves x[i] within [low, high] in one to three evaluations, and adapts lengths[i]. Returns the score."""
    start, length = x[i], lengths[i]
    if min(max(start + length, low), high) == start:
        length = -length
    first = min(max(start + length, low), high)
    if first == start:
        return score
    first_score = _probe(run, x, i, first)
    best, best_score = (first, first_score) if first_score < score else (start, score)
    second = min(max(start + (3 * length if first_score < score else -length), low), high)
    if second in (start, first):  # a bound is in the way: look just beside it
        second += (start + first - 2 * second) / 100
    if second != start and second != first:
        second_score = _probe(run, x, i, second)
        if second_score < best_score:
            best, best_score = second, second_score
        third = _vertex(start, score, first, first_score, second, second_score)
        if math.isnan(third):  # no curvature to go by: if the slope keeps falling, leap
            third = start + 10 * (second - start) if best == second else best
        third = min(max(third, low), high)
        if third != start and third != first and third != second:
            third_score = _probe(run, x, i, third)
            if third_score < best_score:
                best, best_score = third, third_score
    x[i] = best
    lengths[i] = (
        math.copysign(max(abs(best - start), abs(length) / 4) / 2, best - start) if best != start else length / 8
    )
    return best_score


@step
def sweep(run: Run, x: Vector, score: float, lower: Vector, upper: Vector, lengths: Vector) -> float:
    for i in range(x.size):
        score = line_search(run, x, score, i, lower[i], upper[i], lengths)
    return score
